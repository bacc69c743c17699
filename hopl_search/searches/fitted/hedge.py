"""What a net guards against beyond the fitted spectrum.

A pilot cannot see the small terms that decide the error of a larger net. A net built for the fit
alone takes any chance where the fit says 0, and now and then loses. So the spectrum that is
minimised also has a little of each input, of each rough shape, and of every interaction.
"""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import CURVE, JUMP, KINK, LINE, Spectrum

_LEAST_LINE = 1e-12
# The least share of each shape within an input.
_LEAST_SHARES = np.array([0, 0, 1e-12, 1e-16])
# A further part lets all inputs interact, each with this coupling times its importance.
_COUPLING = 0.01
# In that part each input also has a line, this multiple of the geometric mean of its own coupling
# and the strongest one.
_WEAK_PAIRS = 0.03
# Measured, not derived: a fit makes too little of high derivatives, and too much of interactions.
_MORE_GROWTH = 2.5
_LESS_COUPLING = 0.7
_LIGHT_IMPORTANCE = 0.03


def hedged(spectrum: Spectrum) -> Spectrum:
    main, effects = spectrum.main.copy(), spectrum.total_effects()
    main[:, LINE] += _LEAST_LINE
    further = _COUPLING * effects / effects.sum()
    # The model makes a pair the product of its inputs' couplings. Where a symmetry cancels their
    # main effects, as for the odd modes of a random field, two weak inputs interact far more.
    couplings = spectrum.joint.sum(axis=(0, 2))
    further[:, LINE] += _WEAK_PAIRS * np.sqrt(couplings * couplings.max())
    joint = np.concatenate([_LESS_COUPLING * spectrum.joint, [further]])
    # Growth is the least certain parameter, so a low one moves halfway towards the highest.
    own = spectrum.growth
    growth = _MORE_GROWTH * np.sqrt(own * np.maximum(own, own.max() / 2))
    return Spectrum(_rougher(main), _rougher(joint), np.append(spectrum.depth, 1), growth)


class LeastShapes(NamedTuple):
    """The least share of each shape within an input, and the least growth of its curve.

    The curve's is for an input that has all the variance, since a square bends a weak one less.
    """

    curve: float
    kink: float
    jump: float
    growth: float


def for_functions_of_output(spectrum: Spectrum, least: LeastShapes) -> Spectrum:
    """Returns the spectrum with the terms that a square or an indicator of the integrand adds.

    The best net for a straight line gives many digits the same row. Any curvature then has terms
    in the dual net, where no other syndrome shows them.
    """
    shares = spectrum.total_effects().sum(axis=1)
    shares /= shares.sum()
    added = np.zeros_like(spectrum.main)
    added[:, CURVE] = least.curve * shares
    added[:, KINK] = least.kink
    added[:, JUMP] = least.jump
    return Spectrum(
        _rougher(spectrum.main, added),
        _rougher(spectrum.joint, added),
        spectrum.depth,
        spectrum.growth.clip(least.growth),
    )


def stratified_digits(profile: Profile, m: int) -> list[int]:
    """How many digits of each input are stratified, against a rare event that the pilot missed.

    An important input keeps some freedom: its best net can have fewer than 2^m strata, and a
    hundredth of the error.
    """
    return [m if share < _LIGHT_IMPORTANCE else (2 * m) // 3 for share in profile.importance]


def _rougher(masses: Floats, shares: Floats = _LEAST_SHARES) -> Floats:
    raised: Floats = masses + masses.sum(axis=-1, keepdims=True) * shares
    return raised
