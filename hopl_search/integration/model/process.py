"""A Gaussian process for a model's values, whose terms are those of Sobol's decomposition.

Its kernel is

    scale Π_j (1 + k_j) + Σ_j main_j k_j + noise δ,

where k_j is the kernel of input j in `basis.py`. Each k_j has mean 0, so the terms of the expanded
product are orthogonal. The parameters maximise the likelihood under a weak prior, by Newton's
method with the average of the observed and the expected information in place of the Hessian.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.basis import SIZE, Basis

MAIN = 5  # After an input's five parameters of `basis.py` comes log main_j.
# This part of the kernel's diagonal is added to it, which keeps about half the inverse's digits.
_JITTER = 1e-9
# The prior's standard deviations: of a logarithm, and of an input's about the inputs' mean.
_VAGUE, _ALIKE = 8.0, np.array([6.0, 1.5, 3.0, 3.0, 2.0, 2.0])
# The rows that the parameters are fitted to. The first are cheap, and bring them near their best.
_STAGES = (256, 512, 1024)
_MOST_STEPS, _MOST_TRIALS, _LONGEST_STEP = 20, 4, 3.0
# A gain in the logarithm of the likelihood, for each row, that is not worth another step.
_LEAST_GAIN = 0.004


class Kernel(NamedTuple):
    """`logs` has six parameters for each input, and then log scale and log noise."""

    bases: Sequence[Basis]
    logs: Floats

    @property
    def mains(self) -> Floats:
        return np.exp(_by_input(self.logs)[:, MAIN])

    @property
    def scale(self) -> float:
        return float(np.exp(self.logs[-2]))

    @property
    def noise(self) -> float:
        return float(np.exp(self.logs[-1]))

    def variances(self, j: int) -> Floats:
        return self.bases[j].variances(_by_input(self.logs)[j])

    def of_input(self, j: int, functions: Floats) -> Floats:
        """k_j between all pairs of rows, from input j's functions at them."""
        variances = self.variances(j)[0]
        scaled = functions * np.sqrt(variances[:-1])
        matrix: Floats = scaled @ scaled.T
        np.einsum("ii->i", matrix)[:] += variances[-1]
        return matrix


def _by_input(logs: Floats) -> Floats:
    return logs[:-2].reshape(-1, len(_ALIKE))


class Posterior:
    """The process, given values of variance about 1 and each input's functions at their rows.

    Its mean is the kernel times `weights`. `misfit` is minus the logarithm of the likelihood.
    """

    def __init__(self, kernel: Kernel, functions: Sequence[Floats], values: Floats) -> None:
        self.kernel, self.functions, self.values = kernel, functions, values
        self.product = np.full((len(values),) * 2, kernel.scale)
        matrix = np.zeros_like(self.product)
        for j, main in enumerate(kernel.mains):
            own = kernel.of_input(j, functions[j])
            matrix += main * own
            own += 1
            self.product *= own
        matrix += self.product
        diagonal = np.einsum("ii->i", matrix)
        diagonal += kernel.noise + _JITTER * diagonal
        self._root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        self.weights: Floats = cho_solve((self._root, True), values, check_finite=False)
        self.misfit = np.inf
        if not failed:
            self.misfit = values @ self.weights / 2 + np.log(self._root.diagonal()).sum()

    def inverse(self) -> Floats:
        """Of the kernel's matrix."""
        half: Floats = lapack.dpotri(self._root, lower=True)[0]
        return half + np.tril(half, -1).T

    def slopes(self) -> tuple[Floats, Floats]:
        """The misfit's gradient by the kernel's `logs`, and R such that RᵀR is the information."""
        kernel, weights, inverse = self.kernel, self.weights, self.inverse()
        # For each derivative D of the matrix K: the trace of K^-1 D, and D times the weights.
        traces, moves = [], []
        for j, main in enumerate(kernel.mains):
            functions, by_parameter = self.functions[j], kernel.variances(j)[1:]
            own = kernel.of_input(j, functions)
            main_trace, main_move = main * np.vdot(inverse, own), main * (own @ weights)
            own += 1
            others = np.divide(self.product, own, out=own)
            others += main
            move = functions * (others @ (functions * weights[:, None]))
            move = np.column_stack([move, others.diagonal() * weights])
            others *= inverse
            trace = np.append((functions * (others @ functions)).sum(axis=0), others.trace())
            traces += [*(by_parameter @ trace), main_trace]
            moves += [*(by_parameter @ move.T), main_move]
        traces += [np.vdot(inverse, self.product), kernel.noise * inverse.trace()]
        moved = np.array([*moves, self.product @ weights, kernel.noise * weights])
        root = solve_triangular(self._root, moved.T, lower=True, check_finite=False) / np.sqrt(2)
        return (np.array(traces) - moved @ weights) / 2, root


def _prior_mean(dimension: int) -> Floats:
    """Equal inputs that are mostly smooth and interact a little, and little noise."""
    of_an_input = [-np.log(dimension), -1.0, -3.0, -4.0, 0.0, -1.0]
    return np.append(np.tile(of_an_input, dimension), [0.0, -6.0])


def _prior_precision_times(logs: Floats) -> Floats:
    own = _by_input(logs)
    common = own.mean(axis=0)
    pulled = (own - common) / _ALIKE**2 + common / (len(own) * _VAGUE**2)
    return np.append(pulled, logs[-2:] / _VAGUE**2)


def _newton_step(gradient: Floats, root: Floats, damping: float) -> Floats:
    """By conjugate gradients, since many inputs would make the information a large matrix."""

    def times(logs: Floats) -> Floats:
        return root.T @ (root @ logs) + _prior_precision_times(logs) + damping * logs

    operator = LinearOperator((len(gradient),) * 2, times, dtype=np.float64)
    step: Floats = cg(operator, -gradient, rtol=1e-4, maxiter=500)[0]
    return step.clip(-_LONGEST_STEP, _LONGEST_STEP)


def _cost(posterior: Posterior) -> float:
    away = posterior.kernel.logs - _prior_mean(len(posterior.functions))
    return float(posterior.misfit + away @ _prior_precision_times(away) / 2)


def _improved(posterior: Posterior) -> Posterior:
    centre, damping = _prior_mean(len(posterior.functions)), 0.3
    for _ in range(_MOST_STEPS):
        (gradient, root), kernel, before = posterior.slopes(), posterior.kernel, _cost(posterior)
        gradient += _prior_precision_times(kernel.logs - centre)
        for _ in range(_MOST_TRIALS):
            moved = kernel._replace(logs=kernel.logs + _newton_step(gradient, root, damping))
            with np.errstate(all="ignore"):  # A step that overflows is refused like any bad one.
                trial = Posterior(moved, posterior.functions, posterior.values)
            if _cost(trial) < before:
                posterior, damping = trial, damping / 2
                break
            damping = 6 * damping + 1
        if before - _cost(posterior) <= _LEAST_GAIN * len(posterior.values):
            break
    return posterior


def _restarted(posterior: Posterior) -> Posterior:
    """The prior's kernel, but with each input as large as its own effect in this fit.

    Among many idle inputs, a first fit may give up on interactions before it finds those that
    matter.
    """
    kernel, logs = posterior.kernel, _prior_mean(len(posterior.functions))
    for j, functions in enumerate(posterior.functions):
        effect = (
            kernel.of_input(j, functions) @ posterior.weights * (kernel.scale + kernel.mains[j])
        )
        _by_input(logs)[j, SIZE] = np.log(effect.var() ** 2 + 1e-6)
    return Posterior(kernel._replace(logs=logs), posterior.functions, posterior.values)


def fitted(bases: Sequence[Basis], functions: Sequence[Floats], values: Floats) -> Posterior:
    """The process with the likeliest parameters, given all these rows."""
    kernel = Kernel(bases, _prior_mean(len(bases)))
    for count in _STAGES:
        first = Posterior(kernel, [each[:count] for each in functions], values[:count])
        best = _improved(first)
        if count == _STAGES[0]:
            best = min(best, _improved(_restarted(best)), key=_cost)
        if count >= len(values):
            return best
        kernel = best.kernel
    return Posterior(kernel, functions, values)
