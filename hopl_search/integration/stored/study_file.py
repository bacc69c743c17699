"""Saving and opening a study, without ever losing a value or a batch that is out."""

import dataclasses
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hopl_search.basics.errors import InputError
from hopl_search.files.documents import Record, digest
from hopl_search.files.text import FilePath
from hopl_search.integration.history import History
from hopl_search.integration.run_table import CommandState, Handout, RunTable, ToldFile
from hopl_search.integration.runs.checks import check_room
from hopl_search.integration.runs.rounds import HeldRound
from hopl_search.integration.stored import encoding, records, version_1
from hopl_search.integration.stored.log import STUDY, Log


@dataclasses.dataclass
class StudyFile:
    """A table of runs, and what only its file needs.

    `integrand` names the function of a checkpoint. `seen` has a digest of each file, as it was
    when this study last read or wrote it.
    """

    table: RunTable
    identity: str
    integrand: str | None = None
    notes: Record = dataclasses.field(default_factory=dict)
    seen: dict[Path, str | None] = dataclasses.field(default_factory=dict)

    @classmethod
    def new(cls, history: History) -> "StudyFile":
        inputs = encoding.inputs_record(history.inputs)
        identity = digest({"settings": encoding.encoded(history.settings), "inputs": inputs})
        return cls(RunTable(history, inputs), identity[:12])

    @classmethod
    def opened(cls, path: FilePath) -> "StudyFile":
        log = Log(path)
        first = log.first()
        content = _content(log.path)
        if first["format"] != STUDY or first.get("function") != "study":
            raise InputError(
                f"{path} is a checkpoint that holds no study; resume it by repeating the call of "
                "integrate or fit that wrote it"
            )
        with log.reading(1):
            inputs = encoding.stored_inputs(first["inputs"])
            history = History(encoding.decoded(first["settings"]), inputs, keeps_values=True)
        for line, record in enumerate(log.records(), start=1):
            with log.reading(line):
                records.replay(record, history)
            check_room(history.evaluations, history.shape or ())
        version_1.keep_finished(history, first)
        table = RunTable(history, first["inputs"])
        table.may_be_asked = history.open is not None
        notes = first.get("notes", {})
        with log.reading(1):
            if "handout" in first:
                table.handout = Handout(**_mapped(encoding.decoded, first["handout"]))
                table.commands = _command_state(first["commands"])
            else:
                notes = version_1.take_over(table, first.get("asked", False), notes)
        identity = first.get("identity") or digest(first)[:12]
        return cls(table, identity, first.get("integrand"), notes, {log.path: content})

    def save(self, path: FilePath) -> None:
        log = Log(path)
        history = self.table.history
        notes = _plain_json(self.notes)
        with log.locked(reentrant=True):
            if not log.is_new:
                self._check_nothing_is_lost(log)
            first = {
                "function": "study",
                "identity": self.identity,
                "integrand": self.integrand,
                "notes": notes,
                "handout": _mapped(encoding.encoded, vars(self.table.handout)),
                "commands": vars(self.table.commands),
                "inputs": self.table.inputs_record,
                "settings": encoding.encoded(history.settings),
            }
            try:
                log.write(first, list(records.all_records(history)))
                # The values are safe before the fit starts. With the next batch in the file, all
                # machines that load it ask for the same rows.
                if history.open is None:
                    planned = history.next()
                    log.append(records.round_record(planned) if planned else records.FINISHED)
            finally:
                self.seen[log.path] = _content(log.path)

    def _check_nothing_is_lost(self, log: Log) -> None:
        if not log.holds(STUDY):
            raise InputError(f"{log.name} is no study, and would be lost; choose another name")
        if log.path in self.seen:
            if _content(log.path) not in (None, self.seen[log.path]):
                raise InputError(
                    f"{log.name} was changed by another process or study, whose values would be "
                    "lost; load it again, or save under another name"
                )
            return
        remedy = "go on from it with load_study, or delete it, or save under another name"
        own = self.table
        earlier = StudyFile.opened(log.name).table
        own.history.next()
        has_same_inputs = not encoding.differing_inputs(earlier.inputs_record, own.inputs_record)
        own_rounds = dict(own.rounds())
        for first, old in earlier.rounds():
            new = own_rounds.get(first)
            has_same_rows = has_same_inputs and new is not None and _plan(new) == _plan(old)
            if old.told and not (new and has_same_rows and _has_all_values(new, old)):
                raise InputError(
                    f"{log.name} holds values that this study lacks, and they would be lost; "
                    + remedy
                )
            if not has_same_rows and earlier.is_handed_out:
                raise InputError(
                    f"{log.name} is another study, whose batch is still out, and the values of "
                    f"those rows would be taken for this study's; {remedy}"
                )
            if not has_same_rows:
                own.handout.replaces_a_plan = True
            elif new is own.history.open:
                own.handout.asked = own.handout.asked or earlier.handout.asked


def _plan(planned: HeldRound) -> list[object]:
    """Returns all that decides a round's rows."""
    return [
        encoding.encoded((each.net, each.shift_seeds, each.start, each.stop, each.warp, each.step))
        for each in planned.batches
    ]


def _has_all_values(new: HeldRound, old: HeldRound) -> bool:
    if new.values.shape != old.values.shape or (old.is_told & ~new.is_told).any():
        return False
    return bool(((new.values == old.values) | np.isnan(old.values)).all())


def _mapped(function: Callable[[Any], Any], record: Record) -> Record:
    return {key: function(value) for key, value in record.items()}


def _command_state(stored: Record) -> CommandState:
    files = _mapped(lambda fields: ToldFile(*fields), stored["files"])
    return CommandState(dict(stored["started_with"]), bool(stored["gave_run_numbers"]), files)


def _plain_json(notes: Record) -> Record:
    try:
        plain: Record = json.loads(json.dumps(notes))
    except (TypeError, ValueError) as error:
        raise InputError(f"the study's notes must be plain JSON: {error}") from None
    return plain


def _content(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None
