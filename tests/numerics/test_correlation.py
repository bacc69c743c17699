import math

import numpy as np
import pytest

from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.nets.fields import default_modulus
from hopl_search.numerics.fourier.correlation import Correlator
from hopl_search.searches.lattice.level import Level
from hopl_search.searches.lattice.screens import DirectScreen, FftScreen
from hopl_search.searches.planning import plan_search


@pytest.mark.parametrize("length", [1, 2, 63, 64, 65, 192, 193, 242, 320, 511, 728, 1023, 2186])
@pytest.mark.parametrize("copies", [1, 2])
def test_against_the_correlation_written_out(length, copies):
    generator = np.random.default_rng(length)
    powers = (1 + generator.permutation(length)).astype(np.int32)
    kernel, response = generator.normal(size=(2, copies, length + 1))
    response[:, 0] = 0
    correlator = Correlator(kernel, powers, jobs=1)
    found = dict(zip(correlator.candidates, correlator.scores(response), strict=True))
    expected = [np.sum(response[:, powers] * kernel[:, np.roll(powers, -i)]) for i in range(length)]
    assert [found[power] for power in powers] == pytest.approx(expected, abs=1e-11)
    assert found.get(0, np.inf) == np.inf


@pytest.mark.parametrize(
    "options",
    [
        {"m": 17},
        {"m": 12, "alpha": 3},
        {"m": 10, "base": 3},
        {"m": 9, "base": 3},
        {"m": 5, "base": 7},
        {"m": 7, "base": 5},
        {"m": 14, "weights": 10},
        {"m": 16, "method": "random-cbc"},
        {"m": 14, "alpha": 4, "method": "random-cbc"},
    ],
)
def test_rounding_stays_under_a_tenth_of_the_stated_noise(options):
    plan = plan_search({"dimension": 4, **options})
    modulus = default_modulus(plan.base, plan.degree)
    level = Level(plan, modulus, plan.m, bound_steps(plan.weights, 4, plan.alpha, plan.base), 2)
    screen = DirectScreen(plan, 2) if "method" in options else FftScreen.of(plan, modulus, 2)
    for j in range(4):
        (screened,) = screen([level], j, set())
        order = np.argsort(screened.scores[0])[: min(plan.candidates, len(screened.candidates))]
        places = np.concatenate([order[:20], order[:: len(order) // 20]])
        candidates = screened.candidates[places].astype(np.int64)
        exact = [math.fsum(row) for row in level.exact_scores(candidates, origin=False)]
        rough = screened.scores[0][places]
        assert np.abs(rough - exact)[:20].max() <= screened.noise[0] / 10
        assert np.abs(rough - exact).max() <= screened.noise[0]
        level.append(int(candidates[0]))


@pytest.mark.parametrize(("alpha", "length"), [(2, 5 * 2**9), (8, 2**12)])
def test_the_length_is_a_power_of_two_where_rounding_can_pick_the_shortlist(alpha, length):
    plan = plan_search({"dimension": 2, "base": 3, "alpha": alpha, "m": 7, "degree": 7})
    screen = FftScreen.of(plan, default_modulus(3, 7), jobs=1)
    assert len(screen._candidates) == length
