"""A model with its exact answers, and the changes under which they stay exact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model import Floats, Function
from .marginals import Marginal
from .quadrature import ROUNDING


class Known(NamedTuple):
    value: float
    uncertainty: float

    def mapped(self, scale: float, offset: float = 0.0) -> "Known":
        value = offset + scale * self.value
        return Known(value, abs(scale) * self.uncertainty + ROUNDING * abs(value))

    def plus(self, other: "Known") -> "Known":
        return Known(self.value + other.value, self.uncertainty + other.uncertainty)


@dataclass(frozen=True)
class Solved:
    """`indices` is (2, inputs): the first-order ones, and the total ones."""

    family: str
    marginals: Sequence[Marginal]
    function: Function
    mean: Known
    variance: Known
    indices: Floats | None = None
    quantile: Callable[[float], tuple[float, float]] | None = None


def rescaled(model: Solved, scale: float, offset: float) -> Solved:
    def quantile(p: float) -> Known:
        assert model.quantile is not None
        return Known(*model.quantile(p if scale > 0 else 1 - p)).mapped(scale, offset)

    return replace(
        model,
        function=lambda x: offset + scale * model.function(x),
        mean=model.mean.mapped(scale, offset),
        variance=model.variance.mapped(scale**2),
        quantile=quantile if model.quantile else None,
    )


def reordered(model: Solved, order: Sequence[int]) -> Solved:
    """The new input j is the old input `order[j]`."""
    places = np.argsort(order)
    return replace(
        model,
        marginals=[model.marginals[j] for j in order],
        function=lambda x: model.function(x[:, places]),
        indices=None if model.indices is None else model.indices[:, list(order)],
    )


def side_by_side(first: Solved, second: Solved) -> Solved:
    """Return the sum of two models that share no input."""
    split = len(first.marginals)
    return Solved(
        f"{first.family} + {second.family}",
        [*first.marginals, *second.marginals],
        lambda x: first.function(x[:, :split]) + second.function(x[:, split:]),
        first.mean.plus(second.mean),
        first.variance.plus(second.variance),
    )
