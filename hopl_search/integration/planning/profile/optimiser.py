"""Finding the spectrum that best explains the power in a pilot's syndromes.

The misfit is minus the logarithm of the likelihood of Whittle (1953), with a prior:

    1/2 * sum over syndromes other than 0 of (log expected + power / expected) + penalty

It is minimised by damped Gauss-Newton steps (Marquardt, 1963) on the logarithm of the expected
power. That takes 10 to 40 steps, where methods without the Jacobian take many hundreds.
"""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.profile.spectrum import Spectrum
from hopl_search.integration.planning.profile.kernel import PilotKernel
from hopl_search.integration.planning.profile.prior import (
    by_unknowns,
    first_guess,
    penalty,
    spectrum_of,
)
from hopl_search.numerics.walsh import transform

# A fit starts from the power of each input's line, and this share more, spread over all inputs.
_LEAST_LINES = 0.01
_MOST_STEPS = 40
_MOST_RETRIES = 8
_LONGEST_STEP = 4.0
_FIRST_DAMPING = 30.0
_LEAST_DAMPING = 0.03
_LEAST_WEIGHT = 0.1
# Two steps in a row that gain less than this end the fit. A gain of 1 is barely significant.
_SMALL_GAIN, _SMALL_GAIN_AN_INPUT = 0.2, 1 / 64
# An unknown of which the pilot tells less than this part of what the prior does moves alone.
_LEAST_INFORMATION = 0.02


class Fit(NamedTuple):
    unknowns: Floats
    expected: Floats
    misfit: float

    @property
    def spectrum(self) -> Spectrum:
        return spectrum_of(self.unknowns)


def misfit_of(expected: Floats, power: Floats) -> float:
    return float((np.log(expected[1:]) + power[1:] / expected[1:]).sum() / 2)


def best_fit(kernel: PilotKernel, power: Floats, dimension: int) -> Fit:
    # A step that overflows has no finite misfit, and is taken back.
    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def fit_at(unknowns: Floats) -> Fit:
        expected = kernel.expected_power(spectrum_of(unknowns))
        return Fit(unknowns, expected, misfit_of(expected, power) + penalty(unknowns).value)

    lines = np.maximum(kernel.line_shares(power), 0) + _LEAST_LINES / dimension
    fit, damping, small_gains = fit_at(first_guess(dimension, lines)), _FIRST_DAMPING, 0
    small_gain = _SMALL_GAIN + _SMALL_GAIN_AN_INPUT * dimension
    for _ in range(_MOST_STEPS):
        steps = Steps(fit, kernel, power)
        for _ in range(_MOST_RETRIES):
            trial = fit_at(fit.unknowns + steps.with_damping(damping))
            if trial.misfit < fit.misfit:
                break
            damping = 5 * damping + 0.1
        else:
            break
        small_gains = small_gains + 1 if fit.misfit - trial.misfit < small_gain else 0
        fit, damping = trial, max(damping / 3, _LEAST_DAMPING)
        if small_gains == 2:
            break
    return fit


class Steps:
    """The minima of a quadratic model of the misfit around one fit."""

    def __init__(self, fit: Fit, kernel: PilotKernel, power: Floats) -> None:
        ratio = np.maximum(power / fit.expected, np.finfo(float).tiny)
        # With this curvature, a syndrome on its own reaches its power in one step, however far.
        secant = np.divide(ratio - 1, np.log(ratio), out=np.ones_like(ratio), where=ratio != 1)
        root = np.sqrt(np.maximum(secant, _LEAST_WEIGHT) / 2)
        jacobian = transform(by_unknowns(fit.unknowns, kernel.derivatives(fit.spectrum)))
        jacobian *= root / fit.expected
        jacobian[:, 0] = 0
        _, slope, self._prior = penalty(fit.unknowns)
        self.slope = slope + jacobian @ ((1 - ratio) / (2 * root))
        self._information = np.einsum("ij,ij->i", jacobian, jacobian)
        self._seen = self._information > _LEAST_INFORMATION * self._prior
        self._jacobian = jacobian[self._seen]
        few = len(self._jacobian) <= len(power)
        self._normal = self._jacobian @ self._jacobian.T if few else None

    def with_damping(self, damping: float) -> Floats:
        diagonal = self._prior + damping
        step: Floats = -self.slope / (diagonal + self._information)
        step[self._seen] = -self._solve(diagonal[self._seen], self.slope[self._seen])
        np.clip(step, -_LONGEST_STEP, _LONGEST_STEP, out=step)
        return step

    def _solve(self, diagonal: Floats, slope: Floats) -> Floats:
        """x with (J J^T + diag(diagonal)) x = slope."""
        # Where one syndrome outweighs the prior by 1e16, the matrix would be singular.
        diagonal = diagonal + 1e-10 * self._information[self._seen]
        if self._normal is not None:
            return np.asarray(np.linalg.solve(self._normal + np.diag(diagonal), slope), float)
        # With more unknowns than syndromes, Woodbury's identity keeps the cost linear in them.
        root = np.sqrt(diagonal)
        scaled, right = self._jacobian / root[:, None], slope / root
        inner = scaled.T @ scaled + np.eye(scaled.shape[1])
        solution: Floats = (right - scaled @ np.linalg.solve(inner, right @ scaled)) / root
        return solution
