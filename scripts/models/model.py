"""What a test model is, and the maps from the unit cube to its inputs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Floats = NDArray[np.float64]
Function = Callable[[Floats], Floats]


class Model(NamedTuple):
    """A function from points (n, dimension) of the unit cube to values (n,)."""

    dimension: int
    function: Function
    integral: float | None = None


class InputModel(NamedTuple):
    """A function of physical inputs, their frozen SciPy distributions, and its cube's version."""

    function: Function
    inputs: list[Any]
    on_cube: Model


def on_ranges(
    formula: Callable[..., Floats], *ranges: tuple[float, float], integral: float | None = None
) -> Model:
    """The formula with each argument uniform on its range. The integral is then its mean."""
    low, high = np.array(ranges, dtype=float).T

    def function(x: Floats) -> Floats:
        return formula(*(low + (high - low) * x).T)

    return Model(len(ranges), function, integral)


def with_idle_inputs(model: Model, dimension: int) -> Model:
    """The model, followed by inputs that it ignores."""
    return Model(dimension, lambda x: model.function(x[:, : model.dimension]), model.integral)


def normal_quantile(u: Floats) -> Floats:
    """Φ^-1, kept finite at 0 and 1, which unshifted rules include."""
    return np.asarray(ndtri(np.clip(u, 2.0**-53, 1 - 2.0**-53)))
