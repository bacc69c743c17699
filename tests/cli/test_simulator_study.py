"""ask and tell."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close
from scipy import stats

import hopl_search as hs

INPUTS = {"span": (2, 5), "load": stats.lognorm(0.3)}
START = "ask s.study --inputs inputs.toml --evaluations 128 --seed 1 -o batch.csv"
MORE = "ask s.study --evaluations 256 -o batch.csv"
TELL = "tell s.study values.csv"


@pytest.fixture(autouse=True)
def _inputs_file():
    Path("inputs.toml").write_text("span = [2, 5]\nload = {distribution = 'lognorm', s = 0.3}")


def model(x):
    return x[:, 0] ** 3 * x[:, 1]


def simulate(function=model):
    table = pd.read_csv("batch.csv", comment="#", float_precision="round_trip")
    values = function(table.to_numpy())
    np.savetxt("values.csv", values)
    return table, values


def finish(cli, ask=START, function=model):
    while True:
        cli.ok(ask)
        simulate(function)
        if (found := cli.json(TELL))["finished"]:
            return found


def refusal(cli, line):
    """A refusal leaves every file as it was."""
    before = {path: path.read_bytes() for path in Path().iterdir()}
    message = cli.refusal(line)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    return message


def test_the_commands_give_what_python_gives(cli):
    study = hs.Study(inputs=INPUTS, evaluations=128, rng=1)
    for line, total in ((START, 128), (MORE, 256)):
        found = finish(cli, line)
        study.extend(evaluations=total)
        while len(x := study.ask()):
            study.tell(model(x))
        assert found["estimate"] == close(study.result().estimate)
        assert found["standard_error"] == close(study.result().standard_error)
        assert found["variance"]["estimate"] == close(study.variance().estimate)
        assert found["evaluations"] == study.evaluations
    assert cli.json(MORE)["finished"]
    assert pd.read_csv("batch.csv", comment="#").shape == (0, 2)
    found = cli.json("tell s.study --quantile 0.5,0.6")
    assert [each["estimate"] for each in found["quantiles"]] == close(
        study.quantile([0.5, 0.6]).estimate.tolist()
    )


def test_indices_on_request(cli):
    finish(cli, "ask s.study -s 2 --evaluations 256 -o batch.csv", lambda x: x @ [1, 2])
    indices = cli.json("tell s.study --sensitivity")["sensitivity"]
    assert indices["first_order"] == close([0.2, 0.8], 1e-2)


def test_values_told_twice_or_for_other_rows(cli):
    finish(cli)
    assert "told already" in refusal(cli, TELL)
    old, values = simulate()
    shutil.copy("batch.csv", "old.csv")
    old.assign(y=values).to_csv("beside.csv")
    cli.ok(MORE)
    assert "told already" in refusal(cli, TELL)
    assert cli.json("tell s.study beside.csv")["repeated"] == len(old)
    assert "no values" in refusal(cli, "tell s.study old.csv")
    cli.ok("ask other.study -s 2 --evaluations 128 -o other.csv")
    assert "another study" in refusal(cli, "tell s.study other.csv")
    _, values = simulate(lambda x: x)
    assert "the same outputs" in refusal(cli, TELL)
    np.savetxt("values.csv", values[1:, 0])
    assert "are expected" in refusal(cli, TELL)
    pd.Series(values[1:, 0]).to_csv("values.csv", index=False)
    assert "may be a header" in refusal(cli, TELL)


def test_failed_runs_are_named_at_once_and_then_filled_in(cli):
    cli.ok(START)
    cells = list(map(str, simulate()[1]))
    cells[2], cells[9], cells[20] = "", "NaN", "#N/A"
    Path("values.csv").write_text("\n".join(cells) + "\n")
    message = refusal(cli, TELL)
    assert "3, 10, 21" in message
    assert "--failures" in message
    assert cli.json(TELL, "--failures", 0.1)["failed"] == 3


def test_values_added_to_the_batch_are_kept_until_they_are_told(cli):
    cli.ok(START)
    table, values = simulate()
    comments = [line for line in Path("batch.csv").read_text().splitlines(True) if line[0] == "#"]
    added = table.assign(y=values, z=-values)
    Path("batch.csv").write_text("".join(comments) + added.to_csv(index=False))
    for line in (START, "ask s.study -o values.csv", START.replace("s.study", "new.study")):
        assert "holds values" in refusal(cli, line)
    assert "columns 3 ('y'), 4 ('z')" in cli.ok("tell s.study batch.csv")
    cli.ok(MORE)
    values = simulate()[1]
    pd.DataFrame({"y": values, "w": -values}).to_csv("values.csv")
    assert "under the same names" in refusal(cli, TELL)
    pd.DataFrame({"z": -values, "y": values}).to_csv("values.csv")
    found = cli.json(TELL)
    assert found["outputs"] == ["y", "z"]
    assert found["estimate"] == close([53, -53], 0.05)


def test_correlated_inputs(cli):
    law = "[w]\ndistribution = 'multivariate_normal'\ncov = [[4, 3], [3, 9]]"
    Path("inputs.toml").write_text(law)
    found = finish(cli, function=lambda x: x[:, 0] * x[:, 1])
    assert abs(found["estimate"] - 3) < 4 * found["standard_error"] < 3
    assert "correlated" in refusal(cli, "tell s.study --sensitivity")
    assert "independent" in refusal(cli, "pilot --inputs inputs.toml")
    Path("inputs.toml").write_text(law.replace("3", "2"))
    assert "other" in refusal(cli, START)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (START.replace("seed 1", "seed 2"), "did not start with this --seed"),
        ("ask s.study -s 3", "did not start with this -s"),
        ("ask s.study -o s.study", "destroy the input"),
        ("ask s.study -o batch.npy", "end it in .csv"),
        ("ask s.study --json", "give a file with -o"),
        ("ask absent.study -o batch.csv", "there is no study"),
        ("ask inputs.toml -s 2 --evaluations 128", "inputs.toml"),
        ("pilot -s 2 -o s.study", "holds values"),
        ("tell s.study", "no values yet"),
        ("tell s.study batch.csv", "the inputs and no values"),
        ("tell s.study values.csv --quantile 95", "between 0 and 1"),
        ("tell values.csv s.study", "values.csv"),
        ("estimate batch.csv values.csv", "which `hopl-search tell` reads"),
    ],
)
def test_refusals_change_no_file(cli, line, message):
    cli.ok(START)
    simulate()
    assert message in refusal(cli, line)
