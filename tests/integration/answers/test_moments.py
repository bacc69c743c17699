import dataclasses
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import hopl_search as hs
from hopl_search.integration.answers import moments
from hopl_search.integration.answers.tuning import TUNED
from hopl_search.integration.planning.syndromes import general_syndromes
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import MAIN, Batch, Settings, State, Values, Warp

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")
LOGNORMAL = stats.lognorm(0.5)


def finished(model, **keywords):
    study = hs.Study(**{"evaluations": 512, "rng": 1, "surrogate": False} | keywords)
    while len(x := study.ask()):
        study.tell(model(x))
    return study


def lognormal(z):
    return np.exp(z @ [0.3, 0.4])


def test_errors_cover_the_misses_and_are_not_far_larger():
    warnings.filterwarnings("ignore", "for the variance")  # A doubtful run counts like any other.
    misses, errors = [], []
    truth = [LOGNORMAL.var(), np.log(LOGNORMAL.mean()), *LOGNORMAL.ppf([0.1, 0.5, 0.95])]
    for seed in range(20):
        study = finished(lognormal, inputs=[stats.norm()] * 2, rng=seed)
        found = study.variance(), study.result().derived(np.log), study.quantile([0.1, 0.5, 0.95])
        misses.append(np.hstack([each.estimate for each in found]) - truth)
        errors.append(np.hstack([each.standard_error for each in found]))
    assert np.mean(np.abs(misses) <= 3 * np.array(errors)) >= 0.95
    looseness = np.median(errors, axis=0) / np.sqrt(np.mean(np.square(misses), axis=0))
    assert stats.gmean(looseness) < 5


def test_widened_runs_count_by_their_weights():
    warp = Warp(np.arange(2), np.array([1.5, 1.5]), np.empty((0, 2)))
    batch = Batch(MAIN, 0, hs.sobol(2, 12), (1,), 0, 4096, warp)
    values = lognormal(ndtri(RowSource(batch).rows(0, 4096).points))
    told = dataclasses.replace(batch, values=Values(values[:, None]))
    state = State(Settings(2, 1, 4096, unbounded=(0, 1), normal=(0, 1)), (told,))
    assert moments.variance(state, ()).estimate == pytest.approx(LOGNORMAL.var(), rel=0.01)
    assert moments.quantile(state, (), 0.99).estimate == pytest.approx(
        LOGNORMAL.ppf(0.99), rel=0.02
    )


def test_a_variance_that_rests_on_a_few_runs_gets_a_warning():
    study = finished(lambda x: 100 + x[:, 0] ** -0.45, dimension=1)
    with pytest.warns(hs.HoplWarning, match="for the variance"):
        study.variance()


def test_shapes_and_a_large_mean():
    study = finished(lambda x: 1e8 + x[:, :, None] * [1, 2, 3], dimension=2)
    np.testing.assert_allclose(study.variance().estimate, [np.array([1, 4, 9]) / 12] * 2, rtol=0.01)
    found = study.quantile([0.25, 0.5])
    assert found.estimate.shape == found.standard_error.shape == (2, 2, 3)
    np.testing.assert_allclose(found.estimate[0, 1] - 1e8, [0.25, 0.5, 0.75], atol=0.01)


def test_a_quantile_at_an_atom_is_the_atom():
    found = finished(lambda x: np.maximum(x.sum(axis=1) - 1, 0), dimension=2).quantile(0.3)
    assert (found.estimate, found.standard_error) == (0, 0)


def test_a_quantile_of_one_input_is_no_surer_than_the_spacing_of_the_runs():
    found = finished(lambda x: x[:, 0], dimension=1).quantile(0.5)
    assert 0.5 / 512 < found.standard_error < 5 / 512


@pytest.mark.parametrize("p", [0.001, 0.99])
def test_a_quantile_beyond_the_runs_gets_a_warning(p):
    with pytest.warns(hs.HoplWarning, match=f"cannot resolve the {p} quantile"):
        finished(lambda x: x[:, 0], dimension=1).quantile(p)


@pytest.mark.parametrize("p", [0, 1.0, 99, np.nan, "0.5", [], [0.5, [0.5]], True, None])
def test_a_probability_is_checked(p):
    with pytest.raises(hs.InputError, match="strictly between 0 and 1"):
        finished(lambda x: x[:, 0], dimension=1, evaluations=16).quantile(p)


def test_failed_runs_are_left_out_and_covered():
    study = finished(
        lambda x: np.where(x[:, 1] * 1e7 % 1 < 0.02, np.nan, x[:, 0]), dimension=2, failures=0.05
    )
    for found, truth in ((study.variance(), 1 / 12), (study.quantile(0.7), 0.7)):
        assert abs(found.estimate - truth) < 3 * found.standard_error < 0.1


def test_complex_values_have_a_variance_and_any_function_of_their_mean_but_no_quantile():
    study = finished(lambda x: x[:, 0] + 1j * x[:, 1] ** 2, dimension=2)
    assert study.variance().estimate == pytest.approx(1 / 12 + 4 / 45, rel=0.01)
    found = study.result()
    same, mirrored = found.derived(lambda m: m), found.derived(np.conj)
    assert mirrored.standard_error == pytest.approx(same.standard_error)
    assert 0.2 < same.standard_error / found.standard_error < 5
    size = found.derived(abs)
    assert abs(size.estimate - abs(0.5 + 1j / 3)) < 3 * size.standard_error < 0.01
    with pytest.raises(hs.InputError, match="real and imaginary"):
        study.quantile(0.5)


def test_a_functions_error_follows_its_slopes_and_the_outputs_covariance():
    def model(x):
        first = np.exp(x.prod(axis=1))
        return np.column_stack([first, 2 * first + 1e-3 * x[:, 0]])

    found = hs.integrate(model, dimension=3, evaluations=256, rng=1, surrogate=False)
    several = found.derived(lambda m: [5 * m[0], m[1] / m[0]])
    assert several.standard_error[0] == pytest.approx(5 * found.standard_error[0], rel=1e-4)
    assert several.standard_error[1] < found.standard_error[0] / 100
    assert several.estimate[1] == found.estimate[1] / found.estimate[0]


def test_a_ratio_whose_divisor_may_be_zero_gets_a_warning():
    found = hs.integrate(
        lambda x: np.sin(9e3 * x.prod(axis=1)), dimension=2, evaluations=64, rng=1, surrogate=False
    )
    with pytest.warns(hs.HoplWarning, match="far from linear"):
        found.derived(lambda m: 1 / (m - found.estimate + 2 * found.standard_error))


@pytest.mark.parametrize("function", [3, lambda m: None, lambda m: m / 0, lambda m: "a"])
def test_a_function_must_give_numbers(function):
    found = hs.integrate(lambda x: x[:, 0], dimension=1, evaluations=16, rng=1, surrogate=False)
    with pytest.raises(hs.InputError, match="function"):
        found.derived(function)


def test_failures_in_a_tail_are_covered_and_named():
    study = finished(
        lambda x: np.where(x[:, 0] > 0.97, np.nan, x[:, 0]), dimension=2, failures=0.05
    )
    for ask, truth in (
        (study.variance, 1 / 12),
        (lambda: study.quantile(0.8), 0.8),
        (lambda: study.probability(above=0.9), 0.1),
    ):
        with pytest.warns(hs.HoplWarning, match="crowd together in input 1"):
            found = ask()
        assert abs(found.estimate - truth) < 3 * found.standard_error
    with pytest.warns(hs.HoplWarning, match="others failed|crowd together") as caught:
        study.quantile(0.98)
    assert len(caught) == 2


@pytest.mark.parametrize(
    ("model", "inputs", "exact"),
    [
        (
            lambda x: x[:, 0] * np.sqrt(x[:, 1]),
            [(2, 3), (1.75, 1.85)],
            19 / 3 * 1.8 - (2.5 * (1.85**1.5 - 1.75**1.5) / 0.15) ** 2,
        ),
        (lambda x: x.prod(axis=1), [(1, 2)] * 3, (7 / 3) ** 3 - 1.5**6),
    ],
)
def test_a_net_for_a_straight_model_also_serves_its_variance(model, inputs, exact):
    for seed in range(4):
        found = finished(model, inputs=inputs, evaluations=5000, rng=seed).variance()
        assert abs(found.estimate - exact) < min(3 * found.standard_error, 1e-5 * exact)


def test_a_net_for_a_straight_model_also_serves_its_quantiles():
    # The product of two uniform numbers is below t with the probability t (1 - log t).
    truth = np.array([0.02, 0.2, 0.6, 0.75])
    for seed in range(10):
        study = finished(lambda x: x.prod(axis=1), dimension=2, rng=seed)
        found = study.quantile(truth * (1 - np.log(truth)))
        assert np.all(abs(found.estimate - truth) < 3 * found.standard_error)


def test_every_statistic_allows_for_the_last_printed_digit():
    study = finished(lambda x: x[:, 0].round(1), dimension=1, evaluations=4096)
    for found, truth in (
        (study.variance(), 1 / 12),
        (study.quantile(0.33), 0.33),
        (study.probability(above=0.41), 0.59),
    ):
        assert 1e-3 < abs(found.estimate - truth) < 3 * found.standard_error


def on_a_net(model, points=1024):
    net = hs.load_net("general", dimension=2, m=10)
    batch = Batch(MAIN, 0, net, (1,), 0, points, syndromes=general_syndromes(net, points, TUNED))
    values = Values(model(RowSource(batch).rows(0, points).points).reshape(points, -1))
    return State(Settings(2, 1, points), (dataclasses.replace(batch, values=values),))


@pytest.mark.parametrize(
    ("bounds", "truth"),
    [
        ({"above": 1.5}, 0.125),
        ({"below": 0.4}, 0.08),
        ({"above": 0.4, "below": 1.5}, 0.795),
        ({"above": [[0.4], [1.5]], "below": [1.6, np.inf]}, [[0.84, 0.92], [0.045, 0.125]]),
    ],
)
def test_a_probability_of_either_or_both_thresholds(bounds, truth):
    found = moments.probability(on_a_net(lambda x: x.sum(axis=1)), (), **bounds)
    assert np.shape(found.estimate) == np.shape(found.standard_error) == np.shape(truth)
    assert np.all(abs(found.estimate - np.array(truth)) < 3 * found.standard_error)
    assert np.all(found.standard_error < 0.01)


def test_thresholds_broadcast_against_the_outputs():
    state = on_a_net(lambda x: x * [1, 10])
    assert moments.probability(state, (2,), below=[0.2, 7]).estimate == pytest.approx(
        [0.2, 0.7], abs=0.01
    )
    found = moments.probability(state, (2,), above=[[0.2], [0.5]])
    np.testing.assert_allclose(found.estimate, [[0.8, 0.98], [0.5, 0.95]], atol=0.01)


def test_a_value_at_a_threshold_is_on_neither_side():
    state = on_a_net(lambda x: np.floor(4 * x[:, 0]))
    assert moments.probability(state, (), above=1).estimate == 0.5
    assert moments.probability(state, (), below=1).estimate == 0.25


@pytest.mark.parametrize(("above", "truth"), [(1 - 1e-9, 0), (1e-9, 1), (0.997, 0.003)])
def test_an_event_that_few_runs_met_or_missed_gets_a_warning(above, truth):
    with pytest.warns(hs.HoplWarning, match="cannot resolve the probability"):
        found = moments.probability(on_a_net(lambda x: x[:, 0]), (), above=above)
    assert 1 <= 1024 * found.standard_error < 3
    assert abs(found.estimate - truth) < found.standard_error


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ({}, "needs a threshold"),
        ({"above": np.nan}, "`above` must be"),
        ({"below": "1"}, "`below` must be"),
        ({"above": 2, "below": 1}, "swap them"),
        ({"above": [1, 2, 3]}, "do not fit outputs"),
    ],
)
def test_thresholds_are_checked(bounds, cause):
    with pytest.raises(hs.InputError, match=cause):
        moments.probability(on_a_net(lambda x: x, 16), (2,), **bounds)


@pytest.mark.parametrize("unit", [2.0**-400, 2.0**400, 2.0**1022])
def test_the_values_unit_changes_nothing_else(unit):
    def statistics(scale):
        study = finished(
            lambda x: scale * np.c_[x[:, 0], np.ones(len(x))], dimension=1, evaluations=64
        )
        found = study.quantile(0.5), study.variance()
        return [np.array([each.estimate, each.standard_error]) for each in found]

    (quantile, variance), (scaled_quantile, scaled_variance) = statistics(1), statistics(unit)
    np.testing.assert_allclose(scaled_quantile / unit, quantile)
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(scaled_variance, variance * unit * unit)
