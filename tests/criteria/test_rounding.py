"""The allowance for rounding, which decides how many digits of a figure are claimed."""

import itertools
import math
import random
from decimal import Decimal
from fractions import Fraction

import brute
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria import rounding
from hopl_search.criteria.bound import certified as bound
from hopl_search.criteria.bound.weighting import bound_recurrence, bound_steps
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.criteria.sobolev import worst_case as sobolev
from hopl_search.nets.digital_net import interlaced
from hopl_search.nets.lattice import lattice_net
from hopl_search.numerics import double_double as dd
from hopl_search.weights.parsing import parse_weights

GAMMAS = [0.9, 0.4, 0.03]
# With product weights a component adds a constant and the running product, both to the result
# and to that product.
TERMS = 4


def allowances(peaks, kernel_roundings, roundoff):
    """For product weights, where coordinate j multiplies a term by at most 1 + peaks[j]."""
    shares = []
    for j, peak in enumerate(peaks):
        largest_term = peak * math.prod(1 + earlier for earlier in peaks[:j])
        roundings = 80 + TERMS + (j + 1) * (kernel_roundings + 8)
        shares.append(roundings * roundoff * 2.0 ** math.ceil(math.log2(largest_term)))
    return list(itertools.accumulate(shares))


def bound_allowances(alpha, base, roundoff):
    peak = math.sqrt(brute.walsh_constant(alpha, base)) * float(brute.omega((0, 0), alpha, base))
    return allowances([math.sqrt(gamma) * peak for gamma in GAMMAS], 8 * alpha, roundoff)


@pytest.fixture
def coarse_rounding(monkeypatch):
    """Make the allowance large enough to read off a small net, and close the exact route."""

    def coarsen(roundoff):
        monkeypatch.setattr(rounding, "UNIT_ROUNDOFF", roundoff)
        monkeypatch.setattr(bound, "_SECONDS_FOR_MORE_DIGITS", 0)

    return coarsen


def test_the_unit_roundoff_bounds_each_operation_closely(monkeypatch):
    def exact(pair):
        return Fraction(pair[0]) + Fraction(pair[1])

    def fused(a, b, c):
        return float(Fraction(a) * Fraction(b) + Fraction(c))

    monkeypatch.setattr(dd, "fused_multiply_add", fused)
    generator, errors = random.Random(1), []
    for _ in range(500):
        a, b = (dd.from_fraction(Fraction(generator.getrandbits(200), 3**125) - 1) for _ in "ab")
        x, y = exact(a), exact(b)
        errors.append(abs(exact(dd.add(a, b)) - x - y) / (abs(x) + abs(y)))
        errors.append(abs(exact(dd.multiply(a, b)) / (x * y) - 1))
    assert dd.UNIT_ROUNDOFF / 4 < max(errors) <= dd.UNIT_ROUNDOFF


@pytest.mark.parametrize(("base", "alpha"), [(2, 2), (2, 5), (3, 3)])
def test_the_allowance_counts_every_rounding(base, alpha):
    steps = bound_steps(parse_weights({"weights": GAMMAS}), len(GAMMAS), alpha, base)
    found = rounding.rounding_errors(steps, kernel_roundings=8 * alpha)
    assert list(map(float, found)) == close(bound_allowances(alpha, base, 2.0**-104))


@pytest.mark.parametrize("alpha", [6, 8])
def test_the_allowance_covers_the_error_of_a_sum_that_cancels(alpha):
    deep = interlaced(hs.DigitalNet(2, hs.sobol(alpha, 15).matrices[:, :15]), alpha)
    net = hs.DigitalNet(2, deep.matrices[:, :62], antithetic=True)
    weights = parse_weights({"weights": [1]})
    (by_points,) = bound.net_bounds(net, alpha, weights).values
    (by_positive_terms,) = bound.affordable_syndrome_increments(net, alpha, weights)
    (allowed,) = rounding.rounding_errors(bound_steps(weights, 1, alpha, 2), 8 * alpha)
    assert abs(by_points - by_positive_terms) <= allowed + by_points * Decimal("1e-14")


@pytest.mark.filterwarnings("ignore:only . digits")
@pytest.mark.parametrize(("base", "alpha", "modulus"), [(2, 2, 19), (2, 4, 67), (3, 3, 34)])
def test_each_uncertain_prefix_is_raised_by_its_allowance(base, alpha, modulus, coarse_rounding):
    roundoff, m, vector, options = 2.0**-30, 5 - base, [7, 5, 12], {"weights": GAMMAS}
    coarse_rounding(roundoff)
    net = lattice_net(base, m, modulus, vector, antithetic=True)
    found = bound.net_bounds(net, alpha, parse_weights(options))
    for j, allowed in enumerate(bound_allowances(alpha, base, roundoff), start=1):
        exact = brute.lattice_bound(base, alpha, m, modulus, vector[:j], options)
        assert float(found.values[j - 1]) - exact == close(allowed, 1e-6)
        assert found.digits_in(j) == math.floor(math.log10(exact / allowed))


@pytest.mark.filterwarnings("ignore:only . digits")
@pytest.mark.parametrize("alpha", [2, 3])
def test_the_worst_case_error_is_raised_by_its_allowance(alpha, coarse_rounding):
    roundoff, options = 2.0**-30, {"weights": GAMMAS}
    coarse_rounding(roundoff)
    net = lattice_net(2, 2, 11, [1, 3, 5], antithetic=True)
    found = sobolev.worst_case_error(net, alpha, parse_weights(options))
    square = brute.worst_case_error(brute.net_sequences(net), alpha, 2, options) ** 2
    peak = sobolev._sobolev_kernel(alpha).peak
    # A tile of 256 points is summed one after another, not pairwise.
    allowed = allowances([gamma * peak for gamma in GAMMAS], 16 * alpha + 256, roundoff)[-1]
    assert float(found.figure) ** 2 - square == close(allowed, 1e-6)
    assert found.digits == math.floor(math.log10(square / allowed))


@pytest.mark.parametrize(
    ("value", "error", "digits"),
    [("1", "2", 0), ("-1", "1e-9", 0), ("9.9", "1", 0), ("10", "1", 1), ("3e-400", "4e-407", 6),
     ("1", "1e-30", 10), ("0", "0", 10)],
)  # fmt: skip
def test_certain_digits(value, error, digits):
    assert rounding.certain_digits(Decimal(value), Decimal(error)) == digits


def test_each_prefix_keeps_its_own_count_of_digits():
    bounds = PrefixBounds(tuple(map(Decimal, range(1, 5))), short_digits=(3, 5, 8))
    assert [bounds.digits_in(j) for j in range(1, 5)] == [3, 5, 8, 10]
    assert [bounds.first(j).digits for j in range(1, 5)] == [3, 5, 8, 10]


def test_orders_are_dropped_only_below_the_rounding_of_the_first_term():
    # With equal weights, the sets of one order have a binomial count and a common largest term.
    dimension, weights = 60, parse_weights({"weights": 1e-4, "order_weights": 1})
    peak = 1e-2 * math.sqrt(brute.walsh_constant(2, 2)) * float(brute.omega((0, 0), 2, 2))
    by_order = [math.comb(dimension, size) * peak**size for size in range(dimension + 1)]
    # The highest order goes straight to the result, and has no row.
    highest = bound_recurrence(weights, dimension, 2, 2).rows + 1
    assert sum(by_order[highest + 1 :]) <= 2.0**-106 * peak < sum(by_order[highest:])
