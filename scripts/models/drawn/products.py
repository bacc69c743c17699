"""The exact answers of a sum of products of functions of one input each."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import Floats
from .marginals import Marginal
from .quadrature import COARSE, FINE, ROUNDING
from .quantiles import line_quantile
from .shapes import Shape
from .solved import Known, Solved


class Factor(NamedTuple):
    """Its value is level + weight · shape."""

    shape: Shape
    level: float
    weight: float


# A term maps the numbers of its inputs to their factors.
Term = dict[int, Factor]


def sum_of_products(family: str, marginals: Sequence[Marginal], terms: Sequence[Term]) -> Solved:
    def term_values(term: Term, x: Floats) -> Floats:
        values = np.ones(len(x))
        for j, (shape, level, weight) in term.items():
            values *= level + weight * shape.function(marginals[j].standard(x[:, j]))
        return values

    def function(x: Floats) -> Floats:
        return functools.reduce(np.add, (term_values(term, x) for term in terms))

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

    pairs = means[:, :, None] * means[:, None, :]
    first = (covariances * _of_the_others(pairs)).sum(axis=(1, 2))
    total = (covariances * _of_the_others(pairs + covariances)).sum(axis=(1, 2))

    def quantile(p: float) -> tuple[float, float]:
        def profile(s: Floats) -> Floats:
            return function(s[:, None])

        return line_quantile(profile, marginals[0].quantile, marginals[0].probability_below, p)

    has_one_input = all(set(term) == {0} for term in terms)
    return Solved(
        family,
        marginals,
        function,
        Known(mean, float(mean_error)),
        Known(variance, float(variance_error)),
        np.array([first, total]) / variance,
        quantile if has_one_input else None,
    )


def _factor_moments(
    marginals: Sequence[Marginal], terms: Sequence[Term], nodes: int
) -> tuple[Floats, Floats, Floats]:
    """Return, by input and term, the means, the covariances and the sizes that rounding scales with."""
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
