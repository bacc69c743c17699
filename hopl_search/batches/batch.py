"""Batch searches that resume where they stopped."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, SupportsIndex

from hopl_search.basics.checks import flag, refuse_unused
from hopl_search.basics.errors import InputError, WorkError, warn
from hopl_search.batches.batch_file import Job, JobRequest, read_requests
from hopl_search.batches.cluster import connect, run_on_cluster, survey_workers
from hopl_search.batches.local import run_locally
from hopl_search.batches.outcome import Outcome
from hopl_search.batches.store import BatchStore, locked_store
from hopl_search.files.text import FilePath, as_path
from hopl_search.machine.progress import progress_bar
from hopl_search.machine.workers import worker_count
from hopl_search.rules.rule import Rule
from hopl_search.searches.planning import cost_of
from hopl_search.storage.shipped import TABLE_FILE


@dataclasses.dataclass(frozen=True)
class BatchResult:
    """What `batch` returns.

    Attributes
    ----------
    rules : dict of str to Rule
        The finished rules, by the name of their job.
    failures : dict of str to str
        Why each other job failed, by its name. The same call tries these again.
    resumed : int
        The number of jobs that an earlier call had finished.
    table : Path
        The table file of the finished rules, for `load_table` and `precomputed`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> with open("one.toml", "w") as file:
    ...     print('search = [{dimension = 3, m = 4}]', file=file)
    >>> [hs.batch("one.toml", "one", jobs=1).resumed for _ in range(2)]
    [0, 1]
    """

    rules: dict[str, Rule]
    failures: dict[str, str]
    resumed: int
    table: Path


def batch(
    path: FilePath,
    output: FilePath,
    *,
    jobs: SupportsIndex | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> BatchResult:
    """Run the searches of a batch file into the directory `output`, or resume them there.

    Parameters
    ----------
    path : str or path
        A TOML file of ``[[search]]`` tables.
    output : str or path
        The directory for the rules, ``table.json`` and ``summary.csv``.
    jobs : int, optional
        The cores to use on this machine; by default all.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, whose workers then run the searches. A client, which
        may use TLS or a scheduler file, serves too and stays open.
    progress : bool
        Show a progress bar on a terminal.

    Returns
    -------
    BatchResult
        The rules and the failures, by job name.

    Examples
    --------
    >>> import hopl_search as hs
    >>> with open("jobs.toml", "w") as file:
    ...     print("[[search]]", file=file)
    ...     print("dimension = 3", file=file)
    ...     print("m = [4, 5]", file=file)
    >>> result = hs.batch("jobs.toml", "rules", jobs=1)
    >>> [rule.size for rule in result.rules.values()], result.failures
    ([32, 64], {})
    """
    if scheduler is not None:
        refuse_unused("with `scheduler`, whose workers set the parallelism", jobs=jobs)
    cores, shown, directory = worker_count(jobs), flag("progress", progress), as_path(output)
    requests = read_requests(path)
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        if client is None and not os.path.exists(directory):
            # A batch that is refused for its memory leaves no directory behind.
            listed, unfinished = plan_jobs(requests, None)
            store = stack.enter_context(locked_store(directory))
        else:
            store = stack.enter_context(locked_store(directory))
            listed, unfinished = plan_jobs(requests, store, client)
        store.note_choices(requests, listed)
        # Jobs with one plan run once. Long ones go first, so that none is left to run alone.
        distinct = {job.plan.fingerprint(): job for job in reversed(unfinished)}.values()
        queue = sorted(distinct, key=lambda job: -cost_of(job.plan).seconds)
        for job in queue:
            store.drop_damaged_checkpoint(job)
        outcomes = (
            run_locally(queue, store, cores)
            if client is None
            else run_on_cluster(queue, store, client)
        )
        stack.callback(outcomes.close)
        advance = stack.enter_context(progress_bar(shown, len(queue), "jobs"))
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
    return BatchResult(rules, failures, len(listed) - len(unfinished), directory / TABLE_FILE)


def plan_jobs(
    requests: Sequence[JobRequest], store: BatchStore | None, client: Any = None
) -> tuple[list[Job], list[Job]]:
    """All jobs, and the unfinished ones. Only those must fit, here or on the `client`'s workers."""
    jobs, begun = ({}, {}) if store is None else store.earlier_work(requests)
    waiting = [asked for asked in requests if asked.name not in jobs]
    fits = survey_workers(client) if client is not None and waiting else None
    unfinished = [
        asked.for_this_machine(begun.get(asked.name))
        if fits is None
        else asked.within(fits, begun.get(asked.name))
        for asked in waiting
    ]
    jobs |= {job.name: job for job in unfinished}
    # What `auto` has just chosen may be there already, as the work of a job that named it.
    unfinished = [job for job in unfinished if store is None or store.finished(job) is None]
    return [jobs[asked.name] for asked in requests], unfinished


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
