"""All finished runs of a study as one CSV table: run numbers, inputs and values."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hopl_search.integration.drivers.files.designs import RUN_LABEL
from hopl_search.integration.drivers.files.writing import header_row, with_integers
from hopl_search.integration.run_table import RunTable

_BLOCK_NUMBERS = 2**20


def csv_lines(table: RunTable) -> Iterator[str]:
    """Yields the header, and a line for each run. A complex output takes two columns."""
    runs = table.told_runs()
    values, _ = table.values_of(runs)
    values = values.reshape(len(runs), -1)
    outputs = table.history.outputs or _default_names(table.history.shape or ())
    if np.iscomplexobj(values):
        values = values.view(float)
        outputs = tuple(f"{name}_{part}" for name in outputs for part in ("real", "imag"))
    inputs_and_outputs = _distinct([*table.names, *outputs, RUN_LABEL])
    yield header_row([inputs_and_outputs[-1], *inputs_and_outputs[:-1]])
    step = max(_BLOCK_NUMBERS // len(inputs_and_outputs), 1)
    for start in range(0, len(runs), step):
        some = slice(start, start + step)
        rows = with_integers(table.rows_of(runs[some])).tolist()
        for run, row, value in zip(runs[some].tolist(), rows, values[some].tolist(), strict=True):
            yield ",".join(map(repr, [run + 1, *row, *value])).replace("nan", "NaN") + "\n"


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
