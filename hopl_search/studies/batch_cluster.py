"""Running jobs on a Dask cluster. Progress travels as events, so workers need no shared disk."""

import contextlib
import functools
import uuid
from collections.abc import Generator, Sequence
from typing import Any

from hopl_search.searches.costs import check_feasible
from hopl_search.storage.checkpoints import Journal, Stages, load_checkpoint, save_checkpoint
from hopl_search.storage.rule import Rule
from hopl_search.studies.batch_file import Job
from hopl_search.studies.batch_outcome import Outcome, attempt
from hopl_search.studies.batch_store import BatchStore
from hopl_search.support.errors import InputError, WorkError, import_extra, quoted, warn

_SECONDS_TO_CONNECT = 10


def connect(address: str) -> Any:
    distributed = import_extra("distributed", "cluster")
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}; start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT"
        ) from None


def run_on_cluster(
    jobs: Sequence[Job], store: BatchStore, client: Any
) -> Generator[Outcome, None, None]:
    from distributed import as_completed

    def keep_progress(job: Job, event: tuple[float, Stages]) -> None:
        # A checkpoint that cannot be written only costs time; storing the rule reports the cause.
        with contextlib.suppress(InputError, WorkError):
            save_checkpoint(store.checkpoint(job), job.plan.fingerprint(), event[1])

    if jobs and not client.nthreads():
        warn("the scheduler has no workers yet; the jobs wait for them")
    names = {}
    for rank, job in enumerate(jobs):
        topic = f"hopl_search-{uuid.uuid4().hex}"
        client.subscribe_topic(topic, functools.partial(keep_progress, job))
        stages = load_checkpoint(store.checkpoint(job), job.plan.fingerprint())
        task = functools.partial(_run_remotely, job, stages, topic)
        names[client.submit(task, key=topic, priority=-rank)] = job.name
    for future in as_completed(names, loop=client.loop):
        try:
            outcome = future.result()
        except Exception as error:
            outcome = Outcome(
                names[future], f"the cluster failed it: {type(error).__name__}: {error}"
            )
        future.release()
        yield outcome


def _run_remotely(job: Job, stages: Stages, topic: str) -> Outcome:
    from distributed import get_client, get_worker

    from hopl_search.searches.execution import execute

    def work() -> Rule:
        check_feasible(job.plan, local=True)
        # If a worker died on this job, the scheduler still has its last report.
        reports = get_client().get_events(topic)
        latest = reports[-1][1] if reports else stages
        journal = Journal(_copied(latest), lambda now: get_worker().log_event(topic, _copied(now)))
        return execute(job.plan, job.threads or 1, journal)

    return attempt(job.name, work)


def _copied(stages: Stages) -> Stages:
    return {stage: list(values) for stage, values in stages.items()}
