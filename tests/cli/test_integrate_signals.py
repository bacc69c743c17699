"""Signals end `integrate`, its workers and the programs that these started."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import finish, started, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

MODEL = """
import os, pathlib, subprocess, sys

def f(x):
    simulator = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
    pathlib.Path(f"{os.getpid()}.busy").touch()
    simulator.wait()
"""


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_workers_end_with_their_parent(name):
    Path("model.py").write_text(MODEL)
    with started("integrate model:f -s 2 --evaluations 256 --jobs 2 --checkpoint run") as process:
        wait_for(lambda: len(list(Path().glob("*.busy"))) == 2, process)
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(family) >= 4
        assert any("-Wignore:resource_tracker" in child.cmdline() for child in family)
        os.kill(process.pid, getattr(signal, name))
        if name == "SIGINT":
            assert finish(process, 130) == "interrupted\n"
        wait_for(lambda: all(map(has_ended, family)))


@pytest.mark.parametrize("module", ["argparse", "hopl_search.cli.integrate", "numpy"])
def test_ctrl_c_within_the_first_imports_is_tidy(module):
    """A library that is interrupted may raise an error of its own, as NumPy does."""
    code = f"""
import runpy, signal, sys

class Interrupting:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError from None

sys.meta_path.insert(0, Interrupting())
sys.argv[1:] = "integrate numpy:exp -s 2".split()
runpy.run_module("hopl_search", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")
