"""What several test files share."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import brute
import numpy as np
import pytest
from hypothesis import strategies as st

import hopl_search as hs

ROOT = Path(__file__).resolve().parent.parent

# Ways in which editors save one text.
ENCODINGS = {
    "plain": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "comments": lambda text: text.replace("\n", "  # remark\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


def close(expected, relative=1e-11):
    """pytest.approx without its absolute tolerance, which would pass any tiny bound."""
    return pytest.approx(expected, rel=relative, abs=0)


def reference_cases(name):
    return json.loads((ROOT / "tests/reference" / f"{name}.json").read_text())["cases"]


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@st.composite
def nets(draw, bases=(2, 3, 4, 5, 6), most_points=64, most_dimensions=3, most_rows=7):
    """Small digital nets, with and without tails and antithetics."""
    base, antithetic = draw(st.sampled_from(bases)), draw(st.booleans())
    sizes = [m for m in range(1, 12) if m == 1 or base ** (m + antithetic) <= most_points]
    m, dimension = draw(st.sampled_from(sizes)), draw(st.integers(1, most_dimensions))
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    matrices = generator.integers(base, size=(dimension, draw(st.integers(1, most_rows)), m))
    tails = generator.integers(base, size=(dimension, m)) if draw(st.booleans()) else None
    return hs.DigitalNet(base, matrices, tails=tails, antithetic=antithetic)


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextlib.contextmanager
def started(line, module="hopl_search", **settings):
    """A real process in a group of its own, as a terminal would start it."""
    process = subprocess.Popen(
        [sys.executable, "-m", module, *line.split()],
        start_new_session=True,
        text=True,
        **({"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings),
    )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_for(condition, process=None):
    """The limit only keeps a broken test from hanging."""
    limit = time.monotonic() + 240
    while not (result := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < limit
        time.sleep(0.02)
    return result


def finish(process, status=0):
    """Standard error, once the process has ended with this status and no traceback."""
    _, err = process.communicate(timeout=240)
    assert (process.returncode, "Traceback" in err) == (status, False), err
    return err


class Pause:
    """In processes with this `environment`, searches wait after a checkpoint until `end`."""

    def __init__(self, folder):
        self._folder = folder
        paths = filter(None, [str(ROOT / "tests/pausing"), os.environ.get("PYTHONPATH")])
        own = {"PYTHONPATH": os.pathsep.join(paths), "PAUSE_FOLDER": str(folder)}
        self.environment = os.environ | own

    def wait_for_searches(self, count, process):
        """The ids of the processes that wait."""

        def waiting():
            return [int(file.stem) for file in self._folder.glob("*.waiting")]

        wait_for(lambda: len(waiting()) == count, process)
        return waiting()

    def end(self):
        (self._folder / "go").touch()


def galois_poly(integer, field):
    """The polynomial p with this p(b), made in a way that every version of galois has."""
    import galois

    count = max(brute.length(integer, field.order), 1)
    return galois.Poly(brute.digits(integer, field.order, count), field, order="asc")
