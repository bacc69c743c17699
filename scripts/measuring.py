"""Clocks and Markdown tables for the other scripts."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

# A child inherits the peak memory of its parent, so a small process starts and measures it.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
seconds = time.perf_counter() - start
print([status, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


class Usage(NamedTuple):
    seconds: float
    peak_bytes: int


def process_usage(command: Sequence[str], status: int = 0, **environment: str) -> Usage:
    done = subprocess.run(
        [sys.executable, "-c", _STOPWATCH, *command],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | environment,
    )
    found, seconds, peak = (None, 0, 0) if done.returncode else json.loads(done.stdout)
    if found != status:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return Usage(seconds, peak * (1 if sys.platform == "darwin" else 1024))


def seconds_of(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|" + " --- |" * len(header))
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
