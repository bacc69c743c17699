"""From text to cells: comments, the separator, quotes and spaces.

Each step works on a whole block of text, since a loop over millions of lines takes a minute.
"""

import csv
import dataclasses
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Literal, Self, TypeVar

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import plain_signs
from hopl_search.reading.spellings import SPREADSHEET_ERROR, is_number

T = TypeVar("T")
# What cells hold. People type formulas and polynomials, and programs write results.
Content = Literal["formulas", "polynomials", "results"]

SEPARATORS = ";\t|, "
PADDING = SEPARATORS + "\"'\r\f\v"
# What may stand at the ends of a line and mean nothing, as MATLAB's semicolon does.
_MARGINS = {mark: SEPARATORS.replace(mark, "") + " \r" for mark in SEPARATORS}
# Stands for a line of comment, which unlike a blank line never means a missing value.
_COMMENT_LINE = "\r"
# The # in `run #3` starts no comment.
_COMMENT = rf'#(?!{SPREADSHEET_ERROR}|(?:(?<=[a-zA-Z,;"]#)|(?<=[a-z] #))\d).*'
_INNER_SPACES = {
    "formulas": re.compile(r"(?<=[-+*/^(]) +| +(?=[*/^)!]|[-+] )|(?<=[a-z]) +(?=\()"),
    "polynomials": re.compile(r"(?<=[-+*^]) +| +(?=[-+*^])|(?<=[2-9]) +(?=[xX])"),
    "results": re.compile(r"(?<=\d) (?=%)"),
}
_NO_DIGITS = str.maketrans("", "", "0123456789")
_QUICK_TO_CONVERT = 1000
_SAMPLE_CHARACTERS = 4000
_SAMPLE_LINES = 999


@dataclasses.dataclass(frozen=True)
class Cells:
    """Rows of text cells, held flat: an object for each of millions of rows would be slow."""

    # A file's name, or an option's.
    source: str
    texts: list[str]
    # For each row, how many cells it has and its number in the source.
    widths: Ints
    numbers: Ints
    # What `numbers` counts, such as "line". Empty where the source alone is place enough.
    unit: str
    # The numbers of the lines without a cell.
    blanks: tuple[int, ...] = ()
    # Those among them that have quotes or separators, and so were written as rows.
    emptied: tuple[int, ...] = ()

    @classmethod
    def of_rows(cls, source: str, rows: Sequence[Sequence[str]]) -> Self:
        texts = list(itertools.chain.from_iterable(rows))
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls(source, texts, widths, np.arange(1, len(rows) + 1), "row")

    @classmethod
    def of_column(cls, source: str, texts: list[str]) -> Self:
        count = len(texts)
        return cls(source, texts, np.ones(count, np.int64), np.arange(1, count + 1), "value")

    @classmethod
    def joined(cls, blocks: Sequence[Self]) -> Self:
        texts = [text for block in blocks for text in block.texts]
        widths, numbers = np.hstack([(block.widths, block.numbers) for block in blocks])
        blanks = tuple(line for block in blocks for line in block.blanks)
        emptied = tuple(line for block in blocks for line in block.emptied)
        return cls(blocks[0].source, texts, widths, numbers, blocks[0].unit, blanks, emptied)

    def __len__(self) -> int:
        return len(self.widths)

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.widths) - self.widths

    def place(self, number: int) -> str:
        return f"{self.source}, {self.unit} {number}" if self.unit else self.source

    def where(self, row: int) -> str:
        return self.place(self.numbers[row])

    def too_long(self, number: int) -> InputError:
        return InputError(
            f"{self.place(number)}: the row has more cells than the others; give every row the "
            "same columns, and write numbers without commas or spaces"
        )

    def where_cell(self, position: int) -> str:
        return self.where(int(np.searchsorted(np.cumsum(self.widths), position, side="right")))

    def row(self, row: int) -> list[str]:
        start = int(self.widths[:row].sum())
        return self.texts[start : start + int(self.widths[row])]

    def in_rows(self, values: Sequence[T]) -> list[Sequence[T]]:
        """One value for each cell, grouped as the cells are."""
        ends = [0, *np.cumsum(self.widths).tolist()]
        return [values[start:end] for start, end in itertools.pairwise(ends)]

    def grid(self, width: int) -> np.typing.NDArray[np.object_]:
        """The texts in `width` columns or more, with empty ones where a row is short."""
        width = max(width, self.widths.max(initial=0))
        if width > 2 * limits.MAX_DIMENSION or len(self) * width > 2**20 + 10 * len(self.texts):
            raise self.too_long(self.numbers[self.widths.argmax()])
        if len(self.texts) == len(self) * width:
            return np.array(self.texts, dtype=object).reshape(len(self), width)
        filled = np.arange(width) < self.widths[:, None]
        grid = np.full(filled.shape, "", dtype=object)
        grid[filled] = np.array(self.texts, dtype=object)
        return grid

    def first_column(self) -> list[str]:
        return list(map(self.texts.__getitem__, self.starts.tolist()))

    def without_first_column(self) -> Self:
        kept = np.ones(len(self.texts), np.bool_)
        kept[self.starts] = False
        return self._only(kept)

    def without_first_row(self) -> Self:
        blanks = tuple(line for line in self.blanks if line > self.numbers[0])
        texts, widths, numbers = self.texts[self.widths[0] :], self.widths[1:], self.numbers[1:]
        return dataclasses.replace(self, texts=texts, widths=widths, numbers=numbers, blanks=blanks)

    def trimmed(self) -> Self:
        """Without the empty cells at both ends of each row."""
        if "" not in self.texts:
            return self
        before = np.append(0, np.cumsum(np.fromiter(map(bool, self.texts), np.bool_)))
        at_start = before[self.starts].repeat(self.widths)
        at_end = before[self.starts + self.widths].repeat(self.widths)
        return self._only((before[1:] > at_start) & (before[:-1] < at_end))

    def _only(self, kept: np.typing.NDArray[np.bool_]) -> Self:
        texts = list(itertools.compress(self.texts, kept.tolist()))
        widths = np.add.reduceat(kept.astype(np.int64), self.starts)
        return dataclasses.replace(self, texts=texts, widths=widths)

    def converted(self, convert: Callable[[str, str], T]) -> list[T]:
        """`convert(place, text)` of every cell. Equal texts are converted once."""
        distinct = list(dict.fromkeys(self.texts))
        if len(distinct) > _QUICK_TO_CONVERT:
            # A bad cell nearly always differs from the good ones in more than its digits. So the
            # last cell of each pattern goes first, and a long file is refused without delay.
            patterns = "\0".join(distinct).translate(_NO_DIGITS).split("\0")
            for text in dict(zip(patterns, distinct, strict=False)).values():
                self._convert_one(convert, text)
        values = {text: self._convert_one(convert, text) for text in distinct}
        return list(map(values.__getitem__, self.texts))

    def _convert_one(self, convert: Callable[[str, str], T], text: str) -> T:
        try:
            return convert(self.source, text)
        except InputError:
            pass
        # Finding a cell's place takes a pass over the file, so only a message pays for it.
        return convert(self.where_cell(self.texts.index(text)), text)


def without_comments(text: str) -> str:
    """The same lines in plain signs. A spreadsheet may have quoted or indented a comment."""
    text = plain_signs(text)
    if "#" not in text and "```" not in text:
        return text
    text = re.sub(rf"(?m)^[{PADDING}]*+(#(?!{SPREADSHEET_ERROR})|```).*", _COMMENT_LINE, text)
    return re.sub(rf'("[^"\n]*")|{_COMMENT}', r"\1", text)


def separator_of(text: str, content: Content, header: str = "") -> str:
    """The one separator of these rows. With any other than the comma, cells may hold commas."""
    if content == "results":
        text = _sample_of(text)
    bare = re.sub(r'"[^"\n]*"', '"', text) if '"' in text else text
    between = [
        mark
        for mark in SEPARATORS
        if mark in bare and re.search(rf"[^{SEPARATORS}\s] *[{mark}]+ *[^{SEPARATORS}\s]", bare)
    ]
    if between[:1] == [","] and _commas_may_be_inside_numbers(bare, content, header):
        return " " if " " in between else ";"
    if content == "results" and "," in between[1:]:
        # A remark may hold a semicolon.
        row = next(line for line in text.split("\n") if line.strip(PADDING))
        return max((between[0], ","), key=lambda mark: sum(map(is_number, split_line(row, mark))))
    if between[:1] == ["\t"] and content == "results" and re.search(r"\.\d\S* +[-+]?\d", bare):
        return " "
    return next(iter(between + [mark for mark in SEPARATORS[:-1] if mark in bare]), ",")


def _sample_of(text: str) -> str:
    """Return the start of each of the first lines."""
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    if max(map(len, lines)) > _SAMPLE_CHARACTERS:
        lines = [line[:_SAMPLE_CHARACTERS] for line in lines]
    return "\n".join(lines)


def _commas_may_be_inside_numbers(text: str, content: Content, header: str) -> bool:
    if not re.search(r",(?<=\d,)\d", text):
        return False
    if content != "results" and re.search(r",(?<=\d,)(0\d|\d++ +\d)", text):
        return True
    if content == "formulas" and re.search(r"(?m)^(?=.*[;\t|])\W*\d+,\d+\W*$", text):
        return True
    if content == "polynomials" or "\n" not in text.strip() or re.search(r'\d\.|\.\d|",|,"', text):
        return False
    # A header of two columns settles it, and a title such as `My values, 2026` does not.
    if re.match(r' *("[^"]*",|[^,]*,[^\s,]|\w+, +[^\d\s])', header):
        return False
    if content == "results":
        # No cell has two commas or is text, and some are unlike two whole numbers.
        is_sure = header.startswith('"') or re.search(r'(?i),0\d|\d{9}|\de|"|\d +-?\d', text)
        others = re.search(r",[^\s,]*,|[^\d\s]\s*,|,\D", re.sub(r"(?m)[\s,]+$", "", text))
        return bool(is_sure) and not others
    return bool(re.search(r"(?m)^[^,\n:]*+(?<=\d),\d[^,\n:]*+$", text))


def split_line(line: str, separator: str) -> list[str]:
    """One line at a time, since a title may have a quote that is not closed."""
    line = line.strip(_MARGINS[separator]).replace("\t", " " if separator == " " else "\t")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return list(map(str.strip, cells))


def split(source: str, text: str, first_line: int | None, mark: str, content: Content) -> Cells:
    """The cells of a text without comments. Nobody counts the lines of an option's text."""
    if mark == " ":
        text = _INNER_SPACES[content].sub("", re.sub("[ \t\f\v]{2,}|[\t\f\v]", " ", text))
    if content != "results":
        # This is how pandas writes a NaN that stands alone, and the later values would move up.
        text = re.sub(r'(?m)^"" *$', "#N/A", text)
    lines = text.removesuffix("\n").split("\n")
    filled = np.fromiter(map(bool, map(str.strip, lines, itertools.repeat(PADDING))), np.bool_)
    empty = np.flatnonzero(~filled).tolist() if content == "results" and text else []
    blanks = tuple(row + (first_line or 1) for row in empty if lines[row] != _COMMENT_LINE)
    emptied = tuple(row + (first_line or 1) for row in empty if lines[row].strip())
    numbers = np.flatnonzero(filled) + (first_line or 1)
    lines = list(itertools.compress(lines, filled.tolist()))
    lines = list(map(str.strip, lines, itertools.repeat(_MARGINS[mark])))
    widths = np.ones(len(lines), np.int64)
    if '"' in text:
        rows = Cells.of_rows(source, [split_line(line, mark) for line in lines])
        lines, widths = rows.texts, rows.widths
    elif mark in text and lines:
        widths += np.fromiter(map(str.count, lines, itertools.repeat(mark)), np.int64)
        lines = mark.join(lines).split(mark)
    if re.search(f"[{PADDING.replace(mark, '')}]", text):
        lines = list(map(str.strip, lines, itertools.repeat(PADDING.replace(",", ""))))
    unit = "" if first_line is None else "line"
    return Cells(source, lines, widths, numbers, unit, blanks, emptied)


def split_further(cells: Cells, content: Content) -> Cells:
    """People mix separators, as in `1, 0.5; 0.25 0.1`. A comma between digits is then unclear."""
    joined = "\0".join(cells.texts)
    if not re.search(f"[{SEPARATORS}]", joined):
        return cells
    if comma := re.search(r",(?<=\d,)\d", joined):
        position = joined.count("\0", 0, comma.start())
        raise InputError(
            f"{cells.where_cell(position)}: the comma in {quoted(cells.texts[position])} may be a "
            "decimal comma or group thousands. Write decimals with a point, as in 0.5, and use "
            "one kind of separator"
        )
    joined = re.sub(" *[,;|\t] *| +", ",", _INNER_SPACES[content].sub("", joined))
    parts = np.fromiter(map(str.count, joined.split("\0"), itertools.repeat(",")), np.int64) + 1
    texts = joined.replace("\0", ",").split(",")
    return dataclasses.replace(cells, texts=texts, widths=np.add.reduceat(parts, cells.starts))
