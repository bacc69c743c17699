import numpy as np
import pytest
from helpers import close
from scipy.stats import gmean, qmc
from spectra import random_spectrum

import hopl_search as hs
from hopl_search.criteria.profile.variance import modelled_variance
from hopl_search.integration.planning.profile import optimiser
from hopl_search.integration.planning.profile.from_values import fit_values
from hopl_search.integration.planning.profile.kernel import PilotKernel
from hopl_search.integration.planning.profile.pilot import pilot_digits, pilot_points
from hopl_search.integration.planning.profile.prior import first_guess, penalty, spectrum_of
from hopl_search.searches.fitted.net import fitted_net


def fitted(f, dimension, seed=1, size=1024):
    return fit_values(dimension, seed, f(pilot_points(dimension, seed, size)))


def test_a_pilot_is_a_net_that_grows_with_its_size():
    points = pilot_points(5, seed=3)
    assert np.array_equal(points[:256, :2], pilot_points(2, seed=3, size=256))
    assert not np.isin(points, pilot_points(5, seed=4)).any()
    assert (np.arange(1024) == np.sort(np.floor(1024 * points), axis=0).T).all()
    assert len(np.unique(np.floor(32 * points[:, :2]), axis=0)) == 1024


def test_the_expected_power_in_syndrome_0_is_the_variance_of_the_pilot():
    digits, spectrum = pilot_digits(3, 1, 256), random_spectrum(3, seed=2, parts=1)
    columns = digits[:, 1 << np.arange(8)] ^ digits[:, :1]
    net = hs.DigitalNet(2, columns[:, None] >> np.arange(51, -1, -1)[:, None] & 1)
    expected = PilotKernel(digits).expected_power(spectrum)
    assert expected[0] == close(modelled_variance(spectrum, net), 1e-6)


def misfit_and_steps(dimension):
    generator = np.random.default_rng(0)
    kernel = PilotKernel(pilot_digits(dimension, 1, 256))
    unknowns = first_guess(dimension)
    unknowns += generator.normal(0, 0.3, len(unknowns))
    expected = kernel.expected_power(spectrum_of(unknowns))
    power = expected * generator.exponential(size=256)

    def misfit(vector):
        expected = kernel.expected_power(spectrum_of(vector))
        return optimiser.misfit_of(expected, power) + penalty(vector).value

    fit = optimiser.Fit(unknowns, expected, misfit(unknowns))
    return misfit, unknowns, optimiser.Steps(fit, kernel, power)


def test_the_slope_matches_differences():
    misfit, unknowns, steps = misfit_and_steps(3)
    moves = 1e-4 * np.eye(len(unknowns))
    differences = [(misfit(unknowns + move) - misfit(unknowns - move)) / 2e-4 for move in moves]
    assert steps.slope == pytest.approx(differences, rel=1e-5, abs=1e-5)


def test_woodburys_route_gives_the_step_of_the_normal_equations(monkeypatch):
    monkeypatch.setattr(optimiser, "_LEAST_INFORMATION", 0)
    _, _, steps = misfit_and_steps(40)
    assert steps._normal is None
    indirect = steps.with_damping(1.0)
    steps._normal = steps._jacobian @ steps._jacobian.T
    assert indirect == pytest.approx(steps.with_damping(1.0), abs=1e-8)


def test_importance_is_the_total_effect():
    slopes = np.array([0.5, 3, 0, 1.5])
    profile = fitted(lambda x: np.prod(1 + slopes * (x - 0.5), axis=1), 4)
    variances = slopes**2 / 12
    totals = variances / (1 + variances)
    assert profile.importance == pytest.approx(totals / totals.sum(), abs=0.005)
    assert profile.smoothness == ("linear", "linear", "unseen", "linear")


def test_each_input_has_its_own_smoothness():
    profile = fitted(lambda x: (x[:, 0] > 0.37) + x[:, 1] + np.exp(2 * x[:, 2]) / 4, 3)
    assert profile.smoothness == ("rough", "linear", "curved")


@pytest.mark.parametrize("scale", [2.0**-700, 2.0**700, 1j])
def test_the_scale_of_the_values_does_not_matter(scale):
    values = np.exp(pilot_points(2, 1, 256) @ [1, 0.3])
    assert fit_values(2, 1, scale * values).importance == close(
        fit_values(2, 1, values).importance, 1e-4
    )


def test_components_count_alike_and_constant_ones_not_at_all():
    x = pilot_points(3, 1, 256)
    values = np.stack([1e-200 * x[:, 0], 1e200 * x[:, 2], np.ones(256), np.zeros(256)], axis=1)
    profile = fit_values(3, 1, values.reshape(256, 2, 2), names=["a", "b", "c"])
    assert profile.importance == pytest.approx([0.5, 0, 0.5], abs=0.01)
    assert profile.names == ("a", "b", "c")


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.zeros(len(x)),
        lambda x: np.sin(x[:, 0]) ** 2 + np.cos(x[:, 0]) ** 2,
        lambda x: np.random.default_rng(0).normal(size=len(x)),
    ],
)
def test_values_without_structure_still_give_a_sound_net(f):
    profile = fitted(f, 6)
    assert not profile.informative
    assert profile.importance == close([1 / 6] * 6)
    cells = np.floor(32 * hs.points(fitted_net(profile, 5), shift_seed=1))
    assert (np.arange(32) == np.sort(cells, axis=0).T).all()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones(1000), "power of 2"),
        (np.ones(8), "at least 256"),
        (np.r_[np.ones(9), np.nan, np.ones(246)], "row 10 "),
        (["1"] * 256, "give a number"),
        ([[1], [1, 2]] * 128, "one shape"),
    ],
)
def test_bad_values_are_refused(values, cause):
    with pytest.raises(hs.InputError, match=cause):
        fit_values(2, 1, values)


def symmetric_diffusion(x):
    """A Galerkin solution of -(a u')' = 1. Half of a's modes are odd, and act only in pairs."""
    places, k, j = (np.arange(60) + 0.5) / 60, np.arange(1, 9)[:, None], np.arange(1, 31)[:, None]
    slopes, load = k * np.cos(k * np.pi * places), (k % 2) / k
    coefficient = 1 + (x - 0.5) @ (np.sin(j * np.pi * places) / j**2)
    stiffness = (coefficient[:, None] * slopes) @ slopes.T
    return np.linalg.solve(stiffness, load)[..., 0] @ load[:, 0]


@pytest.mark.parametrize(
    ("f", "dimension", "least_gain"),
    [
        (lambda x: np.exp(x[:, 0]), 1, 1e4),
        (lambda x: np.exp(x @ np.arange(12.0, 0, -1) ** -2), 12, 100),
        (lambda x: ((x[:, 1:] - 0.5) * (x[:, :-1] - 0.5)).sum(axis=1), 6, 100),
        (symmetric_diffusion, 30, 3),
        (lambda x: x.sum(axis=1) > 1.3, 3, 0.5),
    ],
)
def test_the_fitted_net_against_scrambled_sobol_points(f, dimension, least_gain):
    # One net can be lucky or unlucky, so the claim is about the mean over three sizes.
    profile, gains = fitted(f, dimension), []
    for m in (8, 9, 10):
        net = fitted_net(profile, m)
        ours = [f(hs.points(net, shift_seed=seed)).mean() for seed in range(16)]
        theirs = [f(qmc.Sobol(dimension, rng=seed).random_base2(m)).mean() for seed in range(16)]
        gains.append(np.std(theirs) / max(np.std(ours), 1e-16))
    assert gmean(gains) > least_gain
