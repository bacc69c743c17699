"""Finding jumps in a net's own values.

A jump across one input gives each shift one of only two estimates, a point's worth apart. So all
shifts, or all cosets, may agree by chance, and no spread can show that error. The height can.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.generator.points import PointSource
from hopl_search.integration.runs.state import Batch
from hopl_search.nets.digital_net import column_digits
from hopl_search.numerics.walsh import transform

_LEAST_DIGITS = 4
_LEAST_CELL_DIGITS = 3
_NEIGHBOURS = 2
_CHANCE_GAPS = 16
# A jump bends the line of means in two or three places, and the other inputs' noise in many.
_MOST_BENDS = 8
_MOST_SHIFTS = 16
_MOST_NUMBERS = 2**20


def gap_heights(values: Floats, least_share: float) -> Floats:
    """The widest gap in each row of values, if it is that share of their range.

    A continuous function leaves no such gap, unless the points are few or graze a peak or a tail.
    """
    least_share = max(least_share, min(_CHANCE_GAPS / values.shape[1], 0.9))
    ordered = np.sort(values, axis=1)
    widest = np.diff(ordered, axis=1).max(axis=1, initial=0)
    return np.where(widest > least_share * (ordered[:, -1] - ordered[:, 0]), widest, 0)


def tail_heights(values: Floats, count: int) -> Floats:
    """The span of each row's outermost `count` values, if that is half of their range.

    The mean of so heavy a tail is mostly beyond its last point, which no gauge can see.
    """
    if not 0 < count < values.shape[1] // 8:
        return np.zeros(len(values))
    ordered = np.sort(values, axis=1)
    span = np.maximum(ordered[:, -1] - ordered[:, -count], ordered[:, count - 1] - ordered[:, 0])
    return np.where(2 * span > ordered[:, -1] - ordered[:, 0], span, 0)


def step_heights(batch: Batch, spectra: Floats, ranges: Floats, contrast: float) -> Floats:
    """For each output, the root of the summed squares of each input's highest step.

    `spectra` is the Walsh transform of the values, (shifts, outputs, points). Its entries at the
    syndromes of one input's first digits give the means over equal cells of that input.
    """
    m, outputs = batch.stop.bit_length() - 1, spectra.shape[1]
    finest = max(m - _LEAST_CELL_DIGITS, _LEAST_DIGITS)
    # Where a late digit of one input shares a syndrome with an early one of another, its small term
    # looks like a step.
    least = np.minimum(_CHANCE_GAPS / batch.stop, 0.5) * ranges[:, None]
    squares = np.zeros((outputs, batch.net.dimension))
    if m < _LEAST_DIGITS:
        return np.zeros(outputs)
    rows = column_digits(batch.net, finest)[:, :finest, :m] @ (1 << np.arange(m))
    seeds = batch.shift_seeds[:_MOST_SHIFTS]
    origins = np.array([PointSource(batch.net, seed).points(0, 1)[0] for seed in seeds])
    for digits in range(finest, _LEAST_DIGITS - 1, -2):
        if digits > _LEAST_DIGITS + 1 and squares.size * len(seeds) << digits > _MOST_NUMBERS:
            continue
        step = max(_MOST_NUMBERS // (outputs << digits), 1)
        for at in range(0, batch.net.dimension, step):
            some = slice(at, at + step)
            means = _cell_means(spectra, rows[some, :digits], origins[:, some])
            squares[:, some] = np.maximum(
                squares[:, some], _highest_step(means, contrast, digits >= finest - 2) ** 2
            )
    heights: Floats = np.sqrt((squares * (squares > least**2)).sum(axis=1))
    return heights


def _cell_means(spectra: Floats, rows: Ints, origins: Floats) -> Floats:
    """(outputs, inputs, cells), and 0 for an input whose cells are not all filled alike."""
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


def _highest_step(means: Floats, contrast: float, with_faces: bool) -> Floats:
    """How far a step is from the median of those around it, if it stands out from their noise.

    Kinks and curves give about 0. A singular face looks like a step, which matches its error only
    where the cells hold few points.
    """
    steps = np.diff(means, axis=-1)
    bends = np.sort(abs(np.diff(steps, axis=-1)), axis=-1)
    noise = bends[..., -1 - min(bends.shape[-1] // 4, _MOST_BENDS)]
    # The medians are slow, and no step is further from one than the steps' whole range.
    may_stand_out, highest = np.ptp(steps, axis=-1) > contrast * noise, np.zeros_like(noise)
    padded = np.pad(steps[may_stand_out], ((0, 0), (_NEIGHBOURS * with_faces,) * 2), mode="reflect")
    windows = sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=-1)
    medians = np.sort(windows, axis=-1)[..., _NEIGHBOURS]
    highest[may_stand_out] = abs(padded[:, _NEIGHBOURS:-_NEIGHBOURS] - medians).max(axis=-1)
    return np.where(highest > contrast * noise, highest, 0)
