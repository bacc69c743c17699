"""A function of one point, as an integrand that takes many."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import flag


class Pointwise:
    """This calls `function` with each row, and lists what it returns."""

    def __init__(self, function: Callable[[Floats], Any]) -> None:
        self.function = function
        # A checkpoint knows its integrand by name.
        self.__name__ = getattr(function, "__name__", type(function).__name__)

    def __call__(self, points: Floats) -> list[Any]:
        return [self.at(point) for point in points]

    def at(self, point: Floats) -> Any:
        """Return the function's value, or None for a single NaN, which fails all outputs."""
        value = self.function(point)
        if isinstance(value, float | np.floating) and math.isnan(value):
            return None
        # The function may fill the same container at the next point.
        return copy.copy(value) if isinstance(value, np.ndarray | list | dict) else value


def taking_rows(function: Callable[[Floats], Any], vectorized: bool) -> Callable[[Floats], Any]:
    """Return an integrand that takes an array with a point in each row."""
    return function if flag("vectorized", vectorized) else Pointwise(function)
