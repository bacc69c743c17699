"""The order in which a sum over a net's points visits them.

- A *copy* is the b^m points that share a multiple of the antithetic column; a net without
  antithetics is one copy. In a prime base only the multiples 0 and 1 are visited. Scaling a point
  keeps its zero digits, so the copy for 1 has *multiplicity* b - 1: it stands for all but 0.
- A *block* is up to 1,024 consecutive points of a copy, the unit of the vectorised loops.
- A *slab* is a run of blocks within a copy, the unit of work for a thread. Slabs do not depend on
  the number of threads, so neither does the rounding of a sum.

So 2^17 antithetic points in base 2 are 2 copies, each of 2 slabs of 32 blocks.

Digits are held in *planes*: plane p is an integer with bit p of every digit, laid out as the masks
of `kernel_tables`. Base 2 has one plane, and base 5 has three. A prime base above 256 has a
*sparse* grid, which holds plain digits instead; `cursor` says why.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Ints
from hopl_search.basics.checks import is_prime
from hopl_search.nets.digital_net import with_antithetic_column
from hopl_search.nets.polynomials import degree_of

_BLOCK_POINTS = 1024
_LARGEST_DENSE_BASE = 256
_SLAB_POINTS = 2**15
_SLAB_ROW_POINTS = 2**20
# The fields of a slab.
FIRST_BLOCK, BLOCK_COUNT, MULTIPLICITY = range(3)


class Grid(NamedTuple):
    """A block has width = base^low_columns points: the span of the first `low_columns` columns."""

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

    def slabs(self, rows: int, row_points: int = _SLAB_ROW_POINTS) -> Ints:
        """One slab a row. This many rows of the recurrence have at most `row_points` on each."""
        points = min(_SLAB_POINTS, row_points // max(rows, 1))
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
