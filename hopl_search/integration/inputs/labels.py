"""Matching the labels of a correlation matrix, such as a DataFrame, with the inputs' names."""

from collections.abc import Sequence
from typing import Any

from hopl_search.basics.errors import InputError, quoted


def places_of_inputs(matrix: Any, names: Sequence[str], *, are_given: bool) -> list[list[int]]:
    """Return the row of each input, and then its column.

    Names that the caller gave must all be among the labels. Default names need not be, and then
    the labelled columns are the inputs in their order. An axis without labels follows the other.
    """
    axes = [labels for labels in _labels(matrix) if not _only_count(labels, names)]
    if not axes:
        return [list(range(len(names)))] * 2
    if not are_given and None in _places(axes[-1], names):
        # Labels such as "r1" beside "c1" say nothing about the order.
        if None in _places(axes[0], axes[-1]):
            return [list(range(len(names)))] * 2
        names = axes[-1]
    return [_all_places(axes[0], names), _all_places(axes[-1], names)]


def _labels(matrix: Any) -> list[list[str]]:
    """Return the labels of each axis that has any, as xarray, pandas or Polars keeps them."""
    if hasattr(matrix, "get_index"):
        axes = [matrix.get_index(dimension) for dimension in matrix.dims]
    elif hasattr(matrix, "columns"):
        axes = getattr(matrix, "axes", [matrix.columns])
    else:
        axes = []
    return [list(map(str, axis)) for axis in axes]


def _only_count(labels: list[str], names: Sequence[str]) -> bool:
    """Whether the labels are no names, but count from 0 or 1 as a table's default ones do."""
    counts = [str(number) for number in range(len(labels) + 1)]
    return labels in (counts[:-1], counts[1:]) and None in _places(labels, names)


def _places(labels: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Return the place of each name, or None. Spaces count only if they tell names apart."""
    if len({name.strip() for name in names}) == len(names):
        labels = [label.strip() for label in labels]
        names = [name.strip() for name in names]
    places = {label: place for place, label in enumerate(labels)}
    return [places.pop(name, None) for name in names]


def _all_places(labels: list[str], names: Sequence[str]) -> list[int]:
    places = _places(labels, names)
    if None in places:
        raise InputError(
            f"`correlation` has the labels {quoted(labels)}, and none for input "
            f"{quoted(names[places.index(None)])}; label its rows and columns with the inputs' "
            "names, or call to_numpy() on it if they are in the inputs' order"
        )
    return [place for place in places if place is not None]
