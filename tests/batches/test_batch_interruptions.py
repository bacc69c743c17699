"""Real processes and real signals. A run that resumes must end as an unbroken one does."""

import json
import os
import signal
from pathlib import Path

import psutil
import pytest
from helpers import finish, started, wait_for

import hopl_search as hs

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")

# Long enough to reach the pause, and for its rule file to outgrow the disk that fills up.
LONG = {"dimension": 100, "m": 7, "samples": 8, "method": "random-cbc"}
JOBS = '[[search]]\nname = "long"\nseed = [1, 2]\n' + "".join(
    f"{k} = {v!r}\n" for k, v in LONG.items()
)
JOBS += '[[search]]\nname = "short"\ndimension = 3\nm = 4\n'
BATCH = "batch jobs.toml -o out --jobs 2"
WITHOUT_WORKERS = "batch jobs.toml -o out --jobs 1"


@pytest.fixture(scope="module")
def unbroken():
    rules = [*(hs.search(seed=seed, **LONG) for seed in (1, 2)), hs.search(dimension=3, m=4)]
    return [(rule.vector, rule.bound) for rule in rules]


@pytest.fixture(autouse=True)
def _batch_file(_in_empty_directory):
    Path("jobs.toml").write_text(JOBS)


def results():
    return [(rule.vector, rule.bound) for rule in hs.load_table("out")]


def saved_checkpoints():
    return list(Path("out/checkpoints").glob("*.json"))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_and_a_second_run_on_one_directory(cli, pause, unbroken):
    with started(BATCH, env=pause.environment) as process:
        pause.wait_for_searches(2, process)
        assert "another batch is running" in cli.refusal(BATCH)
        os.killpg(process.pid, signal.SIGINT)
        assert finish(process, 130).strip() == "interrupted"
    assert saved_checkpoints()
    cli.ok(WITHOUT_WORKERS)
    assert (results(), saved_checkpoints()) == (unbroken, [])


def test_kill_9_leaves_no_worker_and_no_lock(cli, pause, unbroken):
    with started(BATCH, env=pause.environment) as process:
        pause.wait_for_searches(2, process)
        children = psutil.Process(process.pid).children()
        process.kill()
        wait_for(lambda: all(map(is_gone, children)))
    cli.ok(WITHOUT_WORKERS)
    assert results() == unbroken


def test_a_killed_worker_is_replaced(pause, unbroken):
    with started(BATCH, env=pause.environment) as process:
        worker, _ = pause.wait_for_searches(2, process)
        os.kill(worker, signal.SIGKILL)
        pause.end()
        assert "a worker was killed" in finish(process)
    assert results() == unbroken


def test_a_disk_that_fills_up(cli, unbroken):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    with started(BATCH, preexec_fn=limit_file_size) as process:
        finish(process, 1)
    assert cli.json(WITHOUT_WORKERS)["resumed"] == 1
    assert results() == unbroken


def test_a_dask_worker_killed_mid_run(pause, unbroken):
    quiet = {"module": "dask", "stdout": None, "stderr": None}
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    shared = f"{loopback} --scheduler-file {Path.cwd()}/at"
    worker = f"worker {shared} --nthreads 1 --no-nanny"
    # The workers run elsewhere, so they see none of the batch's relative paths.
    Path("elsewhere").mkdir()
    with (
        started(f"scheduler {shared} --port 0", **quiet) as scheduler,
        started(worker, cwd="elsewhere", env=pause.environment, **quiet) as doomed,
        started(worker, cwd="elsewhere", env=pause.environment, **quiet),
    ):
        wait_for(lambda: Path("at").exists() and Path("at").read_text().endswith("}"), scheduler)
        address = json.loads(Path("at").read_text())["address"]
        with pytest.importorskip("distributed").Client(address, set_as_default=False) as client:
            client.wait_for_workers(2)
        with started(f"batch jobs.toml -o out --scheduler {address}") as process:
            wait_for(lambda: len(saved_checkpoints()) == 2, process)
            doomed.kill()
            pause.end()
            finish(process)
    assert results() == unbroken
    assert not list(Path("elsewhere").glob("**/*.json"))
