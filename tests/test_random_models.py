"""The answers of the random models agree with plain Monte Carlo."""

import pickle
from pathlib import Path

import numpy as np
import pytest

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    from models.random_models import KINDS, random_model

RUNS = 20_000


def random_rows(model, count):
    rng = np.random.default_rng([model.seed, 7])
    columns = [
        rng.uniform(*law, count) if isinstance(law, tuple) else law.rvs(count, random_state=rng)
        for law in model.inputs
    ]
    return np.array(columns, float).T


def assert_mean_is(values, expected):
    assert abs(values.mean() - expected) <= 5 * values.std() / np.sqrt(len(values)) + 1e-9


@pytest.mark.parametrize("seed", range(48))
def test_moments_and_indices_agree_with_monte_carlo(seed):
    model = random_model(seed)

    def standardised(rows):
        return (model.true_function(rows) - model.mean) / np.sqrt(model.variance)

    x = random_rows(model, RUNS)
    values = standardised(x)
    assert_mean_is(values, 0)
    assert_mean_is(values**2, 1)
    assert model.mean_uncertainty < 1e-12 * (abs(model.mean) + np.sqrt(model.variance))
    assert model.variance_uncertainty < 1e-12 * model.variance
    if model.total_order is not None:
        j = model.total_order.argmax()
        other = np.roll(x, 1, axis=0)
        mixed = np.where(np.arange(model.dimension) == j, x, other)
        change = (standardised(mixed) - np.roll(values, 1))[::2]
        assert_mean_is(values[::2] * change, model.first_order[j])
        assert_mean_is(change**2 / 2, model.total_order[j])


@pytest.mark.parametrize("seed", [s for s in range(30) if random_model(s).dimension <= 3][:8])
def test_quantiles_agree_with_monte_carlo(seed):
    model = random_model(seed)
    values = model.true_function(random_rows(model, RUNS))
    for p in (0.05, 0.5, 0.95):
        value, uncertainty = model.quantile(p)
        slack = 5 * np.sqrt(p * (1 - p) / RUNS)
        assert np.mean(values < value - 5 * uncertainty) <= p + slack
        assert np.mean(values <= value + 5 * uncertainty) >= p - slack


@pytest.mark.parametrize("seed", range(5, 65, 6))
def test_runs_fail_half_as_often_as_the_keyword_allows(seed):
    model = random_model(seed)
    assert 0.01 <= model.failures <= 0.08
    assert_mean_is(np.isnan(model.function(random_rows(model, RUNS))), model.failures / 2)


@pytest.mark.parametrize("seed", range(4, 40, 6))
def test_rounding_changes_the_output_a_little(seed):
    model = random_model(seed)
    x = random_rows(model, 500)
    change = model.function(x) - model.true_function(x)
    assert 0 < np.abs(change).mean() < np.sqrt(model.variance) / 3


@pytest.mark.parametrize("seed", range(12))
def test_a_seed_gives_the_same_model_twice(seed):
    model = random_model(seed)
    copy = pickle.loads(pickle.dumps(model))
    x = random_rows(model, 200)
    assert model.kind == KINDS[seed % 6]
    assert (copy.family, copy.mean, copy.variance) == (model.family, model.mean, model.variance)
    np.testing.assert_array_equal(random_rows(copy, 200), x)
    np.testing.assert_array_equal(copy.function(x), model.function(x))
