"""Calls the user's integrand: in pieces of bounded size, in parallel, and with clear faults."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, NoReturn, SupportsIndex

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.checks import integer
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.drivers.calls.attempts import (
    Attempt,
    Fault,
    Integrand,
    attempt,
    not_square,
    shown_point,
    shown_points,
)
from hopl_search.integration.drivers.calls.pointwise import taking_rows
from hopl_search.integration.runs.gathering import rows_in
from hopl_search.integration.runs.outputs import Names, in_order_of
from hopl_search.integration.runs.values import Values, rows_where
from hopl_search.machine.progress import Advance, no_progress
from hopl_search.machine.workers import worker_count

if TYPE_CHECKING:
    from hopl_search.integration.drivers.calls.workers import Workers

# Many short calls can be shared among workers, and a crash loses little. Each has its cost, too.
_LEAST_CALLS, _MOST_CALLS = 16, 64
_LEAST_ROWS, _USUAL_ROWS = 8, 64
_MOST_NUMBERS = 2**20
# So many failed runs show a broken model, and nobody would read their list.
_MOST_FAILED_TO_FIND = 100


@dataclasses.dataclass
class Caller:
    """The calls do not depend on `jobs`, and so neither do the results.

    With `own_errors`, an exception of the integrand keeps its type and names the point in a note.
    `may_fail` is the number of further runs that may give NaN, and `shape` that of one value.
    Where values `are_kept`, nothing is lost by going on past more, to name all of them at once.
    """

    integrand: Integrand
    jobs: int = 1
    chunk_size: int | None = None
    advance: Advance = no_progress
    own_errors: bool = False
    remedy_for_nan: str = "it must be finite"
    hint_if_not_finite: str = ""
    may_fail: int = 0
    are_kept: bool = False
    shape: tuple[int, ...] | None = None
    outputs: Names = ()
    # The machine epsilon of the coarsest type that a call gave.
    precision: float = dataclasses.field(default=0.0, init=False)
    _workers: "Workers | None" = dataclasses.field(default=None, init=False)

    @classmethod
    def checked(
        cls,
        integrand: Integrand,
        jobs: SupportsIndex | None,
        chunk_size: SupportsIndex | None,
        vectorized: bool,
    ) -> "Caller":
        if not callable(integrand):
            raise InputError(f"the integrand must be a function, not {quoted(integrand)}")
        chunk = None if chunk_size is None else integer("chunk_size", chunk_size, 1)
        return cls(taking_rows(integrand, vectorized), worker_count(jobs), chunk)

    @property
    def name(self) -> str:
        return str(getattr(self.integrand, "__name__", type(self.integrand).__name__))

    def run(
        self,
        arguments: Callable[[Ints], Floats],
        dimension: int,
        gaps: list[range],
        take: Callable[[Ints, Values], None],
    ) -> None:
        """Evaluate the rows in `gaps`, and hand each call's rows and values to `take`."""
        count = sum(map(len, gaps))
        rows = max(min(count // _LEAST_CALLS, _USUAL_ROWS), count // _MOST_CALLS, _LEAST_ROWS)
        rows = min(rows, max(_MOST_NUMBERS // dimension, 1))
        faults: dict[int, Fault] = {}
        if self.shape is None and self.chunk_size is None and rows > _USUAL_ROWS:
            # A short call shows how many numbers a value has.
            first = not_square(_USUAL_ROWS, dimension)
            self._run(arguments, [next(_pieces(gaps, first, dimension))], take, faults)
            gaps = _without_first(gaps, first)
        rows = min(rows, count, max(_MOST_NUMBERS // math.prod(self.shape or ()), 1))
        pieces = _pieces(gaps, self.chunk_size or rows, dimension)
        self._run(arguments, pieces, take, faults)
        if in_order := [faults[row] for row in sorted(faults)]:
            failed = [fault.failed for fault in in_order if fault.failed is not None]
            is_list = self.are_kept and len(failed) == len(in_order)
            self.refuse(self._failure(np.concatenate(failed)) if is_list else in_order[0])

    def _run(
        self,
        arguments: Callable[[Ints], Floats],
        pieces: Iterable[Ints],
        take: Callable[[Ints, Values], None],
        faults: dict[int, Fault],
    ) -> None:
        """Calls and their `faults` go by their first rows."""
        under_way: dict[int, Ints] = {}

        def calls() -> Iterator[tuple[int, Floats]]:
            for rows in pieces:
                if self._must_stop(list(faults.values())):
                    return
                under_way[int(rows[0])] = rows
                yield int(rows[0]), arguments(rows)

        # After a fault no call starts, but those under way finish and reach the checkpoint.
        with contextlib.closing(self.attempts(calls())) as outcomes:
            for first, outcome in outcomes:
                rows = under_way.pop(first)[outcome.rows]
                if outcome.fault:
                    faults[first] = outcome.fault
                if len(rows):
                    take(rows, outcome.values)
                    self.advance(len(rows))

    def _must_stop(self, faults: list[Fault]) -> bool:
        failed = sum(math.inf if fault.failed is None else len(fault.failed) for fault in faults)
        return failed > _MOST_FAILED_TO_FIND * self.are_kept

    def attempts(
        self, calls: Iterable[tuple[int, Floats]]
    ) -> Generator[tuple[int, Attempt], None, None]:
        """The outcome of each numbered call, in any order."""
        if self.jobs == 1:
            for number, points in calls:
                yield number, self._judged(attempt(self.integrand, points), points)
            return
        from hopl_search.integration.drivers.calls.workers import Workers

        self._workers = self._workers or Workers(self.integrand, self.jobs)
        sent: dict[int, Floats] = {}
        noted = ((number, sent.setdefault(number, points)) for number, points in calls)
        with contextlib.closing(self._workers.attempts(noted)) as outcomes:
            for number, outcome in outcomes:
                yield number, self._judged(outcome, sent.pop(number))

    def close(self) -> None:
        """End the workers."""
        if self._workers:
            self._workers.close()
        self._workers = None

    def refuse(self, fault: Fault) -> NoReturn:
        if fault.error and self.own_errors:
            fault.error.add_note(f"The integrand {fault.complaint}; {fault.remedy}.")
            raise fault.error
        hint = self.hint_if_not_finite * fault.not_finite
        raise InputError(f"the integrand {fault.complaint}; {fault.remedy}{hint}") from fault.error

    def _judged(self, outcome: Attempt, points: Floats) -> Attempt:
        """Without the values that have another shape than the others, or are too many NaN."""
        rows, values, fault, outputs = outcome
        if not len(rows):
            return outcome
        values = in_order_of(self.outputs, values, outputs)
        self.outputs = self.outputs or outputs
        self.precision = max(self.precision, float(np.finfo(values.dtype).eps))
        failed = rows_where(np.isnan(values))
        if values.ndim == 1 and failed.all() and self.shape:  # One NaN may stand for all outputs.
            values = np.full((len(rows), *self.shape), np.nan)
        if failed.sum() > self.may_fail:
            fault = fault or self._failure(points[rows[failed]])
            rows, values = rows[~failed], values[~failed]
        else:
            self.may_fail -= int(failed.sum())
        if self.shape is None and len(rows):
            self.shape = values.shape[1:]
        if len(rows) and values.shape[1:] != self.shape:
            complaint = (
                f"gave values of shape {self.shape} for some points and {values.shape[1:]} for "
                f"others, such as the point {shown_point(points[rows[0]])}"
            )
            return Attempt(rows[:0], values[:0], Fault(complaint, "it must give one shape for all"))
        return Attempt(rows, values, fault)

    def _failure(self, points: Floats) -> Fault:
        complaint = f"gave NaN, or a masked or missing value, at {shown_points(points)}"
        return Fault(complaint, self.remedy_for_nan, not_finite=True, failed=points)


def _pieces(gaps: list[range], size: int, dimension: int) -> Iterator[Ints]:
    """Yield the rows in `gaps`, at most `size` at a time, and never as a square argument."""
    size = not_square(size, dimension)
    piece: list[range] = []
    room = size
    for gap in gaps:
        while gap:
            piece.append(gap[:room])
            gap, room = gap[room:], room - len(piece[-1])
            if not room:
                yield rows_in(piece)
                piece, room = [], size
    if left := size - room:
        yield from _pieces(piece, left, dimension)


def _without_first(gaps: list[range], count: int) -> list[range]:
    skipped = np.cumsum([0, *map(len, gaps)]).tolist()
    return [gap[max(count - before, 0) :] for gap, before in zip(gaps, skipped, strict=False)]
