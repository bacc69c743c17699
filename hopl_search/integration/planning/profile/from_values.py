"""From an integrand's values at the points of a pilot to its profile."""

import dataclasses
from collections.abc import Sequence
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.checks import dimension_count
from hopl_search.basics.errors import InputError
from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import Spectrum
from hopl_search.criteria.profile.stored import checked_names
from hopl_search.integration.planning.profile.kernel import PilotKernel
from hopl_search.integration.planning.profile.optimiser import Fit, best_fit, misfit_of
from hopl_search.integration.planning.profile.pilot import pilot_digits, pilot_size
from hopl_search.integration.planning.profile.prior import first_guess, spectrum_of
from hopl_search.integration.runs.scaling import units_of
from hopl_search.machine import memory
from hopl_search.numerics.walsh import transform

# Values that differ by less than this part of their size differ by rounding alone.
_ROUNDING = 32 * np.finfo(float).eps
# How much better than noise a fit must explain the values, as the logarithm of a likelihood.
# Each input's own unknowns explain a little of any noise.
_LEAST_EVIDENCE = 30.0
_EVIDENCE_AN_INPUT = 0.3
_BYTES_A_COORDINATE_OF_A_POINT = 400
_STORED_DIGITS = 6
_LEAST_PARAMETER = 1e-40


def fit_bytes(dimension: int, size: int) -> int:
    """About the memory that a fit to a pilot of this size takes."""
    return _BYTES_A_COORDINATE_OF_A_POINT * dimension * size


def fit_values(
    dimension: SupportsIndex,
    seed: SupportsIndex,
    values: ArrayLike,
    names: Sequence[str] | None = None,
) -> Profile:
    """The profile of the integrand with these values at `pilot_points(dimension, seed, size)`.

    `values` has the shape (size,) or (size, ...), and may be complex. All components count
    alike, whatever their units. Values that show no structure are no error: their profile is
    not `informative`.

    >>> from hopl_search.integration.planning.profile.pilot import pilot_points
    >>> x = pilot_points(2, seed=1)
    >>> fit_values(2, 1, x[:, 0] + 2 * x[:, 1]).importance.round(1)
    array([0.2, 0.8])
    """
    count, components = dimension_count(dimension), _components(values)
    labels, size = checked_names(names, count), pilot_size(components.shape[1])
    needed = fit_bytes(count, size)
    memory.require(needed, f"a fit of {count} inputs", "free some, or fit fewer inputs")
    return fit_net(pilot_digits(count, seed, size), values, labels)


def fit_net(digits: Ints, values: ArrayLike, labels: tuple[str, ...] | None = None) -> Profile:
    """The same for any shifted net in base 2. `digits` are its points times 2^DIGITS, (s, n)."""
    (count, size), power = digits.shape, _mean_power(_components(values))
    if power is not None:
        kernel = PilotKernel(digits)
        fit = best_fit(kernel, power, count)
        noise = np.full(size, power[1:].mean())
        if misfit_of(noise, power) - fit.misfit > _LEAST_EVIDENCE + _EVIDENCE_AN_INPUT * count:
            return _profile(fit.spectrum, _effects(fit, kernel, power), size, labels)
    guess = spectrum_of(first_guess(count))
    return dataclasses.replace(_profile(guess, guess.main, size, labels), informative=False)


def _components(values: ArrayLike) -> Floats:
    """(components, points, parts): one real part, or a real and an imaginary one."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufc" or not (array.ndim and array.size):
            raise ValueError
    except ValueError:
        raise InputError("give a number, or an array of one shape, for each pilot point") from None
    array = array.reshape(len(array), -1).T
    parts = np.stack([array.real, array.imag] if array.dtype.kind == "c" else [array], axis=2)
    components = parts.astype(np.float64)
    if len(bad := np.flatnonzero(~np.isfinite(components).all(axis=(0, 2)))):
        raise InputError(f"row {bad[0] + 1} of the pilot's values is not finite; give a number")
    return components


def _mean_power(components: Floats) -> Floats | None:
    """The share of the variance in each syndrome, or None if no component varies."""
    scaled = components / units_of(components.reshape(len(components), -1).T)[:, None, None]
    varying = scaled[np.ptp(scaled, axis=1).max(axis=1) > _ROUNDING]
    if not len(varying):
        return None
    centred = (varying - varying.mean(axis=1, keepdims=True)).swapaxes(1, 2)
    power = (transform(centred) ** 2).sum(axis=1)
    power[:, 0] = 0
    shares: Floats = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    return shares


def _effects(fit: Fit, kernel: PilotKernel, power: Floats) -> Floats:
    """Each syndrome's power, shared among its terms as the model expects, by input and shape.

    These follow the values more closely than the model's own sums, since the likelihood cares as
    much for a small term as for a large one.
    """
    by = kernel.derivatives(fit.spectrum)
    effects: Floats = (by.main + by.joint) @ transform(power / fit.expected)
    return effects


def _profile(
    spectrum: Spectrum, effects: Floats, size: int, names: tuple[str, ...] | None
) -> Profile:
    rounded = Spectrum(**{name: _shortened(array) for name, array in vars(spectrum).items()})
    return Profile(spectrum=rounded, effects=_shortened(effects), evaluations=size, names=names)


def _shortened(array: Floats) -> Floats:
    """With fewer digits than rounding errors reach, which also keeps the files short."""
    positive = np.maximum(array, _LEAST_PARAMETER).ravel()
    return np.reshape([float(f"{value:.{_STORED_DIGITS}g}") for value in positive], array.shape)
