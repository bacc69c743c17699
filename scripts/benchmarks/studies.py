"""The time that a study takes for itself, beside its model."""

import contextlib
import io
import shutil
import subprocess
import sys

import numpy as np
from measuring import seconds_of

import hopl_search as hs
from hopl_search.cli.main import main

from .bench import Bench, Clock, Rows, warm_up

# The first call loads compiled code and tables. The model's own time is taken off.
_PROGRAM = """
import sys, time
sys.path[:0] = sys.argv[1:]
import numpy as np, hopl_search as hs
rates, inside = 0.1 / np.arange(1, 257), 0.0
def model(x):
    global inside
    start = time.perf_counter()
    values = np.exp(x @ rates[: x.shape[1]])
    inside += time.perf_counter() - start
    return values
hs.integrate(model, dimension=3, evaluations=2**13, rng=1)
inside, start = 0.0, time.perf_counter()
hs.integrate(model, dimension=256, evaluations=2**14, rng=1)
print(time.perf_counter() - start - inside)
"""


def _clock(*checkout: str) -> Clock:
    return lambda: float(subprocess.check_output([sys.executable, "-P", "-c", _PROGRAM, *checkout]))


def own_time(bench: Bench, older: str) -> Rows:
    """`older` is a checkout of the last release, which no study may be slower than."""
    work = "`integrate`'s own time, s = 256 and 2^14 evaluations"
    yield bench.ratio(work, _clock(), against=("the older release", _clock(older)), target="≤ 1")


def _telling_clock(runs: int, files: int) -> Clock:
    """Returns the time of `tell` in this process, for shuffled values beside their inputs."""
    name = f"{runs}-{files}"
    study = hs.Study(hs.sobol(8, 4), replications=runs // 16, rng=1)
    rows = np.random.default_rng(1).permutation(study.ask())
    study.save(f"{name}.study")
    table = np.column_stack([rows, np.exp(rows.sum(axis=1))])
    paths = [f"{name}-{number}.csv" for number in range(files)]
    for path, part in zip(paths, np.array_split(table, files), strict=True):
        np.savetxt(path, part, delimiter=",", header=",".join([*study.names, "y"]), comments="")

    def clock() -> float:
        shutil.copy(f"{name}.study", "told.study")
        with contextlib.redirect_stdout(io.StringIO()):
            return seconds_of(main, ["tell", "told.study", *paths])

    warm_up(clock)
    return clock


def telling(bench: Bench) -> Rows:
    whole = "one file", _telling_clock(10_000, 1)
    parts = _telling_clock(10_000, 100)
    yield bench.ratio("`tell`, 100 files of 100 rows", parts, against=whole, target="≤ 2")
    many = _telling_clock(100_000, 1000)
    fewer = "100 such files", parts
    yield bench.ratio("`tell`, 1,000 files of 100 rows", many, against=fewer, target="≤ 12")
