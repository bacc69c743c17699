"""The sets and weights in the text or file that is given for projection-dependent weights."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.arrays import json_cells, unwrapped
from hopl_search.reading.cells import Cells
from hopl_search.reading.number_lists import reported, typed_table
from hopl_search.reading.opening import Text, open_list
from hopl_search.reading.tables import Table, counts_rows
from hopl_search.reading.value_columns import set_and_weight

_FORM = "write coordinates, a colon and the weight, as in 1,2: 0.5"
_WEIGHT_LABEL = re.compile(r"(weights?|gammas?|γ|values?|w)[ _(]?u?\)?", re.IGNORECASE)


def projection_entries(name: str, given: str) -> Cells:
    """One cell such as `1,2: 0.5` for each set."""
    source, opened = open_list(name, given, "formulas")
    if isinstance(opened, np.ndarray):
        if opened.dtype.kind != "U" or opened.ndim > 1:
            raise InputError(f"{source}: an array of numbers names no sets; {_FORM}")
        opened = opened.tolist()
    if not isinstance(opened, Text):
        return _json_entries(source, unwrapped(opened))
    table = typed_table(source, opened, "formulas", set_and_weight)
    if not len(cells := reported(table)):
        return cells
    if cells.unit and len(cells) > 1 and cells.row(0) == ["0"] and ":" in "".join(cells.row(1)):
        # pandas' header: there is no coordinate 0.
        cells = cells.without_first_row()
    if cells.unit and ":" not in "".join(cells.row(0)):
        return _table_entries(table, cells if table.has_row_names else cells.trimmed())
    skipped = int(table.has_row_names or table.is_arranged or _has_bare_index(table, cells))
    # The separator may have split a set, as in 1,2: 0.5.
    lines = (table.separator.join(row[skipped:]) for row in cells.in_rows(cells.texts))
    rows = [[entry.strip(" \t,") for entry in re.split("[;|]", line)] for line in lines]
    entries = Cells.of_rows(source, [list(filter(None, row)) for row in rows])
    return dataclasses.replace(cells, texts=entries.texts, widths=entries.widths)


def split_projection(where: str, entry: str) -> tuple[list[int], str]:
    coordinates, colon, value = entry.partition(":")
    cells = re.findall(r"[^\s,{}()\[\]]+", coordinates)
    if not colon or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        raise InputError(f"{where}: cannot read {quoted(entry.strip())}; {_FORM}")
    value = value.strip(" \t,")
    if "," in value:
        raise InputError(f"{where}: {quoted(value)} has a decimal comma; write it with a point")
    return [int(cell) for cell in cells], value


def _sets_are_whole(table: Table, cells: Cells) -> bool:
    """Whether a set stays in one cell. pandas quotes it where commas also separate the cells."""
    return table.separator not in ", " or any("," in text for text in cells.texts)


def _has_bare_index(table: Table, cells: Cells) -> bool:
    """Whether pandas' index leads each line. Otherwise 0,1 may be a set counted from 0."""
    counted = len(cells) > 1 and cells.texts[0] == "0" and counts_rows(cells)
    return bool(cells.unit) and _sets_are_whole(table, cells) and counted


def _weight_comes_first(labels: Sequence[str]) -> bool:
    """Whether the last two labels name the weight and then the set."""
    return [bool(_WEIGHT_LABEL.fullmatch(label)) for label in labels[-2:]] == [True, False]


def _table_entries(table: Table, cells: Cells) -> Cells:
    """Rows of a set and its weight, as pandas and R write them."""
    labels = table.labels
    # A pandas Series has its sets in the index, in as many columns as the largest needs.
    in_index = table.has_row_names and not any(labels[:-1])
    has_index = (table.has_row_names and not in_index) or table.is_arranged
    skipped = int(has_index or _has_bare_index(table, cells))
    width = len(labels) if in_index else skipped + 2
    order = -1 if _weight_comes_first(labels) else 1
    # Without a header, 1,2 may as well be a set that lacks its weight.
    pairs_are_unclear = not (labels or skipped or _sets_are_whole(table, cells))
    entries = []
    for number, row in enumerate(cells.in_rows(cells.texts)):
        bare_pair = pairs_are_unclear and "".join(row).isdigit()
        if len(row) < width or any(row[width:]) or bare_pair:
            line = table.separator.join(row[table.is_arranged :])
            raise InputError(f"{cells.where(number)}: cannot read {quoted(line)}; {_FORM}")
        *coordinates, value = row[skipped:width][::order]
        entries.append(",".join(cell.removesuffix(".0") for cell in coordinates) + ": " + value)
    return dataclasses.replace(cells, texts=entries, widths=np.ones_like(cells.widths))


def _set_then_weight(labelled: dict[str, Any]) -> list[Any]:
    parts = list(labelled.values())
    return parts[::-1] if _weight_comes_first(list(labelled)) else parts


def _json_entries(source: str, document: Any) -> Cells:
    """{"1,2": 0.5}, [[[1, 2], 0.5]], ["1,2: 0.5"], records, or two columns from pandas."""
    if isinstance(document, dict) and {type(part) for part in document.values()} == {dict}:
        columns = [list(column.values()) for column in _set_then_weight(document)]
        if len(set(map(len, columns))) == 1:
            document = [list(row) for row in zip(*columns, strict=True)]
    entries = []
    for item in document.items() if isinstance(document, dict) else document:
        pair = _set_then_weight(item) if isinstance(item, dict) else item
        if isinstance(pair, list | tuple) and len(pair) == 2:
            listed = pair[0] if isinstance(pair[0], list) else [pair[0]]
            entries.append(f"{','.join(map(str, listed))}: {pair[1]}")
        else:
            entries.append(str(item))
    return json_cells(source, entries)[0]
