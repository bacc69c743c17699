"""A file of rows for a simulator, together with the values that it gave for them."""

import os
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, warn
from hopl_search.files.text import FilePath, as_path, check_size
from hopl_search.integration.drivers.files.columns import SAMPLE_ROWS, Columns, Results
from hopl_search.integration.drivers.files.designs import Design
from hopl_search.integration.drivers.files.records import end_of_record, read_record
from hopl_search.integration.drivers.files.row_checks import (
    RowCheck,
    echoed_inputs,
    inputs_beside_values,
)
from hopl_search.integration.runs.gathering import runs_of
from hopl_search.reading.opening import Text, open_results
from hopl_search.reading.tables import Table
from hopl_search.reading.tabulating import table_of

D = TypeVar("D", bound=Design)

_CHARACTERS_A_VALUE = 40


def read_results(path: FilePath, values: FilePath | None, kind: type[D]) -> tuple[D, Results]:
    """The design in `path`, and a finite value of each output for each of its rows.

    Without a file of `values`, these are the columns that were added to `path`.
    """
    with open_results(path) as opened:
        head = opened.head if isinstance(opened, Text) else ""
        design = read_record(str(path), enumerate(head.split("\n"), start=1), kind)
        assert isinstance(design, kind)
        table = table_under_record(str(path), opened, design.names)
        added = _beside_inputs(table, design, (), wanted=values in (None, path))
    results = added or read_values(values or path, design)
    if len(failed := results.lines[~np.isfinite(results.values).all(axis=1)]):
        cells = results.table.cells
        runs = (f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs_of(failed))
        is_blank = np.isin(failed, cells.blanks).all()
        raise InputError(
            f"{cells.source}, {cells.unit}{'s' * (len(failed) > 1)} {', '.join(runs)[:2000]}: "
            + ("the row is blank" if is_blank else "a value is not finite or is missing")
            + ". Every row needs its values, since leaving out failed runs would bias the mean; "
            "run those rows again, or use `hopl-search ask`, whose studies can fill them in"
        )
    for doubt in results.table.doubts:
        warn(doubt)
    return design, results


def read_values(path: FilePath, design: Design, outputs: Sequence[str] = ()) -> Results:
    """Return the values for all of a design's rows, with NaN where a run failed."""
    longest = min(_CHARACTERS_A_VALUE * design.rows * design.dimension, limits.MAX_FILE_BYTES)
    with open_results(path, longest) as opened:
        if isinstance(opened, np.ndarray) and opened.dtype.kind != "U":
            return array_in_order(str(path), opened, design, outputs)
        table = table_under_record(str(path), opened, design.names, outputs)
        is_a_copy = isinstance(opened, Text) and end_of_record(opened.head)
        if is_a_copy or inputs_beside_values(table.labels, design.names):
            results = _beside_inputs(table, design, outputs, wanted=True)
            assert results is not None
            return results
        check_size(path, os.stat(as_path(path)).st_size)
        return table_in_order(table, design, outputs)


def array_in_order(source: str, array: Any, design: Design, outputs: Sequence[str]) -> Results:
    """Return the values in a NumPy file, which has the design's rows in their order."""
    array = array.reshape(len(array), -1)
    array = array.T if array.shape == (1, design.rows) else array
    # Only the first rows become cells, since the numbers need no reading.
    columns = Columns(table_of(source, array[:SAMPLE_ROWS], "results"))
    # Single precision stays, since it bounds the accuracy of the mean.
    values = array if array.dtype.kind == "f" else array * 1.0
    return _on_their_own(columns, values, design, outputs)


def table_in_order(table: Table, design: Design, outputs: Sequence[str]) -> Results:
    """Return the values in a table that has the design's rows in their order."""
    table.fit_to(design.rows)
    columns = Columns(table)
    values = columns.numbers(columns.grid, table.cells.numbers, range(columns.width))
    return _on_their_own(columns, values, design, outputs)


def table_under_record(
    source: str, opened: Any, names: Sequence[str], outputs: Sequence[str] = ()
) -> Table:
    """Return the table in a file, without the comment lines that say how its rows were made."""
    if isinstance(opened, Text) and (passed := end_of_record(opened.head)):
        opened = Text("".join(opened.head.split("\n", passed)[passed:]), opened.rest, passed + 1)
    return table_of(source, opened, "results", names, outputs)


def _beside_inputs(
    table: Table, design: Design, outputs: Sequence[str], *, wanted: bool
) -> Results | None:
    """Check the rows in bounded memory. If `wanted`, return the columns that were added."""
    columns, check = Columns(table), RowCheck(table.cells.source, design)
    inputs = check.find_columns(table.labels, columns.width if len(table.cells) else None)
    others = sorted(set(range(columns.width)) - set(inputs))
    values, lines = [], []
    for block in table.blocks():
        grid = columns.grid_of(block) if wanted else block.grid(columns.width)
        numbers = columns.numbers(grid, block.numbers, inputs)
        check.compare(numbers, block.numbers.tolist(), grid[:, inputs])
        if wanted:
            values.append(columns.numbers(grid, block.numbers, others))
            lines.append(block.numbers)
    check.finish()
    if not wanted:
        return None
    found = dict(zip(others, np.concatenate(values).T, strict=True))
    return columns.results(found, np.concatenate(lines), checked=True, outputs=outputs)


def _on_their_own(
    columns: Columns, values: Floats, design: Design, outputs: Sequence[str]
) -> Results:
    """Values without the inputs' names, which only their number ties to the design."""
    table, count = columns.table, len(values)
    lines = table.cells.numbers if len(table.cells) == count else np.arange(1, count + 1)
    gaps = _blanks_for(design.rows - count, table.cells.blanks, lines)
    if gaps is None:
        found = dict(enumerate(values.T))
        columns.check_order(columns.kinds(found, lines, outputs), found, lines)
        lacks_titles = 0 < design.rows - count <= len(table.titles)
        fault = f"is the last: the file has {count} rows, and" if count < design.rows else ""
        raise InputError(
            f"{table.cells.place(lines[: design.rows + 1][-1])} {fault or 'is one too many:'} "
            f"{design.rows} are expected; give one for each row, with NaN for a run that failed"
            + (f". Line {table.titles[-1]} was taken for no row" if lacks_titles else "")
        )
    if gaps and gaps[-1] > lines[-1]:
        _refuse_words_for_rows(table, lines)
    places = np.searchsorted(lines, gaps)
    values, lines = np.insert(values, places, np.nan, 0), np.insert(lines, places, gaps)
    inputs = echoed_inputs(table, values, lines, design)
    found = {j: column for j, column in enumerate(values.T) if j not in inputs}
    return columns.results(found, lines, checked=bool(inputs), outputs=outputs)


def _blanks_for(missing: int, blanks: Sequence[int], lines: Ints) -> list[int] | None:
    """Return the blank lines that stand for failed runs, if they are as many as are `missing`."""
    between = [line for line in blanks if lines[0] < line < lines[-1]]
    return next((list(each) for each in ((), between, blanks) if len(each) == missing), None)


def _refuse_words_for_rows(table: Table, lines: Ints) -> None:
    """Blank lines at the end may be padding, and words at the top the first runs' failures."""
    cells = table.cells
    padding = [line for line in cells.blanks if line > lines[-1] and line not in cells.emptied]
    # A header that has known names is none of them.
    last_header = table.header_line if table.is_named else 0
    words = [line for line in table.titles if line > (last_header or 0)]
    if padding and words:
        raise InputError(
            f"{cells.source}: either line {words[-1]} is a header and the blank line {padding[0]} "
            f"a run that failed, or line {words[-1]} is a run that failed and the blank line "
            "means nothing. Write NaN for each run that failed"
        )
