"""A run that is NaN in one output keeps its values in the others."""

import dataclasses

import numpy as np
import pytest
from states import exponential, finished, settings_of, told

from hopl_search.integration.answers import moments
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.planning import warps
from hopl_search.integration.runs.state import State

pytestmark = pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")


def first(x):
    return np.where(x[:, 1] > 0.95, np.nan, x[:, 0])


def second(x):
    return exponential(x) + 10 * (x[:, 1] > 0.95)


def third(x):
    return np.where(x[:, 0] * 1e7 % 1 < 0.03, np.nan, exponential(-x))


def together(x):
    return np.column_stack([first(x), second(x), third(x)])


def state_of(model, replications=None, **options):
    settings = settings_of(2, 255, replications=replications)
    (batch,) = finished(exponential, settings).batches
    return State(settings, (told(batch, model, **options),))


@pytest.mark.parametrize("replications", [None, 3])
@pytest.mark.parametrize("most_numbers", [100, 2**30], ids=["sums", "values"])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_each_mean_is_that_of_the_output_alone(factor, most_numbers, replications):
    def found(model):
        options = {"most_numbers": most_numbers, "chunks": 7}
        return estimate(state_of(lambda x: factor * model(x), replications, **options))

    alone = [found(model) for model in (first, second, third)]
    assert found(together).mean == pytest.approx([each.mean[0] for each in alone], rel=1e-9)


@pytest.mark.parametrize(
    "statistic", [moments.variance, lambda state, shape: moments.quantile(state, shape, 0.7)]
)
def test_each_statistic_is_that_of_the_output_alone(statistic):
    alone = [statistic(state_of(model), ()) for model in (first, second, third)]
    found = statistic(state_of(together), (3,))
    assert found.estimate == pytest.approx([each.estimate for each in alone], rel=1e-9)
    assert found.standard_error == pytest.approx([each.standard_error for each in alone], rel=1e-4)


def test_a_pilot_is_fitted_to_all_the_values_that_it_has():
    def residuals(model):
        (pilot,) = state_of(model).batches
        return warps.residuals(pilot, pilot.stop, np.ones(1))

    alone = np.hstack([residuals(model) for model in (first, second, third)])
    assert residuals(together) == pytest.approx(alone, abs=1e-6)


@pytest.mark.parametrize("most_numbers", [100, 2**30], ids=["sums", "values"])
def test_an_output_that_always_fails_leaves_the_others_their_means(most_numbers):
    state = state_of(lambda x: np.c_[np.nan * x[:, 0], second(x)], most_numbers=most_numbers)
    found = estimate(state)
    assert np.isnan(found.mean[0])
    assert found.mean[1] == pytest.approx(estimate(state_of(second)).mean[0])


def test_sums_of_earlier_releases_have_one_weight_and_one_count_for_all_outputs():
    state = state_of(lambda x: np.outer(third(x), [1, 2]), most_numbers=100)
    (batch,) = state.batches
    sums = batch.told.folded
    old = sums._replace(weights=sums.weights[..., 0], failed=int(sums.failed[0]))
    batch = dataclasses.replace(batch, values=batch.told._replace(folded=old))
    found = estimate(State(state.settings, (batch,)))
    assert found.mean.tolist() == estimate(state).mean.tolist()
    assert found.error.tolist() == estimate(state).error.tolist()
