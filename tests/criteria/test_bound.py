import cmath
import math
from decimal import Decimal

import brute
import numpy as np
import pytest
from helpers import close, nets, reference_cases
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.criteria import rounding
from hopl_search.criteria.bound import certified as bound
from hopl_search.criteria.bound import dick
from hopl_search.criteria.bound.syndrome_sums import syndrome_increments
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.nets.digital_net import interlaced
from hopl_search.nets.fields import default_modulus
from hopl_search.weights.parsing import parse_weights


def evaluate_case(case):
    keys = ("base", "alpha", "m", "modulus", "vector", "antithetic")
    weights = {"weights": case.get("gamma"), "order_weights": case.get("order_weights")}
    return hs.evaluate(**{key: case[key] for key in keys}, **weights)


@pytest.mark.parametrize("case", reference_cases("bounds"), ids=lambda case: case["note"])
def test_reference_values(case):
    assert evaluate_case(case).bound == close(case["bound"], 1e-9)


@pytest.mark.parametrize(("base", "alpha", "depth"), [(2, 2, 15), (2, 3, 15), (3, 2, 9)])
def test_the_brute_force_kernel_is_the_series_over_characters(base, alpha, depth):
    for coordinate in [(0, 1, 0), (0, 0, 1), (1, 0, base - 1), (0, 1, 1)]:
        sequence = [*coordinate, *[coordinate[-1]] * depth]
        series = sum(
            base ** -brute.mu(k, alpha, base)
            * cmath.exp(
                2j * math.pi / base * np.dot(brute.digits(k, base, depth), sequence[:depth])
            )
            for k in range(1, base**depth)
        )
        exact = float(brute.omega(coordinate, alpha, base))
        assert series == pytest.approx(exact, abs=10 * base**-depth)


@given(st.integers(0, 10**12), st.integers(2, 8), st.integers(2, 7))
def test_dick_weight_and_digit_sum(k, alpha, base):
    assert dick.dick_weight(k, alpha, base) == brute.mu(k, alpha, base)
    assert dick.digit_sum(k, base) == brute.delta([k], base)


@given(nets(), st.integers(2, 8), st.sampled_from(brute.KINDS))
def test_any_net_and_any_weights_against_the_sum_over_subsets(net, alpha, kind):
    options = brute.weight_kinds(net.dimension, alpha)[kind]
    expected = brute.bound(brute.net_sequences(net), alpha, net.base, options)
    assert hs.evaluate(net, alpha=alpha, **options).bound == close(expected, 1e-10)


@given(nets(most_points=5000, most_rows=40), st.integers(2, 4), st.sampled_from(brute.KINDS))
def test_the_sums_over_points_and_over_syndromes_agree(net, alpha, kind):
    weights = parse_weights(brute.weight_kinds(net.dimension, alpha)[kind])
    steps = bound_steps(weights, net.dimension, alpha, net.base, prune=False)
    by_syndromes = rounding.running_sums(syndrome_increments(net, alpha, steps), steps)
    by_points = bound.net_bounds(net, alpha, weights).values
    assert list(map(float, by_points)) == close(list(map(float, by_syndromes)), 1e-10)


@pytest.mark.parametrize(("base", "degree"), [(2, 47), (2, 48), (2, 62), (3, 39), (101, 9)])
@pytest.mark.parametrize("alpha", [2, 8])
def test_high_degrees(base, degree, alpha):
    modulus, m, options = base**degree + 5, 3 if base < 5 else 1, {"weights": [1, 0.5]}
    vector = [base**degree // 7, 1 if base < 5 else base**degree // 3]
    found = hs.evaluate(
        base=base, alpha=alpha, m=m, modulus=modulus, vector=vector, antithetic=base < 5, **options
    )
    assert found.bound == close(
        brute.lattice_bound(base, alpha, m, modulus, vector, options, base < 5)
    )


def test_a_net_deeper_than_a_machine_word():
    matrices = np.random.default_rng(1).integers(2, size=(2, 93, 4))
    net, options = hs.DigitalNet(2, matrices, antithetic=True), {"weights": [1, 0.5]}
    expected = brute.bound(brute.net_sequences(net), 3, 2, options)
    assert hs.evaluate(net, alpha=3, **options).bound == close(expected)


def test_a_bound_that_the_point_sum_cannot_certify(monkeypatch):
    order_eight = interlaced(hs.DigitalNet(2, hs.sobol(8, 15).matrices[:, :15]), 8)
    net = hs.DigitalNet(2, order_eight.matrices[:, :62], antithetic=True)
    by_points = hs.evaluate(net, alpha=8, weights=[1]).bound
    assert 0 < by_points < 1e-18
    # A coarser rounding stands in for a net too large to test.
    monkeypatch.setattr(rounding, "UNIT_ROUNDOFF", 2.0**-80)
    exact = hs.evaluate(net, alpha=8, weights=[1])
    assert (exact.bound, exact.digits) == (close(by_points, 1e-10), 10)
    monkeypatch.setattr(bound, "_SECONDS_FOR_MORE_DIGITS", 0)
    with pytest.warns(hs.HoplWarning, match="digits of B are certain"):
        rough = hs.evaluate(net, alpha=8, weights=[1])
    assert rough.digits < 6
    assert exact.bound < rough.bound < exact.bound * (1 + 10.0**-rough.digits)


def test_tiny_and_zero_weights_are_exact():
    lattice = {"m": 4, "modulus": 19, "vector": [1, 7, 12]}
    for weights in ([1e-30] * 3, [1, 0, 1e-30], [0, 0, 1]):
        expected = brute.lattice_bound(2, 2, 4, 19, [1, 7, 12], {"weights": weights})
        assert hs.evaluate(**lattice, weights=weights).bound == close(expected)
    assert hs.evaluate(**lattice, weights=0).bound == 0


def test_a_bound_beyond_a_double_keeps_its_digits():
    dimension = 5000
    found = hs.evaluate(m=1, modulus=3, vector=[0] * dimension, weights=1, antithetic=False)
    expected = (1 + (Decimal(59) / 144).sqrt() * Decimal("1.5")) ** dimension
    assert found.bound == math.inf
    assert float(found.figure / expected) == close(1)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "j^-4", "order_weights": "(l!)^2"},
        {"spod_weights": "(0.3*j^-2)^nu", "order_weights": "l!"},
    ],
)
def test_dropped_orders_do_not_change_the_bound(options):
    dimension, weights = 60, parse_weights(options)
    vector = np.random.default_rng(0).integers(1, 64, dimension)
    found = hs.evaluate(m=6, modulus=default_modulus(2, 6), vector=vector, **options)
    whole = bound_steps(weights, dimension, 2, 2, prune=False)
    assert bound_steps(weights, dimension, 2, 2).rows < whole.rows
    expected = rounding.running_sums(syndrome_increments(found.source.net, 2, whole), whole)[-1]
    assert found.bound == close(float(expected), 1e-13)


def test_the_bound_is_the_same_for_any_number_of_threads():
    net = hs.sobol(3, 17, antithetic=True)
    assert len({hs.evaluate(net, jobs=jobs).figure for jobs in (1, 2, 5)}) == 1
