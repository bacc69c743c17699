"""From rows in the inputs' own units back to normal scores."""

import numpy as np
import pytest
from scipy import special, stats

import hopl_search as hs
from hopl_search.integration.inputs.joint import Inputs

pytestmark = pytest.mark.filterwarnings("error")

SCORES = np.random.default_rng(1).normal(size=(50, 3))
BROWNIAN = np.minimum.outer([1.0, 2, 3], [1, 2, 3])


def by_quantiles_alone(entry):
    """Return the input as a pickle of release 1.2.0 holds it."""
    return Inputs([Inputs([entry]).laws[0]._replace(sf=None, pmf=None)])


def as_given(entry):
    return Inputs([entry])


@pytest.mark.parametrize("make", [as_given, by_quantiles_alone])
@pytest.mark.parametrize(
    ("entry", "least", "most"),
    [
        (stats.norm(3, 2), -30, 30),
        (stats.lognorm(0.5), -8, 8),
        (stats.gamma(2), -8, 8),
        (stats.t(3), -8, 8),
        ((0, 3), -8, 4),
        ((-3, 0), -4, 8),
        (stats.exp(stats.Normal()), -8, 8),
        (stats.rv_histogram(([1, 3], [0, 1, 2]), density=False), -8, 4),
    ],
)
def test_scores_come_back_in_both_tails(make, entry, least, most):
    inputs = make(entry)
    scores = np.linspace(least, most, 17)[:, None]
    assert inputs.to_scores(inputs.from_scores(scores)) == pytest.approx(scores, abs=1e-9)
    assert inputs.atoms(0) is None


@pytest.mark.parametrize(
    "inputs",
    [
        Inputs([stats.expon(), (2, 4), stats.norm()], [[1, 0, -0.7], [0, 1, 0], [-0.7, 0, 1]]),
        Inputs(stats.multivariate_normal([1, 2, 3], BROWNIAN)),
    ],
)
def test_scores_come_back_through_a_correlation(inputs):
    assert inputs.to_scores(inputs.from_scores(SCORES)) == pytest.approx(SCORES, abs=1e-10)


@pytest.mark.parametrize("covariance", [np.ones((3, 3)), BROWNIAN - 1])
def test_a_singular_covariance_takes_only_the_rows_that_it_can_give(covariance):
    inputs = Inputs(stats.multivariate_normal(cov=covariance, allow_singular=True))
    rows = inputs.from_scores(SCORES)
    assert inputs.from_scores(inputs.to_scores(rows)) == pytest.approx(rows, abs=1e-6)
    with pytest.raises(hs.InputError, match=r"row 2 .*'x1'"):
        inputs.to_scores([[0, 0, 0], [1, 0, 0]])


@pytest.mark.parametrize("make", [as_given, by_quantiles_alone])
@pytest.mark.parametrize(
    ("entry", "values", "masses"),
    [
        (stats.randint(-1, 3), [-1, 0, 1, 2], [0.25] * 4),
        (stats.binom(2, 0.5, loc=3.1), [3.1, 4.1, 5.1], [0.25, 0.5, 0.25]),
        (
            stats.rv_discrete(values=([0.5, 1, 7], [0.3, 1e-5, 0.69999])),
            [0.5, 1, 7],
            [0.3, 1e-5, 0.69999],
        ),
    ],
)
def test_a_discrete_input_has_the_middles_of_its_atoms(make, entry, values, masses):
    inputs = make(entry)
    ends = np.cumsum(masses)
    middles = special.ndtri(ends - np.array(masses) / 2)
    assert inputs.to_scores(np.c_[values])[:, 0] == pytest.approx(middles, abs=1e-9)
    assert inputs.atoms(0) == pytest.approx(ends[:-1], abs=1e-12)


def test_endless_atoms_are_cut_in_the_far_tail():
    law = stats.poisson(2)
    inputs = Inputs([law])
    assert inputs.atoms(0) == pytest.approx(law.cdf(np.arange(15)), abs=1e-14)
    middle = -special.ndtri(law.sf(20) + law.pmf(20) / 2)
    assert inputs.to_scores([[20]]).item() == pytest.approx(middle)


def test_a_heavy_tail_has_its_first_atoms():
    law = stats.zipf(2.5)
    assert Inputs([law]).atoms(0)[:120] == pytest.approx(law.cdf(np.arange(1, 121)))


def test_the_ends_of_a_range_have_finite_scores():
    scores = Inputs([stats.uniform(0.7, 0.1)]).to_scores([[0.7], [0.8]])
    assert scores[:, 0] == pytest.approx([-8.2, 8.2], abs=0.1)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([4.5, 1, 1], r"4\.5 for input 'a'.*from 2\.0 to 4\.0"),
        ([3, -1, 1], r"-1\.0 for input 'b'.*from 0\.0 to inf"),
        ([3, np.inf, 1], "input 'b', which is not finite"),
        ([np.nan, 1, 1], r"input 'a', which is not finite.*from 2\.0 to 4\.0"),
        ([3, 1, 2.5], r"input 'c', which this discrete input never takes.*from 1\.0 to 6\.0"),
        ([3, 1, 0], r"input 'c'.*from 1\.0 to 6\.0"),
    ],
)
def test_an_impossible_row_is_named(row, cause):
    inputs = Inputs({"a": (2, 4), "b": stats.expon(), "c": stats.randint(1, 7)})
    with pytest.raises(hs.InputError, match=f"row 2 .*{cause}"):
        inputs.to_scores([[3, 1, 1], row])


@pytest.mark.parametrize("rows", [[0.5, 0.5], [[0.5]], [["a", "b"]], [[1j, 0]], [[0, 1], [0]]])
def test_rows_are_a_table_of_numbers(rows):
    with pytest.raises(hs.InputError, match="a table"):
        Inputs([(0, 1), (0, 1)]).to_scores(rows)
