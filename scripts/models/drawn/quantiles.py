"""Quantiles of a model's output, each with its uncertainty."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr
from scipy.stats import qmc

from ..model import Floats, Function
from .marginals import Marginal

_SCRAMBLINGS, _POINTS = 8, 2**16


def sampled_outputs(function: Function, marginals: Sequence[Marginal], seed: int) -> Floats:
    """Return one row of outputs for each scrambling of Sobol' points."""
    rows = []
    for rng in np.random.default_rng([seed, 1]).spawn(_SCRAMBLINGS):
        # The middles of the cells are never 0, where a quantile may be infinite.
        u = qmc.Sobol(len(marginals), bits=30, rng=rng).random(_POINTS) + 2.0**-31
        x = np.array([marginal.quantile(u[:, j]) for j, marginal in enumerate(marginals)])
        rows.append(function(x.T))
    return np.array(rows)


def sample_quantile(outputs: Floats, p: float) -> tuple[float, float]:
    """The uncertainty is a standard error, and at least the way to the neighbouring outputs."""
    each = np.quantile(outputs, p, axis=1, method="inverted_cdf")
    nearby = np.clip(p + np.array([-1, 0, 1]) / outputs.size, 0, 1)
    below, value, above = np.quantile(outputs, nearby, method="inverted_cdf")
    error = each.std(ddof=1) / np.sqrt(len(each))
    return float(value), float(max(error, (above - below) / 2))


def line_quantile(
    profile: Function, quantile: Function, cdf: Function, p: float
) -> tuple[float, float]:
    """Solve for the quantile of `profile(s)`, where s has these quantiles and this distribution.

    The profile may turn, jump and be flat. A second grid shows whether crossings were missed.
    """
    fine, coarse = (quantile(ndtr(np.linspace(-7.5, 7.5, size))) for size in (20001, 7002))
    value = _level_with_share(profile, fine, cdf, p)
    check = _level_with_share(profile, coarse, cdf, p)
    size = abs(value) + float(np.ptp(profile(quantile(np.linspace(0.001, 0.999, 99)))))
    return value, abs(value - check) + 1e-12 * size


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
