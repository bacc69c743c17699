"""The unknowns of a fit, the spectrum that they stand for, and what is expected of them.

A pilot shows little of a weak input, so inputs borrow from each other. Each has a *size*, and
six *traits*, all of them logarithms:

    trait = the input's deviation + the trait's mean + the trait's trend * (size - USUAL_SIZE)

The traits are the line, the curve, the kink and the jump of the main effect, each over the size;
the growth; and the *coupling*, which is the joint spectrum over the main one. The joint spectrum
also has an offset for each shape, the same for all inputs.
"""

from typing import NamedTuple, Self

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.profile.spectrum import MAX_GROWTH, SHAPES, Spectrum
from hopl_search.integration.planning.profile.kernel import Derivatives

_USUAL_SIZE = -2.0
_GROWTH, _COUPLING = len(SHAPES), len(SHAPES) + 1
_TRAITS = len(SHAPES) + 2

# For the size, and then for each trait, how far one input usually lies from the others.
_SPREADS = np.array([3.0, 0.7, 2.5, 2.0, 3.0, 1.0, 1.5])
# Deviations follow Student's t with these degrees of freedom, since one input may differ wholly.
_FREEDOM = 3.0
# The shared unknowns: where a fit starts, and the centre and the spread of a normal prior. The
# line is the yardstick of the others, so its own are held near 0. A fit starts with large rough
# terms, because a term that is too small to matter gives the optimiser no slope.
_START, _CENTRE, _SPREAD = np.array(
    [
        # The means of line, curve, kink, jump, growth and coupling.
        *[(0, 0, 0.01), (-2, -3, 3), (-4, -10, 5), (-2, -18, 7), (0.3, 0.7, 1.5), (0, -1, 4)],
        # Their trends: a weak input is often a short stretch of a smooth function.
        *[(0, 0, 0.01), (0, 0.4, 0.2), (0, 0, 0.2), (0, 0, 0.2), (0, 0.4, 0.2), (0, 0, 0.3)],
        # The joint offsets of the four shapes, and the depth.
        *[(0, 0, 0.01), (0, 0, 0.5), (0, 0, 2), (0, 0, 2), (-0.5, -0.5, 0.7)],
    ]
).T


class Unknowns(NamedTuple):
    """Views of the parts of a vector of unknowns, or of an array with a row for each."""

    sizes: Floats
    deviations: Floats  # (traits, inputs)
    means: Floats
    trends: Floats
    offsets: Floats
    depth: Floats

    @classmethod
    def of(cls, vector: Floats) -> Self:
        own, shared = vector[: -len(_START)], vector[-len(_START) :]
        own = own.reshape(1 + _TRAITS, -1, *vector.shape[1:])
        means, trends = shared[:_TRAITS], shared[_TRAITS : 2 * _TRAITS]
        return cls(own[0], own[1:], means, trends, shared[2 * _TRAITS : -1], shared[-1:])


class Penalty(NamedTuple):
    """Minus the logarithm of the prior, with the slope and curvature of a bound from above."""

    value: float
    slope: Floats
    curvature: Floats


def first_guess(dimension: int, lines: Floats | None = None) -> Floats:
    """All terms too large rather than too small. Without their `lines`, inputs are alike."""
    sizes = np.full(dimension, 1 / dimension) if lines is None else lines
    return np.concatenate([np.log(sizes), np.zeros(_TRAITS * dimension), _START])


def spectrum_of(vector: Floats) -> Spectrum:
    own = Unknowns.of(vector)
    traits = own.deviations + own.means[:, None] + np.outer(own.trends, own.sizes - _USUAL_SIZE)
    main = (own.sizes + traits[: len(SHAPES)]).T
    joint = main + traits[_COUPLING, :, None] + own.offsets
    growth = 1 / (1 / MAX_GROWTH + np.exp(-traits[_GROWTH]))
    return Spectrum(np.exp(main), np.exp(joint)[None], np.exp(own.depth), growth)


def by_unknowns(vector: Floats, by: Derivatives) -> Floats:
    """The chain rule: the kernel's derivative by each unknown, one a row."""
    own, size = Unknowns.of(vector), len(by.depth)
    rows = np.empty((len(vector), size))
    into = Unknowns.of(rows)
    by_traits = into.deviations
    np.add(by.main, by.joint, out=by_traits[: len(SHAPES)].swapaxes(0, 1))
    by_traits[_GROWTH] = by.growth * (1 - spectrum_of(vector).growth / MAX_GROWTH)[:, None]
    by.joint.sum(axis=1, out=by_traits[_COUPLING])
    with_size = own.trends + (np.arange(_TRAITS) < len(SHAPES))
    into.sizes[:] = (with_size @ by_traits.reshape(_TRAITS, -1)).reshape(-1, size)
    into.means[:] = by_traits.sum(axis=1)
    into.trends[:] = (own.sizes - _USUAL_SIZE) @ by_traits
    into.offsets[:] = by.joint.sum(axis=0)
    into.depth[:] = by.depth
    return rows


def penalty(vector: Floats) -> Penalty:
    own = Unknowns.of(vector)
    spreads = _SPREADS[:, None]
    distances = np.vstack([own.sizes - own.sizes.mean(), own.deviations]) / spreads
    excess = distances**2 / _FREEDOM
    curvature = (1 + 1 / _FREEDOM) / (1 + excess) / spreads**2
    slope = curvature * distances * spreads
    slope[0] -= slope[0].mean()
    shared = (vector[-len(_START) :] - _CENTRE) / _SPREAD
    return Penalty(
        value=float((_FREEDOM + 1) * np.log1p(excess).sum() + shared @ shared) / 2,
        slope=np.concatenate([slope.ravel(), shared / _SPREAD]),
        curvature=np.concatenate([curvature.ravel(), _SPREAD**-2.0]),
    )
