"""Each device of the error, on values that need it and with the device turned off."""

import dataclasses

import numpy as np
import pytest
from scipy.linalg import hadamard
from states import exponential, integral_of_exponential, settings_of, told, tuned

import hopl_search as hs
from hopl_search.integration.answers.estimate import estimate, estimate_of_shifts
from hopl_search.integration.answers.gauges import gauged_error, gauges_of_levels, gauges_of_model
from hopl_search.integration.answers.tuning import TUNED
from hopl_search.integration.planning.batches import general_batch
from hopl_search.integration.runs.state import MAIN, PILOT, Cause, State, Warp

FLAT = gauges_of_model(np.exp(np.linspace(0, 8, 4096)), TUNED)
STEEP = gauges_of_model(np.append(1, np.exp(np.linspace(4, 24, 4095))), TUNED)


def on_general_net(model, dimension=2, points=1024, shifts=1, role=MAIN, **options):
    settings = settings_of(dimension, points * shifts)
    batch = general_batch(
        settings, TUNED, role, int(role == PILOT), points, shifts, Cause.SMALL_BUDGET
    )
    return State(settings, (told(batch, model, **options),))


def misses(state, exact):
    found = estimate(state)
    return bool(np.any(abs(found.mean - exact) > 3 * found.error))


def noise(gauges):
    return np.random.default_rng(1).normal(size=(1, len(gauges.syndromes), 400))


def test_the_quiet_gauges_of_an_embedded_net_are_the_spread_of_eight_cosets():
    state = on_general_net(exponential, 3)
    means = state.batches[0].told.table.reshape(8, -1).mean(axis=1)
    reading = estimate(state).reading
    quiet = reading.deviations[0, :7, 0] * reading.units[0]
    assert sorted(quiet) == pytest.approx(sorted(hadamard(8)[1:] @ means / 8), rel=1e-6)
    assert (quiet**2).mean() == pytest.approx(means.var(ddof=1) / 8, rel=1e-6)


@pytest.mark.parametrize("gauges", [FLAT, STEEP, gauges_of_levels(12, TUNED)])
def test_noise_gets_no_discount_whatever_the_model_expects(gauges):
    errors = gauged_error(noise(gauges), gauges, TUNED)
    assert 0.95 < np.median(errors) < 1.25
    assert np.quantile(errors, 0.05) > 0.55


@pytest.mark.parametrize("trust", ["trust_in_model", "trust_in_depth"])
def test_powers_that_fall_as_expected_are_discounted(trust):
    coefficients = noise(STEEP) * np.exp(STEEP.loudness / 2)[:, None]
    plain, usual, free, without, guarded = (
        np.median(gauged_error(coefficients, STEEP, tuned(**changes)))
        for changes in (
            {"most_discount": 0},
            {},
            {"most_discount": 99},
            {"most_discount": 99, trust: 0},
            {"most_discount": 99, "fade_of_guard": 0},
        )
    )
    assert plain / usual == pytest.approx(np.exp(TUNED.most_discount / 2))
    assert free < min(usual, without / 1.8, guarded)


def test_large_terms_above_a_floor_of_noise_bring_no_discount():
    coefficients = noise(STEEP)
    coefficients[:, -20:] *= 1e6
    assert np.quantile(gauged_error(coefficients, STEEP, TUNED), 0.1) > 0.5
    assert np.quantile(gauged_error(coefficients, STEEP, tuned(depth_for_a_rise=1e9)), 0.1) < 0.1


def test_where_a_crowded_net_avoids_no_large_term_all_gauges_count():
    coefficients = 1e-3 * noise(FLAT)
    coefficients[:, [3, 100, 200]] = np.array([[1], [30], [30]])
    plain = np.sqrt((coefficients**2).mean())
    assert gauged_error(coefficients, FLAT, TUNED, is_crowded=True) == pytest.approx(
        plain, rel=1e-3
    )
    assert gauged_error(coefficients, FLAT, TUNED).max() < plain / 10


@pytest.mark.parametrize("shifts", [1, 8])
def test_steps_on_a_cells_edge_or_at_a_face_are_found_in_every_output(shifts):
    edges = np.array([0.50005, 1 - 8.05 / 1024])

    def model(x):
        return x[:, 2:] + 0.5 * (x[:, :2] > edges)

    state = on_general_net(model, 3, shifts=shifts)
    reading = estimate(state).reading
    assert reading.jump * reading.units == pytest.approx([0.5, 0.5], rel=0.3)
    assert not misses(state, 0.5 + 0.5 * (1 - edges))
    assert not estimate(state, tuning=tuned(jump_contrast=1e99)).reading.jump[0]


@pytest.mark.parametrize("model", [exponential, lambda x: abs(x[:, 0] - 0.3) + x[:, 1] ** 2])
def test_curves_and_kinks_are_no_jumps(model):
    assert estimate(on_general_net(model, points=4096)).reading.jump == 0


def test_a_small_net_in_many_inputs_shows_no_false_step():
    state = on_general_net(lambda x: exponential(x**2 / 3), 100, points=32, shifts=16)
    means = state.batches[0].told.table.reshape(16, -1).mean(axis=1)
    assert estimate(state).reading.jump == 0
    assert estimate(state).error == pytest.approx(means.std(ddof=1) / 4)


def test_a_gap_in_the_values_shows_a_jump_in_any_base():
    net, seeds = hs.DigitalNet(3, [np.eye(5, dtype=int)]), tuple(range(8))
    x = np.concatenate([hs.points(net, shift_seed=seed) for seed in seeds])
    found = estimate_of_shifts(net, seeds, x[:, 0] > 1 / 3 + 1e-5)
    assert found.mean == pytest.approx(2 / 3, rel=1e-14)
    assert found.error == pytest.approx(1.5 / len(x))


def test_the_span_of_a_heavy_tail_of_unbounded_inputs_counts():
    state = on_general_net(lambda x: x[:, 0] ** -0.45)
    top = np.sort(state.batches[0].told.table[:, 0])[-8:]
    unbounded = State(settings_of(2, 1024, normals=1), state.batches)
    reading = estimate(unbounded).reading
    assert reading.jump * reading.units == pytest.approx(2 * np.ptp(top))
    assert estimate(state).reading.jump < reading.jump / 2


def test_what_a_pilot_saw_counts_where_the_net_saw_none():
    main = on_general_net(lambda x: np.ones(len(x)), points=2**15)
    pilot = on_general_net(lambda x: x[:, 0] > 0.01, role=PILOT)
    assert estimate(main).error == 0
    both = estimate(State(main.settings, pilot.batches + main.batches))
    assert (both.mean, both.error) == (1, 0.5 / 2**15)
    assert "few points" in both.doubts[0]


def test_an_error_of_0_needs_many_equal_values():
    state = on_general_net(lambda x: np.column_stack([x[:, 0], 0 * x[:, 0], 0 * x[:, 0] + 5]))
    found = estimate(state)
    assert found.error[1:].tolist() == [1 / 1024, 5 / 1024]
    assert "0 at every point in output 2," in found.doubts[0]
    assert not estimate(state, tuning=tuned(evidence_of_constant=0)).error[1:].any()


def test_a_mean_that_few_points_carry_has_a_wider_error():
    state = on_general_net(lambda x: x.sum(axis=1) > 1.8)
    hits = state.batches[0].told.table.sum()
    factor = estimate(state).error / estimate(state, tuning=tuned(skew=0)).error
    assert factor == pytest.approx(1 + TUNED.skew / hits**0.5)


@pytest.mark.parametrize("widen", [np.float32, np.float64])
def test_the_rounding_floor_is_that_of_the_values_own_type(widen):
    state = on_general_net(lambda x: (1000 + 1e-4 * x[:, 0] ** 2).astype(np.float32).astype(widen))
    assert estimate(state).error == pytest.approx(1000 * np.finfo(np.float32).eps, rel=1e-5)


@pytest.mark.parametrize("most_numbers", [1, 2**30])
@pytest.mark.parametrize("scale", [2.0**-900, 2.0**1023])
def test_the_scale_of_the_values_changes_nothing_else(scale, most_numbers):
    plain, scaled = (
        estimate(on_general_net(lambda x, c=c: c * np.sin(5 * x[:, 0]), most_numbers=most_numbers))
        for c in (1, scale)
    )
    assert scaled.mean / scale == pytest.approx(plain.mean, rel=1e-12)
    assert scaled.error / scale == pytest.approx(plain.error, rel=1e-5)


@pytest.mark.parametrize("replications", [None, 3])
def test_sums_give_what_the_values_give(replications):
    def model(x):
        return np.column_stack([exponential(x) * (1 + 2j), exponential(-x) + x[:, 1] ** 2 * 1j])

    settings = settings_of(3, 3000, normals=2, replications=replications)
    # The general net and a given warp, since a fitted one would depend on the processor.
    last, warp = 512, Warp(np.arange(2), np.array([1.5, 1.5]), np.empty((0, 2)))
    main = general_batch(settings, TUNED, MAIN, 0, last, replications or 1, Cause.SMALL_BUDGET)
    main = dataclasses.replace(main, warp=warp)
    state = State(settings, (told(main, model, 2),))
    # A series under several shifts may mix sums and values.
    cuts = [(0, 16), (16, last)] if replications else [(0, last)]
    parts = (dataclasses.replace(main, start=start, stop=stop) for start, stop in cuts)
    summed = tuple(told(part, model, 2, most_numbers=700, chunks=5) for part in parts)
    assert summed[-1].told.folded
    bare = tuned(skew=0, jump_contrast=1e99, least_gap=1)
    whole, folded = (estimate(each, tuning=bare) for each in (state, State(state.settings, summed)))
    assert folded.mean == pytest.approx(whole.mean, rel=1e-12)
    assert folded.error == pytest.approx(whole.error, rel=1e-6)


@pytest.mark.parametrize(
    ("fails", "warning"),
    [
        (lambda x: x[:, 0] * 1e7 % 1 < 0.01, None),
        (lambda x: x[:, 1] > 0.99, "crowd together in input 2"),
        (lambda x: x.sum(axis=1) > 2.6, "crowd together"),
    ],
    ids=["scattered", "face", "corner"],
)
def test_failed_runs_are_filled_in_counted_and_covered(fails, warning):
    state = on_general_net(lambda x: np.where(fails(x), np.nan, exponential(x)), 3, 2048)
    found, crude = estimate(state), estimate(state, tuning=tuned(fills=False))
    exact = integral_of_exponential(3)
    assert found.failed == np.isnan(state.batches[0].told.table).sum() > 10
    assert not misses(state, exact)
    assert abs(found.mean - exact) < abs(crude.mean - exact) / 5
    if warning:
        assert warning in found.doubts[0]
    else:
        assert not found.doubts
        assert found.error < crude.error / 5


def test_a_transform_or_a_combination_has_the_error_of_those_values():
    state = on_general_net(lambda x: np.column_stack([exponential(x), np.cos(x.sum(axis=1))]))
    direct = estimate(on_general_net(lambda x: exponential(x) - 3 * np.cos(x.sum(axis=1))))
    changed = estimate(state, lambda values: values @ [1, -3])
    assert changed.error == pytest.approx(direct.error, rel=1e-6)
    combined = estimate(state).error_of(np.array([[1.0], [-3.0]]))
    assert combined == pytest.approx(direct.error, rel=0.05)
