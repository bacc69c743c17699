"""Random distributions of single inputs, each with a standard coordinate and a rule for it."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats
from scipy.interpolate import CubicSpline

from ..model import Floats, Function
from .draws import log_uniform, one_of, random_sign
from .quadrature import Rule, normal_rule, uniform_rule


@dataclass(frozen=True)
class Marginal:
    """An input follows `law(*parameters)`, which is frozen late because freezing is slow.

    `standard` maps its units to the coordinate in which factors are written and in which
    `rule(breaks, nodes)` integrates. `support` tells which factors suit that coordinate: "unit"
    and "discrete" lie in [0, 1], "normal" is standard normal, "skewed" is nearly so, and "heavy"
    has a rule that is exact only for the moments of linear factors.
    """

    law: Any
    parameters: tuple[float, ...]
    support: str
    standard: Function
    rule: Callable[[Sequence[float], int], Rule]

    @property
    def is_bounded(self) -> bool:
        return self.support in ("unit", "discrete")

    def as_input(self) -> Any:
        if self.law is stats.uniform:
            low, width = self.parameters
            return (low, low + width)
        return self.law(*self.parameters)

    def quantile(self, probabilities: Floats) -> Floats:
        return np.asarray(self.law.ppf(probabilities, *self.parameters), float)

    def fast_quantile(self, probabilities: Floats) -> Floats:
        """Return quantiles for probabilities at least 2^-31 from 0 and 1, to about nine digits."""
        if self.law is stats.uniform:
            return self.parameters[0] + self.parameters[1] * probabilities
        if self.law is stats.norm:
            return np.asarray(
                self.parameters[0] + self.parameters[1] * special.ndtri(probabilities)
            )
        if self.law is stats.lognorm:
            sigma, _, median = self.parameters
            return np.asarray(median * np.exp(sigma * special.ndtri(probabilities)))
        if self.law in (stats.beta, stats.t):
            return np.asarray(self._quantile_by_score(special.ndtri(probabilities)))
        return self.quantile(probabilities)

    @functools.cached_property
    def _quantile_by_score(self) -> Function:
        scores = np.linspace(-6.2, 6.2, 513)
        return CubicSpline(scores, self.quantile(special.ndtr(scores)))

    def probability_below(self, x: Floats) -> Floats:
        return np.asarray(self.law.cdf(x, *self.parameters), float)

    def standard_quantile(self, probability: float) -> float:
        return float(self.standard(self.quantile(np.array(probability))))


def _place_and_width(rng: Generator) -> tuple[float, float]:
    width = log_uniform(rng, 1e-3, 1e4)
    far = random_sign(rng) * log_uniform(rng, 3, 300)
    near = rng.uniform(0.1, 2)
    low, width = one_of(
        rng, [(0.0, 1.0), (-width / 2, width), (near * width, width), (far * width, width)]
    )
    # The range's ends then differ by the width as it is rounded.
    return low, (low + width) - low


def uniform(rng: Generator) -> Marginal:
    low, width = _place_and_width(rng)
    return Marginal(stats.uniform, (low, width), "unit", lambda x: (x - low) / width, uniform_rule)


def beta(rng: Generator) -> Marginal:
    """Whole parameters make the density a polynomial, which Gauss rules integrate exactly."""
    low, width = _place_and_width(rng)
    a, b = rng.integers(2, 6, size=2).tolist()

    def rule(breaks: Sequence[float], nodes: int) -> Rule:
        t, weights = uniform_rule(breaks, nodes)
        return t, weights * t ** (a - 1) * (1 - t) ** (b - 1) / special.beta(a, b)

    return Marginal(stats.beta, (a, b, low, width), "unit", lambda x: (x - low) / width, rule)


def triangular(rng: Generator) -> Marginal:
    low, width = _place_and_width(rng)
    mode = rng.uniform(0.1, 0.9)

    def rule(breaks: Sequence[float], nodes: int) -> Rule:
        t, weights = uniform_rule([*breaks, mode], nodes)
        return t, weights * 2 * np.minimum(t / mode, (1 - t) / (1 - mode))

    return Marginal(stats.triang, (mode, low, width), "unit", lambda x: (x - low) / width, rule)


def whole_numbers(rng: Generator) -> Marginal:
    """An odd count keeps the quantiles at 0.05, 0.5 and 0.95 from falling between two values."""
    low = int(rng.integers(0, 4))
    count = one_of(rng, (3, 5, 7, 9, 11))
    rule = (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
    return Marginal(
        stats.randint,
        (low, low + count),
        "discrete",
        lambda x: (x - low + 0.5) / count,
        lambda breaks, nodes: rule,
    )


def normal(rng: Generator) -> Marginal:
    mean, deviation = _place_and_width(rng)
    return Marginal(
        stats.norm, (mean, deviation), "normal", lambda x: (x - mean) / deviation, normal_rule
    )


def lognormal_by_logarithm(rng: Generator, sigma: float | None = None) -> Marginal:
    """The model sees the logarithm of this input."""
    spread = sigma or rng.uniform(0.05, 0.6)
    median = log_uniform(rng, 1e-2, 1e3)
    return Marginal(
        stats.lognorm,
        (spread, 0, median),
        "normal",
        lambda x: np.log(x / median) / spread,
        normal_rule,
    )


def mild_lognormal(rng: Generator) -> Marginal:
    """The model sees this input itself, so a small σ keeps the tails light."""
    sigma = rng.uniform(0.03, 0.2)
    median = log_uniform(rng, 1e-2, 1e3)

    def rule(breaks: Sequence[float], nodes: int) -> Rule:
        z, weights = normal_rule([math.log1p(sigma * t) / sigma for t in breaks], nodes)
        return np.expm1(sigma * z) / sigma, weights

    return Marginal(
        stats.lognorm, (sigma, 0, median), "skewed", lambda x: (x / median - 1) / sigma, rule
    )


def _heavy(law: Any, shape: float, scale: float, mean: float, variance: float) -> Marginal:
    """The mean and the variance are those at the scale 1."""
    rule = np.array([-1.0, 1.0]), np.array([0.5, 0.5])
    deviation = math.sqrt(variance)
    return Marginal(
        law,
        (shape, 0, scale),
        "heavy",
        lambda x: (x / scale - mean) / deviation,
        lambda breaks, nodes: rule,
    )


def student(rng: Generator) -> Marginal:
    freedom = rng.uniform(4.5, 9)
    return _heavy(stats.t, freedom, log_uniform(rng, 0.01, 100), 0, freedom / (freedom - 2))


def pareto(rng: Generator) -> Marginal:
    index = rng.uniform(4.5, 9)
    variance = index / ((index - 1) ** 2 * (index - 2))
    return _heavy(stats.pareto, index, log_uniform(rng, 0.01, 100), index / (index - 1), variance)


def wide_lognormal(rng: Generator) -> Marginal:
    sigma = rng.uniform(0.5, 1.2)
    variance = math.exp(sigma**2) * math.expm1(sigma**2)
    return _heavy(
        stats.lognorm, sigma, log_uniform(rng, 0.01, 100), math.exp(sigma**2 / 2), variance
    )


def light_marginals(rng: Generator, count: int, *, discrete: bool) -> list[Marginal]:
    """The first input is always continuous, so that it can carry a kink, a jump or a failure."""
    usual = [uniform, uniform, normal, normal, mild_lognormal, lognormal_by_logarithm]
    mix = one_of(rng, ([uniform], [uniform], [normal], usual, [*usual, beta, triangular]))
    later = [*mix, whole_numbers] if discrete and beta in mix else mix
    return [one_of(rng, later if j else mix)(rng) for j in range(count)]
