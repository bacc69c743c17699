"""Double-double arithmetic: a number is an unevaluated sum of two doubles, good to 2^-104.

A sum keeps its rounding error by Knuth's two-sum, and a product by a fused multiply-add, as in
Hida, Li and Bailey, "Library for double-double and quad-double arithmetic" (2007). Errors are
bounded relative to the operands, which is all that the error estimates assume.

A *pair* is one number, (high, low). A *block* is many, as an array of shape (2, width): the high
parts in row 0 and the low parts in row 1, so that loops over it vectorise.
"""

from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from hopl_search.basics.arrays import Floats, aligned_zeros
from hopl_search.machine.workers import per_thread
from hopl_search.numerics.compiled import inner

UNIT_ROUNDOFF = 2.0**-104
Pair = tuple[float, float]

if TYPE_CHECKING:

    def fused_multiply_add(a: float, b: float, c: float) -> float: ...

else:
    from numba import float64
    from numba.extending import intrinsic

    @intrinsic
    def fused_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
        return float64(float64, float64, float64), lambda _, builder, __, args: builder.fma(*args)


class Scratch(NamedTuple):
    """Two blocks for one thread. Whoever uses `sums` leaves it at zero, as `drain_into` does."""

    sums: Floats
    spare: Floats


@per_thread
def scratch_for(width: int) -> Scratch:
    return Scratch(*aligned_zeros(2, 2, width))


def from_fraction(value: Fraction) -> Pair:
    return float(value), float(value - Fraction(float(value)))


@inner
def add(a: Pair, b: Pair) -> Pair:
    high = a[0] + b[0]
    from_b = high - a[0]
    low = (a[0] - (high - from_b)) + (b[0] - from_b) + (a[1] + b[1])
    total = high + low
    return total, low - (total - high)


@inner
def multiply(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    low = fused_multiply_add(a[0], b[0], -high)
    return high, fused_multiply_add(a[0], b[1], fused_multiply_add(a[1], b[0], low))


@inner
def scale(a: Pair, factor: float) -> Pair:
    high = a[0] * factor
    return high, fused_multiply_add(a[1], factor, fused_multiply_add(a[0], factor, -high))


@inner
def add_products(total: Floats, left: Floats, right: Floats) -> None:
    """total += left * right, element by element."""
    for i in range(total.shape[1]):
        product = multiply((left[0, i], left[1, i]), (right[0, i], right[1, i]))
        total[0, i], total[1, i] = add((total[0, i], total[1, i]), product)


@inner
def multiply_blocks(product: Floats, left: Floats, right: Floats) -> None:
    """product = left * right, element by element."""
    for i in range(product.shape[1]):
        pair = multiply((left[0, i], left[1, i]), (right[0, i], right[1, i]))
        product[0, i], product[1, i] = pair


@inner
def fill(block: Floats, value: Pair) -> None:
    for i in range(block.shape[1]):
        block[0, i], block[1, i] = value


@inner
def drain_into(total: Floats, block: Floats, times: float) -> None:
    """Add `times` the pairwise sum of a block to the pair `total`, and clear the block."""
    count = block.shape[1]
    while count > 1:
        half = (count + 1) // 2
        for i in range(count - half):
            partner = block[0, half + i], block[1, half + i]
            block[0, i], block[1, i] = add((block[0, i], block[1, i]), partner)
        count = half
    share = scale((block[0, 0], block[1, 0]), times)
    total[0], total[1] = add((total[0], total[1]), share)
    fill(block, (0.0, 0.0))
