import numpy as np
import pytest
from helpers import close

import hopl_search as hs


@pytest.fixture(scope="module")
def embedded():
    return hs.search(dimension=5, m=12, min_m=4, weights="j^-4")


@pytest.fixture
def f1():
    return hs.integrand("f1", dimension=5, theta=1)


def test_the_standard_error_matches_the_spread_of_the_errors(rule, f1):
    results = [hs.integrate(f1, rule, rng=seed) for seed in range(60)]
    scores = [(r.estimate - f1.integral) / r.standard_error for r in results]
    assert 0.75 < np.std(scores) < 1.5
    assert abs(np.mean(scores)) < 0.5


def test_chunks_bound_the_argument_and_not_the_result(rule, f1):
    sizes = []
    chunked = hs.integrate(lambda x: sizes.append(len(x)) or f1(x), rule, rng=1, chunk_size=100)
    assert (max(sizes), sum(sizes)) == (100, 16 * rule.size)
    assert chunked.estimate == close(hs.integrate(f1, rule, rng=1).estimate, 1e-15)


def test_doubling_stops_at_the_tolerance_and_evaluates_no_point_twice(embedded, f1):
    sizes = []
    found = hs.integrate(lambda x: sizes.append(len(x)) or f1(x), embedded, rng=1, tolerance=1e-5)
    assert found.converged
    assert embedded.min_size < found.points < embedded.size
    assert sum(sizes) == 16 * found.points
    m = found.points.bit_length() - 2
    assert found.estimate == close(hs.integrate(f1, embedded.select(m=m), rng=1).estimate, 1e-14)
    before = hs.integrate(f1, embedded.select(m=m - 1), rng=1)
    assert found.standard_error <= 1e-5 < before.standard_error


def test_running_out_of_points_warns(embedded, f1):
    with pytest.warns(hs.HoplWarning, match="ran out"):
        found = hs.integrate(f1, embedded, rng=1, tolerance=1e-15)
    assert (found.converged, found.points) == (False, embedded.size)


def test_array_and_complex_values(rule):
    found = hs.integrate(lambda x: x**2 + 1j * x, rule, rng=1)
    assert found.estimate == pytest.approx([1 / 3 + 0.5j] * 5, abs=1e-4)
    assert found.standard_error.shape == (5,)


@pytest.mark.parametrize(
    ("integrand", "options", "cause"),
    [
        (np.sum, {}, "each row"),
        (lambda x: x[:, 0] * np.nan, {}, "NaN"),
        ("f1", {}, "must be a function"),
        (np.sin, {"replications": 1}, "at least 2"),
        (np.sin, {"tolerance": 0}, "positive"),
        (np.sin, {"rng": -1}, "rng"),
    ],
)
def test_bad_input(rule, integrand, options, cause):
    with pytest.raises(hs.InputError, match=cause):
        hs.integrate(integrand, rule, **options)
