"""The folded recurrence for POD and SPOD weights, against the one by order and exact sums."""

import math
from fractions import Fraction

import brute
import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria.bound.dick import walsh_constant, weight_sum
from hopl_search.criteria.bound.weighting import bound_steps, folded_bound_steps
from hopl_search.searches.lattice import folding
from hopl_search.weights.orders import graded_weights
from hopl_search.weights.parsing import parse_weights
from hopl_search.weights.recurrence import folded_recurrence
from hopl_search.weights.steps import apply_component, economised, scale_steps

POD = {"weights": "j^-4", "order_weights": "(l!)^2"}
SPOD = {"spod_weights": "(0.3*j^-2)^nu"}
WITH_GAPS = {"weights": [0.3, 0, 0.2, 1e-30, 0.1, 0.4, 0.3], "order_weights": [1, 0, 2, 3, 1, 5, 2]}
HEAVY = {"weights": 9, "order_weights": "l!"}
ORDER_ONLY = {"weights": 0.01, "order_weights": "l^-2"}


def exact_results(steps, kernel):
    """What each component adds at one point, in its own units."""
    rows, results = [Fraction(1)] + [Fraction(0)] * steps.rows, []
    for j, omega in enumerate(map(Fraction, kernel)):
        new = {}
        for term in range(*steps.starts[j : j + 2]):
            target = steps.target[term]
            new.setdefault(target, Fraction(steps.keep[term]) * rows[target] if target else 0)
            new[target] += omega * Fraction(steps.factor[term]) * rows[steps.source[term]]
        results.append(new.pop(0))
        rows = [new.get(row, value) for row, value in enumerate(rows)]
    return results


@pytest.mark.parametrize("options", [POD, SPOD, WITH_GAPS, HEAVY])
@pytest.mark.parametrize("alpha", [2, 3])
def test_folded_steps_give_the_sum_over_all_sets(options, alpha):
    steps = folded_bound_steps(parse_weights(options), 7, alpha, 2)
    kernel = np.random.default_rng(0).random(7) * weight_sum(alpha, 2)
    found = exact_results(steps, kernel) * steps.gain * 2.0**steps.exponent
    listed = brute_options(options, alpha)
    factors = kernel * math.sqrt(walsh_constant(alpha, 2))
    expected = [0.0] * 7
    for u in brute.subsets(7):
        expected[max(u)] += brute.root_weight(listed, u, alpha) * factors[list(u)].prod()
    assert found.tolist() == close(expected, 1e-13)


def brute_options(options, alpha):
    weights = parse_weights(options)
    if weights.spod is None:
        gammas, orders = weights.coordinate_values(7), weights.order_values(7)
        return {"weights": list(map(float, gammas)), "order_weights": list(map(float, orders))}
    return {
        "spod_weights": [list(map(float, row)) for row in weights.spod_values(7, alpha)],
        "order_weights": list(map(float, weights.order_values(7 * alpha))),
    }


@pytest.mark.parametrize("options", [POD, SPOD, ORDER_ONLY, {**POD, "weights": "0.01^j"}])
def test_economies_move_no_result_by_more_than_a_few_roundings(options):
    weights, peak, dimension = parse_weights(options), weight_sum(2, 2), 40
    top = bound_steps(weights, dimension, 2, 2).rows + 1
    whole = scale_steps(folded_recurrence(graded_weights(weights, dimension, 2), top), 1.0, peak)
    steps = economised(whole, peak)
    assert steps.in_doubles.any()
    assert len(steps.source) < len(whole.source)
    # Where ω is at its peak, all that is skipped adds up.
    for kernel in (np.full(dimension, peak), np.random.default_rng(0).uniform(-1, 1, dimension)):
        rows = np.zeros((steps.rows, 2, 1))
        for j, exact in enumerate(exact_results(whole, kernel)):
            total = np.zeros((2, 1))
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("hopl_search.numerics.double_double.fused_multiply_add", exact_fma)
                apply_component(total, rows, np.array([[kernel[j]], [0.0]]), steps, j)
            assert abs(sum(map(Fraction, total[:, 0])) - exact) < 4 * 2.0**-104


def exact_fma(a, b, c):
    return float(Fraction(a) * Fraction(b) + Fraction(c))


@pytest.fixture
def forms(monkeypatch):
    """Lets small searches fold, and lists for each component whether it was chosen folded."""
    monkeypatch.setattr(folding, "_POINT_TERMS_WORTH_FOLDING", 0)
    seen, append = [], folding.FoldingLevels.append

    def noting(self, component):
        seen.append(self.steps is self._folded)
        append(self, component)

    monkeypatch.setattr(folding.FoldingLevels, "append", noting)
    return seen


@pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
@pytest.mark.parametrize(
    "size",
    [
        {"m": 4},
        {"m": 9},
        {"m": 8, "alpha": 3},
        {"m": 7, "alpha": 4},
        {"m": 8, "min_m": 6},
        {"m": 9, "alpha": 3, "precision": 52},
        {"m": 9, "antithetic": False},
        {"m": 5, "base": 3},
    ],
    ids=str,
)
@pytest.mark.parametrize("weights", [POD, SPOD, HEAVY, ORDER_ONLY], ids=str)
def test_folding_keeps_the_vector_and_b(size, weights, forms, monkeypatch):
    options = {"dimension": 24, "method": "fast-cbc", **size, **weights}
    folded = hs.search(**options)
    monkeypatch.setattr(folding, "_POINT_TERMS_WORTH_FOLDING", math.inf)
    by_order = hs.search(**options)
    assert (folded.modulus, folded.vector) == (by_order.modulus, by_order.vector)
    for own, other in zip(folded.levels, by_order.levels, strict=True):
        assert own.digits == other.digits
        assert list(map(float, own.values)) == close(list(map(float, other.values)), 2e-14)


@pytest.mark.parametrize("weights", [POD, SPOD])
def test_clear_winners_are_chosen_folded(weights, forms):
    hs.search(dimension=24, m=9, **weights)
    assert all(forms[8:])


@pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
def test_a_late_near_tie_unfolds_for_good(forms):
    hs.search(dimension=30, m=4, **ORDER_ONLY, allow_repeats=True)
    first = forms.index(True)
    assert not any(forms[forms.index(False, first) :])


def test_an_extension_has_the_digits_of_the_whole_search(forms):
    whole = hs.search(dimension=24, m=9, **POD)
    assert hs.search(extend=hs.search(dimension=12, m=9, **POD), dimension=24) == whole


@pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
def test_a_faint_response_is_not_trusted(forms, monkeypatch):
    """A replay meets no near-tie, so it is still folded when the origin dwarfs all other points."""
    start = hs.search(dimension=120, m=7, **HEAVY)
    folded = hs.search(extend=start, dimension=124)
    assert forms[-5:] == [True, False, False, False, False]
    monkeypatch.setattr(folding, "_POINT_TERMS_WORTH_FOLDING", math.inf)
    assert folded.vector == hs.search(extend=start, dimension=124).vector
