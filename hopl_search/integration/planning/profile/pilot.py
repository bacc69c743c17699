"""The pilot: Sobol' points under a linear scramble and a digital shift (Matoušek, 1998).

Files hold a pilot's seed in place of its points, so these points must never change. They use
only the raw stream of PCG64, which NumPy keeps the same in every release.
"""

from typing import SupportsIndex

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.checks import integer
from hopl_search.basics.errors import InputError
from hopl_search.criteria.profile.spectrum import DIGITS
from hopl_search.nets.sobol import sobol

PILOT_SIZE = 1024
MIN_PILOT_SIZE = 256
MAX_PILOT_SIZE = 2**16


def pilot_size(size: SupportsIndex) -> int:
    count = integer("the pilot's size", size, MIN_PILOT_SIZE, MAX_PILOT_SIZE)
    if count & (count - 1):
        raise InputError(
            f"the pilot's size must be a power of 2, not {count}; try {1 << count.bit_length()}"
        )
    return count


def pilot_digits(dimension: SupportsIndex, seed: SupportsIndex, size: SupportsIndex) -> Ints:
    """The pilot's points times 2^DIGITS, as (dimension, size). The first point is the shift."""
    m = pilot_size(size).bit_length() - 1
    stream = np.random.PCG64(integer("seed", seed, 0, limits.MAX_SEED))
    matrices = sobol(dimension, m).matrices[:, :m]
    raw = stream.random_raw((len(matrices), 1 + DIGITS)) >> np.uint64(64 - DIGITS)
    points, noise = np.split(raw.astype(np.int64), [1], axis=1)
    # The scramble sends each digit to itself and to a random set of the later ones.
    places = 1 << np.arange(DIGITS - 1, DIGITS - 1 - m, -1)
    images = places | (noise[:, :m] & (places - 1))
    for column in np.bitwise_xor.reduce(matrices * images[:, :, None], axis=1).T:
        points = np.concatenate([points, points ^ column[:, None]], axis=1)
    return points


def pilot_points(
    dimension: SupportsIndex, seed: SupportsIndex, size: SupportsIndex = PILOT_SIZE
) -> Floats:
    """The points of a pilot, one a row, strictly inside the unit cube.

    A larger pilot with the same seed starts with the points of a smaller one.

    >>> pilot_points(3, seed=1).shape
    (1024, 3)
    """
    return np.ascontiguousarray((pilot_digits(dimension, seed, size).T + 0.5) / 2**DIGITS)
