"""A polynomial lattice as a table, with a row for each component."""

import itertools
import re

from hopl_search.basics import limits
from hopl_search.basics.checks import integer, prime_base
from hopl_search.basics.errors import InputError, warn
from hopl_search.files.writing import csv_text
from hopl_search.nets.lattice import Lattice
from hopl_search.nets.polynomials import degree_of, parse_polynomial
from hopl_search.reading.cells import Cells, separator_of, split_line, without_comments
from hopl_search.reading.columns import Column, cells_of, columns_under, left_out
from hopl_search.storage.formats.bodies import MAX_DIGITS, lattice_contents
from hopl_search.storage.formats.interface import Contents, File, Format, Part
from hopl_search.storage.formats.lines import content_lines, too_many_components

_COLUMNS = ("j", "polynomial", "modulus", "base", "m", "antithetic")
# A further column, where the number of digits is not the degree of the modulus.
_PRECISION = "precision"
# A line with all the names, in any order. As a comment, it may hold no other words.
_ALL_NAMES = "".join(rf"(?=.*\b{name}\b)" for name in _COLUMNS)
_ONLY_NAMES = rf"(?:[^\w\n]*+(?:{'|'.join([*_COLUMNS, _PRECISION])})\b)++[^\w\n]*$"
_HEADER = re.compile(rf"(?im)^{_ALL_NAMES}(?:(?![^\w\n]*#)|(?={_ONLY_NAMES})).*")


def _check_size(text: str, start: int) -> None:
    surplus = next(itertools.islice(content_lines(text, start), limits.MAX_DIMENSION, None), None)
    if surplus:
        raise too_many_components(text.count("\n", 0, surplus.start()) + 1)
    if len(text) > limits.MAX_LIST_FILE_BYTES:
        raise InputError("it is too large for a table of a lattice; export the file again")


def _named(columns: list[Column], name: str) -> list[Column]:
    found = [column for column in columns if column.label.strip("'").lower() == name]
    if len(found) > 1 or (not found and name != _PRECISION):
        raise InputError(f"its header has {len(found)} columns named {name}; it needs one")
    return found


def _cells(file: File) -> Cells:
    """The rows, with our columns in our order."""
    header = next(_HEADER.finditer(file.text))
    _check_size(file.text, header.end())
    names = without_comments(header[0].lstrip("#% "))
    names_mark = separator_of(names, "formulas")
    labels = split_line(names, names_mark)
    text = without_comments(file.text[header.end() :])
    first = next((line[1] for line in content_lines(text)), "")
    mark = names_mark if names_mark in first.strip() else separator_of(text, "polynomials")
    line = file.text.count("\n", 0, header.end()) + 1
    table, columns = columns_under(str(file.path), labels, text, line, mark, "polynomials")
    ours = [column for name in (*_COLUMNS, _PRECISION) for column in _named(columns, name)]
    cells = cells_of(table, ours)
    unread = [column for column in columns if column not in ours and not column.is_bare_index]
    # A number without a label may be the end of one such as 1,033.
    for column in unread:
        for row, text in enumerate(column.texts):
            if not column.label and text.isdigit():
                raise cells.too_long(cells.numbers[row])
    for doubt in left_out(cells.source, unread):
        warn(doubt)
    return cells


def _read(file: File, part: Part) -> Contents:
    cells = _cells(file)
    base = prime_base(parse_polynomial(cells.where(0), cells.texts[_COLUMNS.index("base")], 2))
    rows = cells.in_rows(cells.converted(lambda where, text: parse_polynomial(where, text, base)))
    shared = rows[0][2:]
    for j, row in enumerate(rows, start=1):
        if row[0] != j or row[2:] != shared or row[5] not in (0, 1):
            raise InputError(
                f"{cells.where(j - 1)}: expected j = {j}, a polynomial, and the same modulus, "
                "base, m and antithetic (0 or 1) as in the first row; export the file again"
            )
    modulus, _, m, antithetic, *digits = shared
    precision = integer("the precision", digits[0], 1, MAX_DIGITS) if digits else None
    lattice = Lattice(modulus, tuple(row[1] for row in rows), precision)
    return lattice_contents(base, m, lattice, part, antithetic=bool(antithetic))


def _write(contents: Contents) -> bytes:
    net, lattice = contents.net, contents.lattice_for("csv")
    if lattice.interlacing > 1:
        raise InputError(
            'csv cannot say that a rule is interlaced; export it with `format="latnet-lattice"` '
            'or `format="dnet"`'
        )
    names, shared = [*_COLUMNS], [lattice.modulus, net.base, net.m, int(net.antithetic)]
    if lattice.precision and lattice.precision != degree_of(lattice.modulus, net.base):
        names.append(_PRECISION)
        shared.append(lattice.precision)
    rows = [(j, polynomial, *shared) for j, polynomial in enumerate(lattice.vector, start=1)]
    return csv_text(names, rows).encode()


CSV = Format(
    "a polynomial lattice exported as CSV",
    lambda file: _HEADER.search(file.head) is not None,
    _read,
    {"csv": _write},
)
