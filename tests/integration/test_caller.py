"""How `fit` and `integrate` call the integrand: faults, workers and progress."""

import io
import json
import re
import sys
import threading
from functools import partial

import joblib
import numpy as np
import pytest
import tqdm
from hypothesis import given
from hypothesis import strategies as st
from integrands import Recorded, smooth

import hopl_search as hs
from hopl_search.generator.shifts import shift_seeds
from hopl_search.integration.planning.profile.from_values import fit_values
from hopl_search.integration.planning.profile.pilot import pilot_points
from hopl_search.integration.runs import rounds
from hopl_search.integration.runs.gathering import Gathering, rows_in

NET = hs.sobol(3, 9)
RUNS = {
    "fit": partial(hs.fit, dimension=3, rng=1),
    "integrate": partial(hs.integrate, dimension=3, evaluations=5000, rng=1),
    "rule": partial(hs.integrate, rule=NET, replications=3, rng=1),
}
each_run = pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)


def is_bad(x):
    return (x[:, 0] > 0.9) & (x[:, 1] < 0.1)


def raising(x):
    if is_bad(x).any():
        raise ZeroDivisionError("no solution")
    return smooth(x)


def named_point(text):
    return np.array([json.loads(re.search(r"the point (\[.*?\])", text)[1])])


def test_fit_is_the_fit_of_its_pilot():
    points = pilot_points(3, 7, 256)
    profile = hs.fit(smooth, inputs=dict.fromkeys("abc", (0, 1)), evaluations=256, rng=7)
    assert profile == fit_values(3, 7, smooth(points), names=list("abc"))


@each_run
@pytest.mark.parametrize(
    "integrand",
    [
        lambda x: np.where(is_bad(x), np.nan, 1),
        lambda x: np.where(is_bad(x)[:, None], [1, np.inf], 1),
        lambda x: [None if bad else 1.0 for bad in is_bad(x)],
        lambda x: [[1.0] * (2 + bad) for bad in is_bad(x)],
    ],
)
def test_a_bad_value_names_its_point(run, integrand):
    def overwriting(x):
        values = integrand(x)
        x[:] = 0
        return values

    with pytest.raises(hs.InputError) as caught:
        run(overwriting)
    assert is_bad(named_point(str(caught.value)))


def test_an_exception_names_its_point():
    with pytest.raises(hs.InputError, match=r"ZeroDivisionError\('no solution'\)") as caught:
        RUNS["integrate"](raising)
    assert is_bad(named_point(str(caught.value)))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_model_of_one_point_is_told_that_it_gets_many():
    with pytest.raises(hs.InputError, match=r"TypeError.*array \(n, 3\)"):
        hs.fit(lambda x: float(x[0]), 3)


def test_with_a_rule_an_exception_keeps_its_type():
    with pytest.raises(ZeroDivisionError) as caught:
        RUNS["rule"](raising)
    assert is_bad(named_point(caught.value.__notes__[-1]))


def test_a_sum_over_the_wrong_axis_is_caught_in_any_dimension():
    with pytest.raises(hs.InputError, match="axis=1"):
        hs.fit(lambda x: x.sum(axis=0), 64)


@each_run
def test_a_shape_that_changes_between_calls_is_refused(run):
    shapes = iter([(), *[(2,)] * 99])
    with pytest.raises(hs.InputError, match="one shape"):
        run(lambda x: np.ones((len(x), *next(shapes))))


@each_run
def test_workers_change_no_digit(run):
    def wide(x):
        return smooth(x)[:, None] * np.arange(1, 9000 if run is RUNS["rule"] else 3)

    with joblib.parallel_config(backend="threading"):
        np.testing.assert_equal(*(content_of(run(wide, jobs=jobs)) for jobs in (1, 3)))


def content_of(result):
    return result.to_json() if isinstance(result, hs.Profile) else vars(result)


def test_processes_give_the_same_result_and_name_the_same_point():
    run, rates = RUNS["integrate"], np.array([1, 2, 3])
    assert run(lambda x: (x**rates).sum(axis=1), jobs=2) == run(lambda x: (x**rates).sum(axis=1))
    messages = set()
    for jobs in (1, 2):
        with pytest.raises(hs.InputError) as caught:
            run(lambda x: [1 / int(row[0] < 0.99) for row in x], jobs=jobs)
        messages.add(str(caught.value))
    assert len(messages) == 1
    lock = threading.Lock()
    with pytest.raises(hs.InputError, match="another process"):
        run(lambda x: x[:, lock.locked() + 0], jobs=2)


@each_run
def test_the_bar_counts_every_evaluation(run, monkeypatch):
    counts, f = [], Recorded()
    monkeypatch.setattr(sys, "stderr", type("Terminal", (io.StringIO,), {"isatty": lambda _: 1})())
    monkeypatch.setattr(tqdm.tqdm, "update", lambda bar, count: counts.append(count))
    run(f, progress=True)
    assert sum(counts) == len(f.points)


@pytest.mark.parametrize("chunk_size", [None, 30])
def test_a_rule_gives_the_plain_mean_and_error_of_its_shifts(chunk_size):
    means = [smooth(hs.points(NET, shift_seed=seed)).mean() for seed in shift_seeds(1, 3)]
    found = RUNS["rule"](smooth, chunk_size=chunk_size)
    # Both are known only to the rounding of each shift's mean.
    expected = np.mean(means), np.std(means, ddof=1) / 3**0.5
    rounding = 2 * np.spacing(found.estimate)
    assert (found.estimate, found.standard_error) == pytest.approx(expected, rel=0, abs=rounding)


def test_a_rule_takes_inputs_and_a_budget():
    rule = hs.precomputed(dimension=2, m=20, min_m=7, weights="j^-4")
    found = hs.integrate(lambda x: x.prod(axis=1), rule, inputs=[(0, 2), (2, 4)], evaluations=10**4)
    assert (found.points, found.evaluations, found.net) == (512, 16 * 512, "given")
    assert found.estimate == pytest.approx(3, abs=1e-3)
    with pytest.warns(hs.HoplWarning, match="evaluations ran out"):
        assert not hs.integrate(np.exp, rule, tolerance=1e-15, evaluations=10**4).converged


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"evaluations": 8000}, "at least 8192"),
        ({"dimension": 2}, "3 coordinates"),
        ({"inputs": [(0, 1)]}, "3 coordinates"),
    ],
)
def test_options_that_do_not_suit_the_rule_are_refused(options, cause):
    with pytest.raises(hs.InputError, match=cause):
        hs.integrate(smooth, NET, **options)


def test_rows_do_not_depend_on_the_blocks_in_which_they_are_made(monkeypatch):
    whole, in_blocks = Recorded(), Recorded()
    RUNS["rule"](whole)
    monkeypatch.setattr(rounds, "_BLOCK_NUMBERS", 100)
    RUNS["rule"](in_blocks, chunk_size=77)
    assert in_blocks.points == whole.points


@given(st.permutations(range(12)), st.integers(1, 5))
def test_values_are_put_in_order_however_they_arrive(order, step):
    taken = []
    gathering = Gathering(12, taken.extend)
    for start in range(0, 12, step):
        assert rows_in(gathering.gaps()).tolist() == sorted(order[start:])
        rows = np.sort(order[start : start + step])
        gathering.add(rows, values := 10 * rows)
        values[:] = -1  # As a model does that reuses its array.
    assert (taken, gathering.is_complete) == (list(range(0, 120, 10)), True)
