"""The answers of the random models agree with plain Monte Carlo."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hopl_search as hs

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    from models.random_models import KINDS, random_model

RUNS = 10_000


def random_rows(model, count):
    rng = np.random.default_rng([model.seed, 7])
    columns = [
        rng.uniform(*law, count) if isinstance(law, tuple) else law.rvs(count, random_state=rng)
        for law in model.inputs
    ]
    return np.array(columns, float).T


def assert_mean_is(values, expected, uncertainty=1e-9):
    assert abs(values.mean() - expected) <= 5 * values.std() / np.sqrt(len(values)) + uncertainty


@pytest.mark.parametrize("seed", range(36))
def test_moments_and_indices_agree_with_monte_carlo(seed):
    model = random_model(seed)

    def standardised(rows):
        return (model.true_function(rows) - model.mean.value) / np.sqrt(model.variance.value)

    x = random_rows(model, RUNS)
    values = standardised(x)
    assert_mean_is(values, 0)
    assert_mean_is(values**2, 1)
    assert model.mean.uncertainty < 1e-12 * (abs(model.mean.value) + np.sqrt(model.variance.value))
    assert model.variance.uncertainty < 1e-12 * model.variance.value
    if model.total_order is not None:
        j = model.total_order.value.argmax()
        other = np.roll(x, 1, axis=0)
        mixed = np.where(np.arange(model.dimension) == j, x, other)
        change = (standardised(mixed) - np.roll(values, 1))[::2]
        assert_mean_is(values[::2] * change, *np.array(model.first_order)[:, j])
        assert_mean_is(change**2 / 2, *np.array(model.total_order)[:, j])


@pytest.mark.parametrize("seed", [3, 11, 25, 29, 32, 34])
def test_answers_for_one_input_agree_with_a_fine_grid(seed):
    model = random_model(seed)
    (law,) = model.inputs
    if isinstance(law, tuple):
        law = stats.uniform(law[0], law[1] - law[0])
    scores = np.linspace(-8, 8, 100_001)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    values = model.true_function(law.ppf(stats.norm.cdf(scores))[:, None])
    standardised = (values - model.mean.value) / np.sqrt(model.variance.value)
    tolerance = 1e-3 if model.kind == "jumps" else 1e-7
    assert weights @ standardised == pytest.approx(0, abs=tolerance)
    assert weights @ standardised**2 == pytest.approx(1, abs=tolerance)
    above = weights @ (standardised > 0)
    assert model.probability_above(model.mean.value).value == pytest.approx(above, abs=2e-4)


@pytest.mark.parametrize(
    ("seed", "family"),
    [
        (2, "one input"),
        (18, "sum"),
        (12, "product"),
        (24, "sparse interactions"),
        (26, "gated"),
        (111, "of t inputs"),
        (3, "lognormal product"),
        (127, "call payoff"),
        (49, "of inputs"),
        (361, "oblique kink"),
        (386, "oblique indicator"),
        (139, "+"),
    ],
)
def test_quantiles_and_probabilities_agree_with_monte_carlo(seed, family):
    model = random_model(seed)
    assert family in model.family
    values = model.true_function(random_rows(model, RUNS))
    for p in (0.05, 0.9):
        value, uncertainty = model.quantile(p)
        slack = 5 * np.sqrt(p * (1 - p) / RUNS)
        assert uncertainty < 0.01 * np.sqrt(model.variance.value)
        assert np.mean(values < value - 5 * uncertainty) <= p + slack
        assert np.mean(values <= value + 5 * uncertainty) >= p - slack
        for threshold in (value, (value + model.mean.value) / 2):
            assert_mean_is(values > threshold, *model.probability_above(threshold))


@pytest.mark.parametrize("seed", range(5, 65, 6))
def test_the_share_of_failed_runs_is_exact(seed):
    model = random_model(seed)
    assert_mean_is(np.isnan(model.function(random_rows(model, RUNS))), model.failing_share)


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_takes_the_inputs(kind):
    model = random_model(0, kind)
    study = hs.Study(inputs=model.inputs, failures=model.failures, evaluations=64, rng=0)
    assert (model.kind, study.dimension) == (kind, model.dimension)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="kind must be one of"):
        random_model(0, "rough")
    with pytest.raises(ValueError, match="at least 1"):
        random_model(0, effort=0)
    with pytest.raises(ValueError, match="between 0 and 1"):
        random_model(0).quantile(1)
    with pytest.raises(ValueError, match="finite"):
        random_model(0).probability_above(np.nan)


@pytest.mark.parametrize("seed", range(4, 40, 6))
def test_rounding_changes_the_output_a_little(seed):
    model = random_model(seed)
    x = random_rows(model, 500)
    change = model.function(x) - model.true_function(x)
    assert 0 < np.abs(change).mean() < np.sqrt(model.variance.value) / 3


@pytest.mark.parametrize("seed", range(12))
def test_a_seed_gives_the_same_model_twice(seed):
    model = random_model(seed)
    copy = pickle.loads(pickle.dumps(model))
    x = random_rows(model, 200)
    assert model.kind == KINDS[seed % 6]
    assert (copy.family, copy.mean, copy.variance) == (model.family, model.mean, model.variance)
    np.testing.assert_array_equal(random_rows(copy, 200), x)
    np.testing.assert_array_equal(copy.function(x), model.function(x))
