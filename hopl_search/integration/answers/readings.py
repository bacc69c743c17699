"""What the leading series of a study shows of each output.

Its values, or the sums that stand in for them, give the mean and the deviations in one way. Values
that are held also have their failures filled in, and show jumps, tails and rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Flags, Floats, Ints
from hopl_search.integration.answers import jumps, rounding
from hopl_search.integration.answers.failures import mended
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.runs.collecting import as_doubles
from hopl_search.integration.runs.columns import extremes, real_columns
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.scaling import units_of
from hopl_search.integration.runs.state import Batch, Folded, Numbers, State
from hopl_search.integration.runs.sums import empty_sums, with_rows
from hopl_search.numerics.walsh import transform

# It maps a table of values to another, with NaN wherever a result rests on a failed value.
Transform = Callable[[Numbers], Numbers]

_TINY = np.finfo(float).tiny


class Reading(NamedTuple):
    """There is a column for each real output, and two for a complex one. Sizes are in `units`.

    The norm of a column of `deviations` is the error that the runs' spread shows. `floor` is the
    error that no spread can show, and `rounding` is the part of it that no more runs remove.
    `effective_runs` is how many runs at one extreme give the mean, with the rest at the other.
    """

    units: Floats
    mean: Floats
    deviations: Floats
    floor: Floats
    rounding: Floats
    is_constant: Flags
    effective_runs: Floats
    is_complex: bool
    failing_input: int | None = None

    def rests_on_few(self, runs: int, tuning: Tuning) -> Flags:
        """Returns whether each mean rests on a few of the runs."""
        least = min(tuning.least_effective_runs, runs / tuning.effective_part)
        return ~self.is_constant & (self.effective_runs < least)


def leading_runs(state: State) -> tuple[Numbers, Floats]:
    """Returns the values (rows, outputs) that give the estimate, and weights that sum to 1."""
    whole = state.leading_whole
    by_seed: dict[int, list[Numbers]] = {seed: [] for seed in whole.shift_seeds}
    for batch in state.leading:
        parts = np.split(batch.told.table, len(batch.shift_seeds))
        for seed, part in zip(batch.shift_seeds, parts, strict=True):
            by_seed[seed].append(part)
    table = np.concatenate([part for parts in by_seed.values() for part in parts])
    weights = RowSource(whole).weights(0, whole.size)
    weights = np.ones(len(table)) if weights is None else weights
    return table, weights / weights.sum()


def read(
    state: State, change: Transform | None, tuning: Tuning, *, seeks_jumps: bool = True
) -> Reading:
    """Returns the reading of the values, or of a change of them if they are all held.

    Seeking jumps and tails takes most of the time, and only the floor needs it.
    """
    if any(batch.told.folded for batch in state.leading):
        return _read_sums(state, tuning)
    return _read_values(state, change, tuning, seeks_jumps)


def _mean_and_deviations(folded: Folded) -> tuple[Floats, Floats]:
    """Returns each output's weighted mean, and deviations whose norm is its standard error."""
    total = folded.weights[:, 0].sum(axis=0)
    total = np.where(total > 0, total, np.nan)
    distance = folded.sums[:, 0].sum(axis=0) / total
    # These are each shift's share of the Walsh coefficients of weight * (value - mean).
    coefficients = (folded.sums - folded.weights * distance) / total
    shifts = len(coefficients)
    if folded.syndromes is None:
        return folded.origin + distance, coefficients[:, 0] * np.sqrt(shifts / max(shifts - 1, 1))
    others = coefficients[:, 1:].reshape(-1, len(distance))
    # With the variance of Student's t, since a few coefficients measure their size only roughly.
    return folded.origin + distance, others * np.sqrt(shifts / max(len(others) - 2, 0.5))


def _read_values(
    state: State, change: Transform | None, tuning: Tuning, seeks_jumps: bool
) -> Reading:
    whole = state.leading_whole
    told, shares = leading_runs(state)
    seen = _all_extremes(state, change)
    is_complex = np.iscomplexobj(seen)
    seen = real_columns(seen, is_complex)
    raw = real_columns(_changed(told, change), is_complex)
    units = units_of(seen)
    table = raw / units
    weights = np.maximum(shares * whole.size, _TINY) if whole.warp else np.ones(whole.size)

    low, high = extremes(table)
    known = ~np.isnan(table)
    centre = low + shares @ np.where(known, table - low, 0) / np.maximum(shares @ known, _TINY)
    residuals, unfilled, failing_input = mended(whole, (table - centre) * weights[:, None], tuning)
    sums = empty_sums(whole, np.zeros(len(units)), whole.syndromes)
    sums = with_rows(sums, whole, 0, residuals / weights[:, None], weights)
    correction, deviations = _mean_and_deviations(sums)
    mean = centre + correction

    # Widened inputs reach far into the tails, so raw values say little of what carries the mean.
    carried = np.where(high > low, table * weights[:, None], low)
    least, most = extremes(carried)
    unseen = np.zeros(len(units))
    if seeks_jumps:
        others = np.where((high > low) & (np.ptp(weights) > 0), least, seen / units)
        unseen = _unseen_by_net(state, np.fmax(carried, least), others, residuals, change, tuning)
    precision = rounding.type_precision(table, _declared_precision(state))
    by_type = precision * np.maximum(-least, most)
    printed, lasting = np.zeros((2, len(units)))
    for column, form in ({} if change else rounding.printed_formats(raw, tuning)).items():
        errors = rounding.printing_errors(raw[:, column], shares, form)
        printed[column], lasting[column] = errors / units[column]
    by_failures = np.hypot(unfilled, np.linalg.norm(deviations, axis=0))
    return Reading(
        units=units,
        mean=mean,
        deviations=deviations,
        floor=np.max([unseen, printed, np.where(unfilled > 0, by_failures, 0)], axis=0),
        rounding=np.maximum(by_type, lasting),
        is_constant=np.equal(*extremes(seen)),
        effective_runs=_effective_runs(mean, least, most, whole.size),
        is_complex=is_complex,
        failing_input=failing_input,
    )


def _unseen_by_net(
    state: State,
    carried: Floats,
    others: Floats,
    residuals: Floats,
    change: Transform | None,
    tuning: Tuning,
) -> Floats:
    """Returns the error of jumps and tails, and of a function that the net was not built for.

    `carried` are the net's weighted values, and `others` the extreme ones of all batches.
    """
    whole = state.leading_whole
    shifts = len(whole.shift_seeds)
    others = np.where(np.isnan(others), carried[0], others)
    heights = jumps.gap_heights(np.vstack([carried, others]).T, tuning)
    errors = np.zeros_like(heights)
    if state.settings.unbounded and whole.syndromes is not None:
        errors = jumps.tail_heights(carried.T, tuning) / whole.size
    if whole.is_binary:
        by_shift = np.ascontiguousarray(residuals.reshape(shifts, whole.stop, -1).swapaxes(1, 2))
        spectra = transform(by_shift)
        steps = jumps.step_heights(whole, spectra, np.ptp(residuals, axis=0), tuning)
        heights = np.maximum(heights, steps)
        if change and whole.syndromes is not None:
            typical = np.quantile(abs(spectra[..., 1:]), tuning.typical_share, axis=(0, 2))
            errors = np.maximum(errors, typical / np.sqrt(shifts))
    return np.maximum(errors, _error_of_jumps(whole, heights, tuning))


def _error_of_jumps(whole: Batch, heights: Floats, tuning: Tuning) -> Floats:
    is_one_net = len(whole.shift_seeds) == 1
    crossings = tuning.crossings_of_net if is_one_net else tuning.crossings_of_shifts
    return crossings * heights / whole.size


def _read_sums(state: State, tuning: Tuning) -> Reading:
    """Sums cannot show a step beside other variation, and fill in failed runs with the mean."""
    whole = state.leading_whole
    seen = _all_extremes(state, None)
    is_complex = np.iscomplexobj(seen)
    seen = real_columns(seen, is_complex)
    units = units_of(seen)
    seen = seen / units
    sums = _joined_sums(state, units, is_complex)
    mean, deviations = _mean_and_deviations(sums)
    varies = sums.high > sums.low
    deviations = np.where(varies, deviations, 0)

    least, most = extremes(seen)
    # Batches share their least and their greatest value only where the integrand is flat.
    share_extremes = np.equal(*extremes(seen[::2])) & np.equal(*extremes(seen[1::2]))
    is_stepped = (share_extremes | ~varies) & (len(seen) > 2)
    by_jumps = _error_of_jumps(whole, np.where(is_stepped, most - least, 0), tuning)
    # A quarter of the range stands in for the standard deviation of the failed values.
    unfilled = sums.failed / whole.size * (sums.high - sums.low) / 4
    by_failures = np.hypot(unfilled, np.linalg.norm(deviations, axis=0))
    effective_runs = _effective_runs(mean, sums.low, sums.high, whole.size)
    precision = rounding.type_precision(seen, _declared_precision(state))
    return Reading(
        units=units,
        mean=np.where(varies, mean, sums.low),
        deviations=deviations,
        floor=np.maximum(by_jumps, np.where(unfilled > 0, by_failures, 0)),
        rounding=precision * np.maximum(-sums.low, sums.high),
        is_constant=least == most,
        effective_runs=np.where(varies, whole.size, 0) if whole.warp else effective_runs,
        is_complex=is_complex,
    )


def _joined_sums(state: State, units: Floats, is_complex: bool) -> Folded:
    """Returns the sums of the whole leading series, in real columns and in these units."""

    def scaled(values: Numbers) -> Floats:
        return real_columns(values, is_complex) / units

    def for_each_part(counts: Floats | Ints, like: Numbers) -> Numbers:
        return np.tile(np.broadcast_to(counts, like.shape), 2 if is_complex else 1)

    whole = state.leading_whole
    parts = [_folded(batch) for batch in state.leading]
    origin = scaled(parts[-1].origin)
    joined = empty_sums(whole, origin, parts[-1].syndromes)
    weights = np.zeros_like(joined.sums)
    for batch, part in zip(state.leading, parts, strict=True):
        first = whole.shift_seeds.index(batch.shift_seeds[0])
        shifts = slice(first, first + len(batch.shift_seeds))
        share = batch.stop / whole.stop
        own = for_each_part(part.weights, part.sums)
        moved = scaled(part.sums) + own * (scaled(part.origin) - origin)
        joined.sums[shifts] += share * moved
        joined.failed[:] += for_each_part(part.failed, part.origin)
        weights[shifts] += share * own
    low, high = extremes(scaled(np.array([end for p in parts for end in (p.low, p.high)])))
    return joined._replace(weights=weights, low=low, high=high)


def _folded(batch: Batch) -> Folded:
    told = batch.told
    if told.folded:
        return told.folded
    empty = empty_sums(batch, np.nan_to_num(told.table[0]), batch.syndromes)
    return with_rows(empty, batch, 0, told.table, RowSource(batch).weights(0, batch.size))


def _changed(table: Numbers, change: Transform | None) -> Numbers:
    return as_doubles(np.asarray(change(table))) if change else table


def _all_extremes(state: State, change: Transform | None) -> Numbers:
    """Returns the least and the greatest values of each batch, the pilots' included."""
    found: list[Numbers] = []
    for told in (batch.told for batch in state.batches):
        if not told.folded:
            found += extremes(_changed(told.table, change))
        elif not change:
            found += [told.folded.low, told.folded.high]
    return np.array(found)


def _effective_runs(mean: Floats, low: Floats, high: Floats, runs: int) -> Floats:
    distance = np.maximum(np.minimum(mean - low, high - mean), 0)
    counts: Floats = runs * distance / np.where(high > low, high - low, np.inf)
    return counts


def _declared_precision(state: State) -> float:
    return max(batch.told.precision for batch in state.leading)
