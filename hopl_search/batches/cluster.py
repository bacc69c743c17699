"""Running jobs on a Dask cluster. Progress travels as events, so workers need no shared disk."""

import collections
import contextlib
import functools
import operator
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any

from hopl_search.basics.errors import InputError, WorkError, import_extra, quoted, warn
from hopl_search.batches.batch_file import Job
from hopl_search.batches.outcome import Outcome
from hopl_search.batches.store import BatchStore
from hopl_search.batches.worker import Capacity, capacity, run_job
from hopl_search.searches.common.construction import PROCESS_BYTES, Fits
from hopl_search.storage.checkpoints import Stages, load_checkpoint, save_checkpoint

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 0.5
# Dask pauses a worker at 80% of its memory limit, and the estimates are rough.
_USABLE_SHARE = 0.7
_INSTALL = 'install the same release of hopl_search on every worker: pip install ".[cluster]"'
_LOST = "the connection to the Dask scheduler was lost; start it and run the batch again to resume"


def connect(scheduler: Any) -> contextlib.AbstractContextManager[Any]:
    """A client of our own for an address, or the caller's client, which is left open."""
    distributed = import_extra("distributed", "cluster")
    if isinstance(scheduler, distributed.Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError(
                "the Dask Client is closed or asynchronous; give `scheduler` a connected one, "
                "made without asynchronous=True"
            )
        return contextlib.nullcontext(scheduler)
    try:
        client = distributed.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(scheduler)}; start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT"
        ) from None
    return contextlib.closing(client)


def survey_workers(client: Any) -> Fits:
    """Wait for a worker, and tell what fits on any of those there, with all their threads busy."""
    if not _has_workers(client):
        warn("the scheduler has no workers yet; the jobs wait for them")
    while True:
        answers = client.run(capacity, on_error="return") if _has_workers(client) else {}
        for address, answer in answers.items():
            # A worker that has just left answers with an OSError.
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                raise InputError(f"the worker {quoted(address)} {_cannot_run(answer)}")
        if workers := {at: own for at, own in answers.items() if isinstance(own, Capacity)}:
            return functools.partial(operator.ge, bytes_for_a_job(workers))
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def bytes_for_a_job(workers: Mapping[str, Capacity]) -> float:
    """The least that a job can count on, given the workers by address."""
    hosts = {address: address.rpartition(":")[0] for address in workers}
    neighbours = collections.Counter(hosts.values())

    def room(address: str, worker: Capacity) -> float:
        free = worker.free / neighbours[hosts[address]]
        usable = _USABLE_SHARE * min(worker.limit or free, free)
        # A worker's jobs share one copy of the libraries.
        return min(usable, PROCESS_BYTES + (usable - PROCESS_BYTES) / worker.threads)

    return min(room(address, worker) for address, worker in workers.items())


def run_on_cluster(
    jobs: Sequence[Job], store: BatchStore, client: Any
) -> Generator[Outcome, None, None]:
    """Closing the generator cancels the unfinished jobs, which then stop on their workers."""

    def keep_progress(job: Job, event: tuple[float, Stages]) -> None:
        # A checkpoint that cannot be written only costs time; storing the rule reports the cause.
        with contextlib.suppress(InputError, WorkError):
            save_checkpoint(store.checkpoint(job), job.plan.fingerprint(), event[1])

    names = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        for rank, job in enumerate(jobs):
            topic = f"hopl_search-{uuid.uuid4().hex}"
            client.subscribe_topic(topic, functools.partial(keep_progress, job))
            stages = load_checkpoint(store.checkpoint(job), job.plan.fingerprint())
            task = pickle.dumps(functools.partial(run_job, job, stages, topic))
            future = client.submit(_task_runner(), task, key=topic, priority=-rank)
            names[future] = job.name
            future.add_done_callback(ended.put)
        while names:
            future = _next_to_end(ended, client, waiting=len(names))
            outcome = _outcome(names.pop(future), future)
            _forget(future, client)
            yield outcome
    finally:
        for future in names:
            _forget(future, client)


def _forget(future: Any, client: Any) -> None:
    """Leave nothing of a job with a client that may outlive the batch."""
    if client.status == "running":
        client.unsubscribe_topic(future.key)
    future.release()


def _task_runner() -> Callable[[bytes], bytes]:
    """The scheduler unpickles tasks. Ours travel as bytes, so that it needs no hopl_search."""
    from toolz import compose

    runner: Callable[[bytes], bytes] = compose(pickle.dumps, operator.call, pickle.loads)
    return runner


def _next_to_end(ended: "queue.SimpleQueue[Any]", client: Any, waiting: int) -> Any:
    had_workers = True
    while True:
        with contextlib.suppress(queue.Empty):
            return ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
        has_workers = _has_workers(client)
        if had_workers and not has_workers:
            warn(
                f"the last Dask worker is gone, with {waiting} of the jobs unfinished. They wait "
                "for a new worker; or stop the batch, and run it again later to resume"
            )
        had_workers = has_workers


def _has_workers(client: Any) -> bool:
    if client.status == "running":
        with contextlib.suppress(OSError):
            return bool(client.nthreads())
    raise WorkError(_LOST)


def _outcome(name: str, future: Any) -> Outcome:
    try:
        outcome: Outcome = pickle.loads(future.result())
    except (ImportError, AttributeError) as error:
        return Outcome(name, f"its worker {_cannot_run(error)}")
    except Exception as error:
        return Outcome(name, f"the cluster failed it: {type(error).__name__}: {error}")
    return outcome


def _cannot_run(error: Exception) -> str:
    return f"cannot run the searches ({quoted(str(error))}); {_INSTALL} in a clone"
