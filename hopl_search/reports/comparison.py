"""Rules and other tools' nets side by side: a figure of merit against the number of points."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import SupportsIndex

from hopl_search.basics.checks import dimension_count, flag
from hopl_search.basics.errors import InputError, warn
from hopl_search.criteria.figures.definitions import parse_name, proved_walsh_constant
from hopl_search.machine.progress import progress_bar
from hopl_search.machine.workers import worker_count
from hopl_search.nets.sobol import sobol
from hopl_search.reports.evaluation import Evaluation, figure_named
from hopl_search.reports.families import Family
from hopl_search.reports.family_panels import comparison_panels
from hopl_search.reports.family_rows import comparison_sheet
from hopl_search.reports.figures import (
    BOUND,
    criterion_of_figures,
    figure_names,
    is_count,
    own_merit,
)
from hopl_search.reports.grouping import (
    Group,
    Member,
    change_of_method,
    grouped,
    members_of,
    without_sizes,
)
from hopl_search.reports.judging import Judge
from hopl_search.reports.naming import Names, checked_labels, names_by_source, names_under_criterion
from hopl_search.reports.outputs import OutputLike, SlopesLike, checked_outputs
from hopl_search.reports.rates import check_fit_range, fitted_rate
from hopl_search.reports.size_ranges import ALL_SIZES, RangeLike, SizeRange, size_range
from hopl_search.storage import general_net
from hopl_search.storage.shipped import load_table, table_path
from hopl_search.storage.sources import Source, SourceLike, open_sources, source_of
from hopl_search.typesetting.phrases import phrase
from hopl_search.weights.parsing import (
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightOptions,
    WeightsLike,
)

Sources = SourceLike | list[SourceLike] | tuple[SourceLike, ...]
_SOBOL = phrase("sobol", "Sobol'")
_SOBOL_COLUMNS = 31
# A net that is longer is a sequence, of which nobody means all.
_LONGEST_NET = 2**26


def compare(
    *tables: Sources,
    figures: str | Iterable[str] | None = None,
    labels: Sequence[str | None] | None = None,
    dimension: SupportsIndex | None = None,
    sizes: RangeLike | None = None,
    fit_range: RangeLike | None = None,
    interlacing: SupportsIndex | None = None,
    walsh_constant: float | None = None,
    alpha: SupportsIndex | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    beta: SeriesLike | None = None,
    worst_case: bool = False,
    output: OutputLike | None = None,
    slopes: SlopesLike | None = None,
    jobs: SupportsIndex | None = None,
    progress: bool = False,
) -> list[Family]:
    """Show how B, or another figure of merit, falls with the size of rules and nets.

    Our own rules show the B that they carry, each for its own weights. Once a figure, a label,
    `alpha`, weights or another tool's net is given, all are judged alike: by default for the first
    rule's α and weights, in the least dimension among them.

    Rules make one family if they differ in size alone, and its label says what sets it apart: the
    method, the degree, the seed and so on. Where random-cbc takes over from fast-cbc at the larger
    sizes, as under "auto", the two are one family with a note.

    Parameters
    ----------
    *tables : Rule, DigitalNet, str, path, or a list of these
        Rules, nets, tables, files that `load_net` reads, "general" or "sobol". A list of nets
        makes one family, such as another tool's files for several sizes.
    figures : str or list of str, default "B"
        As for `evaluate`.
    labels : list of str, optional
        One for each of `tables`, or None. Those with the same label make one family, unless two
        have the same size.
    dimension : int, optional
        Compare the first coordinates only.
    sizes : pair of int or str, optional
        The least and the largest N, such as (256, 2**16) or "2^8:2^16". A net that is a family by
        itself is then measured at each of these sizes, as suits a sequence such as Sobol's.
    fit_range : pair of int or str, optional
        The least and the largest N to which rates are fitted; by default all.
    interlacing, walsh_constant, alpha : optional
        As for `evaluate`.
    weights, order_weights, spod_weights, projection_weights, beta : optional
        As for `search`.
    worst_case : bool, default False
        Also compute the exact worst-case errors, which stand beside B. Each costs O(N² s), and
        over a day in all is refused.
    output : path or list of paths, optional
        Files to write: tables as .csv or .tex, and plots as .pdf, .png or .svg.
    slopes : float or list of float, optional
        Reference slopes for the plots, such as -2 for N^-2.
    jobs : int, optional
        The number of threads, by default one a core.
    progress : bool, default False
        Show a progress bar on a terminal.

    Returns
    -------
    list of Family
        One for each figure and each label or kind of rule, with its `points`, `values` and `rate`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> [len(family.rules) for family in hs.compare("b5-a2-j4", dimension=2)]
    [8]
    >>> found = hs.compare("b2-a2-j2", "sobol", figures="t", dimension=2, sizes=(16, 64))
    >>> [family.label for family in found], found[1].values
    (['b2-a2-j2', 'sobol'], [0.0, 0.0, 0.0])
    """
    count = None if dimension is None else dimension_count(dimension)
    names = [BOUND] if figures is None else figure_names(figures)
    if not names:
        raise InputError('`figures` is empty; name a figure such as "B" or "P2"')
    if flag("worst_case", worst_case) and BOUND not in names:
        raise InputError("`worst_case` shows the error beside B, its bound; add B to `figures`")
    shown, fitted = size_range("sizes", sizes), size_range("fit_range", fit_range)
    bundles = [list(table) if isinstance(table, list | tuple) else [table] for table in tables]
    outputs = checked_outputs(output, slopes, [each for bundle in bundles for each in bundle])
    given = checked_labels(labels, len(tables), "sources")
    weight_options = WeightOptions(
        weights=weights,
        order_weights=order_weights,
        spod_weights=spod_weights,
        projection_weights=projection_weights,
    )
    members = _members(bundles, given, count)
    sources = [member.source for member in members]
    choices = (figures, alpha, beta, *given, *weight_options.values())
    if interlacing is None and any(parse_name(n).is_interlaced for n in names if n != BOUND):
        interlacing = _shared_interlacing(members)
    _warn_of_idle_weights(names, {"alpha": alpha, "beta": beta, **weight_options})
    criterion = None
    if any(each is not None for each in choices) or not all(source.rule for source in sources):
        count = count or min(source.net.dimension for source in sources)
        first = next((source for source in sources if source.rule), sources[0])
        options = {**weight_options, "beta": beta}
        first = first.select(dimension=count)
        criterion = criterion_of_figures(names, first, alpha, interlacing, options)
    if walsh_constant is None and any(
        parse_name(n).measure == "DKLNS" for n in names if n != BOUND
    ):
        walsh_constant = _first_walsh_constant(sources)
    groups = grouped(
        [each._replace(source=each.source.select(dimension=count)) for each in members]
    )
    judge = Judge(names, criterion, interlacing, walsh_constant, worst_case, worker_count(jobs))
    families = list(_families(_within(groups, shown), judge, fitted, progress))
    if outputs.paths:
        outputs.write(comparison_panels(families), comparison_sheet(families))
    return families


def _warn_of_idle_weights(names: list[str], options: dict[str, object]) -> None:
    given = [key for key, value in options.items() if value is not None]
    if given and not any(name == BOUND or parse_name(name).is_weighted for name in names):
        warn(f"`{given[0]}` has no effect on {', '.join(names)}; add -sum or -max to weigh it")


def _shared_interlacing(members: list[Member]) -> int | None:
    """Return the one factor that sources state, which then serves those that state none."""
    stated: dict[object, set[int]] = {}
    for member in members:
        if member.source.interlacing > 1:
            scope = member.label or (id(member) if member.source.rule else member.place)
            stated.setdefault(scope, set()).add(member.source.interlacing)
            if len(stated[scope]) > 1:
                name = member.label or member.name
                raise InputError(f"{name} mixes interlacing factors; give each its own label")
    factors = set[int]().union(*stated.values())
    return factors.pop() if len(factors) == 1 else None


def _is_sobol(table: object) -> bool:
    return isinstance(table, str) and table == _SOBOL and not os.path.isfile(table)


def _opened(table: SourceLike, dimension: int | None) -> list[Source]:
    is_file = isinstance(table, str | os.PathLike) and table != general_net.NAME
    if is_file and not os.path.exists(table_path(str(table))):
        load_table(str(table))  # Its refusal lists the shipped tables.
    return open_sources(table, dimension=dimension)


def _members(
    bundles: list[list[SourceLike]], labels: list[str | None], count: int | None
) -> list[Member]:
    known = {
        id(table): _opened(table, count)
        for bundle in bundles
        for table in bundle
        if not _is_sobol(table)
    }
    dimensions = [source.net.dimension for sources in known.values() for source in sources]
    members = []
    for place, (bundle, label) in enumerate(zip(bundles, labels, strict=True), start=1):
        for table in bundle:
            if _is_sobol(table):
                known[id(table)] = [_sobol_source(count or min(dimensions, default=None))]
            shown = _SOBOL if _is_sobol(table) else table
            members += members_of(shown, known[id(table)], place, label)
    if not members:
        raise InputError("there is no rule to compare; name a table that holds some")
    return members


def _sobol_source(dimension: int | None) -> Source:
    if dimension is None:
        raise InputError("give the number of Sobol' coordinates, with `dimension`")
    return Source(sobol(dimension, _SOBOL_COLUMNS))


def _within(groups: list[Group], shown: SizeRange) -> list[tuple[Group, list[Source]]]:
    """Return the groups that have these sizes, with their sources. Each argument must have some."""
    cut = [(group, _sized_sources(group, shown)) for group in groups]
    if unseen := without_sizes(cut):
        raise InputError(f"{unseen.name} has no rule with {shown}; widen `sizes`")
    return [(group, sources) for group, sources in cut if sources]


def _sized_sources(group: Group, shown: SizeRange) -> list[Source]:
    """Return a source for each size, in rising order."""
    sources = []
    for member in group.members:
        source, net = member.source, member.source.net
        if (rule := source.rule) is not None:
            parts = (rule.select(dimension=net.dimension, m=m) for m in member.levels)
            # A whole rule has its matrices already.
            sources += [source if part == rule else source_of(part) for part in parts]
            continue
        if (net.size > _LONGEST_NET or source.is_general) and shown.most > net.size:
            raise InputError(
                f"{group.name} has {net.base}^{net.m + net.antithetic} points; say which sizes to "
                'compare, such as `sizes="2^8:2^16"`'
            )
        is_sequence = len(group.members) == 1 and source.lattice is None and shown != ALL_SIZES
        sources += [source.select(m=m) for m in range(1 if is_sequence else net.m, net.m + 1)]
    kept = (source for source in sources if shown.holds(source.net.size))
    return sorted(kept, key=lambda source: source.net.size)


def _first_walsh_constant(sources: list[Source]) -> float | None:
    """Rules that were searched under different constants are all judged under the first one's."""
    own = [merit for source in sources if (merit := own_merit(source))]
    if not any(merit.constant is not None for merit in own):
        return None
    first = next(merit for merit in own if merit.name.measure == "DKLNS")
    return first.constant or proved_walsh_constant(first.interlacing, first.base)


def _families(
    curves: list[tuple[Group, list[Source]]], judge: Judge, fitted: SizeRange, progress: bool
) -> Iterator[Family]:
    groups = [group for group, _ in curves]
    check_fit_range(fitted, ([source.net.size for source in sources] for _, sources in curves))
    judge.check([source for _, sources in curves for source in sources])
    evaluations: list[list[Evaluation]] = [[] for _ in curves]
    with progress_bar(progress, sum(len(sources) for _, sources in curves), "rules") as advance:
        for (_, sources), own in zip(curves, evaluations, strict=True):
            for source in sources:
                own.append(judge.evaluation(source))
                advance(1)
    names = names_by_source(groups) if judge.criterion else _names_by_criterion(groups, judge)
    for figure in judge.names:
        for group, own, (label, legend) in zip(groups, evaluations, names, strict=True):
            rules = [each.source.rule for each in own if each.source.rule]
            values = [(each.source.net.size, figure_named(each, figure)) for each in own]
            errors = [(e.source.net.size, e.worst_case.figure) for e in own if e.worst_case]
            yield Family(
                label=label,
                rules=rules,
                evaluations=own,
                rate=None if is_count(figure) else fitted_rate(values, fitted),
                figure=figure,
                criterion=judge.criterion_phrase(own[0].source, figure),
                legend=legend,
                degree=group.degree,
                change_of_method=change_of_method(rules),
                worst_case_rate=fitted_rate(errors, fitted) if figure == BOUND else None,
            )


def _names_by_criterion(groups: list[Group], judge: Judge) -> list[Names]:
    """Name rules that carry their own B. Those of one criterion are told from each other."""
    together: dict[str, list[Group]] = {}
    for group in groups:
        together.setdefault(judge.criterion_phrase(group.sources[0], BOUND), []).append(group)
    names: dict[int, Names] = {}
    for criterion, rivals in together.items():
        names.update(zip(map(id, rivals), names_under_criterion(rivals, criterion), strict=True))
    return [names[id(group)] for group in groups]
