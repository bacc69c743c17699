"""The error of an answer from a surrogate's held-out residuals.

To first order an answer is a weighted sum of the values, and holding a run out moves it by its
weight times its residual. The error is the root of the sum of the squares of these *influences*
(Miller, 1974). Runs from which the surrogate extrapolates have large weights, and count for more.
"""

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.answers.unseen import student_factor
from hopl_search.integration.model.fit import Piece


def inflation(piece: Piece) -> float:
    """Return the factor for residuals that are few, and flattered by the fit of the parameters."""
    parameters = len(piece.process.kernel.logs)
    flattery = 1 + min(parameters / piece.count, 1) * piece.masses[: piece.count].sum()
    return float(np.sqrt(flattery)) * student_factor(len(piece.rows) - 1)


def by_fold(influences: Floats, folds: Ints) -> Floats:
    """Return the influences (rows, ...) with those of twins added up, in the first twin's row."""
    _, firsts, places = np.unique(folds, return_index=True, return_inverse=True)
    if len(firsts) == len(folds):
        return influences
    sums = np.zeros_like(influences)
    np.add.at(sums, firsts[places], influences)
    return sums
