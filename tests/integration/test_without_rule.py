import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from integrands import SMOOTH_INTEGRAL, Recorded, smooth
from scipy import stats

import hopl_search as hs
from hopl_search.storage.general_net import SEARCHED_DIMENSION


@pytest.fixture(autouse=True)
def sound_use_is_quiet():
    warnings.simplefilter("error", hs.HoplWarning)


def assert_covers(found, exact):
    assert np.all(abs(found.estimate - exact) <= 5 * found.standard_error)


def test_a_budget_buys_a_fitted_net_that_beats_sobol_points():
    found = hs.integrate(smooth, dimension=3, evaluations=2**14, rng=1)
    assert (found.net, found.converged) == ("fitted", True)
    assert_covers(found, SMOOTH_INTEGRAL)
    assert found.standard_error < hs.integrate(smooth, hs.sobol(3, 10), rng=1).standard_error / 100
    assert found.profile.importance.argsort().tolist() == [2, 1, 0]


@settings(max_examples=15)
@given(
    budget=st.integers(2, 40) | st.integers(40, 5000),
    replications=st.none() | st.integers(2, 40),
    tolerance=st.sampled_from([None, 1e-2, 1e-5, 1e-12]),
)
def test_every_row_is_counted_and_within_the_budget(budget, replications, tolerance):
    warnings.simplefilter("ignore", hs.HoplWarning)
    f, shifts = Recorded(), replications and min(replications, budget)
    found = hs.integrate(
        f, dimension=3, evaluations=budget, replications=shifts, tolerance=tolerance, rng=budget
    )
    assert found.points * found.replications <= found.evaluations == len(f.points) <= budget
    assert len(set(f.points)) == len(f.points)
    assert found.replications == (shifts or 1)
    assert found.converged == (tolerance is None or found.standard_error <= tolerance)
    if tolerance is None and shifts is None:
        assert found.points > budget / 2


@pytest.mark.parametrize(
    ("integrand", "options", "reason"),
    [
        (smooth, {"evaluations": 200, "surrogate": False}, "budget is too small"),
        (smooth, {"tolerance": 0.1}, "too loose"),
        (lambda x: np.sin(1e9 * x.prod(axis=1)), {"evaluations": 5000}, "no structure"),
    ],
)
def test_the_general_net_serves_where_a_fit_cannot_pay(integrand, options, reason):
    found = hs.integrate(integrand, dimension=3, rng=1, **options)
    assert found.net == "general"
    assert reason in found.reason


@pytest.mark.parametrize("scale", [2.0**-670, 2.0**1010])
def test_tiny_and_huge_values_change_nothing_but_the_scale(scale):
    options = {"inputs": [stats.norm(0, 0.3)] * 3, "rng": 1}
    plain = hs.integrate(smooth, tolerance=1e-4, **options)
    scaled = hs.integrate(lambda x: scale * smooth(x), tolerance=scale * 1e-4, **options)
    assert scaled.evaluations == plain.evaluations
    assert scaled.estimate / scale == pytest.approx(plain.estimate, rel=1e-12)
    assert scaled.standard_error / scale == pytest.approx(plain.standard_error, rel=1e-4)


def test_a_constant_is_exact():
    found = hs.integrate(lambda x: np.full(len(x), 0.1), dimension=2, tolerance=1e-9, rng=1)
    assert 2**15 <= found.evaluations <= 2**16
    assert (found.estimate, found.standard_error, found.converged) == (0.1, 0, True)
    assert "all values were equal" in found.reason


def test_a_linear_integrand_with_an_idle_input_is_exact_but_for_rounding():
    found = hs.integrate(lambda x: 3 * x[:, 0] - x[:, 2], dimension=3, tolerance=1e-13, rng=1)
    assert found.converged
    assert_covers(found, 1)
    small = hs.integrate(lambda x: 3 * x[:, 0] - x[:, 2], dimension=3, evaluations=1500, rng=1)
    assert small.estimate == pytest.approx(1, abs=1e-13)


def test_a_tolerance_below_rounding_ends_the_run_with_a_warning():
    with pytest.warns(hs.HoplWarning, match="rounding"):
        found = hs.integrate(lambda x: x[:, 0], dimension=1, tolerance=1e-30, evaluations=10**5)
    assert not found.converged


@pytest.mark.parametrize("slope", [0, 1])
def test_shifts_that_agree_across_a_jump_do_not_hide_it(slope):
    # At 128 points, 99 shifts in 100 count the same number of points below the jump.
    edge, options = 38.01 / 128, {"dimension": 2, "evaluations": 1024, "replications": 8}
    for seed in range(4):
        found = hs.integrate(lambda x: (x[:, 0] < edge) + slope * x[:, 1], rng=seed, **options)
        assert found.points == 128
        assert_covers(found, edge + slope / 2)


def test_a_step_is_not_hidden_by_a_budget_with_nothing_to_spare():
    found = hs.integrate(
        lambda x: x[:, 0] < 0.25001, dimension=1, evaluations=1024, replications=8, rng=1
    )
    assert found.estimate == 0.25
    assert_covers(found, 0.25001)


@pytest.mark.parametrize(
    ("integrand", "exact"),
    [
        (lambda x: (x > 0.99).all(axis=1), 1e-4),
        (lambda x: np.exp(-((x - 0.4) ** 2).sum(axis=1) / 0.004**2), np.pi * 0.004**2),
    ],
)
def test_missing_or_grazing_a_rare_event_does_not_end_a_run(integrand, exact):
    found = hs.integrate(integrand, dimension=2, tolerance=1e-3, rng=1)
    assert found.converged
    assert found.estimate == pytest.approx(exact, rel=0.7)
    assert_covers(found, exact)


def test_an_event_that_the_budget_never_hit_is_not_converged():
    with pytest.warns(hs.HoplWarning, match="0 at every point|ran out") as caught:
        found = hs.integrate(
            lambda x: x[:, 0] < 1e-9, dimension=1, tolerance=1e-12, evaluations=3000, rng=1
        )
    assert (found.converged, len(caught)) == (False, 2)


@pytest.mark.parametrize("columns", [2, 100])
def test_arrays_of_complex_values(columns):
    rates = np.linspace(0, 2, columns)[None, :]
    found = hs.integrate(
        lambda x: np.exp(1j * x[:, :, None] * rates),
        inputs=[stats.norm()],
        evaluations=8000,
        rng=1,
    )
    assert found.estimate.shape == found.standard_error.shape == (1, columns)
    assert found.standard_error.max() < 1e-3
    assert_covers(found, np.exp(-(rates**2) / 2))


def test_inputs_give_the_expectation():
    inputs = {"side": (1, 3), "count": stats.poisson(4), "rate": stats.lognorm(0.3)}
    found = hs.integrate(lambda x: x.prod(axis=1), inputs=inputs, evaluations=10**4, rng=1)
    assert found.standard_error < 0.01
    assert_covers(found, 8 * np.exp(0.045))
    assert found.profile.names == tuple(inputs)


def test_unbounded_inputs_are_widened_where_it_pays():
    """One seed's gain varies thirtyfold with the rounding of its fits, so many seeds are judged."""
    law, gains, covered = stats.norm(0, 0.5), [], []
    for seed in range(16):
        options = {"evaluations": 2**14, "rng": seed}
        found = hs.integrate(smooth, inputs=[law] * 3, **options)
        plain = hs.integrate(lambda x: smooth(law.ppf(x)), dimension=3, **options)
        assert "widened" in found.reason
        covered.append(abs(found.estimate - np.exp(1.26 / 8)) <= 5 * found.standard_error)
        gains.append(plain.standard_error / found.standard_error)
    assert stats.gmean(gains) > 3
    assert np.mean(covered) >= 0.9


def test_a_heavy_tail_is_tamed_and_not_mistaken_for_a_rare_event():
    found = hs.integrate(lambda x: x[:, 0], inputs=[stats.lognorm(2)], tolerance=1e-4, rng=1)
    assert found.converged
    assert found.evaluations < 30_000
    assert_covers(found, np.exp(2))


def test_they_are_not_widened_where_the_quantile_cancels():
    law = stats.expon()
    found = hs.integrate(lambda x: smooth(law.cdf(x)), inputs=[law] * 3, evaluations=10**4, rng=1)
    assert "widened" not in found.reason


def test_more_inputs_than_the_general_net_was_searched_for():
    dimension = SEARCHED_DIMENSION + 1
    found = hs.integrate(lambda x: x[:, -1] ** 2, dimension=dimension, evaluations=200, rng=1)
    assert found.net == "general"
    assert_covers(found, 1 / 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "`dimension`"),
        ({"dimension": 3, "evaluations": 1}, "at least 2"),
        ({"dimension": 3, "evaluations": 5, "replications": 6}, "raise `evaluations`"),
        ({"dimension": 3, "jobs": 0}, "jobs"),
        ({"dimension": 3, "progress": "yes"}, "progress"),
        ({"dimension": 3, "checkpoint": "nowhere/run.jsonl"}, "does not exist"),
    ],
)
def test_bad_options_are_refused_before_any_evaluation(options, cause):
    with pytest.raises(hs.InputError, match=cause):
        hs.integrate(Recorded(limit=0, error=AssertionError), **options)


@pytest.mark.parametrize("goal", [{"tolerance": 1e-4}, {"relative_tolerance": 1e-3}])
def test_a_series_that_starts_at_zero_takes_no_more_runs(goal):
    def from_time(start, **goal):
        times = np.arange(start, 11, 2.5)
        return hs.integrate(lambda x: -np.expm1(-x * times), dimension=1, rng=1, **goal)

    freed = {key: [np.inf, *[value] * 4] for key, value in goal.items()}
    with pytest.warns(hs.HoplWarning, match="0 at every point|no run|tolerance"):
        held, free = from_time(0, **goal), from_time(0, **freed)
    assert held.evaluations == free.evaluations == from_time(2.5, **goal).evaluations
    assert (held.converged, free.converged) == (False, True)
