"""A round: the batches that a study asks for at once, with their rows and the values so far."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.runs.collecting import Collector
from hopl_search.integration.runs.gathering import Gathering, runs_of
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Batch
from hopl_search.integration.runs.values import Values

_BLOCK_NUMBERS = 2**20
# A batch with more values than this keeps only their sums, unless all values are wanted.
_MOST_HELD_NUMBERS = 2**22


class Round:
    """Its rows are those of each batch in turn. `pieces` has the values as they were added."""

    def __init__(self, batches: tuple[Batch, ...], *, keeps_values: bool) -> None:
        self.batches, self.size = batches, sum(batch.size for batch in batches)
        self.pieces: list[tuple[Ints, Values]] = []
        self._keeps_values = keeps_values
        most = np.iinfo(np.int64).max if keeps_values else _MOST_HELD_NUMBERS
        self._collectors = [Collector(batch, most) for batch in batches]
        self.gathering = Gathering(self.size, self._collect)

    def add(self, rows: Ints, values: Values) -> None:
        if self._keeps_values:
            self.pieces.append((rows, values.copy()))
        self.gathering.add(rows, values)

    def _collect(self, values: Values) -> None:
        for batch, collector in zip(self.batches, self._collectors, strict=True):
            if len(own := values[: batch.size - collector.count]):
                collector.add(own)
                values = values[len(own) :]

    def closed(self) -> tuple[Batch, ...]:
        """The batches with their values, once all are there."""
        pairs = zip(self.batches, self._collectors, strict=True)
        told = tuple(dataclasses.replace(batch, values=own.values()) for batch, own in pairs)
        self._collectors = []
        return told


class Arguments:
    """The model's arguments for any ascending rows of a round.

    They are made in fixed blocks, since SciPy's quantiles cost much for each call, and a matrix
    product rounds a row according to its place in the array.
    """

    def __init__(self, batches: tuple[Batch, ...], inputs: Inputs | None) -> None:
        self._batches, self._inputs = batches, inputs
        self._sources = list(map(RowSource, batches))
        self._dimension = batches[0].net.dimension
        self._length = max(_BLOCK_NUMBERS // self._dimension, 1)
        self._last = -1, np.zeros(0)

    def __call__(self, rows: Ints) -> Floats:
        arguments, done = np.empty((len(rows), self._dimension)), 0
        for run in runs_of(rows):
            while run:
                block, start = divmod(run.start, self._length)
                part = self._block(block)[start : start + len(run)]
                arguments[done : done + len(part)] = part
                run, done = run[len(part) :], done + len(part)
        return arguments

    def _block(self, number: int) -> Floats:
        if self._last[0] != number:
            parts = list(self._parts(number * self._length))
            self._last = number, parts[0] if len(parts) == 1 else np.concatenate(parts)
        return self._last[1]

    def _parts(self, first: int) -> Iterator[Floats]:
        for batch, source in zip(self._batches, self._sources, strict=True):
            if (start := max(first, 0)) < (stop := min(first + self._length, batch.size)):
                rows = source.rows(start, stop)
                if self._inputs is None:
                    yield rows.points
                elif rows.tails is None:
                    yield self._inputs.from_cube(rows.points)
                else:
                    yield self._inputs.from_tails(rows.tails, rows.points > 0.5)
            first -= batch.size
