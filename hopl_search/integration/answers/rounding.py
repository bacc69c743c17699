"""Rounding that shows in the values: from a narrow type, or from printing with few digits."""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Flags, Floats
from hopl_search.integration.answers.tuning import Tuning

# A format is told from this many values, and its absence from fewer.
_TELLING_VALUES = 256
_FIRST_VALUES = 16
_EPSILON = float(np.finfo(float).eps)
# Outside this range the powers of 10 that test a digit would overflow.
_MOST_DECADES = 280


class Format(NamedTuple):
    """Values have at most so many significant `digits`, and none after the place 10^`place`."""

    digits: int
    place: int

    def steps(self, values: Floats) -> Floats:
        """Returns what the last digit of each value is worth."""
        steps: Floats = 10.0 ** np.maximum(_decades(values) + 1 - self.digits, self.place)
        return steps


def type_precision(table: Floats, declared: float) -> Floats:
    """Returns each column's machine epsilon. Singles that became doubles show in their digits."""
    some = np.nan_to_num(table[:_TELLING_VALUES])
    digits = np.ldexp(np.frexp(some)[0], np.finfo(np.float32).nmant + 1)
    is_single = (digits % 1 == 0).all(axis=0) & (digits % 8 != 0).any(axis=0)
    return np.where(is_single, max(declared, float(np.finfo(np.float32).eps)), declared)


def printed_formats(table: Floats, tuning: Tuning) -> dict[int, Format]:
    """Returns the format of each column that seems to have been printed with few digits.

    Counts and indicators are exact as they stand. So a column that takes few values has no format,
    and nor has one of small whole numbers.
    """
    is_short = _has_digits(table[:_FIRST_VALUES], tuning.most_printed_digits).all(axis=0)
    formats = {}
    for column in np.flatnonzero(is_short).tolist():
        distinct = np.unique(table[:, column])
        distinct = distinct[np.isfinite(distinct) & (distinct != 0)]
        if len(distinct) < tuning.least_printed_values:
            continue
        some = distinct[:: -(-len(distinct) // _TELLING_VALUES)]
        fits = _has_digits(some[:, None], np.arange(1, tuning.most_printed_digits + 1))
        if not fits[:, -1].all():
            continue
        digits = 1 + fits.argmax(axis=1)
        place = int((_decades(some) + 1 - digits).min())
        if place < 0 or abs(distinct).max() > tuning.largest_count * 10.0**place:
            formats[column] = Format(int(digits.max()), place)
    return formats


def printing_errors(values: Floats, weights: Floats, printed: Format) -> tuple[float, float]:
    """Returns what printing adds to the error of the mean, and the part that no more runs remove.

    Rounding errors cancel where the values' density is straight across three neighbouring steps.
    So each step counts by the second difference of the histogram, with an error that is uniform
    over the step. That gives about step / √(12 N) if all values differ, and more if they pile up.
    """
    known = ~np.isnan(values)
    shares = weights[known] / weights[known].sum()
    levels, places = np.unique(values[known], return_inverse=True)
    masses = np.bincount(places, shares)
    steps = printed.steps(levels)
    are_neighbours = np.diff(levels) < 1.5 * np.maximum(steps[1:], steps[:-1])
    bends = masses.copy()
    bends[1:] -= np.where(are_neighbours, masses[:-1] / 2, 0)
    bends[:-1] -= np.where(are_neighbours, masses[1:] / 2, 0)
    largest = steps.max()
    variance = np.sum((bends * steps / largest) ** 2) / 12
    # Independent runs would give a second difference 3/2 of the variance of a count.
    by_chance = 1.5 * np.sum((shares * steps[places] / largest) ** 2) / 12
    return largest * np.sqrt(variance), largest * np.sqrt(max(variance - 2 * by_chance, 0))


def _decades(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        decades: Floats = np.floor(np.log10(abs(values))).clip(-_MOST_DECADES, _MOST_DECADES)
    return decades


def _has_digits(values: Floats, digits: int | np.typing.NDArray[np.int64]) -> Flags:
    """Returns whether so many significant digits give each value. They do give a failed one."""
    scaled = values * 10.0 ** (digits - 1 - _decades(values))
    is_beyond = abs(scaled) >= 10.0 ** (digits + 1)
    flags: Flags = ~(is_beyond | (abs(scaled - scaled.round()) > 4 * _EPSILON * abs(scaled)))
    return flags
