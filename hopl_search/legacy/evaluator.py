"""Answers each call from the checkpoint, or else runs it and adds it there."""

import dataclasses
import enum
import hashlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.files.documents import Record
from hopl_search.integration.drivers.calls.attempts import Attempt, Fault, not_square
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.stored.encoding import packed, unpacked
from hopl_search.integration.stored.log import Log
from hopl_search.legacy.sums import Extremes, Values, sum_of_rows
from hopl_search.legacy.widening import Widening

# A fit learns no more from further components, and they would fill the memory.
_MOST_KEPT_COMPONENTS = 256

Summary = dict[str, Values]


class Keep(enum.IntEnum):
    """What is kept of a call. Each includes those before it."""

    SUM = 0
    EXTREMES = 1
    SOME_COMPONENTS = 2
    VALUES = 3


class Call(NamedTuple):
    """Points of the unit cube, and a number by which the caller knows them.

    `head` has the values at the first of them, where an earlier call found those.
    """

    owner: int
    points: Floats
    head: Values | None = None

    @property
    def new_rows(self) -> int:
        return len(self.points) - (0 if self.head is None else len(self.head))


class _Task(NamedTuple):
    """A call that is under way. `known` has the rows that an earlier or a failed call finished."""

    key: str
    points: Floats
    arguments: Floats
    known: Attempt | None

    @property
    def missing(self) -> Floats:
        if self.known is None:
            return self.arguments
        return np.delete(self.arguments, self.known.rows, axis=0)


@dataclasses.dataclass
class Evaluator:
    """`records` are the checkpoint's, by key. Those that no call has asked for stay `unused`."""

    caller: Caller
    inputs: Inputs | None
    log: Log
    records: dict[str, Record]
    unused: set[str] = dataclasses.field(init=False)
    evaluations: int = dataclasses.field(default=0, init=False)
    value_shape: tuple[int, ...] | None = dataclasses.field(default=None, init=False)

    def __post_init__(self) -> None:
        self.chunk_size, self.unused = self.caller.chunk_size, set(self.records)

    def put(self, key: str, content: Record) -> None:
        self.log.append({"key": key, "content": content})
        self.records[key] = content

    def calls_of(self, points: Floats, most_rows: int) -> Iterator[Call]:
        """Of the caller's chunk size, if there is one."""
        rows = self.chunk_size or not_square(most_rows, points.shape[1])
        return (Call(0, points[start : start + rows]) for start in range(0, len(points), rows))

    def run(
        self, calls: Iterable[Call], keep: Keep, widening: Widening | None = None
    ) -> Iterator[tuple[int, Summary]]:
        """Each call's owner and its "sum", "low", "high" and "values", in the order of `calls`."""
        labels: dict[int, tuple[int, int]] = {}
        tasks: dict[int, _Task] = {}
        ready: dict[int, Summary | str] = {}
        faults: dict[int, Fault] = {}

        def unfinished() -> Iterator[tuple[int, Floats]]:
            for index, call in enumerate(calls):
                if faults:
                    return
                labels[index] = call.owner, call.new_rows
                key = self._key(call.points, keep, widening)
                self.unused.discard(key)
                if key in self.records:
                    ready[index] = key
                    self._learn_shape(key)
                else:
                    tasks[index] = task = self._task(key, call, widening)
                    yield index, task.missing

        due = 0

        def in_order() -> Iterator[tuple[int, Summary]]:
            nonlocal due
            while due in ready:
                (owner, rows), summary = labels.pop(due), ready.pop(due)
                due += 1
                self.evaluations += rows
                self.caller.advance(rows)
                yield owner, self._stored(summary) if isinstance(summary, str) else summary

        # After a fault no call starts, but those under way finish and reach the checkpoint.
        for index, outcome in self.caller.attempts(unfinished()):
            task = tasks.pop(index)
            outcome = self._completed(task, outcome)
            if outcome.fault:
                faults[index] = outcome.fault
            else:
                ready[index] = self._summary(task, outcome.values, keep, widening)
                yield from in_order()
        if faults:
            self.caller.refuse(faults[min(faults)])
        yield from in_order()

    def _key(self, points: Floats, keep: Keep, widening: Widening | None) -> str:
        """By content, so that a checkpoint can never lend a result to other points."""
        content = hashlib.sha256(np.ascontiguousarray(points, dtype="<f8").data).hexdigest()[:24]
        return "-".join([keep.name.lower(), content, *([widening.key] if widening else [])])

    def _stored(self, key: str) -> Summary:
        return {name: unpacked(array) for name, array in self.records.get(key, {}).items()}

    def _store(self, key: str, summary: Summary) -> None:
        self.put(key, {name: packed(array) for name, array in summary.items()})

    def _learn_shape(self, key: str) -> None:
        if self.value_shape is None:
            self.value_shape = self.caller.shape = self._stored(key)["sum"].shape

    def _task(self, key: str, call: Call, widening: Widening | None) -> _Task:
        arguments = points = call.points
        if inputs := self.inputs:
            arguments = widening.inputs_at(inputs, points) if widening else inputs.from_cube(points)
        known = None if call.head is None else Attempt(np.arange(len(call.head)), call.head)
        if part := self._stored(f"part-{key}"):
            known = Attempt(part["rows"], part["values"])
        return _Task(key, points, arguments, known)

    def _completed(self, task: _Task, outcome: Attempt) -> Attempt:
        """Joined to the rows that were known, and stored if it is still only a part."""
        if task.known:
            outcome = _joined(task.known, outcome, len(task.arguments))
        if len(outcome.rows):
            self.value_shape = self.caller.shape = outcome.values.shape[1:]
        if outcome.fault and len(outcome.rows):
            self._store(f"part-{task.key}", {"rows": outcome.rows, "values": outcome.values})
        return outcome

    def _summary(
        self, task: _Task, values: Values, keep: Keep, widening: Widening | None
    ) -> Summary:
        terms = values = values.astype(np.result_type(values, np.float64), copy=False)
        if widening:
            values, terms = widening.weighted(values, task.points)
        summary = Extremes.of(terms)._asdict() if keep >= Keep.EXTREMES else {}
        summary["sum"] = sum_of_rows(values)
        if keep >= Keep.SOME_COMPONENTS:
            table = values.reshape(len(values), -1)
            step = max(-(-table.shape[1] // _MOST_KEPT_COMPONENTS), 1)
            summary["values"] = table[:, :: 1 if keep == Keep.VALUES else step].copy()
        self._store(task.key, summary)
        return summary


def _joined(known: Attempt, fresh: Attempt, count: int) -> Attempt:
    """`fresh` numbers its rows among those that were not known."""
    if not len(fresh.rows):
        return known._replace(fault=fresh.fault)
    rows = np.append(known.rows, np.delete(np.arange(count), known.rows)[fresh.rows])
    order = np.argsort(rows)
    return Attempt(rows[order], np.concatenate([known.values, fresh.values])[order], fresh.fault)
