"""Sobol' indices and their errors, from any rows and the values at them.

Each index is ‖Q f‖² / Var f for an orthogonal projection Q: on the terms of input j alone for its
first-order index, and on all terms with input j for its total one. With the surrogate's mean g and
the residual r = f - g,

    ‖Q f‖² = ‖Q g‖² + 2 <r, Q g> + ‖Q r‖².

The first term has a closed form. The second is a mean over the rows that g was not fitted to. The
third is a share of ‖r‖²: cross-validation measures that, and the surrogate's posterior variance
says how to share it.

The arrays of *parts* here have 2 s + 1 entries: the first-order parts, the total ones, and the
whole variance.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import binom, entr, erfc

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.basis import bases_for, gram_root
from hopl_search.integration.model.process import Posterior, fitted

# The surrogate costs the cube of its rows. Further rows correct it, at a cost in proportion.
FITTED_ROWS, MOST_ROWS = 2**11, 2**16
_ROWS_AT_ONCE = 256
# The share of ‖r‖² that an index gets is a model's guess. It is taken to be uncertain by this part
# of itself and, for a total index, by this part of all of ‖r‖².
_DOUBT_OF_A_SHARE, _DOUBT_OF_THE_REST = 0.25, 0.15
# The jitter on the kernel's diagonal smooths the values, by less than cross-validation can show.
_LEAST_ERROR = 2e-6
_ROUNDING = 4 * np.finfo(float).eps
# Hermite polynomials can explain outliers by a vast variance beyond the rows. That is believed,
# up to this many times the variance of the rows, only if they miss less than this share of it.
_MOST_VARIANCE, _MOST_MISSED = 1.5, 0.01


class Indices(NamedTuple):
    """(2, inputs), first-order and then total, and the share of the variance that is in r."""

    estimates: Floats
    errors: Floats
    unexplained: float


def bytes_needed(dimension: int, rows: int) -> int:
    """About the peak: square matrices, the inputs' functions and slopes, and the projections."""
    square, rows = min(rows, FITTED_ROWS), min(rows, MOST_ROWS)
    return 8 * (8 * square**2 + 40 * dimension * square + 12 * dimension * rows)


def sobol_indices(
    scores: Floats, unbounded: Sequence[bool], values: Floats, weights: Floats
) -> Indices:
    """For the inputs' normal scores (rows, inputs), values that vary, and importance weights."""
    weights, bases = weights / weights.sum(), bases_for(unbounded)
    values = values / abs(values).max()  # So that no square overflows.
    values = values - weights @ values
    values /= np.sqrt(weights @ values**2)
    functions = [basis.at(z) for basis, z in zip(bases, scores[:FITTED_ROWS].T, strict=True)]
    posterior = fitted(bases, functions, values[:FITTED_ROWS])
    inverse, count = posterior.inverse(), len(posterior.values)
    explained, expected, rounding = _closed_forms(posterior, inverse)
    left_out = posterior.weights / inverse.diagonal()
    is_vast = explained[-1] + expected[-1] > _MOST_VARIANCE
    if any(unbounded) and is_vast and np.mean(left_out**2) > _MOST_MISSED:
        return sobol_indices(scores, [False] * len(bases), values, weights)
    starts = range(0, len(values), _ROWS_AT_ONCE)
    predictions = np.hstack([_at(posterior, scores[i : i + _ROWS_AT_ONCE]) for i in starts])
    residuals, projections = values - predictions[0], predictions[1:]
    explained += 2 * projections[:, count:] @ (weights * residuals)[count:]
    # The fitted rows' residuals are those of leaving each one out.
    residuals[:count] = left_out
    unexplained = float(weights @ residuals**2)

    expected += posterior.kernel.noise * _shares_of_noise(explained + expected, count)
    shares = (expected / expected[-1]).clip(0, 1)
    parts = explained + unexplained * shares
    indices = (parts / parts[-1]).clip(0, 1)

    influences = 2 * weights * residuals * (projections - np.outer(indices, projections[-1]))
    # Cross-validation is flattered by parameters that were fitted to the same rows, and by rows
    # with a twin, such as antithetic ones.
    doubted = max(unexplained, expected[-1]) * (1 + len(posterior.kernel.logs) / count)
    # Where a few residuals dominate, an index may owe them little by chance. So its variance is at
    # least what equal residuals would give.
    if_equal = 4 * unexplained * indices * (1 - indices) * (weights @ weights)
    variances = np.maximum((influences**2).sum(axis=1), if_equal)
    variances += (_DOUBT_OF_A_SHARE * doubted * np.maximum(shares, indices)) ** 2
    variances += (3 * doubted / count) ** 2  # An effect that so few rows cannot tell from none.
    variances[len(bases) :] += (_DOUBT_OF_THE_REST * doubted) ** 2
    errors = np.sqrt((variances + rounding**2) / parts[-1] ** 2 + _LEAST_ERROR**2).clip(0, 0.5)
    first, total = indices[:-1].reshape(2, -1)
    estimates = np.array([first, np.maximum(first, total)])
    return Indices(estimates, errors[:-1].reshape(2, -1), min(unexplained / min(parts[-1], 1), 1.0))


class _ClosedForms(NamedTuple):
    """The parts of the posterior's mean, and those that it expects of r but for noise."""

    explained: Floats
    expected: Floats
    rounding: float


def _closed_forms(posterior: Posterior, inverse: Floats) -> _ClosedForms:
    """A part of the kernel, k, gives the mean the squared norm wᵀ L w for the weights w and
    L(a, b) = ∫ k(x, a) k(x, b) dx. It leaves the residual ∫ k(x, x) dx - trace(K^-1 L).

    The weights are huge and cancel, so each L is kept as small as it can be: an input's own term
    is taken from its factor, and only the interactions from a matrix.
    """
    kernel, weights, count = posterior.kernel, posterior.weights, len(posterior.functions)
    scale, mains = kernel.scale, kernel.mains
    masses = np.array([kernel.variances(j)[0].sum() for j in range(count)])

    def root_of(j: int) -> Floats:
        return (posterior.functions[j] * kernel.variances(j)[0, :-1]) @ gram_root(kernel.bases[j])

    def norm_and_trace(matrix: Floats) -> Floats:
        pair: Floats = np.array([weights @ matrix @ weights, np.vdot(inverse, matrix)])
        return scale**2 * pair

    # Π (1 + L_j), the same less 1, and its terms of several inputs.
    product, varying, several = np.ones_like(inverse), *np.zeros((2, *inverse.shape))
    alone, joint = np.empty((2, 2, count))
    *smaller, largest = np.argsort(masses).tolist()
    for j in (*smaller, largest):
        own = (root := root_of(j)) @ root.T
        alone[:, j] = np.square(weights @ root).sum(), np.vdot(inverse, own)
        with_earlier = own * varying
        several += with_earlier
        varying += with_earlier + own
        product *= 1 + own
    joint[:, largest] = norm_and_trace(with_earlier)
    for j in smaller:
        own = (root := root_of(j)) @ root.T
        # Two forms of Π_(k ≠ j) (1 + L_k) - 1, for a small L_j and for one near -1.
        others = np.where(own > -0.5, (varying - own) / (1 + own), product / (1 + own) - 1)
        joint[:, j] = norm_and_trace(own * others)
    alone *= (scale + mains) ** 2
    norms, traces = np.column_stack(
        [alone, alone + joint, alone.sum(axis=1) + norm_and_trace(several)]
    )
    interacting = np.expm1(np.log1p(masses).sum())
    totals = scale * (1 + interacting) * masses / (1 + masses) + mains * masses
    prior = np.hstack([(scale + mains) * masses, totals, scale * interacting + mains @ masses])
    rounding = _ROUNDING * scale**2 * float(weights**2 @ several.diagonal())
    return _ClosedForms(norms, np.maximum(prior - traces, 0), rounding)


def _at(posterior: Posterior, scores: Floats) -> Floats:
    """(1 + parts, rows): the posterior's mean, and then its projections."""
    kernel, weights = posterior.kernel, posterior.weights
    scaled = [
        basis.at(z) * kernel.variances(j)[0, :-1]
        for j, (basis, z) in enumerate(zip(kernel.bases, scores.T, strict=True))
    ]
    product = np.full((len(scores), len(weights)), kernel.scale)
    for own, fitted_rows in zip(scaled, posterior.functions, strict=True):
        product *= 1 + own @ fitted_rows.T
    alone, joint = np.empty((2, len(scaled), len(scores)))
    for j, fitted_rows in enumerate(posterior.functions):
        own = scaled[j] @ fitted_rows.T
        alone[j], joint[j] = own @ weights, (product * own / (1 + own)) @ weights
    of_sum = kernel.mains[:, None] * alone
    mean = product @ weights + of_sum.sum(axis=0)
    centred = mean - kernel.scale * weights.sum()
    return np.vstack([mean, kernel.scale * alone + of_sum, joint + of_sum, centred])


def _shares_of_noise(parts: Floats, rows: int) -> Floats:
    """What the process takes for noise is mostly a kink or a jump across several inputs.

    A jump along a direction with the squared components p_j has a variance that falls as d^-3/2
    with the degree d of a term, and such a term leaves out input j with the chance (1 - p_j)^d.
    The noise is the terms from about half the degree at which they outnumber the rows. Each p_j
    is the input's share of the total indices, or less if the input hardly interacts.
    """
    first, total = parts[:-1].reshape(2, -1)
    if len(first) == 1:
        return np.ones(3)
    interactions = np.maximum(total - first, np.finfo(float).tiny)
    direction = np.minimum(total / total.sum(), 2 * interactions / interactions.sum())
    inputs = np.exp(entr(direction).sum())
    degree = next(d for d in itertools.count(1) if binom(inputs + d, d) > rows) / 2
    rate = degree * direction
    shares = np.sqrt(np.pi * rate) * erfc(np.sqrt(rate)) - np.expm1(-rate)
    return np.hstack([np.zeros_like(first), shares, 1])
