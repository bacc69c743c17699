import numpy as np
import pytest
import qmcpy
from helpers import close
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import hopl_search as hs


@pytest.fixture(scope="module", params=[(2, 9), (3, 5)], ids=["base 2", "base 3"])
def rule(request):
    return hs.search(dimension=3, base=request.param[0], m=request.param[1], weights=1)


def test_the_engine_draws_skips_and_resets(rule):
    engine = hs.Engine(rule, shift=False)
    assert isinstance(engine, qmc.QMCEngine)
    assert np.array_equal(engine.random(rule.size), rule.points())
    with pytest.raises(hs.InputError, match="past the last"):
        engine.random(1)
    assert np.array_equal(
        engine.reset().fast_forward(0).fast_forward(7).random(5), rule.points(7, 12)
    )


def test_seeds_decide_the_shift(rule):
    first, again, other = (hs.Engine(rule, rng=seed).random(rule.size) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.any(first == other)


def test_a_part_of_the_rule_draws_a_warning(rule):
    with pytest.warns(hs.HoplWarning, match="no power"):
        hs.Engine(rule).random(10)
    with pytest.warns(hs.HoplWarning, match="embedded"):
        hs.Engine(rule).random(rule.base**2)


@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize(
    ("bounds", "low", "high"),
    [
        ({"l_bounds": 0, "u_bounds": 10}, [0] * 3, [10] * 3),
        ({"l_bounds": 4}, [0] * 3, [4] * 3),
        ({"l_bounds": [-3, 0, 5], "u_bounds": [-1, 1, 9]}, [-3, 0, 5], [-1, 1, 9]),
    ],
)
def test_integers_fill_their_bounds_and_stay_within(rule, bounds, low, high, endpoint):
    drawn = hs.Engine(rule, shift=False).integers(**bounds, n=rule.size, endpoint=endpoint)
    assert drawn.min(axis=0).tolist() == low
    assert drawn.max(axis=0).tolist() == [top - 1 + endpoint for top in high]


@pytest.mark.parametrize("keyword", ["rng", "seed"])
def test_a_seed_without_a_shift_draws_a_warning(rule, keyword):
    with pytest.warns(hs.HoplWarning, match=f"`{keyword}` has no effect"):
        hs.Engine(rule, shift=False, **{keyword: 0})


@pytest.mark.filterwarnings("error")
def test_qmc_quad_without_a_shift_is_quiet(rule):
    engine = hs.Engine(rule, shift=False)
    found = qmc_quad(lambda x: x[0] ** 2, [0] * 3, [1] * 3, n_points=rule.size, qrng=engine)
    assert found.integral == close(np.mean(rule.points()[:, 0] ** 2))


def test_qmc_quad(rule):
    def exponential(x):
        return np.exp(x.sum(axis=0))

    found = qmc_quad(exponential, [0] * 3, [1] * 3, n_points=rule.size, qrng=hs.Engine(rule, rng=1))
    assert 0 < found.standard_error < 1e-3
    assert abs(found.integral - np.expm1(1) ** 3) < 5 * found.standard_error


def test_multivariate_normal(rule):
    cov = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    normal = qmc.MultivariateNormalQMC([1, 2, 3], cov, engine=hs.Engine(rule, rng=1))
    sample = normal.random(rule.size)
    assert sample.mean(axis=0) == pytest.approx([1, 2, 3], abs=5e-3)
    assert np.cov(sample.T) == pytest.approx(cov, abs=0.05)


@pytest.mark.filterwarnings("ignore:Without randomization")
def test_qmcpy_point_for_point(rule):
    theirs = hs.to_qmcpy(rule, shift=False)(rule.size)
    np.testing.assert_allclose(theirs, rule.points(), rtol=0, atol=1e-15)


def test_qmcpy_shifts_keep_the_antithetic_partners(rule):
    points = hs.to_qmcpy(rule, seed=1, replications=2)(rule.size)
    assert not np.any(points[0] == points[1])
    assert points.reshape(2, -1, rule.base, 3).mean(axis=2) == close(0.5)


@pytest.mark.filterwarnings("ignore:Without randomization")
def test_qmcpy_takes_an_exported_dnet_as_it_is():
    rule = hs.search(dimension=4, m=8, alpha=3)
    hs.export(rule, "rule.txt")
    # Read as QMCPy reads it; given the file's name, QMCPy would look for it on the network.
    with open("rule.txt") as file:
        lines = [line.split("#")[0] for line in file if line[0] != "#"]
    assert [int(line) for line in lines[:4]] == [2, 4, rule.size, 53]
    matrices = np.array([[int(v) for v in line.split(" ")] for line in lines[4:]], dtype=np.uint64)
    theirs = qmcpy.DigitalNetB2(4, generating_matrices=matrices, msb=True, randomize="FALSE")
    np.testing.assert_allclose(theirs(rule.size), rule.points(), rtol=0, atol=2**-53)
