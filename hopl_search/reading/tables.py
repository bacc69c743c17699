"""A table: its cells, its header, and what counts its rows."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.cells import (
    Cells,
)
from hopl_search.reading.spellings import (
    INTEGER,
    as_floats,
    is_number,
    number,
)

# Enough cells to tell how a file spells its numbers.
SAMPLE_CELLS = 10_000
INDEX_LABEL = re.compile(
    r"(?:[ijklnℓ]|no\.?|nr\.?|id|idx|index|row|order|dim|dimension|coordinate|unnamed: 0)$",
    re.IGNORECASE,
)
_NUMBERED_NAME = re.compile(r"(\D+)(\d{1,9})(\D*)")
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
    below = cells.texts[width : width * max(2, SAMPLE_CELLS // width)]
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
