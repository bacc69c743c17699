"""Slips that would lose values, or change a result, without a word."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hopl_search as hs
from hopl_search.integration.inputs.named_inputs import named_input

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")


def finished(model, seed=1):
    study = hs.Study(dimension=2, evaluations=64, rng=seed)
    while len(x := study.ask()):
        study.tell(model(x.T))
    return study


def test_a_study_replaces_a_file_only_if_it_has_all_its_values():
    finished(sum).save("done.study")
    before = Path("done.study").read_bytes()
    for other in (hs.Study(dimension=2, evaluations=64, rng=1), finished(sum, seed=2)):
        with pytest.raises(hs.InputError, match="values that this study lacks"):
            other.save("done.study")
    assert Path("done.study").read_bytes() == before
    finished(sum).save("done.study")
    assert hs.load_study("done.study").evaluations == 64


def test_a_shuffled_series_is_refused_and_a_single_column_is_one_output():
    study = hs.Study(dimension=2, evaluations=64, rng=1)
    values = pd.Series(study.ask().sum(axis=1)).sample(frac=1, random_state=0)
    with pytest.raises(hs.InputError, match="sort_index"):
        study.tell(values)
    study.tell(values.sort_index())
    study.extend(evaluations=256)
    study.tell(study.ask().sum(axis=1, keepdims=True))
    assert study.result().estimate == pytest.approx(1, abs=0.01)


@pytest.fixture
def values(cli):
    cli.ok("points general -s 2 -m 4 --replications 4 -o runs.csv")
    return 1000 + 2000 * np.random.default_rng(0).random(64)


def test_grouped_numbers_with_a_decimal_comma_are_not_two_outputs(cli, values):
    german = str.maketrans(",.", ".,")
    Path("v.csv").write_text("".join(f"{value:,.2f}\n".translate(german) for value in values))
    found = cli("estimate runs.csv v.csv")
    assert (found.status, "one number or two" in found.err) == (2, True)


def test_a_header_of_fractions_is_no_row(cli, values):
    table = pd.DataFrame({0.5: values, 0.95: 2 * values})
    table.to_csv("v.csv", index=False)
    assert cli.json("estimate runs.csv v.csv")["estimate"] == pytest.approx(list(table.mean()))
    table.drop(5).to_csv("v.csv", index=False)
    assert "may be a header" in cli("estimate runs.csv v.csv").err


def test_named_points_do_not_replace_values_of_the_same_width(cli, values):
    Path("i.toml").write_text("a = [0, 5]\nb = [1, 2]\n")
    pd.DataFrame({"y": values, "z": values}).to_csv("v.csv", index=False, header=False)
    assert "holds values" in cli.refusal("points general -s 2 -m 4 --inputs i.toml -o v.csv")


@pytest.mark.parametrize(
    ("table", "ends"),
    [
        ({"dist": "randint", "args": [1, 6]}, "from 1 to 5"),
        ({"dist": "truncnorm", "a": 0, "b": 10, "loc": 5, "scale": 2}, "from 5 to 25"),
    ],
)
def test_surprising_ends_are_named(table, ends):
    with pytest.warns(hs.HoplWarning, match=ends):
        named_input("x", table)


@pytest.mark.parametrize(
    "table", [{"range": [1, 9], "mean": 5, "sd": 2}, {"a": -2, "b": 2, "loc": 5, "scale": 2}]
)
def test_a_truncated_normal_by_its_range_or_by_its_deviations(table):
    assert named_input("x", {"dist": "truncnorm", **table}).law().support() == (1, 9)


def test_rounded_values_of_an_earlier_batch_are_refused():
    study = hs.Study(dimension=3, evaluations=128, replications=4, rng=1)
    study.tell(values := np.exp(study.ask().sum(axis=1)))
    study.extend(evaluations=256)
    assert len(study.ask()) == len(values)
    with pytest.raises(hs.InputError, match="told already"):
        study.tell(values.round(7))


def test_a_rule_that_is_used_up_says_so():
    study = hs.Study(hs.sobol(3, 5), replications=4, rng=1)
    study.tell(study.ask().sum(axis=1))
    with pytest.warns(hs.HoplWarning, match="no further level"):
        study.extend(evaluations=4096)


@pytest.mark.parametrize(("slip", "keyword"), [(3, "dimension"), ([(0, 1)], "inputs")])
def test_inputs_in_the_place_of_a_rule(slip, keyword):
    with pytest.raises(hs.InputError, match=f"pass it as `{keyword}`"):
        hs.integrate(sum, slip)


def test_new_values_whose_range_overflows_are_no_copies():
    study = hs.Study(dimension=1, evaluations=128, replications=4, rng=1)
    study.tell(1.7e308 * np.cos(np.pi * study.ask()[:, 0]))
    study.extend(evaluations=256)
    study.tell(1.7e308 * np.cos(np.pi * study.ask()[:, 0]))
    assert study.evaluations == 256
