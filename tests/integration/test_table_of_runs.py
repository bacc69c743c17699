"""Values find their runs in any order and in any parts, and never a wrong run."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from integrands import smooth
from scipy import stats

import hopl_search as hs

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")

INPUTS = {"a": (0, 1), "b": stats.lognorm(0.5, scale=0.3), "c": stats.randint(0, 2)}
DICE = [stats.randint(0, 3)] * 3


def new(**keywords):
    """Two batches of 64 rows, with no fit between them."""
    study = hs.Study(
        **{"inputs": INPUTS, "evaluations": 64, "replications": 2, "rng": 1} | keywords
    )
    study.ask()
    study.extend(evaluations=128)
    return study


def finished(study, model=smooth):
    while len(x := study.ask()):
        study.tell(model(x))
    return study


def content(study):
    Path("probe.study").unlink(missing_ok=True)
    study.save("probe.study")
    return Path("probe.study").read_bytes()


def reloaded(study):
    study.save("a.study")
    return hs.load_study("a.study")


def refusal(study, *arguments, **keywords):
    before = content(study)
    with pytest.raises(hs.InputError) as caught:
        study.tell(*arguments, **keywords)
    assert content(study) == before
    return str(caught.value)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([INPUTS, DICE]))
def test_the_order_and_the_parts_change_no_bit(seed, inputs):
    rng, study = np.random.default_rng(seed), new(inputs=inputs)
    while len(x := study.ask()):
        some = rng.permutation(x)[: rng.integers(1, 50)]
        study.tell(smooth(some), rows=some)
        assert len(study.ask()) == len(x) - len(some) or len(some) == len(x)
        study = pickle.loads(pickle.dumps(study))
    in_order = finished(new(inputs=inputs))
    assert study.result() == in_order.result()
    assert content(study) == content(in_order)


def test_ask_gives_what_is_still_out_and_position_serves_for_that():
    study = new()
    x = study.ask()
    study.tell(smooth(x[:3:-1]), rows=x[:3:-1])
    assert "has 64 rows" in refusal(study, smooth(x[:4]))
    study = reloaded(study)
    assert np.array_equal(study.ask(), x[:4])
    assert np.array_equal(study.rows, x[4:])
    assert np.array_equal(study.values, smooth(x[4:]))
    assert "two different values" in refusal(study, smooth(x[::-1]))
    study.tell(smooth(x[:4]))
    assert finished(study).result() == finished(new()).result()


def test_one_run_at_a_time():
    study = new()
    for row in study.ask():
        study.tell(smooth(row[None])[0], rows=row)
    assert study.evaluations == 64


def test_one_labelled_row_at_a_time_and_one_input():
    study = new()
    frame = pd.DataFrame(study.ask(), columns=list(INPUTS)).assign(y=1.0, z=2.0)
    study.tell(frame.loc[0, ["y", "z"]], rows=frame.loc[0, ["c", "b", "a"]])
    study.tell(frame.loc[1, ["z", "y"]], rows=dict(frame.loc[1, ["b", "a", "c"]]))
    assert study.values.tolist() == [[1, 2], [1, 2]]
    study = new(inputs=[(0, 1)])
    x = study.ask()
    for values, rows in [(0, x[0]), (1, x[1, 0]), ([2], x[2]), ([3, 4], x[3:5, 0])]:
        study.tell(values, rows=rows)
    assert study.values.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("by_rows", [True, False])
def test_late_values_replace_failures_and_plan_the_next_round_anew(by_rows):
    keywords = {"dimension": 3, "evaluations": 2600, "failures": 0.05, "rng": 1}
    study = hs.Study(**keywords)
    x = study.ask()
    study.tell(np.where(np.arange(len(x)) < 3, np.nan, smooth(x)))
    assert study.result().failed == 3
    study = reloaded(study)
    study.tell(smooth(x[:3]), rows=x[:3]) if by_rows else study.tell(smooth(x))
    assert finished(reloaded(study)).result() == finished(hs.Study(**keywords)).result()


def test_a_late_value_reaches_a_finished_study_and_a_nan_takes_none_away():
    study = new(failures=0.1)
    x = study.ask()
    study.tell([np.nan, *smooth(x[1:])])
    finished(study).tell(smooth(x[:1]), rows=x[:1])
    study.tell([None, None], rows=x[:2])
    assert study.result() == finished(new()).result()


def test_rows_that_a_copy_gave_out_outlive_a_late_value():
    study = hs.Study(dimension=3, evaluations=2600, failures=0.3, rng=1)
    first = study.ask()
    lost = first[:, 0] * 7919 % 1 < 0.2
    study.tell(np.where(lost, np.nan, smooth(first)))
    second = reloaded(study).ask()
    study.tell(smooth(first[lost]), rows=first[lost])
    study = reloaded(study)
    assert "has changed" in refusal(study, smooth(second))
    study.tell(smooth(second), rows=second)
    assert (study.finished, study.evaluations) == (True, len(first) + len(second))


def test_the_same_value_twice_is_harmless_and_another_is_refused():
    study = new()
    x = study.ask()[[5, 9, 5]]
    assert "run 6 has two different values" in refusal(study, [1, 2, 3], rows=x)
    study.tell([1 / 3, 2, np.nan], rows=x)
    before = content(study)
    study.tell([0.333333333333333, 2], rows=x[:2])
    assert content(study) == before
    assert "2.0 and 2.001" in refusal(study, [2.001], rows=x[1:2])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x * [1.0002, 1, 1], "never asked"),
        (lambda x: x + 0.3, "never asked"),
        (lambda x: x[:, ::-1], "never asked"),
        (lambda x: x.round(2), "too many digits"),
        (lambda x: x * [1, np.nan, 1], "'b' is missing"),
        (lambda x: x[:, :2], "each of the 3 inputs"),
        (lambda x: x[1:], "there are 63 `rows`"),
        (lambda x: x.astype(str), "real numbers"),
        (lambda x: pd.DataFrame(x, columns=["a", "b", "d"]), "no column 'c'"),
    ],
)
def test_rows_that_match_no_run(spoil, cause):
    study = new()
    assert cause in refusal(study, smooth(x := study.ask()), rows=spoil(x))


def test_rounding_is_taken_up_to_a_thousandth_of_the_spread():
    study = new(inputs=[(0, 1)] * 3)
    x = study.ask()[::-1]
    assert "too many digits" in refusal(study, smooth(x), rows=x.round(2))
    study.tell(smooth(x), rows=x.astype(np.float32))
    with pytest.warns(hs.HoplWarning, match="fewer digits"):
        study.tell(smooth(x), rows=x.round(3))
    assert finished(study).result() == finished(new(inputs=[(0, 1)] * 3)).result()


def test_rounded_inputs_that_match_two_runs():
    study = hs.Study(hs.sobol(1, 11), replications=2, rng=1)
    x = study.ask()
    assert "match both run" in refusal(study, x[:, 0], rows=x.round(3))
    with pytest.warns(hs.HoplWarning, match="fewer digits"):
        study.tell(x[::-1, 0], rows=x[::-1].round(7))
    assert np.array_equal(study.values, x[:, 0])


def test_runs_with_the_same_inputs_and_other_values_need_their_order():
    study = new(inputs=DICE)
    x, noise = study.ask(), np.arange(64.0)
    assert "Several runs have the same inputs" in refusal(study, noise, rows=x[::-1])
    study.tell(noise, rows=x)
    assert np.array_equal(study.values, noise)


def test_few_valued_values_that_repeat_a_batch_give_a_warning():
    study = new()
    study.tell(stale := study.ask()[:, 0] < 0.4)
    study.ask()
    with pytest.warns(hs.HoplWarning, match="same as those of batch 1"):
        study.tell(stale)


FORMS = {
    "frame": pd.DataFrame,
    "dict": dict,
    "records": lambda columns: pd.DataFrame(columns).to_dict("records"),
    "structured": lambda columns: pd.DataFrame(columns).to_records(index=False),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_outputs_go_by_name(form):
    study = new()
    x = study.ask()
    study.tell(form({"y": x[:, 0], "z": 10 + x[:, 0]}))
    study = reloaded(study)
    x = study.ask()
    y, z = x[:, 0], 10 + x[:, 0]
    assert "'w' is unknown and 'z' is missing" in refusal(study, form({"y": y, "w": z}))
    assert "'y' is missing" in refusal(study, form({"z": z}))
    study.tell(form({"z": z, "y": y}))
    assert study.result().estimate == pytest.approx([0.5, 10.5], abs=0.02)
    answers = study, study.result(), study.variance(), study.quantile(0.5)
    assert {answer.outputs for answer in answers} == {("y", "z")}


def test_data_frames_are_paired_by_their_inputs_and_not_against_their_index():
    study = new()
    frame = pd.DataFrame(study.ask(), columns=list(INPUTS)).assign(y=np.arange(64.0))
    shuffled = frame.sample(frac=1, random_state=0)
    assert "same index" in refusal(study, frame.y, rows=shuffled[list(INPUTS)])
    study.tell(shuffled.y, rows=shuffled[["c", "a", "b"]])
    assert np.array_equal(study.values, frame.y)
    beside = new()
    beside.tell(shuffled.reset_index(drop=True))
    assert np.array_equal(beside.values, frame)


def test_outputs_fail_and_are_mended_one_by_one():
    study = new(failures=0.1)
    x = study.ask()
    study.tell([np.nan], rows=x[:1])
    study.tell([[1, np.nan], [np.nan, 4]], rows=x[:2])
    study.tell([[np.nan, 2]], rows=x[:1])
    assert np.array_equal(study.values, [[1, 2], [np.nan, 4]], equal_nan=True)


def test_a_study_whose_batch_is_out_is_not_replaced():
    new().save("a.study")
    for other in (new(rng=2), new(inputs=[(0, 1)] * 3)):
        with pytest.raises(hs.InputError, match="still out"):
            other.save("a.study")
    new().save("a.study")


def test_values_for_a_replaced_study_that_a_copy_gave_out_are_refused():
    x = reloaded(hs.Study(dimension=3, evaluations=64, rng=1)).ask()
    study = reloaded(hs.Study(dimension=3, evaluations=64, rng=2))
    assert "has changed" in refusal(study, smooth(x))
    assert "never asked" in refusal(study, smooth(x), rows=x)
