"""Functions of one input that have mean 0, and the prior variance of each one's coefficient.

An input's effect is a sum of three shapes. The *curve* is a series of orthonormal polynomials whose
variances fall geometrically, as an analytic function's do. The *kink* and the *jump* are series of
√2 cos(π k u), for the input's probability u, whose variances fall as k^-4 and k^-2.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import NDArray
from scipy.special import expit, factorial, ndtr, zeta

from hopl_search.basics.arrays import Floats

# An input's parameters, as logarithms: the curve's variance, the odds of its fall from one degree
# to the next, the variances of the kink and of the jump over the curve's, and a factor for the
# functions that are odd about the input's median.
SIZE, FALL, KINK, JUMP, ODD = range(5)
_DEGREES = 12
_COSINES_IN_ALL, _LEAST_COSINES, _MOST_COSINES = 384, 4, 128


class Basis(NamedTuple):
    """The polynomials are Hermite's in the normal score if `unbounded`, else Legendre's in u."""

    degrees: int
    cosines: int
    unbounded: bool

    def at(self, scores: Floats) -> Floats:
        """(rows, functions), at the input's normal scores."""
        u, degree = ndtr(scores), np.arange(self.degrees + 1)
        polynomials: NDArray[np.floating]
        if self.unbounded:
            polynomials = hermite_e.hermevander(scores, self.degrees) / np.sqrt(factorial(degree))
        else:
            polynomials = legendre.legvander(2 * u - 1, self.degrees) * np.sqrt(2 * degree + 1)
        waves = np.sqrt(2) * np.cos(np.pi * np.outer(u, np.arange(1, self.cosines + 1)))
        return np.hstack([polynomials[:, 1:], waves])

    def variances(self, parameters: Floats) -> Floats:
        """(6, functions + 1): the variances, and then their derivative by each parameter.

        The last column is for all the cosines that are left out, which no rows could resolve.
        """
        size, fall = np.exp(parameters[SIZE]), expit(parameters[FALL])
        steps, waves = np.arange(self.degrees), np.arange(1.0, self.cosines + 1)
        curve = fall**steps / (fall**steps).sum()
        table = np.zeros((6, self.degrees + self.cosines + 1))
        table[0, : self.degrees] = size * curve
        table[1 + FALL, : self.degrees] = size * curve * (steps - steps @ curve) * (1 - fall)
        for shape, power in ((KINK, 4), (JUMP, 2)):
            series = np.append(waves**-power, zeta(power, self.cosines + 1)) / zeta(power)
            table[1 + shape, self.degrees :] = size * np.exp(parameters[shape]) * series
        table[0] += table[1 + KINK] + table[1 + JUMP]
        table[1 + SIZE] = table[0]
        odd = np.flatnonzero(np.append(steps + 1, waves) % 2)
        table[:, odd] *= np.exp(parameters[ODD])
        table[1 + ODD, odd] = table[0, odd]
        return table


@functools.cache
def gram_root(basis: Basis) -> Floats:
    """R such that R Rᵀ holds the means of the functions' products."""
    # The trapezoidal rule in the normal score converges geometrically.
    scores, step = np.linspace(-14, 14, 8001, retstep=True)
    weights = step * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    return np.linalg.qr(basis.at(scores) * np.sqrt(weights)[:, None]).R.T


def bases_for(unbounded: Sequence[bool]) -> list[Basis]:
    """Many inputs leave too few rows to resolve fine detail in any one."""
    cosines = min(max(_COSINES_IN_ALL // len(unbounded), _LEAST_COSINES), _MOST_COSINES)
    return [Basis(_DEGREES, cosines, bool(each)) for each in unbounded]
