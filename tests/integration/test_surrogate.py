"""The public surrogate: its answers against exact ones, and what it refuses or doubts."""

import importlib
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hopl_search as hs
from hopl_search.integration.answers import distribution, moments
from hopl_search.integration.answers.coverage import coverage_doubts
from hopl_search.integration.answers.unseen import rounding_step
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.model import costs
from hopl_search.integration.surrogate import distribution_of, held_out_of, means_of

UNIT = (0, 1)
NORMAL = stats.norm()


def net(dimension, runs, seed=1):
    return hs.points(hs.load_net("general", dimension=dimension, m=12), 0, runs, shift_seed=seed)


def of_cube(function, dimension, runs, **options):
    x = net(dimension, runs)
    return hs.surrogate(x, function(x), inputs=[UNIT] * dimension, **options)


def assert_covers(found, truth, within):
    assert np.all(abs(found.estimate - np.asarray(truth)) <= 3 * found.standard_error)
    assert np.all(found.standard_error < within)


@pytest.fixture(scope="module")
def triangle():
    """The sum of two uniform inputs, and its double."""
    return of_cube(lambda x: np.outer(x.sum(axis=1), [1, 2]), 2, 100, outputs=["sum", "twice"])


def test_every_answer_of_a_sum(triangle):
    assert_covers(triangle.mean(), [1, 2], 1e-6)
    assert_covers(triangle.variance(), [1 / 6, 2 / 3], 1e-6)
    assert_covers(triangle.quantile([0.02, 0.5]), [[0.2, 0.4], [1, 2]], 5e-3)
    assert_covers(triangle.probability(above=1.5), [0.125, 0.71875], 1e-3)
    assert_covers(triangle.probability(below=[[0.5], [1]]), [[1 / 8, 1 / 32], [1 / 2, 1 / 8]], 1e-3)
    assert_covers(triangle.probability(above=0.5, below=1), [3 / 8, 3 / 32], 1e-3)
    np.testing.assert_allclose(
        triangle.predict([[0, 1], [0.2, 0.3]]), [[1, 2], [0.5, 1]], atol=1e-6
    )
    assert triangle.mean().outputs == ("sum", "twice")
    assert triangle.sensitivity().table().startswith("Sobol' indices of sum, from 100 runs")


def test_a_pickle_answers_alike_and_is_small(triangle):
    before = triangle.quantile(0.3).estimate
    data = pickle.dumps(triangle)
    assert len(data) < 10**6
    np.testing.assert_array_equal(pickle.loads(data).quantile(0.3).estimate, before)


def test_what_plots_draw(triangle):
    values, held_out = held_out_of(triangle)
    np.testing.assert_allclose(held_out, values, atol=1e-5)
    np.testing.assert_allclose(
        distribution_of(triangle, 4)[[0, 3]], [[0.5, 1], [1.5, 3]], atol=0.01
    )


def test_a_square_is_far_better_than_by_monte_carlo():
    assert_covers(of_cube(lambda x: x[:, 0] ** 2, 1, 100).mean(), 1 / 3, 1e-6)


def test_rounding_does_not_widen_the_error_of_an_exact_fit():
    for seed in range(12):
        x = net(2, 100, seed)
        assert_covers(hs.surrogate(x, x.sum(axis=1), inputs=[UNIT] * 2).variance(), 1 / 6, 1e-7)


def test_a_product_of_many_inputs_is_learnt_from_fewer_runs_than_it_has_pairs():
    """Each output has its own product, and the third has none."""
    slopes = np.array([[0.3], [-0.5]]) * np.linspace(0.5, 1.5, 20)

    def model(x):
        products = np.prod(1 + slopes * (x[:, None] - 0.5), axis=2)
        return np.column_stack([products, x.sum(axis=1)])

    found = of_cube(model, 20, 150)
    shares = slopes**2 / 12
    variances = np.prod(1 + shares, axis=1) - 1
    assert_covers(found.mean(), [1, 1, 10], 1e-4)
    assert_covers(found.variance(), [*variances, 20 / 12], 1e-3)
    indices = found.sensitivity(second_order=True)
    pairs = shares[:, 0] * shares[:, 1] / variances
    totals = shares / (1 + shares) * (1 + 1 / variances[:, None])
    np.testing.assert_allclose(indices.second_order[:2, 0, 1], pairs, rtol=0.01)
    np.testing.assert_allclose(indices.total_order[:2], totals, rtol=0.01)


def test_a_fit_goes_on_after_a_step_that_overshoots(monkeypatch):
    """Stopping there leaves these two fits with residuals of 3% and 5%."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    piston = importlib.import_module("models.published").piston()
    for seed in (0, 3):
        study = hs.Study(dimension=7, evaluations=256, rng=seed)
        while len(x := study.ask()):
            study.tell(piston.function(x))
        values, held_out = held_out_of(study.surrogate())
        assert np.std(values - held_out) < 0.025 * values.std()


def test_the_quantiles_of_a_product_are_covered_whichever_the_seed():
    """(1 + x)(1 + 2 y) is at most q with the probability (q log q - q + 1) / 2, up to q = 2."""
    truth = np.array([1.2, 1.5, 1.9])
    levels = (truth * np.log(truth) - truth + 1) / 2
    for seed in range(4):
        study = hs.Study(dimension=2, evaluations=512, rng=seed)
        while len(x := study.ask()):
            study.tell(np.prod(1 + x * [1, 2], axis=1))
        assert_covers(study.quantile(levels), truth, 0.01)


@pytest.mark.filterwarnings("ignore:the output is too seldom that far out")
def test_a_tail_that_the_surrogate_cannot_predict_is_left_to_the_runs():
    """A net counts each of the seven slabs almost exactly, but the predictions blur them."""
    levels = np.array([0.9, 0.95, 0.98])
    truth = levels ** (1 / 7)
    ours, of_runs = [], []
    for seed in range(6):
        x = net(7, 128, seed)
        values = x.max(axis=1)
        model = hs.surrogate(x, values, inputs=[UNIT] * 7)
        ours.append([model.quantile(levels).estimate, model.probability(below=truth).estimate])
        of_runs.append([np.quantile(values, levels), np.mean(values[:, None] < truth, axis=0)])
        assert np.all(np.diff(model.quantile(np.linspace(0.5, 0.98, 20)).estimate) >= 0)
    misses = np.sqrt(np.square(np.subtract([ours, of_runs], [truth, levels])).sum(axis=(1, 3)))
    assert np.all(misses[0] < 1.4 * misses[1])


def test_a_kink_and_a_root():
    assert_covers(of_cube(lambda x: abs(x[:, 0] - 0.3), 1, 100).mean(), 0.29, 1e-3)
    assert_covers(of_cube(lambda x: x[:, 0] * x[:, 1] ** 0.5, 2, 100).variance(), 1 / 18, 1e-3)


def test_noise_costs_accuracy_and_not_truth():
    random = np.random.default_rng(0)
    model = of_cube(lambda x: random.normal(size=len(x)), 3, 250)
    assert_covers(model.mean(), 0, 0.1)
    assert_covers(model.variance(), 1, 0.2)
    assert_covers(model.quantile(0.8), NORMAL.ppf(0.8), 0.2)
    assert_covers(model.probability(above=1), NORMAL.sf(1), 0.04)


def test_an_atom_of_the_output():
    z = NORMAL.ppf(net(3, 250))
    model = hs.surrogate(z, np.maximum(z.sum(axis=1), 0), inputs=[NORMAL] * 3)
    assert model.quantile(0.1).estimate == 0
    assert_covers(model.probability(above=0), 0.5, 0.05)


def test_discrete_fixed_and_skewed_inputs_are_taken_in_their_own_units():
    laws = [stats.randint(1, 4), stats.norm(5, 1), stats.beta(2, 5), stats.lognorm(0.5)]
    x = np.column_stack([law.ppf(u) for law, u in zip(laws, net(4, 100).T, strict=True)])
    x[:, 1] = 5
    model = hs.surrogate(x, x.prod(axis=1), inputs=[laws[0], 5, *laws[2:]])
    assert_covers(model.mean(), 10 * 2 / 7 * np.exp(0.125), 1e-5)
    np.testing.assert_allclose(model.predict([[3, 5, 0.5, 2]]), 15, rtol=1e-4)
    assert model.sensitivity().total_order[1] == 0
    with pytest.raises(hs.InputError, match="never takes"):
        model.predict([[2.5, 5, 0.5, 2]])


def test_inputs_that_are_all_discrete_may_repeat():
    x = np.random.default_rng(0).integers(0, 3, (100, 2))
    model = hs.surrogate(x, x.prod(axis=1), inputs=[stats.randint(0, 3)] * 2)
    assert_covers(model.mean(), 1, 1e-6)
    assert_covers(model.probability(above=1), 1 / 3, 0.06)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 2, 1, 3]])
def test_groups_that_hold_whole_correlated_blocks(order):
    correlation = np.kron(np.eye(2), [[1, 0.5], [0.5, 1]])[np.ix_(order, order)]
    slopes = np.array([1, 1, 2, -1])[order]
    x = np.random.default_rng(0).multivariate_normal(np.zeros(4), correlation, 60)
    model = hs.surrogate(x, x @ slopes, inputs=[NORMAL] * 4, correlation=correlation)
    np.testing.assert_allclose(model.predict([[1, 0, 0, 1]]), 0, atol=1e-5)
    assert_covers(model.variance(), 6, 1e-4)
    found = model.sensitivity(groups=[order[:2], order[2:]])
    np.testing.assert_allclose(found.first_order, 0.5, atol=1e-5)
    with pytest.raises(hs.InputError, match="are correlated; put them in one"):
        model.sensitivity(groups=[[0], [1, 2, 3]])


def test_complex_means_and_functions_of_means():
    model = of_cube(lambda x: np.exp(1j * x * [1, 2]) + abs(x[:, :1] - x[:, 1:]), 2, 100)
    truth = (np.exp([1j, 2j]) - 1) / [1j, 2j] + 1 / 3
    assert_covers(model.mean(), truth, 0.01)
    found = means_of(model)
    np.testing.assert_allclose(found.error_of(np.eye(2)), found.error, rtol=0.1)
    difference = moments.derived(found, (2,), lambda means: means[0] - means[1])
    assert_covers(difference, truth[0] - truth[1], 0.01)
    assert model.predict([[0.2, 0.9]]).dtype == complex
    with pytest.raises(hs.InputError, match="real and imaginary"):
        model.quantile(0.5)


def test_outputs_fail_one_by_one_and_keep_any_size():
    x = net(2, 100)
    y = np.outer(x.sum(axis=1), [1e150, 1e-150, 1])
    y[[3, 50], 1] = np.nan
    y[:, 2] = np.nan
    with pytest.warns(hs.HoplWarning, match="output 3 is known from fewer"):
        model = hs.surrogate(x, y, inputs=[UNIT] * 2)
    with pytest.warns(hs.HoplWarning):
        found = model.mean()
    np.testing.assert_allclose(found.estimate, [1e150, 1e-150, np.nan], rtol=1e-6)
    assert found.standard_error[0] < 1e144
    assert 1e-153 < found.standard_error[1] < 1e-152


@pytest.mark.parametrize(
    "fails",
    [
        lambda x: x[:, 2] > 0.93,
        lambda x: abs(x[:, 1] - 0.4) < 0.04,
        lambda x: x @ [1, -1, 1, -1] > 0.8,
    ],
)
def test_failures_in_a_region_are_noticed(fails):
    with pytest.warns(hs.HoplWarning, match="crowd together"):
        of_cube(lambda x: np.where(fails(x), np.nan, x[:, 0]), 4, 250)


def test_scattered_failures_cost_little():
    fails = np.random.default_rng(0).random(250) < 0.3
    assert_covers(of_cube(lambda x: np.where(fails, np.nan, x[:, 0]), 4, 250).mean(), 0.5, 0.005)


def test_rare_events_and_far_tails_are_doubted(triangle):
    with pytest.warns(hs.HoplWarning, match="all but a few runs"):
        of_cube(lambda x: x[:, 0] > 0.97, 2, 100)
    with pytest.warns(hs.HoplWarning, match="0 in every run"):
        of_cube(lambda x: x[:, 0] > 0.9999, 2, 100)
    with pytest.warns(hs.HoplWarning, match="resolve the quantile"):
        triangle.quantile(1e-6)
    with pytest.warns(hs.HoplWarning, match="resolve the probability"):
        triangle.probability(above=5)


@pytest.mark.parametrize(("style", "step"), [("%.2f", 0.01), ("%.3g", 0.1), ("%.17g", 0)])
def test_the_last_digit_is_read_from_the_values(style, step):
    values = np.array([float(style % v) for v in np.random.default_rng(0).lognormal(2, 2, 100)])
    assert rounding_step(values, 31.4) == pytest.approx(step)


def test_a_rounded_output_has_the_quantiles_of_the_true_one():
    assert_covers(of_cube(lambda x: x[:, 0].round(1), 1, 250).quantile(0.34), 0.34, 0.1)


def test_a_series_shares_kernels_and_an_unlike_output_keeps_its_own():
    def model(x):
        series = np.exp(np.outer(x[:, 0] + x[:, 1] / 2, np.linspace(0.5, 1, 20)))
        return np.column_stack([series, x[:, 2] + x[:, 3] > 1, np.sin(3 * x[:, 2])])

    found = of_cube(model, 4, 100)
    assert 3 <= len(found._fit.pieces) <= 6
    errors = found.mean().standard_error
    for k in (0, 19, 21):
        alone = of_cube(lambda x, k=k: model(x)[:, k], 4, 100).mean().standard_error
        assert errors[k] < max(3 * alone, 1e-6)


def test_rough_predictions_are_within_a_small_part_of_the_residuals():
    fit = of_cube(lambda x: np.cos(np.outer(x @ [2, 1, 1], np.linspace(1, 1.2, 6))), 3, 100)._fit
    scores = np.random.default_rng(0).normal(size=(1000, 3))
    misses = fit.predict(scores, is_rough=True) - fit.predict(scores)
    assert np.all(misses.std(axis=0) < 0.15 * (fit.values - fit.held_out).std(axis=0))


def test_cheap_points_are_drawn_only_for_the_distribution(monkeypatch):
    monkeypatch.setattr(distribution, "general_net", pytest.fail)
    model = of_cube(lambda x: x[:, 0], 2, 32)
    assert_covers(model.mean(), 0.5, 1e-4)
    assert_covers(model.variance(), 1 / 12, 1e-4)
    assert model.sensitivity().first_order[0] > 0.999


def test_further_runs_correct_every_answer(monkeypatch):
    monkeypatch.setattr(costs, "FITTED_ROWS", 32)
    model = of_cube(lambda x: x.max(axis=1), 3, 4096)
    assert_covers(model.mean(), 3 / 4, 3e-3)
    assert_covers(model.variance(), 3 / 80, 2e-3)
    assert_covers(model.quantile(0.216), 0.6, 0.01)


def test_repeated_and_mirrored_rows_do_not_flatter_the_error():
    def model(x):
        return np.cos(9 * np.linalg.norm(x - 0.5, axis=1))

    x = np.random.default_rng(0).random((50, 4))
    once = hs.surrogate(x, model(x), inputs=[UNIT] * 4).mean()
    repeats = np.vstack([x, np.tile(x[:5], (10, 1))])
    assert hs.surrogate(repeats, model(repeats), inputs=[UNIT] * 4).mean() == once
    mirrored = hs.surrogate(np.vstack([x, 1 - x]), np.tile(model(x), 2), inputs=[UNIT] * 4).mean()
    assert mirrored.standard_error > once.standard_error / 2


def test_repeats_of_a_noisy_model_count_once_in_its_distribution():
    random = np.random.default_rng(0)
    x = np.vstack([net(1, 64), np.full((64, 1), 0.95)])
    model = hs.surrogate(x, x[:, 0] + random.normal(0, 0.3, 128), inputs=[UNIT])
    assert_covers(model.mean(), 0.5, 0.07)
    assert_covers(model.variance(), 1 / 12 + 0.09, 0.05)


def unsound_designs():
    random = np.random.default_rng(0)
    u = random.random((2000, 3))
    steps = np.linspace(0, 1, 30)
    along_axes = np.vstack([np.where(np.eye(3)[j], steps[:, None], 0.5) for j in range(3)])
    return {
        "along the axes": along_axes,
        "a coarse grid": np.array(list(itertools.product([0, 0.5, 1], repeat=3))),
        "a narrower range": u[:100] * [1, 0.8, 1] + [0, 0.1, 0],
        "another law": u[:200] ** [1, 1, 1.8],
        "correlated": NORMAL.cdf(NORMAL.ppf(u[:100]) @ [[1, 0.7, 0], [0, 0.7, 0], [0, 0, 1]]),
        "alternate corners": u[np.prod(u - 0.5, axis=1) > 0][:250],
    }


@pytest.mark.parametrize("name", unsound_designs())
def test_runs_that_do_not_cover_the_inputs_are_doubted_in_every_answer(name):
    x = unsound_designs()[name]
    with pytest.warns(hs.HoplWarning, match="do not cover"):
        model = hs.surrogate(x, x.sum(axis=1), inputs=[UNIT] * 3)
    for answer in (model.mean, model.variance):
        with pytest.warns(hs.HoplWarning, match="do not cover"):
            answer()


def test_sound_designs_stay_quiet():
    for dimension, runs in itertools.product((1, 2, 5, 20), (16, 128)):
        inputs = Inputs([stats.poisson(2), *[UNIT] * (dimension - 1)])
        for u in (
            np.random.default_rng(runs).random((runs, dimension)),
            stats.qmc.LatinHypercube(dimension, rng=1).random(runs),
            stats.qmc.Sobol(dimension, rng=1).random(runs),
        ):
            assert coverage_doubts(inputs.to_scores(inputs.from_cube(u)), inputs) == ()


X = net(2, 32)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (2 * X, X[:, 0], "cannot take"),
        (X[:15], X[:15, 0], "at least 16 different runs, not 15"),
        (X[:0], X[:0, 0], "at least 16"),
        (np.tile(X[:4], (8, 1)), X[:, 0], "at least 16 different runs, not 4"),
        (X, np.where(np.arange(32) < 20, np.nan, 1), "20 of these 32 failed"),
        (X, X[1:, 0], "has 32 rows"),
        (X[:, :1], X[:, 0], "2 inputs"),
        (X, np.where(np.arange(32) == 4, np.inf, 1), "infinite in row 5"),
        (X, ["a"] * 32, "must be numbers"),
    ],
)
def test_bad_runs_are_refused(x, y, message):
    with pytest.raises(hs.InputError, match=message):
        hs.surrogate(x, y, inputs=[UNIT] * 2)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda model: model.probability(), "needs a threshold"),
        (lambda model: model.probability(above=2, below=1), "swap them"),
        (lambda model: model.probability(above=np.nan), "must be a number"),
        (lambda model: model.quantile(95), "give 0.99"),
        (lambda model: model.predict([[0.5, 2]]), "cannot take"),
        (lambda model: model.sensitivity(groups={"a": [0, 1], "b": ["x2"]}), "must not overlap"),
        (lambda model: model.sensitivity(groups={"a": []}), "names no input"),
        (lambda model: model.sensitivity(groups={"a": ["x3"]}), "is no input"),
        (lambda model: model.sensitivity(groups=[[2]]), "is no input"),
        (lambda model: model.sensitivity(groups="x1"), "dict or a list"),
        (lambda model: model.sensitivity(groups={}), "is empty"),
    ],
)
def test_bad_questions_are_refused(triangle, question, message):
    with pytest.raises(hs.InputError, match=message):
        question(triangle)


def test_a_payoff_along_one_direction_of_normal_inputs_is_fitted_in_turned_scores():
    slopes = np.linspace(1, 2, 6) / np.linalg.norm(np.linspace(1, 2, 6))
    z = NORMAL.ppf(net(6, 200))
    model = hs.surrogate(z, np.maximum(z @ slopes, 0), inputs=[NORMAL] * 6)
    assert_covers(model.mean(), NORMAL.pdf(0), 2e-3)
    assert_covers(model.variance(), 1 / 2 - 1 / (2 * np.pi), 0.01)
    assert_covers(model.quantile(0.9), NORMAL.ppf(0.9), 0.01)
    np.testing.assert_allclose(model.predict([slopes, -slopes]), [1, 0], atol=0.02)
    # The indices are still the inputs' own, and the linear part alone gives 73% of the variance.
    assert np.all(abs(model.sensitivity().first_order - 0.75 * slopes**2) < 0.03)


def test_a_bounded_function_of_a_normal_input_gets_no_vast_tails():
    z = NORMAL.ppf(net(1, 512))
    model = hs.surrogate(z, np.exp(-2 * z[:, 0] ** 2), inputs=[NORMAL])
    assert_covers(model.variance(), 1 / 3 - 1 / 5, 1e-3)


def test_an_input_without_a_variance_puts_moments_in_doubt_and_not_quantiles():
    law = stats.t(2)
    study = hs.Study(inputs=[law], evaluations=256, rng=1)
    study.tell(study.ask()[:, 0])
    with pytest.warns(hs.HoplWarning, match="moments may not exist"):
        study.variance()
    assert_covers(study.quantile(0.9), law.ppf(0.9), 0.05)


def test_a_rare_value_of_an_input_that_no_run_met_is_named():
    x = net(2, 32) * [1, 0]
    with pytest.warns(hs.HoplWarning, match="'fault' has the same value in every run"):
        hs.surrogate(x, x[:, 0], inputs={"load": UNIT, "fault": stats.bernoulli(0.002)})


def test_neighbours_at_the_edge_do_not_vouch_for_the_tail_beyond_them():
    z = np.r_[NORMAL.ppf((np.arange(46) + 2.5) / 50), -1.9, -1.89, 2.0, 2.01][:, None]
    model = hs.surrogate(z, np.sin(2.5 * z[:, 0] + 1), inputs=[NORMAL])
    assert_covers(model.mean(), np.sin(1) * np.exp(-(2.5**2) / 2), 0.05)
