"""The likelihood of a kernel's parameters, and its derivatives."""

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.kernel import BLOCK_NUMBERS, JITTER, Kernel


def cholesky(matrix: Floats) -> Floats | None:
    """Return the lower factor of a matrix, which is overwritten, or None if it has none."""
    root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    return None if failed or not np.isfinite(root.diagonal()).all() else root


def inverse_from(root: Floats) -> Floats:
    """Return the inverse of the matrix with this Cholesky factor."""
    half: Floats = lapack.dpotri(root, lower=True)[0]
    whole = half + half.T
    np.fill_diagonal(whole, half.diagonal())
    return np.ascontiguousarray(whole)


class Likelihood:
    """`misfit` is minus the log likelihood of values with a variance of about 1.

    `functions` are those of `basis.functions_at`, and `weights` solve the kernel for the values.
    """

    def __init__(self, kernel: Kernel, functions: Floats, values: Floats) -> None:
        self.kernel = kernel
        self.functions = functions
        self.values = values
        self.misfit = np.inf
        self._factors = kernel.factors(functions)
        matrix, self._product = kernel.matrices(self._factors)
        root = cholesky(matrix)
        if root is not None:
            self.root = root
            self.weights: Floats = cho_solve((root, True), values, check_finite=False)
            self.misfit = values @ self.weights / 2 + np.log(root.diagonal()).sum()

    def slopes(self) -> tuple[Floats, Floats]:
        """Return the misfit's gradient by the kernel's `logs`, and R where RᵀR is the information.

        That is the average of the observed and the expected one (Gilmour et al., 1995).
        """
        kernel = self.kernel
        weights = self.weights
        inverse = inverse_from(self.root)
        # The jitter scales the diagonal, and so the traces' part in it.
        np.fill_diagonal(inverse, inverse.diagonal() * (1 + JITTER))
        # For each derivative D of the matrix K: the trace of K^-1 D, and D times the weights.
        traces, moves = self._by_variance_in_product(inverse)
        main_traces, main_moves = self._by_variance_alone(inverse)
        traces += kernel.mains[:, None] * main_traces
        moves += kernel.mains[:, None, None] * main_moves
        of_mains = (kernel.mains[:, None] * kernel.slopes[:, 0])[:, None]
        traces = np.hstack([kernel.slopes @ traces[..., None], of_mains @ main_traces[..., None]])
        moves = np.hstack([kernel.slopes @ moves, of_mains @ main_moves])
        traces = np.r_[
            traces.ravel(), np.vdot(inverse, self._product), kernel.noise * inverse.trace()
        ]
        moves = np.vstack(
            [moves.reshape(-1, len(weights)), self._product @ weights, kernel.noise * weights]
        )
        root = solve_triangular(self.root, moves.T, lower=True, check_finite=False) / np.sqrt(2)
        return (traces - moves @ weights) / 2, root

    def _by_variance_in_product(self, inverse: Floats) -> tuple[Floats, Floats]:
        """Return the product term's traces and moves by each function's variance and the nugget."""
        inputs, count, rows = self.functions.shape
        traces = np.zeros((inputs, count + 1))
        moves = np.empty((inputs, count + 1, rows))
        step = max(BLOCK_NUMBERS // rows, 32)
        for j, (functions, factors) in enumerate(zip(self.functions, self._factors, strict=True)):
            weighted = functions * self.weights
            for start in range(0, rows, step):
                some = slice(start, start + step)
                others = factors[:, some].T @ factors
                diagonal = np.einsum("ii->i", others[:, some])
                diagonal += self.kernel.nuggets[j]
                np.divide(self._product[some], others, out=others)
                moves[j, :-1, some] = functions[:, some] * (weighted @ others.T)
                moves[j, -1, some] = diagonal * self.weights[some]
                others *= inverse[some]
                traces[j, :-1] += (functions[:, some] * (functions @ others.T)).sum(axis=1)
                traces[j, -1] += diagonal.sum()
        return traces, moves

    def _by_variance_alone(self, inverse: Floats) -> tuple[Floats, Floats]:
        """Return the traces and moves of each k_j by each function's variance and the nugget."""
        functions = self.functions
        inputs, count, rows = functions.shape
        solved = (functions.reshape(-1, rows) @ inverse).reshape(functions.shape)
        traces = np.full((inputs, count + 1), inverse.trace())
        traces[:, :-1] = np.einsum("jfi,jfi->jf", solved, functions)
        moves = np.empty((inputs, count + 1, rows))
        moves[:, :-1] = functions * (functions @ self.weights)[:, :, None]
        moves[:, -1] = self.weights
        return traces, moves
