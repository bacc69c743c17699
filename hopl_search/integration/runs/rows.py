"""The rows of a batch, and their importance weights. Stored studies rely on these formulas.

An unbounded quantile is singular on a face of the cube, which costs a net its higher order. With
the normal score y_j = Phi^-1(u_j), a warp takes input j at the score z_j = sigma_j y_j instead:

    E f = integral of f(z) w du,    w = prod_j sigma_j exp(-(z_j^2 - y_j^2) / 2).

For sigma_j > 1 the weight vanishes on the faces. Turning z changes neither its law nor the weight.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.generator.points import PointSource
from hopl_search.integration.runs.state import Batch, Warp

_CHUNK_NUMBERS = 2**20


class Rows(NamedTuple):
    """Points of the unit cube, and their weights unless all are 1.

    Warped points have `tails`: min(u, 1 - u), which unlike u resolves the upper tail.
    """

    points: Floats
    tails: Floats | None = None
    weights: Floats | None = None


class RowSource:
    """Any range of a batch's rows. A row does not depend on the range in which it is drawn."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._last: tuple[int, PointSource] | None = None

    def rows(self, start: int, stop: int) -> Rows:
        from_net, warp = self._net_points(start, stop), self._batch.warp
        if warp is None:
            return Rows(from_net)
        from scipy.special import ndtr

        scores = widened_scores(warp, from_net)
        weights = _weights(warp, scores) if np.any(warp.scales != 1) else None
        for mirror in warp.mirrors[::-1]:
            # BLAS would round a row according to its place in the array.
            scores -= np.outer(2 * np.einsum("ij,j->i", scores, mirror), mirror)
        if self._batch.step:
            scores[np.arange(stop - start), np.arange(start, stop) % len(warp.columns)] += (
                self._batch.step
            )
        tails, warped = np.minimum(from_net, 1 - from_net), ndtr(-abs(scores))
        tails[:, warp.columns] = warped
        from_net[:, warp.columns] = np.where(scores > 0, 1 - warped, warped)
        return Rows(from_net, tails, weights)

    def weights(self, start: int, stop: int) -> Floats | None:
        """Those of `rows`, at less cost and in bounded memory."""
        warp = self._batch.warp
        if warp is None or np.all(warp.scales == 1):
            return None
        wide = warp.scales != 1
        warp = warp._replace(columns=warp.columns[wide], scales=warp.scales[wide])
        step = max(_CHUNK_NUMBERS // self._batch.net.dimension, 1)
        chunks = (self._net_points(at, min(at + step, stop)) for at in range(start, stop, step))
        return np.hstack([_weights(warp, widened_scores(warp, chunk)) for chunk in chunks])

    def _net_points(self, start: int, stop: int) -> Floats:
        batch, parts = self._batch, []
        repeats = batch.rows_a_point
        for shift, first, last in by_shift(batch, start, stop):
            if self._last is None or self._last[0] != shift:
                self._last = shift, PointSource(batch.net, batch.shift_seeds[shift])
            low, high = first // repeats, -(-last // repeats)
            points = self._last[1].points(batch.start + low, batch.start + high)
            parts.append(
                points if repeats == 1 else points[np.arange(first, last) // repeats - low]
            )
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([np.empty((0, batch.net.dimension)), *parts])


def by_shift(batch: Batch, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """Cut a range of rows into (shift, first, last), counted from that shift's first row."""
    length = batch.rows_a_shift
    for shift in range(start // length, -(-stop // length)):
        yield shift, max(start - shift * length, 0), min(stop - shift * length, length)


def widened_scores(warp: Warp, points: Floats) -> Floats:
    from scipy.special import ndtri

    scores: Floats = np.ascontiguousarray(warp.scales * ndtri(points[:, warp.columns]))
    return scores


def _weights(warp: Warp, scores: Floats) -> Floats:
    wide = warp.scales != 1
    scales, squares = warp.scales[wide], np.ascontiguousarray(scores[:, wide] ** 2)
    exponents = np.einsum("ij,j->i", squares, (1 - scales**-2) / 2)
    weights: Floats = np.exp(np.log(scales).sum() - exponents)
    return weights
