"""Each fast path of the Gaussian process against its definition."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.model import costs, terms
from hopl_search.integration.model.basis import DEGREES, Basis, bases_for, functions_at
from hopl_search.integration.model.kernel import PARAMETERS, Kernel
from hopl_search.integration.model.likelihood import Likelihood
from hopl_search.integration.model.process import Process
from hopl_search.integration.model.product import Product, zero_product

# Few atoms make a grid an exact rule.
EDGES = [np.array([0.2, 0.7]), np.array([0.5]), np.array([0.1, 0.4, 0.8]), np.array([0.3, 0.6])]
ATOMIC = [Basis(4, False, None, edges) for edges in EDGES]
SMOOTH = [Basis(4, False), Basis(4, True)]


def random_kernel(bases):
    return Kernel(bases, np.random.default_rng(1).normal(-1, 0.5, PARAMETERS * len(bases) + 2))


def random_runs(dimension, count=20):
    scores = np.random.default_rng(2).normal(size=(count, dimension))
    return scores, np.column_stack([np.sin(scores.prod(axis=1)) + scores[:, 0], scores[:, 1] ** 2])


def slow_kernel(kernel, left, right):
    own = [
        (basis.at(left[:, j]).T * kernel.variances[j]) @ basis.at(right[:, j])
        + kernel.nuggets[j] * (left[:, None] == right).all(axis=2)
        for j, basis in enumerate(kernel.bases)
    ]
    return 1 + kernel.scale * np.prod(np.add(own, 1), axis=0) + np.tensordot(kernel.mains, own, 1)


def slow_prediction(kernel, scores, values, new):
    matrix = slow_kernel(kernel, scores, scores) + kernel.noise * np.eye(len(scores))
    return slow_kernel(kernel, new, scores) @ np.linalg.solve(matrix, values)


@pytest.mark.parametrize(
    "law",
    [(2, 5), stats.norm(3, 2), stats.beta(2, 5), stats.lognorm(0.5), stats.poisson(3), stats.t(6)],
)
def test_the_functions_have_mean_0_and_the_polynomials_are_orthonormal(law):
    inputs = Inputs([law])
    (basis,) = bases_for(inputs.unbounded, inputs)
    scores = np.linspace(-13, 13, 60_001)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    functions = basis.at(scores)
    gram = (functions * weights) @ functions.T
    assert abs(functions @ weights).max() < 1e-3
    np.testing.assert_allclose(gram[1:7, 1:7], np.eye(6), atol=3e-3)
    np.testing.assert_allclose(gram, basis.gram_root @ basis.gram_root.T, atol=3e-3)
    middle = abs(scores) < 4
    values = inputs.from_scores(scores[middle, None])[:, 0]
    assert np.corrcoef(functions[0, middle], values)[0, 1] > 1 - 1e-12


def test_the_recurrence_gives_the_cosines():
    u = np.linspace(0.001, 0.999, 50)
    waves = Basis(128, False).at(ndtri(u))[1 + DEGREES :]
    expected = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, 129), u))
    np.testing.assert_allclose(waves, expected, atol=1e-10)


def test_the_likelihood_and_its_gradient():
    kernel = random_kernel(SMOOTH)
    scores, values = random_runs(2, 300)

    def likelihood(step):
        moved = Kernel(SMOOTH, kernel.logs + step)
        return Likelihood(moved, functions_at(SMOOTH, scores), values[:, 0])

    matrix = slow_kernel(kernel, scores, scores) + kernel.noise * np.eye(300)
    misfit = values[:, 0] @ np.linalg.solve(matrix, values[:, 0]) + np.linalg.slogdet(matrix)[1]
    assert likelihood(0).misfit == pytest.approx(misfit / 2, abs=1e-5)
    steps = 1e-4 * np.eye(len(kernel.logs))
    slopes = [(likelihood(step).misfit - likelihood(-step).misfit) / 2e-4 for step in steps]
    np.testing.assert_allclose(likelihood(0).slopes()[0], slopes, atol=1e-5)


def test_predictions_and_held_out_folds_against_solving_again():
    kernel = random_kernel(SMOOTH)
    scores, values = random_runs(2)
    folds = np.r_[0, 0, 0, 1, 2, 1, np.arange(3, 17)]
    process = Process(kernel, scores, values, folds)
    new = np.random.default_rng(3).normal(size=(5000, 2))
    expected = slow_prediction(kernel, scores, values, new)
    np.testing.assert_allclose(process.predict(new), expected, atol=1e-7)
    for fold in range(17):
        out = folds == fold
        again = slow_prediction(kernel, scores[~out], values[~out], scores[out])
        np.testing.assert_allclose(process.residuals[out], values[out] - again, atol=1e-7)


def test_a_product_against_its_definition():
    rng = np.random.default_rng(4)
    functions = rng.normal(size=(5, 3, 7))
    product = Product(rng.normal(size=(5, 3, 2)), np.array([0.4, -1.5]), np.array([2.0, 0.3]))
    scaled = product.rates * np.einsum("jfi,jfk->jik", functions, product.effects)
    expected = product.sizes * ((1 + scaled).prod(axis=0) - 1 - scaled.sum(axis=0))
    np.testing.assert_allclose(product.at(functions), expected / product.rates**2)


@pytest.mark.parametrize("has_product", [False, True])
@pytest.mark.parametrize("groups", [[[0], [1], [2], [3]], [[0, 2, 3], [1]], [[3, 1], [0], [2]]])
def test_closed_forms_and_projections_against_sums_over_a_grid(groups, has_product):
    kernel = random_kernel(ATOMIC)
    scores, values = random_runs(4)
    start = zero_product(kernel, 2) if has_product else None
    process = Process(kernel, scores, values, np.arange(20), start)
    if has_product:
        assert (values - process.remainders).std(axis=0).min() > 0.01
    ends = [np.r_[0, edges, 1] for edges in EDGES]
    grid = np.array(list(itertools.product(*(ndtri((e[1:] + e[:-1]) / 2) for e in ends))))
    masses = np.einsum("i,j,k,l->ijkl", *map(np.diff, ends))[..., None]
    surface = process.predict(grid).reshape(*masses.shape[:4], 2)

    def given(inputs):
        others = tuple(set(range(4)) - set(inputs))
        sums = (masses * surface).sum(axis=others, keepdims=True)
        return sums / masses.sum(axis=others, keepdims=True) + 0 * surface

    parts = [given(group) - given([]) for group in groups]
    parts += [surface - given(set(range(4)) - set(group)) for group in groups]
    parts.append(surface - given([]))
    for one, other in itertools.combinations(groups, 2):
        parts.append(given(one + other) - given(one) - given(other) + given([]))
    parts = np.reshape(parts, (len(parts), -1, 2))
    found = terms.norms(process, groups, pairs=True)
    np.testing.assert_allclose(
        terms.projections(process, grid, groups, pairs=True), parts, atol=1e-9
    )
    np.testing.assert_allclose(found.explained, masses.ravel() @ parts**2, atol=1e-9)
    np.testing.assert_allclose(process.means, given([])[0, 0, 0, 0], atol=1e-9)
    np.testing.assert_allclose(process.quadrature @ process.remainders, process.means, atol=1e-9)

    # The process is linear in the remainders, so this is what a change of one of them adds.
    cardinal = Process(kernel, scores, np.eye(20)[:, 7:8], np.arange(20)).predict(grid)
    np.testing.assert_allclose(
        found.slopes[:, 7], 2 * masses.ravel() @ (parts * cardinal), atol=1e-7
    )

    matrix = slow_kernel(kernel, scores, scores) + kernel.noise * np.eye(20)
    across = slow_kernel(kernel, grid, scores)
    covariance = slow_kernel(kernel, grid, grid) - across @ np.linalg.solve(matrix, across.T)
    of_mean = masses.ravel() @ covariance @ masses.ravel()
    assert process.mean_variance == pytest.approx(of_mean)
    whole = (masses.ravel() @ covariance.diagonal() - of_mean) * process.amplitudes
    np.testing.assert_allclose(found.expected[2 * len(groups)], whole)


def test_too_many_inputs_or_too_little_memory_are_known_before_any_run(monkeypatch):
    assert costs.obstacle(100, 2048) is None
    assert costs.obstacle(1000, 100) is None
    assert "too many" in costs.obstacle(1000, 2048)
    assert "too many" in costs.obstacle(2000, 50)
    monkeypatch.setattr(costs.memory, "available_bytes", lambda: 2**27)
    assert "memory" in costs.obstacle(10, 2048)
