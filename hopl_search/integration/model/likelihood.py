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

    `functions` are those of `Kernel.functions`, and `weights` solve the kernel for the values.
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

    def own_coefficients(self) -> Floats:
        """Return the coefficients (inputs, functions) of the terms of one input in the mean."""
        coefficients: Floats = self.kernel.own_variances * (self.functions @ self.weights)
        return coefficients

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
        traces = []
        moves = []
        for j, main in enumerate(kernel.mains):
            own_traces, own_moves = self._by_variance(j, inverse)
            traces += [*(kernel.slopes[j] @ own_traces[:-1]), main * own_traces[-1]]
            moves += [*(kernel.slopes[j] @ own_moves[:-1]), main * own_moves[-1]]
        traces += [np.vdot(inverse, self._product), kernel.noise * inverse.trace()]
        moved = np.array([*moves, self._product @ weights, kernel.noise * weights])
        root = solve_triangular(self.root, moved.T, lower=True, check_finite=False) / np.sqrt(2)
        return (np.array(traces) - moved @ weights) / 2, root

    def _by_variance(self, j: int, inverse: Floats) -> tuple[Floats, Floats]:
        """Return the traces and moves by input j's variances, by its nugget, and by main_j."""
        functions = self.functions[j]
        factors = self._factors[j]
        main = self.kernel.mains[j]
        count, rows = functions.shape
        traces = np.zeros(count + 2)
        moves = np.empty((count + 2, rows))
        weighted = functions * self.weights
        step = max(BLOCK_NUMBERS // rows, 32)
        for start in range(0, rows, step):
            some = slice(start, start + step)
            block = factors[1:, some].T @ factors[1:]
            diagonal = np.einsum("ii->i", block[:, some])
            diagonal += self.kernel.nuggets[j]
            traces[-1] += np.vdot(block, inverse[some])
            moves[-1, some] = block @ self.weights
            # From k_j to its factor in the kernel.
            block += 1
            np.divide(self._product[some], block, out=block)
            block += main
            moves[:count, some] = functions[:, some] * (weighted @ block.T)
            moves[count, some] = diagonal * self.weights[some]
            block *= inverse[some]
            traces[:count] += np.vecdot(functions[:, some], functions @ block.T)
            traces[count] += diagonal.sum()
        return traces, moves
