"""Files of values for some of a study's runs, and what in each says which runs those are.

Run numbers decide if the study gave any out, then the inputs, and else the position.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError
from hopl_search.files.text import FilePath
from hopl_search.integration.drivers import keys
from hopl_search.integration.drivers.files.columns import Results
from hopl_search.integration.drivers.files.designs import StudyBatch
from hopl_search.integration.drivers.files.records import check_study, end_of_record
from hopl_search.integration.drivers.files.sheets import Sheet, read_sheet
from hopl_search.integration.run_table import RunTable
from hopl_search.integration.runs.checks import Told
from hopl_search.integration.runs.outputs import Names
from hopl_search.integration.runs.values import Values


class Part(NamedTuple):
    """A file's values, with their `runs`, or with the `rows` of inputs that stood beside them.

    Inputs under their own names `are_as_read`: the model may have read them with these digits.
    """

    results: Results
    values: Values
    runs: Ints | None = None
    rows: Floats | None = None
    are_as_read: bool = False
    is_keyed: bool = True

    def place(self, row: int) -> str:
        return self.results.table.cells.place(self.results.lines[row])

    @property
    def is_all_kept(self) -> bool:
        """Whether the file has the inputs, and nothing that the study does not hold."""
        has_numbers = self.is_keyed and self.runs is not None
        return self.results.checked and len(self.results.left_out) == 1 + has_numbers


class PartReader:
    """Reads files one by one. The outputs of a study without values are those of the first."""

    def __init__(self, table: RunTable, identity: str) -> None:
        self._table = table
        self._identity = identity
        self.labels: Names = table.history.outputs
        self._shape = table.history.shape

    def read(self, path: FilePath, *, needs_a_key: bool = False) -> Part:
        unnamed = () if self._shape is None else ("",) * math.prod(self._shape)
        sheet = read_sheet(path, self._table.names, self.labels or unnamed)
        if end_of_record(sheet.head):
            check_study(sheet.source, sheet.head, self._identity)
        run = sheet.run_column if self._table.commands.gave_run_numbers else None
        if sheet.input_columns or run is not None:
            return self._keyed(sheet, sheet.input_columns, run)
        if inputs := self._unnamed_inputs(sheet):
            return self._keyed(sheet, inputs, None)
        if needs_a_key:
            raise InputError(f"{sheet.source} has neither inputs nor run numbers")
        results = self._in_order(sheet)
        values = self._values(results)
        try:
            runs = keys.runs_by_position(self._table, values)
        except InputError as error:
            raise InputError(f"{sheet.source}: {error.on_command_line or error}") from None
        return Part(results, values, runs, is_keyed=False)

    def _keyed(self, sheet: Sheet, inputs: Sequence[int], run: int | None) -> Part:
        results = sheet.keyed(inputs, run)
        runs = None
        if run is not None:
            runs = keys.runs_by_number(self._table, sheet.run_numbers(run), sheet.place)
        rows = sheet.numbers[:, inputs].astype(float) if inputs else None
        are_as_read = bool(inputs and (sheet.input_columns or end_of_record(sheet.head)))
        return Part(results, self._values(results), runs, rows, are_as_read)

    def _unnamed_inputs(self, sheet: Sheet) -> Sequence[int]:
        """Returns the columns, side by side, whose numbers are the inputs of runs."""
        dimension = len(self._table.names)
        width = len(sheet.labels)
        if end_of_record(sheet.head):
            # The batch itself, whose columns were renamed, perhaps after a column of numbers.
            start = int(not sheet.labels[0] or sheet.run_column == 0)
            return range(start, start + dimension) if width >= start + dimension else ()
        if width <= dimension or self._echoes_a_batch(sheet):
            return ()
        blocks = (range(start, start + dimension) for start in range(width - dimension + 1))
        index = self._table.index()
        return next((block for block in blocks if index.recognises(sheet.numbers[:, block])), ())

    def _echoes_a_batch(self, sheet: Sheet) -> bool:
        """Whether the rows are a batch in its order, for which few digits of the inputs do."""
        try:
            return self._in_order(sheet).checked
        except InputError:
            return False

    @functools.cached_property
    def _batches(self) -> list[StudyBatch]:
        """The batches that a file may be for: the open one, or one with failures to mend."""
        table = self._table
        earlier = [
            first + np.arange(each.size)
            for first, each in table.rounds()
            if each.failed and each is not table.history.open
        ]
        by_length = {len(runs): runs for runs in [*keys.batches_by_position(table), *earlier]}
        return [
            StudyBatch(
                dimension=len(table.names),
                study=self._identity,
                number=len(table.history.rounds) + 1,
                table=table.rows_of(runs),
                labels=table.names,
            )
            for runs in by_length.values()
        ]

    def _in_order(self, sheet: Sheet) -> Results:
        refusals = []
        for batch in self._batches:
            try:
                return sheet.in_order(batch)
            except InputError as error:
                refusals.append(error)
        if not keys.batches_by_position(self._table):
            refusal = keys.nothing_is_waiting(self._table)
            raise InputError(f"{sheet.source}: {refusal.on_command_line}")
        if len(sheet.lines) < self._batches[0].rows:
            raise InputError(
                f"{refusals[0]}. A part of a batch needs the inputs beside its values, or the "
                "column 'run' that `hopl-search ask --run-numbers` writes"
            )
        raise refusals[0]

    def _values(self, results: Results) -> Values:
        """Returns a file's values in the study's shape, which Python may have made any."""
        if results.table.doubts:
            raise InputError(
                f"{results.table.doubts[0]}. A study keeps its values, so it takes none in doubt"
            )
        count, outputs = results.values.shape
        if self._shape is None:
            self._shape = (outputs,) if outputs > 1 else ()
        self.labels = self.labels or results.labels
        return self._table.shaped(results.values.reshape(count, *self._shape))


def told_of(table: RunTable, parts: Sequence[Part]) -> Told:
    """Returns the values of all parts with their runs."""
    by_inputs = [part for part in parts if part.runs is None]
    others = [part for part in parts if part.runs is not None]
    runs = [_runs_at(table, by_inputs)] if by_inputs else []
    for part in others:
        assert part.runs is not None
        if part.rows is not None:
            table.index().check_same(part.runs, part.rows, part.place)
        runs.append(part.runs)
    ordered = [*by_inputs, *others]
    told = Told(
        np.concatenate(runs),
        np.concatenate([part.values for part in ordered]),
        functools.partial(_place_in, ordered),
        name_runs=len(parts) > 1 or parts[0].is_keyed,
    )
    _warn_of_rounding(table, ordered, told.runs)
    return told


def _runs_at(table: RunTable, parts: Sequence[Part]) -> Ints:
    rows = _rows_of(parts)
    # The order of a whole batch settles which run each row is, where its digits would not.
    for runs in keys.batches_by_position(table):
        if table.index().are_same(runs, rows):
            return runs
    values = np.concatenate([part.values for part in parts])
    return keys.runs_by_inputs(table, rows, values, functools.partial(_place_in, parts))


def _warn_of_rounding(table: RunTable, parts: Sequence[Part], runs: Ints) -> None:
    as_read = [part for part in parts if part.are_as_read]
    if as_read:
        sizes = [len(part.values) for part in parts]
        is_as_read = np.repeat([part.are_as_read for part in parts], sizes)
        source = as_read[0].results.table.cells.source if len(as_read) == 1 else "a file"
        table.index().warn_of_rounding(runs[is_as_read], _rows_of(as_read), source)


def _rows_of(parts: Sequence[Part]) -> Floats:
    return np.concatenate([part.rows for part in parts if part.rows is not None])


def _place_in(parts: Sequence[Part], row: int) -> str:
    """Returns the file and the line of a row that is counted through all parts."""
    for part in parts:
        if row < len(part.values):
            break
        row -= len(part.values)
    return part.place(row)
