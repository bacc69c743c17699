"""Lists and tables of numbers, as people type them and as spreadsheets save them."""

import re
from typing import NamedTuple

from hopl_search.support import limits
from hopl_search.support.errors import InputError, quoted
from hopl_search.support.text import FilePath, plain_signs, read_text

_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|NUM!|REF!|VALUE!|NAME\?|NULL!)")
# A first line such as "NaN" or "O.5" is a bad value, and must not be dropped as a title.
_FAILED_VALUE = re.compile(r"(nan|inf|infinity|n/?a|null|none|x|.\.\d.*|x\^.*)$", re.IGNORECASE)


class Row(NamedTuple):
    where: str
    cells: list[str]


def content_lines(name: str, text: str) -> list[tuple[str, str]]:
    """(place, line) for the lines of an option, or of its @file past comments and titles."""
    if not text.startswith("@"):
        return [(name, line) for line in plain_signs(text).splitlines() if line.strip()]
    return _file_lines(text[1:], read_text(text[1:], limits.MAX_LIST_FILE_BYTES))


def rows_in_text(path: FilePath, text: str) -> list[Row]:
    """The rows of whole numbers in a file's text, past its comments and titles."""
    return [Row(where, _cells(where, line, False)) for where, line in _file_lines(path, text)]


def _file_lines(path: FilePath, text: str) -> list[tuple[str, str]]:
    lines: list[tuple[str, str]] = []
    content = plain_signs(text)
    for number, raw in enumerate(content.split("\n"), start=1):
        where = f"{path}, line {number}"
        if failed := _SPREADSHEET_ERROR.search(raw):
            raise InputError(f"{where}: {failed[0]} is a spreadsheet error; fix that cell")
        line = raw.partition("#")[0]
        cells = re.findall(r"[^\s,;|\"']+", line)
        if cells and (lines or not _is_title(cells[0])):
            lines.append((where, line))
    if not lines:
        raise InputError(f"{path} holds no numbers; write one a line")
    return lines


def _is_title(first_cell: str) -> bool:
    return first_cell[0].isalpha() and not _FAILED_VALUE.match(first_cell)


def read_rows(name: str, text: str, *, decimals: bool) -> list[Row]:
    """The cells of an option's text or @file. `decimals` says whether fractions may occur."""
    lines = content_lines(name, text)
    has_points = any(re.search(r"\d\.|\.\d", line) for _, line in lines)
    commas_may_be_decimal = decimals and len(lines) > 1 and not has_points
    return [Row(where, _cells(where, line, commas_may_be_decimal)) for where, line in lines]


def _cells(where: str, line: str, commas_may_be_decimal: bool) -> list[str]:
    line = line.strip(" ").removeprefix("[").removesuffix("]")
    if inner := re.search(r"\d+,\d+", line):
        other_separator = re.search(r"[;\t|]|\d,\d+ +\d|\"[^\",]*\d,\d", line)
        lone_pair = commas_may_be_decimal and line.count(",") == 1
        if other_separator or lone_pair or re.search(r"\d,0\d", line):
            raise InputError(
                f"{where}: the comma in {quoted(inner[0])} may be a decimal comma or group "
                "thousands. Write decimals with a point, as in 0.5, and use one kind of separator"
            )
    line = re.sub(r"[\"']", "", line)
    cells = [cell.strip() for cell in re.split(r"[,;\t|]", line.strip(" \t,;|"))]
    if "" in cells:
        raise InputError(f"{where}: an empty cell stands between two values; fill or remove it")
    return [part for cell in cells for part in ([cell] if "x" in cell else cell.split())]


def _numbers_the_rows(rows: list[Row]) -> bool:
    """Whether the first column counts from 0 or from 1, in any spelling of the numbers."""
    try:
        first = [float(row.cells[0]) for row in rows]
    except ValueError:
        return False
    return len(rows) > 1 and any(first == list(range(i, i + len(rows))) for i in (0, 1))


def without_index(rows: list[Row]) -> list[Row]:
    """Drop a first column that only numbers the rows."""
    if not _numbers_the_rows(rows):
        return rows
    bare = [row for row in rows if len(row.cells) == 1]
    if not bare:
        return [Row(row.where, row.cells[1:]) for row in rows]
    if len(bare) < len(rows) or len(rows) > 2:
        raise InputError(
            f"{bare[0].where}: this looks like a row's number without its value; add the value. "
            "If the values really are 1, 2, 3 and so on, write them all on one line"
        )
    return rows


def read_list(name: str, text: str, *, decimals: bool) -> list[tuple[str, str]]:
    """(place, cell) for each value of one row, or of one column."""
    rows = without_index(read_rows(name, text, decimals=decimals))
    wide = next((row for row in rows if len(row.cells) > 1), None)
    if len(rows) > 1 and wide is not None:
        raise InputError(
            f"{wide.where}: it is unclear which of {quoted(wide.cells)} is the value. Write one "
            "value a line, after its number if you like, or all on one line, without decimal "
            "commas or thousands separators"
        )
    return [(row.where, cell) for row in rows for cell in row.cells]
