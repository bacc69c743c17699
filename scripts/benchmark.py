"""Print the table of docs/performance.md. Run it on an idle machine with at least two cores."""

import argparse
import contextlib
import functools
import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import scipy.fft
from measuring import medians, print_markdown, process_usage, seconds_of
from scipy.stats import qmc

import hopl_search as hs
from hopl_search.criteria.bound.weighting import bound_recurrence
from hopl_search.weights.parsing import parse_weights

COMMAND = str(Path(sysconfig.get_path("scripts"), "hopl-search"))
REPEATS = 5
Clock = Callable[[], float]
# The work, what it took, what it is measured against, the ratio, and the target.
Rows = Iterator[tuple[str, str, str, str, str]]


def show(seconds: float) -> str:
    return (
        f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.{3 + (seconds > 999)}g} s"
    )


def ratio_row(
    work: str, ours: Clock, name: str, other: Clock, target: str, repeats: int = REPEATS
) -> tuple[str, str, str, str, str]:
    own, reference = medians(repeats, ours, other)
    return work, show(own), f"{name}, {show(reference)}", f"{own / reference:.2f}", target


def search_clock(**options: Any) -> Clock:
    options = {"dimension": 100, "jobs": 2} | options
    # Loading the compiled code is start-up, which has rows of its own.
    seconds_of(hs.search, **options | {"dimension": 2, "m": 6})
    return lambda: seconds_of(hs.search, **options)


def command_clock(line: str, status: int = 0) -> Clock:
    return lambda: process_usage([COMMAND, *line.split()], status).seconds


def floor_clock(length: int) -> Clock:
    """Three transforms for each of 100 components."""
    values = np.random.default_rng(0).random(length)
    scipy.fft.rfft(values)
    return lambda: sum(seconds_of(scipy.fft.rfft, values, workers=1) for _ in range(300))


def fast_cbc() -> Rows:
    for base, alpha, m, degree in [
        *((2, 2, m, m) for m in range(17, 23)),
        (3, 2, 12, 12),
        (2, 3, 14, 21),
    ]:
        ours = search_clock(base=base, alpha=alpha, m=m, method="fast-cbc")
        work = f"Fast CBC, b = {base}, α = {alpha}, n = {degree}"
        target = "≤ 2" if base == alpha == 2 else "≤ 3"
        yield ratio_row(work, ours, "floor", floor_clock(base**degree), target, 3)


def random_cbc() -> Rows:
    ours = search_clock(m=19, method="random-cbc", samples=32)
    yield ratio_row("Random CBC, 32 samples, m = 19", ours, "floor", floor_clock(2**19), "≤ 3")


def dimensions() -> Rows:
    long, short = search_clock(m=19, dimension=1000), search_clock(m=19)
    yield ratio_row("Fast CBC, m = 19, s = 1000", long, "s = 100", short, "≤ 11", 3)


def memory() -> Rows:
    for m, dimension in ((19, 100), (19, 1000), (22, 100), (24, 20)):
        line = f"search -s {dimension} -m {m} --method fast-cbc --jobs 2"
        seconds, peak = process_usage([COMMAND, *line.split()])
        budget = 4e8 + 200 * 2**m
        yield (
            f"Peak memory, N = 2^{m + 1}, s = {dimension} (one run, {show(seconds)})",
            f"{peak / 1e6:.0f} MB",
            f"400 MB + 200 B × 2^n, {budget / 1e6:.0f} MB",
            f"{peak / budget:.2f}",
            "≤ 1",
        )


def workers() -> Rows:
    search = 'dimension = 60\nm = 19\nmethod = "random-cbc"\nseed = "1..4"'
    Path("jobs.toml").write_text(f"[[search]]\n{search}\n")

    def batch_clock(jobs: int) -> Clock:
        return lambda: command_clock(
            f"batch jobs.toml -o {tempfile.mkdtemp(dir='.')} --jobs {jobs}"
        )()

    for method, m in (("random-cbc", 19), ("random", 16), ("korobov", 16)):
        one, two = (
            search_clock(method=method, m=m, dimension=40, samples=256, jobs=jobs)
            for jobs in (1, 2)
        )
        work = f"`{method}`, 256 samples, m = {m}, s = 40, 1 worker"
        yield ratio_row(work, one, "2 workers", two, "≥ 1.7")
    work = "Batch of 4 `random-cbc` jobs, m = 19, s = 60, whole process, 1 worker"
    yield ratio_row(work, batch_clock(1), "2 workers", batch_clock(2), "≥ 1.7", 3)


def points() -> Rows:
    def ours() -> float:
        return seconds_of(hs.precomputed(dimension=100, m=19).points)

    def sobol() -> float:
        return seconds_of(qmc.Sobol(100, scramble=False).random_base2, 20)

    work = "Drawing 2^20 × 100 points"
    yield ratio_row(work, ours, "SciPy's Sobol'", sobol, "≤ 0.75", 9)
    yield ratio_row(work, ours, "`np.ones`", lambda: seconds_of(np.ones, (2**20, 100)), "", 9)


def start_up() -> Rows:
    def python(code: str) -> Clock:
        return lambda: process_usage([sys.executable, "-c", code]).seconds

    draw = "import hopl_search as hs; hs.precomputed(dimension=100, m=9).points()"
    for work, clock in (
        ("New process: load a shipped rule, draw 1,024 points", python(draw)),
        ("`--help`", command_clock("--help")),
        ("An error in an option", command_clock("search -s 100 -m 19 --weights j^", 2)),
    ):
        yield ratio_row(work, clock, "`import numpy`", python("import numpy"), "≤ 2", 31)
    line = "search -s 100 -m 15"

    def uncached() -> float:
        cache = os.path.abspath(tempfile.mkdtemp(dir="."))
        return process_usage([COMMAND, *line.split()], NUMBA_CACHE_DIR=cache).seconds

    yield ratio_row(
        "First search, which compiles, m = 15", uncached, "later", command_clock(line), "", 3
    )


def weights() -> Rows:
    kinds = {
        "POD": {"weights": "j^-4", "order_weights": "(l!)^2"},
        "SPOD": {"spod_weights": "(0.3*j^-2)^nu", "order_weights": "l!"},
    }
    for kind, options in kinds.items():
        for dimension in (25, 100, 400):
            rows = bound_recurrence(parse_weights(options), dimension, 2, 2).rows
            ours = search_clock(m=16, dimension=dimension, **options)
            work = f"{kind} weights, m = 16, s = {dimension} ({rows} orders carried)"
            yield ratio_row(
                work, ours, "product weights", search_clock(m=16, dimension=dimension), "", 3
            )


def peer(binary: str) -> Rows:
    gammas = ",".join(str(j**-2) for j in range(1, 101))
    for power, repeats, target in ((16, 3, "≥ 15"), (20, 1, "≥ 100")):
        line = f"-t lattice -c polynomial -s 2^{power} -d 100 -i 2 -e fast-CBC -f CU:IA2 -q 1"
        command = [binary, *line.split(), "-w", f"product:0:{gammas}"]
        (ours,) = medians(9, command_clock(f"search -s 100 --points 2^{power} --jobs 2 -o r.json"))
        (theirs,) = medians(repeats, lambda: process_usage(command).seconds)  # noqa: B023
        work = f"LatNet Builder, whole process, N = 2^{power}"
        yield work, show(theirs), f"`hopl-search`, {show(ours)}", f"{theirs / ours:.0f}", target


def main() -> None:
    parts: dict[str, Callable[[], Rows]] = {
        part.__name__: part
        for part in (fast_cbc, random_cbc, dimensions, memory, workers, points, start_up, weights)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="BINARY", help="LatNet Builder, for two more rows")
    parser.add_argument("--only", nargs="+", choices=[*parts, "peer"], help="run these parts")
    options = parser.parse_args()
    if options.peer is not None:
        binary = shutil.which(options.peer) or parser.error(f"{options.peer} is not executable")
        parts["peer"] = functools.partial(peer, os.path.abspath(binary))
    if options.only and ("peer" in options.only) != ("peer" in parts):
        parser.error("--peer and the part named peer go together; give both or neither")
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        rows = (row for name in options.only or parts for row in parts[name]())
        print_markdown(("Work", "Measured", "Against", "Ratio", "Target"), rows)
    # A virtual machine can look idle while its host is not.
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    print(f"\nThe host took {stolen}% of the processor time for other machines.")


if __name__ == "__main__":
    main()
