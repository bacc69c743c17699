"""The searches for lattices of the paper: time, memory, threads and kinds of weights."""

import functools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from measuring import seconds_of

import hopl_search as hs
from hopl_search.criteria.bound.weighting import bound_recurrence
from hopl_search.weights.parsing import parse_weights

from .bench import Bench, Clock, Rows, averaged, command_clock, memory_row, search_clock, warm_up

_FLOOR_TRANSFORMS = 300


def _floor(length: int) -> tuple[str, Clock]:
    """Three transforms for each of 100 components. Long ones are timed on a tenth of that."""
    values = np.random.default_rng(0).random(length)
    scipy.fft.rfft(values)
    count = _FLOOR_TRANSFORMS if length <= 2**18 else _FLOOR_TRANSFORMS // 10

    def clock() -> float:
        times = [seconds_of(scipy.fft.rfft, values, workers=1) for _ in range(count)]
        return _FLOOR_TRANSFORMS * sum(times) / count

    return "floor", clock


def fast_cbc(bench: Bench) -> Rows:
    for base, alpha, m, degree, target in [
        (2, 2, 17, 17, "≤ 1.25"),
        *((2, 2, m, m, "≤ 2") for m in range(18, 23)),
        (3, 2, 12, 12, "≤ 1.25"),
        (2, 3, 14, 21, "≤ 3"),
    ]:
        ours = search_clock(base=base, alpha=alpha, m=m, method="fast-cbc")
        work = f"Fast CBC, b = {base}, α = {alpha}, n = {degree}"
        yield bench.ratio(work, ours, against=_floor(base**degree), target=target)


def random_cbc(bench: Bench) -> Rows:
    ours = search_clock(m=19, method="random-cbc", samples=32)
    yield bench.ratio("Random CBC, 32 samples, m = 19", ours, against=_floor(2**19), target="≤ 3")


def dimensions(bench: Bench) -> Rows:
    long, short = search_clock(m=19, dimension=1000), averaged(search_clock(m=19), runs=10)
    yield bench.ratio("Fast CBC, m = 19, s = 1000", long, against=("s = 100", short), target="≤ 11")


def memory(bench: Bench) -> Rows:
    for m, dimension in ((19, 100), (19, 1000), (22, 20), (24, 5)):
        yield memory_row(
            f"fast CBC, N = 2^{m + 1}, s = {dimension}",
            f"search -s {dimension} -m {m} --method fast-cbc --jobs 2",
            allowed=("400 MB + 200 B × 2^n", 4e8 + 200 * 2**m),
        )


def workers(bench: Bench) -> Rows:
    for method, m in (("random-cbc", 19), ("random", 16), ("korobov", 16)):
        one, two = (
            search_clock(method=method, m=m, dimension=40, samples=256, jobs=jobs)
            for jobs in (1, 2)
        )
        work = f"`{method}`, 256 samples, m = {m}, s = 40, 1 worker"
        yield bench.ratio(work, one, against=("2 workers", two), target="≥ 1.7")


def batch(bench: Bench) -> Rows:
    search = 'dimension = 40\nm = 19\nmethod = "random-cbc"\nseed = "1..4"'
    Path("jobs.toml").write_text(f"[[search]]\n{search}\n")
    search_clock(method="random-cbc")

    def clock(jobs: int) -> Clock:
        line = "batch jobs.toml --jobs {} -o {}"
        return lambda: command_clock(line.format(jobs, Path(tempfile.mkdtemp(dir=".")).name))()

    work = "Batch of 4 `random-cbc` jobs, m = 19, s = 40, whole process, 1 worker"
    yield bench.ratio(work, clock(1), against=("2 workers", clock(2)), target="≥ 1.7")


def weights(bench: Bench) -> Rows:
    kinds = {
        "POD": {"weights": "j^-4", "order_weights": "(l!)^2"},
        "SPOD": {"spod_weights": "(0.3*j^-2)^nu", "order_weights": "l!"},
    }
    targets = {("POD", 100): "≤ 4", ("SPOD", 100): "≤ 5"}
    for kind, options in kinds.items():
        for dimension in (25, 100, 400):
            rows = bound_recurrence(parse_weights(options), dimension, 2, 2).rows
            yield bench.ratio(
                f"{kind} weights, m = 16, s = {dimension} ({rows} orders carried)",
                search_clock(m=16, dimension=dimension, **options),
                against=("product weights", search_clock(m=16, dimension=dimension)),
                target=targets.get((kind, dimension), ""),
            )


def parts(bench: Bench) -> Rows:
    """`breakdown` against the search that made the rule."""
    kinds: dict[str, dict[str, Any]] = {
        "γ_j = j^-2": {},
        "γ_j = j^-4": {"weights": "j^-4"},
        "POD weights": {"weights": "j^-4", "order_weights": "(l!)^2"},
        "SPOD weights": {"spod_weights": "(0.3*j^-2)^nu"},
    }
    for name, weights in kinds.items():
        rule = hs.search(dimension=100, points=2**16, **weights)
        clock = functools.partial(seconds_of, hs.breakdown, rule, jobs=2)
        warm_up(clock)
        search = "its search", search_clock(points=2**16, **weights)
        yield bench.ratio(f"`breakdown`, {name}, N = 2^16", clock, against=search, target="≤ 10")
    yield memory_row(
        "`dual`, N = 2^20, s = 100",
        "dual b2-a2-j4 -s 100 -m 19 --jobs 2",
        allowed=("400 MB + 1 kB × N", 4e8 + 1000 * 2**20),
    )


def moduli(bench: Bench) -> Rows:
    """Whole processes that need galois, against one whose modulus is listed."""
    listed = command_clock("search -s 100 -m 15")
    cases = {
        "A modulus of your own": "-s 100 -m 15 --modulus x^15+x^4+1",
        "Moduli drawn by another seed": "-s 100 -m 15 --precision 52 --seed 1",
        "Base 251, m = 2": "-s 5 -m 2 --base 251",
        "Base 1048573, m = 1": "-s 2 -m 1 --base 1048573 --no-antithetic --degree 1",
    }
    for name, flags in cases.items():
        clock = command_clock(f"search {flags}")
        warm_up(clock, listed)
        yield bench.ratio(name, clock, against=("`search -s 100 -m 15`", listed))
