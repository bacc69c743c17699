"""A small study spends its whole budget, says where its answers come from, and can grow."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from integrands import SMOOTH_INTEGRAL, Recorded, smooth

import hopl_search as hs
from hopl_search.integration.answers.plots.series import series_of

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")


def finished(study, model=smooth):
    while len(x := study.ask()):
        study.tell(model(x))
    return study


@pytest.mark.parametrize("budget", [50, 100, 250])
def test_every_run_of_a_small_budget_counts(budget):
    found = hs.integrate(smooth, dimension=3, evaluations=budget, rng=1)
    assert (found.method, found.evaluations, found.points) == ("surrogate", budget, budget)
    assert abs(found.estimate - SMOOTH_INTEGRAL) < 3 * found.standard_error < 1e-2
    assert finished(hs.Study(dimension=3, evaluations=budget, rng=1)).result() == found


@pytest.mark.parametrize(
    ("keywords", "method"),
    [
        ({"surrogate": False}, "net"),
        ({"replications": 4}, "net"),
        ({"rule": hs.sobol(3, 3)}, "net"),
        ({"evaluations": 2049}, "net"),
        ({"tolerance": 0.1}, "net"),
        ({"surrogate": True, "replications": 4}, "surrogate"),
    ],
)
def test_each_answer_names_its_method(keywords, method):
    study = finished(hs.Study(**{"dimension": 3, "evaluations": 256, "rng": 1} | keywords))
    answers = study.result(), study.variance(), study.quantile(0.5), study.result().derived(abs)
    assert {answer.method for answer in answers} == {method}
    middle = study.probability(above=study.quantile(0.5).estimate)
    assert middle.method == method
    assert abs(middle.estimate - 0.5) < 3 * middle.standard_error < 0.2


def test_a_surrogate_is_refused_beside_a_tolerance():
    with pytest.raises(hs.InputError, match="leave one of them out"):
        hs.Study(dimension=3, tolerance=0.1, surrogate=True)


def test_too_many_inputs_fall_back_to_the_net_and_say_so():
    keywords = {"dimension": 1100, "evaluations": 64, "rng": 1}
    found = hs.integrate(lambda x: x.sum(axis=1), **keywords)
    assert found.method == "net"
    assert "1100 inputs are too many for a surrogate" in found.reason
    with pytest.warns(hs.HoplWarning, match="so the answers are the net's"):
        hs.Study(surrogate=True, **keywords)


def test_the_surrogate_is_kept_until_the_runs_change():
    study = hs.Study(dimension=3, evaluations=60, failures=0.1, rng=1)
    x = study.ask()
    study.tell([np.nan, *smooth(x[1:])])
    first = study.surrogate()
    assert study.surrogate() is first
    study.tell(smooth(x[:1]), rows=x[:1])
    assert study.surrogate() is not first
    assert study.result() == finished(hs.Study(dimension=3, evaluations=60, rng=1)).result()


@pytest.mark.parametrize("goal", [{"evaluations": 170}, {"evaluations": 2500}, {"tolerance": 1e-8}])
def test_a_small_study_grows_and_repeats_no_run(goal):
    model = Recorded()
    study = finished(hs.Study(dimension=3, evaluations=100, rng=1), model)
    before = study.result()
    study.save("a.study")
    study = hs.load_study("a.study")
    study.extend(**goal)
    found = finished(study, model).result()
    assert found.converged
    assert found.standard_error < before.standard_error
    assert len(set(model.points)) == len(model.points) == found.evaluations > 100
    assert abs(found.estimate - SMOOTH_INTEGRAL) < 3 * found.standard_error


def test_a_checkpoint_keeps_to_the_net_unless_a_surrogate_is_asked_for():
    keywords = {"dimension": 3, "evaluations": 100, "rng": 1, "checkpoint": "run"}
    first = hs.integrate(smooth, surrogate=False, **keywords)
    assert hs.integrate(smooth, **keywords) == first
    found = hs.integrate(smooth, surrogate=True, **keywords)
    assert (first.evaluations, found.evaluations, found.method) == (64, 100, "surrogate")


def test_a_function_names_its_outputs():
    def model(point):
        return (
            {"y": point[0], "z": 10 * point[1]}
            if point[2] < 0.5
            else {"z": 10 * point[1], "y": point[0]}
        )

    keywords = {"dimension": 3, "evaluations": 64, "rng": 1, "vectorized": False}
    found = hs.integrate(model, checkpoint="run", **keywords)
    means = dict(zip(found.outputs, found.estimate, strict=True))
    assert means == pytest.approx({"y": 0.5, "z": 5}, rel=1e-4)
    assert (
        hs.load_study("run").outputs == hs.sensitivity(model, **keywords).outputs == found.outputs
    )


def test_data_frames_from_elsewhere_go_by_name():
    x = pd.DataFrame(np.random.default_rng(1).random((40, 2)) * [1, 5], columns=["b", "a"])
    model = hs.surrogate(x, pd.DataFrame({"y": x.a - x.b}), inputs={"a": (0, 5), "b": (0, 1)})
    assert model.mean().outputs == ("y",)
    assert model.predict(pd.DataFrame({"b": [1], "a": [3]})).item() == pytest.approx(2, abs=1e-3)
    with pytest.raises(hs.InputError, match="same index"):
        hs.surrogate(x, x.a[::-1], inputs={"a": (0, 5), "b": (0, 1)})


@pytest.mark.parametrize(
    ("names", "count", "expected"),
    [
        ((), 4, None),
        ((), 5, ([1, 2, 3, 4, 5], "output")),
        (["t=0", "t=0.5", "t=2", "t=4", "t=1e1"], 5, ([0, 0.5, 2, 4, 10], "t")),
        (["mass", "cost", "drag", "lift", "co2"], 5, None),
    ],
)
def test_outputs_that_form_a_series(names, count, expected):
    series = series_of(names, count)
    assert (series and (series.places.tolist(), series.label)) == expected


@pytest.mark.parametrize(
    ("names", "shown"),
    [(["$y", "_z"], ["$y", "_z", "95% quantile"]), ([f"t{k}" for k in range(6)], ["total", "_b"])],
)
def test_the_overview_has_the_names_as_text(names, shown):
    import matplotlib

    study = hs.Study(inputs={"a": (0, 1), "_b": (0, 1)}, evaluations=256, rng=1)
    a, b = study.ask().T
    study.tell({name: a + (k + 1) * b for k, name in enumerate(names)})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        study.plot("overview.svg")
    text = Path("overview.svg").read_text()
    assert all(word in text for word in [*shown, "Held-out predictions of 256 runs"])


@pytest.mark.parametrize("surrogate", [True, False])
def test_each_output_may_have_its_own_threshold(surrogate):
    study = hs.Study(dimension=2, evaluations=256, surrogate=surrogate, rng=1)
    finished(study, lambda x: x * [1, 10])
    assert study.probability(below=[0.3, 6]).estimate == pytest.approx([0.3, 0.6], abs=0.01)
    assert study.probability(above=[[0.6], [0.9]]).estimate.shape == (2, 2)
    with pytest.raises(hs.InputError, match="one for each output"):
        study.probability(above=[1, 2, 3])
