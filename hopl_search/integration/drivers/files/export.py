"""Rows of inputs beside their values as one CSV table: a study's runs, or predictions."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.drivers.files.designs import RUN_LABEL
from hopl_search.integration.drivers.files.writing import header_row, with_integers
from hopl_search.integration.run_table import RunTable
from hopl_search.integration.runs.outputs import Names
from hopl_search.integration.runs.values import Values

_BLOCK_NUMBERS = 2**20


def csv_lines(table: RunTable) -> Iterator[str]:
    """Yields the header, and a line for each finished run of a study."""
    runs = table.told_runs()
    values, _ = table.values_of(runs)
    outputs = _labels(table.history.outputs, values)
    *names, run_label = _distinct([*table.names, *outputs, RUN_LABEL])
    yield header_row([run_label, *names])
    step = max(_BLOCK_NUMBERS // len(names), 1)
    for start in range(0, len(runs), step):
        some = slice(start, start + step)
        numbered = np.column_stack([runs[some] + 1, table.rows_of(runs[some])])
        yield from _lines(numbered, values[some])


def prediction_lines(inputs: Names, rows: Floats, outputs: Names, values: Values) -> Iterator[str]:
    """Yields the header, and a line for each row with its predicted values."""
    yield header_row(_distinct([*inputs, *_labels(outputs, values)]))
    yield from _lines(rows, values)


def _lines(rows: Floats, values: Values) -> Iterator[str]:
    flat = np.ascontiguousarray(values).reshape(len(rows), -1).view(float)
    for row, value in zip(with_integers(rows).tolist(), flat.tolist(), strict=True):
        yield ",".join(map(repr, [*row, *value])).replace("nan", "NaN") + "\n"


def _labels(outputs: Names, values: Values) -> Names:
    """Returns a label for each column of values. A complex output takes two."""
    names = outputs or _default_names(values.shape[1:])
    if np.iscomplexobj(values):
        return tuple(f"{name}_{part}" for name in names for part in ("real", "imag"))
    return names


def _default_names(shape: tuple[int, ...]) -> tuple[str, ...]:
    if math.prod(shape) == 1:
        return ("y",)
    return tuple("y" + "_".join(str(i + 1) for i in index) for index in np.ndindex(shape))


def _distinct(names: Sequence[str]) -> list[str]:
    """Returns the names, with an underscore added to each that an earlier one has taken."""
    taken: dict[str, None] = {}
    for name in names:
        free = name or "y"
        while free in taken:
            free += "_"
        taken[free] = None
    return list(taken)
