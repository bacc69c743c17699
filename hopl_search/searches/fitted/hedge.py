"""What a net guards against beyond the fitted spectrum.

A pilot cannot see the small terms that decide the error of a larger net. A net built for the fit
alone takes any chance where the fit says 0, and now and then loses. So the spectrum that is
minimised also has a little of each input, of each rough shape, and of every interaction.
"""

from typing import NamedTuple

import numpy as np

from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import JUMP, LINE, MAX_GROWTH, Spectrum
from hopl_search.support.arrays import Floats

_LEAST_LINE = 1e-12
# The least share of each shape within an input.
_LEAST_SHARES = np.array([0, 0, 1e-12, 1e-16])
# A further part lets all inputs interact, each with this coupling times its importance.
_COUPLING = 0.01
# Measured, not derived: a fit makes too little of high derivatives, and too much of interactions.
_MORE_GROWTH = 1.5
_LESS_COUPLING = 0.7
# The spectrum of a slanted edge gathers in a few terms, such as those with every digit set. The
# model spreads it evenly, and rates just those a little lower than the rest. So where jumps
# matter, chance picks among the rows that score about the same.
_JITTER_OF_JUMPS = 3.0
_LEAST_JITTER = 0.01


class Goal(NamedTuple):
    """What a search minimises. Each score is multiplied by a random 1 to 1 + `jitter`."""

    spectrum: Spectrum
    jitter: float = 0.0
    antithetic: bool = False


def goal_for(profile: Profile, *, antithetic: bool) -> Goal:
    jitter = _JITTER_OF_JUMPS * profile.effects[:, JUMP].sum() / profile.effects.sum()
    return Goal(_hedged(profile.spectrum), jitter if jitter > _LEAST_JITTER else 0.0, antithetic)


def _hedged(spectrum: Spectrum) -> Spectrum:
    main, effects = spectrum.main.copy(), spectrum.total_effects()
    main[:, LINE] += _LEAST_LINE
    joint = np.concatenate([_LESS_COUPLING * spectrum.joint, [_COUPLING * effects / effects.sum()]])
    growth = np.minimum(_MORE_GROWTH * spectrum.growth, MAX_GROWTH)
    return Spectrum(_rougher(main), _rougher(joint), np.append(spectrum.depth, 1), growth)


def _rougher(masses: Floats) -> Floats:
    raised: Floats = masses + masses.sum(axis=-1, keepdims=True) * _LEAST_SHARES
    return raised
