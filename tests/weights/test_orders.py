"""Leaving out the orders of POD and SPOD weights that cannot matter."""

import math

import brute
import numpy as np
import pytest
from helpers import close
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.criteria.bound import certified as bound
from hopl_search.criteria.bound import order_sums, yardsticks
from hopl_search.criteria.bound.syndrome_sums import syndrome_increments
from hopl_search.criteria.bound.weighting import bound_recurrence, bound_steps
from hopl_search.criteria.sobolev import worst_case as sobolev
from hopl_search.nets.fields import default_modulus
from hopl_search.nets.lattice import lattice_net
from hopl_search.weights.orders import tail_bounds
from hopl_search.weights.parsing import parse_weights
from hopl_search.weights.recurrence import recurrence_of
from hopl_search.weights.sets import log_set_weights

DECAYING = [
    {"weights": "j^-4", "order_weights": "l!"},
    {"weights": "0.1^j", "order_weights": "0,0,1,..."},
    {"weights": "(j-1)^2*j^-8", "order_weights": "(l!)^2"},
    {"order_weights": "0.01^l/(l!)^4"},
    {"spod_weights": "(0.3*j^-3)^nu", "order_weights": "l!"},
    {"spod_weights": "(nu-1)*j^-9", "order_weights": "l!"},
]
AWKWARD = [
    {"weights": "j^-2", "order_weights": "(l!)^2"},
    {"weights": "10^(-12*j)", "order_weights": "10^(6*l*(l+1))"},
    {"weights": "j^-4", "order_weights": [1] * 69 + ["1e900", 0, "..."]},
    {"weights": "10^(5*j-300)", "order_weights": "1,1,0,..."},
]


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 3))
@settings(max_examples=60)
def test_the_tail_bounds_hold(seed, dimension, reach):
    rng = np.random.default_rng(seed)
    table = rng.lognormal(0, 4, (dimension, reach)) * (rng.random((dimension, reach)) < 0.7)
    orders = rng.lognormal(0, 8, dimension * reach + 1)
    coefficients = np.ones(1)
    for row in table:
        coefficients = np.convolve(coefficients, [1, *row])
    tails = np.cumsum((coefficients * orders)[::-1])[::-1]
    with np.errstate(divide="ignore"):
        bounds = tail_bounds(np.log2(table), np.log2(orders))
        assert (bounds >= np.log2(tails) - 1e-9).all()


@pytest.mark.parametrize("options", DECAYING + AWKWARD)
@pytest.mark.parametrize(("base", "alpha"), [(2, 2), (5, 3)])
def test_yardsticks_agree_with_the_recurrence_over_all_orders(options, base, alpha, monkeypatch):
    size = {"dimension": 80, "m": 9, "base": base, "alpha": alpha, **options}

    def logarithms():
        return [
            float(yardstick(lambda_=exponent, **size).figure.ln())
            for yardstick in (hs.average_bound, hs.existence_bound)
            for exponent in (1 / alpha + 0.01, 0.8, 1)
        ]

    found = logarithms()
    # With no slack, the first guess of the orders is too low, and the second pass decides.
    monkeypatch.setattr(order_sums, "_SLACK_LOG2", 10**9)
    after_a_poor_guess = logarithms()
    monkeypatch.setattr(yardsticks, "_order_sums", yardsticks._recurrence_sums)
    expected = pytest.approx(logarithms(), rel=1e-12, abs=1e-10)
    assert found == expected
    assert after_a_poor_guess == expected


@pytest.mark.parametrize("options", [{"weights": 0}, {"spod_weights": "0"}])
def test_yardsticks_of_zero_weights_are_zero(options):
    assert hs.average_bound(dimension=5, m=4, order_weights="l!", **options).value == 0


def test_yardsticks_in_ten_thousand_dimensions():
    # Γ_l = 4^l makes these the product weights 4 j^-4.
    size = {"dimension": 10_000, "m": 10, "lambda_": 0.7}
    found = hs.average_bound(weights="j^-4", order_weights="4^l", **size)
    assert found.value == close(hs.average_bound(weights="4*j^-4", **size).value, 1e-10)


def test_too_many_orders_are_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(order_sums.limits, "MAX_ORDER_STEPS", 1000)
    size = {"dimension": 100, "m": 4, "weights": 1}
    with pytest.raises(hs.InputError, match=r"end `order_weights` with 0,\.\.\."):
        hs.average_bound(order_weights="l!", **size)
    assert math.isfinite(hs.average_bound(order_weights="1,2,6,0,...", **size).value)


@pytest.mark.parametrize("options", DECAYING)
def test_the_rows_of_a_search_hardly_grow_with_the_dimension(options):
    few, many = (bound_recurrence(parse_weights(options), s, 2, 2).rows for s in (200, 800))
    assert many < 1.5 * few < 200


@pytest.mark.parametrize("options", DECAYING + AWKWARD)
def test_both_routes_give_every_prefix_as_all_orders_do(options):
    vector = np.random.default_rng(1).integers(1, 8, 71).tolist()
    net, weights = lattice_net(2, 3, 11, vector, antithetic=True), parse_weights(options)
    whole = bound_steps(weights, 71, 2, 2, prune=False)
    expected = bound.running_sums(syndrome_increments(net, 2, whole), whole)
    by_points = bound.net_bounds(net, 2, weights).values
    by_syndromes = np.cumsum(bound.affordable_syndrome_increments(net, 2, weights))
    for values in (by_points, by_syndromes):
        assert all(abs(a - b) <= b / 10**12 for a, b in zip(values, expected, strict=True))


def test_an_order_below_the_rounding_of_the_points_can_still_lead_the_bound():
    # The first coordinate alone is integrated so well that the tiny triple is most of B.
    weights = parse_weights({"weights": 1, "order_weights": [1, 0, 1e-70]})
    net = lattice_net(2, 12, default_modulus(2, 62), [2**61 // 3] * 3, antithetic=True)
    assert bound_steps(weights, 3, 16, 2).rows == 1
    assert bound._syndrome_steps(net, 16, weights).rows == 2


@pytest.mark.parametrize("options", [DECAYING[0], DECAYING[4]])
def test_the_worst_case_error_is_that_of_all_orders(options, monkeypatch):
    net = hs.sobol(25, 3, antithetic=True)
    found = hs.evaluate(net, worst_case=True, **options).worst_case_error
    monkeypatch.setattr(sobolev, "recurrence_of", lambda *given: recurrence_of(*given[:3]))
    assert found == close(hs.evaluate(net, worst_case=True, **options).worst_case_error, 1e-13)


@pytest.mark.parametrize("kind", brute.KINDS)
def test_the_weights_of_sets_follow_their_definition(kind):
    options, sets = brute.weight_kinds(4, 3)[kind], brute.subsets(4)[::-1]
    found = 2 ** log_set_weights(parse_weights(options), 4, 3)(sets)
    assert found.tolist() == close([brute.root_weight(options, u, 3) for u in sets])
