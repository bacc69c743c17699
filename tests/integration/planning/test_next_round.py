"""Each device of the next step, on an integrand that needs it and with the device turned off."""

import dataclasses

import numpy as np
import pytest
from states import (
    exponential,
    finished,
    inputs_of,
    integral_of_exponential,
    settings_of,
    told,
    tuned,
)

import hopl_search as hs
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.tuning import TUNED
from hopl_search.integration.planning import batches
from hopl_search.integration.planning.main_net import next_main_net
from hopl_search.integration.planning.pilots import Pilots
from hopl_search.integration.planning.profile.from_values import fit_values
from hopl_search.integration.planning.profile.pilot import pilot_points
from hopl_search.integration.planning.steps import next_round
from hopl_search.integration.planning.warps import smoothest
from hopl_search.integration.runs.state import (
    MAIN,
    PILOT,
    Cause,
    GivenRule,
    State,
    Values,
    Warp,
    WarpKind,
)


def layout(state):
    return [(batch.role, batch.start, batch.stop) for batch in state.batches]


def error(model, settings, tuning=TUNED):
    return estimate(finished(model, settings, tuning), tuning=tuning).error[0]


def assert_no_row_twice(state):
    rows = np.concatenate([inputs_of(batch) for batch in state.batches])
    assert len(np.unique(rows, axis=0)) == len(rows) == state.evaluations <= state.settings.budget


@pytest.mark.parametrize(
    ("budget", "expected"),
    [
        (200, [("main", 0, 128)]),
        (256, [("pilot", 0, 64), ("main", 64, 256)]),
        (1500, [("pilot", 0, 256), ("main", 0, 1024)]),
        (4000, [("pilot", 0, 1024), ("main", 0, 2048)]),
        (16384, [("pilot", 0, 512), ("main", 512, 16384)]),
    ],
)
def test_a_budget_buys_its_largest_net_in_two_rounds(budget, expected):
    state = finished(exponential, settings_of(3, budget))
    assert layout(state) == expected
    found = estimate(state)
    assert abs(found.mean - integral_of_exponential(3)) < 3 * found.error < 100 * budget**-1.5


def test_the_next_round_is_a_function_of_the_state():
    pilot = finished(exponential, settings_of(3, 600)).batches[:1]
    first, second = (next_round(State(settings_of(3, 600), pilot))[0] for _ in range(2))
    assert np.array_equal(inputs_of(first), inputs_of(second))


def test_turning_finds_the_direction_of_a_path():
    def call(z):
        return np.maximum(np.exp(0.1 * z.cumsum(axis=1)).mean(axis=1) - 1, 0)

    settings = settings_of(16, 3400, normals=16)
    state = finished(call, settings)
    assert state.leading[-1].trial.kind != WarpKind.WIDENED
    assert estimate(state).error < error(call, settings, tuned(turns=False)) / 3


def test_slopes_find_what_a_linear_fit_cannot():
    def even(z):
        return np.cos(z.sum(axis=1) / 2)

    settings = settings_of(8, 3400, normals=8)
    assert error(even, settings) < error(even, settings, tuned(most_slopes=0)) / 10


def test_a_sum_of_single_inputs_is_not_warped_for_a_small_lead():
    def additive(z):
        return np.log1p((z + 0.5) ** 2).sum(axis=1)

    def is_warped(tuning):
        states = (finished(additive, settings_of(16, 1500, k, 16), tuning) for k in range(4))
        return [bool(state.leading[-1].warp) for state in states]

    assert sum(is_warped(TUNED)) < sum(is_warped(tuned(lead_of_warp=1)))


def test_a_heavy_tail_is_widened_further():
    def tail(z):
        return np.exp(2 * z[:, 0])

    settings = settings_of(1, 3000, normals=1)
    assert error(tail, settings) < error(tail, settings, tuned(most_widenings=0)) / 100


def test_a_pilot_that_missed_an_output_leads_to_the_general_net():
    def model(x):
        return np.column_stack([x.sum(axis=1), x.sum(axis=1) > 1.999])

    assert finished(model, settings_of(2, 1500)).leading[-1].kind == "general"
    heedless = finished(model, settings_of(2, 1500), tuned(heeds_rare_events=False))
    assert heedless.leading[-1].kind == "fitted"


@pytest.mark.parametrize("normals", [0, 2])
@pytest.mark.parametrize("budgets", [(3, 70, 300, 5000), (256, 1024, 1100, 4096)])
def test_a_study_grows_and_runs_no_row_twice(budgets, normals):
    losses = []
    for seed in range(1, 6):
        earlier = ()
        for budget in budgets:
            state = finished(exponential, settings_of(3, budget, seed, normals), earlier=earlier)
            assert state.main_size >= budget / 4
            earlier = state.batches
        assert_no_row_twice(state)
        losses.append(estimate(state).error / error(exponential, state.settings))
    # One seed's loss varies tenfold with the rounding of its fits.
    assert np.median(losses) < 20


def test_a_growing_study_fits_all_the_values_of_its_net():
    earlier = finished(exponential, settings_of(3, 512)).batches
    for tuning, values in ((TUNED, 512), (tuned(most_to_refit=0), 128)):
        state = finished(exponential, settings_of(3, 2048), tuning, earlier)
        assert state.leading[-1].built_for.evaluations == values


def test_each_output_meets_its_own_tolerance():
    def pair(x):
        return np.outer(exponential(x), [1, 1000])

    loose = finished(pair, settings_of(4, 10**6, tolerance=[1e-2, 10]))
    assert layout(loose) == [("main", 0, 1024)]
    for goal in ({"tolerance": [1, 1e-4]}, {"relative_tolerance": np.array([1, 3e-8])}):
        state = finished(pair, settings_of(4, 10**6, **goal))
        found = estimate(state)
        assert found.converged
        assert found.error[1] <= 1e-4
        assert 1024 < state.evaluations < 40_000


def test_a_rare_event_in_one_output_is_waited_for():
    def model(x):
        return np.column_stack([x.sum(axis=1), x.sum(axis=1) > 1.97])

    found = estimate(finished(model, settings_of(2, 10**6, tolerance=2e-4)))
    assert found.converged
    assert found.mean[1] == pytest.approx(4.5e-4, rel=0.5)


def test_an_event_that_few_runs_met_is_waited_for():
    def model(x):
        return x[:, 0] > 1 - 3 / 1024

    settings = settings_of(1, 10**6, tolerance=0.01)
    assert finished(model, settings).main_size >= 4096
    assert finished(model, settings, tuned(patience=0)).evaluations == 1024


@pytest.mark.parametrize(("start", "tolerance"), [(1, 1e-2), (293, 1e-2), (-5, 1e-5), (0, 1e-2)])
def test_a_constant_beside_other_outputs_costs_no_runs(start, tolerance):
    def series(x, times):
        return start + np.expm1(-0.4 * x * times)

    settings = settings_of(1, 10**6, tolerance=tolerance)
    times = np.linspace(0, 10, 5)
    state = finished(lambda x: series(x, times), settings)
    assert state.evaluations == finished(lambda x: series(x, times[1:]), settings).evaluations
    found = estimate(state)
    assert found.converged
    assert found.error.max() <= tolerance


def test_a_1_that_is_taken_as_exact_gets_a_warning():
    state = finished(lambda x: np.c_[x, x < 2], settings_of(1, 10**6, tolerance=1e-5))
    assert "1 at every point in output 2" in estimate(state).doubts[0]


@pytest.mark.parametrize("model", [lambda x: x < 1e-9, lambda x: np.c_[x, x < 1e-9]])
def test_an_event_that_no_run_met_meets_no_relative_tolerance(model):
    brief = tuned(patience=2**13, evidence_of_constant=2**12)
    state = finished(model, settings_of(1, 10**6, relative_tolerance=np.array([0.1])), brief)
    found = estimate(state, tuning=brief)
    assert state.main_size == 2**13
    assert (found.mean[-1], found.error[-1], found.converged) == (0, 2**-13, False)
    assert "always 0" in found.doubts[-1]


@pytest.mark.parametrize(("doublings", "start"), [(1, 1024), (2, 1024), (3, 0)])
def test_towards_a_tolerance_only_a_full_leap_discards_the_runs_so_far(doublings, start):
    settings = settings_of(3, 10**6, tolerance=1e-12)
    state = State(settings, (told(next_round(State(settings))[0], exponential),))
    (batch,) = next_main_net(state, TUNED, 1024 << doublings, Pilots(state, TUNED))
    assert (batch.kind, batch.start, batch.stop) == ("fitted", start, 1024 << doublings)


@pytest.mark.parametrize(("later_size", "is_kept"), [(1, False), (0.5, True)])
def test_a_warp_that_won_a_small_trial_is_judged_again_on_its_first_net(later_size, is_kept):
    settings = settings_of(2, 10**6, normals=2, tolerance=1e-9)
    noise = np.random.default_rng(0).normal(size=(2048, 1))
    unturned = Warp(np.arange(2), np.ones(2), np.zeros((0, 2)))

    def batch(role, series, start, stop, size, warp=unturned):
        made = batches.general_batch(settings, TUNED, role, series, stop, 1, Cause.NO_STRUCTURE)
        values = Values(size * noise[start:stop])
        return dataclasses.replace(made, start=start, warp=warp, values=values)

    early = batch(MAIN, 0, 0, 1024, 1, None), batch(PILOT, 1, 0, 128, 0.5)
    assert Pilots(State(settings, early), TUNED).smoothest.warp
    state = State(settings, (*early, batch(MAIN, 1, 128, 2048, later_size)))
    assert bool(Pilots(state, TUNED).smoothest.warp) == is_kept
    assert Pilots(state, tuned(judges_again=False)).smoothest.warp


@pytest.mark.parametrize(("slope", "is_informative"), [(2.85, False), (4, True)])
def test_a_net_is_fitted_only_on_strong_evidence(slope, is_informative):
    """The fainter slope raises the likelihood's logarithm by about 20, the other by over 60."""
    noise = np.random.default_rng(0).normal(size=1024)
    values = noise + slope * pilot_points(2, 1)[:, 0]
    assert fit_values(2, 1, values).informative == is_informative


def test_past_the_largest_net_come_further_shifts(monkeypatch):
    monkeypatch.setattr(batches, "_MOST_FITTED_M", 9)
    state = finished(exponential, settings_of(3, 3000))
    assert (state.leading_whole.stop, len(state.leading_whole.shift_seeds)) == (512, 4)
    assert_no_row_twice(state)
    first = State(state.settings, state.batches[:2])
    assert estimate(state).error == pytest.approx(estimate(first).error / 2, rel=0.5)


def test_an_embedded_rule_stops_early_and_goes_on_later():
    rule = GivenRule(hs.load_net("general", dimension=2, m=16), 1, tuple(range(16)))
    settings = settings_of(2, 2**30, tolerance=1e-2, rule=rule)
    state = finished(exponential, settings)
    assert layout(state) == [("main", 0, 64)]
    tighter = dataclasses.replace(settings, tolerance=estimate(state).error / 2)
    assert layout(finished(exponential, tighter, earlier=state.batches))[1] == ("main", 64, 128)


@pytest.mark.parametrize(
    ("sizes", "winner"), [((1, 0.8, 0.7), 0), ((1, 0.5, 0.4), 1), ((1, 0.5, 0.3), 2)]
)
def test_widening_and_turning_must_each_earn_their_lead(sizes, winner):
    plain = finished(lambda z: z.sum(axis=1), settings_of(2, 64, 0, 2)).batches[0]
    unturned = Warp(np.arange(2), np.ones(2), np.zeros((0, 2)))
    own_warps = None, unturned, unturned._replace(mirrors=np.eye(2)[:1])
    noise = np.random.default_rng(0).normal(size=(plain.size, 1))
    pilots = [
        dataclasses.replace(plain, warp=warp, values=Values(size * noise))
        for warp, size in zip(own_warps, sizes, strict=True)
    ]
    assert smoothest(pilots, TUNED, lead=1.3) is pilots[winner]
