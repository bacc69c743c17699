"""Seeded random models with exact answers, by which the error bars of a study are judged."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from .drawn import defects, kinds
from .drawn.answers import Distribution, Indices, Known, Sampling
from .drawn.draws import log_uniform, one_of, random_sign
from .drawn.solved import Solved, reordered, rescaled
from .model import Floats

KINDS = ("smooth", "kinked", "jumps", "long tails", "rounded", "failures")

_FAMILIES: dict[str, Callable[[Generator, int], Solved]] = {
    "smooth": kinds.smooth,
    "kinked": kinds.kinked,
    "jumps": kinds.jumps,
    "long tails": kinds.long_tails,
    "rounded": kinds.smooth,
    "failures": functools.partial(kinds.smooth, discrete=False),
}
_DEFECTS = {"rounded": defects.rounded, "failures": defects.failing}
# At most 4% of the runs fail on average, but a small study may meet several times as many.
_FAILURES_ALLOWED = 0.3


class RandomModel:
    """A model and its answers, which are those of the output before any rounding or failure.

    Every answer has a `value` and an `uncertainty`. `first_order` and `total_order` are None where
    the Sobol' indices are not known. A run fails with the probability `failing_share`, and
    `failures` is the value for a study's keyword.
    """

    def __init__(self, seed: int, kind: str, effort: int) -> None:
        rng = np.random.default_rng(seed)
        self.seed = seed
        self.kind = kind
        self.effort = effort
        self.dimension = int(log_uniform(rng, 1, 51))
        truth = _in_random_units(rng, _FAMILIES[self.kind](rng, self.dimension))
        if rng.random() < 0.6:
            truth = reordered(truth, rng.permutation(self.dimension).tolist())
        observed = defects.Observed(truth.family, truth.function)
        if self.kind in _DEFECTS:
            observed = _DEFECTS[self.kind](rng, truth)
        self.family = observed.description
        self.failing_share = observed.failing_share
        self.failures = _FAILURES_ALLOWED if observed.failing_share else 0.0
        self.mean = truth.mean
        self.variance = truth.variance
        self.first_order: Indices | None = truth.indices[0] if truth.indices else None
        self.total_order: Indices | None = truth.indices[1] if truth.indices else None
        self._truth = truth
        self._observed = observed
        self._quantiles: dict[float, Known] = {}

    def __reduce__(self) -> tuple[type["RandomModel"], tuple[int, str, int]]:
        return RandomModel, (self.seed, self.kind, self.effort)

    def __repr__(self) -> str:
        return f"<model {self.seed}, {self.kind}, {self.dimension} inputs: {self.family}>"

    @functools.cached_property
    def inputs(self) -> list[Any]:
        """These are ranges and frozen distributions, as a study takes them."""
        return [marginal.as_input() for marginal in self._truth.marginals]

    def function(self, x: Floats) -> Floats:
        """Return the outputs (n,) of rows (n, dimension) in the inputs' own units."""
        return self._observed.function(np.asarray(x, float))

    def true_function(self, x: Floats) -> Floats:
        """Return the outputs without rounding or failures."""
        return self._truth.function(np.asarray(x, float))

    def quantile(self, p: float) -> Known:
        """Return the value below which the output lies with the probability p."""
        if not 0 < p < 1:
            raise ValueError(f"The probability must lie between 0 and 1, not {p}.")
        if p not in self._quantiles:
            self._quantiles[p] = self._distribution.quantile(p)
        return self._quantiles[p]

    def probability_above(self, threshold: float) -> Known:
        """Return the probability that the output exceeds the threshold.

        If the output equals the threshold in a whole region, rounding decides on which side that
        region falls, so the uncertainty covers it.
        """
        if not math.isfinite(threshold):
            raise ValueError(f"The threshold must be finite, not {threshold}.")
        slack = 1e-13 * abs(threshold) + 1e-11 * math.sqrt(self.variance.value)
        most = self._distribution.probability_above(threshold - slack)
        least = self._distribution.probability_above(threshold + slack)
        doubt = abs(most.value - least.value) / 2 + max(most.uncertainty, least.uncertainty)
        return Known((most.value + least.value) / 2, doubt)

    @functools.cached_property
    def _distribution(self) -> Distribution:
        return self._truth.distribution(Sampling(self.seed, self.effort))


def random_model(seed: int, kind: str | None = None, *, effort: int = 1) -> RandomModel:
    """Return the model of a seed that is not negative. By default the seeds take `KINDS` in turn.

    `effort` multiplies the points behind sampled quantiles and probabilities, and leaves the
    model as it is. It is best a power of 2.
    """
    if kind is None:
        kind = KINDS[seed % len(KINDS)]
    if kind not in KINDS:
        raise ValueError(f"The kind must be one of {KINDS}, not {kind!r}.")
    if effort < 1:
        raise ValueError(f"The effort must be at least 1, not {effort}.")
    return RandomModel(seed, kind, effort)


def _in_random_units(rng: Generator, model: Solved) -> Solved:
    if rng.random() < 0.3:
        return model
    scale = one_of(rng, (1, 1, 1, -1)) * log_uniform(rng, 1e-4, 1e5)
    deviation = abs(scale) * math.sqrt(model.variance.value)
    offset = random_sign(rng) * deviation * log_uniform(rng, 0.1, 1000)
    return rescaled(model, scale, one_of(rng, (0.0, offset)))
