"""What a model returns, as an array of numbers that keeps its meaning and its precision."""

import contextlib
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Real or complex. The first axis is for the rows, and the others are those of one value.
Values = NDArray[Any]


def as_values(returned: Any) -> Values:
    """Whatever is masked or missing becomes NaN. What holds anything but numbers stays as it is."""
    if isinstance(returned, list | tuple) and _has_masks(returned):
        returned = [as_values(row) for row in returned]
    if isinstance(returned, np.ma.MaskedArray):
        mask, values = np.ma.getmaskarray(returned), as_values(returned.data)
        return np.where(mask, np.nan, values) if is_numeric(values) else values
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.fromiter(returned, dtype=object)
    if values.dtype == object:
        values = _of_objects(values)
    if not is_numeric(values) or values.dtype.char in "efdFD":
        return values
    with np.errstate(over="ignore"):
        return values.astype(complex if values.dtype.kind == "c" else float)


def is_numeric(values: Values) -> bool:
    return values.dtype.kind in "biufc"


def rows_where(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows in which any output has its flag."""
    return np.asarray(flags.any(axis=tuple(range(1, flags.ndim))))


def _has_masks(rows: list[Any] | tuple[Any, ...]) -> bool:
    """NumPy drops the masks of arrays that stand in a list."""
    kinds = set(map(type, rows))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    nested = not kinds.isdisjoint((list, tuple))
    return nested and any(_has_masks(row) for row in rows if isinstance(row, list | tuple))


def _of_objects(objects: Values) -> Values:
    """A missing value may stand for a whole row of outputs."""
    entries = [_number(entry) for entry in objects.flat]
    known = [entry for entry in entries if entry is not None]
    shape = np.shape(known[0]) if known else ()
    with contextlib.suppress(ValueError):
        # The narrowest NaN leaves the type to the others, if there are any.
        missing = np.full(shape, np.nan, np.float16 if known else float)
        values = np.array([missing if entry is None else entry for entry in entries])
        if is_numeric(values):
            return values.reshape(objects.shape + shape)
    return objects


def _number(entry: Any) -> Any:
    """A number or an array, or None for None and for pandas' NA."""
    if entry is None or type(entry).__name__ == "NAType":
        return None
    if isinstance(entry, float | complex | np.inexact | str | bytes):
        return entry
    if isinstance(entry, list | tuple | np.ndarray):
        return as_values(entry)
    if isinstance(entry, numbers.Number) or hasattr(entry, "__float__"):
        for kind in (float, complex):
            with contextlib.suppress(TypeError, ValueError):
                try:
                    return kind(entry)
                except OverflowError:
                    return np.inf
    return entry
