"""Rows of inputs from arrays and data frames, whose names and indexes must not be overlooked."""

from typing import Any

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.runs.outputs import Names, named_values
from hopl_search.integration.runs.values import Values


def in_columns_of(names: Names, given: Any, keyword: str) -> Values:
    """Returns the rows as an array. Columns that have the inputs' names go by those."""
    rows, labels = named_values(given)
    if set(labels).isdisjoint(names):
        return rows
    for name in names:
        if name not in labels:
            raise InputError(f"`{keyword}` has no column {quoted(name)}; give one for each input")
    if len(labels) > len(names):
        other = next((label for label in labels if label not in names), labels[-1])
        raise InputError(f"`{keyword}` has the column {quoted(other)} too many; leave it out")
    return rows[:, list(map(labels.index, names))]


def check_same_index(values: object, rows: object) -> None:
    """pandas pairs two tables by their index, and a study by position, so both must agree."""
    first = _index_of(values)
    second = _index_of(rows)
    if first.ndim != 1 or first.shape != second.shape or np.array_equal(first, second):
        return
    if set(first.tolist()) == set(second.tolist()):
        raise InputError(
            "the values and their rows have the same index in different orders; call "
            "sort_index() on both, or to_numpy() if they are paired as they stand"
        )


def refuse_shuffled_index(values: object) -> None:
    """pandas keeps each row's number when it sorts a table, or joins results as they finish."""
    index = _index_of(values)
    if index.ndim == 1 and index.dtype.kind in "iu":
        is_a_range = (np.diff(np.sort(index)) == 1).all()
        if is_a_range and (np.diff(index) != 1).any():
            raise InputError(
                "the index of these values is shuffled, so they may be out of order; call "
                "sort_index() on them, or say which rows they are for with `rows`"
            )


def _index_of(table: object) -> Values:
    return np.asarray(getattr(table, "index", None))
