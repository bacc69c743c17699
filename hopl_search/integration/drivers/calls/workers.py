"""The workers that call an integrand with the caller's folder, code and settings."""

import contextlib
import contextvars
import os
import pickle
import tempfile
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import NamedTuple

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, WorkError, warn
from hopl_search.integration.drivers.calls.attempts import (
    Attempt,
    Integrand,
    attempt,
    ready_to_send,
)
from hopl_search.integration.drivers.calls.pointwise import Pointwise
from hopl_search.integration.drivers.calls.random_state import states_drawn_from
from hopl_search.machine.mirror.outline import Outline, differences_from, outline
from hopl_search.machine.mirror.snapshot import snapshot
from hopl_search.machine.mirror.worker import differences, mirror_caller
from hopl_search.machine.processes import Processes, removed_at_exit

_MOST_SHOWN_NAMES = 5
_THREADS = 'threads within joblib.parallel_config(backend="threading")'


class _Reply(NamedTuple):
    """`random_states` are those from which the call drew, and `differences` are from the caller."""

    number: int
    outcome: Attempt
    random_states: frozenset[bytes] = frozenset()
    differences: tuple[str, ...] = ()


class Workers:
    """They serve one call of `integrate` or its like, and end with `close`."""

    def __init__(self, integrand: Integrand, count: int) -> None:
        self._integrand = integrand
        self._processes = Processes(count)
        self._cleanup = contextlib.ExitStack()
        self._random_states: set[bytes] | None = set()
        self._has_named_differences = False
        self._outline: Outline | None = None
        function = integrand.function if isinstance(integrand, Pointwise) else integrand
        if self._processes.are_new:
            self._processes.prepare = partial(mirror_caller, self._snapshot_file(function))
        elif not self._processes.are_threads:
            self._outline = outline(function)

    def close(self) -> None:
        with self._cleanup:
            self._processes.close()

    def attempts(
        self, calls: Iterable[tuple[int, Floats]]
    ) -> Generator[tuple[int, Attempt], None, None]:
        """Yield the outcome of each numbered call, in any order."""
        origin = _Origin(os.getpid(), self._outline, contextvars.copy_context())
        work = ((self._integrand, number, points, origin) for number, points in calls)
        try:
            with self._processes.results(_reply, work) as replies:
                for reply in replies:
                    self._note_random_states(reply.random_states)
                    self._note_differences(reply.differences)
                    yield reply.number, reply.outcome
        except pickle.PicklingError as error:
            raise InputError(
                f"the integrand cannot be sent to another process; use `jobs=1`, or {_THREADS}"
            ) from error
        except BrokenExecutor as error:
            raise WorkError(
                "a worker died or could not load the integrand; try `jobs=1` to see why"
            ) from error

    def _snapshot_file(self, function: object) -> str:
        """A large argument would make each worker wait for the start of the one before it."""
        taken = snapshot(function)
        try:
            descriptor, path = tempfile.mkstemp(prefix="hopl_search-")
            self._cleanup.enter_context(removed_at_exit(path))
            with os.fdopen(descriptor, "wb") as file:
                pickle.dump(taken, file)
        except OSError as error:
            self._cleanup.close()
            raise WorkError(
                f"cannot write a temporary file for the workers: {error}; set TMPDIR to a folder "
                "with room, or use `jobs=1`"
            ) from None
        return path

    def _note_random_states(self, states: frozenset[bytes]) -> None:
        if self._random_states is None:
            return
        if self._random_states.isdisjoint(states):
            self._random_states |= states
            return
        self._random_states = None
        warn(
            "several calls of the integrand drew the same random numbers, since each worker has "
            "its own copy of the generator, so the estimate and its error are unsound; use "
            "`jobs=1`, make an unseeded generator in each call, or make the noise an input"
        )

    def _note_differences(self, names: tuple[str, ...]) -> None:
        if not names or self._has_named_differences:
            return
        self._has_named_differences = True
        shown = list(names[:_MOST_SHOWN_NAMES])
        if len(names) > len(shown):
            shown.append("...")
        warn(
            f"the workers could not be given this process's {', '.join(shown)}, so their result "
            f"may differ from that of `jobs=1`; make the change in the module's file, or use "
            f"`jobs=1` or {_THREADS}"
        )


class _Origin(NamedTuple):
    """The caller's process, and its context with NumPy's error state, which is not pickled."""

    process_id: int
    outline: Outline | None
    context: contextvars.Context = contextvars.Context()

    def __reduce__(self) -> tuple[type, tuple[int, Outline | None]]:
        return _Origin, (self.process_id, self.outline)


def _reply(integrand: Integrand, number: int, points: Floats, origin: _Origin) -> _Reply:
    if origin.process_id == os.getpid():  # A thread shares the caller's modules and generators.
        return _Reply(number, origin.context.copy().run(attempt, integrand, points))
    found = differences_from(origin.outline) if origin.outline else ()
    with states_drawn_from(integrand) as states:
        outcome = attempt(integrand, points)
    return _Reply(number, ready_to_send(outcome), frozenset(states), found + differences())
