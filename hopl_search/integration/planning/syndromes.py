"""The syndromes at which the error of one shifted net is read.

On a net of N points the Walsh functions fall into N classes of aliases, the *syndromes*. The
transform of the values gives the sum of each class's terms. That of syndrome 0 is the estimate,
and its terms other than the constant are the error (Dick and Pillichshammer, Digital Nets and
Sequences, chapter 12). A good net makes that the smallest sum, so the error is read at the
syndromes that are expected to be next smallest. They are chosen before any value is seen.
"""

import functools

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.generator.points import PointSource
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.numerics.walsh import transform

# The reference kernel is tabulated for this many digits at a time, and for twice as many in all.
_TABLE_DIGITS = 10


def weakest_syndromes(power: Floats, tuning: Tuning) -> Ints:
    """Returns the syndromes other than 0 that have the least expected power."""
    count = max(len(power) // tuning.syndromes_part, tuning.least_syndromes)
    count = min(count, tuning.most_syndromes)
    candidates = np.arange(1, len(power))
    if count < len(candidates):
        candidates = candidates[~(power[1:] > np.partition(power[1:], count)[count])]
    return candidates[np.argsort(power[candidates], kind="stable")[:count]]


def general_syndromes(net: DigitalNet, points: int, tuning: Tuning) -> Ints:
    """Returns those for the first points of an embedded net, which was built for no profile."""
    can_avoid_inputs = points >= tuning.points_an_input * net.dimension
    if can_avoid_inputs and points * net.dimension <= tuning.most_to_rank:
        return weakest_syndromes(_reference_power(net, points, tuning.reference_weight), tuning)
    # These measure the spread between the net's blocks, each of which is a good net itself.
    blocks = min(tuning.blocks, points)
    return np.arange(1, blocks) * (points // blocks)


def _reference_power(net: DigitalNet, points: int, weight: float) -> Floats:
    """Returns the power by syndrome of a smooth function in which all inputs count alike.

    A term has the factor `weight` for each of its inputs, and 4^-a for each digit at place a.
    """
    cells = 1 << _TABLE_DIGITS
    early, late = _kernel_tables()
    digits = (PointSource(net, 0).points(0, points) * cells**2).astype(np.int64)
    digits ^= digits[0].copy()
    kernels = early[digits >> _TABLE_DIGITS] * late[digits & (cells - 1)] - 1
    # Rounding must not decide among equals, since it differs between processors.
    power = transform(np.prod(1 + weight * kernels, axis=1))
    rounded: Floats = power.round(14).astype(np.float32).astype(float)
    return rounded


@functools.cache
def _kernel_tables() -> tuple[Floats, Floats]:
    """Returns the product of 1 ± 4^-a over the early places a, and over the late ones."""
    places = np.arange(1, _TABLE_DIGITS + 1)
    signs = 1 - 2 * (np.arange(1 << _TABLE_DIGITS)[:, None] >> (_TABLE_DIGITS - places) & 1)
    early = np.prod(1 + signs * 4.0**-places, axis=1)
    late = np.prod(1 + signs * 4.0 ** -(places + _TABLE_DIGITS), axis=1)
    return early, late
