"""The moduli and vectors of lattices as LaTeX tables that fit the page, for any dimension."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from hopl_search.basics.errors import InputError, warn
from hopl_search.nets.polynomials import degree_of
from hopl_search.rules.traits import criterion_traits, search_traits
from hopl_search.storage.sources import Source
from hopl_search.typesetting.formulas import value_tex
from hopl_search.typesetting.latex import RULE, document_part, row, table
from hopl_search.typesetting.notation import base_phrase, dimension_phrase
from hopl_search.typesetting.phrases import formula, joined, words

# The sizes, in points, are those of the class `article` at 12 points, which has the least room.
_STYLE = r"\footnotesize\setlength{\tabcolsep}{3pt}"
_TEXT_WIDTH = 390
_DIGIT_WIDTH = 5
_COLUMN_GAP = 6
_DIGITS_OF_B = 12
_MOST_LINES = 30
_ROUND_COUNTS = (10, 8, 5, 4, 3, 2)


class _Entry(NamedTuple):
    m: int
    degree: int
    modulus: int
    bound: Decimal | None
    vector: tuple[int, ...]


def vector_tables(sources: Sequence[Source]) -> str:
    """Return a table for each kind of lattice, in several parts if it is longer than a page."""
    together: dict[str, list[_Entry]] = {}
    for source in sources:
        if entry := _entry(source):
            together.setdefault(_caption(source), []).append(entry)
    if not together:
        raise InputError(
            "LaTeX lists the modulus and vector of a lattice, and this net has none; "
            '`format="dnet"` writes its matrices'
        )
    if left_out := sum(source.lattice is None for source in sources):
        warn(f"the table leaves out {left_out} of {len(sources)} rules, which are no lattices")
    return document_part([part for kind in together.items() for part in _tables(*kind)])


def _entry(source: Source) -> _Entry | None:
    net, lattice, rule = source.net, source.lattice, source.rule
    if lattice is None:
        return None
    bound = None
    if rule and net.m >= rule.min_m and net.antithetic == rule.antithetic:
        bound = rule.select(dimension=net.dimension, m=net.m).figure
    degree = degree_of(lattice.modulus, net.base)
    return _Entry(net.m, degree, lattice.modulus, bound, lattice.vector)


def _caption(source: Source) -> str:
    net, rule = source.net, source.rule
    size = formula(f"N = {net.base}^{{m+1}}" if net.antithetic else f"N = {net.base}^{{m}}")
    points = words(size, "points with" if net.antithetic else "points without", "antithetics")
    settings = [base_phrase(net.base)]
    if rule is not None:
        traits = criterion_traits(rule) | search_traits(rule)
        del traits["antithetic"]
        settings = [trait.words for trait in traits.values()]
    elif source.lattice is not None:
        factor, digits = source.interlacing, source.lattice.precision
        settings.append(f"interlacing factor {factor}" if factor > 1 else "")
        settings.append(f"{digits} digits a component" if digits else "")
    lattices = words("Polynomial lattices of", points)
    described = joined(", ", [dimension_phrase(net.dimension), *settings])
    columns = words("The modulus", formula("p"), "of degree", formula("n"), "and the components")
    key = words(
        columns, formula("q_{j}"), "are given by their values at", formula(f"x = {net.base}")
    )
    return joined(". ", [joined(": ", [lattices, described]), key])


def _tables(caption: str, entries: Sequence[_Entry]) -> list[str]:
    ordered = sorted(entries, key=lambda entry: entry.m)
    layout = _line_for_each if _fit_one_line(entries) else _block_for_each
    headings, blocks = layout(ordered)
    tables = []
    for number, page in enumerate(_pages(blocks)):
        title = joined(". ", [caption, "Continued" if number else ""])
        tables.append(table(title, "r" * len(headings), [row(headings), RULE, *page], _STYLE))
    return tables


def _width(digits: int) -> int:
    return _DIGIT_WIDTH * digits + _COLUMN_GAP


def _component_digits(entries: Sequence[_Entry]) -> int:
    return max(len(str(q)) for entry in entries for q in entry.vector)


def _fit_one_line(entries: Sequence[_Entry]) -> bool:
    modulus_digits = max(len(str(entry.modulus)) for entry in entries)
    facts = 2 * _width(2) + _width(modulus_digits) + _width(_DIGITS_OF_B)
    # A heading may be wider than the numbers under it.
    components = len(entries[0].vector) * _width(max(_component_digits(entries), 3))
    return facts + components <= _TEXT_WIDTH


def _facts(entry: _Entry) -> dict[str, str]:
    facts = {"m": str(entry.m), "n": str(entry.degree), "p": str(entry.modulus)}
    return facts if entry.bound is None else facts | {"B": value_tex(entry.bound)}


def _component_headings(length: int) -> list[str]:
    return [f"$q_{{{j}}}$" for j in range(1, length + 1)]


def _line_for_each(entries: Sequence[_Entry]) -> tuple[list[str], list[list[str]]]:
    """Return the headings, and a single line for each lattice."""
    symbols = max(map(_facts, entries), key=len).keys()
    blocks = []
    for entry in entries:
        facts = _facts(entry)
        cells = [f"${facts[symbol]}$" if symbol in facts else "" for symbol in symbols]
        blocks.append([row([*cells, *map(str, entry.vector)])])
    return [f"${symbol}$" for symbol in symbols] + _component_headings(
        len(entries[0].vector)
    ), blocks


def _block_for_each(entries: Sequence[_Entry]) -> tuple[list[str], list[list[str]]]:
    """Return the headings, and for each lattice a line that names it above those of its vector."""
    length = len(entries[0].vector)
    room = _TEXT_WIDTH - _width(len(str(length)))
    fitting = room // _width(max(_component_digits(entries), 4))
    count = min(length, next((count for count in _ROUND_COUNTS if count <= fitting), 1))
    headings = _component_headings(length)
    if count < length:
        headings = ["$j$", "$q_{j}$", *(f"$q_{{j+{offset}}}$" for offset in range(1, count))]
    blocks = []
    for entry in entries:
        facts = ", ".join(f"${symbol} = {value}$" for symbol, value in _facts(entry).items())
        head = row([rf"\multicolumn{{{len(headings)}}}{{l}}{{\rule{{0pt}}{{3ex}}{facts}}}"])
        lines = [
            row(
                map(
                    str,
                    [
                        *([first + 1] if count < length else []),
                        *entry.vector[first : first + count],
                    ],
                )
            )
            for first in range(0, length, count)
        ]
        # A vector that is longer than a page is named again on the next.
        step = _MOST_LINES - 1
        blocks += [[head, *lines[first : first + step]] for first in range(0, len(lines), step)]
    return headings, blocks


def _pages(blocks: Sequence[list[str]]) -> list[list[str]]:
    """Return the lines of each page. No block is cut."""
    pages: list[list[str]] = [[]]
    for block in blocks:
        if len(pages[-1]) + len(block) > _MOST_LINES:
            pages.append([])
        pages[-1] += block
    return pages
