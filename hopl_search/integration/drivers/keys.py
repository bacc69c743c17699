"""The three ways in which values find their runs: by number, by inputs, and by position."""

import contextlib

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, warn
from hopl_search.integration.run_table import RunTable
from hopl_search.integration.runs.checks import check_agreement
from hopl_search.integration.runs.gathering import rows_in
from hopl_search.integration.runs.matching import Place
from hopl_search.integration.runs.values import Values, rows_where

# Values with fewer different numbers than this may repeat an earlier batch's by their nature.
_LEAST_TELLING_VALUES = 16
# A share of the values' range, by which a spreadsheet may have rounded them.
_ROUNDED_COPY = 1e-6


def runs_by_number(table: RunTable, numbers: Ints, place: Place) -> Ints:
    count = table.history.committed
    is_known = (numbers >= 1) & (numbers <= count)
    for row in np.flatnonzero(~is_known)[:1].tolist():
        raise InputError(
            f"{place(row)}: run {numbers[row]} was never asked for, as the runs so far are "
            f"1 to {count}; keep the numbers that `hopl-search ask` wrote"
        )
    return numbers - 1


def runs_by_inputs(table: RunTable, rows: Floats, values: Values, place: Place) -> Ints:
    """Returns the run of each row. Rows of a withdrawn plan bring that plan back."""
    try:
        runs = table.index().runs_at(rows, place)
    except InputError:
        if not _reinstates_a_plan(table, rows, place):
            raise
        runs = table.index().runs_at(rows, place)
    if not table.index().has_twins:
        return runs
    for whole in batches_by_position(table):
        if table.index().are_same(whole, rows):
            return whole
    return _shared_among_twins(table, runs, values, place)


def _reinstates_a_plan(table: RunTable, rows: Floats, place: Place) -> bool:
    if table.is_handed_out or not table.handout.withdrawn:
        return False
    current = table.history.open
    for plan in table.handout.withdrawn:
        table.set_open_plan(plan)
        with contextlib.suppress(InputError):
            table.index().runs_at(rows, place)
            if table.history.committed <= table.history.settings.budget:
                return True
    table.set_open_plan(current.batches if current else None)
    return False


def _shared_among_twins(table: RunTable, firsts: Ints, values: Values, place: Place) -> Ints:
    """Returns a run for each row, where several runs have the same inputs.

    Nothing tells twins apart, so their values must be equal. Each goes to a twin that has none.
    """
    first_twin = table.index().first_twin
    known, is_told = table.values_of(np.arange(len(first_twin)))
    # Runs that are out come first, and then those that failed.
    needs = np.where(is_told, 2 - rows_where(np.isnan(known)), 0)
    queue = np.lexsort((needs, first_twin))
    starts = np.searchsorted(first_twin[queue], firsts)
    counts = np.bincount(first_twin)[firsts]
    order = np.lexsort((rows_where(np.isnan(values)), firsts))
    turns = np.empty_like(order)
    turns[order] = np.arange(len(order)) - np.searchsorted(firsts[order], firsts[order])

    common = np.full((len(first_twin), *values.shape[1:]), np.nan, np.result_type(known, values))
    if known.shape == common.shape:
        np.fmax.at(common, first_twin, known)
    np.fmax.at(common, firsts, np.where(np.isnan(common[firsts]), values, np.nan))
    try:
        check_agreement(firsts, values, common[firsts], place)
    except InputError as error:
        if (counts == 1).all():
            raise
        raise InputError(
            f"{str(error).partition(';')[0]}. Several runs have the same inputs, and nothing else "
            "tells them apart; use run numbers, or give the whole batch in its order"
        ) from None
    runs: Ints = queue[starts + np.minimum(turns, counts - 1)]
    return runs


def batches_by_position(table: RunTable) -> list[Ints]:
    """Returns the runs that values without a key may be for, if they are as many.

    These are the rows that `ask` gave last, and the whole open batch. Each list holds the one
    before it, so its length tells it from the others.
    """
    history = table.history
    may_be_asked = table.may_be_asked and not table.handout.replaces_a_plan
    if not history.open or not (table.is_handed_out or may_be_asked):
        return []
    batches = [table.runs_out()] if may_be_asked else []
    if table.handout.asked:
        batches.append(rows_in([range(*pair) for pair in table.handout.asked]))
    return [*batches, np.arange(history.committed - history.open.size, history.committed)]


def runs_by_position(table: RunTable, values: Values) -> Ints:
    """Returns the runs of a whole batch: the open one, or an earlier one that these values mend."""
    batches = batches_by_position(table)
    runs = next((batch for batch in batches if len(batch) == len(values)), None)
    for number, (first, earlier) in enumerate(table.rounds(), start=1):
        if earlier is table.history.open or not _repeats(values, earlier.values):
            continue
        distinct = len(np.unique(values.reshape(len(values), -1), axis=0))
        is_telling = distinct >= max(_LEAST_TELLING_VALUES, len(values) // 2)
        if runs is None or is_telling or not table.handout.asked:
            if (np.isnan(earlier.values) & ~np.isnan(values)).any():
                return first + np.arange(earlier.size)
            raise _told_already(table, number)
        if distinct > 1:
            warn(
                f"these values are the same as those of batch {number}, row by row. They were "
                "taken for the new rows; if they are the old ones, the study is spoilt, so go "
                "back to a copy. Values beside their inputs or run numbers leave no such doubt"
            )
            break
    if runs is None:
        raise wrong_count(table, values.shape)
    return runs


def wrong_count(table: RunTable, shape: tuple[int, ...]) -> InputError:
    if not (batches := batches_by_position(table)):
        return nothing_is_waiting(table)
    return InputError(
        f"the batch has {len(batches[0])} rows, but the values have the shape {shape}; give one "
        "for each row that ask() gave last, along the first axis, or say which rows they are for "
        "with `rows`"
    )


def nothing_is_waiting(table: RunTable) -> InputError:
    if table.handout.replaces_a_plan:
        cause = "the next batch has changed since this study was saved, so these may be"
    else:
        cause = "no batch is waiting for values, so these were told already or are"
    return InputError(
        f"{cause} for other rows; call ask() first, or say which rows they are for with `rows`"
    ).or_on_command_line(
        f"{cause} for other rows; run `hopl-search ask` first, or put the inputs beside the values"
    )


def _told_already(table: RunTable, number: int) -> InputError:
    fault = f"these are the values of batch {number}, which were told already"
    if table.history.next() is None:
        return InputError(f"{fault}; no batch is waiting, as the study is finished")
    return InputError(f"{fault}; give those of the next rows, from ask()").or_on_command_line(
        f"{fault}; run `hopl-search ask` for the next rows"
    )


def _repeats(values: Values, earlier: Values) -> bool:
    """Whether these are the earlier values, rounded or with failures mended."""
    if values.shape != earlier.shape or np.isnan(earlier).all():
        return False
    with np.errstate(all="ignore"):
        ranges = np.fmax.reduce(abs(earlier - np.fmax.reduce(earlier.real)))
        is_near = np.isfinite(ranges) & (abs(values - earlier) <= _ROUNDED_COPY * ranges)
    return bool((is_near | (values == earlier) | np.isnan(earlier)).all())
