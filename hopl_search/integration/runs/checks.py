"""What a study refuses to hold: infinite values, too many, and two for one run."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.runs.gathering import runs_of
from hopl_search.integration.runs.matching import Place
from hopl_search.integration.runs.values import Values, rows_where

# Evaluations times outputs. With the copies that an estimate makes, that is some gigabytes.
MAX_VALUES = 2**27
# A value is the same after a spreadsheet has cut it to 15 digits.
_SAME_VALUE = 1e-14
_MOST_LISTED_RANGES = 1000


class Told(NamedTuple):
    """Values, the run of each, and where the user finds each.

    Messages count the values as they were given, or else `name_runs` by their numbers.
    """

    runs: Ints
    values: Values
    place: Place
    name_runs: bool = False


def check_room(rows: int, shape: tuple[int, ...]) -> None:
    if (count := rows * math.prod(shape)) > MAX_VALUES:
        raise InputError(
            f"a study holds at most {MAX_VALUES} values, and these come to {count}; use fewer "
            "outputs or `evaluations`, or integrate, which keeps only sums"
        )


def check_finite(told: Told) -> None:
    if (is_infinite := np.isinf(told.values)).any():
        raise InputError(
            f"the value is infinite in {_listed(told, rows_where(is_infinite))}; give a finite "
            "one, or NaN for a failed run"
        )


def too_many_failures(told: Told, failed_runs: Ints, remedy: str) -> InputError:
    listed = _listed(told, np.isin(told.runs, failed_runs))
    message = f"the value is NaN or missing in {listed}; {remedy}"
    later = ". Rows that have not run yet can be left out" if told.name_runs else ""
    return InputError(f"{message}, which extend() also takes").or_on_command_line(message + later)


def check_agreement(runs: Ints, values: Values, others: Values, place: Place) -> None:
    """Raises if a run has two different values of one output. A NaN differs from none."""
    with np.errstate(over="ignore"):
        differs = abs(values - others) > _SAME_VALUE * abs(others)
    if differs.any():
        first = tuple(np.argwhere(differs)[0])
        raise InputError(
            f"{place(first[0])}: run {runs[first[0]] + 1} has two different values, "
            f"{quoted(others[first].item())} and {quoted(values[first].item())}; leave out the "
            "wrong one. A value that was taken cannot be changed, so a changed model needs a new "
            "study"
        )


def one_for_each_run(told: Told) -> tuple[Ints, Values, Ints]:
    """Returns the runs in ascending order, their values, and where each stood first.

    A run that stands twice gets each output from where that is no NaN.
    """
    runs, values, place, _ = told
    distinct, firsts, groups = np.unique(runs, return_index=True, return_inverse=True)
    if len(distinct) == len(runs):
        return distinct, values[firsts], firsts
    merged = values[firsts]
    np.fmax.at(merged, groups, values)

    def places(row: int) -> str:
        return " and ".join(map(place, np.flatnonzero(runs == runs[row])[:3].tolist()))

    check_agreement(runs, values, merged[groups], places)
    return distinct, merged, firsts


def _listed(told: Told, flags: NDArray[np.bool_]) -> str:
    """Returns the count and the numbers of the flagged values, for a message."""
    ranges = runs_of(1 + (np.unique(told.runs[flags]) if told.name_runs else np.flatnonzero(flags)))
    shown = [
        f"{each[0]} to {each[-1]}" if len(each) > 2 else ", ".join(map(str, each))
        for each in ranges[:_MOST_LISTED_RANGES]
    ]
    if len(ranges) > _MOST_LISTED_RANGES:
        shown.append("...")
    numbers = ", ".join(shown)
    if told.name_runs:
        numbers = f"the first at {told.place(int(flags.argmax()))}; runs {numbers}"
    else:
        numbers = f"counted from 1: {numbers}"
    return f"{flags.sum()} of the {len(flags)} rows ({numbers})"
