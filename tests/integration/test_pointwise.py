"""`vectorized=False` takes a function of one point, and its absence is named."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import hopl_search as hs

ROUTES = {
    "integrate": partial(hs.integrate, dimension=2, evaluations=100, rng=1),
    "rule": partial(hs.integrate, rule=hs.sobol(2, 4), replications=2, rng=1),
    "fit": partial(hs.fit, dimension=2, evaluations=256, rng=1),
    "sensitivity": lambda f, **more: str(
        hs.sensitivity(f, dimension=2, evaluations=64, rng=1, **more)
    ),
    "convergence": lambda f, **more: hs.convergence(f, dimension=2, points=8, **more).curves,
}
integrate = ROUTES["integrate"]
each_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def unpacking(x):
    a, b = x
    return a * b


@each_route
def test_a_function_of_one_point_gives_the_same_result(route):
    assert route(unpacking, vectorized=False) == route(lambda x: x[:, 0] * x[:, 1])


@each_route
@pytest.mark.parametrize(
    "function", [lambda x: x[0] * x[1], unpacking, lambda x: math.exp(x[0]), np.sum]
)
def test_a_function_of_one_point_is_told_the_keyword(route, function):
    with pytest.raises((ValueError, TypeError), match="vectorized=False"):
        route(function)


@pytest.mark.parametrize(("dimension", "chunk_size"), [(2, 2), (4, 4), (2, 7), (8, None)])
def test_no_argument_is_square(dimension, chunk_size):
    sizes = []

    def model(x):
        sizes.append(len(x))
        return x[:, 0]

    hs.integrate(model, hs.sobol(dimension, 3), replications=2, chunk_size=chunk_size)
    assert dimension not in sizes
    assert sum(sizes) == 16


def test_the_search_for_an_exception_stores_no_value_of_a_square_argument():
    with pytest.raises(hs.InputError, match="vectorized=False"):
        integrate(unpacking, checkpoint="run")
    assert hs.load_study("run").evaluations == 0


def test_an_exception_costs_no_second_run():
    seen = []

    def model(x):
        seen.append(x.tolist())
        return 1 / (len(seen) - 4) * 0 + x[0]

    with pytest.raises(hs.InputError, match="ZeroDivisionError") as caught:
        integrate(model, vectorized=False, checkpoint="run")
    assert str(seen[-1]) in str(caught.value)
    found = integrate(model, vectorized=False, checkpoint="run")
    assert len(seen) == found.evaluations + 1


def test_outputs_may_share_an_array_and_fail_by_one_nan():
    out = np.empty(2)

    def model(x):
        return math.nan if x[0] < 0.05 else np.multiply(x, 2, out=out)

    found = integrate(model, vectorized=False, failures=0.1)
    expected = integrate(lambda x: np.where(x[:, :1] < 0.05, np.nan, 2 * x), failures=0.1)
    assert found.failed > 0
    np.testing.assert_equal(vars(found), vars(expected))


@pytest.mark.parametrize(
    ("function", "vectorized", "cause"),
    [
        (lambda x: x[:, 0], False, r"one point, an array \(2,\)"),
        (lambda x: "text", False, "return a number, or an array"),
        (unpacking, "no", "true or false"),
    ],
)
def test_bad_input_names_its_cause(function, vectorized, cause):
    with pytest.raises(hs.InputError, match=cause):
        integrate(function, vectorized=vectorized)


@pytest.mark.parametrize(
    "line",
    [
        "integrate -s 2 --evaluations 64",
        "sensitivity -s 2 --evaluations 64",
        "convergence -s 2 --points 8 --integrand",
    ],
)
def test_the_commands_take_a_function_of_one_point(cli, line, monkeypatch):
    monkeypatch.syspath_prepend(".")
    Path("area.py").write_text("one = lambda x: x[0] * x[1]\nmany = lambda x: x[:, 0] * x[:, 1]\n")
    assert "--no-vectorized" in cli(line, "area:one").err
    one = cli.ok(line, "area:one", "--no-vectorized")
    assert one.replace("area:one", "area:many") == cli.ok(line, "area:many")
