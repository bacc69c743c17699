"""A kernel whose terms are those of Sobol's decomposition (Durrande et al., 2013):

    1 + scale Π_j (1 + k_j) + Σ_j main_j k_j + noise δ.

Each k_j is a sum over the functions of input j in `basis.py`. These have mean 0, so the terms of
the expanded product are orthogonal. An input's effect is a sum of four shapes. The *line* is the
input's own value. The *curve* is a series of polynomials whose variances fall geometrically, as an
analytic function's do. The *kink* and the *jump* are series of cosines whose variances fall as k^-4
and k^-2.
"""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, zeta

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.basis import DEGREES, Basis, functions_at

# An input's parameters, as logarithms: the curve's variance, the odds of its fall from one degree
# to the next, the variances of the other shapes over the curve's, a factor for the functions that
# are odd about the input's median, and main_j.
SIZE, FALL, LINE, KINK, JUMP, ODD, MAIN = range(7)
PARAMETERS = 7
# This part of the matrix's diagonal is added to it, so that it can be factored.
JITTER = 1e-11
# So many numbers stay in a processor's cache.
BLOCK_NUMBERS = 2**15


def by_input(logs: Floats) -> Floats:
    """Return a view (inputs, PARAMETERS) of all but the last two parameters."""
    return logs[:-2].reshape(-1, PARAMETERS)


@dataclasses.dataclass(frozen=True, eq=False)
class Kernel:
    """`logs` has the parameters of each input in turn, and then log scale and log noise.

    With a `mirror`, the kernel's inputs are the scores as that turns them.
    """

    bases: Sequence[Basis]
    logs: Floats
    mirror: Floats | None = None

    @property
    def mains(self) -> Floats:
        return np.exp(by_input(self.logs)[:, MAIN])

    @property
    def scale(self) -> float:
        return float(np.exp(self.logs[-2]))

    @property
    def noise(self) -> float:
        return float(np.exp(self.logs[-1]))

    @property
    def variances(self) -> Floats:
        """The prior variance of each function's coefficient, as (inputs, functions)."""
        return self.slopes[:, SIZE, :-1]

    @property
    def own_variances(self) -> Floats:
        """The same in the terms of one input, which both the product and the sum have."""
        return (self.scale + self.mains)[:, None] * self.variances

    @property
    def nuggets(self) -> Floats:
        """Each input's variance in the cosines that are left out, which no rows could resolve."""
        return self.slopes[:, SIZE, -1]

    @functools.cached_property
    def slopes(self) -> Floats:
        """The derivatives of the variances and the nugget, as (inputs, MAIN, functions + 1)."""
        own = by_input(self.logs)[:, :, None]
        size = np.exp(own[:, SIZE])
        fall = expit(own[:, FALL])
        steps = np.arange(DEGREES)
        waves = np.arange(1.0, self.bases[0].cosines + 1)
        curve = fall**steps
        curve /= curve.sum(axis=1, keepdims=True)
        table = np.zeros((len(own), MAIN, 2 + DEGREES + len(waves)))
        polynomials = slice(1, 1 + DEGREES)
        table[:, SIZE, polynomials] = curve
        table[:, FALL, polynomials] = curve * (steps - (curve @ steps)[:, None]) * (1 - fall)
        table[:, LINE, :1] = np.exp(own[:, LINE])
        for shape, power in ((KINK, 4), (JUMP, 2)):
            series = np.append(waves**-power, zeta(power, len(waves) + 1)) / zeta(power)
            table[:, shape, 1 + DEGREES :] = np.exp(own[:, shape]) * series
        table[[basis.boundaries is not None for basis in self.bases], :, -1] = 0
        table[:, SIZE] += table[:, LINE] + table[:, KINK] + table[:, JUMP]
        odd = np.flatnonzero(np.r_[1, steps + 1, waves] % 2)
        table[:, :, odd] *= np.exp(own[:, ODD, None])
        table[:, ODD, odd] = table[:, SIZE, odd]
        table *= size[:, None]
        return table

    def with_logs(self, logs: Floats) -> "Kernel":
        return dataclasses.replace(self, logs=logs)

    def functions(self, scores: Floats) -> Floats:
        """Return every input's functions at rows of scores, as (inputs, functions, rows)."""
        turned = scores if self.mirror is None else mirrored(scores, self.mirror)
        return functions_at(self.bases, turned)

    def factors(self, functions: Floats) -> Floats:
        """Return F of the shape (inputs, 1 + functions, rows), such that F_jᵀ F_j = 1 + k_j."""
        inputs, count, rows = functions.shape
        factors = np.ones((inputs, 1 + count, rows))
        np.multiply(functions, np.sqrt(self.variances)[:, :, None], out=factors[:, 1:])
        return factors

    def matrices(self, factors: Floats) -> tuple[Floats, Floats]:
        """Return the kernel between all pairs of rows, and its term scale Π_j (1 + k_j)."""
        rows = factors.shape[2]
        product = np.empty((rows, rows))
        step = max(BLOCK_NUMBERS // rows, 32)
        for start in range(0, rows, step):
            stop = min(start + step, rows)
            block = products(factors[:, :, start:stop], factors[:, :, :stop])
            product[start:stop, :stop] = block
            product[:stop, start:stop] = block.T
        own = np.einsum("jfi,jfi->ji", factors, factors) + self.nuggets[:, None]
        np.fill_diagonal(product, own.prod(axis=0))
        product *= self.scale
        stacked = (factors[:, 1:] * np.sqrt(self.mains)[:, None, None]).reshape(-1, rows)
        matrix = stacked.T @ stacked
        matrix += product
        matrix += 1
        diagonal = matrix.diagonal() + self.mains @ self.nuggets + self.noise
        np.fill_diagonal(matrix, diagonal * (1 + JITTER))
        return matrix, product


def mirrored(scores: Floats, mirror: Floats) -> Floats:
    """Return the scores' images in the plane that is normal to a unit vector."""
    images: Floats = scores - np.multiply.outer(2 * scores @ mirror, mirror)
    return images


def products(left: Floats | list[Floats], right: Floats | list[Floats]) -> Floats:
    """Return Π_j (1 + k_j) between the rows of two arrays of `Kernel.factors`."""
    product: Floats = left[0].T @ right[0]
    own = np.empty_like(product)
    for one, other in zip(left[1:], right[1:], strict=True):
        product *= np.matmul(one.T, other, out=own)
    return product
