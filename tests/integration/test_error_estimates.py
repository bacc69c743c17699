"""Estimates and their errors, against the statistics of the shifted points written out."""

import math
import statistics

import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.generator.shifts import shift_seeds

SEED = 3


def exponential(x):
    return np.exp(x[:, 0] + x[:, 1] / 2)


EXACT = math.expm1(1) * 2 * math.expm1(0.5)


def shifted_means(function, rule, replications):
    return [
        statistics.fmean(function(hs.points(rule, shift_seed=seed)).tolist())
        for seed in shift_seeds(SEED, replications)
    ]


def standard_error(function, rule, replications):
    means = shifted_means(function, rule, replications)
    return math.sqrt(statistics.variance(means) / replications)


@pytest.fixture(scope="module", params=[(2, 7), (3, 5)], ids=["base 2", "base 3"])
def embedded(request):
    base, m = request.param
    return hs.search(dimension=2, base=base, m=m, min_m=1)


@pytest.mark.parametrize("replications", [2, 3, 16])
def test_the_estimate_is_the_mean_and_its_error_the_unbiased_one(rule, replications):
    found = hs.integrate(exponential, rule, replications=replications, rng=SEED)
    means = shifted_means(exponential, rule, replications)
    assert found.estimate == close(statistics.fmean(means), 1e-14)
    assert found.standard_error == close(standard_error(exponential, rule, replications), 1e-7)


def test_a_tolerance_stops_at_the_first_level_that_meets_it(embedded):
    levels = [embedded.select(m=m) for m in range(1, embedded.m + 1)]
    errors = [standard_error(exponential, level, 4) for level in levels]
    for tolerance in [1.001 * error for error in errors] + [0.999 * errors[0]]:
        first = next(i for i, error in enumerate(errors) if error <= tolerance)
        found = hs.integrate(exponential, embedded, replications=4, rng=SEED, tolerance=tolerance)
        assert (found.converged, found.points) == (True, levels[first].size)
        assert found.standard_error == close(errors[first], 1e-7)


def test_every_component_must_meet_the_tolerance(embedded):
    def pair(x):
        return np.outer(exponential(x), [1e-12, 1])

    options = {"replications": 4, "rng": SEED}
    tolerance = 1.001 * standard_error(exponential, embedded.select(m=4), 4)
    found = hs.integrate(pair, embedded, tolerance=tolerance, **options)
    alone = hs.integrate(exponential, embedded, tolerance=tolerance, **options)
    assert found.points == alone.points > embedded.min_size
    with pytest.warns(hs.HoplWarning, match="ran out"):
        assert not hs.integrate(pair, embedded, tolerance=1e-12, **options).converged


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_narrow_values_are_summed_in_doubles(rule, dtype):
    def narrow(x):
        return (exponential(x) ** 9 / 100).astype(dtype)

    found = hs.integrate(narrow, rule, replications=2, rng=SEED)
    assert found.estimate == close(statistics.fmean(shifted_means(narrow, rule, 2)), 1e-14)


@pytest.mark.parametrize("replications", [2, 5])
@pytest.mark.parametrize("exact", [EXACT, None])
def test_each_curve_holds_the_spread_over_shifts(exact, replications):
    def spread(net):
        means = shifted_means(exponential, net, replications)
        if exact is None:
            return statistics.stdev(means)
        return math.sqrt(statistics.fmean((mean - exact) ** 2 for mean in means))

    study = hs.convergence(
        exponential, dimension=2, exact=exact, points=32, replications=replications, seed=SEED
    )
    families = [
        [hs.sobol(2, m + 1) for m in range(1, 5)],
        [hs.sobol(2, m, antithetic=True) for m in range(1, 5)],
        [hs.search(dimension=2, m=m) for m in range(1, 5)],
    ]
    for curve, nets in zip(study.curves, families, strict=True):
        errors = list(map(spread, nets))
        assert curve.points == [4, 8, 16, 32]
        assert curve.errors == close(errors, 1e-8)
        assert curve.rate == close(np.polyfit(np.log(curve.points), np.log(errors), 1)[0], 1e-7)


def test_a_given_rule_is_measured_at_each_level_up_to_the_last_size():
    given = hs.search(dimension=2, m=5, min_m=2)
    curve = hs.convergence(exponential, dimension=2, exact=EXACT, points=32, rules=[given]).curves[
        3
    ]
    means = [statistics.fmean(exponential(given.select(m=m).points())) for m in (2, 3, 4)]
    assert curve.points == [8, 16, 32]
    assert curve.errors == close([abs(mean - EXACT) for mean in means], 1e-8)


def test_a_rate_does_not_depend_on_the_units_of_the_integrand():
    def rates(unit):
        study = hs.convergence(
            lambda x: unit * exponential(x), dimension=2, exact=unit * EXACT, points=32
        )
        return [curve.rate for curve in study.curves]

    assert rates(2.0**-100) == close(rates(1)) == rates(2.0**100)
