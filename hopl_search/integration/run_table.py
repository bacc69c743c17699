"""A study's table of runs: which were handed out, and which value belongs to which.

Runs are numbered through all rounds in the order of their rows, from 0 here and from 1 for users.
A value finds its run by that number, by the inputs beside it, or by its position. `record` then
puts it there, and the round that this completes joins the `State` that every answer reads.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError
from hopl_search.files.documents import Record
from hopl_search.integration.history import History
from hopl_search.integration.inputs.law_records import GIVE_INPUTS_AGAIN
from hopl_search.integration.runs import checks
from hopl_search.integration.runs.checks import Told
from hopl_search.integration.runs.gathering import runs_of
from hopl_search.integration.runs.matching import RowIndex
from hopl_search.integration.runs.outputs import Names, in_order_of
from hopl_search.integration.runs.rounds import Arguments, HeldRound
from hopl_search.integration.runs.settings import for_outputs
from hopl_search.integration.runs.state import Batch
from hopl_search.integration.runs.values import Values, rows_where
from hopl_search.machine import memory


@dataclasses.dataclass
class Handout:
    """What a study has handed out, which its file keeps.

    `asked` has the runs of the open round that `ask` gave last, as pairs of a start and a stop.
    A study plans its next round before that is asked for, and `withdrawn` has such plans that late
    values have outdated. Where the open round `replaces_a_plan`, values without a key may be for
    the other plan's rows, which a copy of the study could give out.
    """

    asked: tuple[tuple[int, int], ...] = ()
    withdrawn: tuple[tuple[Batch, ...], ...] = ()
    replaces_a_plan: bool = False


class ToldFile(NamedTuple):
    """The batch that a file's values completed or went into, and when the file was written.

    It `is_kept` if the study holds all that the file does.
    """

    batch: int
    written_ns: int | None
    is_kept: bool


@dataclasses.dataclass
class CommandState:
    """What `ask` and `tell` remember: the first options, and each file of values by its digest."""

    started_with: Record = dataclasses.field(default_factory=dict)
    gave_run_numbers: bool = False
    files: dict[str, ToldFile] = dataclasses.field(default_factory=dict)


class Receipt(NamedTuple):
    """How many runs got their first value, how many failures were mended, and how many repeated."""

    new: int
    mended: int
    repeated: int


class RunTable:
    """`inputs_record` describes the inputs, also where the history cannot draw them."""

    def __init__(self, history: History, inputs_record: Record | None) -> None:
        self.history = history
        self.inputs_record = inputs_record
        self.handout = Handout()
        self.commands = CommandState()
        # Rows may have been taken from a copy of the study's file, which then does not know it.
        self.may_be_asked = False
        self._index: RowIndex | None = None

    def __getstate__(self) -> Record:
        return vars(self) | {"_index": None}

    @property
    def names(self) -> Names:
        given = self.inputs_record and self.inputs_record["names"]
        return tuple(given or (f"x{j + 1}" for j in range(self.history.settings.dimension)))

    def rounds(self) -> Iterator[tuple[int, HeldRound]]:
        """Yields each round, the open one last, after the number of its first run."""
        first = 0
        for each in self.history.all_rounds:
            assert isinstance(each, HeldRound)
            yield first, each
            first += each.size

    def told_runs(self) -> Ints:
        told = [first + np.flatnonzero(each.is_told) for first, each in self.rounds()]
        return np.concatenate([np.zeros(0, np.int64), *told])

    def runs_out(self) -> Ints:
        """Returns the runs of the open round that have no value."""
        if self.history.open is None:
            return np.zeros(0, np.int64)
        first, current = list(self.rounds())[-1]
        return first + np.flatnonzero(~current.is_told)

    def rows_of(self, runs: Ints) -> Floats:
        """Returns the inputs of some ascending runs, in their own units."""
        history = self.history
        dimension = history.settings.dimension
        if not len(runs):
            return np.empty((0, dimension))
        if self.inputs_record and not history.inputs:
            raise InputError(GIVE_INPUTS_AGAIN)
        remedy = "use integrate, which takes them in parts"
        memory.require(8.0 * len(runs) * (dimension + 3), f"a batch of {len(runs)} rows", remedy)
        parts = [
            Arguments(each.batches, history.inputs)(rows) for each, _, rows in self._split(runs)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def values_of(self, runs: Ints) -> tuple[Values, NDArray[np.bool_]]:
        """Returns the values of some runs, with NaN for none, and which of them were told."""
        values = np.full((len(runs), *(self.history.shape or ())), np.nan)
        is_told = np.zeros(len(runs), bool)
        for each, own, rows in self._split(runs):
            if each.told:
                values = values.astype(np.result_type(values, each.values), copy=False)
                values[own] = each.values[rows]
                is_told[own] = each.is_told[rows]
        return values, is_told

    def _split(self, runs: Ints) -> Iterator[tuple[HeldRound, NDArray[np.bool_], Ints]]:
        """Yields each round that has some of these runs, which they are, and their rows in it."""
        for first, each in self.rounds():
            if (own := (first <= runs) & (runs < first + each.size)).any():
                yield each, own, runs[own] - first

    def ask(self) -> tuple[Ints, Floats]:
        """Returns the runs that are still out and their rows, and notes that they were given."""
        self.history.next()
        checks.check_room(self.history.committed, self.history.shape or ())
        runs = self.runs_out()
        rows = self.rows_of(runs)
        self.note_asked(runs)
        return runs, rows

    def note_asked(self, runs: Ints) -> None:
        self.handout.asked = tuple((run.start, run.stop) for run in runs_of(runs))

    @property
    def is_handed_out(self) -> bool:
        """Whether rows of the open round are known to be with the user."""
        return bool(self.history.open and (self.handout.asked or self.history.open.told))

    def index(self) -> RowIndex:
        if not self.history.committed:
            raise InputError("no rows were asked for yet; call ask() first")
        if self._index is None or len(self._index.rows) != self.history.committed:
            self._index = RowIndex(self.rows_of(np.arange(self.history.committed)), self.names)
        return self._index

    def set_open_plan(self, batches: tuple[Batch, ...] | None) -> None:
        """Replaces an open round that was not handed out. For None, the next is planned anew."""
        self.history.open = None
        if batches:
            self.history.start(batches)
        self.may_be_asked = False
        self._index = None

    def shaped(self, values: Values, names: Names = ()) -> Values:
        """Returns the values with the shape and the order of outputs that earlier ones had."""
        history = self.history
        values = in_order_of(history.outputs, values, names)
        known = history.shape
        shape = values.shape[1:]
        if known == shape:
            return values
        if known is not None and math.prod(shape) == 1:
            # One NaN may stand for all outputs.
            if np.isnan(values).all():
                return np.full((len(values), *known), np.nan, values.dtype)
            if math.prod(known) == 1 and len(known + shape) == 1:
                return values.reshape(len(values), *known)
        if known is not None and (history.rounds or not self._holds_only_nan()):
            raise InputError(
                f"each earlier value had the shape {known}, but these have {shape}; give the same "
                "outputs for every run"
            )
        settings = for_outputs(history.settings, shape)
        # At once, and not after most of the budget is spent.
        checks.check_room(history.committed if settings.has_tolerance else settings.budget, shape)
        return values

    def _holds_only_nan(self) -> bool:
        return all(np.isnan(each.values).all() for _, each in self.rounds())

    def record(self, told: Told, names: Names = ()) -> Receipt:
        """Puts `shaped` values into the table. After a refusal, nothing has changed."""
        history = self.history
        checks.check_finite(told)
        runs, values, places = checks.one_for_each_run(told)
        earlier, was_told = self.values_of(runs)
        if earlier.shape != values.shape:
            earlier = np.full(values.shape, np.nan)
        checks.check_agreement(runs, values, earlier, lambda row: told.place(places[row]))
        is_mended = was_told & rows_where(np.isnan(earlier) & ~np.isnan(values))
        merged = np.where(np.isnan(earlier), values, earlier) if was_told.any() else values
        has_failed = rows_where(np.isnan(merged))
        newly_failed = runs[has_failed & ~was_told]
        if len(newly_failed) > history.may_fail + np.count_nonzero(is_mended & ~has_failed):
            raise checks.too_many_failures(told, newly_failed, history.remedy_for_failures)

        is_change = is_mended | ~was_told
        self._put(runs[is_change], merged[is_change])
        history.outputs = history.outputs or names
        new = int(np.count_nonzero(~was_told))
        mended = int(np.count_nonzero(is_mended))
        return Receipt(new, mended, len(told.runs) - new - mended)

    def _put(self, runs: Ints, values: Values) -> None:
        history = self.history
        current = history.open
        for each, own, rows in list(self._split(runs)):
            if each is current:
                history.add(rows, values[own])
                self.may_be_asked = False
            else:
                history.mend(each, rows, values[own])
        if current and not history.open:
            self.handout = Handout()
        elif current and len(runs) and not self.is_handed_out:
            # The next round must be the one that these values would have given in time.
            self.handout.withdrawn += (current.batches,)
            self.handout.replaces_a_plan = True
            self.set_open_plan(None)
