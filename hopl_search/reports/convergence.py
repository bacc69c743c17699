"""Integration errors against the number of points, for our rules and for others."""

from __future__ import annotations

import dataclasses
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, SupportsIndex, cast

from hopl_search.basics.checks import dimension_count, flag, prime_base, refuse_unused
from hopl_search.basics.errors import HoplWarning, InputError, quoted
from hopl_search.criteria.profile.profile import Profile
from hopl_search.files.text import FilePath
from hopl_search.integration.drivers.calls.attempts import Integrand
from hopl_search.integration.drivers.calls.pointwise import taking_rows
from hopl_search.machine.progress import progress_bar
from hopl_search.machine.workers import worker_count
from hopl_search.nets.degrees import DegreeLike
from hopl_search.nets.lattice import resolve_m
from hopl_search.nets.polynomials import PolynomialLike, degree_of
from hopl_search.nets.sobol import sobol
from hopl_search.reports.comparison import compare
from hopl_search.reports.curves import Convergence, Curve, convergence_panel, convergence_sheet
from hopl_search.reports.family_rows import notes_on_bounds
from hopl_search.reports.grouping import (
    Group,
    Member,
    change_of_method,
    grouped,
    members_of,
    without_sizes,
)
from hopl_search.reports.integrands import KnownIntegrand
from hopl_search.reports.naming import checked_labels, names_by_source
from hopl_search.reports.outputs import OutputLike, SlopesLike, checked_outputs
from hopl_search.reports.rates import check_fit_range, fitted_rate
from hopl_search.reports.size_ranges import RangeLike, SizeRange, size_range
from hopl_search.reports.true_errors import Stage, error_curve, measure_and_seeds
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Plan
from hopl_search.searches.constructions import SEARCH_KEYS
from hopl_search.searches.planning import check_weights, plan_search
from hopl_search.searches.search import run_plan
from hopl_search.storage.sources import SourceLike, open_sources, source_of
from hopl_search.typesetting.notation import BOUND_SYMBOL, EXISTENCE_BOUND
from hopl_search.typesetting.phrases import phrase, words
from hopl_search.weights.parsing import (
    WEIGHT_KEYS,
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightsLike,
)

# Released pickles look for the two classes in this module.
__all__ = ["SEARCH_OPTIONS", "Convergence", "Curve", "convergence"]

# The keywords of `search` that are passed on under their own names.
SEARCH_OPTIONS = tuple(
    key for key in SEARCH_KEYS if key not in ("dimension", "m", "points", "extend", "seed")
)
_DEFAULT_POINTS = 2**16
_EVALUATIONS_WORTH_A_NOTICE = 100_000


def convergence(
    integrand: Integrand,
    *,
    dimension: SupportsIndex | None = None,
    exact: float | None = None,
    points: SupportsIndex | str | None = None,
    min_points: SupportsIndex | str | None = None,
    base: SupportsIndex | None = None,
    antithetic: bool | None = None,
    alpha: SupportsIndex | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    beta: SeriesLike | None = None,
    profile: Profile | FilePath | None = None,
    criterion: str | None = None,
    interlacing: SupportsIndex | None = None,
    walsh_constant: float | None = None,
    method: str | None = None,
    precision: SupportsIndex | None = None,
    degree: DegreeLike | None = None,
    modulus: PolynomialLike | None = None,
    moduli: SupportsIndex | None = None,
    min_m: SupportsIndex | None = None,
    effort: SupportsIndex | None = None,
    samples: SupportsIndex | None = None,
    search_seed: SupportsIndex | None = None,
    allow_repeats: bool | None = None,
    lookahead: bool | None = None,
    evaluator: str | None = None,
    max_weight: SupportsIndex | None = None,
    rules: SourceLike | Iterable[SourceLike] = (),
    labels: Sequence[str | None] | None = None,
    own_label: str = "hopl_search",
    scrambled_sobol: bool = False,
    replications: SupportsIndex | None = None,
    seed: SupportsIndex | None = None,
    fit_range: RangeLike | None = None,
    bounds: bool = False,
    output: OutputLike | None = None,
    slopes: SlopesLike | None = None,
    jobs: SupportsIndex | None = None,
    progress: bool = False,
    vectorized: bool = True,
) -> Convergence:
    """Measure how the error on an integrand falls with N, for searched rules and for Sobol' points.

    A rule is searched for each N = 4, 8, ..., `points`. The integrand is evaluated at about
    4 × `points` points for each shift: 4.2 million with the defaults and no exact integral. Past
    100,000, a line on standard error says so first.

    Parameters
    ----------
    integrand : callable
        Maps points of shape (n, s) to real values of shape (n,). One from `integrand` knows its
        `dimension`, its `exact` integral and its weights.
    dimension : int, optional
        The number of coordinates, s. Required for a function of your own.
    exact : float, optional
        The integral. With it, errors are absolute, or root-mean-square if `replications` is given.
        Without it they are standard deviations over digital shifts.
    points : int or str, default 2**16
        The largest N, a power of the base. The default is the largest up to 2^16.
    min_points : int or str, default base**2
        The smallest N.
    base, antithetic, alpha : optional
        As for `search`. Sobol' points stay in base 2.
    weights, order_weights, spod_weights, projection_weights : optional
        As for `search`; by default those of a built-in integrand, else γ_j = j^-2.
    beta, profile, criterion, interlacing, walsh_constant : optional
        As for `search`: what the rules are searched for.
    method, precision, effort : optional
        As for `search`: "row-by-row" builds nets, and 52 digits make a high `alpha` cheap.
    degree, modulus, moduli, samples, allow_repeats, lookahead, evaluator, max_weight : optional
        As for `search`. A formula such as "alpha*m" gives each size its own degree.
    min_m : int, optional
        Search one embedded rule, and measure its levels from this one up.
    search_seed : int, default 0
        The `seed` of the searches.
    rules : Rule, DigitalNet, str, path or a list of these, optional
        Further rules, nets, tables or files to measure. Each family in a table is a curve, as
        for `compare`.
    labels : list of str, optional
        One for each of `rules`, or None. Those with the same label make one curve, on which each
        net counts at its own size alone.
    own_label : str, default "hopl_search"
        The label of the searched rules.
    scrambled_sobol : bool, default False
        Add a last curve: Sobol' points with a new linear scramble for each shift, as SciPy draws
        them. All curves are then measured over shifts, even if the integral is known.
    replications : int, optional
        The number of random digital shifts; by default 16, or none if the integral is known.
    seed : int, default 0
        Decides the shifts.
    fit_range : pair of int or str, optional
        The least and the largest N to which rates are fitted, such as "2^8:2^16"; by default all.
    bounds : bool, default False
        Also give B of the searched rules, and the existence bound.
    output : path or list of paths, optional
        Files to write: tables as .csv or .tex, and plots as .pdf, .png or .svg.
    slopes : float or list of float, optional
        Reference slopes for the plots, such as -2 for N^-2.
    jobs : int, optional
        The threads of the searches, by default one a core.
    progress : bool, default False
        Show a progress bar on a terminal.
    vectorized : bool, default True
        If False, the integrand takes one point of shape (s,) and returns a real number.

    Returns
    -------
    Convergence
        `curves`, each with its `label`, `points`, `errors` and `rate`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> study = hs.convergence(hs.integrand("f1", dimension=3), points=64)
    >>> sobol, _, searched = study.curves
    >>> searched.errors[-1] < sobol.errors[-1] / 100
    True
    """
    options = {key: value for key, value in locals().items() if key in SEARCH_OPTIONS}
    if not callable(integrand):
        raise InputError(f"the integrand must be a function, not {quoted(integrand)}")
    title = getattr(integrand, "label", None) or getattr(integrand, "__name__", "the integrand")
    if isinstance(integrand, KnownIntegrand):
        refuse_unused("on a built-in integrand, whose integral is known", exact=exact)
        if not flag("vectorized", vectorized):
            raise InputError("a built-in integrand takes many points; leave out `vectorized=False`")
        dimension = integrand.dimension if dimension is None else dimension
        exact = integrand.integral
        if all(options[key] is None for key in (*WEIGHT_KEYS, "beta", "profile")):
            options["weights"] = integrand.weights
    else:
        integrand = taking_rows(integrand, vectorized)
    if dimension is None:
        raise InputError("give the dimension of the integrand, with `dimension`")
    if exact is not None and not (isinstance(exact, numbers.Real) and math.isfinite(exact)):
        raise InputError(f"the exact integral must be a finite number, not {quoted(exact)}")
    count, threads = dimension_count(dimension), worker_count(jobs)
    is_scrambled = flag("scrambled_sobol", scrambled_sobol)
    measure, seeds = measure_and_seeds(exact, replications, seed, random=is_scrambled)
    searches = _searches({**options, "seed": search_seed}, count, min_points, points)
    sizes = [size for _, own in searches for size in own]
    several = isinstance(rules, Iterable) and not isinstance(rules, str | bytes)
    sources = list(cast(Iterable[SourceLike], rules if several else [rules]))
    outputs, fitted = checked_outputs(output, slopes, sources), size_range("fit_range", fit_range)
    shown = SizeRange(4 if min_points is None else sizes[0], sizes[-1])
    groups = _groups(sources, checked_labels(labels, len(sources), "further rules"))
    given = _staged(groups, count, shown)
    checked_labels([own_label], 1, "rules")
    flag("bounds", bounds)
    powers = [2**k for k in range(sizes[-1].bit_length()) if shown.holds(2**k)]
    check_fit_range(fitted, [sizes, powers])
    top, searched = sizes[-1].bit_length() - 1, []

    def searched_stages() -> Iterator[Stage]:
        for plan, own in searches:
            with warnings.catch_warnings():
                # A few points cannot keep all coordinates apart, and nobody will use those rules.
                if own[-1] < sizes[-1]:
                    warnings.simplefilter("ignore", HoplWarning)
                searched.append(run_plan(plan, threads, None))
            yield Stage(searched[-1].net, own)

    contenders: list[tuple[str, Iterable[Stage]]] = [
        ("Sobol'", [Stage(sobol(count, top), powers)]),
        ("Sobol' with antithetics", [Stage(sobol(count, top - 1, antithetic=True), powers)]),
        (own_label, searched_stages()),
    ]
    own_place = len(contenders) - 1
    names = names_by_source([group for group, _ in given])
    for (label, legend), (_, own_stages) in zip(names, given, strict=True):
        contenders.append((phrase(label, legend), own_stages))
    if is_scrambled:
        contenders.append(("scrambled Sobol'", [Stage(sobol(count, top), powers, True)]))
    if not isinstance(integrand, KnownIntegrand):
        # Prefixes of one net share their evaluations, and each of our rules has its own points.
        largest = [own[-1] for _, own in searches] + [s.sizes[-1] for _, own in given for s in own]
        _announce_cost((2 + is_scrambled) * 2**top + sum(largest), len(seeds))
    curves = []
    with progress_bar(progress, len(contenders), "point sets") as advance:
        for name, stages in contenders:
            curves.append(error_curve(name, integrand, stages, exact, seeds, fitted))
            advance(1)
    own_group = Group([Member(source_of(rule), 0, None, own_label) for rule in searched])
    for place, group in enumerate([own_group, *(group for group, _ in given)], start=own_place):
        curves[place] = _described(curves[place], group)
    unproved = [s.rule for g in groups for s in g.sources if s.rule and s.is_beyond_theorem]
    families = tuple(compare(*unproved, dimension=count)) if unproved else ()
    result = Convergence(measure, str(searched[0].weights), curves, families)
    if bounds:
        result = _with_bounds(result, searched, own_label, fitted)
    outputs.write([convergence_panel(result, title)], convergence_sheet(result))
    return result


def _searches(
    options: dict[str, Any],
    dimension: int,
    min_points: SupportsIndex | str | None,
    points: SupportsIndex | str | None,
) -> list[tuple[Plan, list[int]]]:
    """A plan for each size, or one embedded plan for all, with the sizes that it serves."""
    base = prime_base(2 if options["base"] is None else options["base"])
    top = (
        degree_of(_DEFAULT_POINTS, base)
        if points is None
        else resolve_m(base, True, None, points) + 1
    )
    if options["min_m"] is not None:
        refuse_unused("beside `min_m`, which sets the smallest size", min_points=min_points)
    lowest = 2 if min_points is None else resolve_m(base, True, None, min_points) + 1
    if lowest > max(top, 2):
        raise InputError(f"`min_points` is above the largest size, {base**top}; lower it")
    if options["profile"] is None:
        options["dimension"] = dimension
    powers = range(lowest, max(top, 2) + 1) if options["min_m"] is None else [top]
    plans = [plan_search({**options, "points": base**k}, advise=False) for k in powers]
    check_weights(plans[-1])
    if plans[0].dimension != dimension:
        raise InputError(
            f"the profile has {plans[0].dimension} inputs and the integrand {dimension}; "
            "give the `profile` of this integrand"
        )
    return [(plan, [base ** (m + plan.antithetic) for m in plan.levels]) for plan in plans]


def _groups(tables: list[SourceLike], labels: list[str | None]) -> list[Group]:
    """Return the families within each source, or within all sources of one label."""
    together: dict[object, list[Member]] = {}
    for place, (table, label) in enumerate(zip(tables, labels, strict=True), start=1):
        members = members_of(table, open_sources(table), place, label)
        together.setdefault(label or place, []).extend(members)
    return [group for members in together.values() for group in grouped(members)]


def _staged(
    groups: list[Group], dimension: int, shown: SizeRange
) -> list[tuple[Group, list[Stage]]]:
    """Return the groups that have sizes to show, with their stages."""
    staged = [(group, _stages(group, dimension, shown)) for group in groups]
    if unseen := without_sizes(staged):
        raise InputError(
            f"{unseen.name} has no rule of {shown.least} up to {shown.most} points; raise `points`"
        )
    return [(group, stages) for group, stages in staged if stages]


def _stages(group: Group, dimension: int, shown: SizeRange) -> list[Stage]:
    """A searched rule counts at the sizes it was searched for, and a net by itself at all."""
    stages = []
    for member in group.members:
        net, sizes = member.source.net, member.sizes
        if net.dimension < dimension:
            raise InputError(
                f"{group.name} has {net.dimension} dimensions and the integrand {dimension}; "
                "lower `dimension`"
            )
        if member.source.rule is None and len(group.members) == 1:
            sizes = [net.base**k for k in range(net.m + net.antithetic + 1) if net.base**k >= 4]
        if kept := list(filter(shown.holds, sizes)):
            stages.append(Stage(net.select(dimension=dimension), kept))
    return stages


def _described(curve: Curve, group: Group) -> Curve:
    measured = [rule for rule in group.rules if rule.size in curve.points]
    change = change_of_method(measured)
    return dataclasses.replace(curve, degree=group.degree, change_of_method=change)


def _with_bounds(
    result: Convergence, rules: list[Rule], label: str, fitted: SizeRange
) -> Convergence:
    (family,) = compare([*rules], labels=[label])
    rate = fitted_rate(zip(family.points, family.values, strict=True), fitted)
    bounds = [Curve(words(BOUND_SYMBOL, "of", label), family.points, family.values, rate)]
    found = [(each.source.net.size, each.existence) for each in family.evaluations]
    if known := {size: bound.value for size, bound in found if bound}:
        bounds.insert(0, Curve(EXISTENCE_BOUND, list(known), list(known.values()), None))
    notes = ["the bounds are on the error for an integrand of norm 1", *notes_on_bounds(family)]
    return dataclasses.replace(result, bounds=tuple(bounds), notes=tuple(notes))


def _announce_cost(points_per_shift: int, shifts: int) -> None:
    """A notice and no warning, since the call is sound."""
    total = points_per_shift * shifts
    if total > _EVALUATIONS_WORTH_A_NOTICE:
        shifted = f" ({points_per_shift:,} under each of {shifts} shifts)" if shifts > 1 else ""
        print(
            f"convergence: the integrand will be evaluated at {total:,} points{shifted}",
            file=sys.stderr,
            flush=True,
        )
