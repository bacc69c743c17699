"""From a table to a list of weights or polynomials, or to the rows of a table of weights."""

import re
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.reading.cells import Cells, Content, split_further
from hopl_search.reading.opening import Text, open_list
from hopl_search.reading.spellings import SPREADSHEET_ERROR
from hopl_search.reading.tables import INDEX_LABEL, Table, counts_rows
from hopl_search.reading.tabulating import table_of
from hopl_search.reading.value_columns import (
    Chooser,
    one_value_a_row,
    table_by_names,
    values_in_each_row,
)

ListKind = Literal["weights", "order weights", "polynomials"]
_LONGEST_CELL = 10_000
# pandas and R give the first three themselves.
_FIRST_VALUE_LABEL = re.compile(r"0|V1|X1|(?i:nu|ν|gamma|γ|w)\D*[01]\W?")


def read_list(name: str, given: str, kind: ListKind) -> Cells:
    """The values in one row, or in one column, of an option's text or @file."""
    content: Content = "polynomials" if kind == "polynomials" else "formulas"
    source, opened = open_list(name, given, content)
    table = typed_table(source, opened, content, one_value_a_row)
    padded = len(table.cells) > 2 and not table.cells.row(0)[-1]
    _find_values(table, content)
    cells = table.cells
    if not cells.texts:
        return cells
    if cells.widths.max() > 1:
        # Two rows decide, so that a later break in the count is reported where it is.
        numbered = _has_named_index(table) or (len(cells) > 1 and counts_rows(cells, 2))
    else:
        # A column 1, 2, 3 beside an empty one, which a header or the separators announce.
        named = len(table.labels) in (1, 2) and INDEX_LABEL.match(table.labels[0])
        announced = table.separator and len(cells) > 1 and (named or padded)
        numbered = bool(announced) and counts_rows(cells)
    if kind == "order weights" and _may_start_with_order_zero(table, opened, numbered):
        table.doubts.append(
            f"{cells.where(0)}: the rows count from 0, and the first is read as the weight of "
            "order 1. If it is that of order 0, delete it; if not, count from 1"
        )
    if numbered:
        _drop_index(table)
    if len(cells := table.cells) > 1 and cells.widths.max() > 1:
        wide = int(np.argmax(cells.widths > 1))
        raise InputError(
            f"{cells.where(wide)}: it is unclear which of {quoted(cells.row(wide)[:20])} is the "
            "value. Write one value a line, after its number if you like, or all on one line, "
            "without decimal commas or thousands separators. Among several columns, head "
            f"one alone as {'polynomial' if content == 'polynomials' else 'weight'}"
        )
    return reported(table)


def read_table(name: str, given: str) -> Cells:
    """The rows of an option's @file, without a column that numbers them."""
    table = typed_table(*open_list(name, given, "formulas"), "formulas", values_in_each_row)
    _find_values(table, "formulas")
    cells = table.cells
    # An array has no index, and neither has a table whose first column is headed as a value.
    starts_with_values = table.labels and _FIRST_VALUE_LABEL.fullmatch(table.labels[0])
    may_be_numbered = table.separator and not starts_with_values
    is_a_table = len(cells) > 1 and cells.widths.max() > 1
    if _has_named_index(table) or (may_be_numbered and is_a_table and counts_rows(cells)):
        _drop_index(table)
    return reported(table)


def typed_table(source: str, opened: Any, content: Content, choose: Chooser) -> Table:
    """All the rows of a list, none of which lacks the first cell that the header names."""
    by_names = table_by_names(source, opened, content, choose) if isinstance(opened, Text) else None
    table = by_names or table_of(source, opened, content)
    # A list is one block, after which the table checks its end.
    list(table.rest)
    cells, joined = table.cells, "\0".join(table.cells.texts)
    if failed := re.search(f"#({SPREADSHEET_ERROR})", joined):
        where = cells.where_cell(joined.count("\0", 0, failed.start()))
        raise InputError(f"{where}: a value is missing, or is a spreadsheet error; fill it in")
    if len(longest := max(cells.texts, key=len, default="")) > _LONGEST_CELL and longest.isalnum():
        where = cells.where_cell(cells.texts.index(longest))
        raise InputError(f"{where}: {quoted(longest)} is too long for a value; check the file")
    if len(table.labels) > 1 and table.labels[0] and "" in cells.texts:
        _refuse_gaps(cells, [not text for text in cells.first_column()])
    return table


def reported(table: Table) -> Cells:
    table.check_order(table.labels)
    for doubt in table.doubts:
        warn(doubt)
    return table.cells


def _refuse_gaps(cells: Cells, rows: ArrayLike) -> None:
    """pandas writes NaN as an empty cell, and the later values would move up."""
    for row in np.flatnonzero(rows)[:1]:
        raise InputError(f"{cells.where(row)}: a value is missing; fill in the empty cell")


def _find_values(table: Table, content: Content) -> None:
    """Leave out padding, a header of numbers, and row names that the header marks as such."""
    if not table.separator or not len(table.cells):
        return
    if table.has_row_names:
        _drop_index(table, counted=False)
    table.labels = tuple(filter(None, table.labels))
    # Under a header that is sure to be one, empty cells at the ends of a row are no padding.
    is_sure = table.has_row_names or 2 < len(table.labels) <= table.cells.widths.min()
    # pandas ends no header with a comma.
    may_have_a_header = not table.has_row_names and table.cells.row(0) != ["0", ""]
    table.cells = cells = split_further(table.cells, content).trimmed()
    if "" in cells.texts:
        _refuse_gaps(cells, ["" in row for row in cells.in_rows(cells.texts)])
    _refuse_gaps(cells, cells.widths < len(table.labels) * is_sure)
    if may_have_a_header:
        table.take_numeric_header()


def _drop_index(table: Table, *, counted: bool = True) -> None:
    table.check_row_names(table.cells.first_column(), counted=counted)
    if (widths := table.cells.trimmed().widths).min() == 1:
        raise InputError(
            f"{table.cells.where(int(widths.argmin()))}: this looks like a row's number without "
            "its value; add the value"
        )
    table.cells, table.labels = table.cells.without_first_column(), table.labels[1:]


def _has_named_index(table: Table) -> bool:
    cells, labels = table.cells, table.labels
    labelled = 1 < len(labels) == cells.widths.max() and INDEX_LABEL.match(labels[0])
    return bool(labelled) and (len(cells) > 1 or counts_rows(cells))


def _may_start_with_order_zero(table: Table, opened: Any, numbered: bool) -> bool:
    """Rows that count from 0 may have pandas' index, or may start with Γ_0, which is 1 or 0."""
    first = table.cells.row(0)
    fits_order_zero = bool(re.fullmatch(r"[01](\.0*)?", first[-1]))
    if isinstance(opened, dict):
        return isinstance(opened.get("0"), str) and fits_order_zero
    if not numbered or len(first) != 2 or not re.fullmatch(r"0[.0eE+]*", first[0]):
        return False
    as_pandas_writes = first[0] == "0" and table.separator == ","
    return fits_order_zero or not as_pandas_writes or bool(table.labels)
