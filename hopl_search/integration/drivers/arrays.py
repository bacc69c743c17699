"""Telling a study the arrays and data frames of a Python program."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.drivers.keys import runs_by_inputs, runs_by_position, wrong_count
from hopl_search.integration.run_table import RunTable
from hopl_search.integration.runs.checks import Told, check_room
from hopl_search.integration.runs.frames import (
    check_same_index,
    in_columns_of,
    refuse_shuffled_index,
)
from hopl_search.integration.runs.outputs import Names, as_record, named_values
from hopl_search.integration.runs.values import Values, is_numeric


def tell(table: RunTable, given: Any, given_rows: Any) -> None:
    """Records the values, for their rows if these are given and else by position."""
    check_room(1, getattr(given, "shape", ()))
    rows = None if given_rows is None else _input_rows(given_rows, table.names, given)
    is_one_row = rows is not None and rows.ndim == 1
    values, names = named_values([given] if is_one_row else given)
    if not is_numeric(values):
        raise InputError(
            f"the values must be numbers, with the same outputs in every row, not {quoted(given)}"
        )
    if rows is None:
        told = _without_rows(table, given, values, names)
    else:
        if not is_one_row:
            check_same_index(given, given_rows)
        rows = np.atleast_2d(rows)
        if values.shape[:1] != (len(rows),) or 0 in values.shape[1:]:
            raise InputError(
                f"there are {len(rows)} `rows`, but the values have the shape {values.shape}; give "
                "one for each row, along the first axis"
            )
        if not len(rows):
            return
        values = table.shaped(values, names)
        told = Told(runs_by_inputs(table, rows, values, _place), values, _place)
        table.index().warn_of_rounding(told.runs, rows, "`rows`")
    table.record(told, names)


def _without_rows(table: RunTable, given: Any, values: Values, names: Names) -> Told:
    if not values.ndim or not values.size:
        raise wrong_count(table, values.shape)
    shaped = table.shaped(values, names)
    if set(names) > set(table.names):
        # Outputs that repeat the inputs say which runs these are.
        rows = values[:, list(map(names.index, table.names))].real
        if table.index().recognises(rows):
            return Told(runs_by_inputs(table, rows, shaped, _place), shaped, _place)
    refuse_shuffled_index(given)
    return Told(runs_by_position(table, shaped), shaped, _place)


def _place(row: int) -> str:
    return f"row {row + 1}, counted from 1"


def _input_rows(given: Any, names: Names, values: Any) -> Floats:
    """Returns rows of inputs, or one row."""
    if isinstance(record := as_record(given), Mapping) and all(map(np.isscalar, record.values())):
        rows = in_columns_of(names, [record], "rows")[0]
    else:
        rows = np.atleast_1d(in_columns_of(names, given, "rows"))
    # For a single input, a flat list is one row only beside a single value.
    is_a_column = len(names) == 1 and (rows.size != 1 or np.shape(values)[:1] == (1,))
    if rows.ndim == 1 and (is_a_column or not rows.size):
        rows = rows.reshape(-1, len(names))
    if rows.dtype.kind != "f" or rows.ndim not in (1, 2) or rows.shape[-1] != len(names):
        found = f"of the shape {rows.shape}" if is_numeric(rows) else quoted(rows)
        raise InputError(
            f"`rows` must be real numbers with a column for each of the {len(names)} inputs, "
            f"not {found}"
        )
    return np.asarray(rows, float)
