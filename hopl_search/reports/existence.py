"""The yardsticks for a size of rule, before any search."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, SupportsIndex

from hopl_search.basics.checks import given_dimension, given_keywords, prime_base, smoothness
from hopl_search.basics.errors import InputError, quoted
from hopl_search.criteria.bound.yardstick_value import Yardstick
from hopl_search.nets.degrees import DegreeLike, resolve_degree
from hopl_search.nets.lattice import check_degree, default_degree, resolve_m
from hopl_search.weights.parsing import (
    WEIGHT_KEYS,
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightsLike,
    checked_weights,
)

if TYPE_CHECKING:
    from hopl_search.criteria.bound.yardsticks import Yardsticks

SIZE_OPTIONS = ("dimension", "m", "points", "alpha", "base", "degree", *WEIGHT_KEYS, "lambda_")


def existence_bound(
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    points: SupportsIndex | str | None = None,
    alpha: SupportsIndex | None = 2,
    base: SupportsIndex | None = 2,
    degree: DegreeLike | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    lambda_: float | None = None,
) -> Yardstick:
    """A value of B that some antithetic polynomial lattice of this size is proved to reach.

    This is the existence theorem of Goda (arXiv 1509.08570), and needs no search. It is loose:
    `average_bound` is the sharper yardstick. Give `dimension`, and `m` or `points`.

    Parameters
    ----------
    dimension : int
        The number of coordinates, s.
    m : int, optional
        The size: the rule has b^(m+1) points.
    points : int or str, optional
        The number of points in place of `m`: a power of the base, such as 1024 or "2^10".
    alpha : int, default 2
        The smoothness α of the integrands.
    base : int, default 2
        The prime b in which coordinates are written.
    degree : int or str, default ceil(alpha * m / 2)
        The degree n of the modulus, or a formula in m and alpha such as "alpha*m".
    weights, order_weights, spod_weights, projection_weights : optional
        How much each set of coordinates matters, as for `search`; by default γ_j = j^-2.
    lambda_ : float, optional
        The bound holds for each λ with 1/α < λ ≤ 1. The default is the λ that makes it least.

    Returns
    -------
    Yardstick
        The bound as `value`, and the `lambda_` that gives it.

    Examples
    --------
    >>> import hopl_search as hs
    >>> round(hs.existence_bound(dimension=3, m=10, weights=[1, 0.25, 0.1]).value, 6)
    0.008008
    """
    return yardsticks_for(locals()).existence(lambda_)


def average_bound(
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    points: SupportsIndex | str | None = None,
    alpha: SupportsIndex | None = 2,
    base: SupportsIndex | None = 2,
    degree: DegreeLike | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    lambda_: float | None = None,
) -> Yardstick:
    """The average of B over all antithetic polynomial lattices of this size.

    It is (the mean of a bound on B^λ)^(1/λ) over all generating vectors, so at λ = 1 the mean of
    B itself. A searched rule should lie below it, and it is never above `existence_bound`. Give
    `dimension`, and `m` or `points`.

    Parameters
    ----------
    dimension : int
        The number of coordinates, s.
    m : int, optional
        The size: the rule has b^(m+1) points.
    points : int or str, optional
        The number of points in place of `m`: a power of the base, such as 1024 or "2^10".
    alpha : int, default 2
        The smoothness α of the integrands.
    base : int, default 2
        The prime b in which coordinates are written.
    degree : int or str, default ceil(alpha * m / 2)
        The degree n of the modulus, or a formula in m and alpha such as "alpha*m".
    weights, order_weights, spod_weights, projection_weights : optional
        How much each set of coordinates matters, as for `search`; by default γ_j = j^-2.
    lambda_ : float, optional
        The bound holds for each λ with 1/α < λ ≤ 1. The default is the λ that makes it least.

    Returns
    -------
    Yardstick
        The bound as `value`, and the `lambda_` that gives it.

    Examples
    --------
    >>> import hopl_search as hs
    >>> hs.precomputed(dimension=5, m=9).bound < hs.average_bound(dimension=5, m=9).value
    True
    """
    return yardsticks_for(locals()).average(lambda_)


def yardsticks_for(options: Mapping[str, Any]) -> Yardsticks:
    """Check the keywords of `existence_bound`."""
    given = given_keywords(options, SIZE_OPTIONS)
    lambda_ = given.get("lambda_")
    base, alpha = prime_base(given.get("base", 2)), smoothness(given.get("alpha", 2))
    dimension = given_dimension(given)
    m = resolve_m(base, True, given.get("m"), given.get("points"))
    asked = given["degree"] if "degree" in given else default_degree(base, alpha, m)
    degree = check_degree(base, m, resolve_degree(asked, base, alpha, m))
    weights = checked_weights(given, dimension, alpha)
    if lambda_ is not None and not (
        isinstance(lambda_, numbers.Real) and 1 < alpha * float(lambda_) <= alpha
    ):
        raise InputError(
            f"`lambda_` must lie above 1/{alpha} and at most at 1, not at {quoted(lambda_)}"
        )
    from hopl_search.criteria.bound.yardsticks import Yardsticks

    return Yardsticks(
        base=base, alpha=alpha, m=m, degree=degree, weights=weights, dimension=dimension
    )
