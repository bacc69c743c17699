import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import hopl_search as hs
from hopl_search.integration.inputs.joint import Inputs, given_inputs

GRID = (np.arange(1000) + 0.5) / 1000


@pytest.mark.parametrize(
    ("law", "unbounded"),
    [
        (stats.norm(3, 2), True),
        (stats.lognorm(0.3), True),
        (stats.beta(2, 3), False),
        (stats.poisson(4), False),
        (stats.randint(1, 7), False),
        (stats.rv_discrete(values=([1, 5], [0.3, 0.7])), False),
        (stats.rv_histogram(([1, 3], [0, 1, 2]), density=False), False),
    ],
)
def test_a_distribution_is_mapped_by_its_quantiles(law, unbounded):
    inputs = Inputs([law, (2, 6), law])
    points = np.column_stack([GRID, GRID, GRID[::-1]])
    expected = np.column_stack([law.ppf(GRID), 2 + 4 * GRID, law.ppf(GRID[::-1])])
    assert inputs.from_cube(points) == pytest.approx(expected, rel=1e-12)
    assert inputs.unbounded.tolist() == [unbounded, False, unbounded]


def test_scipys_random_variables_serve_too():
    inputs = Inputs([stats.Normal(mu=1, sigma=2)])
    assert inputs.from_cube(GRID[:, None])[:, 0] == pytest.approx(stats.norm(1, 2).ppf(GRID))
    assert inputs.unbounded.all()


def test_the_faces_of_the_cube_give_finite_inputs_in_the_support():
    faces = Inputs([stats.norm(), stats.poisson(2)]).from_cube(np.array([[0.0, 0], [1, 1]]))
    assert np.isfinite(faces).all()
    assert (faces[0, 0], faces[0, 1]) == (-faces[1, 0], 0)


@pytest.mark.parametrize("value", [np.nan, np.inf, 10**400])
def test_a_fixed_input_is_finite(value):
    with pytest.raises(hs.InputError, match=r"input 2 .*not finite"):
        Inputs([(0, 1), value])


def test_names():
    assert Inputs(np.array([[0, 1], [2, 3]])).names == ("x1", "x2")
    assert Inputs({"b": (0, 1), "a": (0, 2)}).names == ("b", "a")


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ((2, 1), "reversed"),
        ((1, 1), "empty"),
        ((0, np.inf), "not finite"),
        ((0, np.nan), "not finite"),
        ((0, 10**400), "not finite"),
        ((0, 1, 2), "must be a range"),
        (("0", "1"), "must be a range"),
        (2**53 + 1, "more digits"),
        (True, "must be a range"),
        (None, "must be a range"),
        (stats.Normal, "must be a range"),
        (stats.norm, "not frozen"),
        (stats.multivariate_normal([0, 0]), "multivariate"),
        (stats.norm([0, 1]), "2 distributions"),
        (stats.norm(0, -1), "parameters"),
        (stats.binom(5, 1.5), "parameters"),
    ],
)
def test_a_bad_input_is_named(entry, cause):
    with pytest.raises(hs.InputError, match=f"input 2 .*{cause}"):
        Inputs([(0, 1), entry])
    with pytest.raises(hs.InputError, match=f"input 'load' .*{cause}"):
        Inputs({"load": entry, "span": (0, 1)})


@pytest.mark.parametrize(
    ("dimension", "inputs", "cause"),
    [
        (None, None, "`dimension`"),
        (None, [], "empty"),
        (None, 3, "list or a dict"),
        (None, {1: (0, 1)}, "name"),
        (2, [(0, 1)], "has 1"),
    ],
)
def test_bad_lists(dimension, inputs, cause):
    with pytest.raises(hs.InputError, match=cause):
        given_inputs(dimension, inputs)


def test_ranges_do_not_import_scipy():
    program = (
        "import sys, numpy; from hopl_search.integration.inputs.joint import Inputs;"
        "Inputs([(0, 2)]).from_cube(numpy.ones((1, 1))); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
