"""What version 1 of a study's file, and a pickle of its release, hold in another way.

Each decision of the planning is a sentence, and the commands keep their state in the user's notes.
"""

from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.files.documents import Record
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.history import History
from hopl_search.integration.run_table import RunTable, ToldFile
from hopl_search.integration.runs.state import Batch, Cause, Trial, WarpKind

_CAUSES = {
    "only the pilot has run, and its error may be far too small": Cause.PILOT,
    "only the pilot has run": Cause.PILOT,
    "the caller gave a rule": Cause.GIVEN_RULE,
    "the budget is too small to pay for a fit": Cause.SMALL_BUDGET,
    "the tolerance is too loose to pay for a fit": Cause.LOOSE_TOLERANCE,
    "a fit of so many inputs needs more memory than is free": Cause.NO_MEMORY,
    "the pilot showed structure to fit": Cause.STRUCTURE,
    "the pilot showed no structure to fit": Cause.NO_STRUCTURE,
}
_WARPS = {
    "unbounded inputs were widened": WarpKind.WIDENED,
    "normal inputs were turned along a linear fit, and widened": WarpKind.TURNED_BY_FIT,
    "normal inputs were turned along their slopes, and widened": WarpKind.TURNED_BY_SLOPES,
}
_ONE_WIDENING = ", more"
_DIGEST_LENGTH = 20
# That release lowered the error of one net by up to this factor.
_MOST_DISCOUNT = 15


class Gauges(NamedTuple):
    """The first `quiet` of these syndromes are those at which the error is read."""

    syndromes: Ints
    loudness: Floats
    quiet: int


def current_fields(stored: dict[str, Any]) -> dict[str, Any]:
    """Returns the fields of a stored object as its class has them now."""
    fields = _with_syndromes(stored) if "gauges" in stored else stored
    return _with_cause(fields) if "reason" in fields else fields


def _with_syndromes(stored: dict[str, Any]) -> dict[str, Any]:
    """Returns the fields of a batch or of its sums, with `gauges` as `syndromes`."""
    fields = dict(stored)
    gauges = fields.pop("gauges")
    fields["syndromes"] = gauges.syndromes[: gauges.quiet] if gauges else None
    if "sums" in fields:
        # All outputs failed together, and so had one weight and one count.
        kept = 1 + gauges.quiet if gauges else 1
        fields["sums"] = fields["sums"][:, :kept]
        fields["weights"] = np.atleast_3d(fields["weights"])[:, :kept]
        fields["failed"] = np.full(len(fields["origin"]), fields["failed"])
    return fields


def _with_cause(stored: dict[str, Any]) -> dict[str, Any]:
    """Returns a batch's fields with its `reason` as a `cause` and a `trial`."""
    fields = dict(stored)
    for clause in fields.pop("reason").split("; "):
        if clause in _CAUSES:
            fields["cause"] = _CAUSES[clause]
        elif clause:
            kind = _WARPS[clause.replace(_ONE_WIDENING, "")]
            fields["trial"] = Trial(kind, clause.count(_ONE_WIDENING))
    return fields


def take_over(table: RunTable, is_asked: bool, notes: Record) -> Record:
    """Moves the commands' state from the notes into the table, and returns the user's notes."""
    notes = dict(notes)
    history = table.history
    if is_asked and history.open:
        table.note_asked(table.runs_out())
    # Only the commands wrote these keys, unless a program chose the same for other things.
    if isinstance(notes.get("asked"), int) and notes.keys() & {"started_with", "told"}:
        del notes["asked"]
    if isinstance(started_with := notes.get("started_with"), dict) and "rng" in started_with:
        table.commands.started_with = notes.pop("started_with")
    told = notes.get("told")
    if isinstance(told, dict) and all(len(digest) == _DIGEST_LENGTH for digest in told):
        kept = notes.pop("kept", [])
        for digest, batch in notes.pop("told").items():
            table.commands.files[digest] = ToldFile(batch, None, digest in kept)
        history.outputs = tuple(notes.pop("outputs", ()))
    return notes


def keep_finished(history: History, first: Record) -> None:
    """Marks a study as finished if its release found its tolerance met, which no line says.

    `save` always planned the next round. A checkpoint may have been stopped before it could.
    """
    state = history.state
    may_have_met_it = state.settings.has_tolerance and state.main_size and not history.open
    if first["version"] == 1 and may_have_met_it:
        history.is_finished = "identity" in first or estimate(state).excess <= _MOST_DISCOUNT


class Round:
    """Stands for a round in a pickle, where `pieces` has its rows and values as they were told."""

    batches: tuple[Batch, ...]
    pieces: list[tuple[Any, Any]]

    def _collect(self) -> None:
        """A pickle names this method."""


def unpickled_table(held: Record) -> RunTable:
    """Returns the table of a pickled study, from that study's attributes."""
    old = vars(held["_history"])
    history = History(old["settings"], old["inputs"], keeps_values=True)
    for each in filter(None, [*old["rounds"], old["open"]]):
        history.start(tuple(Batch(**current_fields(vars(batch))) for batch in each.batches))
        for rows, values in each.pieces:
            history.add(rows, values)
    history.is_finished = old["_is_finished"]
    table = RunTable(history, held["_inputs_record"])
    table.may_be_asked = held["_may_be_asked"]
    return table
