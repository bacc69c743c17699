"""A spectrum's kernel on the points of a pilot, and the power that it leads one to expect.

On a net of n points the Walsh functions fall into n classes, the *syndromes*, within which they
cannot be told apart. The transform of the model's kernel on the unshifted points is the sum of
the spectrum over each class.
"""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.criteria.profile.spectrum import (
    CURVE,
    JUMP,
    KINK,
    LINE,
    MOST_CURVE_DIGITS,
    SHAPES,
    Spectrum,
    digit_count_sums,
    factor_of,
    interactions,
    kernels_by_growth,
    shape_sums,
)
from hopl_search.numerics.walsh import transform

# Later digits change no kernel by as much as a double resolves.
_PLACES = 26
# The transform of the kernel is exact only to about this part of the kernel's largest value.
_RESOLUTION = 1e-15
_CURVE_POWERS = np.arange(MOST_CURVE_DIGITS - 1)
_FIXED_SHAPES = [LINE, KINK, JUMP]
_INPUTS_AT_ONCE = 16


class Derivatives(NamedTuple):
    """Of the kernel at each point, by the logarithms of a spectrum with one part."""

    main: Floats  # (inputs, shapes, points)
    joint: Floats  # (inputs, shapes, points)
    growth: Floats  # (inputs, points)
    depth: Floats  # (points,)


def basis_kernels(digits: Ints) -> Floats:
    """(inputs, kernels, points): the line, the kink and the jump, each scaled to 1 at point 0,
    and then the curve's terms with 2, 3, ... digits, unscaled.

    `digits` are those of an unshifted net, in which only point 0 starts with _PLACES zeros.
    """
    kernels, sums = kernels_by_growth(digits, _PLACES), shape_sums(np.zeros(1))[0]
    fixed = np.array([kernels[shape][0] / sums[shape] for shape in _FIXED_SHAPES])
    fixed[:, :, 0] = 1
    return np.concatenate([fixed, kernels[CURVE]]).swapaxes(0, 1)


class PilotKernel:
    """The kernel of any spectrum with one part, on the points of one pilot."""

    def __init__(self, digits: Ints) -> None:
        inputs, size = digits.shape
        self._basis = np.empty((inputs, len(_FIXED_SHAPES) + len(_CURVE_POWERS), size))
        for start in range(0, inputs, _INPUTS_AT_ONCE):
            some = slice(start, start + _INPUTS_AT_ONCE)
            self._basis[some] = basis_kernels(digits[some] ^ digits[some, :1])

    def line_shares(self, power: Floats) -> Floats:
        """For each input, the power in the syndromes where its line lies."""
        shares: Floats = self._basis[:, _FIXED_SHAPES.index(LINE)] @ transform(power)
        return shares

    def _shapes(self, growth: Floats) -> Floats:
        """(inputs, shapes + 1, kernels): each shape in the basis, then the curve's derivative."""
        curve = growth[:, None] ** _CURVE_POWERS
        curve /= (curve @ digit_count_sums()[1:])[:, None]
        mean_power = curve @ (_CURVE_POWERS * digit_count_sums()[1:])
        shapes = np.zeros((len(growth), len(SHAPES) + 1, self._basis.shape[1]))
        shapes[:, _FIXED_SHAPES, range(len(_FIXED_SHAPES))] = 1
        shapes[:, CURVE, len(_FIXED_SHAPES) :] = curve
        shapes[:, -1, len(_FIXED_SHAPES) :] = curve * (_CURVE_POWERS - mean_power[:, None])
        return shapes

    def expected_power(self, spectrum: Spectrum) -> Floats:
        """The spectrum's sum in each syndrome, and no less than rounding errors leave there."""
        masses = np.stack([spectrum.main, spectrum.joint[0]], axis=1)
        kernels = masses @ self._shapes(spectrum.growth)[:, :-1] @ self._basis
        kernel = kernels[:, 0].sum(axis=0) + interactions(kernels[:, 1:], spectrum.depth)[1][0]
        power: Floats = np.maximum(transform(kernel), 0) + _RESOLUTION * kernel[0]
        return power

    def derivatives(self, spectrum: Spectrum) -> Derivatives:
        kernels = self._shapes(spectrum.growth) @ self._basis
        shapes, by_growth = kernels[:, :-1], kernels[:, -1]
        by_joint = spectrum.joint[0, :, :, None] * shapes
        joint = by_joint.sum(axis=1, keepdims=True)
        any_inputs, several = interactions(joint, spectrum.depth)
        others = (any_inputs - joint) / factor_of(joint, spectrum.depth)
        by_joint *= others
        by_growth *= (
            spectrum.main[:, CURVE, None] + spectrum.joint[0, :, CURVE, None] * others[:, 0]
        )
        shapes *= spectrum.main[:, :, None]
        # A term of n inputs has the degree n in the joint kernels, and n - 2 in the depth.
        by_depth = (joint * others).sum(axis=(0, 1)) - 2 * several[0]
        return Derivatives(shapes, by_joint, by_growth, by_depth)
