"""`tell` takes files in any order and parts, by run numbers or by inputs, and `runs` lists them."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import hopl_search as hs
from hopl_search.integration.drivers.files.records import check_study
from hopl_search.integration.drivers.files.sheets import read_sheet

ASK = "ask s.study -s 3 --evaluations 64 --replications 2 -o batch.csv"
MORE = "ask s.study --evaluations 128 -o batch.csv"
INPUTS = ["x1", "x2", "x3"]


def simulated():
    batch = pd.read_csv("batch.csv", comment="#", float_precision="round_trip")
    return batch.assign(y=batch.x1 * batch.x2 + batch.x3, z=batch.x1**2)


def shards(frame, count, **options):
    names = [f"node{k}.csv" for k in range(count)]
    shuffled = frame.sample(frac=1, random_state=0)
    for k, name in enumerate(names):
        shuffled[k::count].to_csv(name, **{"index": False} | options)
    return names


def refusal(cli, *words):
    before = Path("s.study").read_bytes()
    message = cli.refusal("tell s.study", *words)
    assert Path("s.study").read_bytes() == before
    return message


LAYOUTS = {
    "numbers": (["run", "y", "z"], {}),
    "numbers last": (["y", "z", "run"], {"sep": ";"}),
    "inputs": (["x3", "y", "x1", "x2", "z"], {}),
    "both, and pandas' index": (["run", *INPUTS, "y", "z"], {"index": True}),
    "no header": ([*INPUTS, "y", "z"], {"header": False, "sep": " "}),
    "inputs last, under other names": (["y", "z", *INPUTS], {"header": [*"yzabc"]}),
}


@pytest.mark.parametrize("count", [1, 5, 64])
@pytest.mark.parametrize(("columns", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_shuffled_parts_put_each_value_on_its_row(cli, columns, options, count):
    cli.ok(ASK, "--run-numbers")
    runs = simulated()
    *early, last = shards(runs[columns], count, **options)
    if early:
        waiting = cli.json("tell s.study", *early)["waiting"]
        assert cli.json("ask s.study -o rest.csv")["rows"] == waiting == 64 // count
    result = cli("tell s.study", last, *early[:1])
    assert (result.status, result.err) == (0, "")
    study = hs.load_study("s.study")
    assert study.finished
    assert np.array_equal(study.rows, runs[INPUTS])
    assert np.array_equal(study.values, runs[["y", "z"]])


def test_a_batch_has_run_numbers_only_on_request_and_they_go_on_through_the_batches(cli):
    assert "Expect 64 runs in all" in cli.ok(ASK)
    assert list(simulated())[:3] == INPUTS
    simulated().y.to_csv("v.csv", index=False)
    cli.ok("tell s.study v.csv")
    for _ in range(2):
        cli.ok(MORE, "--run-numbers")
    assert Path("batch.csv").read_text().splitlines()[-1].startswith("128,")


@pytest.mark.parametrize("budget", [100, 256, 700, 2600, 4096])
def test_the_first_batch_says_how_many_runs_to_expect(cli, budget):
    expected = cli.json(f"ask s.study -s 3 --evaluations {budget} -o batch.csv")["expected_runs"]
    found = hs.integrate(lambda x: np.exp(x.sum(axis=1)), dimension=3, evaluations=budget, rng=0)
    assert expected == found.evaluations


def test_a_shard_that_failed_is_run_again(cli):
    cli.ok(ASK, "--run-numbers")
    runs = simulated()[["run", "y"]]
    runs.assign(y=runs.y.mask(runs.run.isin([3, 9]))).to_csv("first.csv", index=False)
    runs[2:9].to_csv("again.csv", index=False)
    assert "first.csv, line 4; runs 3, 9" in refusal(cli, "first.csv")
    shutil.copy("s.study", "at_once.study")
    expected = cli.json("tell at_once.study first.csv again.csv")
    assert cli.json("tell s.study --failures 0.1 first.csv")["failed"] == 2
    found = cli.json("tell s.study again.csv")
    assert (found["failed"], found["mended"], found["repeated"]) == (0, 2, 5)
    assert found["estimate"] == expected["estimate"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda runs: runs.assign(run=runs.run - 1)[["run", "y"]], "run 0 was never asked"),
        (lambda runs: runs.assign(run=runs.run + 0.5)[["run", "y"]], "no run number"),
        (lambda runs: runs.assign(run=65 - runs.run), "where run 64 has"),
        (lambda runs: runs.drop(columns="run").assign(x1=0.3), "never asked"),
        (lambda runs: runs.assign(y=runs.y + 1), "two different values"),
        (lambda runs: runs.rename(columns={"y": "w"}), "unknown output 'w'"),
        (lambda runs: runs.assign(y=runs.y)[["y"]][:30], "A part of a batch needs"),
        (lambda runs: runs[["y"]][::-1], "two different values"),
    ],
)
def test_bad_parts_leave_the_study_whole(cli, spoil, cause):
    cli.ok(ASK, "--run-numbers")
    runs = simulated().drop(columns="z")
    runs[:5].to_csv("first.csv", index=False)
    cli.ok("tell s.study first.csv")
    runs[5:9].to_csv("sound.csv", index=False)
    spoil(runs).to_csv("bad.csv", index=False)
    message = refusal(cli, "sound.csv", "bad.csv")
    assert cause in message
    assert "bad.csv" in message


def test_a_stale_file_of_zeros_and_ones_is_not_taken_for_the_next_batch(cli):
    cli.ok(ASK)
    np.savetxt("v.csv", simulated().y < 0.4)
    cli.ok("tell s.study v.csv")
    cli.ok(MORE)
    assert "batch 1, which were told already" in refusal(cli, "v.csv")
    os.utime("v.csv", (1, 1))
    assert "same as those of batch 1" in cli("tell s.study v.csv").err


def test_a_model_may_give_zeros_twice(cli):
    for time, ask in enumerate((ASK, MORE)):
        cli.ok(ask)
        np.savetxt("v.csv", np.zeros(64))
        os.utime("v.csv", (time, time))
        assert "told already" not in cli("tell s.study v.csv").err
    assert hs.load_study("s.study").evaluations == 128


def test_the_runs_are_written_as_one_table(cli):
    cli.ok(ASK, "--run-numbers")
    runs = simulated().rename(columns={"z": "=z"})
    runs[40:].to_csv("late.csv", index=False)
    runs[:40].to_csv("early.csv", index=False)
    for part in ("late.csv", "early.csv"):
        cli.ok("tell s.study", part)
        cli.ok("runs s.study -o all.csv")
    written = pd.read_csv("all.csv", float_precision="round_trip")
    assert written.equals(runs.rename(columns={"=z": "'=z"}))
    assert cli.ok("runs s.study") == Path("all.csv").read_text()
    runs.assign(note=1.5).to_csv("mine.csv")
    assert "holds values" in cli.refusal("runs s.study -o mine.csv")


def test_a_batch_of_version_1_names_its_study_and_its_inputs():
    sheet = read_sheet(ROOT / "tests/formats/batch-1.csv", ["load", "span"])
    assert (sheet.input_columns, sheet.numbers.shape) == ([1, 0], (32, 2))
    check_study(sheet.source, sheet.head, "cc95bb39719f")
    with pytest.raises(hs.InputError, match="another study"):
        check_study(sheet.source, sheet.head, "d31a43d8157d")


def test_a_batch_of_version_2_is_still_taken(cli):
    stored = ROOT / "tests/formats/batch-2.csv"
    shutil.copy(stored.with_suffix(".jsonl"), "s.study")
    batch = pd.read_csv(stored, comment="#")
    comments = [line for line in stored.read_text().splitlines(True) if line[0] == "#"]
    Path("v.csv").write_text("".join(comments) + batch.assign(y=batch.span).to_csv(index=False))
    cli.ok("tell s.study v.csv")
    study = hs.load_study("s.study")
    assert study.values == pytest.approx(study.rows[:, 0])
