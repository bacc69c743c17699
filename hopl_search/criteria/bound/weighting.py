"""The recurrence of the weights as B uses it: B = Σ_u sqrt(γ_u) D_α^(|u|/2) Σ_k b^-μ_α(k)."""

import functools
import math
from typing import TYPE_CHECKING

from hopl_search.criteria.bound.dick import kernel_peak, walsh_constant, weight_sum
from hopl_search.weights.kinds import Weights
from hopl_search.weights.orders import graded_weights
from hopl_search.weights.recurrence import KernelSizes, Recurrence, folded_recurrence, recurrence_of

if TYPE_CHECKING:
    from hopl_search.weights.steps import Steps


@functools.lru_cache(maxsize=2)
def bound_recurrence(
    weights: Weights, dimension: int, alpha: int, base: int, columns: int | None = None
) -> Recurrence:
    """The recurrence for B, without the orders that cannot change it.

    By default those are below the rounding of a sum over points. Given the `columns` of a net,
    they are below the rounding of B itself: two of the k < b^(columns + 1) share a syndrome,
    so each coordinate has a dual vector with μ_α(k) ≤ α (columns + 1).
    """
    amplitude = math.log2(walsh_constant(alpha, base)) / 2
    peak = amplitude + math.log2(weight_sum(alpha, base))
    floor = peak if columns is None else amplitude - alpha * (columns + 1) * math.log2(base)
    return recurrence_of(weights, dimension, alpha, KernelSizes(peak, floor))


def log_largest_product(weights: Weights, dimension: int, alpha: int, base: int) -> float:
    """For product weights, log2 of the largest term of B's sum over points, the origin's."""
    peak = kernel_peak(alpha, base)
    gammas = weights.coordinate_values(dimension)
    return sum(math.log2(1 + peak * math.sqrt(gamma)) for gamma in gammas)


def bound_steps(
    weights: Weights,
    dimension: int,
    alpha: int,
    base: int,
    *,
    prune: bool = True,
    columns: int | None = None,
) -> "Steps":
    """The steps of B, in which each coordinate carries sqrt(D_α).

    `prune` leaves out the negligible orders, as `bound_recurrence` does for these `columns`.
    """
    # Estimates of cost need the recurrence alone, and must not wait for numba.
    from hopl_search.weights.steps import scale_steps

    if prune:
        recurrence = bound_recurrence(weights, dimension, alpha, base, columns)
    else:
        recurrence = recurrence_of(weights, dimension, alpha)
    return scale_steps(recurrence, math.sqrt(walsh_constant(alpha, base)), weight_sum(alpha, base))


def folded_bound_steps(weights: Weights, dimension: int, alpha: int, base: int) -> "Steps":
    """For POD and SPOD weights, the sum of `bound_steps` in far fewer operations."""
    from hopl_search.weights.steps import economised, scale_steps

    top, peak = bound_recurrence(weights, dimension, alpha, base).rows + 1, weight_sum(alpha, base)
    recurrence = folded_recurrence(graded_weights(weights, dimension, alpha), top)
    steps = scale_steps(recurrence, math.sqrt(walsh_constant(alpha, base)), peak)
    return economised(steps, peak)
