import importlib

import numpy as np
import pytest
from helpers import ROOT
from scipy.stats import qmc

import hopl_search as hs
from hopl_search.integration.inputs.joint import Inputs

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "scripts")
    names = ["models", "models.indices", "rivals", "sparse_grid"]
    models, indices, rivals, sparse_grid = map(importlib.import_module, names)

MODELS = models.tuning()
PROBLEMS = models.tuning_problems() | models.held_out_problems()
LINE = models.Model(1, lambda x: x[:, 0], 0.5)


def best_rival(name, model, size, count):
    return min(rivals.rival_spreads({name: model}, size, count)[name].values())


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HOPL_RIVAL_CACHE", str(tmp_path / "rivals"))
    return tmp_path / "rivals"


KNOWN = {name: model for name, model in MODELS.items() if model.integral is not None}
KNOWN |= {name: problem.on_cube for name, problem in PROBLEMS.items()}


@pytest.mark.parametrize("name", KNOWN)
def test_exact_integrals_against_sobol_points(name):
    dimension, function, integral = KNOWN[name]
    estimates = [function(qmc.Sobol(dimension, rng=seed).random(1024)).mean() for seed in range(12)]
    assert abs(np.mean(estimates) - integral) < 4 * np.std(estimates, ddof=1) / np.sqrt(12)


@pytest.mark.parametrize("name", MODELS)
def test_models_are_finite_at_the_corners_that_unshifted_rules_include(name):
    dimension, function, _ = MODELS[name]
    values = function(np.outer([0, 0.5, 1], np.ones(dimension)))
    assert values.shape == (3,)
    assert np.isfinite(values).all()


def test_a_problems_inputs_give_the_values_of_its_cubes_version():
    problem = PROBLEMS["mixed loads"]
    u = np.random.default_rng(0).random((20, problem.dimension))
    physical = Inputs(problem.inputs).from_cube(u)
    np.testing.assert_allclose(problem.function(physical), problem.on_cube.function(u), rtol=1e-12)


def test_the_summary_of_gains():
    summary = rivals.summarise({"a": 0.5, "b": 128.0, "c": 0.25, "d": 1.0})
    assert summary[:3] == (pytest.approx(2), 0.75, 0.25)
    assert str(summary).endswith("losses: c 0.25, a 0.50")


def test_the_spread_of_a_shifted_grid_is_that_of_one_cell():
    assert rivals.spread(hs.sobol(3, 4), LINE, shifts=200) == pytest.approx(12**-0.5 / 16, rel=0.15)


def test_exact_rules_tie_at_the_rounding_level():
    constant = models.Model(2, lambda x: np.full(len(x), 3.0), 3.0)
    best = best_rival("constant", constant, 16, count=3)
    assert best == rivals.spread(hs.sobol(2, 4), constant) == 4 * np.spacing(3.0)


def test_every_rival_is_randomised_and_beats_random_points():
    square = models.Model(2, lambda x: x[:, 0] * x[:, 1])
    spreads = rivals.rival_spreads({"square": square}, 256, count=8)["square"]
    assert len(spreads) == 4
    assert all(1e-12 < value < np.sqrt(7 / 144 / 256) / 5 for value in spreads.values())


def test_the_cache_is_reused_but_not_for_a_changed_model(cache):
    franke = PROBLEMS["Franke"].on_cube
    first = best_rival("Franke", franke, 64, count=4)
    for stored in cache.iterdir():
        stored.write_text('{"marked": 7.0}')
    assert best_rival("Franke", franke, 64, count=4) == 7
    doubled = franke._replace(function=lambda x: 2 * franke.function(x))
    assert best_rival("Franke", doubled, 64, count=4) == 2 * first


def test_a_budget_buys_the_rivals_a_power_of_two_whatever_was_measured_before(cache):
    franke = {"Franke": PROBLEMS["Franke"]}
    alone = rivals.rival_errors(franke, 100)["Franke"]
    for stored in cache.iterdir():
        stored.unlink()
    assert rivals.rival_errors(franke, 256)["Franke"].sobol < alone.sobol / 2
    assert rivals.rival_errors(franke, 64)["Franke"] == pytest.approx(alone, rel=1e-9)


def test_the_sparse_grid_keeps_its_budget_and_is_exact_for_a_polynomial_of_mixed_inputs():
    rows = []

    def function(x):
        rows.append(len(x))
        return (1 + x[:, 0] ** 4) * (1 + x[:, 1] ** 2)

    problem = models.Problem("normal", np.array([True, False]), function, 16 / 3)
    at_the_centre, exact = sparse_grid.sparse_grid(problem, [2, 60])
    assert (at_the_centre, exact) == (1.25, pytest.approx(16 / 3, rel=1e-14))
    assert sum(rows[:-1]) <= 60 < sum(rows)


def test_three_ways_to_exact_indices_agree():
    slopes = np.array([1.5, 0.7, 0.2])
    ridge = indices.ridge("smooth", np.exp, slopes, normal=False)
    products = indices.sum_of_products("smooth", [lambda x: np.exp(slopes * (x - 0.5))], 3)
    gauss = indices.by_gauss_rules(ridge.problem.on_cube, 10)
    for other in (ridge, products):
        np.testing.assert_allclose(other.indices, gauss.indices, atol=1e-7)
        assert other.variance == pytest.approx(gauss.variance, rel=1e-7)
    normal = indices.ridge("normal", np.exp, slopes / 2, normal=True)
    first = np.expm1(slopes**2 / 4) / np.expm1(slopes @ slopes / 4)
    np.testing.assert_allclose(normal.indices[0], first, atol=1e-7)
