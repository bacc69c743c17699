"""Whether outputs form a series, and where each then lies on the axis."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats

# Fewer outputs than the first number have a panel each, and more than the second have no room to.
_LEAST_IN_A_SERIES, _MOST_PANELS = 5, 12
_NUMBERED = re.compile(r"(\D*?)([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(\D*)")


class Series(NamedTuple):
    """Each output's place on the axis, and the axis' label."""

    places: Floats
    label: str


def series_of(names: Sequence[str], count: int) -> Series | None:
    """Returns None for outputs that are better shown apart. Names such as t=0.5 give the places."""
    if count < _LEAST_IN_A_SERIES:
        return None
    parts = [match.groups() for match in map(_NUMBERED.fullmatch, names) if match]
    if len(parts) == count and len({(before, after) for before, _, after in parts}) == 1:
        places = np.array([float(number) for _, number, _ in parts])
        if np.isfinite(places).all() and (np.diff(places) > 0).all():
            return Series(places, f"{parts[0][0].rstrip(' =_')} {parts[0][2]}".strip() or "output")
    if names and count <= _MOST_PANELS:
        return None
    return Series(np.arange(1.0, count + 1), "output")
