"""Whether a column of numbers counts a file's rows, or holds an output."""

import re
from typing import Literal

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.reading.tables import INDEX_LABEL

# Fewer rows than this show no pattern: an output may be 0, 1, 2 in them, or fail in all of them.
FEW_ROWS = 8
# These say what a column is. The n, L or NO that INDEX_LABEL also takes may well name an output.
_IDENTIFIER = re.compile(r"run|row|idx|index|job|task|case|(?:.*[_ ])?id|unnamed: 0", re.IGNORECASE)

Verdict = Literal["row numbers", "output", "either"]


def role_of(values: Floats, label: str, *, is_first: bool, is_part: bool) -> Verdict:
    """Return what a column is. Its values decide, and its name only where they could be both.

    A part of a batch may have any of its row numbers, where a whole one has them all.
    """
    if not are_whole(values):
        return "output"
    known = values[~np.isnan(values)]
    is_long = len(values) >= FEW_ROWS
    starts_a_count = not is_part and known.min() in (0, 1)
    if (is_long or starts_a_count) and _is_a_count(values):
        return "row numbers"
    steps = np.diff(known)
    # A count in which a row was repeated, or which starts again, still steps by one.
    could_number = len(np.unique(known)) == len(known) or 2 * np.sum(steps == 1) > len(steps)
    if could_number and _IDENTIFIER.fullmatch(label):
        return "row numbers"
    if could_number and is_first and INDEX_LABEL.match(label):
        return "row numbers" if is_long and (steps > 0).all() else "either"
    return "output"


def are_whole(values: Floats) -> bool:
    """Return whether all values but NaN are whole numbers."""
    return not ((values > np.floor(values)) | np.isinf(values)).any()


def _is_a_count(values: Floats) -> bool:
    """Return whether the numbers are consecutive: in any order, or in order around gaps."""
    is_known = ~np.isnan(values)
    ordered = np.sort(values) if is_known.all() else values
    offsets = ordered - np.arange(len(values))
    return bool((offsets[is_known] == np.nanmin(values)).all())
