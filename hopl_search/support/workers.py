"""Threads for compiled loops, which release the GIL and share their arrays."""

import functools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, SupportsIndex, TypeVar

from hopl_search.support import control_groups, limits, memory
from hopl_search.support.checks import integer
from hopl_search.support.stopping import stop_if_unwanted

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")


def worker_count(jobs: SupportsIndex | None) -> int:
    """`jobs`, or every core that this process may use for None and -1."""
    if jobs is not None and jobs != -1:
        return integer("jobs", jobs, 1, limits.MAX_WORKERS)
    quotas = map(math.ceil, control_groups.processor_quotas())
    return affordable_workers(max(1, min([memory.usable_cores(), *quotas])))


def affordable_workers(jobs: int, needed_bytes: float = 0) -> int:
    """`jobs`, or fewer if their threads would take address space that the work needs."""
    # A worker has a thread in each of the two pools, and joblib's has three to manage it.
    return int(max(1, min(jobs, (memory.threads_that_fit(needed_bytes) - 3) / 2)))


@functools.cache
def _pool(helpers: int, process_id: int) -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    # Keyed by process because a forked child inherits a pool without its threads.
    return ThreadPoolExecutor(helpers, thread_name_prefix="hopl_search")


def _start_helpers(work: Callable[[], None], count: int, jobs: int) -> "list[Future[None]]":
    """None start where threads are refused: by a limit, or once the main thread has ended."""
    pool = None
    try:
        pool = _pool(jobs - 1, os.getpid())
        return [pool.submit(work) for _ in range(count)]
    except RuntimeError:
        if pool is not None:
            _pool.cache_clear()
            pool.shutdown()  # Waits for any helper that did start.
        return []


def share(task: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> list[Result]:
    """Map `task` over the parts of one short step.

    joblib polls for results every 10 ms, which is longer than most steps of a search.
    """
    if jobs == 1 or len(items) <= 1:
        return list(_one_by_one(task, items))
    results: dict[int, Result] = {}
    errors: list[Exception] = []
    pending = iter(list(enumerate(items)))

    def help_out() -> None:
        try:
            for index, item in pending:
                results[index] = task(item)
        except Exception as error:
            errors.append(error)

    try:
        helpers = _start_helpers(help_out, min(jobs, len(items)) - 1, jobs)
        stop_if_unwanted()
        for index, item in pending:
            results[index] = task(item)
            stop_if_unwanted()
    finally:
        # After Ctrl-C or an error, leave the helpers nothing more to start.
        for _ in pending:
            pass
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(items))]


def _one_by_one(task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    for item in items:
        stop_if_unwanted()
        yield task(item)


def stream(task: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    """Map `task` over a long run of work through joblib, yielding the results in order."""
    if jobs == 1:
        return _one_by_one(task, items)
    try:
        from joblib import Parallel, delayed
    except RuntimeError:  # It cannot be imported once the main thread has ended.
        return _one_by_one(task, items)
    parallel = Parallel(n_jobs=jobs, backend="threading", return_as="generator")
    return _one_by_one(lambda result: result, parallel(delayed(task)(item) for item in items))
