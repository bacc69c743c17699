"""Filling in the failed runs of a net from the others, and what stays unknown of them.

Most Walsh coefficients of an integrand on a good net are small, and a wrong value adds to them all.
So the missing values are those that make the coefficients sparsest. They are found by iteratively
reweighted least squares, with the weight 1 / (c^2 + the median of c^2) for a coefficient c.
"""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Flags, Floats
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.runs.columns import failure_patterns
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Batch
from hopl_search.numerics.walsh import transform

_CHUNK_NUMBERS = 2**20
_TINY = np.finfo(float).eps ** 2


class Mended(NamedTuple):
    """`errors` are what the failures add to each output's error.

    If they lie in a region, `failing_input` is the input in which that shows most.
    """

    residuals: Floats
    errors: Floats
    failing_input: int | None = None


def mended(batch: Batch, residuals: Floats, tuning: Tuning) -> Mended:
    """Returns the residuals (rows, outputs) with each NaN filled in. They are about 1 at most."""
    errors = np.zeros(residuals.shape[1])
    patterns = failure_patterns(np.isnan(residuals))
    if not patterns:
        return Mended(residuals, errors)
    residuals = np.nan_to_num(residuals)
    regions = _failing_inputs(batch, np.array([rows for rows, _ in patterns]), tuning)
    shifts = len(batch.shift_seeds)
    for (rows, outputs), region in zip(patterns, regions, strict=True):
        own = residuals[:, outputs].T.reshape(len(outputs), shifts, batch.stop).copy()
        spread = own.std(axis=(1, 2))
        for shift, failed in enumerate(rows.reshape(shifts, -1)):
            if tuning.fills and batch.is_binary and 0 < failed.mean() < 0.5:
                own[:, shift] = filled(own[:, shift], failed, tuning)
                errors[outputs] += _filling_error(own[:, shift], failed, tuning) / shifts
            else:
                errors[outputs] += failed.mean() * spread / shifts
        residuals[:, outputs] = own.reshape(len(outputs), -1).T
        if region is not None:
            # Nothing is known inside a region, so all that was filled in there is in doubt.
            errors[outputs] += abs(residuals[rows][:, outputs]).sum(axis=0) / batch.size
            errors[outputs] += rows.mean() * spread
    return Mended(residuals, errors, next((j for j in regions if j is not None), None))


def filled(values: Floats, failed: Flags, tuning: Tuning) -> Floats:
    """Returns the values (outputs, points) with the failed ones mended. They must be centred."""
    values = np.where(failed, 0, values)
    for _ in range(tuning.reweightings):
        coefficients = transform(values)
        powers = coefficients**2
        weights = 1 / (powers + np.median(powers, axis=1, keepdims=True) + _TINY)
        weights[:, 0] = 0
        weights /= weights.mean(axis=1, keepdims=True)
        misfits = len(failed) * transform(weights * coefficients)
        values[:, failed] -= _solve(weights, failed, misfits[:, failed], tuning.filling_steps)
    return values


def _filling_error(values: Floats, failed: Flags, tuning: Tuning) -> Floats:
    """Returns what filling adds to the error of the mean of these mended values.

    It is measured on holes of the same shape, moved by digital shifts to where values are known.
    The worst hole counts. Failures may lean to one side by less than the test for a region shows,
    and be where the integrand is extreme, so a part of what was filled in stays in doubt.
    """
    size = len(failed)
    worst = np.zeros(len(values))
    for move in np.random.PCG64(0).random_raw(tuning.holes) % np.uint64(size - 1):
        hole = failed[np.arange(size) ^ (1 + int(move))]
        misfits = filled(values, hole, tuning) - values
        leaning = tuning.leaning_of_failures * np.linalg.norm(misfits, axis=1)
        worst = np.maximum(worst, abs(misfits.sum(axis=1)) + leaning)
    are_few = failed.sum() < tuning.failures_for_region
    doubt = tuning.doubt_of_few_failures if are_few else tuning.doubt_of_filling
    errors: Floats = (worst + doubt * abs(values[:, failed].sum(axis=1))) / size
    return errors


def _failing_inputs(batch: Batch, patterns: Flags, tuning: Tuning) -> list[int | None]:
    """Returns for each set of failed rows the input in which it is most unusual, if no chance.

    The rows may lie at one end of an input, at both ends or in the middle. A region along an
    oblique direction shows a little in many inputs, and so in the sum of their squared scores.
    """
    squares = _scores(batch, patterns) ** 2
    freedom = batch.net.dimension
    # The cube root of a chi-squared number is nearly normal (Wilson and Hilferty, 1931).
    variance = 2 / (9 * freedom)
    together = (np.cbrt(squares.mean(axis=2)) - 1 + variance) / np.sqrt(variance)
    scores = np.maximum(together, np.sqrt(squares.max(axis=2))).max(axis=0)
    inputs = squares.max(axis=0).argmax(axis=1).tolist()
    return [j if s > tuning.region_score else None for j, s in zip(inputs, scores, strict=True)]


def _scores(batch: Batch, patterns: Flags) -> Floats:
    """Returns the standard scores (2, patterns, inputs) of the mean offset and mean distance."""
    source = RowSource(batch)
    dimension = batch.net.dimension
    step = max(_CHUNK_NUMBERS // dimension, 1)
    moments = np.zeros((2, 2, 1, dimension))
    sums = np.zeros((2, len(patterns), dimension))
    for start in range(0, batch.size, step):
        offsets = source.rows(start, min(start + step, batch.size)).points - 0.5
        places = np.array([offsets, abs(offsets)])
        moments += [power.sum(axis=1, keepdims=True) / batch.size for power in (places, places**2)]
        sums += patterns[:, start : start + step] @ places
    counts = patterns.sum(axis=1, keepdims=True)
    variances = np.maximum(moments[1] - moments[0] ** 2, np.finfo(float).eps)
    scores: Floats = (sums - counts * moments[0]) / np.sqrt(variances * counts)
    return scores


def _solve(weights: Floats, failed: Flags, right: Floats, steps: int) -> Floats:
    """Returns the normal equations' solution by conjugate gradients, for all outputs at once."""
    solution = np.zeros_like(right)
    rest = right.copy()
    direction = right.copy()
    spread = np.zeros_like(weights)
    norms = (rest**2).sum(axis=1, keepdims=True)
    for _ in range(min(steps, right.shape[1])):
        spread[:, failed] = direction
        image = len(failed) * transform(weights * transform(spread))[:, failed]
        length = norms / ((direction * image).sum(axis=1, keepdims=True) + _TINY**2)
        solution += length * direction
        rest -= length * image
        before = norms
        norms = (rest**2).sum(axis=1, keepdims=True)
        direction = rest + norms / (before + _TINY**2) * direction
    return solution
