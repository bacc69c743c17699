"""From a simulator's table to its outputs: the numbers in each column, and what they are."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.spellings import AMBIGUOUS, DATE_OR_TIME, INTEGER, decimal_mark_of, number
from hopl_search.reading.tables import INDEX_LABEL, Table

SAMPLE_ROWS = 2000
# So many whole numbers in a row are no model's values, wherever they start.
_LEAST_COUNT = 8
# What may stand before a decimal comma, as in 1.371,56.
_WHOLE = re.compile(rf"{INTEGER.pattern}|[-+]?[1-9]\d{{0,2}}(\.\d{{3}})+$")


class Results(NamedTuple):
    """A row of values for each row of a design, with NaN for none, and how they were read."""

    table: Table
    values: Floats
    lines: Ints
    # The outputs' columns in the file, from 1, and their names if they have any.
    columns: list[int]
    labels: tuple[str, ...]
    left_out: list[str]
    # Whether the inputs stood beside the values, and so showed whose values they are.
    checked: bool


class Columns:
    def __init__(self, table: Table) -> None:
        self.table, self.sample = table, table.cells.grid(len(table.labels))[:SAMPLE_ROWS]
        self.width = self.sample.shape[1]
        self.labels = [*table.labels, *[""] * self.width][: self.width]
        self.names = [quoted(n) if n else f"column {j + 1}" for j, n in enumerate(self.labels)]
        # For each column with text: the line and the content of its first such cell.
        self._text: dict[int, tuple[int, str]] = {}
        self._usual_mark = decimal_mark_of(self.sample.ravel())
        self._marks = [decimal_mark_of(column) for column in self.sample.T]

    def numbers(self, grid: Any, lines: Ints, columns: Sequence[int]) -> Floats:
        """These columns of a block of cells. An empty cell gives NaN, and so does text."""
        # Python would take the name 1_2 for 12.
        if not columns or (self._usual_mark != "," and "_" not in "".join(grid[0, columns])):
            with contextlib.suppress(ValueError):
                return np.array(grid[:, columns], np.float64)
        if len(columns) > 1:
            return np.hstack([self.numbers(grid, lines, [column]) for column in columns])
        texts = grid[:, columns[0]]
        mark = self._decimal_mark(columns[0], texts, lines)
        found = [number(text, mark) for text in texts]
        if None in found:
            self._text.setdefault(columns[0], (lines[row := found.index(None)], texts[row]))
        return np.array(found, np.float64)[:, None]

    def _decimal_mark(self, column: int, texts: Sequence[str], lines: Ints) -> str:
        """It decides whether 1,234 is about 1 or about 1000. Other columns may show it."""
        self._marks[column] = own = self._marks[column] or decimal_mark_of(texts)
        usual = self._usual_mark or "."
        if not own and (self.table.separator, self._usual_mark) != (",", "."):
            for line, text in zip(lines, texts, strict=True):
                if AMBIGUOUS.fullmatch(text.rstrip(" %")) and usual not in text:
                    raise InputError(
                        f"{self.table.cells.place(line)}: the mark in {quoted(text)} may be a "
                        "decimal mark or group thousands. Use one mark, and no groups"
                    )
        return own or usual

    def results(self, found: dict[int, Floats], lines: Ints, *, checked: bool) -> Results:
        """`found` has all columns but those of the inputs, if the rows were `checked` by them."""
        kinds = {j: self.kind(j, values, lines, checked) for j, values in found.items()}
        outputs = [j for j, kind in kinds.items() if kind == "output"]
        if not outputs:
            held = "the inputs" if checked else min(kinds.values())
            cause = [f": {quoted(text)} is no number" for _, text in self._text.values()][-1:]
            raise InputError(
                f"{self.table.cells.source} holds {held} and no values{''.join(cause)}; add the "
                "model's values as a column of numbers, or give them in a file of their own"
            )
        self._refuse_split_numbers(outputs, lines)
        titles = self.table.titles[: -1 if self.table.labels else None]
        left = [f"line {line} (a title)" for line in titles] + ["the inputs (checked)"] * checked
        left += [f"{self.names[j]} ({k})" for j, k in kinds.items() if k not in ("output", "gaps")]
        values, labels = [found[j] for j in outputs], tuple(self.labels[j] for j in outputs)
        places, labels = [j + 1 for j in outputs], labels if any(labels) else ()
        return Results(self.table, np.column_stack(values), lines, places, labels, left, checked)

    def kind(self, column: int, values: Floats, lines: Ints, checked: bool) -> str:
        table, label, known = self.table, self.labels[column], ~np.isnan(values)
        is_index = column == 0 and any(self.labels[1:]) and (not label or INDEX_LABEL.match(label))
        if column in self._text:
            line, text = self._text[column]
            fault = f"{table.cells.place(line)}: {quoted(text)} is no number"
            if known.any() and not is_index:
                raise InputError(f"{fault}; correct it, or write NaN for a run that failed")
            if re.match(r"\W*\d", text) and not (is_index or DATE_OR_TIME.search(text)):
                table.doubts.append(
                    f"{fault}, so {self.names[column]} is left out. Write plain numbers in it, "
                    "or delete it"
                )
            table.check_order([] if checked else self.sample[:, column].tolist())
            return "text"
        filled = np.count_nonzero(self.sample[:, column])
        if not known.any():
            is_padding = not filled and (checked or not label) and self.width > 1
            return ("empty" if label else "gaps") if is_padding else "output"
        if not label and 2 * filled < len(self.sample):
            raise table.cells.too_long(lines[known.argmax()])
        start = np.nanmin(values)
        may_count = start in (0, 1) or (start % 1 == 0 and len(values) >= _LEAST_COUNT)
        steps = (np.sort(values) if known.all() else values) - start - np.arange(len(values))
        if not (is_index or (may_count and self.width > 1 and not steps[known].any())):
            return "output"
        if not checked:
            table.check_count(values, lines, start)
        return "row numbers"

    def _refuse_split_numbers(self, outputs: Sequence[int], lines: Ints) -> None:
        """186,015 or 18 601.46 falls into two columns, of which the second has no name."""
        mark = self.table.separator
        for left in (j for j in outputs if j + 1 in outputs and not self.labels[j + 1]):
            pairs = [pair for pair in self.sample[:, left : left + 2].tolist() if pair[1]]
            if not pairs or mark not in (",", " ") or not all(_WHOLE.match(a) for a, _ in pairs):
                continue
            grouped = all(re.fullmatch(r"\W?\d{1,3} \d{3}([.,]\d*)?", " ".join(p)) for p in pairs)
            decimal = mark == "," and all(re.fullmatch(r"\d+([eE].*)?", b) for _, b in pairs)
            is_alone = self.width == 2 or self.labels[left]
            if grouped or any(re.match(r"0\d", b) for _, b in pairs) or (decimal and is_alone):
                raise InputError(
                    f"{self.table.cells.place(lines[0])}: {quoted(mark.join(pairs[0]))} may be one "
                    "number or two. Write numbers with a decimal point and not in groups, or "
                    "name each column in a header"
                )
