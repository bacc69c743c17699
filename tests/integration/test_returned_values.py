"""What a model returns keeps its meaning, by every route that takes values."""

import random
from decimal import Decimal
from fractions import Fraction
from functools import partial

import joblib
import numpy as np
import pytest
from scipy import stats

import hopl_search as hs
from hopl_search.integration.runs.values import as_values


def told(model, **keywords):
    study = hs.Study(dimension=2, rng=1, **{"evaluations": 512} | keywords)
    while len(x := study.ask()):
        study.tell(model(x))
    return study.result()


ESTIMATES = {
    "integrate": partial(hs.integrate, dimension=2, evaluations=2048, rng=1),
    "rule": partial(hs.integrate, rule=hs.sobol(2, 7), rng=1),
    "tell": told,
}
ROUTES = ESTIMATES | {
    "fit": partial(hs.fit, dimension=2, evaluations=256, rng=1),
    "convergence": lambda f: hs.convergence(f, dimension=2, points=16, replications=4).curves,
}
each_estimate = pytest.mark.parametrize("route", ESTIMATES.values(), ids=ESTIMATES)
each_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def masked(x):
    return np.ma.masked_values(np.where(x[:, 0] < 0.03, -9999.0, 1 + x[:, 1]), -9999.0)


@each_route
def test_a_masked_value_is_a_failed_run(route):
    with pytest.raises(hs.InputError, match="NaN"):
        route(masked)


@each_estimate
def test_masked_runs_are_filled_in(route):
    found = route(masked, failures=0.05)
    assert found.failed > 0
    assert abs(found.estimate - 1.5) < 4 * found.standard_error < 0.2


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        (np.ma.masked_equal([1, 2], 2), [1, np.nan]),
        ([1.5, np.ma.masked], [1.5, np.nan]),
        (list(np.ma.masked_equal([[1, 2], [3, 4]], 2)), [[1, np.nan], [3, 4]]),
        ([[1, np.ma.masked], [3, 4]], [[1, np.nan], [3, 4]]),
        (np.ma.masked_array([Fraction(1, 2), 3], [0, 1]), [0.5, np.nan]),
        ([[1, 2], None], [[1, 2], [np.nan, np.nan]]),
        ([None], [np.nan]),
        (np.array([[True, 0.5], [np.False_, None]], dtype=object), [[1, 0.5], [0, np.nan]]),
        ([Decimal("0.25"), Fraction(1, 2), 10**30, 10**400], [0.25, 0.5, 1e30, np.inf]),
        (np.array([1j, 2], dtype=object), [1j, 2 + 0j]),
        (np.array([np.float32(1), None], dtype=object), np.float32([1, np.nan])),
        (np.longdouble([1, 2]), [1.0, 2.0]),
    ],
)
def test_values_keep_their_meaning_and_their_type(returned, expected):
    np.testing.assert_array_equal(as_values(returned), np.array(expected), strict=True)


@each_route
def test_objects_are_read_as_numbers_and_text_is_not(route):
    add = np.frompyfunc(lambda a, b: a + b, 2, 1)
    assert route(lambda x: add(*x.T)) == route(lambda x: x[:, 0] + x[:, 1])
    with pytest.raises(hs.InputError, match="number"):
        route(lambda x: x[:, 0].astype(str).astype(object))


def test_a_model_may_reuse_its_array():
    def reusing(x, out=np.empty(64)):  # noqa: B008
        return np.sum(x, axis=1, out=out[: len(x)])

    for route in (ROUTES["integrate"], ROUTES["fit"]):
        assert route(reusing, chunk_size=64) == route(lambda x: x.sum(axis=1))


@pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
@each_estimate
def test_the_error_is_no_less_than_the_rounding_of_the_values_type(route):
    found = route(lambda x: (1000 + 1e-4 * x[:, 0] ** 2).astype(np.float32), tolerance=1e-7)
    assert abs(found.estimate - (1000 + 1e-4 / 3)) < 3 * found.standard_error
    assert not found.converged


@each_estimate
@pytest.mark.parametrize("scale", [1e307, -1.7e308, 1e-300])
def test_huge_and_tiny_values_give_their_mean(route, scale):
    found = route(lambda x: scale * x[:, 0])
    assert abs(found.estimate / scale - 0.5) < 4 * found.standard_error / abs(scale) < 0.02


def test_huge_values_give_their_profile_and_their_convergence():
    assert ROUTES["fit"](lambda x: 1e307 * x @ [1, 2]).importance == pytest.approx([0.2, 0.8], 0.01)
    huge, plain = (ROUTES["convergence"](lambda x, c=c: c * x[:, 0] ** 2) for c in (1e308, 1))
    assert huge[0].errors == pytest.approx(1e308 * np.array(plain[0].errors))


def test_an_embedded_net_stops_early():
    for net in (hs.load_net("general", dimension=2, m=16), hs.sobol(2, 16)):
        found = hs.integrate(lambda x: np.exp(x.sum(axis=1)), net, tolerance=1e-2, rng=1)
        assert found.evaluations <= 2**13
        assert abs(found.estimate - (np.e - 1) ** 2) < 4 * found.standard_error <= 4e-2


def noisy_models():
    generator, python, law = np.random.default_rng(1), random.Random(1), stats.norm()

    class Model:
        def __init__(self):
            self.parts = {"noise": np.random.RandomState(1)}

        def __call__(self, x):
            return x[:, 0] + self.parts["noise"].normal(size=len(x))

    return [
        lambda x: x[:, 0] + generator.normal(size=len(x)),
        lambda x: [row[0] + python.random() for row in x],
        lambda x: x[:, 0] + law.rvs(len(x)),
        Model(),
    ]


@pytest.mark.parametrize("model", noisy_models())
def test_a_generator_that_workers_copy_is_reported(model):
    with pytest.warns(hs.HoplWarning, match="same random numbers"):
        hs.integrate(model, hs.sobol(2, 5), replications=4, rng=1, jobs=2)


@pytest.mark.filterwarnings("error::hopl_search.HoplWarning")
def test_sound_noise_and_an_idle_generator_are_quiet():
    run, law = partial(hs.integrate, rule=hs.sobol(2, 5), rng=1, jobs=2), stats.norm()
    assert run(lambda x: law.cdf(x[:, 0])) == run(lambda x: law.cdf(x[:, 0]), jobs=1)
    fresh = run(lambda x: np.random.default_rng().normal(size=len(x)))
    with joblib.parallel_config(backend="threading"):
        shared = run(noisy_models()[0])
    assert min(fresh.standard_error, shared.standard_error) > 0.01


@pytest.mark.parametrize("name", ["rule", "fit"])
def test_workers_run_under_the_multiprocessing_backend(name):
    with joblib.parallel_config(backend="multiprocessing"):
        found = ROUTES[name](lambda x: x.sum(axis=1), jobs=2)
    assert found == ROUTES[name](lambda x: x.sum(axis=1))
