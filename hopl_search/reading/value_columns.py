"""Which of a list's named columns hold its values, and which hold row numbers or notes."""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

from hopl_search.basics.errors import InputError
from hopl_search.reading.cells import SEPARATORS, Content, split_line, without_comments
from hopl_search.reading.columns import RULE_LINE, Column, cells_of, columns_under, left_out
from hopl_search.reading.headers import reads_as_prose
from hopl_search.reading.opening import CONTENT_LINE, Text
from hopl_search.reading.spellings import NO_VALUE, is_number
from hopl_search.reading.tables import INDEX_LABEL, Table
from hopl_search.reading.titles import starts_value

_MOST_TITLES = 50
_VALUE_LABEL = re.compile(
    r".*(?:weight|gamma|beta|[γβ]|value|polynomial|vector).*|[wq](?:[ _(]?[jlu]\)?)?", re.IGNORECASE
)
_SET_LABEL = re.compile(r"(?:(?:sub)?set|projection|coordinate)s?(?:[ _]u)?|u", re.IGNORECASE)
_NOTE_LABEL = re.compile(
    r"(?:.*[\W_])?(?:note|comment|remark|description|name|label|source|unit)s?", re.IGNORECASE
)
_NUMBERED_LABEL = re.compile(r"(\D*)(\d{1,9})(\D*)")
_FAILED = re.compile(rf"nan|{NO_VALUE}", re.IGNORECASE)


class Choice(NamedTuple):
    """The columns that name the rows, and those of the values in the order of their meaning."""

    indices: list[Column]
    values: list[Column]


Chooser = Callable[[list[Column]], Choice]


def table_by_names(source: str, opened: Text, content: Content, choose: Chooser) -> Table | None:
    """The table with its index and its values alone, or None if it has that form already."""
    if opened.first_line is None:
        return None
    text = without_comments(opened.head)
    if (header := _header(text)) is None:
        return None
    labels, mark, end = header
    line = opened.first_line + text.count("\n", 0, end)
    table, columns = columns_under(source, labels, text[end:], line, mark, content)
    notes = [column for column in columns if _holds_notes(column)]
    places = {column.place for column in notes}
    indices, values = choose([column for column in columns if column.place not in places])
    if not values or indices + values == columns:
        return None
    places = {column.place for column in indices + values}
    unread = [column for column in columns if column.place not in places]
    if mark == "," and content == "formulas":
        _refuse_decimal_commas(table, values[-1], unread)
    for index in indices:
        table.check_row_names(index.texts)
    # With an index in front, no column of values can be taken for one.
    counted = Column(0, "j", [str(row + 1) for row in range(len(table.cells))])
    index = next((column for column in indices if column.label), counted)
    table.cells = cells_of(table, [index, *values])
    table.labels = ("j", *(column.label or "value" for column in values))
    table.is_arranged = True
    table.doubts += left_out(source, unread)
    return table


def one_value_a_row(columns: list[Column]) -> Choice:
    """The column that is headed as the values, unless the whole list stands in one row."""
    indices, values = _without_indices(columns)
    named = [column for column in values if _VALUE_LABEL.fullmatch(column.label)]
    if not indices and all(len(column.texts) == 1 for column in values):
        return Choice([], _in_numbered_order(values))
    if len(named) == 1 and all(column.label for column in values):
        return Choice(indices, named)
    return Choice(indices, _in_numbered_order(values))


def values_in_each_row(columns: list[Column]) -> Choice:
    """The columns of a table of weights, which are the numbered ones if the header has such."""
    indices, values = _without_indices(columns)
    numbered = [column for column in values if _NUMBERED_LABEL.fullmatch(column.label)]
    others = [column.label for column in values if not _NUMBERED_LABEL.fullmatch(column.label)]
    # In "gamma, nu2, nu3", the first value has no number.
    are_apart = all(label and not _VALUE_LABEL.fullmatch(label) for label in others)
    if are_apart and len(_places_in_series(numbered)) > 1:
        values = numbered
    return Choice(indices, _in_numbered_order(values))


def set_and_weight(columns: list[Column]) -> Choice:
    """A column of sets and then one of weights. The order of such rows means nothing."""
    if not all(column.label for column in columns[1:]):
        return Choice([], [])
    sets = [column for column in columns if _SET_LABEL.fullmatch(column.label)]
    weights = [column for column in columns if _VALUE_LABEL.fullmatch(column.label)]
    others = [column for column in columns if column not in sets + weights]
    row_numbers = [column for column in others[:1] if len(columns) > 2 and _counts_rows(column)]
    others = others[len(row_numbers) :]
    if len(sets) == len(weights) == 1:
        return Choice(row_numbers, sets + weights)
    if not weights:
        # An index beside the sets must not stand in for their weights.
        others = [column for column in others if not (sets and column.may_name_rows)]
    return Choice(row_numbers, sets + others + weights)


def _header(text: str) -> tuple[list[str], str, int] | None:
    """The labels of the first line that names several columns, their separator, and its end."""
    lines = (line for line in CONTENT_LINE.finditer(text) if not RULE_LINE.match(line[0]))
    for line, below in itertools.pairwise(itertools.islice(lines, _MOST_TITLES)):
        for mark in SEPARATORS:
            labels = split_line(line[0], mark)
            if len(filled := list(filter(None, labels))) > 1:
                break
        if not filled or is_number(filled[0]):
            return None
        row = split_line(below[0], mark)
        fits = len(row) > 1 and any(map(starts_value, row))
        # Under a header of notes, even a faulty first row must not pass for a title.
        fits |= all(any(map(kind.fullmatch, filled)) for kind in (_NOTE_LABEL, _VALUE_LABEL))
        if fits and _are_labels(filled, is_prose=reads_as_prose(line[0]) and '"' not in line[0]):
            return labels, mark, line.end()
        if starts_value(filled[0]):
            return None
    return None


def _are_labels(words: list[str], *, is_prose: bool) -> bool:
    """A title has words too, so those with spaces between them must be ones that we know."""
    has_index = any(map(INDEX_LABEL.match, words))
    values = [word for word in words if starts_value(word) and word.lower() != "x"]
    if len(words) < 2 or not all(has_index and word.isdigit() for word in values):
        return False
    kinds = (_VALUE_LABEL, _SET_LABEL, _NOTE_LABEL, _NUMBERED_LABEL, INDEX_LABEL)
    return not is_prose or all(any(kind.fullmatch(word) for kind in kinds) for word in words)


def _holds_notes(column: Column) -> bool:
    """A bad cell under a value's label, or in a list of one row, is refused and is no note."""
    if _NOTE_LABEL.fullmatch(column.label):
        return True
    if any(kind.fullmatch(column.label) for kind in (_VALUE_LABEL, _SET_LABEL, _NUMBERED_LABEL)):
        return False
    if column.is_bare_index or len(column.texts) == 1:
        return False
    filled = [text for text in set(column.texts) if text and not _FAILED.fullmatch(text)]
    return bool(filled) and not any(map(starts_value, filled))


def _without_indices(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    indices = [column for column in columns if column.may_name_rows]
    return indices, [column for column in columns if not column.may_name_rows]


def _counts_rows(column: Column) -> bool:
    rows = len(column.texts)
    counts = (list(map(str, range(start, start + rows))) for start in (0, 1))
    return column.may_name_rows and column.texts in counts


def _places_in_series(columns: list[Column]) -> list[int]:
    """The numbers in labels such as nu2, nu1. There are none unless they make a whole series."""
    parts = [part for column in columns if (part := _NUMBERED_LABEL.fullmatch(column.label))]
    numbers = [int(part[2]) for part in parts]
    is_whole = sorted(numbers) in (list(range(start, start + len(columns))) for start in (0, 1))
    return numbers if is_whole and len({part.group(1, 3) for part in parts}) == 1 else []


def _in_numbered_order(columns: list[Column]) -> list[Column]:
    places = _places_in_series(columns) or range(len(columns))
    return [column for _, column in sorted(zip(places, columns, strict=True))]


def _refuse_decimal_commas(table: Table, last: Column, unread: list[Column]) -> None:
    """In a row without its note, the decimals of 0,25 would pass for one."""
    following = next((column for column in unread if column.place == last.place + 1), None)
    if following is None or not _NOTE_LABEL.fullmatch(following.label):
        return
    if all(map(str.isdigit, last.texts)):
        for row in (row for row, text in enumerate(following.texts) if text.isdigit()):
            raise InputError(
                f"{table.cells.where(row)}: {last.texts[row]},{following.texts[row]} may have a "
                "decimal comma; write the weight with a point, as in 0.5 or 1.0"
            )
