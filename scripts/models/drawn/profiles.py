"""The distribution of an output that is a function of one random number."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ..model import Floats, Function
from .answers import Known


class Profiled:
    """The output is `profile(s)`, where s has these quantiles and this distribution function.

    The profile may turn, jump and be flat. A second grid shows whether crossings were missed.
    """

    def __init__(self, profile: Function, quantile: Function, cdf: Function) -> None:
        self._profile, self._cdf = profile, cdf
        self._grids = [quantile(ndtr(np.linspace(-7.5, 7.5, size))) for size in (20001, 7002)]
        self._spread = float(np.ptp(profile(quantile(np.linspace(0.001, 0.999, 99)))))

    def quantile(self, p: float) -> Known:
        value, check = (
            _level_with_share(self._profile, grid, self._cdf, p) for grid in self._grids
        )
        return Known(value, abs(value - check) + 1e-11 * (abs(value) + self._spread))

    def probability_above(self, threshold: float) -> Known:
        below, check = (
            _share_below(
                self._profile, grid, self._profile(grid) <= threshold, self._cdf, threshold
            )
            for grid in self._grids
        )
        return Known(1 - below, abs(below - check) + 1e-12)


def _level_with_share(profile: Function, grid: Floats, cdf: Function, p: float) -> float:
    values = profile(grid)
    low, high = values.min() - np.ptp(values), values.max()
    for _ in range(64):
        level = (low + high) / 2
        if _share_below(profile, grid, values <= level, cdf, level) >= p:
            high = level
        else:
            low = level
    # A flat stretch of the profile is given by its own value.
    flat = values[(values > low) & (values <= high)]
    return float(flat[0] if len(flat) else high)


def _share_below(
    profile: Function, grid: Floats, is_below: NDArray[np.bool_], cdf: Function, level: float
) -> float:
    cells = np.flatnonzero(is_below[:-1] != is_below[1:])
    left, right, starts_below = grid[cells], grid[cells + 1], is_below[cells]
    for _ in range(38):
        middle = (left + right) / 2
        is_before = (profile(middle) <= level) == starts_below
        left = np.where(is_before, middle, left)
        right = np.where(is_before, right, middle)
    return float(np.where(starts_below, 1, -1) @ cdf((left + right) / 2) + is_below[-1])
