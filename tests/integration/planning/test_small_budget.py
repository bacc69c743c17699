import dataclasses

import numpy as np
import pytest

import hopl_search as hs
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.planning.steps import next_round
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Settings, State, Values
from hopl_search.integration.surrogate import surrogate_of

TRUTH = (np.e - 1) ** 2


def rows_of(*batches):
    return np.vstack([RowSource(batch).rows(0, batch.size).points for batch in batches])


def finished(budget, earlier=(), *, surrogate=True):
    state = State(Settings(2, 5, budget, surrogate=surrogate), earlier)
    while batches := next_round(state):
        for batch in batches:
            values = Values(np.exp(rows_of(batch).sum(axis=1, keepdims=True)))
            told = dataclasses.replace(batch, values=values)
            state = dataclasses.replace(state, batches=(*state.batches, told))
    return state


@pytest.mark.parametrize("budget", [2, 3, 10, 50, 100, 250, 500, 2047, 2048])
def test_a_budget_is_spent_in_full_in_one_round(budget):
    batches = next_round(State(Settings(2, 5, budget, surrogate=True)))
    assert len(np.unique(rows_of(*batches), axis=0)) == budget == finished(budget).evaluations


@pytest.mark.parametrize("budget", [2, 3, 10])
def test_a_handful_of_runs_give_a_wide_error_and_say_so(budget):
    model = surrogate_of(finished(budget), None, ())
    with pytest.warns(hs.HoplWarning, match="fewer than 16 runs"):
        found = model.mean()
    assert abs(found.estimate - TRUTH) < 3 * found.standard_error < np.inf


def test_a_study_that_grows_has_the_rows_of_one_that_began_large():
    state = finished(10)
    for budget in (11, 100, 128, 1100):
        state = finished(budget, state.batches)
    np.testing.assert_array_equal(rows_of(*state.batches), rows_of(*finished(1100).batches))


@pytest.mark.parametrize(("first", "total"), [(50, 60), (500, 600), (100, 3000), (2000, 4096)])
def test_a_study_grows_past_its_surrogate_and_repeats_no_run(first, total):
    small = finished(first)
    large = finished(total, small.batches, surrogate=False)
    assert total / 2 < len(np.unique(rows_of(*large.batches), axis=0)) == large.evaluations <= total
    for state in (small, large):
        found = estimate(state)
        assert abs(found.mean[0] - TRUTH) < 3 * found.error[0] < TRUTH / 2


def test_a_surrogate_adds_new_rows_to_a_study_that_began_without_one():
    state = finished(400, finished(256, surrogate=False).batches)
    model = surrogate_of(state, None, ())
    assert model.evaluations == 400
    assert model.mean().estimate == pytest.approx(TRUTH, abs=1e-6)
