"""Limits on memory and processors, lost interrupts, and the end of the main thread."""

import contextlib
import signal
import sys
import threading
import time

import pytest
from helpers import run_python

from hopl_search.machine import control_groups, memory, workers
from hopl_search.machine.interrupts import reliable_interrupts

VERSION_2 = {
    "membership": "0::/job/step",
    "job/memory.max": "9000",
    "job/memory.high": "8000",
    "job/memory.current": "5000",
    "job/memory.stat": "anon 2000\nactive_file 1000\ninactive_file 2000",
    "job/cpu.max": "250000 100000",
    "job/step/memory.max": "7000",
    "job/step/memory.high": "max",
    "job/step/memory.current": "500",
    "job/step/cpu.max": "max 100000",
}
VERSION_1 = {
    "membership": "4:memory:/job/step\n2:cpu,cpuacct:/job\n1:pids:/other",
    "memory/job/memory.limit_in_bytes": "8000",
    "memory/job/memory.usage_in_bytes": "5000",
    "memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 3000",
    "memory/other/memory.limit_in_bytes": "1",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1",
    "cpu,cpuacct/cpu.cfs_period_us": "100000",
    "cpu,cpuacct/job/cpu.cfs_quota_us": "250000",
    "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_the_tightest_control_group_decides(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(control_groups, "_ROOT", tmp_path)
    monkeypatch.setattr(control_groups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "usable_cores", lambda: 64)
    assert (memory.available_bytes(), workers.worker_count(None)) == (6000, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_ulimit_is_said_to_leave_can_be_allocated(limit):
    room = run_python(f"""
import resource, numpy
from hopl_search.machine import memory
taken = memory._mapped_bytes("vms")
resource.setrlimit(resource.{limit}, (taken + 2**28, taken + 2**28))
room = memory.available_bytes()
import numba, scipy.linalg
numpy.empty(room - 2**26, "u1")
print(room)
""")
    assert int(room) > 2**27


def test_threads_leave_room_for_the_work(monkeypatch):
    monkeypatch.setattr(memory, "_unmapped_bytes", lambda: {"vms": 2**31})
    assert 1 < workers.affordable_workers(64) < 16
    assert workers.affordable_workers(64, needed_bytes=2**31 - 2**27) == 1


@pytest.mark.parametrize("before", ["", "square_all()"])
def test_work_goes_on_after_the_main_thread(before):
    out = run_python(f"""
import threading
from hopl_search.machine.workers import share, stream
def square_all():
    return [list(run(lambda x: x * x, range(4), 2)) for run in (share, stream)]
{before}
threading.Thread(target=lambda: (threading.main_thread().join(), print(square_all()))).start()
""")
    assert out == "[[0, 1, 4, 9], [0, 1, 4, 9]]\n"


def test_an_error_in_a_helper_thread_is_raised():
    both_started = threading.Barrier(2, timeout=60)

    def task(_):
        both_started.wait()
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError

    with pytest.raises(MemoryError):
        workers.share(task, range(2), 2)


def in_a_finaliser():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Doomed()


def swallowed():
    with contextlib.suppress(BaseException):
        signal.raise_signal(signal.SIGINT)


def disguised():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError from None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("press", [in_a_finaliser, swallowed, disguised])
def test_ctrl_c_is_never_lost(press):
    finished = []

    def work():
        press()
        for _ in range(3000):
            time.sleep(0.01)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt), reliable_interrupts():
        work()
    assert (finished, signal.getsignal(signal.SIGINT)) == ([], signal.default_int_handler)
