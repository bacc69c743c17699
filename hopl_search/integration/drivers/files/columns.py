"""From a simulator's table to its outputs: the numbers in each column, and what they are."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.drivers.files.row_numbers import FEW_ROWS, are_whole, role_of
from hopl_search.reading.cells import Cells
from hopl_search.reading.headers import header_key
from hopl_search.reading.row_labels import disorder_of, skips_a_row
from hopl_search.reading.spellings import (
    AMBIGUOUS,
    DATE_OR_TIME,
    INTEGER,
    decimal_mark_of,
    is_number,
    number,
)
from hopl_search.reading.tables import INDEX_LABEL, Table

SAMPLE_ROWS = 2000
_FAILURE = re.compile(r"fail|err|crash|abort|diverg|time.?out", re.IGNORECASE)
# What may stand before a decimal comma, as in 1.371,56.
_WHOLE = re.compile(rf"{INTEGER.pattern}|[-+]?[1-9]\d{{0,2}}(\.\d{{3}})+$")


# "Gaps" are empty columns without a label. "Either" may be row numbers or an output.
Kind = Literal["output", "row numbers", "either", "text", "empty", "empty or failed", "gaps"]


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
    """The columns of a table, whose first block of rows shows how it writes numbers."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.grid = table.cells.grid(len(table.labels))
        self.sample = self.grid[:SAMPLE_ROWS]
        self.width = self.sample.shape[1]
        self.labels = [*table.labels, *[""] * self.width][: self.width]
        # For each column with text: the line and the content of its first such cell.
        self._text: dict[int, tuple[int, str]] = {}
        self._usual_mark = decimal_mark_of(self.sample.ravel())
        self._marks: dict[int, str | None] = {}

    def name(self, column: int) -> str:
        """Return what messages call a column."""
        return quoted(self.labels[column]) if self.labels[column] else f"column {column + 1}"

    def grid_of(self, block: Cells) -> Any:
        """Return a block's cells by row and column, and refuse a row with more of them."""
        if block is self.table.cells:
            return self.grid
        grid = block.grid(self.width)
        if (too_long := (grid[:, self.width :] != "").any(axis=1)).any():
            raise block.too_long(block.numbers[too_long.argmax()])
        return grid[:, : self.width]

    def numbers(self, grid: Any, lines: Ints, columns: Sequence[int]) -> Floats:
        """These columns of a block of cells. An empty cell gives NaN, and so does text."""
        is_plain = self._usual_mark == "." or (not self._usual_mark and not self._may_group(grid))
        # Python would take the name 1_2 for 12.
        if not columns or (is_plain and "_" not in "".join(grid[0, columns])):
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
        if column not in self._marks:
            self._marks[column] = decimal_mark_of(self.sample[:, column])
        own = self._marks[column] or decimal_mark_of(texts)
        self._marks[column] = own
        if not own and (self.table.separator, self._usual_mark) != (",", "."):
            usual = self._usual_mark or self._mark_by_default(texts)
            for line, text in zip(lines, texts, strict=True):
                if AMBIGUOUS.fullmatch(text.rstrip(" %")) and not (usual and usual in text):
                    raise InputError(
                        f"{self.table.cells.place(line)}: the mark in {quoted(text)} may be a "
                        "decimal mark or group thousands. Write whole numbers without groups, "
                        "and others with more or fewer than three decimals"
                    )
        return own or self._usual_mark or "."

    def _may_group(self, grid: Any) -> bool:
        """Return whether a point could group thousands, in a file where no cell shows the mark."""
        return bool(self.table.separator) and "." in "".join(grid.ravel().tolist())

    def _mark_by_default(self, texts: Sequence[str]) -> str | None:
        """Return the point, unless a file in which no cell shows the mark has signs of groups.

        Semicolons separate cells where the comma is the decimal mark. And a format that gives
        some numbers three decimals gives them to all, whereas groups leave out 987 and 12.
        """
        separator = self.table.separator
        whole = set(filter(INTEGER.match, texts))
        is_mixed = len(whole) > 1 and all(len(text.lstrip("-+")) <= 3 for text in whole)
        has_commas = separator == "," and self.width > 1
        return None if separator == ";" or (separator and is_mixed and not has_commas) else "."

    def results(
        self,
        found: dict[int, Floats],
        lines: Ints,
        *,
        checked: bool,
        run: int | None = None,
        outputs: Sequence[str] = (),
        is_part: bool = False,
    ) -> Results:
        """Return the outputs among `found`, which has all columns but those that identify runs.

        These are the inputs if the rows were `checked` by them, and the column `run`.
        """
        is_keyed = checked or run is not None
        kinds = self.kinds(found, lines, outputs, is_keyed=is_keyed, is_part=is_part)
        if not is_keyed:
            self.check_order(kinds, found, lines)
        elif not outputs:
            self._doubt_unsettled(kinds)
            self._doubt_failures(kinds, found)
        chosen = [j for j, kind in kinds.items() if kind == "output"]
        if not chosen:
            held = "the inputs" if checked else min(kinds.values(), default="run numbers")
            cause = [f": {quoted(text)} is no number" for _, text in self._text.values()][-1:]
            raise InputError(
                f"{self.table.cells.source} holds {held} and no values{''.join(cause)}; add the "
                "model's values as a column of numbers, or give them in a file of their own"
            )
        self._refuse_split_numbers(chosen, lines)
        if outputs:
            chosen = self._in_order_of(outputs, chosen)
        values = np.column_stack([found[j] for j in chosen])
        labels = tuple(self.labels[j] for j in chosen)
        places = [j + 1 for j in chosen]
        left_out = self._left_out(kinds, checked, run)
        return Results(
            self.table, values, lines, places, labels if any(labels) else (), left_out, checked
        )

    def kinds(
        self,
        found: dict[int, Floats],
        lines: Ints,
        outputs: Sequence[str],
        *,
        is_keyed: bool = False,
        is_part: bool = False,
    ) -> dict[int, Kind]:
        """Return what each column is. One that has the name of an output is that output."""
        names = set(map(header_key, outputs)) - {""}
        kinds: dict[int, Kind] = {}
        for column, values in found.items():
            is_output = bool(names) and header_key(self.labels[column]) in names
            if column in self._text:
                self._check_text(column, values, is_output=is_output)
                kinds[column] = "text"
            elif is_output:
                kinds[column] = "output"
            elif np.isnan(values).all():
                may_be_spare = is_keyed or bool(names) or not self.labels[column]
                kinds[column] = self._kind_without_numbers(column, may_be_spare, is_part)
            else:
                kinds[column] = self._kind_of_numbers(column, values, lines, is_part)
        # With no other column to hold an output, the empty ones are those of failed runs.
        unsure = [j for j, kind in kinds.items() if kind == "empty or failed"]
        lacking = (len(outputs) or 1) - list(kinds.values()).count("output")
        if unsure and len(unsure) == lacking:
            kinds |= dict.fromkeys(unsure, "output")
        return kinds

    def check_order(self, kinds: dict[int, Kind], found: dict[int, Floats], lines: Ints) -> None:
        """Refuse rows that are to be taken by position, if anything shows another order."""
        table = self.table
        names = table.row_names
        if names and is_number(names[0]) and is_number(names[-1]):
            table.check_row_names(names)
        elif names:
            self._check_labels(names, lines)
        for column, kind in kinds.items():
            if kind == "text":
                self._check_labels(self.grid[:, column].tolist(), lines)
            elif kind in ("row numbers", "either"):
                values = found[column]
                remedy = f". If {self.name(column)} is an output, give it another name"
                table.check_count(values, lines, np.nanmin(values), remedy)

    def _check_labels(self, labels: Sequence[str], lines: Ints) -> None:
        """`lines` has those of the labels, and any blank ones that stand for failed runs."""
        cells = self.table.cells
        if disorder := disorder_of(labels):
            fault = (
                f"{cells.where(labels.index(disorder.label))}: {quoted(disorder.label)} comes "
                f"after {quoted(disorder.previous)}, so either the rows are out of order or these "
                "labels do not name the runs. Sort the rows by the labels' numbers, put the "
                "inputs beside the values, or delete the labels if the rows are in order"
            )
            if disorder.is_sure:
                raise InputError(fault)
            self.table.doubts.append(fault)
        if len(labels) == len(cells) < len(lines):
            rows = np.searchsorted(lines, cells.numbers).tolist()
            if label := skips_a_row(labels, rows):
                raise InputError(
                    f"{cells.where(labels.index(label))}: by its label, {quoted(label)} is in "
                    "another row than the blank lines put it in. Give each run a row, with NaN "
                    "for one that failed"
                )

    def _is_bare_index(self, column: int) -> bool:
        """Return whether the column stands where pandas and R write the names of their rows."""
        return column == 0 and self.labels[0] in ("", "Unnamed: 0") and any(self.labels[1:])

    def _check_text(self, column: int, values: Floats, *, is_output: bool) -> None:
        """Text among numbers, or text that starts like one, may be a value gone wrong."""
        line, text = self._text[column]
        fault = f"{self.table.cells.place(line)}: {quoted(text)} is no number"
        has_index_label = column == 0 and any(self.labels[1:]) and INDEX_LABEL.match(self.labels[0])
        names_rows = self._is_bare_index(column) or (has_index_label and are_whole(values))
        if is_output or (not np.isnan(values).all() and not names_rows):
            raise InputError(f"{fault}; correct it, or write NaN for a run that failed")
        if re.match(r"\W*\d", text) and not (names_rows or DATE_OR_TIME.search(text)):
            self.table.doubts.append(
                f"{fault}, so {self.name(column)} is left out. Write plain numbers in it, "
                "or delete it"
            )

    def _kind_without_numbers(self, column: int, may_be_spare: bool, is_part: bool) -> Kind:
        if not may_be_spare or self.width == 1 or self.sample[:, column].any():
            return "output"
        is_beside_header = any(self.labels) and not self.labels[column]
        if is_part and len(self.sample) < FEW_ROWS and not is_beside_header:
            return "empty or failed"
        return "empty" if self.labels[column] else "gaps"

    def _kind_of_numbers(self, column: int, values: Floats, lines: Ints, is_part: bool) -> Kind:
        label = self.labels[column]
        if not label and 2 * np.count_nonzero(self.sample[:, column]) < len(self.sample):
            raise self.table.cells.too_long(lines[np.isnan(values).argmin()])
        if self._is_bare_index(column):
            return "row numbers" if are_whole(values) else "either"
        if self.width == 1:
            return "output"
        return role_of(values, label, is_first=column == 0, is_part=is_part)

    def _doubt_unsettled(self, kinds: dict[int, Kind]) -> None:
        """Without the outputs' names, nothing says whether these columns are among them."""
        readings = {
            "either": "may number the rows or be an output. Delete it if it numbers them, and "
            "else name it with a word",
            "empty or failed": "is empty, and may be an output that failed or no output. Write NaN "
            "in it if it is one, and else delete it",
        }
        for column, kind in kinds.items():
            if kind in readings:
                source = self.table.cells.source
                self.table.doubts.append(f"{source}: {self.name(column)} {readings[kind]}")

    def _doubt_failures(self, kinds: dict[int, Kind], found: dict[int, Floats]) -> None:
        """In a few rows, an output that failed in each looks like a column of remarks."""
        outputs = [found[column] for column, kind in kinds.items() if kind == "output"]
        # Beside values that are missing, such a remark gives the reason.
        if len(self.sample) >= FEW_ROWS or np.isnan(outputs).any():
            return
        for column, (line, text) in self._text.items():
            if column in kinds and _FAILURE.match(text):
                self.table.doubts.append(
                    f"{self.table.cells.place(line)}: {quoted(text)} may be a remark or stand for "
                    f"a value. Write NaN if {self.name(column)} is an output, and else delete it"
                )

    def _in_order_of(self, outputs: Sequence[str], columns: list[int]) -> list[int]:
        """Return the column of each output: by name, or by place if either side has no names."""
        source = self.table.cells.source
        labels = [header_key(self.labels[j]) for j in columns]
        names = list(map(header_key, outputs))
        if not any(labels) or not any(names):
            if len(labels) == len(names):
                return columns
            raise InputError(
                f"{source} has values for {len(labels)} output{'s' * (len(labels) > 1)}, and the "
                f"study has {len(names)}; give the same outputs for every run"
            )
        if labels == names:
            return columns
        if sorted(labels) == sorted(set(names)) == sorted(names):
            return [columns[labels.index(name)] for name in names]
        faults = [f"has the unknown output {quoted(each)}" for each in labels if each not in names]
        faults += [f"lacks the output {quoted(each)}" for each in names if each not in labels]
        raise InputError(
            f"{source} {' and '.join(faults[:4]) or 'repeats the name of an output'}. The study "
            f"has {quoted(list(outputs))}; give the same outputs under the same names"
        )

    def _left_out(self, kinds: dict[int, Kind], checked: bool, run: int | None) -> list[str]:
        table = self.table
        header = table.header_line if table.labels else None
        left = [
            f"line {line} ({'under the header' if header and line > header else 'a title'})"
            for line in table.titles
            if line != header
        ]
        if checked:
            left.append("the inputs (checked)")
        if run is not None:
            left.append(f"{self.name(run)} (run numbers)")
        shown = {"either": "row numbers", "empty or failed": "empty"}
        for column, kind in kinds.items():
            if kind not in ("output", "gaps"):
                left.append(f"{self.name(column)} ({shown.get(kind, kind)})")
        return left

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
