"""The loop that calls a model for a study or a pilot, and keeps its values in a checkpoint."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from hopl_search.basics.arrays import Ints
from hopl_search.basics.checks import flag
from hopl_search.basics.errors import InputError
from hopl_search.files.documents import Record
from hopl_search.files.text import FilePath
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.history import History
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.runs.rounds import Arguments
from hopl_search.integration.runs.settings import for_outputs
from hopl_search.integration.runs.state import Settings
from hopl_search.integration.runs.values import Values
from hopl_search.integration.stored import encoding, records, version_1
from hopl_search.integration.stored.log import OLD_CHECKPOINT, Log
from hopl_search.integration.stored.ownership import check_same_integrand, check_same_run
from hopl_search.machine.interrupts import reliable_interrupts
from hopl_search.machine.progress import progress_bar


@contextlib.contextmanager
def session(
    caller: Caller, checkpoint: FilePath | None, progress: bool, total: int
) -> Iterator[Log | None]:
    """Show the progress towards `total`, which is 0 if unknown, and lock the checkpoint.

    The caller's workers end with the block.
    """
    log = None if checkpoint is None else Log(checkpoint)
    caller.are_kept = log is not None
    with (
        reliable_interrupts(),
        contextlib.closing(caller),
        log.locked() if log else contextlib.nullcontext(),
        progress_bar(flag("progress", progress), total, "evaluations") as caller.advance,
    ):
        yield log


def is_old(log: Log) -> bool:
    return not log.is_new and log.holds(OLD_CHECKPOINT)


def resume_old(
    log: Log, caller: Caller, inputs: Inputs | None, call: Record, *, seeded: bool
) -> Any:
    """`call` has the `settings`, and the `rule` of `integrate` and its `evaluations` as given."""
    from hopl_search.legacy.resume import resume

    return resume(log, caller, inputs, seeded=seeded, **call)


def opened(
    log: Log,
    caller: Caller,
    inputs: Inputs | None,
    own: Record,
    differing: Callable[[Record], list[str]],
) -> tuple[Record, Inputs | None]:
    """Start the checkpoint, or check that it is this run's. Gives its first line and its inputs.

    `own` is what the first line says of this call, and `differing` compares the file's with it.
    """
    own = own | {"integrand": caller.name, "inputs": encoding.inputs_record(inputs)}
    if log.is_new:
        log.write(own)
    first = log.first()
    check_same_run(log.name, ["function"] * (first.get("function") != own["function"]))
    with log.reading(1):
        keywords = differing(first) + encoding.differing_inputs(first["inputs"], own["inputs"])
    check_same_run(log.name, keywords)
    check_same_integrand(log.name, first.get("integrand"), caller.name)
    return first, inputs and encoding.with_stored_copula(inputs, first["inputs"])


def run(history: History, caller: Caller, log: Log | None, *, seeded: bool) -> None:
    """Take a new history to its end. Unless it is `seeded`, the checkpoint's seeds hold."""
    if log:
        _resume(history, caller, log, seeded)
    caller.shape, caller.remedy_for_nan = history.shape, history.remedy_for_failures
    caller.outputs = history.outputs
    stored = history.open
    was_finished = history.is_finished
    take = partial(_take, history, caller, log)
    while current := history.next():
        if log and current is not stored:
            log.append(records.round_record(current))
        caller.may_fail = history.may_fail
        arguments, gaps = Arguments(current.batches, history.inputs), current.gaps()
        caller.run(arguments, history.settings.dimension, gaps, take)
    if log and not was_finished:
        log.append(records.FINISHED)


def _take(history: History, caller: Caller, log: Log | None, rows: Ints, values: Values) -> None:
    if log and caller.outputs != history.outputs:
        log.append({"outputs": caller.outputs})
    history.outputs = caller.outputs
    if log:
        log.append(*records.values_records(rows, values))
    if history.shape is None:
        for_outputs(history.settings, values.shape[1:])
    history.add(rows, values)


def _resume(history: History, caller: Caller, log: Log, seeded: bool) -> None:
    """The budget, the tolerances and the share of failures are the call's, and the rest stays."""
    wanted = history.settings
    own = {"function": "study", "settings": encoding.encoded(wanted)}
    compare = partial(_differing, wanted, seeded)
    first, history.inputs = opened(log, caller, history.inputs, own, compare)
    for line, record in enumerate(log.records(), start=1):
        with log.reading(line):
            records.replay(record, history)
    version_1.keep_finished(history, first)
    stored = history.settings
    wanted = dataclasses.replace(wanted, seed=stored.seed)
    if wanted.wants_surrogate is None and stored.wants_surrogate is False:
        wanted = dataclasses.replace(wanted, surrogate=False, wants_surrogate=False)
    if wanted.rule and stored.rule:
        wanted = dataclasses.replace(
            wanted, rule=wanted.rule._replace(shift_seeds=stored.rule.shift_seeds)
        )
    try:
        history.change(wanted)
    except InputError as error:
        raise InputError(f"{log.name} is the checkpoint of another run: {error}") from None
    if not history.is_finished:
        log.upgrade()
    if encoding.encoded(wanted) != encoding.encoded(stored):
        log.append({"settings": encoding.encoded(wanted)})
    caller.advance(history.evaluations)


def _differing(wanted: Settings, seeded: bool, first: Record) -> list[str]:
    stored: Settings = encoding.decoded(first["settings"])
    nets = [encoding.encoded(each.rule and each.rule.net) for each in (stored, wanted)]
    same = {
        "dimension": stored.dimension == wanted.dimension,
        "rule": nets[0] == nets[1],
        "replications": stored.replications == wanted.replications,
        "rng": stored.seed == wanted.seed or not seeded,
    }
    return [keyword for keyword, is_same in same.items() if not is_same]
