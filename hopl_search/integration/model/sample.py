"""The runs that a surrogate rests on, from a study or from elsewhere."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.inputs.laws import LEAST_TAIL
from hopl_search.integration.model.costs import MOST_ROWS
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Numbers, State

# Rows whose normal scores agree to this are twins.
_NEAR = 1e-4


class Sample(NamedTuple):
    """The inputs' normal scores, the values (rows, outputs), and masses that sum to 1.

    Twins have the same number in `folds`: they are repeated or antithetic rows, each of which would
    give the other away in cross-validation. `precision` is the machine epsilon of the values' type.
    """

    scores: Floats
    table: Numbers
    masses: Floats
    folds: Ints
    precision: float


def sample_of_study(state: State) -> Sample:
    """Return the first distinct runs, with the scores that the model was given after any warp.

    Runs that probe a slope are left out: they lie so close together that they would flatter
    cross-validation.
    """
    leading = state.leading
    others = [batch for batch in state.batches if batch not in leading and not batch.step]
    scores = []
    values = []
    weights = []
    left = MOST_ROWS
    for batch in (*leading, *others):
        if count := min(batch.size, left):
            left -= count
            rows = RowSource(batch).rows(0, count)
            tails = np.minimum(rows.points, 1 - rows.points) if rows.tails is None else rows.tails
            scores.append(np.copysign(ndtri(np.maximum(tails, LEAST_TAIL)), rows.points - 0.5))
            values.append(batch.told.table[:count])
            weights.append(np.ones(count) if rows.weights is None else rows.weights)
    kept = np.sort(np.unique(np.vstack(scores), axis=0, return_index=True)[1])
    distinct = np.vstack(scores)[kept]
    masses = np.hstack(weights)[kept]
    precision = max(batch.told.precision for batch in state.batches)
    table = np.vstack(values)[kept]
    return Sample(distinct, table, masses / masses.sum(), _twins(distinct), precision)


def sample_of_runs(scores: Floats, table: Numbers, precision: float, *, may_repeat: bool) -> Sample:
    """Return the runs in a fixed random order, since the first ones decide the kernel.

    Unless the inputs are such that rows `may_repeat` by chance, a row counts once however often it
    was run.
    """
    if may_repeat:
        folds = np.arange(len(scores))
        masses = np.ones(len(scores))
    else:
        records = np.hstack([scores, np.nan_to_num(table.real), np.nan_to_num(table.imag)])
        kept = np.unique(records, axis=0, return_index=True)[1]
        scores = scores[kept]
        table = table[kept]
        folds = _twins(scores)
        _, places, counts = np.unique(scores, axis=0, return_inverse=True, return_counts=True)
        masses = 1 / counts[places.ravel()]
    # NumPy keeps the raw stream the same in every version, unlike its shuffles.
    keys = np.random.PCG64(0).random_raw(len(scores))[folds]
    order = np.argsort(keys, kind="stable")[:MOST_ROWS]
    masses = masses[order]
    return Sample(scores[order], table[order], masses / masses.sum(), folds[order], precision)


def _twins(scores: Floats) -> Ints:
    """Return a number for each row, which it shares with its copies and its mirror images."""
    cells = np.rint(scores / _NEAR).astype(np.int64)
    leading = cells[np.arange(len(cells)), (cells != 0).argmax(axis=1)]
    cells *= np.sign(leading)[:, None]
    folds: Ints = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    return folds
