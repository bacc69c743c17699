"""POD and SPOD weights as sums over orders, and bounds that say which orders matter.

With factors x_{j,ν} and coefficients c_l, such a sum is Σ_l c_l e_l, where e_l is the
coefficient of t^l in Π_j (1 + Σ_ν x_{j,ν} t^ν). All orders take s² steps, but where the
weights decay only the first few count.

The *order* l is |u| for POD weights, and Σ ν_j for SPOD. A component *raises* it by ν, which is at
most its *reach*: 1 for POD, and α for SPOD. Every size here is a logarithm to base 2.
"""

import collections
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import WIDE, to_binary
from hopl_search.weights.kinds import Weights


class Binary(NamedTuple):
    """The numbers mantissa * 2**exponent, which may lie beyond the range of a double."""

    mantissa: Floats
    exponent: Ints

    @classmethod
    def of(cls, values: Iterable[Decimal]) -> "Binary":
        pairs = np.array([to_binary(value) for value in values]).reshape(-1, 2)
        return cls(pairs[:, 0].copy(), pairs[:, 1].astype(np.int64))

    def log2(self) -> Floats:
        with np.errstate(divide="ignore"):
            logarithm: Floats = np.log2(self.mantissa) + self.exponent
        return logarithm


class GradedWeights(NamedTuple):
    """Component j raises the order by ν with the factor table[j, ν - 1].

    sqrt(γ_u) sums the products of these factors over u, each times orders[l] for the order l
    reached. `orders` starts with a 0 for l = 0, and has no trailing zeros past l = 1.
    """

    table: Binary
    orders: Binary


def graded_weights(weights: Weights, dimension: int, alpha: int) -> GradedWeights:
    """For all but projection-dependent weights. Product weights have Γ_l = 1."""
    if weights.spod is not None:
        table = [value for row in weights.spod_values(dimension, alpha) for value in row]
        orders = list(weights.order_values(dimension * alpha))
    else:
        table = [WIDE.sqrt(value) for value in weights.coordinate_values(dimension)]
        orders = [Decimal(1)] * dimension
        if weights.order is not None:
            orders = [WIDE.sqrt(value) for value in weights.order_values(dimension)]
    while len(orders) > 1 and not orders[-1]:
        orders.pop()
    mantissa, exponent = Binary.of(table)
    return GradedWeights(
        Binary(mantissa.reshape(dimension, -1), exponent.reshape(dimension, -1)),
        Binary.of([Decimal(0), *orders]),
    )


def tail_sums(log_terms: Floats) -> Floats:
    """Entry l is the sum of the terms from l on."""
    tails: Floats = np.logaddexp2.accumulate(log_terms[::-1])[::-1]
    return tails


def last_order_above(log_tails: Floats, log_threshold: float) -> int:
    """The orders past this one sum to no more than the threshold."""
    return int(np.flatnonzero(log_tails > log_threshold).max(initial=1))


def highest_order_above(log_table: Floats, log_orders: Floats, log_threshold: float) -> int:
    """The orders past this one sum to no more than twice the threshold."""
    # The quick bound leaves few orders, and their exact sums leave fewer.
    possible = last_order_above(tail_bounds(log_table, log_orders), log_threshold)
    (terms,) = collections.deque(prefix_terms(log_table, log_orders[: possible + 1]), maxlen=1)
    return last_order_above(tail_sums(terms), log_threshold)


def tail_bounds(log_table: Floats, log_orders: Floats) -> Floats:
    """Entry l is an upper bound on Σ_{k≥l} c_k e_k, found in about s log s steps.

    No coefficient is negative, so e_k ≤ t^-k Π_j (1 + Σ_ν x_{j,ν} t^ν) for every t > 0.
    Any t is rigorous; it is sharp where the k-th term leads the product.
    """
    by_rise = np.ascontiguousarray(log_table[log_table.max(axis=1) > -np.inf].T)
    rises, orders = np.arange(1, len(by_rise) + 1)[:, None], np.arange(len(log_orders))
    # The sum over the components of the highest rise that each can make.
    highest = (rises * (by_rise > -np.inf)).max(axis=0).sum()
    bounds = np.where(orders <= highest, np.inf, -np.inf)
    bounds[0] = 0.0
    for log_t in _telling_points((by_rise / rises).max(axis=0)):
        terms = by_rise + rises * log_t
        largest = np.maximum(terms.max(axis=0), 0.0)
        factors = np.exp2(-largest) + np.exp2(terms - largest).sum(axis=0)
        bounds = np.minimum(bounds, (largest + np.log2(factors)).sum() - orders * log_t)
    return tail_sums(bounds + log_orders)


def _telling_points(log_sizes: Floats) -> Iterator[float]:
    """Values of t at which about 1, 2, 4, ... of the components are large.

    Component j is large once t exceeds 1 / size_j. At t = k / (the sum of the sizes from the
    k-th largest on), those before it count for at most k, and the others together for k.
    """
    tails = tail_sums(np.sort(log_sizes)[::-1])
    counts = {min(2**power, len(tails)) for power in range(len(tails).bit_length() + 1)} - {0}
    return (math.log2(count) - tails[count - 1] for count in counts)


def prefix_terms(log_table: Floats, log_orders: Floats) -> Iterator[Floats]:
    """The terms c_l e_l after each component in turn, for the orders that it can reach."""
    sums = np.full(len(log_orders), -np.inf)
    sums[0], reached = 0.0, 0
    for factors in log_table:
        if factors.max() > -np.inf:
            reached += len(factors)
            live, before = sums[: reached + 1], sums[: reached + 1].copy()
            for rise, factor in enumerate(factors, start=1):
                live[rise:] = np.logaddexp2(live[rise:], before[:-rise] + factor)
        yield sums[: reached + 1] + log_orders[: reached + 1]
