"""`jobs` never changes an answer: workers are like their caller, or a warning says how not.

Workers take a second to start, so one model has an output for each of many cases.
"""

import decimal
import importlib
import importlib.util
import os
import signal
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
from scipy import stats

import hopl_search as hs

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")

MODEL = """
import numpy as np

def model(x):
    return np.tile(np.array(outputs(), float), (len(x), 1))
"""


def outputs_of(model, jobs=2, **keywords):
    found = hs.integrate(model, hs.sobol(1, 3), replications=2, rng=1, jobs=jobs, **keywords)
    return found.estimate.tolist()


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Gives a function that writes a module with a `model` of its `outputs`, and imports it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = []

    def write(name, text):
        (tmp_path / f"{name}.py").write_text(MODEL + text)
        importlib.invalidate_caches()
        names.append(name)
        return importlib.import_module(name)

    yield write
    for name in names:
        sys.modules.pop(name, None)


def test_each_call_has_its_own_folder_environment_path_and_code(module, monkeypatch):
    source = """
import os
os.environ["LOAD"] = "0"

def outputs():
    import table_{0}
    return float(open("k.txt").read()), float(os.environ["LOAD"]), table_{0}.K, {0}
"""
    monkeypatch.setenv("LOAD", "0")
    for k in (1, 2):
        pump = importlib.reload(module("pump", source.format(k)))
        Path(f"case{k}").mkdir()
        monkeypatch.chdir(f"case{k}")
        monkeypatch.setenv("LOAD", str(k))
        monkeypatch.setattr(sys, "path", ["", *sys.path])
        Path("k.txt").write_text(str(k))
        Path(f"table_{k}.py").write_text(f"K = {k}")
        assert outputs_of(pump.model) == [k] * 4


CHANGED = """
import dataclasses, enum, functools, threading
import config
from config import SHARED

GAIN, TABLE, OPTIONS, LAW, LOCK = 1, np.ones(3), {"k": [1]}, None, threading.Lock()

class Mode(enum.Enum):
    SLOW, FAST = 1, 100

@dataclasses.dataclass(eq=False)
class Material:
    k: float = 1
    scale = 1

    class Inner:
        k = 1

    def removed(self): ...

STEEL, WOOD, mode = Material(), Material(), Mode.SLOW
material = STEEL

def helper():
    return 1

def default(k=1):
    return k * default.factor

default.factor = 1

def outputs():
    import late
    return (
        GAIN, TABLE[1], OPTIONS["k"][0], LAW.mean() if LAW else 1, mode.value, Material.scale,
        Material.Inner.k, WOOD.k, helper(), default(), config.K, SHARED["k"], late.K,
        globals().get("ADDED", 1), 100 * (material is WOOD), 100 * (SHARED is config.SHARED),
        100 * (not hasattr(Material, "removed")), 100 * STEEL.k,
    )
"""


def test_workers_see_what_changed_after_the_import(module):
    config = module("config", "K = 1\nSHARED = {'k': 1}")
    late = module("late", "K = 1")
    pump = module("pump", CHANGED)
    pump.GAIN = pump.TABLE[1] = pump.OPTIONS["k"][0] = pump.ADDED = 100
    pump.Material.scale = pump.Material.Inner.k = pump.WOOD.k = 100
    config.K = config.SHARED["k"] = late.K = 100
    pump.LAW = stats.norm(100)
    pump.mode = pump.Mode.FAST
    pump.material = pump.WOOD
    pump.helper = lambda: 100
    pump.default.__defaults__ = (10,)
    pump.default.factor = 10
    del pump.Material.removed
    assert outputs_of(pump.model) == [100] * 18


EDITED = """
import functools

def logged(function):
    @functools.wraps(function)
    def wrapper():
        return function()
    return wrapper

class Pump:
    def __call__(self): return {0}
    @staticmethod
    def static(): return {0}
    @property
    def head(self): return {0}

@logged
def wrapped(): return {0}
@functools.cache
def cached(): return {0}
short = lambda: {0}
K = {0}

def outputs():
    return Pump()(), Pump.static(), Pump().head, wrapped(), cached(), short(), K, {0}
"""


def test_workers_run_the_code_in_memory_and_not_a_later_edit(module):
    pump = module("pump", EDITED.format(1))
    module("pump", EDITED.format(22))
    assert outputs_of(pump.model) == [1] * 8


def test_workers_load_the_callers_file_and_not_another_of_its_name(module):
    module("pump", "outputs = lambda: [1]")
    Path("other").mkdir()
    Path("other/pump.py").write_text(MODEL + "def outputs(): return [2]")
    spec = importlib.util.spec_from_file_location("pump", "other/pump.py")
    sys.modules["pump"] = pump = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(pump)
    assert outputs_of(pump.model) == [2]


SETTINGS = """
import decimal, warnings
np.seterr(divide="ignore")

def raises(function):
    try:
        function()
    except (FloatingPointError, UserWarning):
        return 1
    return 0

def outputs():
    third = float(decimal.Decimal(1) / 3)
    return raises(lambda: np.ones(1) / 0), raises(lambda: warnings.warn("far")), third
"""


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_have_the_callers_numerical_settings(module, backend):
    with np.errstate(), warnings.catch_warnings(), decimal.localcontext(prec=2):
        pump = module("pump", SETTINGS)
        np.seterr(divide="raise")
        warnings.filterwarnings("error", "far")
        with joblib.parallel_config(backend=backend):
            assert outputs_of(pump.model) == [1, 1, 0.33]


def test_what_cannot_be_carried_over_is_named_once(module):
    source = """
import threading, types
SOLVER = types.SimpleNamespace(gain=1, lock=threading.Lock())
HANDLE = None

def outputs():
    with open("calls", "a") as file:
        file.write(".")
    return [SOLVER.gain]
"""
    pump = module("pump", source)
    pump.SOLVER.gain = 100
    pump.HANDLE = threading.Lock()
    with pytest.warns(hs.HoplWarning, match="pump.SOLVER, pump.HANDLE, .*jobs=1") as notes:
        outputs_of(pump.model, chunk_size=4)
    assert len(notes) == 1
    assert Path("calls").read_text() == "...."


def test_another_backends_workers_are_checked_and_left_as_they_are(module, monkeypatch):
    distributed = pytest.importorskip("distributed")
    pump = module("pump", "GAIN = 1\ndef outputs(): return [GAIN]")
    cluster = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(**cluster), joblib.parallel_config(backend="dask"):
        assert outputs_of(pump.model) == [1]
        pump.GAIN = 100
        monkeypatch.chdir("..")
        with pytest.warns(hs.HoplWarning, match="pump.GAIN, folder"):
            assert outputs_of(pump.model) == [1]


OF_EACH_PROCESS = """
import ctypes, logging, os, pathlib, random, sqlite3, tempfile, threading, time
from os import environ
import lazy

RNG, PYTHON_RNG, STARTED, CALLS = np.random.default_rng(), random.Random(), time.time(), 0
LOCK, LOG, WORDS = threading.Lock(), logging.getLogger(__name__), {"a", "b", "c", "d"}
FOLDER, PID, NAME = pathlib.Path(tempfile.mkdtemp(dir=".")), os.getpid(), f"run{os.getpid()}"
INPUT = {"file": str(FOLDER / "input"), "lock": threading.Lock()}
SOLVER = [LOCK, set("abcdefgh"), type("Local", (), {})()]

def outputs():
    global CALLS
    CALLS += 1
    RNG.random(), PYTHON_RNG.random()
    pathlib.Path(INPUT["file"]).write_text("")
    return PID == os.getpid(), NAME == f"run{os.getpid()}", environ is os.environ, lazy.one()
"""
LAZY = """
import functools, sqlite3
is_open, databases = False, {}

@functools.singledispatch
def query(number):
    return databases["main"].execute(f"select {number}").fetchone()[0]

def one():
    global is_open
    if not is_open:
        is_open, databases["main"] = True, sqlite3.connect(":memory:")
    return query(1)
"""


def test_what_each_process_makes_for_itself_stays_its_own_and_is_quiet(module):
    lazy = module("lazy", LAZY)
    pump = module("pump", OF_EACH_PROCESS)
    module("unused", "import os\nopen(f'imported-{os.getpid()}', 'w').close()")
    assert outputs_of(pump.model, jobs=1) == [1] * 4
    (pump.FOLDER / "input").unlink()
    assert outputs_of(pump.model) == [1] * 4
    assert list(pump.FOLDER.iterdir()) == []
    assert len(list(Path().glob("imported-*"))) == 1
    lazy.databases["main"].close()


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_the_users_initializer_runs_after_ours(module, backend):
    source = """
A = B = 1
def set_up(value):
    global B
    B = value
def outputs():
    return A, B
"""
    pump = module("pump", source)
    pump.A = pump.B = 2
    with joblib.parallel_config(backend=backend, initializer=pump.set_up, initargs=(3,)):
        assert outputs_of(pump.model) == [2, 3]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_sigint_stops_a_models_solver_and_not_its_worker(module):
    source = """
import os, signal, subprocess
def outputs():
    os.kill(os.getpid(), signal.SIGINT)
    return [subprocess.run(["sh", "-c", "kill -INT $$"]).returncode]
"""
    assert outputs_of(module("pump", source).model) == [-signal.SIGINT]


def test_workers_serve_all_rounds_of_one_call_and_leave_nothing(monkeypatch):
    def model(x):
        Path(f"{os.getpid()}.worker").touch()
        return np.exp(x[:, 0])

    Path("temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("temporary"))
    with pytest.warns(hs.HoplWarning, match="points ran out"):
        hs.integrate(model, hs.sobol(1, 9), tolerance=1e-15, replications=2, jobs=2)
    workers = [int(path.stem) for path in Path().glob("*.worker")]
    assert len(workers) in (1, 2)
    assert not any(map(psutil.pid_exists, workers))
    assert list(Path("temporary").iterdir()) == []


def test_calls_from_two_threads_do_not_share_workers(module):
    source = "K = 0\ndef outputs(): return [K]"
    pumps = [module(name, source) for name in ("first", "second")]
    pumps[0].K, pumps[1].K = 1, 2
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(outputs_of, [pump.model for pump in pumps])) == [[1], [2]]


@pytest.mark.usefixtures("compiled_searches")
def test_a_batch_runs_the_users_initializer_and_ends_its_workers():
    Path("jobs.toml").write_text("[[search]]\ndimension = 2\nm = [3, 4]\n")
    with joblib.parallel_config("loky", initializer=lambda: Path(f"{os.getpid()}.worker").touch()):
        assert len(hs.batch("jobs.toml", "out", jobs=2).rules) == 2
    workers = [int(path.stem) for path in Path().glob("*.worker")]
    assert len(workers) == 2
    assert not any(map(psutil.pid_exists, workers))
