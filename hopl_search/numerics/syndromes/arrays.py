"""Arrays indexed by the syndromes σ in F_b^M, updated in place along one direction at a time.

A syndrome is written as the integer with its entries as digits, the first entry lowest. For a
row r, which is such a vector too, the one operation that mixes entries is

    T_r X[σ] = Σ_{c=1}^{b-1} X[σ + c r].

A *sweep* applies a list of terms for one row to all syndromes. It goes by *chunks* of consecutive
syndromes, so that each array passes through the cache once however many terms there are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints, aligned_zeros
from hopl_search.numerics.syndromes.parts import share_range
from hopl_search.numerics.syndromes.sweeps import OCTET, sweep_any_base, sweep_binary

_WIDEST_CHUNK = 512


class Term(NamedTuple):
    """target = keep * target + own * source + moved * T source + constant, for array numbers."""

    target: int
    source: int
    keep: float = 1.0
    own: float = 0.0
    moved: float = 0.0
    constant: float = 0.0


class SyndromeArrays:
    """`count` arrays over F_b^M for a prime b, as the rows of `values`, all 0 at first.

    Every entry is computed by the same operations for any `jobs`.
    """

    def __init__(self, base: int, length: int, count: int, *, jobs: int = 1) -> None:
        self.base, self.length, self._jobs = base, length, jobs
        self._offset_digits = max(d for d in range(length + 1) if base**d <= _WIDEST_CHUNK)
        self._width = base**self._offset_digits
        self.values = aligned_zeros(count, base**length)

    def sweep(self, terms: Sequence[Term], row: int = 0) -> None:
        """Apply the terms in their order, with T = T_row."""
        values, width, table = self.values, self._width, np.array(terms, dtype=np.float64)
        if self.base == 2 and width >= OCTET:
            count = values.shape[1] // width

            def sweep_part(first: int, stop: int) -> None:
                sweep_binary(values, width, table, row, first, stop)

        else:
            if row == 0:
                # T_0 is b - 1 times the identity, so any direction will do.
                table[:, 3] += (self.base - 1) * table[:, 4]
                table[:, 4], row = 0, 1
            chunk_lines, offset_lines = self._lines(row)
            count, chunks = len(chunk_lines), values.reshape(len(values), -1, width)

            def sweep_part(first: int, stop: int) -> None:
                sweep_any_base(chunks, table, chunk_lines[first:stop], offset_lines)

        share_range(sweep_part, count, self._jobs, entries=len(terms) * values.shape[1])

    def add_moved(self, target: int, source: int, row: int, weights: Sequence[float]) -> None:
        """target[σ] += Σ_c weights[c - 1] source[σ + c row]. It is far slower than a sweep."""
        step = _multiples_added(row, self.base, self.length, once=False, count=2)[1]
        moved = self.values[source]
        for weight in weights:
            moved = moved[step]
            self.values[target] += weight * moved

    def at_multiples(self, source: int, weights: Sequence[float]) -> Floats:
        """Σ_c weights[c - 1] source[c σ], for every σ."""
        base, total = self.base, np.zeros(self.values.shape[1])
        entries = self.values[source].reshape((base,) * self.length)
        for c, weight in enumerate(weights, start=1):
            total += weight * entries[np.ix_(*[c * np.arange(base) % base] * self.length)].ravel()
        return total

    def _lines(self, row: int) -> tuple[Ints, Ints]:
        """Each line in the direction of `row` once, as its chunks and its offsets."""
        chunk_part, offset_part = divmod(row, self._width)
        chunk_digits = self.length - self._offset_digits
        chunks = _multiples_added(chunk_part, self.base, chunk_digits, once=chunk_part > 0)
        offsets = _multiples_added(offset_part, self.base, self._offset_digits, once=not chunk_part)
        return np.ascontiguousarray(chunks.T), offsets


def _multiples_added(
    step: int, base: int, digits: int, *, once: bool, count: int | None = None
) -> Ints:
    """Entry (c, x) is x + c step, digit by digit, for c below `count` or else b.

    With `once`, x runs over one point a line.
    """
    multiples = np.arange(count or base, dtype=np.int64)[:, None]
    sums = 0 * multiples
    for place in range(digits):
        digit = step // base**place % base
        starts = np.arange(1 if once and digit else base)
        once = once and not digit
        shifted = (starts + multiples * digit) % base * base**place
        sums = (shifted[:, :, None] + sums[:, None, :]).reshape(len(multiples), -1)
    return sums
