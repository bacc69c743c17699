"""Scaling by powers of 2, which is exact and keeps sums of 1e308 and squares of 1e-200 in range."""

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats


def units_of(values: ArrayLike) -> Floats:
    """Returns for each column the power of 2 at or below its largest size, whatever is NaN.

    >>> units_of([[3.0, 0.3], [-9.0, np.nan]])
    array([8.  , 0.25])
    """
    _, exponents = np.frexp(np.fmax.reduce(np.abs(values), axis=0))
    units: Floats = np.ldexp(0.5, np.maximum(exponents, np.finfo(float).minexp + 1))
    return units
