"""Running jobs on this machine, in joblib's worker processes."""

import itertools
import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

from hopl_search.basics.errors import warn
from hopl_search.batches.batch_file import Job
from hopl_search.batches.outcome import Outcome, attempt
from hopl_search.batches.store import BatchStore
from hopl_search.machine import memory
from hopl_search.machine.processes import in_processes
from hopl_search.searches.planning import cost_of
from hopl_search.searches.search import run_plan

_POOL_RESTARTS = 2


def waves(jobs: Sequence[Job], cores: int, available: float) -> list[tuple[int, list[Job]]]:
    """Group the jobs by how many like them fit side by side, in cores and in memory."""

    def abreast(job: Job) -> int:
        return max(1, min(cores // (job.threads or 1), int(available / cost_of(job.plan).bytes)))

    groups = itertools.groupby(sorted(jobs, key=abreast), key=abreast)
    return [(width, list(group)) for width, group in groups]


def run_locally(
    jobs: Sequence[Job], store: BatchStore, cores: int
) -> Generator[Outcome, None, None]:
    for width, wave in waves(jobs, cores, memory.available_bytes()):
        processes = min(width, len(wave))
        if processes == 1:
            yield from _in_this_process(wave, store, cores)
        else:
            yield from _outlive_workers(wave, store, processes, cores // processes)


def _in_this_process(jobs: Iterable[Job], store: BatchStore, threads: int) -> Iterator[Outcome]:
    return (_run_job(job, threads, store.checkpoint(job)) for job in jobs)


def _run_job(job: Job, threads: int, checkpoint: Path) -> Outcome:
    count = min(job.threads or threads, threads)
    return attempt(job.name, lambda: run_plan(job.plan, count, checkpoint))


def _outlive_workers(
    jobs: Sequence[Job], store: BatchStore, processes: int, threads: int
) -> Iterator[Outcome]:
    """A dead worker takes the pool down. If that keeps happening, find the job to blame."""
    waiting = {job.name: job for job in jobs}
    for _ in range(_POOL_RESTARTS + 1):
        try:
            for outcome in _in_pool(list(waiting.values()), store, processes, threads):
                del waiting[outcome.name]
                yield outcome
            return
        except BrokenExecutor:
            warn("a worker was killed; its job resumes from its checkpoint")
        except RuntimeError:
            # Python starts no pool once the main thread has ended.
            yield from _in_this_process(waiting.values(), store, processes * threads)
            return
    for job in waiting.values():
        try:
            yield from _in_pool([job], store, processes, threads)
        except BrokenExecutor:
            yield Outcome(job.name, "its worker was killed repeatedly, perhaps for lack of memory")


def _in_pool(
    jobs: Sequence[Job], store: BatchStore, processes: int, threads: int
) -> Iterator[Outcome]:
    tasks = [(job, threads, store.checkpoint(job)) for job in jobs]
    # If the main thread ends meanwhile, the pool finishes the jobs that it has, and takes no more.
    ahead = "2 * n_jobs" if threading.current_thread() is threading.main_thread() else "all"
    with in_processes(_run_job, tasks, processes, threads=1, pre_dispatch=ahead) as outcomes:
        yield from outcomes
