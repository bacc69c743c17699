import itertools
import math
import statistics

import brute
import pytest
from helpers import close, nets, reference_cases
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.criteria.bound.dick import walsh_constant, weight_sum
from hopl_search.nets.fields import default_modulus

# base, m, degree, dimension
SMALL = st.sampled_from([(2, 2, 2, 3), (2, 2, 3, 2), (2, 1, 4, 1), (3, 1, 2, 2), (5, 1, 1, 2)])
KINDS = st.sampled_from(brute.KINDS)


@pytest.mark.parametrize("case", reference_cases("existence"))
def test_reference_values(case):
    base, alpha, exponent = case["base"], case["alpha"], case["lambda"]
    options = {key: case[key] for key in ("base", "alpha", "m", "degree")}
    options |= {"weights": case["gamma"], "dimension": len(case["gamma"]), "lambda_": exponent}
    assert walsh_constant(alpha, base) == close(case["D"], 1e-9)
    assert weight_sum(alpha, base, exponent) == close(case["A"], 1e-9)
    assert hs.existence_bound(**options).value == close(case["existence_bound"], 1e-9)
    assert hs.average_bound(**options).value == close(case["average_bound"], 1e-9)


@given(SMALL, st.integers(2, 4), KINDS)
@settings(max_examples=25)
def test_the_mean_and_the_minimum_over_all_vectors(size, alpha, kind):
    base, m, degree, dimension = size
    options = {"base": base, "alpha": alpha, "m": m, **brute.weight_kinds(dimension, alpha)[kind]}
    modulus = default_modulus(base, degree)
    vectors = itertools.product(range(base**degree), repeat=dimension)
    bounds = {q: hs.evaluate(modulus=modulus, vector=q, **options).bound for q in vectors}
    options |= {"degree": degree, "dimension": dimension}
    assert hs.average_bound(lambda_=1, **options).value == close(statistics.fmean(bounds.values()))
    best = hs.search(method="exhaustive", allow_repeats=True, **options).bound
    assert best == close(min(bound for q, bound in bounds.items() if all(q)))
    assert best <= hs.average_bound(**options).value <= hs.existence_bound(**options).value


@pytest.mark.parametrize("kind", brute.KINDS)
def test_the_theorem_written_out(kind):
    alpha, exponent, weights = 3, 0.6, brute.weight_kinds(4, 3)[kind]
    constant = 2 * brute.walsh_constant(alpha, 3) ** (exponent / 2) * weight_sum(alpha, 3, exponent)
    total = sum(
        brute.root_weight(weights, u, alpha) ** exponent * constant ** len(u)
        for u in brute.subsets(4)
    )
    expected = total ** (1 / exponent) / 3 ** (5 / exponent)
    found = hs.existence_bound(base=3, alpha=alpha, m=5, dimension=4, lambda_=exponent, **weights)
    assert found.upper_estimate == (kind == "SPOD")
    assert found.value > expected if kind == "SPOD" else found.value == close(expected)


@pytest.mark.parametrize("yardstick", [hs.existence_bound, hs.average_bound])
@pytest.mark.parametrize(("alpha", "m", "degree"), [(2, 20, 20), (3, 25, 38), (4, 24, 24)])
def test_the_reported_lambda_attains_the_minimum(yardstick, alpha, m, degree):
    options = {"dimension": 10, "m": m, "alpha": alpha, "degree": degree, "weights": "0.01*j^-8"}
    best = yardstick(**options)
    assert yardstick(lambda_=best.lambda_, **options).value == best.value
    grid = [1 / alpha + (1 - 1 / alpha) * step / 100 for step in range(1, 100)]
    assert best.value <= min(yardstick(lambda_=value, **options).value for value in grid)


def test_overflow_keeps_a_finite_figure():
    found = hs.existence_bound(dimension=10_000, m=10, weights=1, lambda_=0.5001)
    assert found.value == math.inf
    assert found.figure.is_finite()


@pytest.mark.parametrize("exponent", [0.5, 0, 1.01, math.nan, "1"])
def test_lambda_out_of_range(exponent):
    with pytest.raises(hs.InputError, match="above 1/2"):
        hs.average_bound(dimension=2, m=4, lambda_=exponent)


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"modulus": 11, "antithetic": False}, "antithetics"), ({"modulus": 9}, "irreducible")],
)
def test_no_yardstick_is_given_where_the_theorem_does_not_hold(options, reason):
    found = hs.evaluate(m=3, vector=[1, 3], **options)
    assert (found.existence_bound, found.average_bound) == (None, None)
    assert reason in found.no_yardsticks


@given(nets(most_points=16), st.integers(2, 4), KINDS)
@settings(max_examples=25)
def test_the_worst_case_error_is_exact_and_at_most_the_bound(net, alpha, kind):
    options = brute.weight_kinds(net.dimension, alpha)[kind]
    found = hs.evaluate(net, alpha=alpha, worst_case=True, **options)
    expected = brute.worst_case_error(brute.net_sequences(net), alpha, net.base, options)
    assert found.worst_case_error == close(expected, 1e-10)
    assert found.worst_case_error <= found.bound


def test_the_worst_case_error_across_tiles():
    # With antithetics, this is the trapezoidal rule, whose error is known in closed form.
    identity = [[int(row == column) for column in range(10)] for row in range(10)]
    net = hs.DigitalNet(2, [identity], antithetic=True)
    found = hs.evaluate(net, weights=1, worst_case=True, jobs=2)
    assert found.worst_case_error == close(2.0**-20 / math.sqrt(120), 1e-9)


def test_the_worst_case_error_owns_up_to_cancellation():
    rule = hs.search(dimension=1, m=10, alpha=8, weights=1, samples=2000)
    with pytest.warns(hs.HoplWarning, match="upper estimate"):
        found = hs.evaluate(rule, worst_case=True)
    assert found.worst_case.digits < 6
    assert 0 < found.worst_case_error < 1e-11
