"""Comparing the rows that came back with those that were written.

A spreadsheet rounds what it saves. So a number may differ from ours by the rounding of its last
printed digit, provided that enough digits are left to tell the rows apart.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.drivers.files.designs import Design
from hopl_search.integration.runs.matching import (
    HARMLESS_SINGLE,
    MOST_ROUNDING,
    SAME,
    SAME_QUANTILE,
    warn_of_rounding,
)
from hopl_search.reading.headers import header_key
from hopl_search.reading.spellings import number, plain_number
from hopl_search.reading.tables import Table

# The digits with which a simulator repeats its inputs say nothing of those that it read.
_ECHO_ROUNDING, _LEAST_ECHO = 0.05, 8
# Enough rows to recognise an input's column, and the most numbers that are sorted for it.
_PROBES, _MOST_SORTED = 64, 2**24


class RowCheck:
    """Takes a file's rows in blocks, and raises at the first that is not the design's."""

    def __init__(self, source: str, design: Design) -> None:
        self._source, self._design = source, design
        self._blocks = design.blocks()
        self._ahead = np.empty((0, design.dimension))
        self._done = 0
        lower, self._median, upper = design.quartiles()
        self._same = np.where(design.has_exact_rows, SAME, SAME_QUANTILE)
        # A discrete input may have equal quartiles.
        self._spread = np.where(upper > lower, 2 * (upper - lower), 1.0)
        self._worst_rounding, self._worst_column = 0.0, 0

    def find_columns(self, labels: Sequence[str], width: int | None) -> list[int]:
        """By name, or else by place: the numbers will show if these are the right columns."""
        design, start = self._design, int(len(labels) > 1 and not labels[0])
        columns = input_columns(labels, design.names) or list(
            range(start, start + design.dimension)
        )
        if width is not None and max(columns) >= width:
            present = set(map(header_key, labels))
            lost = next(name for name in design.names if header_key(name) not in present)
            raise InputError(
                f"{self._source} has lost the column {quoted(lost)}; restore it, or {design.remedy}"
            )
        return columns

    def compare(self, found: Floats, lines: Sequence[int], cells: Any) -> None:
        """Check the next rows. `cells` has the numbers of `found` as they were printed."""
        for row, column in np.argwhere(~np.isfinite(found))[:1].tolist():
            cell = cells[row, column]
            raise InputError(
                f"{self._place(lines, row)}: {quoted(self._design.names[column])} "
                + (f"is {quoted(cell)}, which is no finite number" if cell else "has no value")
                + "; correct the cell, or restore the file if it was cut"
            )
        count = min(len(found), self._design.rows - self._done)
        expected = self._next_rows(count)
        with np.errstate(over="ignore"):
            errors = np.abs(found[:count] - expected)
            single_errors = np.abs(found[:count] - expected.astype(np.float32))
        scales = np.maximum(self._spread, np.abs(expected - self._median))
        slack = self._same * scales + 1e-14 * np.abs(expected)
        for row, column in np.argwhere(~(errors <= slack)).tolist():
            cell, error = cells[row, column], float(errors[row, column])
            share = error / float(scales[row, column])
            allowed = _half_a_last_digit(cell, found[row, column]) * 1.001 + slack[row, column]
            is_rounding = min(error, single_errors[row, column]) <= allowed
            if not is_rounding or share > MOST_ROUNDING:
                raise InputError(
                    f"{self._place(lines, row)}: {quoted(self._design.names[column])} is {cell}, "
                    f"where {float(expected[row, column])!r} was written. "
                    + self._cause(is_rounding)
                )
            is_single = error <= 2**-23 * abs(expected[row, column]) and share < HARMLESS_SINGLE
            if share > self._worst_rounding and not is_single:
                self._worst_rounding, self._worst_column = share, column
        if count < len(found):
            raise InputError(
                f"{self._place(lines, count)} is one too many: {self._design.rows} rows were "
                f"written. Remove what was added, or {self._design.remedy}"
            )
        self._done += count

    def finish(self) -> None:
        if self._done < self._design.rows:
            raise InputError(
                f"{self._source} was cut: row {self._done + 1} is missing, and {self._design.rows} "
                f"rows were written. Restore the whole file, or {self._design.remedy}"
            )
        warn_of_rounding(self._source, self._design.names[self._worst_column], self._worst_rounding)

    def _next_rows(self, count: int) -> Floats:
        while len(self._ahead) < count:
            self._ahead = np.concatenate([self._ahead, next(self._blocks)])
        rows, self._ahead = self._ahead[:count], self._ahead[count:]
        return rows

    def _place(self, lines: Sequence[int], row: int) -> str:
        return f"{self._source}, row {self._done + row + 1} (line {lines[row]})"

    def _cause(self, is_rounding: bool) -> str:
        if is_rounding:
            return (
                "The cell was edited, or too many digits were lost to recognise the rows. Save "
                f"the file with all digits, or {self._design.remedy}"
            )
        return (
            "The rows were sorted, cut or edited, or belong to another run. Values must follow "
            f"the original rows: restore them, or {self._design.remedy}"
        )


def input_columns(labels: Sequence[str], names: Sequence[str]) -> list[int]:
    """The column of each input, if the labels name them all."""
    places = {header_key(label): j for j, label in reversed(list(enumerate(labels)))}
    keys = list(map(header_key, names))
    return [places[key] for key in keys] if places.keys() >= set(keys) else []


def inputs_beside_values(labels: Sequence[str], names: Sequence[str]) -> list[int]:
    """Those columns, unless there is only one label: pandas names a function of it after it."""
    return input_columns(labels, names) if sum(map(bool, labels)) > 1 else []


def echoed_inputs(table: Table, values: Floats, lines: Ints, design: Design) -> list[int]:
    """The columns in which a simulator repeats all its inputs, to three digits or more.

    They show whose values these are. A column with an input's numbers in other rows shows a
    wrong order, unless it is an output that is distributed as that input is.
    """
    rows, width = values.shape
    if width == 1 or rows < _LEAST_ECHO or rows * design.dimension > max(_MOST_SORTED, values.size):
        return []
    inputs = np.concatenate(list(design.blocks()))
    probes, spreads = np.linspace(0, rows - 1, _PROBES).astype(int), np.ptp(inputs, axis=0)

    def agree(found: Floats, x: Floats, spread: float) -> np.typing.NDArray[np.bool_]:
        slack = np.clip(5e-3 * abs(x), MOST_ROUNDING * spread, _ECHO_ROUNDING * spread)
        return np.asarray(~(abs(found - x[:, None]) > slack[:, None]).any(axis=0))

    def matches(found: Floats, expected: Floats) -> list[list[int]]:
        known = np.isfinite(found[probes]).mean(axis=0) > 0.5
        return [
            [
                j
                for j in np.flatnonzero(known & agree(found[probes], x[probes], spread)).tolist()
                if agree(found[:, [j]], x, spread)[0]
            ]
            for x, spread in zip(expected.T, spreads, strict=True)
        ]

    in_place = matches(values, inputs)
    if len(echo := {columns[0] for columns in in_place if columns}) == design.dimension < width:
        return sorted(echo)
    anywhere = matches(np.sort(values, axis=0), np.sort(inputs, axis=0))
    moved = sorted({j for columns in anywhere for j in columns}.difference(*in_place))
    if moved:
        column = values[:, moved[0]]
        expected = inputs[:, next(j for j, found in enumerate(anywhere) if moved[0] in found)]
        row = np.argmax(~np.isclose(column, expected, rtol=5e-3, atol=0))
        doubt = (
            f"{table.cells.place(lines[row])}: column {moved[0] + 1} looks like an input whose "
            "rows were sorted, or belong to another run. Restore the rows' order, or put all "
            "inputs beside the values under their own names"
        )
        if all(anywhere) and width > design.dimension and not table.labels:
            raise InputError(doubt)
        table.doubts.append(doubt)
    return []


def _half_a_last_digit(cell: str, value: float) -> float:
    exponent = (
        Decimal(plain_number(cell, "." if number(cell) == value else ",")).as_tuple().exponent
    )
    return 0.5 * 10.0 ** min(exponent, 308) if isinstance(exponent, int) else 0.0
