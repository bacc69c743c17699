"""Batch searches that resume where they stopped."""

import contextlib
import dataclasses
from pathlib import Path
from typing import SupportsIndex

from hopl_search.searches.costs import search_seconds
from hopl_search.storage.rule import Rule
from hopl_search.storage.shipped import TABLE_FILE
from hopl_search.studies.batch_cluster import connect, run_on_cluster
from hopl_search.studies.batch_file import Job, read_jobs
from hopl_search.studies.batch_local import run_locally
from hopl_search.studies.batch_outcome import Outcome
from hopl_search.studies.batch_store import BatchStore, locked_store
from hopl_search.support.checks import refuse_unused
from hopl_search.support.errors import InputError, WorkError, warn
from hopl_search.support.progress import progress_bar
from hopl_search.support.text import FilePath, as_path
from hopl_search.support.workers import worker_count


@dataclasses.dataclass(frozen=True)
class BatchResult:
    """Rules and failures by job name. `resumed` counts the jobs that were finished before."""

    rules: dict[str, Rule]
    failures: dict[str, str]
    resumed: int
    table: Path


def batch(
    path: FilePath,
    output: FilePath,
    *,
    jobs: SupportsIndex | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> BatchResult:
    """Run the searches of a batch file into the directory `output`, or resume them there."""
    if scheduler is not None:
        refuse_unused("with --scheduler, whose workers set the parallelism", jobs=jobs)
    cores, listed = worker_count(jobs), read_jobs(path, local=scheduler is None)
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        store = stack.enter_context(locked_store(as_path(output)))
        unfinished = [job for job in listed if store.finished(job) is None]
        # Jobs with one plan run once. Long ones go first, so that none is left to run alone.
        distinct = {job.plan.fingerprint(): job for job in reversed(unfinished)}.values()
        queue = sorted(distinct, key=lambda job: -search_seconds(job.plan))
        for job in queue:
            store.drop_damaged_checkpoint(job)
        outcomes = (
            run_locally(queue, store, cores)
            if client is None
            else run_on_cluster(queue, store, client)
        )
        stack.callback(outcomes.close)
        advance = stack.enter_context(progress_bar(progress, len(queue), "jobs"))
        by_name, causes = {job.name: job for job in queue}, {}
        for outcome in outcomes:
            job = by_name[outcome.name]
            causes[job.plan.fingerprint()] = _store_outcome(store, job, outcome)
            advance(1)
        rules = {job.name: rule for job in listed if (rule := store.finished(job))}
        failures = {
            job.name: causes.get(job.plan.fingerprint()) or "its stored rule was removed"
            for job in listed
            if job.name not in rules
        }
        store.conclude(listed, rules, failures)
    return BatchResult(rules, failures, len(listed) - len(unfinished), store.directory / TABLE_FILE)


def _store_outcome(store: BatchStore, job: Job, outcome: Outcome) -> str | None:
    """The cause of failure, if any."""
    for message in outcome.warnings:
        warn(f"job {job.name}: {message}")
    if isinstance(outcome.result, str):
        return outcome.result
    try:
        store.keep(job, outcome.result)
    except (InputError, WorkError) as error:
        return str(error)
    return None
