"""Fixed inputs, lone distributions, distributions of other packages, and hidden settings."""

import math

import numpy as np
import pytest
from scipy import special, stats

import hopl_search as hs
from hopl_search.integration.inputs.joint import Inputs

pytestmark = pytest.mark.filterwarnings("error")

GRID = (np.arange(100)[:, None] + 0.5) / 100


class Foreign:
    """A distribution that, as those of UQpy do, has `icdf` for flat arrays alone."""

    def __init__(self, quantile):
        self.quantile = quantile

    def icdf(self, x):
        x = np.atleast_1d(x)
        assert x.ndim == 1
        return self.quantile(x)


class OnlyPpf:
    ppf = staticmethod(special.ndtri)


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        (Foreign(stats.norm(1, 2).ppf), stats.norm(1, 2)),
        (Foreign(stats.beta(2, 3).ppf), stats.beta(2, 3)),
        (Foreign(stats.poisson(3).ppf), stats.poisson(3)),
        (OnlyPpf(), stats.norm()),
    ],
)
def test_a_quantile_function_is_enough(entry, law):
    inputs, scipys = Inputs([entry]), Inputs([law])
    rows = inputs.from_cube(GRID)
    assert rows == pytest.approx(law.ppf(GRID), rel=1e-12)
    assert inputs.unbounded == scipys.unbounded
    assert inputs.to_scores(rows) == pytest.approx(scipys.to_scores(rows), abs=1e-9)
    assert np.isfinite(inputs.from_cube(np.array([[0.0], [1.0]]))).all()


@pytest.mark.parametrize(
    ("quantile", "cause"),
    [
        (lambda x: x.no_such_method(), "no_such_method"),
        (lambda x: math.log(x), "array of probabilities"),
        (lambda x: np.c_[x, x], "array of probabilities"),
        (lambda x: -x, "must not fall"),
        (lambda x: x * np.nan, "parameters"),
    ],
)
def test_a_quantile_function_that_does_not_serve_is_named(quantile, cause):
    with pytest.raises(hs.InputError, match=f"input 'load' .*{cause}"):
        Inputs({"load": Foreign(quantile)})


def test_a_study_of_a_foreign_distribution_is_opened_with_it():
    inputs = [Foreign(stats.gamma(2).ppf)]
    study = hs.Study(inputs=inputs, evaluations=64, rng=1)
    study.save("a.study")
    assert np.array_equal(hs.load_study("a.study", inputs=inputs).ask(), study.ask())
    with pytest.raises(hs.InputError, match="other `inputs`"):
        hs.load_study("a.study", inputs=[Foreign(stats.gamma(3).ppf)])


@pytest.mark.parametrize(
    "entry",
    [stats.norm(2), stats.Normal(mu=2), stats.poisson(2), Foreign(stats.uniform(1, 2).ppf)],
)
def test_a_lone_distribution_is_one_input(entry):
    found = hs.integrate(lambda x: x[:, 0], hs.sobol(1, 9), inputs=entry, replications=2, rng=1)
    assert found.estimate == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("value", [2.5, -3, 0, np.float32(0.5), np.int64(7), np.array(1e300)])
def test_a_number_is_a_fixed_input(value):
    inputs = {"a": (0, 1), "b": value}
    study = hs.Study(inputs=inputs, evaluations=64, rng=1)
    assert (study.ask()[:, 1] == value).all()
    study.save("a.study")
    assert np.array_equal(hs.load_study("a.study").ask(), study.ask())
    assert np.array_equal(hs.load_study("a.study", inputs=inputs).ask(), study.ask())
    known = Inputs(inputs)
    assert known.atoms(1).size == 0
    assert known.to_scores([[0.5, value]]).tolist() == [[0, 0]]
    with pytest.raises(hs.InputError, match=r"row 1 .*'b'"):
        known.to_scores([[0.5, 1.25]])


def test_a_fixed_input_has_no_share_of_the_variance():
    study = hs.Study(hs.sobol(3, 5), inputs=[(0, 1), 2.0, (0, 1)], replications=2, rng=1)
    x = study.ask()
    study.tell(x[:, 0] + x[:, 1] * x[:, 2])
    assert study.sensitivity().total_order == pytest.approx([0.2, 0, 0.8], abs=1e-4)


@pytest.mark.parametrize("inputs", [(0, 1), [2.0, 3.0], {"low": 0, "high": 1}, np.array([0, 1])])
def test_a_bare_range_does_not_pass_for_fixed_inputs(inputs):
    with pytest.raises(hs.InputError, match="no input varies"):
        Inputs(inputs)


def test_a_fixed_input_cannot_be_correlated():
    with pytest.raises(hs.InputError, match="'b' is fixed"):
        Inputs({"a": (0, 1), "b": 2}, [[1, 0.5], [0.5, 1]])


def stable(parameterization):
    """With these shapes SciPy is quick, and the two parameterizations lie 1 apart."""
    law = stats.levy_stable(0.5, 1)
    law.parameterization = parameterization
    return law


def test_a_setting_that_the_file_cannot_hold_makes_it_ask_for_the_inputs():
    hs.Study(inputs=[stable("S0")], evaluations=2, rng=1).save("a.study")
    with pytest.raises(hs.InputError, match="inputs="):
        hs.load_study("a.study").ask()
    with pytest.raises(hs.InputError, match="other `inputs`"):
        hs.load_study("a.study", inputs=[stable("S1")])
    assert hs.load_study("a.study", inputs=[stable("S0")]).dimension == 1


def test_a_global_setting_that_changed_since_is_noticed(monkeypatch):
    study = hs.Study(inputs=[stats.gumbel_r()], evaluations=8, rng=1)
    study.save("a.study")
    assert np.array_equal(hs.load_study("a.study").ask(), study.ask())
    monkeypatch.setattr(type(stats.gumbel_r), "_ppf", lambda self, q: 0.01 - np.log(-np.log(q)))
    with pytest.raises(hs.InputError, match="inputs="):
        hs.load_study("a.study").ask()
