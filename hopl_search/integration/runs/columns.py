"""Tables of values with a column for each output, which may be complex and may have failed."""

import numpy as np

from hopl_search.basics.arrays import Flags, Floats, Ints
from hopl_search.integration.runs.state import Numbers


def real_columns(table: Numbers, is_complex: bool) -> Floats:
    """Returns the real parts and then the imaginary ones. A failed value is NaN in both."""
    if not is_complex:
        return table.real
    whole = np.where(np.isnan(table), complex(np.nan, np.nan), table)
    return np.concatenate([whole.real, whole.imag], axis=-1)


def extremes(table: Numbers) -> tuple[Numbers, Numbers]:
    """Returns each output's least and greatest known value, real and imaginary parts apart."""
    if np.iscomplexobj(table):
        real, imaginary = np.split(np.array(extremes(real_columns(table, True))), 2, axis=-1)
        low, high = real + 1j * imaginary
        return low, high
    return np.fmin.reduce(table, axis=0), np.fmax.reduce(table, axis=0)


def failure_patterns(failed: Flags) -> list[tuple[Flags, Ints]]:
    """Returns each set of rows in which some outputs failed, with those outputs.

    `failed` is (rows, outputs). Outputs mostly fail together, and can then be mended together.
    """
    outputs: dict[bytes, list[int]] = {}
    for output in np.flatnonzero(failed.any(axis=0)).tolist():
        outputs.setdefault(failed[:, output].tobytes(), []).append(output)
    return [(failed[:, own[0]], np.array(own)) for own in outputs.values()]
