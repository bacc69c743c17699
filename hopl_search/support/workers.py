"""Threads for compiled loops, which release the GIL and share their arrays."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, SupportsIndex, TypeVar

from hopl_search.support import limits
from hopl_search.support.checks import integer

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")


def worker_count(jobs: SupportsIndex | None) -> int:
    """`jobs`, or every core that this process may use for None and -1."""
    if jobs is not None and jobs != -1:
        return integer("jobs", jobs, 1, limits.MAX_WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _pool(helpers: int, process_id: int) -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    # Keyed by process because a forked child inherits a pool without its threads.
    return ThreadPoolExecutor(helpers, thread_name_prefix="hopl_search")


def share(task: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> list[Result]:
    """Map `task` over the parts of one short step.

    joblib polls for results every 10 ms, which is longer than most steps of a search.
    """
    if jobs == 1 or len(items) <= 1:
        return [task(item) for item in items]
    results: dict[int, Result] = {}
    pending = iter(list(enumerate(items)))

    def drain() -> None:
        for index, item in pending:
            results[index] = task(item)

    pool = _pool(jobs - 1, os.getpid())
    helpers = [pool.submit(drain) for _ in range(min(jobs, len(items)) - 1)]
    try:
        drain()
    finally:
        # After Ctrl-C or an error, leave the helpers nothing more to start.
        for _ in pending:
            pass
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(items))]


def stream(task: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    """Map `task` over a long run of work through joblib, yielding the results in order."""
    if jobs == 1:
        return map(task, items)
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=jobs, backend="threading", return_as="generator")
    results: Iterator[Result] = parallel(delayed(task)(item) for item in items)
    return results
