"""Judging a rule or any digital net: B, its yardsticks and the true error."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, SupportsIndex

from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.dual_net.counts import default_cut_off
from hopl_search.criteria.dual_net.terms import DualVector, dual_vectors, summarise_dual
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.fields import is_irreducible
from hopl_search.nets.lattice import Lattice, lattice_net
from hopl_search.nets.polynomials import (
    PolynomialLike,
    VectorLike,
    degree_of,
    parse_polynomial,
    parse_vector,
)
from hopl_search.rules.rule import Rule
from hopl_search.storage.sources import (
    Source,
    SourceLike,
    check_size_was_chosen,
    open_source,
    source_of,
)
from hopl_search.support import limits
from hopl_search.support.checks import cut_off, flag, integer, prime_base, refuse_unused, smoothness
from hopl_search.support.errors import InputError, warn
from hopl_search.support.workers import worker_count
from hopl_search.weights.kinds import Weights
from hopl_search.weights.parsing import (
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightOptions,
    WeightsLike,
    check_weights,
    parse_weights,
)
from hopl_search.weights.recurrence import recurrence_of

if TYPE_CHECKING:
    from hopl_search.criteria.bound.yardsticks import Yardstick
    from hopl_search.criteria.sobolev.worst_case import WorstCase


@dataclasses.dataclass(frozen=True)
class Evaluation:
    """`figure` is B as a decimal, or a lower estimate if the dual net was cut at `max_weight`.

    `digits` counts the digits of B that are certain, so it is 0 for a lower estimate.
    Where the yardsticks do not apply they are None, and `no_yardsticks` says why.
    """

    source: Source = dataclasses.field(repr=False)
    alpha: int
    weights: Weights
    figure: Decimal
    digits: int
    max_weight: int | None = None
    existence: Yardstick | None = None
    average: Yardstick | None = None
    no_yardsticks: str | None = None
    worst_case: WorstCase | None = None

    @property
    def bound(self) -> float:
        return float(self.figure)

    @property
    def existence_bound(self) -> float | None:
        return None if self.existence is None else self.existence.value

    @property
    def average_bound(self) -> float | None:
        return None if self.average is None else self.average.value

    @property
    def worst_case_error(self) -> float | None:
        return None if self.worst_case is None else float(self.worst_case.figure)


def _alpha_for(source: Source, alpha: SupportsIndex | None) -> int:
    default = source.rule.alpha if source.rule else 2
    return smoothness(default if alpha is None else alpha)


def criterion_for(
    source: Source, alpha: SupportsIndex | None, weight_options: Mapping[str, Any]
) -> tuple[int, Weights]:
    """α and the weights: as given, else the rule's own, else the defaults."""
    order = _alpha_for(source, alpha)
    own = source.rule.weights if source.rule else None
    weights = parse_weights(weight_options, own)
    check_weights(weights, source.net.dimension, order, own)
    return order, weights


def evaluate(
    source: SourceLike | None = None,
    *,
    alpha: SupportsIndex | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
    base: SupportsIndex | None = None,
    modulus: PolynomialLike | None = None,
    vector: VectorLike | None = None,
    evaluator: str | None = None,
    max_weight: SupportsIndex | None = None,
    worst_case: bool = False,
    jobs: SupportsIndex | None = None,
    progress: bool = False,
) -> Evaluation:
    """Compute B for a rule, a net or a file, or for the lattice of `m`, `modulus` and `vector`.

    Parameters
    ----------
    source : rule, net, path or name of a shipped table, optional
    alpha, weights, order_weights, spod_weights, projection_weights
        The criterion, by default the rule's own, else α = 2 and γ_j = j^-2.
    dimension, m, antithetic, entry
        The first coordinates and columns, antithetics on or off, and the rule within a table.
    base, modulus, vector
        With `m`, a polynomial lattice in place of `source`.
    evaluator, max_weight
        "dual-net" sums the terms of B up to this Dick weight, which gives a lower estimate.
    worst_case : bool
        Also compute the exact worst-case error, at a cost of O(N² s).
    jobs, progress
        As for `search`.

    Returns
    -------
    Evaluation
        `bound`, `figure`, its certain `digits`, and the yardsticks where they apply.

    Examples
    --------
    >>> round(evaluate(m=3, modulus=11, vector=[1, 3, 5], weights=[1, 0.25, 0.1]).bound, 4)
    0.0653
    """
    if source is None:
        source = _given_lattice(2 if base is None else base, m, modulus, vector)
    else:
        refuse_unused("beside a rule or a file", base=base, modulus=modulus, vector=vector)
    chosen = open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    check_size_was_chosen(chosen, m)
    weight_options = WeightOptions(
        weights=weights,
        order_weights=order_weights,
        spod_weights=spod_weights,
        projection_weights=projection_weights,
    )
    order, gammas = criterion_for(chosen, alpha, weight_options)
    limit, threads, net = cut_off(evaluator, max_weight), worker_count(jobs), chosen.net
    error = None
    if flag("worst_case", worst_case):
        from hopl_search.criteria.sobolev.worst_case import worst_case_error

        error = worst_case_error(net, order, gammas, threads, progress)
    if limit is None:
        bounds = Bound(order, gammas).of_prefixes(net, jobs=threads, progress=progress)
        figure, digits = bounds.values[-1], bounds.digits
    else:
        # The terms past the cut-off are unknown, so no digit of B is certain.
        figure, digits = _lower_estimate(net, order, gammas, limit), 0
    evaluation = Evaluation(chosen, order, gammas, figure, digits, limit, worst_case=error)
    return _with_yardsticks(evaluation)


def _lower_estimate(net: DigitalNet, alpha: int, weights: Weights, max_weight: int) -> Decimal:
    summary = summarise_dual(net, alpha, recurrence_of(weights, net.dimension, alpha), max_weight)
    if summary.total.is_zero():
        which = " with a weight γ_u above 0" if summary.count else ""
        warn(
            f"the cut-off `max_weight={max_weight}` holds no dual vector{which}, so the lower "
            "estimate 0 says nothing of B; raise it, or leave it and `evaluator` out for B itself"
        )
    return summary.total


def stored_evaluation(rule: Rule) -> Evaluation:
    """A rule's own B, beside its yardsticks."""
    digits = rule.levels[-1].digits
    return _with_yardsticks(
        Evaluation(source_of(rule), rule.alpha, rule.weights, rule.figure, digits)
    )


def _given_lattice(
    base: SupportsIndex,
    m: SupportsIndex | None,
    modulus: PolynomialLike | None,
    vector: VectorLike | None,
) -> Source:
    if m is None or modulus is None or vector is None:
        raise InputError("name a rule or a file, or give all of `m`, `modulus` and `vector`")
    prime = prime_base(base)
    lattice = Lattice(parse_polynomial("modulus", modulus, prime), parse_vector(vector, prime))
    net = lattice_net(prime, integer("m", m, 1), lattice.modulus, lattice.vector, antithetic=True)
    return Source(net, lattice)


def _with_yardsticks(evaluation: Evaluation) -> Evaluation:
    from hopl_search.criteria.bound.yardsticks import Yardsticks

    net, lattice = evaluation.source.net, evaluation.source.lattice
    if lattice is None or not net.antithetic:
        obstacle = "they hold for polynomial lattices with antithetics"
    elif not is_irreducible(lattice.modulus, net.base):
        obstacle = "they need an irreducible modulus"
    else:
        degree = degree_of(lattice.modulus, net.base)
        try:
            both = Yardsticks(
                net.base, evaluation.alpha, net.m, degree, evaluation.weights, net.dimension
            )
            return dataclasses.replace(
                evaluation, existence=both.existence(), average=both.average()
            )
        except InputError as error:
            obstacle = str(error)
    return dataclasses.replace(evaluation, no_yardsticks=obstacle)


def dual(
    source: SourceLike,
    *,
    max_weight: SupportsIndex | None = None,
    alpha: SupportsIndex | None = None,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> Iterator[DualVector]:
    """The non-zero vectors of the dual net in order of μ_α, lazily, as (k, weight).

    With antithetics these are the ones with δ(k) = 0.

    Parameters
    ----------
    source, alpha, dimension, m, antithetic, entry
        As for `evaluate`.
    max_weight : int, optional
        The largest μ_α to list. The default gives about 1000 vectors.

    Returns
    -------
    iterator of (k, weight)

    Examples
    --------
    >>> next(dual(DigitalNet(2, [[[1]]])))
    DualVector(k=(2,), weight=2)
    """
    chosen = open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    order = _alpha_for(chosen, alpha)
    return dual_vectors(chosen.net, order, dual_cut_off(chosen, order, max_weight))


def dual_cut_off(source: Source, alpha: int, max_weight: SupportsIndex | None) -> int:
    net = source.net
    if max_weight is None:
        return default_cut_off(net.base, alpha, net.dimension, net.m + net.antithetic)
    return integer("max_weight", max_weight, 1, limits.MAX_DICK_WEIGHT)
