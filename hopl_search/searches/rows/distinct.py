"""Keeping a net's coordinates apart, at every level, as far as its size allows.

A criterion hardly minds if two light coordinates are copies of each other, but an integrand that
was weighted wrongly does. *Twins* are coordinates whose rows so far are the same at some level, up
to a factor in each row, which covers mirror images. The next rows of a coordinate's twins are
*barred* to it, so for the first digit that means the first rows of all others.

At most half of all rows are barred, the most used ones, which keeps the proved bound within a
factor. That limit goes only where one more shared digit would make twins *alike*: correlated
above 0.98.
"""

import collections
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Flags
from hopl_search.nets.alike import alike_digits, row_at_level
from hopl_search.nets.polynomials import digit_array
from hopl_search.nets.spans import multiples


class _Branch:
    """The coordinates that share some first rows: their number, and their branches by next row."""

    def __init__(self) -> None:
        self.count = 0
        self.next: dict[int, _Branch] = collections.defaultdict(_Branch)


class DistinctRows:
    """With antithetics every row has an entry 1, so no two are multiples of each other.

    `count` is the number of rows so far, in all coordinates.
    """

    def __init__(self, base: int, levels: range, antithetic: bool, dimension: int) -> None:
        self._base, self._levels, self._antithetic = base, levels, antithetic
        self._is_scaled = base > 2 and not antithetic
        self._alike = alike_digits(base)
        # Each coordinate's branch at each level, and its rows so far.
        self._roots = [_Branch() for _ in levels]
        self._branches = [self._roots] * dimension
        self._rows: list[list[int]] = [[] for _ in range(dimension)]
        self.count = 0

    def add(self, j: int, rows: Sequence[int]) -> None:
        """Note the coordinate's next rows. Those far past the first no longer tell it apart."""
        for row in rows[: max(2 * self._alike - len(self._rows[j]), 0)]:
            self._branches[j] = [
                branch.next[row_at_level(row, self._base, m, self._is_scaled)]
                for m, branch in zip(self._levels, self._branches[j], strict=True)
            ]
            for branch in self._branches[j]:
                branch.count += 1
        self._rows[j] += rows
        self.count += len(rows)

    def forget(self, j: int) -> None:
        """Take the coordinate's rows out, so that they can be chosen again."""
        for m, branch in zip(self._levels, self._roots, strict=True):
            for row in self._rows[j][: 2 * self._alike]:
                key = row_at_level(row, self._base, m, self._is_scaled)
                parent, branch = branch, branch.next[key]
                branch.count -= 1
                if not branch.count:
                    del parent.next[key]
        self._branches[j] = self._roots
        self.count -= len(self._rows[j])
        self._rows[j] = []

    def has_twin(self, j: int) -> bool:
        """Whether a twin has gone further than this coordinate."""
        return bool(self._branches[j][0].next)

    def allowed(self, j: int) -> Flags | None:
        """Which rows the coordinate may take next, by their residue modulo its length, or None."""
        if not self.has_twin(j):
            return None
        allowed = np.ones(1, dtype=np.bool_)
        for m, branch in zip(self._levels, self._branches[j], strict=True):
            size, used = self._base**m, branch.next
            most = size // 2 if len(self._rows[j]) + 1 < self._alike else size - 1
            # The row 0 would make a digit constant, so it is no way out.
            most = (most - (not self._antithetic)) // (self._base - 1 if self._is_scaled else 1)
            barred = np.fromiter(used, np.int64, len(used))
            if len(used) > most:
                counts = np.array([twins.count for twins in used.values()])
                barred = barred[np.argsort(-counts, kind="stable")[:most]]
            if self._is_scaled:
                barred = multiples(digit_array(barred, self._base, m), self._base)
            fewer = np.broadcast_to(allowed, (size // len(allowed), len(allowed))).flatten()
            fewer[barred] = False
            fewer[0] &= self._antithetic
            if fewer.any():
                allowed = fewer
                if len(used) <= most:
                    break  # It now differs from all others, here and at the higher levels.
        return allowed
