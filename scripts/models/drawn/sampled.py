"""Distributions of outputs that have no formula, from scramblings of Sobol' points."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.stats import qmc

from ..model import Floats, Function
from .answers import Known, Sampling
from .marginals import Marginal

_SCRAMBLINGS = 16
# These keep the time of a sample near a third of a second, whatever the number of inputs.
_MOST_ROWS, _MOST_NUMBERS = 2**18, 2**22
_TABLE_SIZE = 2**19


class Counted:
    """Its answers come from counting the sampled outputs."""

    def __init__(self, outputs: Floats) -> None:
        self._outputs = np.sort(outputs, axis=1)

    @classmethod
    def of(cls, function: Function, marginals: Sequence[Marginal], sampling: Sampling) -> "Counted":
        return cls(np.array([function(x) for x in _scrambled_rows(marginals, sampling)]))

    def quantile(self, p: float) -> Known:
        """The uncertainty spans the outputs whose ranks the sample cannot tell from p."""
        value = float(np.quantile(self._outputs, p, method="inverted_cdf"))
        doubt = self.probability_above(value).uncertainty
        if not doubt < p < 1 - doubt:
            return Known(value, math.inf)
        # Three standard errors reach across a gap that the quantile may lie beyond.
        ranks = np.clip([p - 3 * doubt, p + 3 * doubt], 0, 1)
        ends = np.quantile(self._outputs, ranks, method="inverted_cdf")
        return Known(value, float(np.abs(ends - value).max() / 3))

    def probability_above(self, threshold: float) -> Known:
        return _average((self._outputs > threshold).mean(axis=1), 1 / self._outputs.size)


class Conditioned:
    """The output is offset + slope · factor, where the factor alone depends on one input.

    That input is integrated out by a table of the factor's values. What is left to sample is
    continuous, which suits Sobol' points far better than a count does. The output must have no
    value of positive probability.
    """

    def __init__(
        self,
        offset_and_slope: Callable[[Floats], tuple[Floats, Floats]],
        others: Sequence[Marginal],
        factor: Function,
        marginal: Marginal,
        sampling: Sampling,
    ) -> None:
        size = _TABLE_SIZE * sampling.effort
        self._table = np.sort(factor(marginal.fast_quantile((np.arange(size) + 0.5) / size)))
        parts = [offset_and_slope(x) for x in _scrambled_rows(others, sampling)]
        self._offsets, self._slopes = np.array(parts).swapaxes(0, 1)
        ends = self._offsets + self._slopes * self._table[[0, -1], None, None]
        factors = np.random.default_rng([sampling.seed, 2]).choice(self._table, self._slopes.shape)
        self._rough_outputs = self._offsets + self._slopes * factors
        self._deviation = float(self._rough_outputs.std())
        self._range = ends.min() - self._deviation, ends.max() + self._deviation

    def quantile(self, p: float) -> Known:
        @functools.cache
        def excess(level: float) -> float:
            return 1 - self.probability_above(level).value - p

        margin = 4 * math.sqrt(p * (1 - p) / self._rough_outputs.size)
        low, high = np.quantile(self._rough_outputs, np.clip([p - margin, p + margin], 0, 1))
        if excess(low) * excess(high) > 0:
            low, high = self._range
        value = float(brentq(excess, low, high, xtol=1e-6 * self._deviation))
        doubt = self.probability_above(value).uncertainty
        if not doubt < p < 1 - doubt:
            return Known(value, math.inf)
        step = 1e-3 * self._deviation
        density = min(excess(value + step), -excess(value - step)) / step
        return Known(value, doubt / density + 1e-6 * self._deviation if density > 0 else math.inf)

    def probability_above(self, threshold: float) -> Known:
        shares = []
        for offsets, slopes in zip(self._offsets, self._slopes, strict=True):
            levels, rises = (threshold - offsets) / slopes, slopes > 0
            # Sorted levels are found much faster.
            above = len(self._table) - np.searchsorted(self._table, np.sort(levels[rises]))
            below = np.searchsorted(self._table, np.sort(levels[~rises]))
            shares.append((above.sum() + below.sum()) / (len(levels) * len(self._table)))
        # A part of the other inputs' range that is smaller than one row's share may be missed.
        return _average(np.array(shares), 1 / len(self._table) + 0.25 / self._offsets.size)


def _average(shares: Floats, resolution: float) -> Known:
    error = shares.std(ddof=1) / math.sqrt(len(shares))
    return Known(float(shares.mean()), float(error + resolution))


def _scrambled_rows(marginals: Sequence[Marginal], sampling: Sampling) -> Iterator[Floats]:
    rows = min(_MOST_ROWS, _MOST_NUMBERS // len(marginals))
    m = (rows * sampling.effort // _SCRAMBLINGS).bit_length() - 1
    for rng in np.random.default_rng([sampling.seed, 1]).spawn(_SCRAMBLINGS):
        # The middles of the cells are never 0, where a quantile may be infinite.
        u = qmc.Sobol(len(marginals), bits=30, rng=rng).random_base2(m) + 2.0**-31
        yield np.array([each.fast_quantile(u[:, j]) for j, each in enumerate(marginals)]).T
