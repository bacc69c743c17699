"""Putting values that arrive in any order back into the order of their rows."""

from collections.abc import Callable

import numpy as np

from hopl_search.basics.arrays import Ints
from hopl_search.integration.runs.values import Values


class Gathering:
    """Hands the values of `size` rows to `take` in order, and holds only those that must wait."""

    def __init__(self, size: int, take: Callable[[Values], None]) -> None:
        self.size, self._take = size, take
        self._taken = 0
        self._waiting: dict[int, Values] = {}

    @property
    def is_complete(self) -> bool:
        return self._taken == self.size

    def gaps(self) -> list[range]:
        """The rows that have no value yet."""
        starts = sorted(self._waiting)
        ends = [self._taken, *(start + len(self._waiting[start]) for start in starts)]
        return [gap for gap in map(range, ends, [*starts, self.size]) if gap]

    def add(self, rows: Ints, values: Values) -> None:
        """`rows` ascend, and lie in the gaps."""
        for run in runs_of(rows):
            self._waiting[run.start], values = values[: len(run)], values[len(run) :]
            while (due := self._waiting.pop(self._taken, None)) is not None:
                self._take(due)
                self._taken += len(due)
            if run.start in self._waiting:  # A model may write its next values into the same array.
                self._waiting[run.start] = self._waiting[run.start].copy()


def runs_of(rows: Ints) -> list[range]:
    """Returns ascending numbers as ranges."""
    if not len(rows):
        return []
    if rows[-1] - rows[0] == len(rows) - 1:
        return [range(int(rows[0]), int(rows[-1]) + 1)]
    breaks = np.flatnonzero(np.diff(rows) != 1)
    starts = rows[np.append(0, breaks + 1)]
    stops = rows[np.append(breaks, -1)] + 1
    return list(map(range, starts.tolist(), stops.tolist()))


def rows_in(runs: list[range]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *(np.arange(r.start, r.stop) for r in runs)])
