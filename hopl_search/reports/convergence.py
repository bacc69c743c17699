"""Integration errors against the number of points, for our rules and for others."""

from __future__ import annotations

import dataclasses
import math
import numbers
import statistics
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, SupportsIndex, cast

from hopl_search.basics import limits
from hopl_search.basics.checks import dimension_count, flag, integer, prime_base, refuse_unused
from hopl_search.basics.errors import HoplWarning, InputError, quoted
from hopl_search.criteria.profile.profile import Profile
from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import shift_seeds
from hopl_search.integration.calls.attempts import Integrand
from hopl_search.integration.calls.caller import Caller
from hopl_search.integration.calls.means import shifted_means
from hopl_search.machine.progress import progress_bar
from hopl_search.machine.workers import worker_count
from hopl_search.nets.degrees import DegreeLike
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.lattice import resolve_m
from hopl_search.nets.polynomials import PolynomialLike, degree_of
from hopl_search.nets.sobol import sobol
from hopl_search.reports.comparison import compare
from hopl_search.reports.families import Family, family_notes
from hopl_search.reports.integrands import KnownIntegrand
from hopl_search.reports.outputs import OutputLike, SlopesLike, checked_outputs
from hopl_search.reports.panels import (
    Line,
    Panel,
    RangeLike,
    Sheet,
    SizeRange,
    checked_labels,
    sentence,
    size_range,
)
from hopl_search.reports.rates import check_fit_range, fitted_rate
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Plan
from hopl_search.searches.constructions import SEARCH_KEYS
from hopl_search.searches.planning import plan_search
from hopl_search.searches.search import run_plan
from hopl_search.storage.sources import Source, SourceLike, open_sources
from hopl_search.weights.parsing import (
    WEIGHT_KEYS,
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightsLike,
)

# The keywords of `search` that are passed on under their own names.
SEARCH_OPTIONS = tuple(
    key for key in SEARCH_KEYS if key not in ("dimension", "m", "points", "extend", "seed")
)
_DEFAULT_POINTS = 2**16
_DEFAULT_REPLICATIONS = 16
# Errors within a few roundings of the integral say nothing of the rate.
_ROUNDING_FLOOR = 1e-15
_EVALUATIONS_WORTH_A_NOTICE = 100_000

# A net, and the sizes of the prefixes at which it is measured.
_Stage = tuple[DigitalNet, list[int]]


@dataclasses.dataclass(frozen=True)
class Curve:
    """The errors of one kind of points, in a `Convergence`.

    Attributes
    ----------
    label : str
        Which points they are.
    points : list of int
        The sizes N, in rising order.
    errors : list of float
        The error at each size.
    rate : float or None
        The least-squares slope of log error on log N; None if under two errors exceed rounding.

    Examples
    --------
    >>> import hopl_search as hs
    >>> study = hs.convergence(hs.integrand("f1", dimension=3), points=64)
    >>> study.curves[0].points
    [4, 8, 16, 32, 64]
    """

    label: str
    points: list[int]
    errors: list[float]
    rate: float | None


@dataclasses.dataclass(frozen=True)
class Convergence:
    """What `convergence` returns.

    Attributes
    ----------
    measure : str
        What the errors are: absolute, root-mean-square or standard deviations.
    weights : str
        The weights for which the rules were searched.
    curves : list of Curve
        For Sobol' points, the same with antithetics, the searched rules, and each of `rules`.
    families : tuple of Family
        B beside its yardsticks, for the given rules that the paper's theorem does not cover.
    bounds : tuple of Curve
        If asked for, the existence bound and B of the searched rules.
    notes : tuple of str
        What a reader must know of those bounds.

    Examples
    --------
    >>> import hopl_search as hs
    >>> study = hs.convergence(hs.integrand("f1", dimension=3), points=64)
    >>> study.measure, [curve.label for curve in study.curves]
    ('absolute error', ["Sobol'", "Sobol' with antithetics", 'hopl_search'])
    """

    measure: str
    weights: str
    curves: list[Curve]
    families: tuple[Family, ...] = ()
    bounds: tuple[Curve, ...] = ()
    notes: tuple[str, ...] = ()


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
    samples: SupportsIndex | None = None,
    search_seed: SupportsIndex | None = None,
    allow_repeats: bool | None = None,
    lookahead: bool | None = None,
    evaluator: str | None = None,
    max_weight: SupportsIndex | None = None,
    rules: SourceLike | Iterable[SourceLike] = (),
    labels: Sequence[str | None] | None = None,
    own_label: str = "hopl_search",
    replications: SupportsIndex | None = None,
    seed: SupportsIndex | None = None,
    fit_range: RangeLike | None = None,
    bounds: bool = False,
    output: OutputLike | None = None,
    slopes: SlopesLike | None = None,
    jobs: SupportsIndex | None = None,
    progress: bool = False,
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
    method, precision : optional
        As for `search`: "row-by-row" builds nets, and 52 digits make a high `alpha` cheap.
    degree, modulus, moduli, samples, allow_repeats, lookahead, evaluator, max_weight : optional
        As for `search`.
    min_m : int, optional
        Search one embedded rule, and measure its levels from this one up.
    search_seed : int, default 0
        The `seed` of the searches.
    rules : Rule, DigitalNet, str, path or a list of these, optional
        Further rules, nets, tables or files to measure.
    labels : list of str, optional
        One for each of `rules`, or None. Those with the same label make one curve, on which each
        net counts at its own size alone.
    own_label : str, default "hopl_search"
        The label of the searched rules.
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
        dimension = integrand.dimension if dimension is None else dimension
        exact = integrand.integral
        if all(options[key] is None for key in (*WEIGHT_KEYS, "beta", "profile")):
            options["weights"] = integrand.weights
    if dimension is None:
        raise InputError("give the dimension of the integrand, with `dimension`")
    if exact is not None and not (isinstance(exact, numbers.Real) and math.isfinite(exact)):
        raise InputError(f"the exact integral must be a finite number, not {quoted(exact)}")
    count, threads = dimension_count(dimension), worker_count(jobs)
    measure, seeds = _measure(exact, replications, seed)
    searches = _searches({**options, "seed": search_seed}, count, min_points, points)
    sizes = [size for _, own in searches for size in own]
    several = isinstance(rules, Iterable) and not isinstance(rules, str | bytes)
    sources = list(cast(Iterable[SourceLike], rules if several else [rules]))
    outputs, fitted = checked_outputs(output, slopes, sources), size_range("fit_range", fit_range)
    shown = SizeRange(4 if min_points is None else sizes[0], sizes[-1])
    opened = _opened(sources, checked_labels(labels, len(sources), "further rules"))
    given = [(name, _stages(name, own, count, shown)) for name, own in opened]
    powers = [2**k for k in range(sizes[-1].bit_length()) if shown.holds(2**k)]
    check_fit_range(fitted, [sizes, powers])
    top, searched = sizes[-1].bit_length() - 1, []

    def searched_stages() -> Iterator[_Stage]:
        for plan, own in searches:
            with warnings.catch_warnings():
                # A few points cannot keep all coordinates apart, and nobody will use those rules.
                if own[-1] < sizes[-1]:
                    warnings.simplefilter("ignore", HoplWarning)
                searched.append(run_plan(plan, threads, None))
            yield searched[-1].net, own

    contenders: list[tuple[str, Iterator[_Stage]]] = [
        ("Sobol'", iter([(sobol(count, top), powers)])),
        ("Sobol' with antithetics", iter([(sobol(count, top - 1, antithetic=True), powers)])),
        (cast(str, checked_labels([own_label], 1, "rules")[0]), searched_stages()),
        *((name, iter(stages)) for name, stages in given),
    ]
    if not isinstance(integrand, KnownIntegrand):
        # Prefixes of one net share their evaluations, and each of our rules has its own points.
        stages = [*searches, *(stage for _, own in given for stage in own)]
        _announce_cost(2 * 2**top + sum(max(own, default=0) for _, own in stages), len(seeds))
    curves = []
    with progress_bar(progress, len(contenders), "point sets") as advance:
        for name, own_stages in contenders:
            curves.append(_curve(name, integrand, own_stages, exact, seeds, fitted))
            advance(1)
    unproved = [s.rule for _, own in opened for s in own if s.rule and s.is_beyond_theorem]
    families = tuple(compare(*unproved, dimension=count)) if unproved else ()
    result = Convergence(measure, str(searched[0].weights), curves, families)
    if flag("bounds", bounds):
        result = _with_bounds(result, searched, own_label, fit_range)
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
    if plans[0].dimension != dimension:
        raise InputError(
            f"the profile has {plans[0].dimension} inputs and the integrand {dimension}; "
            "give the `profile` of this integrand"
        )
    return [(plan, [base ** (m + plan.antithetic) for m in plan.levels]) for plan in plans]


def _opened(sources: list[SourceLike], labels: list[str | None]) -> list[tuple[str, list[Source]]]:
    """Sources with the same label make one curve."""
    curves: dict[object, tuple[str, list[Source]]] = {}
    for place, (source, label) in enumerate(zip(sources, labels, strict=True)):
        curves.setdefault(label or place, (label or str(source), []))[1].extend(
            open_sources(source)
        )
    return list(curves.values())


def _with_bounds(
    result: Convergence, rules: list[Rule], label: str, fit_range: RangeLike | None
) -> Convergence:
    (family,) = compare([*rules], labels=[label])
    pairs = list(zip(family.points, family.values, strict=True))
    rate = fitted_rate(pair for pair in pairs if size_range("fit_range", fit_range).holds(pair[0]))
    bounds = [Curve(f"B of {label}", family.points, family.values, rate)]
    found = [(each.source.net.size, each.existence) for each in family.evaluations]
    if known := {size: bound.value for size, bound in found if bound}:
        bounds.insert(0, Curve("existence_bound", list(known), list(known.values()), None))
    notes = ["the bounds are on the error for an integrand of norm 1", *family_notes(family)]
    return dataclasses.replace(result, bounds=tuple(bounds), notes=tuple(notes))


def convergence_panel(result: Convergence, title: str) -> Panel:
    lines = [Line(each.label, each.points, each.errors, each.rate) for each in result.curves]
    lines += [Line(each.label, each.points, each.errors, each.rate, True) for each in result.bounds]
    return Panel(title, result.measure, lines, [sentence(note) for note in result.notes])


def convergence_sheet(result: Convergence) -> Sheet:
    notes = [""] * len(result.curves) + ["; ".join(result.notes)] * len(result.bounds)
    rows = [
        (curve.label, *pair, curve.rate, note)
        for curve, note in zip([*result.curves, *result.bounds], notes, strict=True)
        for pair in zip(curve.points, curve.errors, strict=True)
    ]
    header = ("point_set", "points", "error", "rate", *["note"] * bool(result.bounds))
    return Sheet(header, [row[: len(header)] for row in rows])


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


def _measure(
    exact: float | None, replications: SupportsIndex | None, seed: SupportsIndex | None
) -> tuple[str, Sequence[int | None]]:
    if exact is not None and replications is None:
        refuse_unused("without `replications`, since nothing is random", seed=seed)
        return "absolute error", [None]
    count = (
        _DEFAULT_REPLICATIONS
        if replications is None
        else integer("replications", replications, 2, 10**4)
    )
    seeds = shift_seeds(0 if seed is None else integer("seed", seed, 0, limits.MAX_SEED), count)
    kind = "standard deviation" if exact is None else "root-mean-square error"
    return f"{kind} over {count} digital shifts", seeds


def _stages(
    label: str, sources: Sequence[Source], dimension: int, shown: SizeRange
) -> list[_Stage]:
    """A searched rule counts at the sizes it was searched for, and a net by itself at all."""
    stages = []
    for source in sources:
        net = source.net
        if net.dimension < dimension:
            raise InputError(
                f"{label} has {net.dimension} dimensions and the integrand {dimension}; "
                "lower `dimension`"
            )
        least = source.rule.min_size if source.rule else net.size if len(sources) > 1 else 4
        powers = (net.base**k for k in range(net.m + net.antithetic + 1))
        stages.append(
            (net.select(dimension=dimension), [n for n in powers if n >= least and shown.holds(n)])
        )
    if not any(sizes for _, sizes in stages):
        raise InputError(
            f"{label} has no rule of {shown.least} up to {shown.most} points; raise `points`"
        )
    return stages


def _root_mean_square(estimates: Sequence[float], exact: float | None) -> float:
    if exact is None:
        return statistics.stdev(estimates)  # Exact, so squares of 1e200 do not overflow.
    return math.hypot(*((each - exact) / math.sqrt(len(estimates)) for each in estimates))


def _curve(
    label: str,
    integrand: Integrand,
    stages: Iterator[_Stage],
    exact: float | None,
    seeds: Sequence[int | None],
    fitted: SizeRange,
) -> Curve:
    measured, floor = [], 0.0
    hint = "; unshifted points include 0 and 1" * (None in seeds)
    for net, sizes in stages:
        caller = Caller(integrand, own_errors=True, hint_if_not_finite=hint)
        for size, estimates in zip(sizes, shifted_means(caller, net, seeds, sizes), strict=True):
            measured.append((size, _root_mean_square(estimates, exact)))
            floor = max(_ROUNDING_FLOOR, caller.precision) * abs(estimates[0])
    measured.sort()
    rate = fitted_rate((pair for pair in measured if fitted.holds(pair[0])), floor=floor)
    return Curve(label, [size for size, _ in measured], [error for _, error in measured], rate)
