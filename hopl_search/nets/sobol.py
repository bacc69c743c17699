"""SciPy's Sobol' sequence as a digital net."""

from typing import SupportsIndex

import numpy as np

from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.polynomials import digit_array
from hopl_search.support.checks import integer

_BITS = 32


def sobol(dimension: SupportsIndex, m: SupportsIndex, *, antithetic: bool = False) -> DigitalNet:
    """The first 2^m Sobol' points (Joe and Kuo's direction numbers), in natural order."""
    from scipy.stats import qmc

    dimension = integer("dimension", dimension, 1, qmc.Sobol.MAXDIM)
    engine = qmc.Sobol(dimension, scramble=False, bits=_BITS)
    columns = []
    for k in range(integer("m", m, 1, _BITS - 1)):
        # In Gray-code order, point 2^(k+1) - 1 is column k alone.
        engine.fast_forward(2 ** (k + 1) - 1 - engine.num_generated)
        columns.append((engine.random(1)[0] * 2**_BITS).astype(np.int64))
    digits = digit_array(np.array(columns), 2, _BITS)[..., ::-1]
    return DigitalNet(2, digits.transpose(1, 2, 0), antithetic=antithetic)
