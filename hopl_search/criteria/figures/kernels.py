"""The kernels ω of the figures that are means over points, as exact fractions.

Each is a Walsh series Σ_k r(k) wal_k(z) with r ≥ 0. Its mean over a net is therefore a sum of
terms ≥ 0 over the dual net, and an error in a constant factor is never magnified.

`tables` lays a kernel out as `bound/kernel_tables.py` lays out that of B, so the same compiled
loops read both. `at` gives it in fixed point, for sums that cancel too far for those.
`digit_terms` gives r itself, for sums over the dual net.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.criteria.bound.kernel_tables import LINEAR, SYMMETRIC, Kernel

# Python's integers, in units of 2^-bits.
FixedPoint = NDArray[Any]
_CHUNK_BITS = 10
_TABLE_BITS = 160
# A product of five chunks' shares of WAFOM's kernel is below the rounding of double-double.
_MOST_CHUNKS_IN_A_PRODUCT = 4


@dataclasses.dataclass(frozen=True)
class _LeadingDigitKernel:
    """A kernel that depends on the first non-zero digit alone."""

    base: int

    @property
    def peak(self) -> float:
        """The largest |ω|, which is ω(0)."""
        return float(self.value(None))

    @property
    def depends_on_zeros_alone(self) -> bool:
        """Whether it matters only which digits are 0, as `tables` assumes."""
        return True

    def value(self, position: int | None, digit: int = 1) -> Fraction:
        """ω(z) if the first non-zero digit of z is `digit`, at `position`; None is for z = 0."""
        raise NotImplementedError

    def tables(self, digits: int) -> Kernel:
        """For masks of this many digits and a tail. The first chunk that is not 0 gives ω."""
        shifts = _chunk_shifts(digits)
        tables = _empty_tables(shifts, orders=1)
        for table, low, high in zip(tables, shifts.tolist(), shifts[1:].tolist(), strict=False):
            for bit in range(high - low):
                entries = slice(2**bit, 2 ** (bit + 1))
                table[LINEAR, 0, :, entries] = _pairs(self.value(digits + 1 - low - bit))
        tables[0, LINEAR, 0, :, :1] = _pairs(self.value(None))
        return Kernel(tables, shifts, False)

    def at(self, digits: Ints, bits: int) -> FixedPoint:
        """ω for each row of digits, whose last entry is the tail."""
        first = np.argmax(digits != 0, axis=1)
        leading = digits[np.arange(len(digits)), first]
        cases, which = np.unique(first * self.base + leading, return_inverse=True)
        places = (divmod(case, self.base) for case in cases.tolist())
        values = [self.value(index + 1 if digit else None, digit) for index, digit in places]
        return np.array([int(value * 2**bits) for value in values], dtype=object)[which]


@dataclasses.dataclass(frozen=True)
class PowerKernel(_LeadingDigitKernel):
    """r(k) = b^(-decay ⌊log_b k⌋) for k ≥ 1."""

    decay: int

    def value(self, position: int | None, digit: int = 1) -> Fraction:
        ratio = Fraction(1, self.base ** (self.decay - 1))
        peak = (self.base - 1) / (1 - ratio)
        return peak if position is None else peak - (peak + 1) * ratio ** (position - 1)

    def digit_terms(self) -> DigitTerms:
        return DigitTerms(self.base, decay=self.decay, scale=float(self.base**self.decay))


@dataclasses.dataclass(frozen=True)
class DiscrepancyKernel(_LeadingDigitKernel):
    """R's: r(0) = 1, and r(k) = b^-a / sin²(π κ / b) if k has a ≤ `cut` digits, led by κ."""

    cut: int

    @property
    def depends_on_zeros_alone(self) -> bool:
        return self.base <= 3

    def value(self, position: int | None, digit: int = 1) -> Fraction:
        base = self.base
        whole_digit = Fraction(base**2 - 1, 3 * base)
        if position is None or position > self.cut:
            return 1 + self.cut * whole_digit
        return 1 + position * whole_digit - Fraction(2 * digit * (base - digit), base)

    def digit_terms(self) -> DigitTerms:
        base, mean, by_value = self.base, (self.base + 1) / 3, None
        if not self.depends_on_zeros_alone:
            by_value = tuple(math.sin(math.pi * c / base) ** -2 / mean for c in range(1, base))
        return DigitTerms(base, scale=mean, cut=self.cut, at_zero=1.0, by_value=by_value)


@dataclasses.dataclass(frozen=True)
class WafomKernel:
    """r(k) = b^-(the sum of the positions of k's non-zero digits), for 1 ≤ k < b^cut.

    So 1 + ω = Π_{a ≤ cut} (1 + c_a b^-a), with c_a = b - 1 where digit a is 0, and -1 elsewhere.
    """

    base: int
    cut: int | None
    depends_on_zeros_alone = True

    @property
    def peak(self) -> float:
        """The largest |ω|, which is ω(0)."""
        return float(self._chunk_products(1, None, 64)[0] / 2**64 - 1)

    def digit_terms(self) -> DigitTerms:
        return DigitTerms(self.base, cut=self.cut, has_free_digits=False)

    def tables(self, digits: int) -> Kernel:
        """With 1 + w_c the product over chunk c, 1 + ω sums the symmetric functions of the w_c."""
        shifts, one = _chunk_shifts(digits), 2**_TABLE_BITS
        tables = _empty_tables(shifts, orders=min(len(shifts) - 1, _MOST_CHUNKS_IN_A_PRODUCT + 1))
        for chunk, (first, last) in enumerate(_chunk_positions(digits)):
            products = self._chunk_products(first, last, _TABLE_BITS, tail=digits + 1)
            whole, share = (
                _pairs(*(Fraction(product - less, one) for product in products))
                for less in (0, one)
            )
            if chunk < len(tables) - 1:
                tables[chunk, SYMMETRIC, 1, :, : len(products)] = share
            else:
                tables[chunk, LINEAR, 0, :, : len(products)] = share
                tables[chunk, LINEAR, 1:, :, : len(products)] = whole
        return Kernel(tables, shifts, False)

    def at(self, digits: Ints, bits: int) -> FixedPoint:
        """ω for each row of digits, whose last entry is the tail."""
        tail = digits.shape[1]
        product = np.full(len(digits), 2**bits, dtype=object)
        for first, last in _chunk_positions(tail - 1):
            own = digits[:, first - 1 : last] != 0
            masks = own @ (1 << np.arange(own.shape[1])[::-1])
            product = product * self._chunk_products(first, last, bits, tail)[masks] >> bits
        values: FixedPoint = product - 2**bits
        return values

    @functools.lru_cache(maxsize=64)  # noqa: B019 (kernels are small and compare by value)
    def _chunk_products(self, first: int, last: int | None, bits: int, tail: int = 1) -> FixedPoint:
        """The product over these positions for each of their masks. The tail repeats for ever."""
        # Guard bits take the rounding of the many factors.
        one = 2 ** (bits + 32)
        products = np.array([one], dtype=object)
        for position in range(last or tail, first - 1, -1):
            end = position if position < tail else position + bits + 32
            halves = [products, products]
            for a in range(position, min(end, self.cut or end) + 1):
                halves = [
                    half + c * half // self.base**a
                    for half, c in zip(halves, (self.base - 1, -1), strict=True)
                ]
            products = np.concatenate(halves)
        rounded: FixedPoint = products >> 32
        return rounded


WalshKernel = PowerKernel | DiscrepancyKernel | WafomKernel


def _chunk_shifts(digits: int) -> Ints:
    chunks = max(2, math.ceil((digits + 1) / _CHUNK_BITS))
    return np.arange(chunks + 1) * (digits + 1) // chunks


def _chunk_positions(digits: int) -> Iterator[tuple[int, int]]:
    """The first and last position of each chunk, the deepest first. The tail is at digits + 1."""
    shifts = _chunk_shifts(digits).tolist()
    return ((digits + 2 - high, digits + 1 - low) for low, high in itertools.pairwise(shifts))


def _empty_tables(shifts: Ints, orders: int) -> Floats:
    return np.zeros((len(shifts) - 1, 2, orders, 2, 2 ** int(np.diff(shifts).max())))


def _pairs(*values: Fraction) -> Floats:
    """The high parts in row 0, and the low parts in row 1."""
    return np.array([(float(value), float(value - Fraction(float(value)))) for value in values]).T
