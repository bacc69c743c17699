"""A coordinate of a net as blocks of kernel values, in the order of the points.

Digits are held in bit planes: plane p has bit p of every digit, laid out as a mask. A point
is a *low* vector, spanned by the first columns, minus an *offset* from the negated other
columns. Its digit is zero where the two agree in every plane, so one formula serves all bases.

The antithetic column comes last here. In a prime base only its multiples 0 and 1 are visited:
scaling a point keeps its zero digits, so the copy for 1 stands for all b - 1 non-zero ones.

In a large prime base a block is the b multiples of the first column. Each digit is then zero at
one point, at all or at none, so all but a few points share one mask. Such a *sparse* grid
holds plain digits in place of planes, and evaluates the kernel on those few masks alone.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from hopl_search.criteria.bound.kernel import KernelScratch, evaluate_kernel, new_scratch
from hopl_search.criteria.bound.kernel_tables import Kernel
from hopl_search.nets.digital_net import with_antithetic_column
from hopl_search.nets.polynomials import degree_of
from hopl_search.numerics.compiled import Count, Flag, allocating, inner
from hopl_search.numerics.double_double import new_blocks
from hopl_search.support.arrays import Floats, Ints
from hopl_search.support.checks import is_prime

_BLOCK_POINTS = 1024
_LARGEST_DENSE_BASE = 256
_SLAB_POINTS = 2**15
_SLAB_ROW_POINTS = 2**20


class Grid(NamedTuple):
    base: int
    low_columns: int
    width: int
    blocks_per_copy: int
    sparse: bool


@dataclasses.dataclass(frozen=True)
class Layout:
    """How the points of a net fall into blocks, and the blocks into slabs for the threads."""

    grid: Grid
    antithetic: bool
    multiplicities: tuple[int, ...]

    @classmethod
    def of(cls, base: int, m: int, antithetic: bool) -> "Layout":
        low = min(m, max(1, degree_of(_BLOCK_POINTS, base)))
        copies = (1,) if not antithetic else (1, base - 1) if is_prime(base) else (1,) * base
        sparse = low == 1 and base > _LARGEST_DENSE_BASE and is_prime(base)
        return cls(Grid(base, low, base**low, base ** (m - low), sparse), antithetic, copies)

    @property
    def blocks(self) -> int:
        return len(self.multiplicities) * self.grid.blocks_per_copy

    @property
    def visited(self) -> int:
        return self.blocks * self.grid.width

    @property
    def size(self) -> int:
        """The number of points, those that others stand for included."""
        return sum(self.multiplicities) * self.grid.blocks_per_copy * self.grid.width

    def slabs(self, rows: int) -> Ints:
        """(first block, blocks, multiplicity). Fixed, so sums do not depend on the threads."""
        points = min(_SLAB_POINTS, _SLAB_ROW_POINTS // max(rows, 1))
        length, per_copy = max(1, points // self.grid.width), self.grid.blocks_per_copy
        return np.array(
            [
                (copy * per_copy + first, min(length, per_copy - first), multiplicity)
                for copy, multiplicity in enumerate(self.multiplicities)
                for first in range(0, per_copy, length)
            ]
        )

    def pack(self, digits: Ints) -> Ints:
        """Matrices (..., rows and tail, m) as bit planes (..., columns, planes)."""
        base, low = self.grid.base, self.grid.low_columns
        if self.antithetic:
            digits = np.roll(with_antithetic_column(digits), -1, axis=-1)
        if base > 2:
            digits = np.concatenate([digits[..., :low], -digits[..., low:] % base], axis=-1)
        if self.grid.sparse:
            # Scaling a row keeps its zeros, and leaves only 0 and 1 in the first column.
            scaled = digits * _inverses(np.maximum(digits[..., :1], 1), base) % base
            return np.ascontiguousarray(scaled.swapaxes(-1, -2))
        bits = 1 << np.arange(digits.shape[-2])[::-1]
        planes = [bits @ (digits >> plane & 1) for plane in range((base - 1).bit_length())]
        return np.stack(planes, axis=-1)


def _inverses(digits: Ints, prime: int) -> Ints:
    distinct, which = np.unique(digits, return_inverse=True)
    inverses = np.array([pow(digit, -1, prime) for digit in distinct.tolist()], dtype=np.int64)
    return inverses[which].reshape(digits.shape)


class Cursor(NamedTuple):
    """The working arrays of one thread. `values` is the kernel on the block last read.

    `mask_values` is the kernel on `masks`: the same array, unless the grid is sparse.
    """

    low: Ints
    offset: Ints
    masks: Ints
    mask_values: Floats
    values: Floats
    scratch: KernelScratch


@allocating
def new_cursor(grid: Grid, kernel: Kernel, planes: int) -> Cursor:
    values = new_blocks(1, grid.width)[0]
    masks = planes + 1 if grid.sparse else grid.width
    return Cursor(
        np.zeros((planes, masks), dtype=np.int64),
        np.zeros((planes, 1), dtype=np.int64),
        np.zeros(masks, dtype=np.int64),
        new_blocks(1, masks)[0] if grid.sparse else values,
        values,
        new_scratch(kernel, masks),
    )


@inner
def _add_column(table: Ints, stride: Count, count: Count, column: Ints, base: int) -> None:
    """table[:, i + stride] = table[:, i] ⊕ column for i < count, by a ripple-carry adder."""
    planes = len(column)
    if base == 2:
        source, target, bits = table[0], table[0, stride:], column[0]
        for i in range(count):
            target[i] = source[i] ^ bits
        return
    for i in range(count):
        carry = borrow = 0
        for plane in range(planes):
            a, c, base_bit = table[plane, i], column[plane], -(base >> plane & 1)
            total = a ^ c ^ carry
            carry = (a & c) | (carry & (a ^ c))
            borrow = (~total & (base_bit | borrow)) | (base_bit & borrow)
            table[plane, i + stride] = total
        base_bit = -(base >> planes & 1)
        reaches_base = ~((~carry & (base_bit | borrow)) | (base_bit & borrow))
        borrow = 0
        for plane in range(planes):
            total, base_bit = table[plane, i + stride], reaches_base & -(base >> plane & 1)
            table[plane, i + stride] = total ^ base_bit ^ borrow
            borrow = (~total & (base_bit | borrow)) | (base_bit & borrow)


@inner
def _add_to_offset(offset: Ints, column: Ints, times: Count, grid: Grid) -> None:
    if grid.sparse:
        for row in range(len(column)):
            offset[row, 0] = (offset[row, 0] + times * column[row]) % grid.base
        return
    for _ in range(times):
        _add_column(offset, np.int64(0), np.int64(1), column, grid.base)


@inner
def seek(cursor: Cursor, grid: Grid, columns: Ints, block: Count) -> None:
    """Prepare to read the coordinate with these columns from `block` on."""
    size = np.int64(1)
    for c in range(0 if grid.sparse else grid.low_columns):
        _add_column(cursor.low, size, size * (grid.base - 1), columns[c], grid.base)
        size *= grid.base
    for plane in range(len(cursor.offset)):
        cursor.offset[plane, 0] = 0
    for c in range(grid.low_columns, len(columns)):
        _add_to_offset(cursor.offset, columns[c], block % grid.base, grid)
        block //= grid.base


@inner
def _sparse_masks(masks: Ints, first_column: Ints, offset: Ints) -> None:
    """masks[r] is that of the point offset[r], and the last is that of all other points."""
    rows = len(first_column)
    for r in range(rows + 1):
        point, mask = offset[r, 0] if r < rows else -1, 0
        for row in range(rows):
            mask = 2 * mask + (point * first_column[row] != offset[row, 0])
        masks[r] = mask


@inner
def _spread_sparse(values: Floats, mask_values: Floats, offset: Ints, precise: Flag) -> None:
    for part in range(1 + precise):
        common = mask_values[part, len(offset)]
        for i in range(values.shape[1]):
            values[part, i] = common
        for r in range(len(offset)):
            values[part, offset[r, 0]] = mask_values[part, r]


@inner
def read_block(
    cursor: Cursor, grid: Grid, columns: Ints, block: int, kernel: Kernel, precise: Flag
) -> None:
    """Put the kernel on `block` into `cursor.values`, and move on to the next block."""
    masks, low = cursor.masks, cursor.low
    if grid.sparse:
        _sparse_masks(masks, columns[0], cursor.offset)
    else:
        for plane in range(len(low)):
            offset = cursor.offset[plane, 0]
            for i in range(len(masks)):
                masks[i] = (low[plane, i] ^ offset) | (masks[i] if plane else 0)
    evaluate_kernel(cursor.mask_values, masks, kernel, cursor.scratch, precise)
    if grid.sparse:
        _spread_sparse(cursor.values, cursor.mask_values, cursor.offset, precise)
    # A digit that wraps from b - 1 to 0 also gains its column once, since b columns are 0.
    for c in range(grid.low_columns, len(columns)):
        _add_to_offset(cursor.offset, columns[c], np.int64(1), grid)
        if block % grid.base != grid.base - 1:
            break
        block //= grid.base
