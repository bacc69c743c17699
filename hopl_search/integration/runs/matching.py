"""Finding the run that a row of inputs stands for.

A spreadsheet or a simulator rounds the inputs that it writes back. So a row matches a run if each
of its numbers is the run's, rounded to its last digit, and if it matches no other run.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted, warn

# Says where the user finds the row with this index, such as "a.csv, line 7".
Place = Callable[[int], str]

# Distances are shares of an input's spread. This one covers 15 digits and pandas' quick parser.
SAME = 1e-11
# SciPy finds some quantiles by a search, whose result differs between its releases.
SAME_QUANTILE = 1e-6
# Rounding beyond the first share is reported, and beyond the second it is refused.
HARMLESS_ROUNDING, MOST_ROUNDING = 1e-8, 1e-3
# Rounding to single precision is not reported below this share.
HARMLESS_SINGLE = 1e-5
# A rounded row is compared with so many of the nearest runs.
_NEIGHBOURS = 4
# Columns without names count as the inputs if another row would match with at most this chance.
_MOST_CHANCE = 0.01
_SAMPLE_ROWS = 64


class _Candidates(NamedTuple):
    """For each row its nearest distinct rows, and which of these it may be a rounding of."""

    nearest: Ints
    distances: Floats
    fits: NDArray[np.bool_]


class RowIndex:
    """The `rows` of all runs that were asked for, in the order of their numbers.

    Runs with the same row, as discrete inputs give, are *twins*. `first_twin` has each run's first.
    """

    def __init__(self, rows: Floats, names: Sequence[str]) -> None:
        from scipy.spatial import KDTree

        self.rows = rows
        self._names = names
        lower, self._median, upper = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
        # A discrete input may have equal quartiles.
        self._spread = np.where(upper > lower, 2 * (upper - lower), 1.0)
        self.first_twin = _first_twins(rows)
        self._distinct = np.flatnonzero(self.first_twin == np.arange(len(rows)))
        self._tree = KDTree(self._scaled(rows[self._distinct]), balanced_tree=False)

    @property
    def has_twins(self) -> bool:
        return len(self._distinct) < len(self.rows)

    def runs_at(self, given: Floats, place: Place) -> Ints:
        """Returns the first run that each row matches, or raises for a row that has not one."""
        self._check_finite(given, place)
        found = self._candidates(given)
        fits = found.fits
        if (several := fits.sum(axis=1) > 1).any():
            errors = abs(self.rows[found.nearest[several]] - given[several, None])
            slack = _half_a_digit(given)[several] + SAME_QUANTILE * self._spread
            fits[several] &= (errors <= slack[:, None]).all(axis=2)
        for row in np.flatnonzero(fits.sum(axis=1) != 1)[:1].tolist():
            if several[row]:
                first, second = sorted(found.nearest[row, :2].tolist())
                raise InputError(
                    f"{place(row)}: its rounded inputs match both run {first + 1} and run "
                    f"{second + 1}; give the inputs with all their digits, or use run numbers"
                )
            raise InputError(f"{place(row)}: {self._mismatch(given[row])}")
        runs: Ints = found.nearest[fits]
        return runs

    def check_same(self, runs: Ints, given: Floats, place: Place) -> None:
        """Raises unless each row is that of its run."""
        self._check_finite(given, place)
        wrong = ~self._is_copy(given, self.rows[runs])
        for row, column in np.argwhere(wrong)[:1].tolist():
            raise InputError(
                f"{place(row)}: {quoted(self._names[column])} is {given[row, column].item()!r}, "
                f"where run {runs[row] + 1} has {self.rows[runs[row], column].item()!r}; keep each "
                "row's number with its inputs, and the inputs with all their digits"
            )

    def are_same(self, runs: Ints, given: Floats) -> bool:
        return len(runs) == len(given) and bool(self._is_copy(given, self.rows[runs]).all())

    def recognises(self, given: Floats) -> bool:
        """Whether most of these rows match runs, and more closely than other numbers would."""
        sample = given[:_SAMPLE_ROWS]
        if not np.isfinite(sample).all():
            return False
        found = self._candidates(sample)
        is_matched = found.fits.any(axis=1)
        if 2 * is_matched.sum() <= len(sample):
            return False
        known = np.sort(self.rows[:_SAMPLE_ROWS], axis=0)
        continuous = np.count_nonzero((np.diff(known, axis=0) > 0).all(axis=0))
        width = 2 * found.distances[is_matched, 0].max()
        return bool(len(self.rows) * width**continuous < _MOST_CHANCE)

    def warn_of_rounding(self, runs: Ints, given: Floats, source: str) -> None:
        expected = self.rows[runs]
        errors = abs(given - expected)
        shares = errors / self._scales(expected)
        is_single = (errors <= 2**-23 * abs(expected)) & (shares < HARMLESS_SINGLE)
        worst = np.where(is_single, 0, shares).max(axis=0, initial=0)
        warn_of_rounding(source, self._names[worst.argmax()], worst.max())

    def _scaled(self, rows: Floats) -> Floats:
        """Returns rows whose distances are shares of `_scales`, also far out in a tail."""
        with np.errstate(over="ignore"):
            scaled: Floats = np.arcsinh(np.nan_to_num((rows - self._median) / self._spread))
        return scaled

    def _scales(self, expected: Floats) -> Floats:
        scales: Floats = np.maximum(self._spread, abs(expected - self._median))
        return scales

    def _candidates(self, given: Floats) -> _Candidates:
        found = self._tree.query(
            self._scaled(given), _NEIGHBOURS, p=np.inf, distance_upper_bound=2 * MOST_ROUNDING
        )
        distances, places = map(np.asarray, found)
        fits = np.isfinite(distances)
        nearest = self._distinct[np.where(fits, places, 0)]
        is_exact = distances[:, 0] <= SAME
        fits[is_exact, 1:] = False
        rows, ranks = np.nonzero(fits & ~is_exact[:, None])
        if len(rows):
            copies = self._is_copy(given[rows], self.rows[nearest[rows, ranks]])
            fits[rows, ranks] = copies.all(axis=1)
        return _Candidates(nearest, distances, fits)

    def _is_copy(self, given: Floats, expected: Floats) -> NDArray[np.bool_]:
        """Whether each number is the expected one, with enough of its digits."""
        scales = self._scales(expected)
        with np.errstate(over="ignore"):
            is_near = abs(given - expected) <= MOST_ROUNDING * scales
        return is_near & _is_rounding(given, expected, SAME_QUANTILE * scales)

    def _check_finite(self, given: Floats, place: Place) -> None:
        if np.isfinite(given).all():
            return
        row, column = np.argwhere(~np.isfinite(given))[0].tolist()
        raise InputError(
            f"{place(row)}: the input {quoted(self._names[column])} is missing or no finite "
            "number; correct it, or leave the row out"
        )

    def _mismatch(self, row: Floats) -> str:
        """Returns why a row matches no run, and the remedy."""
        _, place = self._tree.query(self._scaled(row), p=np.inf)
        run = int(self._distinct[place])
        expected = self.rows[run]
        column = int(abs(self._scaled(row) - self._scaled(expected)).argmax())
        contrast = (
            f"{quoted(self._names[column])} is {row[column].item()!r}, where the nearest run, "
            f"{run + 1}, has {expected[column].item()!r}"
        )
        if _is_rounding(row, expected, SAME_QUANTILE * self._spread).all():
            return (
                f"too many digits were lost to recognise this row: {contrast}. Give the inputs "
                "with all their digits, or use run numbers"
            )
        return (
            f"this row was never asked for: {contrast}. It was edited, or belongs to another run "
            "or study; restore it, or leave it out"
        )


def warn_of_rounding(source: str, name: str, share: float) -> None:
    """Warns if rounding moved this input by a `share` of its spread that may matter."""
    if share > HARMLESS_ROUNDING:
        warn(
            f"{source} was saved with fewer digits: {quoted(name)} keeps about "
            f"{-np.log10(share):.0f} of its spread. If the model read the rounded inputs, its "
            "values are no more accurate than that"
        )


def _first_twins(rows: Floats) -> Ints:
    if len(np.unique(rows[:, 0])) == len(rows):
        return np.arange(len(rows))
    _, firsts, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    first_twins: Ints = firsts[groups.ravel()]
    return first_twins


def _is_rounding(given: Floats, expected: Floats, slack: Floats) -> NDArray[np.bool_]:
    """Whether each number is the expected double or single, rounded at some decimal place."""
    with np.errstate(all="ignore"):
        error = np.minimum(abs(given - expected), abs(given - expected.astype(np.float32)))
        excess = error - slack - 1e-14 * abs(expected)
        # The finest place at which rounding can move a number so far.
        units = given / 10 ** np.ceil(np.log10(2 * excess))
        is_whole = abs(units - np.rint(units)) <= 1e-14 * abs(units)
    return np.asarray((excess <= 0) | is_whole)


def _half_a_digit(given: Floats) -> Floats:
    """Returns half a unit of each number's last place, as its column is printed.

    A number that ends in zeros does not show that place, but others in its column do.
    """
    halves = np.empty_like(given)
    for column, numbers in enumerate(given.T):
        printed = [Decimal(repr(number)).normalize() for number in numbers[:_SAMPLE_ROWS].tolist()]
        digits = max(len(number.as_tuple().digits) for number in printed)
        last_place = min(int(number.as_tuple().exponent) for number in printed)
        with np.errstate(divide="ignore"):
            places = np.floor(np.log10(abs(numbers))) + 1 - digits
        halves[:, column] = 0.5 * 10 ** np.maximum(places, last_place)
    return halves
