"""A real Dask scheduler that lacks hopl_search, and real workers, all on 127.0.0.1."""

import contextlib
import json
import signal
import socket
from pathlib import Path

import pytest
from helpers import started, wait_for

import hopl_search as hs
from hopl_search.batches.cluster import bytes_for_a_job
from hopl_search.batches.worker import Capacity
from hopl_search.searches.common.construction import PROCESS_BYTES

distributed = pytest.importorskip("distributed")

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
QUIET = {"stdout": None, "stderr": None}
BARE_DASK = """import runpy, sys
sys.modules["hopl_search"] = None
runpy.run_module("dask", run_name="__main__")
"""
# Its first component alone takes many minutes.
ENDLESS = '[[search]]\ndimension = 3\nm = 16\ndegree = 24\nmethod = "cbc"\n'


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "bare_dask.py").write_text(BARE_DASK)
    return folder


@pytest.fixture(scope="module")
def client(home):
    line, at = f"scheduler {LOOPBACK} --port 0 --scheduler-file at", home / "at"
    with started(line, module="bare_dask", cwd=home, **QUIET) as scheduler:
        wait_for(lambda: at.exists() and at.read_text().endswith("}"), scheduler)
        address = json.loads(at.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as connected:
            yield connected


@contextlib.contextmanager
def worker(client, home, module="dask"):
    line = f"worker {client.scheduler.address} {LOOPBACK} --no-nanny --nthreads 2"
    with started(f"{line} --memory-limit 1GB", module=module, cwd=home, **QUIET) as process:
        wait_for(client.nthreads, process)
        yield process
    wait_for(lambda: not client.nthreads())


def running(client):
    return sum(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())


@pytest.mark.usefixtures("compiled_searches")
def test_a_workers_limit_ctrl_c_and_its_death(client, home):
    address = client.scheduler.address
    # The FFT would take 0.5 GB at degree 22, which is more than a thread's share.
    Path("jobs.toml").write_text(
        '[[search]]\nname = "auto"\ndimension = 2\nm = 6\ndegree = [6, 22]\n'
        '[[search]]\nname = "named"\ndimension = 2\nm = 6\ndegree = 25\nmethod = "fast-cbc"\n'
    )
    Path("endless.toml").write_text(ENDLESS)
    endless = f"batch endless.toml -o endless --scheduler {address}"
    with worker(client, home) as only:
        result = hs.batch("jobs.toml", "out", scheduler=address)
        assert [rule.method for rule in result.rules.values()] == ["fast-cbc", "random-cbc"]
        assert result.rules["auto-degree6"].vector == hs.search(dimension=2, m=6).vector
        assert "its worker's limit is 1" in result.failures["named"]

        with started(endless) as batch:
            wait_for(lambda: running(client), batch)
            batch.send_signal(signal.SIGINT)
            assert (batch.communicate(timeout=240)[1], batch.returncode) == ("interrupted\n", 130)
        wait_for(lambda: not running(client), only)

        with started(endless) as batch:
            wait_for(lambda: running(client), batch)
            only.kill()
            assert "the last Dask worker is gone" in batch.stderr.readline()


@pytest.mark.usefixtures("compiled_searches")
def test_a_live_client_stays_open_and_is_left_without_jobs(client, home, monkeypatch):
    def interrupt(*_, **__):
        wait_for(lambda: running(client))
        raise KeyboardInterrupt

    Path("jobs.toml").write_text("[[search]]\ndimension = 3\nm = 6\n")
    Path("endless.toml").write_text(ENDLESS)
    with worker(client, home) as only:
        (rule,) = hs.batch("jobs.toml", "out", scheduler=client).rules.values()
        assert rule.vector == hs.search(dimension=3, m=6).vector

        monkeypatch.setattr("hopl_search.batches.cluster._next_to_end", interrupt)
        # The traceback keeps the futures alive, as it does in a notebook.
        with pytest.raises(KeyboardInterrupt) as _kept:
            hs.batch("endless.toml", "endless", scheduler=client)
        wait_for(lambda: not running(client), only)
        assert client.submit(abs, -1).result() == 1


def test_a_closed_client_is_refused(client):
    Path("jobs.toml").write_text(ENDLESS)
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(hs.InputError, match="Client is closed"):
        hs.batch("jobs.toml", "out", scheduler=closed)
    assert not Path("out").exists()


def test_a_worker_without_the_package(client, home, cli):
    Path("jobs.toml").write_text(ENDLESS)
    with worker(client, home, module="bare_dask"):
        error = cli.refusal("batch jobs.toml -o out --scheduler", client.scheduler.address)
    assert "install the same release of hopl_search on every worker" in error


def test_an_absent_scheduler(cli, monkeypatch):
    monkeypatch.setattr("hopl_search.batches.cluster._SECONDS_TO_CONNECT", 0.5)
    Path("jobs.toml").write_text(ENDLESS)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler" in cli.refusal("batch jobs.toml -o out --scheduler", address)


def test_the_memory_that_a_job_can_count_on():
    plenty = 10**12
    assert bytes_for_a_job({"tcp://a:1": Capacity(8e9, plenty, 1)}) == pytest.approx(5.6e9)
    shared = bytes_for_a_job(
        {"tcp://a:1": Capacity(8e9, plenty, 4), "tcp://b:1": Capacity(8e9, plenty, 1)}
    )
    assert 4 * shared - 3 * PROCESS_BYTES == pytest.approx(5.6e9)
    unlimited = {f"tcp://a:{port}": Capacity(None, 4e9, 1) for port in (1, 2)}
    assert bytes_for_a_job(unlimited) == pytest.approx(1.4e9)
