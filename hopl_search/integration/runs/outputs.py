"""The names of a model's outputs, by which the columns of its values are matched."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.runs.values import Values, as_values, is_numeric

Names = tuple[str, ...]


def named_values(returned: Any) -> tuple[Values, Names]:
    """Returns the values as `as_values` does, and their columns' names if they have any.

    Data frames, structured arrays, a dict of columns and a list of dicts have names.
    """
    columns = _columns_by_name(returned)
    if columns is not None:
        arrays = list(map(as_values, columns.values()))
        if arrays and all(
            is_numeric(a) and a.shape == (a.size,) == arrays[0].shape for a in arrays
        ):
            return np.column_stack(arrays), tuple(map(str, columns))
    values = as_values(returned)
    labels = list(getattr(returned, "columns", ()))
    if values.shape[1:] != (len(labels),):
        return values, ()
    if set(labels) == set(range(len(labels))):
        # pandas numbers the columns of a table that was given no names.
        return values[:, np.argsort(labels)], ()
    return values, tuple(map(str, labels))


def _columns_by_name(returned: Any) -> Mapping[Any, Any] | None:
    if isinstance(returned, Mapping):
        return returned
    if not isinstance(returned, np.ndarray | list | tuple):
        return None
    if isinstance(returned, np.ndarray) and returned.dtype != object:
        fields = returned.dtype.names
        return fields and {field: returned[field] for field in fields}
    if isinstance(returned, np.ndarray) and returned.ndim != 1:
        return None
    first = next((row for row in returned if not _is_missing(row)), None)
    if not isinstance(known := as_record(first), Mapping):
        return None
    records = [dict.fromkeys(known) if _is_missing(row) else as_record(row) for row in returned]
    if not all(isinstance(each, Mapping) and each.keys() == known.keys() for each in records):
        return None
    return {name: [record[name] for record in records] for name in known}


def as_record(row: Any) -> Any:
    """Returns one row of a data frame as a dict by its columns' names, and else the row itself."""
    is_a_series = hasattr(row, "to_dict") and getattr(row, "ndim", None) == 1
    if is_a_series and all(isinstance(name, str) for name in getattr(row, "index", [0])):
        return dict(row.items())
    return row


def _is_missing(row: Any) -> bool:
    return row is None or (isinstance(row, float) and bool(np.isnan(row)))


def in_order_of(known: Names, values: Values, names: Names) -> Values:
    """Returns the values with their columns in the `known` order. Without names, place decides."""
    if not known or not names or names == known:
        return values
    faults = [f"{quoted(name)} is unknown" for name in names if name not in known]
    faults += [f"{quoted(name)} is missing" for name in known if name not in names]
    if faults or len(set(known)) < max(len(known), len(names)):
        raise InputError(
            f"the outputs are {quoted(list(names))}, and earlier values had {quoted(list(known))}: "
            f"{' and '.join(faults[:2]) or 'a name stands twice'}; give the same outputs under the "
            "same names, with NaN for one that failed"
        )
    return values[:, list(map(names.index, known))]
