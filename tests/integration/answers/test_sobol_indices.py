import dataclasses
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import hopl_search as hs
from hopl_search.integration.model import costs
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import (
    MAIN,
    PILOT,
    SLOPES,
    Batch,
    Settings,
    State,
    Values,
    Warp,
)
from hopl_search.integration.surrogate import surrogate_of


def of_product(variances):
    """The indices of a product of factors with mean 1 and these variances."""
    whole = np.prod(1 + variances)
    return np.array([variances, whole * variances / (1 + variances)]) / (whole - 1)


def both(found):
    return np.array([found.first_order, found.total_order])


def errors(found):
    return np.array([found.first_order_error, found.total_order_error])


def assert_covers(found, truth, within):
    assert np.all(abs(both(found) - truth) <= 3 * errors(found))
    assert abs(both(found) - truth).max() < within
    assert errors(found).max() < 3 * within


def test_ishigami_against_its_closed_form():
    def ishigami(x):
        return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2

    first, second, joint = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
    truth = np.array([[first, second, 0], [first + joint, second, joint]])
    found = hs.sensitivity(ishigami, inputs=[(-np.pi, np.pi)] * 3, evaluations=256, rng=1)
    assert_covers(found, truth / (first + second + joint), 1e-3)


def test_kinks_and_an_idle_input():
    sizes = np.array([1, 0.5, 0, 0.2])
    found = hs.sensitivity(
        lambda x: np.prod(1 + sizes * (abs(4 * x - 2) - 1), axis=1),
        dimension=4,
        evaluations=256,
        rng=2,
    )
    assert_covers(found, of_product(sizes**2 / 3), 5e-3)


def test_the_total_indices_of_a_jump_across_all_inputs_include_what_no_surrogate_resolves():
    found = hs.sensitivity(
        lambda z: z.sum(axis=1) > 0, inputs=[stats.norm()] * 4, evaluations=256, rng=1
    )
    truth = np.array([[np.arcsin(1 / 4)], [np.arccos(3 / 4)]]) * 2 / np.pi
    assert_covers(found, truth, 0.12)
    assert abs(found.total_order.mean() - truth[1, 0]) < 0.04


def test_rows_beyond_the_surrogates_correct_it(monkeypatch):
    monkeypatch.setattr(costs, "FITTED_ROWS", 64)
    u, sizes = stats.qmc.Sobol(3, rng=1).random(4096), np.array([1, 0.6, 0.3])
    values = np.prod(1 + sizes * (abs(4 * u - 2) - 1), axis=1)
    few, many = (
        hs.surrogate(u[:n], values[:n], inputs=[(0, 1)] * 3).sensitivity() for n in (64, 4096)
    )
    misses = [abs(both(found) - of_product(sizes**2 / 3)) for found in (few, many)]
    assert misses[1].max() < misses[0].max() / 3
    assert np.all(misses[1] < 3 * errors(many))


def test_a_turned_and_widened_study_gives_the_indices_of_the_users_inputs():
    slopes, mirror = np.array([0.1, 0.5, 0.3]), np.array([[2.0, -2.0, 1.0]]) / 3
    warp = Warp(np.arange(3), np.array([1.4, 1.2, 1.0]), mirror)
    pilot = Batch(PILOT, 0, hs.sobol(3, 7), (2,), 0, 64)
    probes = dataclasses.replace(pilot, role=SLOPES, series=1, stop=4, warp=warp, step=1e-4)
    batches = (
        pilot,
        probes,
        dataclasses.replace(pilot, series=2),
        Batch(MAIN, 3, pilot.net, (1,), 0, 128, warp),
    )

    def told(batch):
        values = np.exp(ndtri(RowSource(batch).rows(0, batch.size).points) @ slopes)
        return dataclasses.replace(batch, values=Values(values[:, None]))

    settings = Settings(3, 1, 512, unbounded=(0, 1, 2), normal=(0, 1, 2))
    found = surrogate_of(State(settings, tuple(map(told, batches))), None, ()).sensitivity()
    assert_covers(found, of_product(np.expm1(slopes**2)), 1e-3)
    assert found.evaluations == 64 + 128  # Neither the probes nor the repeated rows.


def outputs(x):
    return np.column_stack([x[:, 0] + 2 * x[:, 1], 1e200 * x[:, 2], 1e-200 * x[:, 0] * x[:, 1]])


def test_outputs_are_shaped_as_scipy_shapes_them_whatever_their_size():
    found = hs.sensitivity(outputs, dimension=3, evaluations=64, rng=1)
    truth = [[0.2, 0.8, 0], [0, 0, 1], [3 / 7, 3 / 7, 0]]
    np.testing.assert_allclose(found.first_order, truth, atol=1e-3)
    for count in (1, 2):
        theirs = stats.sobol_indices(func=lambda x, k=count: x[:k], n=8, dists=[stats.norm()] * 3)
        ours = hs.sensitivity(lambda x, k=count: x[:, :k], dimension=3, evaluations=32, rng=1)
        assert ours.total_order.shape == ours.first_order_error.shape == theirs.total_order.shape


def test_a_study_gives_what_the_call_gives_and_so_does_its_checkpoint(tmp_path):
    study = hs.Study(dimension=3, evaluations=64, rng=1)
    while len(x := study.ask()):
        study.tell(outputs(x))
    found = hs.sensitivity(outputs, dimension=3, evaluations=64, rng=1, checkpoint=tmp_path / "c")
    np.testing.assert_array_equal(both(study.sensitivity()), both(found))
    np.testing.assert_array_equal(both(hs.load_study(tmp_path / "c").sensitivity()), both(found))


def test_one_input_has_all_the_variance():
    found = hs.sensitivity(lambda x: x[:, 0] > 0.3, dimension=1, evaluations=64, rng=1)
    np.testing.assert_allclose(both(found), 1)


def test_failed_runs_widen_the_errors():
    def fails(x):
        return np.where(x[:, 0] * x[:, 1] > 0.75, np.nan, x[:, 0] + 2 * x[:, 1])

    found = hs.sensitivity(fails, dimension=2, evaluations=128, failures=0.1, rng=1)
    np.testing.assert_allclose(found.first_order, [0.2, 0.8], atol=1e-4)
    assert errors(found).min() > 0.005


@pytest.mark.parametrize(
    "correlated",
    [
        {"inputs": [stats.norm()] * 2, "correlation": [[1, 0.5], [0.5, 1]]},
        {"inputs": stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])},
    ],
)
def test_correlated_inputs_are_refused_before_any_run(correlated):
    with pytest.raises(hs.InputError, match="independent inputs"):
        hs.sensitivity(pytest.fail, **correlated)
    study = hs.Study(evaluations=64, rng=1, **correlated)
    study.tell(study.ask()[:, 0])
    with pytest.raises(hs.InputError, match="independent inputs"):
        study.sensitivity()


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        (pytest.fail, {"dimension": 2, "evaluations": 31}, "at least 32 runs"),
        (pytest.fail, {"dimension": 1025}, "up to 1024 inputs"),
        (lambda x: 1j * x[:, 0], {"dimension": 2, "evaluations": 32}, "real and imaginary"),
    ],
)
def test_refusals(function, keywords, message):
    with pytest.raises(hs.InputError, match=message):
        hs.sensitivity(function, **keywords)


def test_a_constant_and_noise_are_named():
    def model(x):
        return np.column_stack([x[:, 0], (x[:, 0] + 0.7) - x[:, 0], np.sin(1e6 * x.prod(axis=1))])

    with pytest.warns(hs.HoplWarning) as caught:
        found = hs.sensitivity(model, dimension=2, evaluations=128, rng=1)
    assert [str(w.message)[:20] for w in caught] == ["output 2 is the same", "output 3 is too nois"]
    assert not both(found)[:, 1].any()
    assert found.total_order_error[2].min() > 0.1


def test_the_table_is_sorted_and_names_stay_text(tmp_path):
    inputs = {"$\\frac{": (0, 1), "b\x1b[2J": (0, 2)}
    found = hs.sensitivity(lambda x: x.sum(axis=1), inputs=inputs, evaluations=32, rng=1)
    title, _, first, second = found.table(["$x^"]).splitlines()
    assert title == "Sobol' indices of $x^, from 32 runs"
    assert (first[0], "\x1b" in first, second.split()[0]) == ("b", False, "$\\frac{")
    assert float(first.split()[1]) == pytest.approx(0.8, abs=1e-3)
    found.plot(tmp_path / "indices.svg", ["$x^"])
    assert "first order" in (tmp_path / "indices.svg").read_text()
    with pytest.raises(hs.InputError, match="1 label"):
        found.table(["a", "b"])


def test_a_dominant_input_keeps_its_digits_where_the_kernel_is_nearly_singular():
    rates = np.array([2.5, 0.4, 0.3, 0.2, 0.1, 0.1, 0.05])
    found = hs.sensitivity(lambda x: np.exp(x @ rates), dimension=7, evaluations=512, rng=2)
    assert_covers(found, of_product(rates / (2 * np.tanh(rates / 2)) - 1), 2e-5)


def test_outliers_are_not_explained_by_a_vast_variance_in_one_inputs_tail():
    z = ndtri(hs.points(hs.load_net("general", dimension=12, m=8), shift_seed=0))
    with pytest.warns(hs.HoplWarning):
        found = hs.surrogate(z, z.sum(axis=1) > 6.5, inputs=[stats.norm()] * 12).sensitivity()
    assert found.first_order.max() < 0.3
    assert found.unexplained > 0.3


def test_few_runs_for_many_inputs_and_a_rough_output_get_a_warning():
    with pytest.warns(hs.HoplWarning, match="too rough"):
        hs.sensitivity(lambda x: x[:, 3] + x[:, 4] > 1, dimension=30, evaluations=64, rng=1)


def test_pairs_and_groups_of_a_product():
    sizes = np.array([1, 0.8, 0.5, 0.3])
    variances = sizes**2 / 3
    whole = np.prod(1 + variances) - 1
    options = {"inputs": dict.fromkeys("abcd", (-1, 1)), "evaluations": 100, "rng": 1}

    def model(x):
        return np.prod(1 + sizes * x, axis=1)

    found = hs.sensitivity(model, second_order=True, **options)
    pairs = (np.outer(variances, variances) - np.diag(variances**2)) / whole
    assert np.all(abs(found.second_order - pairs) <= 3 * found.second_order_error)
    assert found.second_order_error.max() < 1e-4
    assert found.table().splitlines()[7].startswith("a, b")

    # The input in no group still counts in the variance and in the totals.
    found = hs.sensitivity(model, second_order=True, groups={"ac": ["a", 2], "b": "b"}, **options)
    joined = np.array([np.prod(1 + variances[[0, 2]]) - 1, variances[1], variances[3]])
    assert found.names == ("ac", "b")
    assert_covers(found, of_product(joined)[:, :2], 1e-4)
    np.testing.assert_allclose(
        found.second_order, (1 - np.eye(2)) * joined[0] * joined[1] / whole, atol=1e-5
    )


def test_a_product_of_lognormal_inputs():
    sigmas = np.array([1, 0.7, 0.5])
    inputs = [stats.lognorm(sigma) for sigma in sigmas]
    found = hs.sensitivity(lambda x: x.prod(axis=1), inputs=inputs, evaluations=512, rng=1)
    assert_covers(found, of_product(np.expm1(sigmas**2)), 1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("law", [stats.norm(), stats.uniform()])
def test_a_long_tail_that_the_model_makes_is_covered_or_doubted(law, seed):
    sigmas = np.array([1, 0.7, 0.5])
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = hs.sensitivity(
            lambda x: np.exp(ndtri(law.cdf(x)) @ sigmas),
            inputs=[law] * 3,
            evaluations=256,
            rng=seed,
        )
    misses = abs(both(found) - of_product(np.expm1(sigmas**2)))
    assert caught or np.all(misses <= 3 * errors(found))


@pytest.mark.parametrize(
    ("waves", "share", "runs"), [(52, 0.4, 1024), (333, 0.4, 256), (90, 0.05, 256)]
)
def test_an_effect_too_fine_to_resolve_may_belong_to_any_input(waves, share, runs):
    def model(x):
        wave = np.sin(2 * np.pi * waves * x[:, 0])
        return np.sqrt(2 * share) * wave + np.sqrt(12 * (1 - share)) * x[:, 1]

    found = hs.sensitivity(model, dimension=3, evaluations=runs, rng=1)
    assert np.all(abs(both(found) - [share, 1 - share, 0]) <= 3 * errors(found))
