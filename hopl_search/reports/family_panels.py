"""The families of `compare` as panels, for plots and LaTeX."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from hopl_search.criteria.figures.definitions import parse_name
from hopl_search.nets.lattice import paper_degree
from hopl_search.reports.degree_laws import Pair, degree_phrase
from hopl_search.reports.families import Family
from hopl_search.reports.family_rows import family_notes, family_rows
from hopl_search.reports.figures import BOUND, is_count
from hopl_search.reports.panels import Line, Panel, merged_notes
from hopl_search.typesetting.notation import (
    AVERAGE_BOUND,
    BOUND_SYMBOL,
    EXISTENCE_BOUND,
    base_phrase,
    figure_phrase,
)
from hopl_search.typesetting.phrases import joined, words

_BySize = dict[int, Decimal]
_Columns = dict[str, _BySize]
_COLUMN_KEYS = ("value", "worst_case_error", "existence_bound", "average_bound", "guarantee_bound")


def comparison_panels(families: Sequence[Family]) -> list[Panel]:
    """Return a panel for each figure and criterion."""
    together: dict[object, list[Family]] = {}
    for family in families:
        # Two long lists of weights read alike, so the criterion's words do not settle it.
        key = (family.figure, family.criterion, family.evaluations[0].weights)
        together.setdefault(key, []).append(family)
    return [_panel(members) for members in together.values()]


def _panel(members: Sequence[Family]) -> Panel:
    first = members[0]
    columns = [_columns(family) for family in members]
    symbol = BOUND_SYMBOL if first.worst_case_errors else ""
    lines = [
        _line(
            joined(": ", [family.legend, symbol]),
            own["value"],
            rate=family.rate,
            degree=family.degree,
        )
        for family, own in zip(members, columns, strict=True)
    ]
    for index, (family, own) in enumerate(zip(members, columns, strict=True)):
        if errors := own["worst_case_error"]:
            label = joined(": ", [family.legend, "worst-case error"])
            lines.append(_line(label, errors, rate=family.worst_case_rate, owner=index))
    lines += _bound_lines(members, columns)
    notes = merged_notes({family.legend: family_notes(family) for family in members})
    return Panel(first.criterion, _quantity(first), lines, notes, is_count(first.figure))


def _quantity(family: Family) -> str:
    if family.figure != BOUND:
        return figure_phrase(parse_name(family.figure))
    if family.worst_case_errors:
        return words("bound", BOUND_SYMBOL, "and the worst-case error")
    return words("bound", BOUND_SYMBOL, "on the worst-case error")


def _columns(family: Family) -> _Columns:
    rows = family_rows(family)
    return {
        key: {row["points"]: row[key] for row in rows if row[key] is not None}
        for key in _COLUMN_KEYS
    }


def _line(label: str, values: _BySize, **fields: Any) -> Line:
    sizes = sorted(values)
    return Line(label, sizes, [values[size] for size in sizes], **fields)


def _bound_lines(members: Sequence[Family], columns: Sequence[_Columns]) -> Iterator[Line]:
    """Yield the yardsticks, and each family's guarantee unless that is one of them."""
    yield from _yardstick_lines(members, columns, "existence_bound", EXISTENCE_BOUND)
    yield from _yardstick_lines(members, columns, "average_bound", AVERAGE_BOUND)
    for index, (family, own) in enumerate(zip(members, columns, strict=True)):
        guarantee = own["guarantee_bound"]
        yardsticks = (own["existence_bound"], own["average_bound"])
        if not any(guarantee.items() <= yardstick.items() for yardstick in yardsticks):
            label = words("guarantee for", family.legend)
            yield _line(label, guarantee, is_bound=True, owner=index)


def _yardstick_lines(
    members: Sequence[Family], columns: Sequence[_Columns], key: str, name: str
) -> Iterator[Line]:
    """Yield a line for each base, and for each degree where the degrees make a difference."""
    known = [(family, own) for family, own in zip(members, columns, strict=True) if own[key]]
    bases = sorted({_base(family) for family, _ in known})
    for base in bases:
        in_base = [(family, own) for family, own in known if _base(family) == base]
        values = {pair for _, own in in_base for pair in own[key].items()}
        agree = len(dict(values)) == len(values)
        by_degree: dict[str, list[tuple[Family, _Columns]]] = {}
        for family, own in in_base:
            degree = "" if agree else _yardstick_degree(family)
            by_degree.setdefault(degree, []).append((family, own))
        for degree, alike in by_degree.items():
            label = joined(", ", [name, base_phrase(base) if len(bases) > 1 else "", degree])
            promised = [
                family.legend
                for family, own in alike
                if key == "average_bound" and own["guarantee_bound"] == own[key]
            ]
            if promised:
                label = words(label, "= guarantee for", joined("; ", promised))
            merged = {size: value for _, own in alike for size, value in own[key].items()}
            yield _line(label, merged, is_bound=True)


def _base(family: Family) -> int:
    return family.evaluations[0].source.net.base


def _yardstick_degree(family: Family) -> str:
    """Return the degree of the lattices whose yardsticks stand beside the family."""
    first = family.evaluations[0]
    if family.degree and not first.yardsticks_note:
        return family.degree
    base = _base(family)
    nets = (each.source.net for each in family.evaluations if each.existence)
    levels = (net.m + net.antithetic - 1 for net in nets)
    pairs = [Pair(m, paper_degree(base, first.alpha, m)) for m in levels]
    return degree_phrase(pairs, base, first.alpha)
