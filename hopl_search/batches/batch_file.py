"""Reading a batch file into checked jobs."""

import contextlib
import dataclasses
import itertools
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.checks import choice, flag, integer
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.files.text import FilePath, as_path
from hopl_search.machine import memory
from hopl_search.nets.degrees import is_formula
from hopl_search.reading.expression import whole_number
from hopl_search.reading.toml_files import read_toml
from hopl_search.searches.common.construction import Fits, Plan, Request
from hopl_search.searches.constructions import SEARCH_KEYS
from hopl_search.searches.planning import (
    check_memory,
    check_weights,
    fits_unseen_machine,
    request_search,
)
from hopl_search.weights.parsing import WEIGHT_KEYS

_FILE_KEYS = ("extend", "profile")
_WEIGHT_KEYS = (*WEIGHT_KEYS, "beta")
_KEYS = ("name", "jobs", "no_antithetic", *SEARCH_KEYS)
_SET_BY_THE_BATCH = ("output", "o", "json", "checkpoint")
_INTEGER_KEYS = (
    "dimension", "m", "alpha", "base", "degree", "moduli", "samples", "seed", "min_m",
    "max_weight", "jobs", "precision", "interlacing",
)  # fmt: skip
_NAME = re.compile(r"[^\W_][\w.+ -]{0,47}")


@dataclasses.dataclass(frozen=True)
class Job:
    """`threads` is set where the batch file gives the job its own `jobs`."""

    name: str
    plan: Plan
    threads: int | None = None


@dataclasses.dataclass(frozen=True)
class JobRequest:
    """A job as the batch file at `source` asks for it, before `auto` has chosen its method."""

    name: str
    request: Request
    threads: int | None
    source: Path

    def job(self, plan: Plan) -> Job:
        return Job(self.name, plan, self.threads)

    def for_this_machine(self, begun: Plan | None = None) -> Job:
        job = self.within(memory.fits, begun)
        with _about_job(self.source, self.name):
            check_memory(job.plan)
        return job

    def within(self, fits: Fits, begun: Plan | None = None) -> Job:
        with _about_job(self.source, self.name):
            return self.job(self.request.choose(fits, begun))


def read_jobs(path: FilePath, *, local: bool = True) -> list[Job]:
    """The jobs of a batch that starts afresh, on this machine or on an unseen one."""
    return [
        asked.for_this_machine() if local else asked.within(fits_unseen_machine)
        for asked in read_requests(path)
    ]


def read_requests(path: FilePath) -> list[JobRequest]:
    """Every job of the file, or an InputError for the first thing wrong anywhere in it."""
    searches = []
    for number, table in enumerate(_search_tables(path), start=1):
        try:
            searches.append((_name(table.pop("name", f"search{number}")), _alternatives(table)))
        except InputError as error:
            raise InputError(f"{path}, search {number}: {error}") from None
    count = sum(math.prod(sum(map(len, runs)) for runs in axes.values()) for _, axes in searches)
    if count > limits.MAX_BATCH_JOBS:
        raise InputError(
            f"{path} multiplies out to more than the limit of {limits.MAX_BATCH_JOBS:,} jobs; "
            "shorten its lists and ranges, or split it"
        )
    jobs: dict[str, JobRequest] = {}
    for stem, axes in searches:
        values = {key: list(itertools.chain(*runs)) for key, runs in axes.items()}
        for picks in itertools.product(*map(enumerate, values.values())):
            chosen = dict(zip(values, picks, strict=True))
            varied = (_label(key, *chosen[key]) for key in values if len(values[key]) > 1)
            name = "-".join([stem, *varied])
            if name in jobs:
                raise InputError(
                    f"{path}: two jobs are named {name}; give each search its own name"
                )
            options = {key: value for key, (_, value) in chosen.items()}
            jobs[name] = _job_request(name, options, as_path(path))
    return list(jobs.values())


def _search_tables(path: FilePath) -> list[dict[str, Any]]:
    document = read_toml(
        path,
        max_bytes=limits.MAX_BATCH_FILE_BYTES,
        remedy='Write key = value, with text such as "6..12" and "j^-2" in quotes and decimals '
        "with a point, not a comma",
    )
    document.pop("title", None)
    tables = document.pop("search", None)
    for key in document:
        raise InputError(f"{path}: {quoted(key)} stands outside a search; put it below [[search]]")
    tables = [tables] if isinstance(tables, dict) else tables
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise InputError(f"{path} holds no search; start each with a line [[search]]")
    return tables


def _name(name: object) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(unicodedata.normalize("NFC", name)):
        raise InputError(
            f"the name {quoted(name)} is not allowed; start with a letter or digit, and use up to "
            "48 letters, digits, spaces and . _ + -"
        )
    return unicodedata.normalize("NFC", name)


def _alternatives(table: dict[str, Any]) -> dict[str, list[Sequence[Any]]]:
    """For each key, its values as runs, so that a huge range is counted and not built."""
    axes: dict[str, list[Sequence[Any]]] = {}
    for written, value in table.items():
        key = {"s": "dimension"}.get(written, written.replace("-", "_"))
        if key in _SET_BY_THE_BATCH:
            raise InputError(f"the batch itself takes care of {key}; remove that key")
        if choice("key", key, _KEYS) in axes:
            raise InputError(f"{key} is given twice; keep one")
        if value == []:
            raise InputError(f"{key} is an empty list, which gives no job; list its values")
        listed = value if isinstance(value, list) and not _is_one_weight(key, value) else [value]
        axes[key] = [_run(key, item) for item in listed]
    return axes


def _is_one_weight(key: str, value: list[Any]) -> bool:
    """A list of numbers is the weights of one job, and so is a table of them for SPOD."""
    first = (
        value[0][0]
        if key == "spod_weights" and isinstance(value[0], list) and value[0]
        else value[0]
    )
    return key in _WEIGHT_KEYS and isinstance(first, int | float)


def _run(key: str, value: Any) -> Sequence[Any]:
    if key not in _INTEGER_KEYS or not isinstance(value, str):
        return [value]
    if key == "degree" and is_formula(value):
        if ".." in value:
            raise InputError(
                f"the ends of the range {quoted(value)} of degree must be numbers; "
                'list formulas one by one, as in ["m", "2*m"]'
            )
        return [value]
    first, dots, last = value.partition("..")
    low = whole_number(key, first)
    high = whole_number(key, last) if dots else low
    if high < low:
        raise InputError(f"the range {quoted(value)} of {key} is empty; put the lower end first")
    return range(low, min(high, low + limits.MAX_BATCH_JOBS) + 1)


def _label(key: str, index: int, value: object) -> str:
    if key == "degree" and isinstance(value, str):
        # The underscore keeps the number of a formula apart from a degree of that number.
        short = re.sub(r"\s|\*(?=\s*[a-z])", "", value)
        return f"degree_{short if re.fullmatch(r'[a-z0-9+-]{1,20}', short) else index + 1}"
    pattern = r"[\w.-]{1,20}" if key == "walsh_constant" else r"[\w-]{1,20}"
    readable = key not in _WEIGHT_KEYS and re.fullmatch(pattern, str(value))
    return f"{key}{str(value).lower() if readable else index + 1}"


def _job_request(name: str, options: dict[str, Any], path: Path) -> JobRequest:
    for key, value in options.items():
        # Files are named relative to the batch file, wherever the command is run.
        if isinstance(value, str) and (key in _FILE_KEYS or value.startswith("@")):
            marker = "" if key in _FILE_KEYS else "@"
            options[key] = f"{marker}{path.parent / as_path(value.removeprefix(marker))}"
    with _about_job(path, name):
        if "no_antithetic" in options:
            if "antithetic" in options:
                raise InputError("antithetic and no_antithetic are both given; keep one")
            options["antithetic"] = not flag("no_antithetic", options.pop("no_antithetic"))
        threads = (
            integer("jobs", options.pop("jobs"), 1, limits.MAX_WORKERS)
            if "jobs" in options
            else None
        )
        request = request_search(options)
        check_weights(request.plan)
        return JobRequest(name, request, threads, path)


@contextlib.contextmanager
def _about_job(path: Path, name: str) -> Iterator[None]:
    """Make errors and warnings name their job."""
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            yield
    except InputError as error:
        raise InputError(f"{path}, job {name}: {error}") from None
    for note in notes:
        warn(f"job {name}: {note.message}")
