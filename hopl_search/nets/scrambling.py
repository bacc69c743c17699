"""The random linear scramble of a net in base 2 (Matoušek, 1998)."""

import numpy as np

from hopl_search.nets.digital_net import DigitalNet, double_digits
from hopl_search.nets.polynomials import digit_array


def scrambled(net: DigitalNet, seed: int) -> DigitalNet:
    """Return the net with each digit added to a random set of the later ones.

    With a digital shift, this is how SciPy scrambles Sobol' points. The net has no tails.
    """
    digits, rows = double_digits(2), net.matrices.shape[1]
    # The jump keeps the scramble independent of the shift that has the same seed.
    raw = np.random.PCG64(seed).jumped().random_raw((net.dimension, rows))
    noise = (raw >> np.uint64(64 - digits)).astype(np.int64)
    places = 1 << np.arange(digits - 1, digits - 1 - rows, -1)
    images = places | (noise & (places - 1))
    columns = np.bitwise_xor.reduce(net.matrices * images[:, :, None], axis=1)
    return DigitalNet(2, digit_array(columns, 2, digits)[..., ::-1].transpose(0, 2, 1))
