"""A Gaussian process that is conditioned on the values of several outputs at the same rows."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve
from scipy.special import ndtri

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.generator.points import PointSource
from hopl_search.integration.model.kernel import BLOCK_NUMBERS, Kernel, mirrored, products
from hopl_search.integration.model.likelihood import cholesky, inverse_from
from hopl_search.integration.model.product import Product, improved
from hopl_search.storage.general_net import general_net

_FUNCTION_NUMBERS = 2**20
_LEAST_BLOCK = 128
_EDGE_ROWS = 4
_PROBE_M = 6
_SKETCHES = 4


class Process:
    """The posterior for `values` (rows, outputs) of a variance near 1, at normal `scores`.

    Its mean is the kernel times `weights`, plus any `product`, which is fitted from the one that is
    given. `remainders` are the values less that product.

    `residuals` are each row's values less their prediction from the other folds, where rows with
    the same number in `folds` are held out together. An output's covariance is its `amplitudes`
    times the kernel's, and its `misfits` is then minus the log likelihood of a row.

    `edge_misses` are the largest residuals of the outermost rows, held out together. They show how
    the process extrapolates, which one row does not if it has a neighbour. Bounded polynomials of
    an unbounded input do not extrapolate at all, so they miss by at least the values' spread.

    `quadrature` has the rows' weights in the posterior's mean over the inputs (O'Hagan, 1991),
    and `mean_variance` is the kernel's posterior variance of that mean.
    """

    def __init__(
        self,
        kernel: Kernel,
        scores: Floats,
        values: Floats,
        folds: Ints,
        product: Product | None = None,
    ) -> None:
        self.kernel = kernel
        self.scores = scores
        root = self.root()
        if product:
            functions = kernel.functions(scores)
            product = improved(product, kernel, root, functions, values)
            values = values - product.at(functions)
        self.product = product
        self.remainders = values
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
        edge = self._outermost_rows()
        misses = np.linalg.solve(inverse[np.ix_(edge, edge)], self.weights[edge])
        is_tamed = any(basis.unbounded and not basis.is_hermite for basis in kernel.bases)
        self.edge_misses: Floats = np.maximum(abs(misses).max(axis=0), float(is_tamed))

    def factors(self, scores: Floats) -> Floats:
        """Return the kernel's factors at these rows."""
        return self.kernel.factors(self.kernel.functions(scores))

    def predict(self, scores: Floats, slack: Floats | None = None) -> Floats:
        """Return the posterior's mean at these rows, as (rows, outputs).

        With a `slack` for each output, it may be off by so much, which saves most of the work.
        """
        kernel = self.kernel
        fitted = self.factors(self.scores)
        of_mains = kernel.mains[:, None, None] * (fitted @ self.weights)
        of_mains[:, 0] = 0
        of_mains = of_mains.reshape(-1, self.weights.shape[1])
        needed = np.ones(fitted.shape[:2], bool) if slack is None else self._needed(fitted, slack)
        right = [own[kept] for own, kept in zip(fitted, needed, strict=True)]
        means = np.empty((len(scores), self.weights.shape[1]))
        step = max(BLOCK_NUMBERS // len(self.scores), _LEAST_BLOCK)
        chunk = step * max(_FUNCTION_NUMBERS // (step * len(of_mains)), 1)
        for start in range(0, len(scores), chunk):
            functions = kernel.functions(scores[start : start + chunk])
            new = kernel.factors(functions)
            part = means[start : start + chunk]
            part[:] = new.reshape(-1, len(part)).T @ of_mains + self.weights.sum(axis=0)
            if self.product:
                part += self.product.at(functions)
            left = [own[kept] for own, kept in zip(new, needed, strict=True)]
            for first in range(0, len(part), step):
                some = slice(first, first + step)
                block = products([own[:, some] for own in left], right)
                part[some] += kernel.scale * (block @ self.weights)
        return means

    def _needed(self, fitted: Floats, slack: Floats) -> NDArray[np.bool_]:
        """Return which factors the product must keep, judged by their terms at some rows."""
        probes = self.factors(
            ndtri(PointSource(general_net(len(fitted), _PROBE_M), 0).points(0, None))
        )
        product = self.kernel.scale * products(probes, fitted)
        # A sketch of the outputs, each in units of its slack, is as large as they are together.
        weights = self.weights / slack
        if weights.shape[1] > _SKETCHES:
            signs = np.random.PCG64(0).random_raw((weights.shape[1], _SKETCHES)) % 2
            weights = weights @ (2.0 * signs - 1) / np.sqrt(_SKETCHES)
        needed = np.ones(fitted.shape[:2], bool)
        for j, (left, right) in enumerate(zip(probes, fitted, strict=True)):
            others = product / (left.T @ right)
            coefficients = (right[1:] * weights.T[:, None]) @ others.T
            sizes = np.sqrt(self.kernel.variances[j] * (coefficients**2).sum(axis=0).mean(axis=1))
            order = sizes.argsort()
            needed[j, 1 + order] = ~(sizes[order].cumsum() < 1 / np.sqrt(len(fitted)))
        return needed

    def _outermost_rows(self) -> Ints:
        """Return the rows that lie furthest out in the inputs that matter."""
        kernel = self.kernel
        scores = self.scores if kernel.mirror is None else mirrored(self.scores, kernel.mirror)
        distances = scores**2 @ kernel.own_variances.sum(axis=1)
        return np.argsort(-distances, kind="stable")[: min(_EDGE_ROWS, len(scores) - 1)]

    def root(self) -> Floats:
        """Return the Cholesky factor of the kernel's matrix, which is too large to be kept."""
        factors = self.factors(self.scores)
        while (root := cholesky(self.kernel.matrices(factors)[0])) is None:
            # A kernel that was fitted to some rows may be singular at all of them.
            logs = self.kernel.logs.copy()
            logs[-1] += 3
            if not logs[-1] < 100:
                raise FloatingPointError("the kernel's matrix is not finite")
            self.kernel = self.kernel.with_logs(logs)
        return root


def _held_out(inverse: Floats, weights: Floats, folds: Ints) -> Floats:
    """Return the residuals of cross-validation, by the formula of Dubrule (1983)."""
    residuals: Floats = weights / inverse.diagonal()[:, None]
    for fold in np.flatnonzero(np.bincount(folds) > 1):
        rows = np.flatnonzero(folds == fold)
        residuals[rows] = np.linalg.solve(inverse[np.ix_(rows, rows)], weights[rows])
    return residuals
