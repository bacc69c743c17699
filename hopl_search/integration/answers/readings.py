"""What the leading series of a study shows of each output, from its values or from their sums."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.answers import jumps
from hopl_search.integration.answers.filling import failing_input, filled, filling_error
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.runs.collecting import (
    as_doubles,
    empty_folded,
    extremes,
    failure_patterns,
    real_columns,
    with_rows,
)
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Batch, Folded, Gauges, Numbers, State
from hopl_search.numerics.walsh import transform

Transform = Callable[[Numbers], Numbers]

_TELLING_VALUES = 256


class Reading(NamedTuple):
    """A column for each real output, and two for a complex one. All but `units` are in `units`.

    `deviations` is (shifts, gauges, columns), or without gauges each shift's own deviation.
    `jump` is the height of the jumps found, and `unfilled` the error that failed runs add.
    `support` is how many points carry the mean's distance from the nearer extreme value.
    """

    units: Floats
    mean: Floats
    deviations: Floats
    gauges: Gauges | None
    is_crowded: bool
    size: Floats
    precision: Floats
    is_constant: Numbers
    jump: Floats
    unfilled: Floats
    support: Floats
    failed: int
    is_complex: bool
    failing_input: int | None = None

    def is_grazed(self, runs: int, tuning: Tuning) -> Numbers:
        """Whether each mean rests on a few points. Among few runs, any mean does."""
        return ~self.is_constant & (self.support < min(tuning.least_support, runs / 64))


def leading_runs(state: State) -> tuple[Numbers, Floats]:
    """The values (rows, outputs) that give the estimate, and weights that sum to 1."""
    whole, by_seed = state.leading_whole, dict[int, list[Numbers]]()
    for batch in state.leading:
        parts = np.split(batch.told.table, len(batch.shift_seeds))
        for number, part in enumerate(parts):
            by_seed.setdefault(_place(whole, batch) + number, []).append(part)
    table = np.concatenate([part for parts in by_seed.values() for part in parts])
    weights = RowSource(whole).weights(0, whole.size)
    weights = np.ones(len(table)) if weights is None else weights
    return table, weights / weights.sum()


def _place(whole: Batch, batch: Batch) -> int:
    """The number of a batch's first shift in its series."""
    return whole.shift_seeds.index(batch.shift_seeds[0])


def read(state: State, change: Transform | None, tuning: Tuning) -> Reading:
    if any(batch.told.folded for batch in state.leading):
        return _read_sums(state)
    return _read_values(state, change, tuning)


def _units(low: Floats, high: Floats) -> Floats:
    """Scaling by a power of 2 is exact, and keeps sums of 1e308 and squares of 1e-200 in range."""
    units: Floats = np.ldexp(1.0, np.clip(np.frexp(np.fmax(-low, high))[1], -1022, 1023))
    return units


def _changed(table: Numbers, change: Transform | None) -> Numbers:
    """Returns the changed values. A change must give NaN where it rests on a failed value."""
    return as_doubles(np.asarray(change(table))) if change else table


def _all_extremes(state: State, change: Transform | None) -> Numbers:
    """The least and the greatest values of each batch, the pilots' included."""
    found = []
    for told in (batch.told for batch in state.batches):
        if told.folded and not change:
            found += [told.folded.low, told.folded.high]
        elif not told.folded:
            found += extremes(_changed(told.table, change))
    return np.array(found)


def _support(mean: Floats, low: Floats, high: Floats, runs: int) -> Floats:
    distance = np.maximum(np.minimum(mean - low, high - mean), 0)
    support: Floats = runs * distance / np.where(high > low, high - low, np.inf)
    return support


def _precision(state: State, values: Floats) -> Floats:
    """For each row. Singles that were made doubles are known by their digits."""
    own, some = max(batch.told.precision for batch in state.leading), values[:, :_TELLING_VALUES]
    digits = np.ldexp(np.frexp(some)[0], np.finfo(np.float32).nmant + 1)
    is_single = (digits % 1 == 0).all(axis=1) & (digits % 8 != 0).any(axis=1)
    return np.where(is_single, max(own, float(np.finfo(np.float32).eps)), own)


def _read_values(state: State, change: Transform | None, tuning: Tuning) -> Reading:
    whole, (table, shares) = state.leading_whole, leading_runs(state)
    table, seen = _changed(table, change), _all_extremes(state, change)
    is_complex, shape = np.iscomplexobj(seen), (len(whole.shift_seeds), whole.stop)
    table, seen = real_columns(table, is_complex), real_columns(seen, is_complex)
    units, failed = _units(*extremes(seen)), np.isnan(table).reshape(*shape, -1).swapaxes(1, 2)
    values = np.ascontiguousarray((table / units).reshape(*shape, -1).swapaxes(1, 2))
    (low, high), seen = extremes(table / units), seen / units
    is_weighted = bool(np.ptp(shares))
    weights = (shares * whole.size if is_weighted else np.ones(whole.size)).reshape(shape)[:, None]

    known = np.where(failed, 0, weights)
    values = np.where(failed, low[:, None], values)
    totals = np.maximum(known.sum(axis=(0, 2)), np.finfo(float).tiny)
    rough = low + ((values - low[:, None]) * known).sum(axis=2).sum(axis=0) / totals
    residuals = (values - rough[:, None]) * known
    is_binary = whole.net.base == 2 and whole.stop.bit_count() == 1
    unfilled = np.zeros((shape[0], len(units)))
    region = None
    for rows, own in failure_patterns(np.isnan(table)):
        holes = rows.reshape(shape)
        for shift in np.flatnonzero(holes.any(axis=1)):
            if is_binary and tuning.fills and 2 * holes[shift].sum() < whole.stop:
                residuals[shift, own] = filled(residuals[shift, own], holes[shift])
                unfilled[shift, own] = filling_error(residuals[shift, own], holes[shift])
            else:
                unfilled[shift, own] = holes[shift].mean() * residuals[:, own].std(axis=(0, 2))
        if (column := failing_input(whole, rows)) is not None:
            region = column
            # Nothing is known inside a region, so all that was filled in there is in doubt.
            unfilled[:, own] += (abs(residuals[:, own]) * holes[:, None]).mean(axis=2)
            unfilled[:, own] += rows.mean() * residuals[:, own].std(axis=(0, 2))
    correction = residuals.mean(axis=2).mean(axis=0)
    residuals -= correction[:, None] * weights

    # Widened inputs reach far into the tails, so raw values say little of what carries the mean.
    carried = np.where(failed, np.nan, values * weights).swapaxes(0, 1).reshape(len(units), -1)
    # A repeated value opens no gap and moves no extreme.
    first_known = carried[np.arange(len(units)), np.isnan(carried).argmin(axis=1)]
    carried = np.where(np.isnan(carried), first_known[:, None], carried)
    seen = np.where(np.isnan(seen), low, seen)
    others = np.where(is_weighted & (high > low), carried[:, 0], np.nan_to_num(seen))
    flat = np.where((high > low)[:, None], carried, low[:, None])
    jump = jumps.gap_heights(np.hstack([flat, others.T]), tuning.least_gap)
    if state.settings.unbounded and whole.gauges:
        jump = np.maximum(jump, 2 * jumps.tail_heights(flat, tuning.least_support))
    deviations = residuals.mean(axis=2)[:, None]
    if is_binary:
        spectra = transform(residuals)
        ranges = np.ptp(residuals, axis=(0, 2))
        jump = np.maximum(jump, jumps.step_heights(whole, spectra, ranges, tuning.jump_contrast))
        if whole.gauges:
            deviations = spectra[..., whole.gauges.syndromes].swapaxes(1, 2)
    mean, (least, most) = rough + correction, extremes(flat.T)
    return Reading(
        units=units,
        mean=mean,
        deviations=deviations,
        gauges=whole.gauges,
        is_crowded=whole.net.dimension**2 > whole.stop,
        size=np.maximum(-least, most),
        precision=_precision(state, values.swapaxes(0, 1).reshape(len(units), -1)),
        is_constant=np.equal(*extremes(seen)),
        jump=jump,
        unfilled=unfilled.mean(axis=0),
        support=np.where(high > low, _support(mean, least, most, whole.size), 0),
        failed=int(failed.any(axis=1).sum()),
        is_complex=is_complex,
        failing_input=region,
    )


def _folded(batch: Batch) -> Folded:
    told = batch.told
    if told.folded:
        return told.folded
    empty = empty_folded(batch, told.table, told.table.size)
    return with_rows(empty, batch, 0, told.table, RowSource(batch).weights(0, batch.size))


def _read_sums(state: State) -> Reading:
    """Sums cannot show a step beside other variation, and fill in failed runs with the mean."""
    whole, parts = state.leading_whole, [_folded(batch) for batch in state.leading]
    seen = _all_extremes(state, None)
    is_complex, last = np.iscomplexobj(seen), parts[-1]
    seen = real_columns(seen, is_complex)
    seen = np.where(np.isnan(seen), extremes(seen)[0], seen)
    units = _units(*extremes(seen))
    ends = np.array([end for part in parts for end in (part.low, part.high)])
    low, high = extremes(real_columns(ends, is_complex) / units)
    sums = np.zeros((len(whole.shift_seeds), last.sums.shape[1], len(units)))
    weights, origin = np.zeros(sums.shape), real_columns(last.origin, is_complex) / units
    copies = 2 if is_complex else 1
    for batch, part in zip(state.leading, parts, strict=True):
        own = slice(place := _place(whole, batch), place + len(batch.shift_seeds))
        offset, share = (
            real_columns(part.origin, is_complex) / units - origin,
            batch.stop / whole.stop,
        )
        totals = np.tile(np.broadcast_to(np.atleast_3d(part.weights), part.sums.shape), copies)
        moved = real_columns(part.sums, is_complex) / units + totals * offset
        sums[own] += share * moved
        weights[own] += share * totals
    weights[:, 0] = np.where(weights[:, 0].any(axis=0), weights[:, 0], np.nan)
    distance = sums[:, 0].sum(axis=0) / weights[:, 0].sum(axis=0)
    deviations = (sums - weights * distance)[:, bool(last.gauges) :]
    deviations /= weights[:, 0].mean(axis=0)
    mean, failed, width = (
        origin + distance,
        np.resize(sum(np.asarray(part.failed) for part in parts), len(units)),
        np.ptp(seen / units, axis=0),
    )
    # Batches share their least and their greatest value only where the integrand is flat.
    is_stepped = (high == low) | (
        (np.ptp(seen[::2], axis=0) == 0) & (np.ptp(seen[1::2], axis=0) == 0)
    )
    support = whole.size if whole.warp else _support(mean, low, high, whole.size)
    return Reading(
        units=units,
        mean=np.where(high > low, mean, low),
        deviations=deviations * (high > low),
        gauges=last.gauges,
        is_crowded=whole.net.dimension**2 > whole.stop,
        size=np.maximum(-low, high),
        precision=_precision(state, seen.T / units[:, None]),
        is_constant=width == 0,
        jump=np.where(is_stepped & (len(seen) > 2), width, 0),
        unfilled=failed / whole.size * (high - low) / 4,
        support=np.where(high > low, support, 0),
        failed=int(failed.max()),
        is_complex=is_complex,
    )
