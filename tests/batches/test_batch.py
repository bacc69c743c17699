import csv
import signal
from pathlib import Path

import joblib
import pytest
from helpers import run_python
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager

import hopl_search as hs
from hopl_search.batches import local as batch_local
from hopl_search.batches.batch_file import read_jobs

JOBS = '[[search]]\nname = "a"\ndimension = 4\nm = "5..7"\nweights = "+j^-4"\n'


@pytest.fixture(autouse=True)
def _batch_file(_in_empty_directory):
    Path("jobs.toml").write_text(JOBS)


def summary():
    with open("out/summary.csv", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.usefixtures("compiled_searches")
def test_the_table_and_summary_hold_the_single_searches(cli, jobs):
    assert "3 done" in cli.ok("batch jobs.toml -o out --jobs", jobs)
    expected = [hs.search(dimension=4, m=m, weights="j^-4") for m in (5, 6, 7)]
    assert [rule.vector for rule in hs.load_table("out")] == [rule.vector for rule in expected]
    assert [float(row["bound"]) for row in summary()] == [rule.bound for rule in expected]
    assert hs.precomputed(dimension=4, m=6, weights="j^-4", table="out").name == "a-m6"
    assert "3 rules verified" in cli.ok("tables verify out")


def test_only_changed_jobs_run_again():
    first = hs.batch("jobs.toml", "out", jobs=1)
    Path("jobs.toml").write_text(JOBS.replace('"a"', '"b"').replace("5..7", "6..8"))
    assert hs.batch("jobs.toml", "out", jobs=1).resumed == 2
    Path("jobs.toml").write_text(JOBS.replace("j^-4", "j^-3"))
    changed = hs.batch("jobs.toml", "out", jobs=1)
    assert changed.resumed == 0
    assert changed.rules["a-m5"].bound > first.rules["a-m5"].bound


def test_a_changed_weights_file_is_a_changed_job():
    Path("jobs.toml").write_text(JOBS.replace("+j^-4", "@w.txt"))
    for content in ("1 1 1 1", "1 1 1 0.5"):
        Path("w.txt").write_text(content)
        assert hs.batch("jobs.toml", "out", jobs=1).resumed == 0


def test_damaged_files_are_made_again():
    first = hs.batch("jobs.toml", "out", jobs=1)
    stored = next(Path("out/rules").iterdir())
    stored.write_text(stored.read_text()[:100])
    Path("out/checkpoints", stored.name.partition(".")[2]).write_text("{")
    with pytest.warns(hs.HoplWarning, match="run again|afresh"):
        again = hs.batch("jobs.toml", "out", jobs=1)
    assert (again.rules, again.resumed) == (first.rules, 2)


def test_one_failing_job_does_not_stop_the_rest(cli, monkeypatch):
    run_plan = batch_local.run_plan

    def failing(plan, *arguments):
        if plan.m == 6:
            raise hs.WorkError("=broken")
        return run_plan(plan, *arguments)

    monkeypatch.setattr(batch_local, "run_plan", failing)
    status, out, _ = cli("batch jobs.toml -o out --jobs 1")
    assert (status, "FAILED a-m6" in out) == (1, True)
    rows = [(row["status"], row["error"]) for row in summary()]
    assert rows == [("done", ""), ("failed", "'=broken"), ("done", "")]
    assert len(hs.load_table("out")) == 2


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_ctrl_c_while_the_workers_start_is_not_lost(cli, monkeypatch):
    start, send = joblib.Parallel.__call__, Manager.add_call_item_to_queue

    def send_too_late(manager):
        if manager.executor_flags.shutdown:
            send(manager)

    def interrupted_start(parallel, tasks):
        signal.raise_signal(signal.SIGINT)
        return start(parallel, tasks)

    monkeypatch.setattr(Manager, "add_call_item_to_queue", send_too_late)
    monkeypatch.setattr(joblib.Parallel, "__call__", interrupted_start)
    status, _, err = cli("batch jobs.toml -o out --jobs 2")
    assert (status, err) == (130, "interrupted\n")


@pytest.mark.parametrize("ends", ["before", "meanwhile"])
@pytest.mark.usefixtures("compiled_searches")
def test_a_batch_outlives_the_main_thread(ends):
    Path("jobs.toml").write_text(JOBS.replace("5..7", "2..9"))
    out = run_python(f"""
import glob, threading, time
import hopl_search as hs
def work():
    if {ends == "before"}:
        threading.main_thread().join()
    print(len(hs.batch("jobs.toml", "out", jobs=2).rules))
thread = threading.Thread(target=work)
thread.start()
while {ends == "meanwhile"} and thread.is_alive() and not glob.glob("out/rules/*"):
    time.sleep(0.01)
""")
    assert out == "8\n"


def test_large_jobs_run_fewer_abreast():
    Path("jobs.toml").write_text("[[search]]\ndimension = 2\nm = [5, 6, 23]\n")
    waves = batch_local.waves(read_jobs("jobs.toml", local=False), cores=4, available=1.5e9)
    assert [(width, [job.plan.m for job in wave]) for width, wave in waves] == [
        (1, [23]),
        (4, [5, 6]),
    ]
