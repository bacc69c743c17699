"""Judging a rule or any digital net: B, its yardsticks, figures of merit and the true error."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, SupportsIndex

from hopl_search.basics import limits
from hopl_search.basics.checks import cut_off, flag, integer, prime_base, refuse_unused
from hopl_search.basics.errors import InputError, warn
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.bound.yardstick_value import Yardstick
from hopl_search.criteria.dual_net.terms import summarise_dual
from hopl_search.criteria.figures.definitions import Value
from hopl_search.criteria.sobolev import WorstCase
from hopl_search.machine.workers import worker_count
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.fields import is_irreducible
from hopl_search.nets.lattice import Lattice, check_precision, lattice_net, lattice_of, paper_degree
from hopl_search.nets.polynomials import (
    PolynomialLike,
    VectorLike,
    degree_of,
    parse_polynomial,
    parse_vector,
)
from hopl_search.reports.figures import (
    BOUND,
    Measured,
    criterion_of_figures,
    figure_names,
    lists_components,
    measure,
    merits_for,
    own_merit,
)
from hopl_search.reports.guarantees import Guarantee, guarantee_for
from hopl_search.rules.rule import Rule
from hopl_search.storage.sources import (
    Source,
    SourceLike,
    check_size_was_chosen,
    open_source,
    source_of,
)
from hopl_search.weights.kinds import Weights
from hopl_search.weights.parsing import (
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightOptions,
    WeightsLike,
)
from hopl_search.weights.sets import log_set_weights

_BEYOND_THEOREM = (
    "Goda's theorem does not cover this kind of rule; the yardsticks are those of its "
    "lattices with as many points"
)
NOT_COMPUTED = Decimal("NaN")
# A t-value takes no longer for more points, and must not wait for a B that nobody asked for.
_POINTS_FOR_UNASKED_B = 2**26


@dataclasses.dataclass(frozen=True)
class Evaluation:
    """What `evaluate` returns: B, the values to hold it against, and the `figures` of merit.

    Attributes
    ----------
    source : Source
        What was evaluated: its `net`, and its `lattice` and `rule` where it has them.
    alpha, weights : int and Weights
        The smoothness and the weights for which B holds.
    figure : Decimal
        B, even where a double cannot hold it. With `max_weight` it is a lower estimate. It is NaN
        if `figures` left B out and the net has over 2^26 points.
    digits : int
        How many digits of B are certain, up to 10. It is 0 for a lower estimate.
    max_weight : int or None
        The Dick weight at which the sum over the dual net was cut, if it was.
    existence, average : Yardstick or None
        The results of `existence_bound` and `average_bound` for this size, where they apply.
    no_yardsticks : str or None
        Why they do not apply.
    worst_case : WorstCase or None
        If asked for, the exact worst-case error as `figure`, with its certain `digits`.
    yardsticks_note : str or None
        Set where the paper's theorem does not cover the rule. The yardsticks are then those of
        the paper's lattices with as many points.
    measured : tuple
        For each figure of merit other than B, its `name`, its `figure` as a Decimal, its certain
        `digits`, and its `worst` projections.
    names : tuple of str
        The keys of `figures`.
    guarantee : Guarantee or None
        Where a proof covers the rule's search: which `proof`, and the `bound` that it promised
        for the `figure` that was searched for, with its `value` and `lambda_`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> found = hs.evaluate(hs.precomputed(dimension=3, m=6))
    >>> found.bound < found.average_bound < found.existence_bound
    True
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
    yardsticks_note: str | None = None
    measured: tuple[Measured, ...] = dataclasses.field(default=(), repr=False)
    names: tuple[str, ...] = ()
    guarantee: Guarantee | None = None

    @property
    def figures(self) -> dict[str, float]:
        """The figures of merit that were asked for, else the one that the rule was searched for."""
        return {name: float(figure_named(self, name)) for name in self.names}

    @property
    def worst_projections(self) -> dict[str, dict[tuple[int, ...], float]]:
        """For each figure over projections, the ten largest terms that are not 0, largest first."""
        return {each.name: dict(each.worst) for each in self.measured if each.worst}

    @property
    def bound(self) -> float:
        """B as a float, which is infinite where it overflows a double."""
        return float(self.figure)

    @property
    def existence_bound(self) -> float | None:
        """`existence` as a float."""
        return None if self.existence is None else self.existence.value

    @property
    def average_bound(self) -> float | None:
        """`average` as a float."""
        return None if self.average is None else self.average.value

    @property
    def meets_existence_bound(self) -> bool | None:
        """Whether B is at most `existence_bound`, so that the net has the theorem's guarantee.

        That is checked, where `guarantee` is proved. It is None if either value is missing.
        """
        if self.existence is None or self.max_weight is not None or self.figure.is_nan():
            return None
        return self.figure <= self.existence.figure

    @property
    def worst_case_error(self) -> float | None:
        """The exact worst-case error as a float, if it was asked for."""
        return None if self.worst_case is None else float(self.worst_case.figure)


def figure_named(evaluation: Evaluation, name: str) -> Decimal:
    """One of its `names`."""
    others = (each.figure for each in evaluation.measured if each.name == name)
    return next(others, evaluation.figure)


def own_rule(source: Source, alpha: int, weights: Weights) -> Rule | None:
    """The rule whose stored B is that of this source for this α and these weights, if any."""
    rule, net = source.rule, source.net
    if rule is None or (alpha, net.antithetic) != (rule.alpha, rule.antithetic):
        return None
    if net.m < rule.min_m or not weights.agrees_with(rule.weights, net.dimension, alpha):
        return None
    return rule.select(dimension=net.dimension, m=net.m)


def evaluate(
    source: SourceLike | None = None,
    *,
    figures: str | Iterable[str] | None = None,
    interlacing: SupportsIndex | None = None,
    walsh_constant: float | None = None,
    alpha: SupportsIndex | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    beta: SeriesLike | None = None,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
    base: SupportsIndex | None = None,
    modulus: PolynomialLike | None = None,
    vector: VectorLike | None = None,
    precision: SupportsIndex | None = None,
    evaluator: str | None = None,
    max_weight: SupportsIndex | None = None,
    worst_case: bool = False,
    jobs: SupportsIndex | None = None,
    progress: bool = False,
) -> Evaluation:
    """Compute B, the bound on the worst-case error, and figures of merit for any digital net.

    For a function of smoothness α, the error of the rule is at most B times the function's norm
    in the weighted Sobolev space. So B compares point sets, whoever made them.

    Parameters
    ----------
    source : Rule, DigitalNet, str or path, optional
        A rule, a net, the name of a shipped table, or any file that `load_net` reads.
    figures : str or list of str, optional
        Figures of merit; by default the one that the rule was searched for. "P2", "P4", ..., "R",
        "WAFOM", "WAFOM-digitwise" and "L2-weighted" use the weights. So do "IA2", "IA3", ..., "IB",
        "IC2", ... and "DKLNS", which need `interlacing`.
        "t", "gap", "star" and "L2" are the whole net's t-value,
        resolution gap, bound on the star discrepancy, and L2 discrepancy. "t-sum" and "t-max" are
        Σ γ_u t_u and max γ_u t_u over the projections u, and "t-max:3" keeps those of up to 3
        coordinates; the other figures take these endings too.
    interlacing : int, optional
        The number of components whose digits each coordinate interlaces; by default what the
        rule or the file says.
    walsh_constant : float, optional
        For "DKLNS", in place of the constant C of Dick, Kuo, Le Gia, Nuyens and Schwab.
    alpha : int, optional
        The smoothness α; by default the rule's own, else 2, or for DKLNS the interlacing factor.
    weights, order_weights, spod_weights, projection_weights, beta : optional
        As for `search`; by default the rule's own, else γ_j = j^-2.
    dimension : int, optional
        Use the first coordinates only.
    m : int, optional
        Use the first columns only. In a table this picks the rule.
    antithetic : bool, optional
        Add the antithetic points, or take them away.
    entry : str, optional
        The name of a rule in a table.
    base : int, default 2
        The base of `modulus` and `vector`.
    modulus : int or str, optional
        With `vector` and `m`, a polynomial lattice in place of `source`; it is antithetic unless
        `antithetic=False` or `figures` lacks B. With `interlacing` the vector lists components.
        A polynomial p is the integer p(b), or text such as "x^3 + x + 1".
    vector : sequence of int or str, optional
        The lattice's polynomials, one for each coordinate: a list, "1,3,5" or "@file".
    precision : int, optional
        The digits of that lattice's coordinates; by default the degree of the modulus.
    evaluator : {"point-sum", "dual-net"}, default "point-sum"
        "dual-net" sums only the terms of B up to `max_weight`, which gives a lower estimate.
    max_weight : int, optional
        The largest Dick weight μ_α that the dual-net evaluator counts.
    worst_case : bool, default False
        Also compute the exact worst-case error, at a cost of O(N² s).
    jobs : int, optional
        The number of threads, by default one a core.
    progress : bool, default False
        Show a progress bar on a terminal.

    Returns
    -------
    Evaluation
        B as `bound`, its certain `digits`, the yardsticks where they apply, and `figures`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> round(hs.evaluate(m=3, modulus=11, vector=[1, 3, 5], weights=[1, 0.25, 0.1]).bound, 4)
    0.0653
    >>> found = hs.evaluate(hs.sobol(4, 8), figures=["t", "t-max:2"], weights=1)
    >>> found.figures
    {'t': 3.0, 't-max:2': 2.0}
    """
    names = None if figures is None else figure_names(figures)
    if source is None:
        source = _given_lattice(2 if base is None else base, m, modulus, vector, precision)
        # As in a search, antithetics come unasked with B alone.
        antithetic = not names or BOUND in names if antithetic is None else antithetic
    else:
        refuse_unused(
            "beside a rule or a file",
            base=base,
            modulus=modulus,
            vector=vector,
            precision=precision,
        )
    chosen = open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    if lists_components(chosen, interlacing):
        whole = open_source(source, m=m, antithetic=antithetic)
        chosen = _interlaced(whole, interlacing).select(dimension=dimension)
    check_size_was_chosen(chosen, m)
    weight_options = WeightOptions(
        weights=weights,
        order_weights=order_weights,
        spod_weights=spod_weights,
        projection_weights=projection_weights,
    )
    names = _own_figure(chosen) if names is None else names
    given = {**weight_options, "beta": beta}
    order, gammas = criterion_of_figures(names, chosen, alpha, interlacing, given)
    limit, threads, net = cut_off(evaluator, max_weight), worker_count(jobs), chosen.net
    merits = merits_for(names, chosen, order, gammas, interlacing, walsh_constant)
    error = None
    if flag("worst_case", worst_case):
        from hopl_search.criteria.sobolev.worst_case import worst_case_error

        error = worst_case_error(net, order, gammas, jobs=threads, progress=progress)
    if limit is None and figures and BOUND not in names and net.size > _POINTS_FOR_UNASKED_B:
        figure, digits = NOT_COMPUTED, 0
    elif limit is None:
        bounds = Bound(order, gammas).of_prefixes(net, jobs=threads, progress=progress)
        figure, digits = bounds.values[-1], bounds.digits
    else:
        # The terms past the cut-off are unknown, so no digit of B is certain.
        figure, digits = _lower_estimate(net, order, gammas, limit), 0
    evaluation = Evaluation(
        source=chosen,
        alpha=order,
        weights=gammas,
        figure=figure,
        digits=digits,
        max_weight=limit,
        worst_case=error,
        measured=measure(merits, net, threads, progress),
        names=tuple(names),
    )
    return with_yardsticks(evaluation)


def _interlaced(source: Source, interlacing: SupportsIndex | None) -> Source:
    factor, net = integer("interlacing", interlacing, 1, limits.MAX_ALPHA), source.net
    assert source.lattice is not None
    modulus, vector, digits = source.lattice[:3]
    options: dict[str, Any] = {"antithetic": net.antithetic, "interlacing": factor}
    return Source(
        lattice_net(net.base, net.m, modulus, vector, precision=digits, **options),
        lattice_of(modulus, vector, digits, factor),
        interlacing=factor,
    )


def _own_figure(source: Source) -> list[str]:
    own = own_merit(source)
    return [str(own.name)] if own else []


def _lower_estimate(net: DigitalNet, alpha: int, weights: Weights, max_weight: int) -> Decimal:
    summary = summarise_dual(net, alpha, log_set_weights(weights, net.dimension, alpha), max_weight)
    if summary.total.is_zero():
        which = " with a weight γ_u above 0" if summary.count else ""
        warn(
            f"the cut-off `max_weight={max_weight}` holds no dual vector{which}, so the lower "
            "estimate 0 says nothing of B; raise it, or leave it and `evaluator` out for B itself"
        )
    return summary.total


def stored_evaluation(
    rule: Rule, jobs: int | None = None, known: Value | None = None
) -> Evaluation:
    """A rule's own B beside its yardsticks, and the figure searched for, which may be `known`."""
    digits = rule.levels[-1].digits
    found = Evaluation(source_of(rule), rule.alpha, rule.weights, rule.figure, digits)
    return with_yardsticks(with_own_figure(found, jobs, known))


def with_own_figure(
    evaluation: Evaluation, jobs: int | None = None, known: Value | None = None
) -> Evaluation:
    """With the figure that the rule was searched for, if the weights are those of that search."""
    source, own = evaluation.source, own_merit(evaluation.source)
    if own is None or own.weights != evaluation.weights:
        return evaluation
    name = str(own.name)
    if known is None:
        measured = measure({name: own}, source.net, worker_count(jobs))
    else:
        measured = (Measured(name, own, *known),)
    return dataclasses.replace(evaluation, measured=measured, names=(name,))


def _given_lattice(
    base: SupportsIndex,
    m: SupportsIndex | None,
    modulus: PolynomialLike | None,
    vector: VectorLike | None,
    precision: SupportsIndex | None,
) -> Source:
    if m is None or modulus is None or vector is None:
        raise InputError("name a rule or a file, or give all of `m`, `modulus` and `vector`")
    prime, m = prime_base(base), integer("m", m, 1)
    modulus, vector = parse_polynomial("modulus", modulus, prime), parse_vector(vector, prime)
    digits = None if precision is None else check_precision(precision, m, degree_of(modulus, prime))
    net = lattice_net(prime, m, modulus, vector, antithetic=True, precision=digits)
    return Source(net, Lattice(modulus, vector, digits))


def with_yardsticks(evaluation: Evaluation, *, for_any_net: bool = False) -> Evaluation:
    """The evaluation with its yardsticks, or with the reason why it has none.

    `for_any_net` lends every net those of the paper's lattices with as many points.
    """
    from hopl_search.criteria.bound.yardsticks import Yardsticks

    source, net = evaluation.source, evaluation.source.net
    borrowed = source.is_beyond_theorem or (for_any_net and _outside_theorem(source) is not None)
    try:
        m, degree = _lattices_to_compare(source, evaluation.alpha, borrowed)
        both = Yardsticks(
            base=net.base,
            alpha=evaluation.alpha,
            m=m,
            degree=degree,
            weights=evaluation.weights,
            dimension=net.dimension,
        )
        existence, average = both.existence(), both.average()
        rule = own_rule(source, evaluation.alpha, evaluation.weights)
        guarantee = guarantee_for(rule, evaluation.measured) if rule else None
    except InputError as obstacle:
        return dataclasses.replace(evaluation, no_yardsticks=str(obstacle))
    note = _BEYOND_THEOREM if borrowed else None
    return dataclasses.replace(
        evaluation, existence=existence, average=average, yardsticks_note=note, guarantee=guarantee
    )


def _outside_theorem(source: Source) -> str | None:
    """Why the yardsticks do not hold for a source, if its digits are no obstacle."""
    if source.lattice is None or not source.net.antithetic:
        return "they hold for polynomial lattices with antithetics"
    if not is_irreducible(source.lattice.modulus, source.net.base):
        return "they need an irreducible modulus"
    return None


def _lattices_to_compare(source: Source, alpha: int, borrowed: bool) -> tuple[int, int]:
    """m and the degree of the paper's lattices whose yardsticks stand beside this source."""
    net, lattice = source.net, source.lattice
    if borrowed:
        m = net.m + net.antithetic - 1
        if m < 1:
            raise InputError(f"the paper's lattices have at least {net.base}^2 points")
        return m, paper_degree(net.base, alpha, m)
    if (obstacle := _outside_theorem(source)) or lattice is None:
        raise InputError(obstacle)
    return net.m, degree_of(lattice.modulus, net.base)
