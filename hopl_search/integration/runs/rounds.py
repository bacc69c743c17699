"""A round: the batches that a study asks for at once, with their rows and the values so far."""

import abc
import dataclasses
from collections.abc import Iterator

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.runs import state
from hopl_search.integration.runs.collecting import Collector, precision_of
from hopl_search.integration.runs.gathering import Gathering, runs_of
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Batch
from hopl_search.integration.runs.values import Values, rows_where

_BLOCK_NUMBERS = 2**20
# A streamed batch with more values than this keeps only their sums.
_MOST_HELD_NUMBERS = 2**22


class Round(abc.ABC):
    """Its rows are those of each batch in turn. `told` of them have values, and `failed` a NaN."""

    def __init__(self, batches: tuple[Batch, ...]) -> None:
        self.batches = batches
        self.size = sum(batch.size for batch in batches)
        self.told = 0
        self.failed = 0

    @abc.abstractmethod
    def gaps(self) -> list[range]:
        """Returns the rows that have no value yet."""

    @abc.abstractmethod
    def add(self, rows: Ints, values: Values) -> None:
        """Takes the values of some ascending rows."""

    @abc.abstractmethod
    def closed(self) -> tuple[Batch, ...]:
        """Returns the batches with their values, once all are there."""


class HeldRound(Round):
    """Holds each row's value as doubles, and NaN for none, so that it can be mended later.

    `precision` is the machine epsilon of the coarsest type that values came in.
    """

    def __init__(self, batches: tuple[Batch, ...]) -> None:
        super().__init__(batches)
        self.is_told = np.zeros(self.size, bool)
        self.values: Values = np.full(self.size, np.nan)
        self.precision = 0.0

    def gaps(self) -> list[range]:
        return runs_of(np.flatnonzero(~self.is_told))

    def add(self, rows: Ints, values: Values) -> None:
        kind = np.result_type(self.values, values)
        if self.values.shape[1:] != values.shape[1:]:
            self.values = np.full((self.size, *values.shape[1:]), np.nan, kind)
        # The batches of a closed round share its array, and must not change.
        self.values = self.values.astype(kind, copy=self.told == self.size)
        told_before = rows[self.is_told[rows]]
        self.failed -= _count_failed(self.values[told_before])
        self.failed += _count_failed(values)
        self.told += len(rows) - len(told_before)
        self.values[rows] = values
        self.is_told[rows] = True
        self.precision = max(self.precision, precision_of(values))

    def closed(self) -> tuple[Batch, ...]:
        ends = np.cumsum([batch.size for batch in self.batches])
        tables = np.split(self.values.reshape(self.size, -1), ends[:-1])
        return tuple(
            dataclasses.replace(batch, values=state.Values(table, self.precision))
            for batch, table in zip(self.batches, tables, strict=True)
        )


class StreamedRound(Round):
    """Takes each row's value once, and holds no more than the estimate needs."""

    def __init__(self, batches: tuple[Batch, ...]) -> None:
        super().__init__(batches)
        self._collectors = [Collector(batch, _MOST_HELD_NUMBERS) for batch in batches]
        self._gathering = Gathering(self.size, self._collect)

    def gaps(self) -> list[range]:
        return self._gathering.gaps()

    def add(self, rows: Ints, values: Values) -> None:
        self.told += len(rows)
        self.failed += _count_failed(values)
        self._gathering.add(rows, values)

    def _collect(self, values: Values) -> None:
        for batch, collector in zip(self.batches, self._collectors, strict=True):
            if len(own := values[: batch.size - collector.count]):
                collector.add(own)
                values = values[len(own) :]

    def closed(self) -> tuple[Batch, ...]:
        pairs = zip(self.batches, self._collectors, strict=True)
        told = tuple(dataclasses.replace(batch, values=own.values()) for batch, own in pairs)
        self._collectors = []
        return told


def _count_failed(values: Values) -> int:
    return int(np.count_nonzero(rows_where(np.isnan(values))))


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
