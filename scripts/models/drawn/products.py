"""The exact answers of a sum of products of functions of one input each."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import Floats
from .answers import Distribution, Indices, Known, Sampling
from .marginals import Marginal
from .profiles import Profiled
from .quadrature import COARSE, FINE, ROUNDING
from .sampled import Conditioned, Counted
from .shapes import Shape
from .solved import Solved


class Factor(NamedTuple):
    """Its value is level + weight · shape."""

    shape: Shape
    level: float
    weight: float

    def values(self, marginal: Marginal, x: Floats) -> Floats:
        return self.level + self.weight * self.shape.function(marginal.standard(x))


# A term maps the numbers of its inputs to their factors.
Term = dict[int, Factor]


def sum_of_products(family: str, marginals: Sequence[Marginal], terms: Sequence[Term]) -> Solved:
    means, covariances, sizes = _factor_moments(marginals, terms, FINE)
    coarse_means, coarse_covariances, _ = _factor_moments(marginals, terms, COARSE)
    mean = float(means.prod(axis=0).sum())
    mean_error = abs(mean - coarse_means.prod(axis=0).sum())
    mean_error += ROUNDING * (sizes * _of_the_others(np.abs(means))).sum()
    variance = _variance(means, covariances)
    variance_error = abs(variance - _variance(coarse_means, coarse_covariances))
    variance_error += (
        4 * ROUNDING * np.sqrt(len(means)) * _variance(np.abs(means), np.abs(covariances))
    )

    partial = _partial_variances(means, covariances)
    partial_error = np.abs(partial - _partial_variances(coarse_means, coarse_covariances))
    indices = zip(partial / variance, (partial_error + 2 * variance_error) / variance, strict=True)
    return Solved(
        family,
        marginals,
        functools.partial(_values, marginals, terms),
        Known(mean, float(mean_error)),
        Known(variance, float(variance_error)),
        functools.partial(_distribution, marginals, terms, partial[1]),
        [Indices(*each) for each in indices],
    )


def _values(marginals: Sequence[Marginal], terms: Sequence[Term], x: Floats) -> Floats:
    total = np.zeros(len(x))
    for term in terms:
        total += math.prod(factor.values(marginals[j], x[:, j]) for j, factor in term.items())
    return total


def _distribution(
    marginals: Sequence[Marginal], terms: Sequence[Term], importances: Floats, sampling: Sampling
) -> Distribution:
    """Use the most accurate method that suits the terms. Idle inputs come last and are left out."""
    marginals = marginals[: 1 + max(max(term) for term in terms)]
    function = functools.partial(_values, marginals, terms)
    if len(marginals) == 1:
        only = marginals[0]
        return Profiled(lambda s: function(s[:, None]), only.quantile, only.probability_below)
    separate = [
        j
        for j, marginal in enumerate(marginals)
        if marginal.support != "discrete" and sum(j in term for term in terms) == 1
    ]
    is_smooth = not any(factor.shape.breaks for term in terms for factor in term.values())
    if is_smooth and separate:
        j = max(separate, key=lambda j: importances[j])
        if importances[j] > importances.max() / 10:
            return _conditioned(marginals, terms, j, sampling)
    return Counted.of(function, marginals, sampling)


def _conditioned(
    marginals: Sequence[Marginal], terms: Sequence[Term], j: int, sampling: Sampling
) -> Conditioned:
    """Integrate out the input j, which only one term holds."""
    (holder,) = (term for term in terms if j in term)
    others = [*marginals[:j], *marginals[j + 1 :]]

    def renumbered(term: Term) -> Term:
        return {k - (k > j): factor for k, factor in term.items() if k != j}

    def offset_and_slope(x: Floats) -> tuple[Floats, Floats]:
        rest = [renumbered(term) for term in terms if term is not holder]
        return _values(others, rest, x), _values(others, [renumbered(holder)], x)

    factor = functools.partial(holder[j].values, marginals[j])
    return Conditioned(offset_and_slope, others, factor, marginals[j], sampling)


def _partial_variances(means: Floats, covariances: Floats) -> Floats:
    """Return the numerators of the first-order indices and of the total ones, as (2, inputs)."""
    pairs = means[:, :, None] * means[:, None, :]
    others = np.array([_of_the_others(pairs), _of_the_others(pairs + covariances)])
    return np.asarray((covariances * others).sum(axis=(2, 3)))


def _factor_moments(
    marginals: Sequence[Marginal], terms: Sequence[Term], nodes: int
) -> tuple[Floats, Floats, Floats]:
    """Return, by input and term, the means, the covariances and the scales of rounding."""
    means = np.ones((len(marginals), len(terms)))
    sizes = np.zeros_like(means)
    covariances = np.zeros((*means.shape, len(terms)))
    for j, marginal in enumerate(marginals):
        users = [r for r, term in enumerate(terms) if j in term]
        if not users:
            continue
        factors = [terms[r][j] for r in users]
        t, weights = marginal.rule([at for factor in factors for at in factor.shape.breaks], nodes)
        varying = np.array([factor.weight * factor.shape.function(t) for factor in factors])
        levels = np.array([factor.level for factor in factors])
        averages = (varying * weights).sum(axis=1)
        centred = varying - averages[:, None]
        means[j, users] = levels + averages
        sizes[j, users] = np.abs(levels) + np.abs(varying) @ weights
        covariances[j][np.ix_(users, users)] = (centred * weights) @ centred.T
    return means, covariances, sizes


def _variance(means: Floats, covariances: Floats) -> float:
    """The inputs are added one by one, because E f² - (E f)² would lose digits."""
    product = np.ones(covariances.shape[1:])
    spread = np.zeros_like(product)
    for mean, covariance in zip(means, covariances, strict=True):
        pair = np.outer(mean, mean)
        spread = spread * (pair + covariance) + product * covariance
        product = product * pair
    return float(spread.sum())


def _of_the_others(factors: Floats) -> Floats:
    """Return, for each row, the product of all the other rows, which may hold zeros."""
    one = np.ones_like(factors[:1])
    before = np.concatenate([one, factors[:-1]]).cumprod(axis=0)
    after = np.concatenate([one, factors[:0:-1]]).cumprod(axis=0)[::-1]
    return np.asarray(before * after)
