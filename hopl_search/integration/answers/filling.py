"""Filling in the failed runs of a net from the others.

Most Walsh coefficients of an integrand on a good net are small, and a wrong value adds to them all.
So the missing values are those that make the coefficients sparsest. They are found by iteratively
reweighted least squares, with the weight 1 / (c^2 + the median of c^2) for a coefficient c.
"""

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Batch
from hopl_search.numerics.walsh import transform

_REWEIGHTINGS = 16
_STEPS = 12
_HOLES = 4
_CHUNK_NUMBERS = 2**20
# In standard deviations.
_NO_CHANCE = 4.5
_DOUBT = 0.01
_TINY = np.finfo(float).eps ** 2


def filled(values: Floats, failed: NDArray[np.bool_]) -> Floats:
    """Values (outputs, points) with the failed ones mended. They are centred, and about 1."""
    values, size = np.where(failed, 0, values), len(failed)
    for _ in range(_REWEIGHTINGS):
        coefficients = transform(values)
        powers = coefficients**2
        weights = 1 / (powers + np.median(powers, axis=1, keepdims=True) + _TINY)
        weights[:, 0] = 0
        weights /= weights.mean(axis=1, keepdims=True)
        misfits = size * transform(weights * coefficients)
        values[:, failed] -= _solve(weights, failed, misfits[:, failed])
    return values


def filling_error(values: Floats, failed: NDArray[np.bool_]) -> Floats:
    """What filling adds to the error of the mean of these mended values.

    It is measured on holes of the same shape, moved by digital shifts to where values are known.
    Runs may fail just where the integrand is extreme, so the worst hole counts, and a small part
    of what was extrapolated stays in doubt.
    """
    size, worst = len(failed), np.zeros(len(values))
    for move in np.random.PCG64(0).random_raw(_HOLES) % np.uint64(size - 1):
        hole = failed[np.arange(size) ^ (1 + int(move))]
        misfits = filled(values, hole) - values
        worst = np.maximum(worst, abs(misfits.sum(axis=1)) + np.linalg.norm(misfits, axis=1))
    errors: Floats = (worst + _DOUBT * abs(values[:, failed].sum(axis=1))) / size
    return errors


def failing_input(batch: Batch, failed: NDArray[np.bool_]) -> int | None:
    """The input in which the failed rows crowd together most, if that is no chance.

    They may do so at one end, at both ends or in the middle.
    """
    source, dimension = RowSource(batch), batch.net.dimension
    step, sums = max(_CHUNK_NUMBERS // dimension, 1), np.zeros((3, 2, dimension))
    for start in range(0, batch.size, step):
        offsets = source.rows(start, min(start + step, batch.size)).points - 0.5
        places = np.array([offsets, abs(offsets)])
        sums += [part.sum(axis=1) for part in (places, places**2, places[:, failed[start:][:step]])]
    mean, count = sums[0] / batch.size, failed.sum()
    spread = np.sqrt(np.maximum(sums[1] / batch.size - mean**2, _TINY))
    scores = (abs(sums[2] - count * mean) / (spread * np.sqrt(count))).max(axis=0)
    return int(scores.argmax()) if scores.max() > _NO_CHANCE else None


def _solve(weights: Floats, failed: NDArray[np.bool_], right: Floats) -> Floats:
    """Conjugate gradients for the normal equations, for all outputs at once."""
    solution, rest, direction = np.zeros_like(right), right.copy(), right.copy()
    spread, norms = np.zeros_like(weights), (rest**2).sum(axis=1, keepdims=True)
    for _ in range(min(_STEPS, right.shape[1])):
        spread[:, failed] = direction
        image = len(failed) * transform(weights * transform(spread))[:, failed]
        length = norms / ((direction * image).sum(axis=1, keepdims=True) + _TINY**2)
        solution += length * direction
        rest -= length * image
        before, norms = norms, (rest**2).sum(axis=1, keepdims=True)
        direction = rest + norms / (before + _TINY**2) * direction
    return solution
