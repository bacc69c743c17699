"""The recurrence of the weights, scaled and run on blocks of points.

For component j and each point, with ω the kernel there and Y_0 = 1, `apply_component` computes

    Y_target ← keep Y_target + ω Σ factor Y_source,

where the target 0 is the result; `recurrence` derives the terms. So what the component adds to
the result is linear in ω. The sum that ω multiplies there is the point's *response*: it is known
before the component is chosen, which is what makes a component-by-component search cheap.

Each row Y is stored divided by a power of two near the largest value it can take, so nothing
overflows whatever the weights, and the scaling itself rounds nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Flags, Floats, Ints
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import in_place, inner, quickest
from hopl_search.weights.recurrence import Recurrence

# Skipping a term moves its row by under 4 units, and running it in doubles by under 8 × 2^-53.
# So on rows of this total worth, either costs a quarter of one rounding.
_WORTH_TO_SKIP = dd.UNIT_ROUNDOFF / 16
_WORTH_FOR_DOUBLES = dd.UNIT_ROUNDOFF * 2.0**53 / 32


class Steps(NamedTuple):
    """Terms as in `Recurrence`. A row becomes keep * row + ω Σ factor * source.

    The result terms of component j sum, times ω, to at most 1; they are in units of
    gain[j] * 2**exponent[j]. A term that is `in_doubles` need not touch the low parts.
    """

    rows: int
    starts: Ints
    source: Ints
    target: Ints
    factor: Floats
    keep: Floats
    in_doubles: Flags
    gain: Floats
    exponent: Ints


def scale_steps(recurrence: Recurrence, amplitude: float, peak: float) -> Steps:
    """Steps for the kernel amplitude * ω, where |ω| ≤ peak."""
    source, target, mantissa, exponent = recurrence.terms
    factor, keep = np.zeros((2, len(source)))
    gain = recurrence.counted.astype(np.float64)
    units = np.zeros(len(gain), dtype=np.int64)
    steps = Steps(
        rows=recurrence.rows,
        starts=recurrence.starts,
        source=source,
        target=target,
        factor=factor,
        keep=keep,
        in_doubles=np.zeros(len(source), dtype=np.bool_),
        gain=gain,
        exponent=units,
    )
    log_size = np.array([0.0, *[-np.inf] * steps.rows])
    fill_scales = quickest(_fill_scales, steps=len(source))
    fill_scales(
        steps, mantissa * amplitude, exponent, peak, log_size, np.zeros(len(log_size), np.int64)
    )
    return steps


def economised(steps: Steps, peak: float) -> Steps:
    """Skip updates, or run them in doubles, as far as that moves no result by one rounding.

    A row's *worth* bounds what one unit of it adds to all later results, each in its own units.
    """
    worth = np.zeros(steps.rows + 1)
    target_worth = np.empty(len(steps.target))
    for j in reversed(range(len(steps.gain))):
        own = slice(*steps.starts[j : j + 2])
        target, worth[0] = steps.target[own], 1.0
        target_worth[own] = worth[target]
        rows, first_terms = np.unique(target, return_index=True)
        worth[rows] *= steps.keep[own][first_terms]
        passed_on = peak * steps.factor[own] * target_worth[own]
        worth += np.bincount(steps.source[own], passed_on, minlength=len(worth))
    # The terms of an update share their worth, so they stay or go together.
    rising = np.sort(target_worth)
    least_kept, least_in_pairs = rising[
        np.searchsorted(np.cumsum(rising), [_WORTH_TO_SKIP, _WORTH_FOR_DOUBLES])
    ]
    kept = target_worth >= least_kept
    return steps._replace(
        starts=np.append(0, np.cumsum(kept))[steps.starts],
        source=steps.source[kept],
        target=steps.target[kept],
        factor=steps.factor[kept],
        keep=steps.keep[kept],
        in_doubles=target_worth[kept] < least_in_pairs,
    )


@inner
def group_end(target: Ints, first: int, stop: int) -> int:
    """The end of the run of terms that share the target of term `first`."""
    last = first + 1
    while last < stop and target[last] == target[first]:
        last += 1
    return last


@inner
def _power_of_two(exponent: int) -> float:
    return math.ldexp(1.0, int(max(min(exponent, 1023), -1100)))


@in_place
def _fill_scales(
    steps: Steps, mantissa: Floats, exponent: Ints, peak: float, log_size: Floats, scale: Ints
) -> None:
    """As the components pass, a row is at most 2^log_size and is stored in units of 2^scale."""
    for j in range(len(steps.gain)):
        first, stop = steps.starts[j], steps.starts[j + 1]
        while first < stop:
            last, row = group_end(steps.target, first, stop), steps.target[first]
            size = log_size[row] if row else -np.inf
            for term in range(first, last):
                if mantissa[term] > 0:
                    added = math.log2(mantissa[term] * peak) + exponent[term]
                    size = np.logaddexp2(size, added + log_size[steps.source[term]])
            new_scale = math.ceil(size) if size > -np.inf else 0
            for term in range(first, last):
                source = steps.source[term]
                if log_size[source] > -np.inf:
                    shift = exponent[term] + scale[source] - new_scale
                    steps.factor[term] = mantissa[term] * _power_of_two(shift)
            if row:
                steps.keep[first] = _power_of_two(min(scale[row] - new_scale, 0))
                log_size[row], scale[row] = size, new_scale
            else:
                steps.exponent[j] = new_scale
                steps.gain[j] *= size > -np.inf
            first = last


@inner
def _constant(steps: Steps, first: int, last: int) -> dd.Pair:
    total = 0.0, 0.0
    for term in range(first, last):
        if steps.source[term] == 0:
            total = dd.add(total, (steps.factor[term], 0.0))
    return total


@inner
def respond(response: Floats, rows: Floats, steps: Steps, j: int, constant: bool) -> None:
    """The response of a block to component j, with or without the terms that read Y_0 = 1."""
    first = steps.starts[j]
    last = group_end(steps.target, first, steps.starts[j + 1])
    dd.fill(response, _constant(steps, first, last) if constant else (0.0, 0.0))
    for term in range(first, last):
        factor = steps.factor[term]
        if steps.source[term] and factor:
            row = rows[steps.source[term] - 1]
            for i in range(response.shape[1]):
                product = dd.scale((row[0, i], row[1, i]), factor)
                response[0, i], response[1, i] = dd.add((response[0, i], response[1, i]), product)


@inner
def _updated(
    value: dd.Pair, keep: float, kernel: dd.Pair, source: dd.Pair, factor: float, constant: dd.Pair
) -> dd.Pair:
    added = dd.multiply(kernel, dd.add(dd.scale(source, factor), constant))
    return dd.add((keep * value[0], keep * value[1]), added)


@inner
def _update(
    row: Floats, keep: float, kernel: Floats, source: Floats, factor: float, constant: dd.Pair
) -> None:
    """row = keep * row + kernel * (factor * source + constant), in one pass."""
    for i in range(row.shape[1]):
        own, omega = (row[0, i], row[1, i]), (kernel[0, i], kernel[1, i])
        read = source[0, i], source[1, i]
        row[0, i], row[1, i] = _updated(own, keep, omega, read, factor, constant)


@inner
def _update_from_itself(
    row: Floats, keep: float, kernel: Floats, factor: float, constant: dd.Pair
) -> None:
    """A loop of its own, since `_update` does not vectorise when its arrays overlap."""
    for i in range(row.shape[1]):
        own, omega = (row[0, i], row[1, i]), (kernel[0, i], kernel[1, i])
        row[0, i], row[1, i] = _updated(own, keep, omega, own, factor, constant)


@inner
def _update_in_doubles(
    row: Floats, keep: float, kernel: Floats, source: Floats, factor: float, constant: float
) -> None:
    for i in range(row.shape[1]):
        row[0, i] = keep * row[0, i] + kernel[0, i] * (factor * source[0, i] + constant)


@inner
def apply_component(total: Floats, rows: Floats, kernel: Floats, steps: Steps, j: int) -> None:
    """Add component j to the running `total` and to the rows of one block of points."""
    last, stop = steps.starts[j], steps.starts[j + 1]
    while last < stop:
        first, last = last, group_end(steps.target, last, stop)
        target, constant = steps.target[first], _constant(steps, first, last)
        row, keep = (rows[target - 1], steps.keep[first]) if target else (total, 1.0)
        # The scaling and the constant ride along with the first term that reads a row.
        pending = True
        for term in range(first, last):
            source, factor = steps.source[term], steps.factor[term]
            if not (source and factor):
                continue
            if steps.in_doubles[term]:
                _update_in_doubles(row, keep, kernel, rows[source - 1], factor, constant[0])
            elif source == target:
                _update_from_itself(row, keep, kernel, factor, constant)
            else:
                _update(row, keep, kernel, rows[source - 1], factor, constant)
            pending, keep, constant = False, 1.0, (0.0, 0.0)
        if pending:
            _update(row, keep, kernel, kernel, 0.0, constant)
