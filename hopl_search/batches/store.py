"""The output directory of a batch: finished rules, checkpoints, the table and the summary.

Files are keyed by the fingerprint of a job's plan, so a changed job is never taken for a
finished one, and a renamed job is not run again.
"""

import contextlib
import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from hopl_search.basics.decimals import to_json
from hopl_search.basics.errors import InputError, WorkError, warn
from hopl_search.batches.batch_file import Job, JobRequest
from hopl_search.batches.lock import locked
from hopl_search.files.partials import PARTIAL_SUFFIX
from hopl_search.files.writing import csv_text, write_text
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Plan
from hopl_search.searches.planning import is_begun
from hopl_search.storage.checkpoints import load_checkpoint
from hopl_search.storage.rule_files import load
from hopl_search.storage.shipped import TABLE_FILE
from hopl_search.storage.table_files import save_table

SUMMARY_FILE = "summary.csv"
# For each random-cbc search in the directory, whether `auto` chose it.
_CHOICES_FILE = ".chosen-by-auto.json"
_PLAN_COLUMNS = ("base", "alpha", "m", "degree", "dimension", "antithetic", "weights")
_COLUMNS = ("name", "status", *_PLAN_COLUMNS, "points", "method", "modulus", "bound", "error")


class BatchStore:
    def __init__(self, directory: Path) -> None:
        # Absolute, since another thread may change the working directory during a batch.
        self.directory = directory.absolute()
        self._rules, self._checkpoints = self.directory / "rules", self.directory / "checkpoints"
        self._stored = {path.stem.rpartition(".")[2]: path for path in self._rules.glob("*.json")}
        self._chosen_by_auto = _read_choices(self.directory / _CHOICES_FILE)

    def checkpoint(self, job: Job) -> Path:
        return self._checkpoints / f"{job.plan.fingerprint()}.json"

    def earlier_work(
        self, requests: Sequence[JobRequest]
    ) -> tuple[dict[str, Job], dict[str, Plan]]:
        """By name, the jobs that are finished, and the plans of those that are only begun.

        An `auto` job takes the work of either method, whatever it would choose today, but not a
        random-cbc search that was asked for by name: that was another job.
        """
        named = {
            asked.request.plan.fingerprint() for asked in requests if not asked.request.has_choice
        }
        finished, begun = {}, {}
        for asked in requests:
            jobs = [asked.job(plan) for plan in asked.request.plans]
            key = asked.request.plan.fingerprint()
            if asked.request.has_choice and not self._chosen_by_auto.get(key, key not in named):
                jobs.pop()
            if job := next((job for job in jobs if self.finished(job)), None):
                finished[asked.name] = job
            elif job := next((j for j in jobs if is_begun(j.plan, self.checkpoint(j))), None):
                begun[asked.name] = job.plan
        return finished, begun

    def note_choices(self, requests: Sequence[JobRequest], jobs: Sequence[Job]) -> None:
        choices = dict(self._chosen_by_auto)
        for asked, job in zip(requests, jobs, strict=True):
            if job.plan.strategy.method == "random-cbc":
                key = job.plan.fingerprint()
                choices[key] = choices.get(key, False) or asked.request.has_choice
        if choices != self._chosen_by_auto:
            # Without the note, `auto` takes any stored random-cbc search, which is still sound.
            with contextlib.suppress(InputError, WorkError):
                write_text(self.directory / _CHOICES_FILE, json.dumps(choices))

    def finished(self, job: Job) -> Rule | None:
        path = self._stored.get(job.plan.fingerprint())
        if path is None:
            return None
        try:
            rule = load(path)
        except InputError as error:
            warn(f"job {job.name} is run again: {error}")
            del self._stored[job.plan.fingerprint()]
            return None
        keys = (*job.plan.rule_fields(), "min_m", "dimension")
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


def _read_choices(path: Path) -> dict[str, bool]:
    try:
        return {key: bool(value) for key, value in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, AttributeError):
        return {}


def _summary_row(job: Job, rule: Rule | None, error: str) -> list[object]:
    plan = job.plan
    row: list[object] = [job.name, "failed" if rule is None else "done"]
    row += [str(getattr(plan, key, "")) for key in _PLAN_COLUMNS]
    row += [plan.base ** (plan.m + plan.antithetic), plan.strategy.method]
    if rule is None:
        return [*row, "", "", error]
    return [*row, rule.modulus or "", to_json(rule.figure), ""]


@contextlib.contextmanager
def locked_store(directory: Path) -> Iterator[BatchStore]:
    folders = (directory / "rules", directory / "checkpoints")
    with locked(directory, create=folders):
        # Only the lock's holder writes here, so even another host's partial files are abandoned.
        for folder in folders:
            for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink(missing_ok=True)
        yield BatchStore(directory)
