"""The terms of B that an enumeration of the dual net finds, and what they add up to.

A dual vector k adds sqrt(γ_u) D_α^(|u|/2) b^-μ_α(k) to B, where its *support* u is the set of
coordinates with k_j ≠ 0 (Goda, arXiv 1509.08570). No term is negative, so any part of the sum is a
lower estimate.
"""

import dataclasses
import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics.decimals import from_log
from hopl_search.criteria.bound.dick import walsh_constant
from hopl_search.criteria.dual_net.enumeration import DualBatch, dual_batches
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.weights.sets import LogWeights


class DualVector(NamedTuple):
    """A vector of the dual net, as `dual` lists them.

    Attributes
    ----------
    k : tuple of int
        The index of a Walsh function in each coordinate.
    weight : int
        Dick's weight μ_α(k): the positions of the α highest non-zero digits of each k_j, summed.

    Examples
    --------
    >>> import hopl_search as hs
    >>> [k for k, weight in hs.dual(hs.DigitalNet(2, [[[1]]]), max_weight=3)]
    [(2,), (4,)]
    """

    k: tuple[int, ...]
    weight: int


@dataclasses.dataclass(frozen=True)
class DualSummary:
    """`total` is the sum of the terms found, a lower estimate of B."""

    count: int
    removed: int
    minimal_weight: int | None
    total: Decimal


def dual_vectors(net: DigitalNet, alpha: int, max_weight: int) -> Iterator[DualVector]:
    batches = dual_batches(net, alpha, max_weight)
    return (DualVector(tuple(k), batch.weight) for batch in batches for k in batch.vectors.tolist())


def _log_sum(batch: DualBatch, log_weights: LogWeights, alpha: int, base: int) -> float:
    """The logarithm of the sum of a batch's terms, which depend on their supports alone."""
    nonzero = batch.vectors != 0
    packed = np.packbits(nonzero, axis=1)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, examples, counts = np.unique(keys, return_index=True, return_counts=True)
    supports = [tuple(np.flatnonzero(row).tolist()) for row in nonzero[examples]]
    logs = log_weights(supports) * math.log(2) - batch.weight * math.log(base)
    logs += nonzero[examples].sum(axis=1) * math.log(walsh_constant(alpha, base)) / 2
    return float(np.logaddexp.reduce(logs + np.log(counts)))


def summarise_dual(
    net: DigitalNet, alpha: int, log_weights: LogWeights, max_weight: int
) -> DualSummary:
    count = removed = 0
    minimal_weight, log_total = None, -math.inf
    for batch in dual_batches(net, alpha, max_weight):
        count += len(batch.vectors)
        removed += batch.removed
        if len(batch.vectors):
            minimal_weight = minimal_weight or batch.weight
            log_total = np.logaddexp(log_total, _log_sum(batch, log_weights, alpha, net.base))
    return DualSummary(count, removed, minimal_weight, from_log(log_total))
