"""Files of runs that no study asked for: inputs with their values, or inputs alone."""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.files.text import FilePath
from hopl_search.integration.drivers.files.columns import Results
from hopl_search.integration.drivers.files.sheets import Sheet, read_sheet
from hopl_search.integration.runs.outputs import Names
from hopl_search.reading.headers import header_key


class OtherRuns(NamedTuple):
    rows: Floats
    results: Results


def read_runs(path: FilePath, names: Names) -> OtherRuns:
    """Returns the rows of these inputs, and the other columns as outputs."""
    sheet = read_sheet(path, names)
    inputs = _input_columns(sheet, names)
    results = sheet.keyed(inputs, None)
    for doubt in results.table.doubts:
        warn(doubt)
    return OtherRuns(_rows(sheet, inputs, names), results)


def read_rows(path: FilePath, names: Names) -> Floats:
    """Returns the rows of these inputs, with a warning of any other column but run numbers."""
    sheet = read_sheet(path, names)
    inputs = _input_columns(sheet, names)
    others = set(range(len(sheet.labels))) - {*inputs, sheet.run_column}
    if others:
        listed = ", ".join(str(column + 1) for column in sorted(others))
        warn(f"{sheet.source} has more than the inputs, so these columns are left out: {listed}")
    return _rows(sheet, inputs, names)


def _input_columns(sheet: Sheet, names: Names) -> list[int]:
    """Returns each input's column: by name, or the first ones of a file that has no header."""
    labels = list(map(header_key, sheet.labels))
    if not any(labels) and len(labels) >= len(names):
        return list(range(len(names)))
    for name in names:
        if labels.count(header_key(name)) != 1:
            raise InputError(
                f"{sheet.source} must have one column named {quoted(name)}; name a column after "
                "each input in a header, or leave the header out and put the inputs first"
            )
    return [labels.index(header_key(name)) for name in names]


def _rows(sheet: Sheet, inputs: list[int], names: Names) -> Floats:
    rows = sheet.numbers[:, inputs].astype(float)
    for row, column in np.argwhere(~np.isfinite(rows))[:1].tolist():
        raise InputError(
            f"{sheet.place(row)}: the input {quoted(names[column])} is missing or no finite "
            "number; correct it, or leave the row out"
        )
    return rows
