"""Which of the lines above a table's first row are titles, and which is its header."""

import itertools
import re
from collections.abc import Sequence

from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.cells import (
    PADDING,
    SEPARATORS,
    Content,
    separator_of,
    split_line,
)
from hopl_search.reading.expression import NUMBER
from hopl_search.reading.headers import (
    header_key,
    known_header,
    reads_as_prose,
)
from hopl_search.reading.opening import CONTENT_LINE, Text
from hopl_search.reading.spellings import (
    DATE_OR_TIME,
    NO_VALUE,
    number,
)
from hopl_search.reading.tables import SAMPLE_CELLS, Table
from hopl_search.reading.units import are_units

# With more lines of words than this, a file is no list.
_MOST_TITLES = 1000
_LONGEST_TITLE = 400

_FUNCTION = r"(?:(?:np|numpy|math)\.\w+|exp|sqrt|ln|log\d*|factorial|pow|float\d*)"
_FORMULA = rf"(?:{_FUNCTION}[ (]+)+[-+.\d]|(?:np\.|math\.)?pi\b\s*(?:[*/^]|$)|e\s*[*^]"
# "NaN" and "O.5" are bad values, which must be refused and not dropped.
_FAILED = rf"(?:nan|inf|infinity|\.?true\.?|\.?false\.?|{NO_VALUE})(?:$|\s*[,;|\t]|\s+\d)|.\.\d"
_VALUE = re.compile(rf"{_FORMULA}|{_FAILED}|x\^\d", re.IGNORECASE)
_POLYNOMIALS = re.compile(r"(?!.*x\d)[-+*^x\d\s,;|.]+$", re.IGNORECASE)
_LABELLED_VALUE = re.compile(
    rf"(?P<label>.*?[^\s:=,;|])(?P<sign>[\s:=,;|]++)(?:[-+(]*(?:{NUMBER}|{_FORMULA}|x\b)"
    rf"(?:[-+*/^()!\s,;|\d.x]|e[-+\d])*+(?:\(.*\))?)$",
    re.IGNORECASE,
)
# Words after which a number in a title describes the list, and is none of its values.
_SETTING = re.compile(
    r"\b(?:[smndbpα]|nu|ν|alpha|base|dim|dimensions?|degree|modulus|points|count|size|length|rows"
    r"|decay|seed|date|year|version|v|rev|revision|run|table|figure|page|case|experiment)$",
    re.IGNORECASE,
)
_SYMBOL = re.compile(r"(?:gamma|weight|value|[^\W\d])(?:_\w+)?$", re.IGNORECASE)
_STARTS_WITH_FLOAT = re.compile(r" *-?\d+\.\d+(?:[eE][-+]\d+)?[,;\t]")


def cells_of_line(line: str, content: Content = "formulas") -> list[str]:
    """A line on its own, without the empty cells at its end."""
    line = line[: SAMPLE_CELLS * 100]
    return trimmed_cells(split_line(line, separator_of(line.rstrip(SEPARATORS), content, ",x")))


def trimmed_cells(cells: list[str], *, unquoted: bool = True) -> list[str]:
    cells = [cell[1:-1] if unquoted and cell[:1] == cell[-1:] == "'" else cell for cell in cells]
    return cells[: max((j + 1 for j, cell in enumerate(cells) if cell), default=0)]


def pass_titles(
    table: Table, opened: Text, text: str, content: Content, keys: set[str], outputs: Sequence[str]
) -> dict[int, str]:
    """Note the lines above the first row, and return by number those that may be the header."""
    raw = opened.head.split("\n") if keys else []
    above = ""
    words: dict[int, str] = {}
    if any(key.startswith(("#", *PADDING)) for key in keys) and _holding(keys, raw[0]):
        # The header itself looks like a comment or like padding.
        text = "x" + text
    lines = itertools.chain(itertools.islice(CONTENT_LINE.finditer(text), _MOST_TITLES), [None])
    for current, following in itertools.pairwise(lines):
        assert current is not None
        line, below = current[0], following[0] if following else ""
        row = text.count("\n", 0, current.start())
        place = row + (opened.first_line or 1)
        where = f"{table.cells.source}, line {place}"
        is_settled = table.is_named
        is_units = content == "results" and bool(above) and _is_row_of_units(line, below)
        if table.labels:
            if not is_units and (table.has_row_names or _holds_a_value(line, content)):
                return words
        elif keys and (labels := _holding(keys, raw[row])):
            table.labels = ("",) * _lacks_a_first_label(raw[row], labels, below) + tuple(labels)
            table.is_named = True
        elif content == "results" and (labels := known_header(line, below, outputs)):
            table.labels = tuple(trimmed_cells(labels))
            table.is_named = True
            # It was known by the row below it.
            table.titles.append(place)
            return {place: line}
        elif content == "results" and not is_units and _lacks_its_first_value(above, line):
            return words
        elif labels := _header_of_row_names(table, where, above, line, below):
            table.labels, table.has_row_names = tuple(labels), True
        elif not is_units and not _is_title(table, where, line, below, content):
            return words
        table.titles.append(place)
        if not is_settled and line.strip("-=_*~+ |"):
            above = line
            words[place] = line
    if not table.labels:
        raise InputError(f"{table.cells.source} holds no numbers; write one a line")
    return words


def _is_row_of_units(line: str, below: str) -> bool:
    """Return whether a line such as [m],1 has units, and is no row like the one below."""
    if len(line) > _LONGEST_TITLE or re.search(r"\.\d", line) or not below:
        return False
    cells = cells_of_line(line, "results")
    return are_units(cells) and _text_cells(cells) != _text_cells(cells_of_line(below, "results"))


def _text_cells(cells: list[str]) -> list[bool]:
    return [number(cell) is None for cell in cells]


def _lacks_its_first_value(above: str, line: str) -> bool:
    """Return whether a line such as ,-2.5 is a row under the header `above`, and no header."""
    if not above or reads_as_prose(above) or line[:1] not in SEPARATORS:
        return False
    return len(cells_of_line(line)) <= len(cells_of_line(above)) and _holds_a_value(line, "results")


def _holds_a_value(line: str, content: Content) -> bool:
    """Return whether a cell has a number, or stands for a run that failed."""
    if _STARTS_WITH_FLOAT.match(line):
        return True
    return any(cell and number(cell) is not None for cell in cells_of_line(line, content))


def _holding(keys: set[str], line: str) -> list[str]:
    """The cells of a line that has a cell for each key."""
    marks = [mark for mark in SEPARATORS if mark in line or len(keys) == 1]
    readings = (trimmed_cells(split_line(line, mark), unquoted=False) for mark in marks)
    held = [cells for cells in readings if keys <= set(map(header_key, cells))]
    return max(held, key=lambda cells: len(cells) > 1, default=[])


def _lacks_a_first_label(line: str, header: list[str], below: str) -> bool:
    """R's write.table quotes all names, and leaves the row names without a label."""
    if not (line.lstrip().startswith('"') and below.lstrip().startswith('"')):
        return False
    row = cells_of_line(below)
    counted = row[0] == "1" or not starts_value(row[0] or "0")
    return len(header) == len(row) - 1 and counted and starts_value(row[-1])


def _header_of_row_names(table: Table, where: str, above: str, line: str, below: str) -> list[str]:
    if not below or not re.match(r' *["\'\t,;|]', line):
        return []
    mark = separator_of(line.replace('""', "x") + "\n" + below, "formulas", ",x")
    header, row = trimmed_cells(split_line(line, mark)), split_line(below.replace("'", ""), mark)
    if not header or header[0]:
        words = header and not any(name[:1].isdigit() for name in header)
        return ["", *header] if words and _lacks_a_first_label(line, header, below) else []
    fits = row[0] and len(trimmed_cells(row)) <= len(header) <= len(row)
    if not fits or any(re.match(r"\d*[.,]\d", name) for name in header):
        return []
    if all(name.isdigit() for name in header[1:]) and not line.startswith('""'):
        # `,1` may be pandas' header, or a row that lacks its first cell.
        under_a_header = len(cells_of_line(above)) == len(header)
        if under_a_header and not (reads_as_prose(above) and row[0] == "0"):
            return []
        if header[1] != "0" and (under_a_header or row[0] != "0"):
            table.doubts.append(
                f"{where}: {quoted(line)} is taken for a header. If it is a row, fill in its "
                "first cell; if not, give the columns names that are words"
            )
    return header


def starts_value(text: str) -> bool:
    return bool(re.match(r"[-+.\d({\[]", text) or _VALUE.match(text) or _POLYNOMIALS.match(text))


def _is_title(table: Table, where: str, line: str, below: str, content: Content) -> bool:
    words = re.sub(r"[\"']", "", line[:_LONGEST_TITLE]).strip(SEPARATORS)
    if content == "polynomials" and words.lower() == "x":
        return _x_is_a_header(table, where, line, below)
    # MATLAB and Dakota start a title with %.
    words = re.sub(r"^[-%!/*=_~+( ]+(?=[^\W\d]{2})", "", words)
    if _VALUE.match(words) or (content == "polynomials" and _POLYNOMIALS.match(words)):
        return False
    if content == "results":
        # A row may start with the name of its run.
        if _starts_alike(line, below):
            return False
        kinds = [_text_cells(cells_of_line(each, content)) for each in (line, below)]
        is_like_a_row = kinds[0] == kinds[1] or not below
        if is_like_a_row and not all(kinds[0][1:]) and cells_of_line(line)[0]:
            return False
    if not words[:1].isalpha():
        return bool(re.search(r"[^\W\d]{2}|^[-=_~+ |]{3,}$", words)) and not re.search(r"\d", words)
    if not _numbers_its_columns(line, below) and _gives_a_value(words):
        raise InputError(
            f"{where}: {quoted(line.strip())} may be a title or give a value. Write a value "
            "without its name, or start a title with #"
        )
    return True


def _starts_alike(line: str, below: str) -> bool:
    """Return whether a line starts as the row below it does, as run_1 is like run_2."""
    starts = [re.split(r"[,;|\t ]", each.strip(), maxsplit=1)[0] for each in (line, below)]
    patterns = {re.sub(r"\d+", "0", start) for start in starts}
    return starts[0] != starts[1] and len(patterns) == 1 and _holds_a_value(below, "results")


def _x_is_a_header(table: Table, where: str, line: str, below: str) -> bool:
    """R heads a vector with "x", which is also a polynomial."""
    if ('"' in line and below and '"' not in below) or re.fullmatch(r"1 +\d+\s*", below):
        return True
    if '"' in line or below.strip() == "1":
        table.doubts.append(
            f"{where}: x is read as a polynomial. If it is a header, delete it; if not, write "
            "1*x to say so"
        )
    return False


def _numbers_its_columns(line: str, below: str) -> bool:
    """As in `j,1,2`, or in pandas' `index,0`, above a row of as many numbers."""
    (name, *rest), row = cells_of_line(line), cells_of_line(below)
    counted = any(rest == [str(i + start) for i in range(len(rest))] for start in (0, 1))
    return counted and len(row) == len(rest) + 1 and starts_value(row[0]) and name[-1:].isalpha()


def _gives_a_value(words: str) -> bool:
    """Whether this is a name with its value, as `order 1: 1` is and `Run 3, s = 10` is not."""
    found = _LABELLED_VALUE.match(re.sub(r"(?<=\w) (?=\d+[\s:=,;|]+\S)", "_", words, count=1))
    if not found or DATE_OR_TIME.search(words):
        return False
    label, value = found["label"], words[found.end("sign") :]
    name = re.sub(r"[_\d\W]+$", "", label)
    if _SETTING.search(name) or value.lower() == "x" or re.fullmatch(r"(19|20)\d\d", value):
        return False
    if re.search(r"[:=]", found["sign"]):
        return name != label or len(label.split()) <= 2
    is_count = value.isdigit() and name == label and not _SYMBOL.match(label)
    return len(label.split()) == 1 and not is_count
