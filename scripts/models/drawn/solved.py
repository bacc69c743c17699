"""A model with its exact answers, and the changes under which they stay exact."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import Floats, Function
from .answers import Distribution, DistributionMaker, Indices, Known
from .marginals import Marginal
from .sampled import Counted


@dataclass(frozen=True)
class Solved:
    """`indices` holds the first-order Sobol' indices, and then the total ones."""

    family: str
    marginals: Sequence[Marginal]
    function: Function
    mean: Known
    variance: Known
    distribution: DistributionMaker
    indices: Sequence[Indices] | None = None


@dataclass(frozen=True)
class _Rescaled:
    original: Distribution
    scale: float
    offset: float

    def quantile(self, p: float) -> Known:
        return self.original.quantile(p if self.scale > 0 else 1 - p).mapped(
            self.scale, self.offset
        )

    def probability_above(self, threshold: float) -> Known:
        """A negative scale also counts the threshold itself as above."""
        above = self.original.probability_above((threshold - self.offset) / self.scale)
        return above if self.scale > 0 else above.mapped(-1, 1)


def rescaled(model: Solved, scale: float, offset: float) -> Solved:
    return replace(
        model,
        function=lambda x: offset + scale * model.function(x),
        mean=model.mean.mapped(scale, offset),
        variance=model.variance.mapped(scale**2),
        distribution=lambda sampling: _Rescaled(model.distribution(sampling), scale, offset),
    )


def reordered(model: Solved, order: list[int]) -> Solved:
    """The new input j is the old input `order[j]`."""
    places = np.argsort(order)
    return replace(
        model,
        marginals=[model.marginals[j] for j in order],
        function=lambda x: model.function(x[:, places]),
        indices=model.indices
        and [Indices(each.value[order], each.uncertainty[order]) for each in model.indices],
    )


def side_by_side(first: Solved, second: Solved) -> Solved:
    """Return the sum of two models that share no input."""
    split = len(first.marginals)
    marginals = [*first.marginals, *second.marginals]
    variance = first.variance.plus(second.variance)
    shares = np.repeat(
        [first.variance.value / variance.value, second.variance.value / variance.value],
        [split, len(second.marginals)],
    )

    def function(x: Floats) -> Floats:
        return first.function(x[:, :split]) + second.function(x[:, split:])

    indices = None
    if first.indices and second.indices:
        pairs = zip(first.indices, second.indices, strict=True)
        indices = [Indices(*(shares * np.hstack(pair))) for pair in pairs]
    return Solved(
        f"{first.family} + {second.family}",
        marginals,
        function,
        first.mean.plus(second.mean),
        variance,
        functools.partial(Counted.of, function, marginals),
        indices,
    )
