"""The output directory of a batch: finished rules, checkpoints, the table and the summary.

Files are keyed by the fingerprint of a job's plan, so a changed job is never taken for a
finished one, and a renamed job is not run again.
"""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from hopl_search.storage.checkpoints import load_checkpoint
from hopl_search.storage.rule import Rule
from hopl_search.storage.rule_files import load
from hopl_search.storage.shipped import TABLE_FILE
from hopl_search.storage.table_files import save_table
from hopl_search.studies.batch_file import Job
from hopl_search.support.errors import InputError, WorkError, warn
from hopl_search.support.figures import to_json
from hopl_search.support.files import PARTIAL_SUFFIX, csv_text, write_text

SUMMARY_FILE = "summary.csv"
_PLAN_COLUMNS = ("base", "alpha", "m", "degree", "dimension", "antithetic", "weights")
_COLUMNS = ("name", "status", *_PLAN_COLUMNS, "points", "method", "modulus", "bound", "error")


class BatchStore:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._rules, self._checkpoints = directory / "rules", directory / "checkpoints"
        self._stored = {path.stem.rpartition(".")[2]: path for path in self._rules.glob("*.json")}

    def checkpoint(self, job: Job) -> Path:
        return self._checkpoints / f"{job.plan.fingerprint()}.json"

    def finished(self, job: Job) -> Rule | None:
        path = self._stored.get(job.plan.fingerprint())
        if path is None:
            return None
        try:
            rule = load(path)
        except InputError as error:
            warn(f"job {job.name} is run again: {error}")
            return None
        keys = (*_PLAN_COLUMNS, "min_m", "strategy")
        if any(getattr(rule, key) != getattr(job.plan, key) for key in keys):
            return None
        return dataclasses.replace(rule, name=job.name)

    def drop_damaged_checkpoint(self, job: Job) -> None:
        try:
            load_checkpoint(self.checkpoint(job), job.plan.fingerprint())
        except InputError as error:
            warn(f"job {job.name} starts afresh: {error}")
            self.checkpoint(job).unlink()

    def keep(self, job: Job, rule: Rule) -> None:
        # File names are limited to 255 bytes, and the fingerprint alone identifies the job.
        stem = job.name.encode()[:160].decode(errors="ignore")
        path = self._rules / f"{stem}.{job.plan.fingerprint()}.json"
        dataclasses.replace(rule, name=job.name).save(path)
        self._stored[job.plan.fingerprint()] = path

    def conclude(
        self, jobs: Sequence[Job], rules: Mapping[str, Rule], failures: Mapping[str, str]
    ) -> None:
        rows = [_summary_row(job, rules.get(job.name), failures.get(job.name, "")) for job in jobs]
        for job in jobs:
            if job.name in rules:
                self.checkpoint(job).unlink(missing_ok=True)
        try:
            save_table(list(rules.values()), self.directory / TABLE_FILE)
            write_text(self.directory / SUMMARY_FILE, csv_text(_COLUMNS, rows))
        except InputError as error:
            raise WorkError(str(error)) from None


def _summary_row(job: Job, rule: Rule | None, error: str) -> list[object]:
    plan = job.plan
    row: list[object] = [job.name, "failed" if rule is None else "done"]
    row += [str(getattr(plan, key)) for key in _PLAN_COLUMNS]
    row += [plan.base ** (plan.m + plan.antithetic), plan.strategy.method]
    return [*row, "", "", error] if rule is None else [*row, rule.modulus, to_json(rule.figure), ""]


@contextlib.contextmanager
def locked_store(directory: Path) -> Iterator[BatchStore]:
    """The operating system frees the lock when the process ends, however it ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(directory / ".lock")
    try:
        for name in ("rules", "checkpoints"):
            (directory / name).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another batch is running in {directory}; wait for it, or choose another directory"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot use {directory}: {error.strerror}; choose a writable directory with room"
        ) from None
    try:
        for folder in (directory, directory / "rules", directory / "checkpoints"):
            for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink(missing_ok=True)
        yield BatchStore(directory)
    finally:
        lock.release()
