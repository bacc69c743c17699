"""Panels as LaTeX tables."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

from hopl_search.reports.panels import Line, Panel
from hopl_search.typesetting.formulas import value_tex
from hopl_search.typesetting.latex import RULE, document_part, latex_text, row, table
from hopl_search.typesetting.mathtext import text_length
from hopl_search.typesetting.phrases import Math, joined, parts_of, sentence, words

# To stay on the page, a heading is set in several lines, or goes into the caption if it is long.
# More columns go into a further table.
_MOST_COLUMNS = 4
_EMS_OF_ALL_COLUMNS = 26
_WIDEST_COLUMN_EMS = 11
_CHARACTERS_AN_EM = 1.9
_MOST_LINES_OF_A_HEADING = 5


def latex_tables(panels: Iterable[Panel]) -> str:
    return document_part([_table(panel, lines) for panel in panels for lines in _runs(panel.lines)])


def _runs(lines: Sequence[Line]) -> list[Sequence[Line]]:
    """Return the lines of each table, in equal shares so that no column stands alone."""
    # A true error stands beside its bound.
    places = [
        index if line.owner is None or line.is_bound else line.owner
        for index, line in enumerate(lines)
    ]
    ordered = [lines[index] for index in sorted(range(len(lines)), key=places.__getitem__)]
    share = math.ceil(len(lines) / math.ceil(len(lines) / _MOST_COLUMNS))
    return [ordered[first : first + share] for first in range(0, len(lines), share)]


def _table(panel: Panel, lines: Sequence[Line]) -> str:
    ems = min(_EMS_OF_ALL_COLUMNS / len(lines), _WIDEST_COLUMN_EMS)
    headings: list[str] = []
    keys: list[str] = []
    for line in lines:
        if _fits_a_heading(line.label, ems):
            headings.append(_heading(line.label, ems))
        else:
            headings.append(f"({len(keys) + 1})")
            keys.append(words(headings[-1], line.label))
    columns = [dict(zip(line.points, line.values, strict=True)) for line in lines]
    base = panel.base
    body = [
        row([_size(size, base), *(_number(column.get(size)) for column in columns)])
        for size in sorted(set().union(*columns))
    ]
    footers = {
        "degree": [_heading(line.unnamed_degree, ems) for line in lines],
        "rate": ["" if line.rate is None else f"${line.rate:.2f}$" for line in lines],
    }
    below = [row([name, *cells]) for name, cells in footers.items() if any(cells)]
    subject = words(sentence(panel.quantity), "for", panel.title)
    caption = joined(". ", [subject, *keys, *panel.notes])
    rows = [row(["$N$", *headings]), RULE, *body, *([RULE, *below] if below else [])]
    return table(caption, "r" * (len(lines) + 1), rows, r"\small")


def _fits_a_heading(label: str, ems: float) -> bool:
    """A formula cannot be broken where the column ends."""
    characters = ems * _CHARACTERS_AN_EM
    formulas = (part for part in parts_of(label) if isinstance(part, Math))
    if any(text_length(part) > characters for part in formulas):
        return False
    return text_length(label) <= characters * (_MOST_LINES_OF_A_HEADING - 1)


def _heading(label: str, ems: float) -> str:
    if text_length(label) <= ems * _CHARACTERS_AN_EM:
        return latex_text(label)
    return rf"\parbox[b]{{{ems:.1f}em}}{{\raggedleft\strut {latex_text(label)}\strut}}"


def _size(size: int, base: int | None) -> str:
    return f"${size}$" if base is None else f"${base}^{{{round(math.log(size, base))}}}$"


def _number(value: Decimal | float | None) -> str:
    return "" if value is None else f"${value_tex(value)}$"
