import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import hopl_search as hs
from hopl_search.generator.shifts import shift_seeds
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.inputs.law_records import law_record, same_law, stored_law
from hopl_search.integration.inputs.laws import law_of

POINTS = hs.points(hs.sobol(3, 14), shift_seed=1)
new_scipy = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


@pytest.mark.parametrize(
    "covariance",
    [
        np.minimum.outer([1.0, 2, 3], [1, 2, 3]),
        np.minimum.outer([0.0, 1, 2], [0, 1, 2]),
        np.array([[1, 0.5, 0.2], [0.5, 1, 0], [0.2, 0, 1]]) * np.outer(*[[1e-9, 1, 1e9]] * 2),
        np.diag([1.0, 4, 9]),
        np.ones((3, 3)),
    ],
)
def test_a_multivariate_normal_has_its_mean_and_covariance(covariance):
    inputs = Inputs(stats.multivariate_normal([0, 2, 0], covariance, allow_singular=True))
    factor = inputs.from_scores(np.eye(3)) - [0, 2, 0]
    scales = np.sqrt(covariance.diagonal())
    assert np.all(abs(factor.T @ factor - covariance) <= 1e-12 * np.outer(scales, scales))
    assert inputs.normal.all()


def test_a_path_has_its_principal_components_first():
    covariance = np.minimum.outer(*[np.arange(1.0, 9)] * 2)
    factor = Inputs(stats.multivariate_normal(cov=covariance)).from_scores(np.eye(8))
    assert (factor**2).sum(axis=1) == pytest.approx(np.linalg.eigvalsh(covariance)[::-1])


def test_a_copula_keeps_the_marginals_and_correlates_the_scores():
    matrix = [[1, 0, -0.7], [0, 1, 0], [-0.7, 0, 1]]
    inputs = Inputs([stats.expon(), (2, 4), (0, 1)], matrix)
    x = inputs.from_cube(POINTS)
    scores = special.ndtri([stats.expon.cdf(x[:, 0]), x[:, 1] / 2 - 1, x[:, 2]])
    assert np.cov(scores) == pytest.approx(np.array(matrix), abs=3e-3)
    assert x[:, 1] == pytest.approx(2 + 2 * POINTS[:, 1], abs=1e-14)
    assert inputs.normal.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (0.5, "shape"),
        (np.eye(2), "each of the 3 inputs"),
        ("high", "matrix of numbers"),
        ([[1, 0], [0], [0, 0, 1]], "matrix of numbers"),
        (np.diag([1, np.nan, 1]), "finite"),
        (4 * np.eye(3), "diagonal"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "between -1 and 1"),
        ([[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "'a' and 'b'.*symmetric"),
        (1.9 * np.eye(3) - 0.9, "semidefinite"),
    ],
)
def test_a_matrix_that_is_no_correlation_is_refused(matrix, cause):
    with pytest.raises(hs.InputError, match=cause):
        Inputs(dict.fromkeys("abc", (0, 1)), matrix)


@new_scipy
@pytest.mark.parametrize(
    ("make", "mean"),
    [
        (lambda: stats.truncate(stats.Normal(), lb=0), (2 / np.pi) ** 0.5),
        (lambda: stats.abs(stats.Normal()), (2 / np.pi) ** 0.5),
        (lambda: stats.exp(0.5 * stats.Normal()), np.exp(0.125)),
    ],
)
def test_transformed_variables_give_their_expectation(make, mean):
    found = hs.integrate(lambda x: x[:, 0], hs.sobol(1, 9), inputs=[make()], replications=4, rng=1)
    assert found.estimate == pytest.approx(mean, rel=3e-3)


def histogram(weight):
    return stats.rv_histogram(([1, weight, 1], [0, 1, 2, 3]))


@pytest.mark.parametrize(
    "make",
    [
        stats.bernoulli,
        lambda p: (0, 1 + p),
        lambda p: stats.norm(1e9, p),
        lambda p: stats.lognorm(0.5, scale=p),
        lambda p: stats.rv_discrete(values=([0, 1.5], [1 - p, p])),
        lambda p: stats.rv_discrete(values=([0, 1], [1 - p, p]))(),
        histogram,
    ],
)
def test_a_record_tells_close_laws_apart_and_makes_a_named_one_again(make):
    law, same, other = (law_of("x", make(p)) for p in (0.02, 0.02, 0.02001))
    assert same_law(law_record(law), law_record(same))
    assert not same_law(law_record(law), law_record(other))
    if law.family:
        assert np.array_equal(stored_law(law_record(law)).above(POINTS), law.above(POINTS))


def test_a_record_names_only_distributions():
    with pytest.raises(hs.InputError, match="no distribution 'describe'"):
        stored_law({"family": "describe", "parameters": {"a": [1, 2]}})


@pytest.mark.parametrize(
    ("stream", "seeds"),
    [
        (np.random.PCG64, [4720721261117928062, 8766480278738261042]),
        (np.random.MT19937, [2219840012635244136, 6729205045636762537]),
    ],
)
def test_seeds_are_the_released_ones(stream, seeds):
    assert shift_seeds(np.random.Generator(stream(1)), 2) == seeds


ABC = dict.fromkeys("abc", (0, 1))
FRAME = pd.DataFrame([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]], list("abc"), list("abc"))
SHUFFLED = FRAME.loc[list("cab"), list("cab")]


@pytest.mark.parametrize(
    "frame",
    [
        SHUFFLED.rename(index=" {}".format, columns="{}\t".format),
        SHUFFLED.rename(columns={"a": " a", "b": " b"}),
        FRAME.loc[list("cab"), list("bca")],
        SHUFFLED.reset_index(drop=True),
        SHUFFLED.set_axis(range(3), axis=1),
        pd.DataFrame(FRAME.to_numpy()),
    ],
)
def test_labelled_correlations_are_matched_by_name(frame):
    assert np.array_equal(Inputs(ABC, frame).copula.correlation, FRAME)
    padded = {f" {name}": ends for name, ends in ABC.items()}
    assert np.array_equal(Inputs(padded, frame).copula.correlation, FRAME)


@pytest.mark.parametrize("labels", ["cAb", "caa", "xyz", [2, 0, 1]])
@pytest.mark.parametrize("axis", [0, 1])
def test_labels_that_are_not_the_names_are_refused(labels, axis):
    with pytest.raises(hs.InputError, match=r"none for input '[ab]'.*to_numpy"):
        Inputs(ABC, SHUFFLED.set_axis(list(labels), axis=axis))


def test_inputs_without_names_take_the_order_of_the_columns():
    for frame in (FRAME, FRAME.loc[list("cab")]):
        assert np.array_equal(Inputs([(0, 1)] * 3, frame).copula.correlation, FRAME)
    defaults = {"a": "x1", "b": " x2", "c": "x3"}
    frame = SHUFFLED.rename(index=defaults, columns=defaults)
    assert np.array_equal(Inputs([(0, 1)] * 3, frame).copula.correlation, FRAME)


def test_only_the_correlated_block_is_factored(monkeypatch):
    sizes, eigvalsh = [], np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda a: sizes.append(len(a)) or eigvalsh(a))
    matrix = np.eye(300)
    matrix[7, 200] = matrix[200, 7] = 0.5
    points = np.random.default_rng(1).random((20, 300))
    entries = [(1, 3), stats.norm(), stats.gamma(2)] * 100
    rows = Inputs(entries, matrix).from_cube(points)
    assert sizes == [2]
    pair = Inputs([entries[7], entries[200]], [[1, 0.5], [0.5, 1]])
    expected = Inputs(entries).from_cube(points)
    expected[:, [7, 200]] = pair.from_cube(points[:, [7, 200]])
    assert np.array_equal(rows, expected)


def test_a_few_independent_inputs_keep_the_bits_of_released_studies():
    inputs = Inputs([(0, 1)] * 3, [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    lower = POINTS[POINTS[:, 2] < 0.5]
    assert np.array_equal(inputs.from_cube(lower)[:, 2], special.ndtr(special.ndtri(lower[:, 2])))


def test_a_study_knows_the_correlation_of_a_multivariate_normal():
    joined = stats.multivariate_normal(cov=[[1, 0.9], [0.9, 1]])
    study = hs.Study(inputs=joined, evaluations=16, rng=1)
    study.save("a.study")
    for same in (joined, [stats.norm()] * 2):
        assert np.array_equal(hs.load_study("a.study", inputs=same).ask(), study.ask())
    with pytest.raises(hs.InputError, match="another correlation"):
        hs.load_study("a.study", inputs=stats.multivariate_normal(cov=np.eye(2)))
