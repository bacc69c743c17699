"""WAFOM-digitwise, the figure of the low-WAFOM nets of Mori, Ohori, Matsumoto and Saito:

    the mean over the points of  Π_j Π_a (1 + γ_j c_a b^-a) - 1,

with c_a = b - 1 where digit a of coordinate j is 0, and -1 elsewhere. A dual vector's term is the
product of γ_j b^-a over all its non-zero digits, as is nearly the Walsh coefficient of an
exponential. So each digit is a factor of its own, and the digits may come in any order. The terms
are summed by syndrome, where nothing cancels.
"""

import math
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.decimals import WIDE, rounded
from hopl_search.criteria.figures.definitions import Definition, Value, digit_weights
from hopl_search.criteria.prefix_bounds import CERTAIN_DIGITS
from hopl_search.machine import memory
from hopl_search.machine.progress import progress_bar
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.numerics.syndromes.arrays import SyndromeArrays, Term

_SECONDS_AN_ENTRY = 2e-9


class DigitProduct:
    """The terms of the digits so far, by syndrome. Rows include their antithetic entry.

    `entries` has all terms, and `sums` those of the dual net at each level, without the 1 of k = 0.
    Both are divided by e^`log_total`, the sum of all terms, so that nothing overflows.
    """

    def __init__(self, base: int, levels: range, antithetic: bool, jobs: int = 1) -> None:
        self._arrays = SyndromeArrays(base, levels[-1] + antithetic, 1, jobs=jobs)
        self._periods = [base**m for m in levels]
        self.entries: Floats = self._arrays.values[0]
        self.entries[0] = 1.0
        self.sums = [0.0] * len(levels)
        self.log_total = 0.0

    def absorb(self, row: int, weights: Iterable[float]) -> None:
        """Multiply by digits that share this row, and have these weights."""
        base, at_zero = self._arrays.base, math.exp(-self.log_total)
        # Their product is keep + own + moved T, over its own sum. T² = (b - 1) + (b - 2) T.
        keep, own, moved = 1.0, 0.0, 0.0
        for weight in weights:
            total = 1 + (base - 1) * weight
            raised = own + weight * (base - 1) * moved
            moved = (moved + weight * (keep + own + (base - 2) * moved)) / total
            own = raised / total
            keep /= total
            self.log_total += math.log1p((base - 1) * weight)
        size = self._periods[-1]
        with_its_tail = self.entries[row - row % size :][:size]
        self.sums = [
            (keep + own) * before
            + own * at_zero
            + moved * (base - 1) * float(with_its_tail[row % period :: period].sum())
            for before, period in zip(self.sums, self._periods, strict=True)
        ]
        self._arrays.sweep([Term(0, 0, keep=keep + own, moved=moved)], row)

    def figures(self) -> list[Decimal]:
        """The figure of the digits so far, at each level."""
        total = WIDE.exp(Decimal(self.log_total))
        return [WIDE.multiply(Decimal(own), total) for own in self.sums]


def digitwise_seconds(merit: Definition, net: DigitalNet) -> float:
    """A rough estimate."""
    return _SECONDS_AN_ENTRY * float(min(net.size, 2**200)) * net.matrices[..., 0].size


def digitwise_value(
    merit: Definition, net: DigitalNet, jobs: int = 1, progress: bool = False
) -> Value:
    """The figure of any net in a prime base, with its tails."""
    columns, depth = net.m + net.antithetic, net.matrices.shape[1]
    memory.require(8.0 * net.size, str(merit.name), "choose a smaller `m`")
    product = DigitProduct(net.base, range(net.m, net.m + 1), net.antithetic, jobs)
    # The antithetic entry is a row's highest.
    all_rows = (
        np.roll(column_digits(net), -net.antithetic, axis=-1) @ net.base ** np.arange(columns)
    ).tolist()
    all_weights = digit_weights(merit, net.dimension, depth).tolist()
    with progress_bar(progress, net.dimension, "coordinates") as advance:
        for (*rows, tail), weights in zip(all_rows, all_weights, strict=True):
            for row, weight in zip(rows, weights, strict=False):
                product.absorb(row, [weight])
            product.absorb(tail, weights[depth:])
            advance(1)
    return Value(rounded(product.figures()[0]), CERTAIN_DIGITS)
