"""Random functions of one combination of the inputs: a weighted sum, or the largest of them."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ..model import Floats
from . import marginals as laws
from .answers import Indices, Known, Sampling
from .draws import importances, log_uniform, one_of, step_probability
from .marginals import Marginal
from .profiles import Profiled
from .quadrature import COARSE, FINE, ROUNDING, Rule, normal_rule, uniform_rule
from .shapes import Shape, smooth_shape
from .solved import Solved

ShapeMaker = Callable[[Generator, Marginal], Shape]


@dataclass(frozen=True)
class _Formulas:
    quantile: Callable[[float], Known]
    probability_above: Callable[[float], Known]


def normal_ridge(rng: Generator, dimension: int, make_shape: ShapeMaker) -> Solved:
    mix = one_of(rng, ([laws.normal], [laws.normal], [laws.normal, laws.lognormal_by_logarithm]))
    marginals = [one_of(rng, mix)(rng) for _ in range(dimension)]
    direction = importances(rng, dimension)
    if rng.random() < 0.5:
        direction *= rng.choice([-1, 1], dimension)
    shape = make_shape(rng, marginals[0])
    return _ridge(f"normal ridge ({shape.name})", marginals, direction, shape)


def lognormal_product(rng: Generator, dimension: int) -> Solved:
    """Return a product of powers of lognormal inputs, whose logarithm has a σ of up to 1.2."""
    sigma = rng.uniform(0.6, 1.2)
    direction = importances(rng, dimension)
    marginals = [laws.lognormal_by_logarithm(rng, max(sigma * a, 0.05)) for a in direction]
    signs = rng.choice([-1, 1, 1], dimension)
    return _ridge(
        "lognormal product", marginals, direction * signs, Shape("exp", lambda z: np.exp(sigma * z))
    )


def _ridge(family: str, marginals: Sequence[Marginal], direction: Floats, shape: Shape) -> Solved:
    mean, variance = _moments(shape, normal_rule)
    return Solved(
        family,
        marginals,
        lambda x: shape.function(_standard(marginals, x) @ direction),
        mean,
        variance,
        lambda _: Profiled(shape.function, ndtri, ndtr),
        _hermite_indices(shape, direction, mean.value, variance.value),
    )


def _hermite_indices(
    shape: Shape, direction: Floats, mean: float, variance: float
) -> list[Indices]:
    """Return the indices by Mehler's formula.

    Of the variance of the Hermite degree k, an input of weight a has the share a^2k alone, and
    1 - (1 - a²)^k in all. Both are monotone in k, which brackets the degrees that are left out.
    """
    z, weights = normal_rule(shape.breaks, FINE)
    weighted = weights * (shape.function(z) - mean)
    degrees = np.arange(1, 121)
    shares = np.empty(len(degrees))
    previous, polynomial = np.ones_like(z), z
    for k in degrees:
        shares[k - 1] = (weighted @ polynomial) ** 2 / variance
        following = (z * polynomial - math.sqrt(k) * previous) / math.sqrt(k + 1)
        previous, polynomial = polynomial, following
    left_out = max(1 - shares.sum(), 0)
    squares = np.minimum(direction[:, None] ** 2, 1)

    def indices(parts: Floats, limit: NDArray[np.bool_]) -> Indices:
        value = parts @ shares + left_out * (parts[:, -1] + limit) / 2
        return Indices(value, left_out * np.abs(parts[:, -1] - limit) / 2 + 1e-12)

    return [
        indices(squares**degrees, squares[:, 0] > 1 - 1e-15),
        indices(1 - (1 - squares) ** degrees, direction != 0),
    ]


def extreme(rng: Generator, dimension: int) -> Solved:
    """Return a smooth function of the largest or the smallest of some uniform inputs."""
    marginals = [laws.uniform(rng) for _ in range(dimension)]
    is_largest = rng.random() < 0.5
    shape = smooth_shape(rng, marginals[0], one_of(rng, ("linear", "linear", "exp", "quadratic")))

    def function(x: Floats) -> Floats:
        t = _standard(marginals, x)
        return shape.function(t.max(axis=1) if is_largest else 1 - t.min(axis=1))

    def rule(breaks: Sequence[float], nodes: int) -> Rule:
        t, weights = uniform_rule(breaks, nodes)
        return t, weights * dimension * t ** (dimension - 1)

    def distribution(_: Sampling) -> Profiled:
        return Profiled(shape.function, lambda u: u ** (1 / dimension), lambda t: t**dimension)

    family = f"{'max' if is_largest else 'min'} of inputs ({shape.name})"
    return Solved(family, marginals, function, *_moments(shape, rule), distribution)


def uniform_excess(rng: Generator, dimension: int, power: int) -> Solved:
    """Return an oblique jump for the power 0 and a kink for 1. It costs 2^dimension terms."""
    marginals = [laws.uniform(rng) for _ in range(dimension)]
    rates = np.array([log_uniform(rng, 0.2, 1) for _ in range(dimension)])
    # Fractions, because the sum over the corners cancels heavily.
    exact = [Fraction(rate) for rate in rates.tolist()]
    corners = [
        ((-1) ** corner.count(0), sum(itertools.compress(exact, corner), Fraction(0)))
        for corner in itertools.product((0, 1), repeat=dimension)
    ]

    def moment(level: float, order: int) -> Fraction:
        cut = Fraction(level)
        total = sum(sign * (at - cut) ** (dimension + order) for sign, at in corners if at > cut)
        return Fraction(total) / (math.perm(dimension + order, dimension) * math.prod(exact))

    def sum_quantile(p: float) -> float:
        return float(brentq(lambda s: float(1 - moment(s, 0)) - p, 0, rates.sum(), xtol=1e-15))

    below = step_probability(rng) if power == 0 else rng.uniform(0.1, 0.9)
    level = sum_quantile(below)

    def function(x: Floats) -> Floats:
        above = _standard(marginals, x) @ rates - level
        return np.where(above > 0, above**power, 0.0)

    def quantile(p: float) -> Known:
        if p <= below:
            return Known(0.0, 0.0)
        return Known((sum_quantile(p) - level) ** power, 1e-12 * power)

    def probability_above(threshold: float) -> Known:
        if threshold < 0 or (power == 0 and threshold >= 1):
            return Known(float(threshold < 0), 0.0)
        return Known(float(moment(level + power * threshold, 0)), 1e-14)

    mean = moment(level, power)
    variance = moment(level, 2 * power) - mean**2
    known = [Known(float(value), ROUNDING * float(value)) for value in (mean, variance)]
    family = "oblique kink" if power else "oblique indicator"
    return Solved(
        family,
        marginals,
        function,
        known[0],
        known[1],
        lambda _: _Formulas(quantile, probability_above),
    )


def _standard(marginals: Sequence[Marginal], x: Floats) -> Floats:
    return np.array([marginal.standard(x[:, j]) for j, marginal in enumerate(marginals)]).T


def _moments(shape: Shape, rule: Callable[[Sequence[float], int], Rule]) -> tuple[Known, Known]:
    def by_rule(nodes: int) -> tuple[float, float]:
        t, weights = rule(shape.breaks, nodes)
        values = shape.function(t)
        mean = float((weights * values).sum())
        return mean, float((weights * (values - mean) ** 2).sum())

    mean, variance = by_rule(FINE)
    coarse_mean, coarse_variance = by_rule(COARSE)
    size = math.sqrt(mean**2 + variance)
    return (
        Known(mean, abs(mean - coarse_mean) + ROUNDING * size),
        Known(variance, abs(variance - coarse_variance) + 4 * ROUNDING * variance),
    )
