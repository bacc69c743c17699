"""inputs.toml on its way through the commands."""

from pathlib import Path

import pandas as pd
import pytest

AB = "a = [0, 1]\nb = [0, 1]\n"
ASK = "ask a.study --inputs inputs.toml --evaluations 64 -o batch.csv"
MIXED = """n = {distribution = "randint", min = -900, max = 900}
k = {distribution = "poisson", mu = 2}
x = [0, 8]
steps = 100
b = 2.5
"""


def write(text):
    Path("inputs.toml").write_text(text)


def pair(value):
    return AB if value is None else f"{AB}[correlation]\na.b = {value}"


@pytest.mark.parametrize(("first", "then"), [(0.9, 0), (0.9, None), (0.9, 0.5), (None, 0.9)])
def test_a_changed_correlation_is_refused(cli, first, then):
    write(pair(first))
    cli.json(ASK)
    cli.json(ASK)
    write(pair(then))
    assert "another correlation" in cli.refusal(ASK)


def test_no_correlation_is_a_correlation_of_zero(cli):
    write(pair(0))
    first = cli.json(ASK)
    write(pair(None))
    assert cli.json(ASK) == first


def test_a_correlation_that_an_option_gave_need_not_be_in_the_file(cli):
    write(AB)
    first = cli.json(f"{ASK} --correlation 1,0.5;0.5,1")
    assert cli.json(f"{ASK} --correlation 1,0.5;0.5,1") == cli.json(ASK) == first


@pytest.mark.parametrize(
    "command",
    [
        ASK,
        "pilot --inputs inputs.toml -o batch.csv",
        "points general -s 5 -m 3 --inputs inputs.toml --replications 2 -o batch.csv",
        "points general -s 5 -m 3 --inputs inputs.toml -o batch.csv",
    ],
)
def test_whole_inputs_are_written_as_integers(cli, command):
    write(MIXED)
    cli.ok(command)
    rows = pd.read_csv("batch.csv", comment="#")
    assert [kind.kind for kind in rows.dtypes] == list("iifif")
    assert set(zip(rows.steps, rows.b, strict=True)) == {(100, 2.5)}


@pytest.mark.parametrize(
    ("writer", "reader"),
    [
        (ASK, "tell a.study told.csv"),
        (
            "points general -s 5 -m 5 --inputs inputs.toml --replications 2 -o batch.csv",
            "estimate told.csv",
        ),
    ],
)
def test_whole_and_fixed_inputs_come_back_beside_their_values(cli, writer, reader):
    write(MIXED)
    cli.ok(writer)
    lines = Path("batch.csv").read_text().splitlines(keepends=True)
    rows = pd.read_csv("batch.csv", comment="#")
    comments = "".join(line for line in lines if line.startswith("#"))
    Path("told.csv").write_text(comments + rows.assign(y=rows.x * rows.b).to_csv(index=False))
    assert cli.json(reader)["estimate"] == pytest.approx(10, abs=0.3)
