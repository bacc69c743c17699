"""`surrogate`, and the questions that it shares with `tell`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close

import hopl_search as hs

COMMAND = "surrogate runs.csv --inputs inputs.toml"


@pytest.fixture(autouse=True)
def runs():
    Path("inputs.toml").write_text("a = [0, 2]\nb = [0, 2]\nc = [0, 1]\n")
    rows = np.random.default_rng(1).random((100, 3)) * [2, 2, 1]
    frame = pd.DataFrame(rows, columns=["a", "b", "c"]).assign(area=rows[:, 0] * rows[:, 1])
    frame[["c", "area", "b", "a"]].to_csv("runs.csv")
    return frame


def test_runs_from_elsewhere_give_every_answer(cli):
    found = cli.json(COMMAND + " --quantile 0.5 --below 1 --second-order --plot o.png")
    assert (found["outputs"], found["evaluations"]) == (["area"], 100)
    assert found["mean"]["estimate"] == close(1, 1e-4)
    assert found["variance"]["estimate"] == close(7 / 9, 1e-4)
    assert found["probability"]["estimate"] == close((1 + np.log(4)) / 4, 1e-2)
    assert found["sensitivity"]["second_order"][0][1] == close(1 / 7, 1e-3)
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")
    text = cli.ok(COMMAND, "--group", "sides=a,b", "--group", "idle=c")
    assert "sides  1.0" in text


def test_predictions_from_a_file_without_a_header_and_from_a_study(cli, runs):
    np.savetxt("runs.csv", runs)
    Path("new.csv").write_text("b,a,c\n1.5,0.5,0.25\n")
    study = hs.Study(inputs={"a": (0, 2), "b": (0, 2), "c": (0, 1)}, evaluations=50, rng=1)
    study.tell(study.ask()[:, :2].prod(axis=1))
    study.save("a.study")
    for number, command in enumerate((COMMAND, "surrogate a.study")):
        cli.ok(command, "--predict", "new.csv", "-o", f"{number}.csv")
        assert dict(pd.read_csv(f"{number}.csv").iloc[0]) == pytest.approx(
            {"a": 0.5, "b": 1.5, "c": 0.25, "y": 0.75}, abs=1e-3
        )
    assert cli.json("tell a.study --above 1")["probability"]["above"] == 1
    assert cli.json("tell a.study")["method"] == "surrogate"


def test_runs_that_cover_only_a_part_of_the_inputs_give_a_warning(cli, runs):
    runs.assign(a=runs.a / 2).to_csv("runs.csv", index=False)
    result = cli(COMMAND)
    assert (result.status, "'a'" in result.err) == (0, True)


@pytest.mark.parametrize(
    ("spoil", "words", "cause"),
    [
        (lambda runs: runs[:9], "", "at least 16"),
        (lambda runs: runs.assign(c=runs.c + 0.5), "", "'c'"),
        (lambda runs: runs.drop(columns="b"), "", "one column named 'b'"),
        (lambda runs: runs.drop(columns="area"), "", "no values"),
        (lambda runs: runs, "--group p=a,b --group q=b", "'b'"),
        (lambda runs: runs, "--group p=d", "'d'"),
        (lambda runs: runs, "--group a,b", "its own name"),
        (lambda runs: runs, "--above 2 --below 1", "swap"),
        (lambda runs: runs, "--predict runs.csv", "give both"),
        (lambda runs: runs, "--predict new.csv -o runs.csv", "destroy"),
    ],
)
def test_refusals(cli, runs, spoil, words, cause):
    spoil(runs).to_csv("runs.csv", index=False)
    assert cause in cli.refusal(COMMAND, *words.split())
