"""A Gaussian process that is conditioned on the values of several outputs at the same rows."""

import numpy as np
from scipy.linalg import cho_solve

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.model.basis import functions_at
from hopl_search.integration.model.kernel import BLOCK_NUMBERS, Kernel, products
from hopl_search.integration.model.likelihood import cholesky, inverse_from

_FUNCTION_NUMBERS = 2**20


class Process:
    """The posterior for `values` (rows, outputs) of a variance near 1, at normal `scores`.

    Its mean is the kernel times `weights`. `residuals` are each row's values less their prediction
    from the other folds, where rows with the same number in `folds` are held out together. An
    output's covariance is its `amplitudes` times the kernel's, and its `misfits` is then minus the
    log likelihood of a row.

    `quadrature` has the rows' weights in the posterior's mean over the inputs (O'Hagan, 1991),
    and `mean_variance` is the kernel's posterior variance of that mean.
    """

    def __init__(self, kernel: Kernel, scores: Floats, values: Floats, folds: Ints) -> None:
        self.kernel = kernel
        self.scores = scores
        root = self._root()
        self.weights: Floats = cho_solve((root, True), values, check_finite=False)
        self.amplitudes: Floats = (self.weights * values).mean(axis=0)
        logs = np.log(np.maximum(self.amplitudes, np.finfo(float).tiny))
        self.misfits: Floats = logs / 2 + np.log(root.diagonal()).mean()
        # Every term of the kernel but the constant has mean 0.
        constant = 1 + kernel.scale
        self.quadrature: Floats = constant * cho_solve((root, True), np.ones(len(scores)))
        self.means: Floats = constant * self.weights.sum(axis=0)
        self.mean_variance = max(constant * (1 - self.quadrature.sum()), 0.0)
        inverse = inverse_from(root)
        self.residuals = _held_out(inverse, self.weights, folds)

    def inverse(self) -> Floats:
        """Return the inverse of the kernel's matrix, which is too large to be kept."""
        return inverse_from(self._root())

    def factors(self, scores: Floats) -> Floats:
        """Return the kernel's factors at these rows."""
        return self.kernel.factors(functions_at(self.kernel.bases, scores))

    def predict(self, scores: Floats) -> Floats:
        """Return the posterior's mean at these rows, as (rows, outputs)."""
        kernel = self.kernel
        fitted = self.factors(self.scores)
        of_mains = kernel.mains[:, None, None] * (fitted @ self.weights)
        of_mains[:, 0] = 0
        of_mains = of_mains.reshape(-1, self.weights.shape[1])
        means = np.empty((len(scores), self.weights.shape[1]))
        step = max(BLOCK_NUMBERS // len(self.scores), 32)
        chunk = step * max(_FUNCTION_NUMBERS // (step * len(of_mains)), 1)
        for start in range(0, len(scores), chunk):
            new = self.factors(scores[start : start + chunk])
            own = means[start : start + chunk]
            own[:] = new.reshape(-1, len(own)).T @ of_mains + self.weights.sum(axis=0)
            for first in range(0, len(own), step):
                some = slice(first, first + step)
                own[some] += kernel.scale * (products(new[:, :, some], fitted) @ self.weights)
        return means

    def _root(self) -> Floats:
        factors = self.factors(self.scores)
        while (root := cholesky(self.kernel.matrices(factors)[0])) is None:
            # A kernel that was fitted to some rows may be singular at all of them.
            logs = self.kernel.logs.copy()
            logs[-1] += 3
            if not logs[-1] < 100:
                raise FloatingPointError("the kernel's matrix is not finite")
            self.kernel = Kernel(self.kernel.bases, logs)
        return root


def _held_out(inverse: Floats, weights: Floats, folds: Ints) -> Floats:
    """Return the residuals of cross-validation, by the formula of Dubrule (1983)."""
    residuals: Floats = weights / inverse.diagonal()[:, None]
    for fold in np.flatnonzero(np.bincount(folds) > 1):
        rows = np.flatnonzero(folds == fold)
        residuals[rows] = np.linalg.solve(inverse[np.ix_(rows, rows)], weights[rows])
    return residuals
