"""A file of values as it stands, before its rows are matched to runs.

Nothing here depends on how many rows are expected, so one row is read as a whole batch is.
"""

import dataclasses
import functools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import FilePath, as_path, check_size
from hopl_search.integration.drivers.files.columns import SAMPLE_ROWS, Columns, Results
from hopl_search.integration.drivers.files.designs import Design
from hopl_search.integration.drivers.files.records import end_of_record
from hopl_search.integration.drivers.files.row_checks import inputs_beside_values
from hopl_search.integration.drivers.files.values import (
    array_in_order,
    table_in_order,
    table_under_record,
)
from hopl_search.reading.headers import names_runs
from hopl_search.reading.opening import Text, open_results
from hopl_search.reading.tables import Table
from hopl_search.reading.tabulating import table_of

# Doubles hold all whole numbers below this.
_MOST_RUNS = 2**53


def read_sheet(path: FilePath, inputs: Sequence[str], outputs: Sequence[str] = ()) -> "Sheet":
    """Read a file of values for a model with these names of inputs and outputs.

    `outputs` is empty while they are unknown, and has "" for each output without a name.
    """
    with open_results(path, limits.MAX_FILE_BYTES) as opened:
        if isinstance(opened, np.ndarray) and opened.dtype.kind != "U":
            return _ArraySheet(str(path), opened, outputs)
        head = opened.head if isinstance(opened, Text) else ""
        table = table_under_record(str(path), opened, inputs, outputs)
        if not len(table.cells):
            raise InputError(f"{path} holds no numbers; add a row for each run under its header")
        if columns := inputs_beside_values(table.labels, inputs):
            return _StreamedSheet(table, head, outputs, columns)
        if not end_of_record(head):
            check_size(path, os.stat(as_path(path)).st_size)
        table.gather()
    return Sheet(table, head, outputs)


class Sheet:
    """The rows of a file, with the columns that may say whose values they hold.

    `head` is the top of a text file, with any comment lines of a batch. `input_columns` has the
    column of each input if the header names them all. Columns count from 0.
    """

    def __init__(
        self, table: Table, head: str, outputs: Sequence[str], input_columns: Sequence[int] = ()
    ) -> None:
        self.source = table.cells.source
        self.head = head
        self.input_columns = list(input_columns)
        self._as_read = table
        self._outputs = outputs
        self._table = _copy(table)
        self._table.settle_header()

    @property
    def labels(self) -> list[str]:
        """A label for each column, which is empty where the header has none."""
        return self._columns.labels

    @property
    def lines(self) -> Ints:
        """The number of each row in the file."""
        return self._table.cells.numbers

    @functools.cached_property
    def cells(self) -> Any:
        """The text of each cell, by row and column."""
        return self._columns.grid

    @functools.cached_property
    def numbers(self) -> Floats:
        """The number in each cell, by row and column, with NaN for text and for no value."""
        return self._columns.numbers(self.cells, self.lines, range(self._columns.width))

    @functools.cached_property
    def run_column(self) -> int | None:
        """The column named "run", whatever it holds, unless that is an input or an output."""
        columns = [
            column
            for column, label in enumerate(self._table.labels)
            if names_runs(label) and column not in self.input_columns and label not in self._outputs
        ]
        if len(columns) > 1:
            raise InputError(f"{self.source} has two columns named 'run'; delete or rename one")
        return columns[0] if columns else None

    def place(self, row: int) -> str:
        """Return the file and the line of a row, for a message."""
        return self._table.cells.place(self.lines[row])

    def run_numbers(self, column: int) -> Ints:
        """Return the whole numbers in a column, and refuse any other cell."""
        found = self.numbers[:, column]
        is_whole = (found == np.floor(found)) & (abs(found) < _MOST_RUNS)
        if not is_whole.all():
            row = int(is_whole.argmin())
            raise InputError(
                f"{self.place(row)}: {quoted(str(self.cells[row, column]))} is no run number; "
                "give the whole number that stood beside the run's inputs"
            )
        return found.astype(np.int64)

    def keyed(self, inputs: Sequence[int], run: int | None) -> Results:
        """Return a row of values for each row, given the columns that identify the runs."""
        keys = {*inputs, run}
        found = {j: column for j, column in enumerate(self.numbers.T) if j not in keys}
        return self._columns.results(
            found, self.lines, checked=bool(inputs), run=run, outputs=self._outputs, is_part=True
        )

    def in_order(self, design: Design) -> Results:
        """Return the values of all the design's rows by position. The file must name no inputs."""
        assert not self.input_columns
        return table_in_order(_copy(self._as_read), design, self._outputs)

    @functools.cached_property
    def _columns(self) -> Columns:
        return Columns(self._table)


class _StreamedSheet(Sheet):
    """A batch with its inputs may be of any size, so each block's cells are kept as one string."""

    def __init__(
        self, table: Table, head: str, outputs: Sequence[str], input_columns: Sequence[int]
    ) -> None:
        super().__init__(table, head, outputs, input_columns)
        # The end of the file may add a doubt to the table as it was read.
        self._table.doubts = table.doubts
        columns = self._columns
        numbers, lines, self._packed = [], [], []
        for block in table.blocks():
            grid = columns.grid_of(block)
            numbers.append(columns.numbers(grid, block.numbers, range(columns.width)))
            lines.append(block.numbers)
            self._packed.append("\0".join(grid.ravel().tolist()))
        self.numbers = np.concatenate(numbers)
        self._lines: Ints = np.concatenate(lines)

    @property
    def lines(self) -> Ints:
        return self._lines

    @functools.cached_property
    def cells(self) -> Any:
        return np.array("\0".join(self._packed).split("\0"), object).reshape(self.numbers.shape)


class _ArraySheet(Sheet):
    """Only the first rows of a NumPy file become cells, since its numbers need no reading."""

    def __init__(self, source: str, array: Any, outputs: Sequence[str]) -> None:
        self._array = array.reshape(len(array), -1)
        super().__init__(table_of(source, self._array[:SAMPLE_ROWS], "results"), "", outputs)
        rows = self._array.reshape(-1, self._table.cells.widths[0])
        self.numbers = rows if rows.dtype.kind == "f" else rows * 1.0

    @property
    def lines(self) -> Ints:
        return np.arange(1, len(self.numbers) + 1)

    @functools.cached_property
    def cells(self) -> Any:
        return self.numbers.astype(str).astype(object)

    def in_order(self, design: Design) -> Results:
        return array_in_order(self.source, self._array, design, self._outputs)


def _copy(table: Table) -> Table:
    return dataclasses.replace(table, titles=list(table.titles), doubts=list(table.doubts))
