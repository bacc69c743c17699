"""Finding jumps in a net's own values.

A jump across one input gives each shift one of only two estimates, a point's worth apart. So all
shifts, or all cosets, may agree by chance, and no spread can show that error. The height can.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.generator.points import PointSource
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.runs.state import Batch
from hopl_search.nets.digital_net import column_digits
from hopl_search.numerics.walsh import transform

# Fewer cells than 2^4 show no step, and a step is compared with this many on each side.
_LEAST_DIGITS = 4
_NEIGHBOURS = 2
# These bound the time and the memory.
_MOST_SHIFTS = 16
_MOST_NUMBERS = 2**20


def gap_heights(values: Floats, tuning: Tuning) -> Floats:
    """Returns the widest gap in each row of values, if that is a large share of their range.

    A continuous function leaves no such gap, unless the points are few or barely meet a peak.
    """
    least_share = max(tuning.least_gap, min(tuning.chance_gap / values.shape[1], 0.9))
    ordered = np.sort(values, axis=1)
    widest = np.diff(ordered, axis=1).max(axis=1, initial=0)
    return np.where(widest > least_share * (ordered[:, -1] - ordered[:, 0]), widest, 0)


def tail_heights(values: Floats, tuning: Tuning) -> Floats:
    """Returns the span of each row's outermost values, if that is a large share of their range.

    The mean of so heavy a tail lies mostly beyond its last point, where no coefficient sees it.
    """
    count = min(tuning.tail_values, values.shape[1] // tuning.tail_values)
    if count < 2:
        return np.zeros(len(values))
    ordered = np.sort(values, axis=1)
    span = np.maximum(ordered[:, -1] - ordered[:, -count], ordered[:, count - 1] - ordered[:, 0])
    return np.where(span > tuning.least_tail * (ordered[:, -1] - ordered[:, 0]), span, 0)


def step_heights(batch: Batch, spectra: Floats, ranges: Floats, tuning: Tuning) -> Floats:
    """Returns for each output the root of the summed squares of each input's highest step.

    A kink counts as the step that its change of slope makes from one point to the next.

    `spectra` is the Walsh transform of the values, (shifts, outputs, points). Its entries at the
    syndromes of one input's first digits give the means over equal cells of that input.
    """
    m = batch.stop.bit_length() - 1
    outputs = spectra.shape[1]
    if m < _LEAST_DIGITS:
        return np.zeros(outputs)
    finest = max(m - tuning.cell_digits, _LEAST_DIGITS)
    rows = column_digits(batch.net, finest)[:, :finest, :m] @ (1 << np.arange(m))
    seeds = batch.shift_seeds[:_MOST_SHIFTS]
    origins = np.array([PointSource(batch.net, seed).points(0, 1)[0] for seed in seeds])
    highest, kinks = np.zeros((2, outputs, batch.net.dimension))
    for digits in range(finest, _LEAST_DIGITS - 1, -2):
        if digits > _LEAST_DIGITS + 1 and highest.size * len(seeds) << digits > _MOST_NUMBERS:
            continue
        # Only small cells tell a step at a face from a singular face, whose error is far smaller.
        at_face = tuning.step_at_face if digits == finest else 0
        step = max(_MOST_NUMBERS // (outputs << digits), 1)
        for at in range(0, batch.net.dimension, step):
            some = slice(at, at + step)
            means = _cell_means(spectra, rows[some, :digits], origins[:, some])
            heights, bends = _steps_and_kinks(means, at_face, tuning)
            highest[:, some] = np.maximum(highest[:, some], heights)
            kinks[:, some] = np.maximum(kinks[:, some], bends * 2**digits / batch.stop)
    # Where a late digit of one input shares a syndrome with an early one of another, its small term
    # looks like a step.
    least = min(tuning.chance_gap / batch.stop, 0.5) * ranges[:, None]
    total: Floats = np.linalg.norm(np.where(highest > least, highest, kinks), axis=1)
    return total


def _cell_means(spectra: Floats, rows: Ints, origins: Floats) -> Floats:
    """Returns (outputs, inputs, cells), with 0 for an input whose cells are not filled alike."""
    syndromes = np.zeros((len(rows), 1), np.int64)
    for row in rows.T[::-1]:
        syndromes = np.hstack([syndromes, syndromes ^ row[:, None]])
    count = syndromes.shape[1]
    total = np.zeros((spectra.shape[1], *syndromes.shape))
    for spectrum, origin in zip(spectra, origins, strict=False):
        cells = np.arange(count) ^ (origin * count).astype(np.int64)[:, None]
        total += np.take_along_axis(transform(spectrum[:, syndromes]), cells[None], axis=2)
    means: Floats = total * np.all(syndromes[:, 1:], axis=1, keepdims=True) * (count / len(origins))
    return means


def _steps_and_kinks(means: Floats, at_face: float, tuning: Tuning) -> tuple[Floats, Floats]:
    """Returns the highest step and the sharpest bend of each line, if they stand out from noise.

    A step is measured from the median of those around it, so kinks and curves give about 0. One
    that cuts a cell shows on both its sides. In a cell at a face it may lift only a few points, and
    so counts `at_face` times.
    """
    steps = np.diff(means, axis=-1)
    bends = np.sort(abs(np.diff(steps, axis=-1)), axis=-1)
    noise = bends[..., -1 - min(bends.shape[-1] // 4, tuning.most_bends)]
    least = tuning.jump_contrast * noise
    # The medians are slow, and no step is further from one than the steps' whole range.
    may_stand_out = np.ptp(steps, axis=-1) > least
    own = steps[may_stand_out]
    windows = sliding_window_view(own, 2 * _NEIGHBOURS + 1, axis=-1)
    medians = np.sort(windows, axis=-1)[..., _NEIGHBOURS]
    excess = own - np.pad(medians, ((0, 0), (_NEIGHBOURS, _NEIGHBOURS)), mode="edge")
    excess[abs(excess) <= least[may_stand_out][:, None]] = 0
    if not at_face:
        excess = excess[:, _NEIGHBOURS:-_NEIGHBOURS]
    candidates = [excess, excess[:, 1:] + excess[:, :-1], at_face * excess[:, [0, -1]]]
    highest = np.zeros_like(noise)
    highest[may_stand_out] = abs(np.hstack(candidates)).max(axis=-1)
    sharpest = bends[..., -1]
    return highest, np.where(sharpest > least, sharpest, 0)
