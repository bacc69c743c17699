"""Worker processes, through joblib, that leave Ctrl-C to their parent and end with it."""

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from multiprocessing import resource_tracker
from typing import Any, TypeVar

Result = TypeVar("Result")
_SECONDS_BETWEEN_LOOKS = 0.2


class Processes:
    """`count` new processes, which serve any number of runs of tasks until `close`.

    The caller's choice of another backend holds, if that can hand over results one by one.
    `threads` limits those of numerical libraries in each process, and insists on processes.
    """

    def __init__(self, count: int, threads: int | None = None) -> None:
        from joblib.parallel import LokyBackend, get_active_backend

        self._count = count
        self._chosen = get_active_backend()[0]
        self._threads = threads or self._chosen.inner_max_num_threads
        is_usable = self._chosen.supports_return_generator
        self.are_new = bool(threads) or not is_usable or isinstance(self._chosen, LokyBackend)
        self.are_threads = not self.are_new and getattr(self._chosen, "uses_threads", False)
        # Each new process runs this, and then the initializer of `joblib.parallel_config`.
        self.prepare: Callable[[], None] | None = None
        self._pool: Any = None

    @contextlib.contextmanager
    def results(
        self, task: Callable[..., Result], arguments: Iterable[tuple[Any, ...]], **options: Any
    ) -> Iterator[Iterator[Result]]:
        """Give the results of `task` as they come. `options` are for `joblib.Parallel`."""
        from joblib import Parallel, delayed

        if self.are_new:
            self._pool = options["backend"] = self._pool or self._new_pool()
        run = Parallel(self._count, return_as="generator_unordered", batch_size=1, **options)
        _start_quiet_tracker()
        with contextlib.ExitStack() as stack:
            with _interrupts_held():
                results = run(delayed(task)(*each) for each in arguments)
                stack.callback(_close_quietly, results)
            # Not the generator itself, which `yield from` would close noisily.
            yield iter(results.__next__, None)

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _new_pool(self) -> Any:
        from hopl_search.machine.own_pool import OwnPool

        is_ignored = signal.getsignal(signal.SIGINT) is signal.SIG_IGN
        steps = [partial(_leave_interrupts, is_ignored), partial(_follow_parent, os.getpid())]
        prepared = [self.prepare] if self.prepare else []
        configured = getattr(self._chosen, "backend_kwargs", {})
        if initializer := configured.get("initializer"):
            prepared.append(partial(initializer, *configured.get("initargs", ())))
        return OwnPool(
            partial(_run_all, [*steps, *prepared]),
            nesting_level=self._chosen.nesting_level,
            inner_max_num_threads=self._threads,
        )


@contextlib.contextmanager
def in_processes(
    task: Callable[..., Result],
    arguments: Iterable[tuple[Any, ...]],
    count: int,
    threads: int | None = None,
    **options: Any,
) -> Iterator[Iterator[Result]]:
    """Give the results of `task` as they come, from `Processes` that end with the block."""
    with (
        contextlib.closing(Processes(count, threads)) as processes,
        processes.results(task, arguments, **options) as results,
    ):
        yield results


@contextlib.contextmanager
def removed_at_exit(path: str) -> Iterator[None]:
    """Remove a file after the block, or have loky's tracker do so if this process is killed."""
    from joblib.externals.loky.backend.resource_tracker import register, unregister

    _start_quiet_tracker()
    register(path, "file")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(path)
        unregister(path, "file")


def _start_quiet_tracker() -> None:
    """After Ctrl-C, loky's tracker of semaphores may warn of one that the parent has just removed.

    It is a process of its own, which takes its filters from `sys.warnoptions` as it starts.
    """
    from joblib.externals.loky.backend.resource_tracker import ensure_running

    sys.warnoptions.append("ignore:resource_tracker")
    try:
        ensure_running()
    finally:
        sys.warnoptions.pop()


def _close_quietly(outcomes: Generator[Any, None, None]) -> None:
    """Closing kills the workers; joblib's warning of unfinished tasks is no news after Ctrl-C."""
    report = threading.excepthook

    def report_others(failure: threading.ExceptHookArgs) -> None:
        # Having killed the workers, loky's thread looks for any task that it had not yet sent.
        in_loky = getattr(failure.thread, "name", None) == "ExecutorManagerThread"
        if not (in_loky and failure.exc_type is KeyError):
            report(failure)

    threading.excepthook = report_others
    try:
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()
    finally:
        threading.excepthook = report


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers that start now never see Ctrl-C, and the parent sees it after the block."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            pressed: list[int] = []
            stack.callback(lambda: signal.raise_signal(signal.SIGINT) if pressed else None)
            handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
            stack.callback(signal.signal, signal.SIGINT, handler)
        if hasattr(signal, "pthread_sigmask"):
            # Starting this helper process clears the mask, which the workers must inherit.
            resource_tracker.ensure_running()
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _run_all(steps: list[Callable[[], None]]) -> None:
    for step in steps:
        step()


def _leave_interrupts(is_ignored: bool) -> None:
    """Leave Ctrl-C to the parent, and let a model's programs get SIGINT as the parent's would.

    They inherit an ignored or a blocked signal, but no handler.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN if is_ignored else lambda *_: None)
    if hasattr(signal, "pthread_sigmask"):
        signal.siginterrupt(signal.SIGINT, False)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def _follow_parent(parent_id: int) -> None:
    """End with the parent, also after kill -9, and take along the programs that a model started."""
    import psutil

    def watch() -> None:
        # `os.getppid` would not do: on Windows it stays the same when the parent ends.
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
