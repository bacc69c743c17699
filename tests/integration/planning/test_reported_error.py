"""Each device of the error, on values that need it and with the device turned off."""

import dataclasses

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.stats import norm
from states import exponential, finished, integral_of_exponential, settings_of, told, tuned

import hopl_search as hs
from hopl_search.integration.answers.estimate import estimate, estimate_of_shifts
from hopl_search.integration.answers.tuning import TUNED
from hopl_search.integration.planning.batches import general_batch
from hopl_search.integration.planning.syndromes import weakest_syndromes
from hopl_search.integration.runs.state import MAIN, PILOT, Cause, State, Warp


def on_general_net(model, dimension=2, points=1024, shifts=1, role=MAIN, **options):
    settings = settings_of(dimension, points * shifts)
    batch = general_batch(
        settings, TUNED, role, int(role == PILOT), points, shifts, Cause.SMALL_BUDGET
    )
    return State(settings, (told(batch, model, **options),))


def misses(state, exact):
    found = estimate(state)
    return bool(np.any(abs(found.mean - exact) > 3 * found.error))


def floor(state, tuning=TUNED):
    reading = estimate(state, tuning=tuning).reading
    return reading.floor * reading.units


def under_shifts(state, model, count):
    """The state's net under further shifts, each on its own."""
    normals = len(state.settings.normal)
    for seed in range(count):
        batch = dataclasses.replace(state.leading_whole, shift_seeds=(seed,))
        yield State(state.settings, (told(batch, model, normals),))


def test_the_error_is_the_root_mean_square_of_the_chosen_coefficients():
    state = on_general_net(lambda x: np.sin(40 * x.sum(axis=1)), 3, 256)
    (batch,) = state.batches
    coefficients = hadamard(256)[batch.syndromes] @ batch.told.table[:, 0] / 256
    assert len(set(batch.syndromes) - {0}) == 64
    assert estimate(state).error == pytest.approx(np.sqrt((coefficients**2).sum() / 62))


def test_among_many_inputs_they_measure_the_spread_of_the_nets_blocks():
    state = on_general_net(lambda x: np.sin(40 * x.sum(axis=1)), 100, 256)
    means = state.batches[0].told.table.reshape(16, -1).mean(axis=1)
    assert estimate(state).error == pytest.approx(means.std(ddof=1) / 4 * np.sqrt(15 / 13))


@pytest.mark.parametrize("size", [1e-2, 1e-4, 1e-6])
def test_noise_is_reported_in_full_beside_a_smooth_model(size):
    def noisy(x):
        return exponential(x) + size * np.random.default_rng(0).normal(size=len(x))

    state = finished(exponential, settings_of(2, 1280))
    (other,) = under_shifts(state, noisy, 1)
    assert estimate(other).error > 0.7 * size / 32


@pytest.mark.parametrize("points", [64, 128])
@pytest.mark.parametrize(
    ("model", "dimension"),
    [(lambda x: x[:, 0] ** 2, 1), (lambda x: x @ [1, 2, 3], 3), (lambda x: x.prod(axis=1), 2)],
)
def test_a_simple_model_on_a_small_net_gets_a_small_error(model, dimension, points):
    state = on_general_net(model, dimension, points)
    assert estimate(state).error < state.batches[0].told.table.std() / points**0.5 / 10


@pytest.mark.parametrize(
    ("model", "dimension", "exact"),
    [
        (lambda x: abs(x[:, 0] - 0.3), 1, 0.29),
        (lambda x: np.maximum(x[:, 0] - 0.7, 0) + x[:, 1], 2, 0.545),
    ],
)
def test_a_kink_is_covered_under_every_shift(model, dimension, exact):
    state = finished(model, settings_of(dimension, 5000))
    assert not any(misses(each, exact) for each in under_shifts(state, model, 60))
    assert estimate(state).error < 1e-6


@pytest.mark.parametrize("points_beyond", [1.1, 3.1, 11.06, 12.7, 500.9])
def test_a_step_in_a_tail_is_covered_wherever_it_cuts_the_cells(points_beyond):
    def model(x):
        return x[:, 0] + 0.2 * (x[:, 1] > 1 - points_beyond / 2048)

    state = finished(model, settings_of(2, 2560))
    exact = 0.5 + 0.2 * points_beyond / 2048
    assert not any(misses(each, exact) for each in under_shifts(state, model, 40))


@pytest.mark.parametrize("shifts", [1, 8])
def test_steps_on_a_cells_edge_or_at_a_face_are_found_in_every_output(shifts):
    edges = np.array([0.50005, 1 - 8.05 / 1024])

    def model(x):
        return x[:, 2:] + 0.5 * (x[:, :2] > edges)

    state = on_general_net(model, 3, shifts=shifts)
    heights = [0.5, 0.5 * TUNED.step_at_face]
    crossings = 0.5 if shifts == 1 else 1.5
    assert floor(state) * state.main_size / crossings == pytest.approx(heights, rel=0.3)
    assert not misses(state, 0.5 + 0.5 * (1 - edges))
    assert floor(state, tuned(jump_contrast=1e99))[0] < 1e-15


def test_a_curve_sets_no_floor_and_a_kink_that_of_its_change_of_slope():
    assert floor(on_general_net(exponential, points=4096)) < 1e-14
    kinked = on_general_net(lambda x: abs(x[:, 0] - 0.3) + x[:, 1] ** 2, points=4096)
    assert 0.49 < floor(kinked) * 4096**2 <= 1.01


def test_a_small_net_in_many_inputs_shows_no_false_step():
    state = on_general_net(lambda x: exponential(x**2 / 3), 100, points=32, shifts=16)
    means = state.batches[0].told.table.reshape(16, -1).mean(axis=1)
    assert floor(state) < 1e-14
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
    no_steps = tuned(jump_contrast=1e99)
    assert floor(unbounded, no_steps) == pytest.approx(np.ptp(top) / 1024)
    assert floor(state, no_steps) < floor(unbounded, no_steps) / 2


def test_what_a_pilot_saw_counts_where_the_net_saw_none():
    main = on_general_net(lambda x: np.ones(len(x)), points=2**15)
    pilot = on_general_net(lambda x: x[:, 0] > 0.01, role=PILOT)
    assert estimate(main).error == 0
    both = estimate(State(main.settings, pilot.batches + main.batches))
    assert (both.mean, both.error) == (1, 0.5 / 2**15)
    assert "few points" in both.doubts[0]


def test_an_error_of_0_needs_many_equal_values_that_are_not_0():
    state = on_general_net(lambda x: np.column_stack([x[:, 0], 0 * x[:, 0], 0 * x[:, 0] + 5]))
    found = estimate(state)
    assert found.error[1:].tolist() == [1 / 1024, 5 / 1024]
    assert "0 at every point in output 2," in found.doubts[0]
    assert estimate(state, tuning=tuned(evidence_of_constant=0)).error[1:].tolist() == [1 / 1024, 0]


def printed(form, values):
    return np.array([float(form % value) for value in values])


@pytest.mark.parametrize(
    ("form", "scale", "step"), [("%.6g", 1, 1e-5), ("%.4f", 1, 1e-4), ("%.4e", 1e9, 1e5)]
)
def test_printed_values_have_at_least_the_error_of_their_last_digit(form, scale, step):
    state = on_general_net(lambda x: printed(form, scale * exponential(x)), points=256)
    assert floor(state) == pytest.approx(step / np.sqrt(12 * 256), rel=0.1)


def test_printed_values_that_pile_up_keep_their_bias_and_end_a_tolerance():
    def model(x):
        return printed("%.2f", 1.004 + x[:, 0] ** 20)

    state = finished(model, settings_of(1, 10**6, tolerance=1e-5))
    found = estimate(state)
    assert 1e-3 < abs(found.mean - 1.004 - 1 / 21) < 3 * found.error
    assert (state.evaluations, found.converged) == (1024, False)
    assert "rounding" in found.doubts[0]


@pytest.mark.parametrize(
    "model", [lambda x: np.floor(50 * x[:, 0]), lambda x: 0.1 + 0.25 * (x[:, 0] > 0.3)]
)
def test_counts_and_indicators_are_not_taken_for_printed_values(model):
    state = on_general_net(model)
    assert floor(state) == floor(state, tuned(least_printed_values=10**9))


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
    bare = tuned(jump_contrast=1e99, least_gap=1, least_tail=1)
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
    assert np.isnan(state.batches[0].told.table).sum() > 10
    assert not misses(state, exact)
    assert abs(found.mean - exact) < abs(crude.mean - exact) / 5
    if warning:
        assert warning in found.doubts[0]
    else:
        assert not found.doubts
        assert found.error < crude.error / 5


@pytest.mark.parametrize("signs", [np.ones(20), (-1) ** np.arange(20)])
def test_failures_along_an_oblique_direction_are_found(signs):
    def model(z):
        along = z @ signs / 20**0.5
        return np.where(along > norm.isf(0.02), np.nan, along)

    state = on_general_net(model, 20, 1024, normals=20)
    assert "crowd together" in estimate(state).doubts[0]
    assert not misses(state, 0)


def test_a_transform_or_a_combination_has_the_error_of_those_values():
    state = on_general_net(lambda x: np.column_stack([exponential(x), np.cos(x.sum(axis=1))]))
    direct = estimate(on_general_net(lambda x: exponential(x) - 3 * np.cos(x.sum(axis=1))))
    changed = estimate(state, lambda values: values @ [1, -3], tuned(typical_share=0))
    assert estimate(state, lambda values: values @ [1, -3]).error > changed.error
    assert changed.error == pytest.approx(direct.error, rel=1e-6)
    combined = estimate(state).error_of(np.array([[1.0], [-3.0]]))
    assert combined == pytest.approx(direct.error, rel=0.05)


@pytest.mark.parametrize(("points", "count"), [(2, 1), (8, 7), (16, 7), (64, 16), (1024, 64)])
def test_the_weakest_syndromes_are_the_first_of_a_stable_sort(points, count):
    power = np.random.default_rng(1).integers(0, 9, points).astype(float)
    expected = sorted(range(1, points), key=power.__getitem__)[:count]
    assert weakest_syndromes(power, TUNED).tolist() == expected
