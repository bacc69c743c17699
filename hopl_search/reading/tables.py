"""From cells to a table: which lines are titles, which is the header, and what counts the rows."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import plain_signs
from hopl_search.reading.arrays import json_cells, numpy_cells
from hopl_search.reading.cells import (
    PADDING,
    SEPARATORS,
    Cells,
    Content,
    separator_of,
    split,
    split_line,
    without_comments,
)
from hopl_search.reading.expression import NUMBER
from hopl_search.reading.headers import (
    commented_header,
    header_of_two,
    known_header,
    names_outputs,
    names_runs,
    reads_as_prose,
)
from hopl_search.reading.headers import header_key as header_key
from hopl_search.reading.opening import CONTENT_LINE, Text
from hopl_search.reading.spellings import (
    DATE_OR_TIME,
    INTEGER,
    NO_VALUE,
    as_floats,
    breaks_off,
    is_number,
    number,
)
from hopl_search.reading.units import are_units

# With more lines of words than this, a file is no list.
_MOST_TITLES = 1000
_LONGEST_TITLE = 400
# Enough cells to tell how a file spells its numbers.
_SAMPLE = 10_000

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
INDEX_LABEL = re.compile(
    r"(?:[ijklnℓ]|no\.?|nr\.?|id|idx|index|row|order|dim|dimension|coordinate|unnamed: 0)$",
    re.IGNORECASE,
)
_NUMBERED_NAME = re.compile(r"(\D+)(\d{1,9})(\D*)")
_STARTS_WITH_FLOAT = re.compile(r" *-?\d+\.\d+(?:[eE][-+]\d+)?[,;\t]")
# How Python, and so pandas, writes a float.
_PYTHON_FLOAT = re.compile(r"-?(\d+\.(0|\d*[1-9])|\d(\.\d+)?e[-+]\d\d+)")


@dataclasses.dataclass
class Table:
    """The rows under the titles and the header: the first as `cells`, and others as they come."""

    cells: Cells
    labels: tuple[str, ...] = ()
    rest: Iterable[Cells] = ()
    # Empty for an array.
    separator: str = ""
    # pandas and R write their row names under an empty label, or under none.
    has_row_names: bool = False
    # The header has names that the caller knows, so it is no title and no row.
    is_named: bool = False
    # The columns were chosen by their names, and the first now numbers the rows.
    is_arranged: bool = False
    # The numbers of the lines that were passed over, and of the header among them.
    titles: list[int] = dataclasses.field(default_factory=list)
    header_line: int | None = None
    # The names of rows that are in no column: JSON's keys, or a header above one line of values.
    row_names: Sequence[str] = ()
    # What may have been misread, each with a way to settle it.
    doubts: list[str] = dataclasses.field(default_factory=list)

    def blocks(self) -> Iterator[Cells]:
        return filter(len, itertools.chain([self.cells], self.rest))

    def gather(self, most: float = np.inf) -> None:
        """Move the rows into `cells`, and stop once there are more than `most`."""
        blocks, count = [self.cells], len(self.cells)
        for block in self.rest:
            blocks.append(block)
            if (count := count + len(block)) > most:
                break
        self.cells = Cells.joined(blocks) if blocks[1:] else self.cells
        self.rest = ()
        if not count:
            raise InputError(f"{self.cells.source} holds no numbers; write one a line")

    def fit_to(self, rows: int) -> None:
        """Gather the rows into `cells`. Their expected number settles what the first line is."""
        self.gather(rows + 1)
        self.take_numeric_header(rows)
        if len(self.cells) == 1 < rows <= self.cells.widths[0]:
            self._turn_to_column(keep_gaps=self.cells.widths[0] == rows)
        else:
            self._drop_unfit_labels()

    def settle_header(self) -> None:
        """Settle what the first line is, where the number of rows is not known."""
        cells = self.cells
        if len(cells) == 1 and cells.widths[0] > 2 * limits.MAX_DIMENSION:
            self._turn_to_column(keep_gaps=True)
        elif not self.labels and _has_default_header(cells):
            self._take_first_row_as_header()
        elif not self.is_named:
            self._drop_unfit_labels()

    def _turn_to_column(self, *, keep_gaps: bool) -> None:
        texts = self.cells.texts if keep_gaps else self.cells.trimmed().texts
        self.cells = Cells.of_column(self.cells.source, texts[self.has_row_names :])
        if len(labels := self.labels[self.has_row_names :]) == len(self.cells):
            # Numbers there may be anything, such as times.
            self.row_names = () if is_number(labels[0]) else labels
        self.labels = ()

    def _drop_unfit_labels(self) -> None:
        """Words that do not fit the columns are a title."""
        count = len(self.labels)
        if count > self.cells.widths.max() or count == 1 < self.cells.trimmed().widths.max():
            self.labels = ()

    def _take_first_row_as_header(self) -> None:
        self.header_line = int(self.cells.numbers[0])
        self.titles.append(self.header_line)
        self.labels = tuple(self.cells.row(0))
        self.cells = self.cells.without_first_row()

    def take_numeric_header(self, rows: int | None = None) -> None:
        """Take a first row of whole numbers, such as pandas' 0,1,..., for the header if it is."""
        cells = self.cells
        if len(cells) < 2 or cells.widths[0] != cells.widths[1] or cells.unit != "line":
            return
        is_header, in_doubt = _is_numeric_header(self, rows)
        if in_doubt:
            self.doubts.append(
                f"{cells.where(0)}: {quoted(','.join(cells.row(0)))} is "
                + ("skipped as the header" if is_header else "read as data, but may be a header")
                + ". Write a value with a decimal point, as in 0.0, or name the columns with words"
            )
        if is_header:
            self._take_first_row_as_header()

    def check_count(self, numbers: Floats, lines: Ints, start: float, remedy: str = "") -> None:
        for row in np.flatnonzero(abs(numbers - start - np.arange(len(numbers))) > 0)[:1]:
            raise InputError(
                f"{self.cells.place(lines[row])}: this is not the next row number, so a row may be "
                "missing or out of order. Number the rows in order, or leave the numbers out"
                + remedy
            )

    def check_row_names(self, names: Sequence[str], *, counted: bool = False) -> None:
        """Numbers must count the rows from 0 or 1. Words may be in any order."""
        if counted or (names and is_number(names[0]) and is_number(names[-1])):
            numbers = np.nan_to_num(as_floats(names), nan=-1)
            self.check_count(numbers, self.cells.numbers, float(numbers[0] != 0))
        self.check_order(names)

    def check_order(self, names: Sequence[str]) -> None:
        """Doubt a list whose names are out of order. Sorting names as text puts g10 before g2."""
        for previous, current in itertools.pairwise(map(_NUMBERED_NAME.fullmatch, names)):
            if not (previous and current) or current.group(1, 3) != previous.group(1, 3):
                return
            if int(current[2]) < int(previous[2]):
                self.doubts.append(
                    f"{self.cells.source}: {quoted(current[0])} comes after {quoted(previous[0])}, "
                    "and the values are read in the file's order. Sort them, or leave the names out"
                )
                return


def table_of(
    source: str,
    opened: Any,
    content: Content,
    names: Sequence[str] = (),
    outputs: Sequence[str] = (),
) -> Table:
    """Return the table in what `opening` gave. A line with all of `names` is its header.

    Above results, so is a line that names the run numbers or all `outputs`.
    """
    if isinstance(opened, np.ndarray):
        return Table(numpy_cells(source, opened, whole=content == "polynomials"))
    if not isinstance(opened, Text):
        return _json_table(source, opened, content, names, outputs)
    table = Table(Cells.of_rows(source, []))
    text = plain_signs(opened.head)
    words: dict[int, str] = {}
    if (line := opened.first_line) is not None:
        text = without_comments(text)
        words = _pass_titles(table, opened, text, content, set(map(header_key, names)), outputs)
        passed = table.titles[-1] + 1 - line if table.titles else 0
        text, line = "".join(text.split("\n", passed)[passed:]), line + passed
    table.header_line = max(words, default=None)
    header = words[max(words)] if words else ""
    table.separator = separator_of(text, content, header)
    table.cells = split(source, text, line, table.separator, content)
    table.rest = _later_blocks(table, text, opened.rest, line, content) if line else ()
    if header and not table.labels and len(table.cells):
        table.labels = _labels(header, table)
    if content == "results" and len(words) > 1 and len(table.cells) and not table.is_named:
        _pass_units(table, words, outputs)
    if content == "results" and not words and len(table.cells):
        _take_commented_header(table, opened, outputs)
    return table


def _take_commented_header(table: Table, opened: Text, outputs: Sequence[str]) -> None:
    if opened.first_line is None or table.cells.numbers[0] == opened.first_line:
        return
    row = table.cells.numbers[0] - opened.first_line
    above, first = opened.head.split("\n", row + 1)[row - 1 : row + 1]
    table.labels = tuple(commented_header(above, first, outputs))
    table.is_named = bool(table.labels)


def _pass_units(table: Table, words: dict[int, str], outputs: Sequence[str]) -> None:
    """Move the header up past the lines that stand under it and describe its columns."""
    filled = max(len(_trimmed(table.cells.row(row))) for row in range(min(len(table.cells), 50)))
    for lower, upper in itertools.pairwise(reversed(words)):
        labels = _trimmed(split_line(words[upper], table.separator))
        # A last column without values is padding, unless the header names it.
        width = min(max(filled, len(labels)), int(table.cells.widths.max()))
        header = header_of_two(words[upper], words[lower], table.separator, width, outputs)
        if header == "either":
            table.doubts.append(
                f"{table.cells.place(lower)}: {quoted(words[lower].strip())} may be the header "
                f"under a title, or the units under the header {quoted(words[upper].strip())}. "
                "Start the line that is not the header with #"
            )
        if header != "upper":
            return
        table.labels = tuple(labels)
        table.has_row_names = not table.labels[0]
        table.header_line = upper


def _json_table(
    source: str, document: Any, content: Content, names: Sequence[str], outputs: Sequence[str]
) -> Table:
    cells, labels, keys = json_cells(source, document, gaps=content == "results")
    table = Table(cells, labels, row_names=keys)
    if content != "results":
        table.check_row_names(keys)
    elif not labels and (any(map(names_runs, keys)) or names_outputs(keys, names or outputs)):
        # One object is the record of one run.
        return Table(Cells.of_rows(source, [cells.texts]), tuple(keys))
    return table


def _later_blocks(
    table: Table, text: str, blocks: Iterator[str], line: int, content: Content
) -> Iterator[Cells]:
    end = text
    for block in blocks:
        line, end, text = line + text.count("\n"), text + block, without_comments(block)
        yield split(table.cells.source, text, line, table.separator, content)
    if not end.endswith("\n"):
        last = split("", "\n".join(end.rsplit("\n", 50)[-50:]), 1, table.separator, "results")
        ends = (last.starts + last.widths - 1).tolist() if len(last) > 3 else range(len(last.texts))
        if breaks_off([last.texts[j] for j in ends[-50:]]):
            table.doubts.append(
                f"{table.cells.place(line + text.count(chr(10)))}: the last number is short, "
                "so the file may have been cut. Restore it, or end it with a line break"
            )


def _cells(line: str, content: Content = "formulas") -> list[str]:
    """A line on its own, without the empty cells at its end."""
    line = line[: _SAMPLE * 100]
    return _trimmed(split_line(line, separator_of(line.rstrip(SEPARATORS), content, ",x")))


def _trimmed(cells: list[str], *, unquoted: bool = True) -> list[str]:
    cells = [cell[1:-1] if unquoted and cell[:1] == cell[-1:] == "'" else cell for cell in cells]
    return cells[: max((j + 1 for j, cell in enumerate(cells) if cell), default=0)]


def _pass_titles(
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
            table.labels = tuple(_trimmed(labels))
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
    cells = _cells(line, "results")
    return are_units(cells) and _text_cells(cells) != _text_cells(_cells(below, "results"))


def _text_cells(cells: list[str]) -> list[bool]:
    return [number(cell) is None for cell in cells]


def _lacks_its_first_value(above: str, line: str) -> bool:
    """Return whether a line such as ,-2.5 is a row under the header `above`, and no header."""
    if not above or reads_as_prose(above) or line[:1] not in SEPARATORS:
        return False
    return len(_cells(line)) <= len(_cells(above)) and _holds_a_value(line, "results")


def _holds_a_value(line: str, content: Content) -> bool:
    """Return whether a cell has a number, or stands for a run that failed."""
    if _STARTS_WITH_FLOAT.match(line):
        return True
    return any(cell and number(cell) is not None for cell in _cells(line, content))


def _holding(keys: set[str], line: str) -> list[str]:
    """The cells of a line that has a cell for each key."""
    marks = [mark for mark in SEPARATORS if mark in line or len(keys) == 1]
    readings = (_trimmed(split_line(line, mark), unquoted=False) for mark in marks)
    held = [cells for cells in readings if keys <= set(map(header_key, cells))]
    return max(held, key=lambda cells: len(cells) > 1, default=[])


def _labels(header: str, table: Table) -> tuple[str, ...]:
    labels, row = _trimmed(split_line(header, table.separator)), _trimmed(table.cells.row(0))
    if len(labels) != len(row) and len(row) > 1 and "=" not in header:
        labels = _cells(header)
    # "Order weights" is a title, though "order" may head an index.
    is_phrase = re.match(r" *\w\w+ +\w", header) and INDEX_LABEL.match(labels[0])
    # So is `Weights, by hand` above a table that starts in its second column.
    is_indented = reads_as_prose(header) and not any(table.cells.first_column())
    return () if is_phrase or is_indented else tuple(labels)


def _lacks_a_first_label(line: str, header: list[str], below: str) -> bool:
    """R's write.table quotes all names, and leaves the row names without a label."""
    if not (line.lstrip().startswith('"') and below.lstrip().startswith('"')):
        return False
    row = _cells(below)
    counted = row[0] == "1" or not starts_value(row[0] or "0")
    return len(header) == len(row) - 1 and counted and starts_value(row[-1])


def _header_of_row_names(table: Table, where: str, above: str, line: str, below: str) -> list[str]:
    if not below or not re.match(r' *["\'\t,;|]', line):
        return []
    mark = separator_of(line.replace('""', "x") + "\n" + below, "formulas", ",x")
    header, row = _trimmed(split_line(line, mark)), split_line(below.replace("'", ""), mark)
    if not header or header[0]:
        words = header and not any(name[:1].isdigit() for name in header)
        return ["", *header] if words and _lacks_a_first_label(line, header, below) else []
    fits = row[0] and len(_trimmed(row)) <= len(header) <= len(row)
    if not fits or any(re.match(r"\d*[.,]\d", name) for name in header):
        return []
    if all(name.isdigit() for name in header[1:]) and not line.startswith('""'):
        # `,1` may be pandas' header, or a row that lacks its first cell.
        under_a_header = len(_cells(above)) == len(header)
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
        kinds = [_text_cells(_cells(each, content)) for each in (line, below)]
        is_like_a_row = kinds[0] == kinds[1] or not below
        if is_like_a_row and not all(kinds[0][1:]) and _cells(line)[0]:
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
    (name, *rest), row = _cells(line), _cells(below)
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


def _has_default_header(cells: Cells) -> bool:
    """Return whether pandas' 0,1,... stands above a row that is spelled otherwise."""
    width = cells.widths[0]
    if len(cells) < 2 or width < 2 or cells.texts[0] != "0" or cells.unit != "line":
        return False
    is_default = cells.row(0) == list(map(str, range(width)))
    return is_default and any("." in cell for cell in cells.row(1)[:-1])


def _is_numeric_header(table: Table, rows: int | None) -> tuple[bool, bool]:
    """Whether the first row is a header, and whether that is in doubt."""
    cells, first = table.cells, table.cells.row(0)
    width = len(first)
    below = cells.texts[width : width * max(2, _SAMPLE // width)]
    columns = [list(filter(None, below[column::width])) for column in range(width)]
    floats = [all(map(_PYTHON_FLOAT.fullmatch, column)) for column in columns]
    integers = [all(map(INTEGER.match, column)) for column in columns]
    is_default = first == [str(column) for column in range(width)]
    # Whoever writes 1.0 for a value would write 0.0 too.
    spelled_apart = all(floats) and any(text.endswith(".0") for text in below)
    if len(table.labels) == width and not (is_default and spelled_apart):
        return False, False
    if rows is not None:
        stands_out = all(cell.isdigit() or number(cell) is None for cell in first) and any(
            cell.isdigit() and not any(map(INTEGER.match, column))
            for cell, column in zip(first, columns, strict=True)
        )
        # Times or probabilities, such as 0.5,0.95, above values with all their digits.
        stands_out |= all(map(len, columns)) and max(map(len, first)) + 6 < min(
            len(text) for column in columns for text in column
        )
        # Blank lines may be failed runs. If the count is right without them, the last are padding.
        end = cells.numbers[-1] if len(cells) == rows else np.inf
        gaps = sum(cells.numbers[0] < line < end for line in cells.blanks)
        if rows + 1 in (len(cells), len(cells) + gaps * stands_out) and (is_default or stands_out):
            return True, width == 1 and not is_default
        return False, stands_out
    # pandas separates by spaces only when asked to.
    if not is_default or (table.separator == " " and counts_rows(cells)):
        # One column of a DataFrame keeps its number as its name.
        may_be_a_name = width == 1 and first[0].isdigit() and not table.labels and len(below) > 1
        return False, may_be_a_name and spelled_apart and below[0].endswith(".0")
    if not all(a or b for a, b in zip(floats, integers, strict=True)):
        # pandas spells all numbers of a column alike, but writes text as it is.
        return False, not all(re.fullmatch(r"[-+.\de]+", text) for text in below)
    # The line 0,1 may also be the row number 0 and the value 1.
    may_be_a_row = width == 2 or (len(cells) > 2 < width and all(integers))
    if may_be_a_row and integers[0] and counts_rows(cells):
        return False, any(floats)
    return True, width == 1 and not spelled_apart


def counts_rows(cells: Cells, rows: int | None = None) -> bool:
    """Whether the first column counts the rows from 0 or 1, or the first `rows` of them."""
    if (start := number(cells.texts[0])) not in (0, 1):
        return False
    numbers = as_floats(cells.first_column()[:rows])
    return bool((numbers - np.arange(len(numbers)) == start).all())
