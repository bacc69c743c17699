"""Seeded random models with exact answers, by which the error bars of a study are judged."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from .drawn import defects, kinds
from .drawn.draws import log_uniform, one_of, random_sign
from .drawn.quantiles import sample_quantile, sampled_outputs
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


class RandomModel:
    """A model and its answers, which are those of the output before any rounding or failure.

    `failures` is the value for a study's keyword, which is twice the share of runs that fail.
    `first_order` and `total_order` are None where the Sobol' indices are not known.
    """

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.seed = seed
        self.kind = KINDS[seed % len(KINDS)]
        self.dimension = int(log_uniform(rng, 1, 51))
        truth = _in_random_units(rng, _FAMILIES[self.kind](rng, self.dimension))
        if rng.random() < 0.6:
            truth = reordered(truth, rng.permutation(self.dimension).tolist())
        observed = defects.Observed(truth.family, truth.function)
        if self.kind in _DEFECTS:
            observed = _DEFECTS[self.kind](rng, truth)
        self.family = observed.description
        self.failures = 2 * observed.failing_share
        self.mean, self.mean_uncertainty = truth.mean
        self.variance, self.variance_uncertainty = truth.variance
        self.first_order: Floats | None = None if truth.indices is None else truth.indices[0]
        self.total_order: Floats | None = None if truth.indices is None else truth.indices[1]
        self._truth = truth
        self._observed = observed
        self._quantiles: dict[float, tuple[float, float]] = {}

    def __reduce__(self) -> tuple[Callable[[int], "RandomModel"], tuple[int]]:
        return random_model, (self.seed,)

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

    def quantile(self, p: float) -> tuple[float, float]:
        """Return the quantile and its uncertainty, which is a standard error if it is sampled."""
        if not 0 < p < 1:
            raise ValueError(f"The probability must lie between 0 and 1, not {p}.")
        if p not in self._quantiles:
            solve = self._truth.quantile
            value, uncertainty = solve(p) if solve else sample_quantile(self._outputs, p)
            self._quantiles[p] = value, uncertainty
        return self._quantiles[p]

    @functools.cached_property
    def _outputs(self) -> Floats:
        return sampled_outputs(self._truth.function, self._truth.marginals, self.seed)


def random_model(seed: int) -> RandomModel:
    """Return the model of a seed that is not negative. Its kind is `KINDS[seed % 6]`."""
    return RandomModel(seed)


def _in_random_units(rng: Generator, model: Solved) -> Solved:
    if rng.random() < 0.3:
        return model
    scale = one_of(rng, (1, 1, 1, -1)) * log_uniform(rng, 1e-4, 1e5)
    deviation = abs(scale) * math.sqrt(model.variance.value)
    offset = random_sign(rng) * deviation * log_uniform(rng, 0.1, 1000)
    return rescaled(model, scale, one_of(rng, (0.0, offset)))
