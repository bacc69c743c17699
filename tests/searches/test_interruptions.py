"""Real processes and real signals. A run that resumes must end as an unbroken one does."""

import json
import os
import signal
import socket
from pathlib import Path

import psutil
import pytest
from helpers import started, wait_for

import hopl_search as hs
from hopl_search.storage import checkpoints

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")

# Long enough to pass its first checkpoint, which comes after a second.
LONG = {"dimension": 400, "m": 16, "samples": 90}
JOBS = '[[search]]\nname = "long"\nseed = [1, 2]\n' + "".join(
    f"{k} = {v}\n" for k, v in LONG.items()
)
JOBS += '[[search]]\nname = "short"\ndimension = 3\nm = 4\n'
BATCH = "batch jobs.toml -o out --jobs 2"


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


def finish(process, status=0):
    _, err = process.communicate(timeout=240)
    assert (process.returncode, "Traceback" in err) == (status, False), err
    return err


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_and_a_second_run_on_one_directory(cli, unbroken):
    with started(BATCH) as process:
        wait_for(saved_checkpoints, process)
        assert "another batch is running" in cli.refusal(BATCH)
        os.killpg(process.pid, signal.SIGINT)
        assert finish(process, 130).strip() == "interrupted"
    assert saved_checkpoints()
    cli.ok(BATCH)
    assert (results(), saved_checkpoints()) == (unbroken, [])


def test_kill_9_leaves_no_worker_and_no_lock(cli, unbroken):
    with started(BATCH) as process:
        wait_for(saved_checkpoints, process)
        children = psutil.Process(process.pid).children()
        process.kill()
        wait_for(lambda: all(map(is_gone, children)))
    cli.ok(BATCH)
    assert results() == unbroken


def test_a_killed_worker_is_replaced(unbroken):
    with started(BATCH) as process:
        wait_for(saved_checkpoints, process)
        children = psutil.Process(process.pid).children()
        max(children, key=lambda child: child.cpu_times().user).kill()
        assert "a worker was killed" in finish(process)
    assert results() == unbroken


def test_a_disk_that_fills_up(cli, unbroken):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    with started(BATCH, preexec_fn=limit_file_size) as process:
        finish(process, 1)
    assert cli.json(BATCH)["resumed"] == 1
    assert results() == unbroken


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_single_search_resumes(cli, unbroken, stop):
    line = "search --seed 1 --jobs 1 -o rule.json -s {dimension} -m {m} --samples {samples}"
    with started(line.format(**LONG)) as process:
        wait_for(lambda: list(Path().glob("*.checkpoint")), process)
        process.send_signal(stop)
        finish(process, 130 if stop == signal.SIGINT else -stop)
    assert "resuming" in cli(line.format(**LONG)).err
    assert hs.load("rule.json").vector == unbroken[0][0]
    assert not list(Path().glob("*.checkpoint"))


@pytest.mark.parametrize(
    "options",
    [{}, {"min_m": 9}, {"moduli": 2}, {"method": "random", "samples": 3000}, {"method": "korobov"}],
)
def test_every_kind_of_search_resumes_without_redoing_work(options, monkeypatch):
    options = {"dimension": 6, "m": 11, "jobs": 1, "checkpoint": "progress", **options}
    record, steps, interrupt_at = checkpoints.Journal.record, [], None

    def counted(journal, *entry):
        record(journal, *entry)
        steps.append(entry)
        if len(steps) == interrupt_at:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Journal, "record", counted)
    whole, count = hs.search(**options), len(steps)
    interrupt_at = 2 * count - 2
    with pytest.raises(KeyboardInterrupt):
        hs.search(**options)
    with pytest.raises(hs.InputError, match="other options"):
        hs.search(**options | {"weights": 1})
    assert hs.search(**options) == whole
    assert len(steps) == 2 * count


def test_a_dask_worker_killed_mid_run(unbroken):
    quiet = {"module": "dask", "stdout": None, "stderr": None}
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    shared = f"{loopback} --scheduler-file {Path.cwd()}/at"
    worker = f"worker {shared} --nthreads 1 --no-nanny"
    # The workers run elsewhere, so they see none of the batch's relative paths.
    Path("elsewhere").mkdir()
    with (
        started(f"scheduler {shared} --port 0", **quiet) as scheduler,
        started(worker, cwd="elsewhere", **quiet) as doomed,
        started(worker, cwd="elsewhere", **quiet),
    ):
        wait_for(lambda: Path("at").exists() and Path("at").read_text().endswith("}"), scheduler)
        address = json.loads(Path("at").read_text())["address"]
        with pytest.importorskip("distributed").Client(address, set_as_default=False) as client:
            client.wait_for_workers(2)
        with started(f"batch jobs.toml -o out --scheduler {address}") as process:
            wait_for(lambda: len(saved_checkpoints()) == 2, process)
            doomed.kill()
            finish(process)
    assert results() == unbroken
    assert not list(Path("elsewhere").glob("**/*.json"))


def test_an_absent_scheduler(cli, monkeypatch):
    monkeypatch.setattr("hopl_search.batches.cluster._SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler" in cli.refusal("batch jobs.toml -o out --scheduler", address)
