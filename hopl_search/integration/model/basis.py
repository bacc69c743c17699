"""Functions of one input that have mean 0 under its distribution.

They are the input's own value, orthonormal polynomials, and √2 cos(π k u) for the input's
probability u. The polynomials are those of arbitrary polynomial chaos, from Stieltjes' procedure.
"""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from hopl_search.basics.arrays import Floats
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.inputs.laws import Law

DEGREES = 12
# Many inputs leave too few rows to resolve fine detail in any one.
_COSINES_IN_ALL = 384
_LEAST_COSINES = 4
_MOST_COSINES = 128
# An input with more values than this is as good as continuous.
_MOST_ATOMS = 1000
# A model of a more skewed input is seldom smooth on the scale of that input's range.
_MOST_SKEWNESS = 1.0
# A variance is taken to be infinite if more than this part of it lies beyond this normal score.
_MOST_FAR_VARIANCE = 1e-3
_FAR_SCORE = 7.0


class Basis:
    """The functions of one input, at its normal scores.

    The polynomials are in the score if the input is `unbounded`, and otherwise in its value or its
    probability. `law` is None where the value is known to be the score or the probability.
    `boundaries` are the probabilities that part the atoms of a discrete input. `far_variance` is
    the share of the input's variance that lies too far out for its quantiles to resolve.
    """

    def __init__(
        self,
        cosines: int,
        unbounded: bool,
        law: Law | None = None,
        boundaries: Floats | None = None,
        *,
        is_tame: bool = False,
    ) -> None:
        self.cosines = cosines
        self.unbounded = unbounded
        self.boundaries = boundaries
        self.is_hermite = unbounded and not is_tame
        self._law = law
        scores, weights = self._quadrature()
        values = self._values(scores)
        self.far_variance = _far_variance(scores, weights, values)
        self.has_variance = self.far_variance < _MOST_FAR_VARIANCE
        if not self.has_variance:
            self._law = None
            self.far_variance = 0.0
            values = self._values(scores)
        self._centre = weights @ values
        self._unit = np.sqrt(weights @ (values - self._centre) ** 2) or 1.0
        line = (values - self._centre) / self._unit
        self._follows_value = not unbounded and abs(weights @ line**3) <= _MOST_SKEWNESS
        self._recurrence = _stieltjes(self._argument(scores, line), weights)
        functions = self._uncentred(scores)
        self._means = functions @ weights
        weighted = (functions.T - self._means) * np.sqrt(weights)[:, None]
        # R Rᵀ holds the means of the functions' products.
        self.gram_root: Floats = np.zeros((len(functions), len(functions)))
        self.gram_root[:, : len(scores)] = np.transpose(np.linalg.qr(weighted, mode="r"))

    def tamed(self) -> "Basis":
        """Return the basis with polynomials that stay bounded in the input's tails."""
        return Basis(self.cosines, True, self._law, is_tame=True)

    def at(self, scores: Floats) -> Floats:
        """Return an array (functions, rows): the line, the polynomials, and then the cosines."""
        if self.boundaries is None:
            functions = self._uncentred(scores)
        else:
            atoms = np.searchsorted(ndtri(self.boundaries), scores)
            functions = self._uncentred(self._quadrature()[0])[:, atoms]
        functions -= self._means[:, None]
        return functions

    def _quadrature(self) -> tuple[Floats, Floats]:
        if self.boundaries is not None:
            ends = np.r_[0, self.boundaries, 1]
            return ndtri((ends[1:] + ends[:-1]) / 2), np.diff(ends)
        # The trapezoidal rule in the normal score converges geometrically.
        scores = np.linspace(-14, 14, 4001)
        weights = np.exp(-(scores**2) / 2)
        return scores, weights / weights.sum()

    def _values(self, scores: Floats) -> Floats:
        if self._law:
            return self._law.quantiles(ndtr(-abs(scores)), scores > 0)
        return scores if self.unbounded else ndtr(scores)

    def _argument(self, scores: Floats, line: Floats) -> Floats:
        if self.is_hermite:
            return scores
        return line if self._follows_value else ndtr(scores) - 0.5

    def _uncentred(self, scores: Floats) -> Floats:
        functions = np.zeros((1 + DEGREES + self.cosines, len(scores)))
        functions[0] = (self._values(scores) - self._centre) / self._unit
        argument = self._argument(scores, functions[0])
        before = np.zeros(len(scores))
        last = np.ones(len(scores))
        for degree, (shift, norm) in enumerate(self._recurrence, start=1):
            functions[degree] = ((argument - shift) * last - before) / norm
            before = norm * last
            last = functions[degree]
        # Chebyshev's recurrence costs a tenth of a cosine.
        twice = 2 * np.cos(np.pi * ndtr(scores))
        waves = functions[1 + DEGREES :]
        waves[0] = twice / np.sqrt(2)
        for k in range(1, self.cosines):
            np.multiply(twice, waves[k - 1], out=waves[k])
            waves[k] -= waves[k - 2] if k > 1 else np.sqrt(2)
        return functions


def _far_variance(scores: Floats, weights: Floats, values: Floats) -> float:
    """Return the share of an input's variance that lies where its quantiles begin to be cut off."""
    with np.errstate(all="ignore"):
        squares = weights * (values - weights @ values) ** 2
        share = squares[abs(scores) > _FAR_SCORE].sum() / (squares.sum() or 1)
    return float(np.nan_to_num(share, nan=1))


def _stieltjes(nodes: Floats, weights: Floats) -> list[tuple[float, float]]:
    """Return the three-term recurrence of the polynomials that are orthonormal under a rule."""
    recurrence = []
    before = np.zeros(len(nodes))
    last = np.ones(len(nodes))
    for _ in range(min(DEGREES, len(np.unique(nodes)) - 1)):
        shift = weights @ (nodes * last**2)
        following = (nodes - shift) * last - before
        norm = np.sqrt(weights @ following**2)
        recurrence.append((float(shift), float(norm)))
        before = norm * last
        last = following / norm
    return recurrence


@functools.cache
def standard_basis(cosines: int, unbounded: bool) -> Basis:
    """Return the basis of a normal input if it is `unbounded`, and else that of a uniform one."""
    return Basis(cosines, unbounded)


def cosine_count(dimension: int) -> int:
    """Return how many cosines each of so many inputs has."""
    return min(max(_COSINES_IN_ALL // dimension, _LEAST_COSINES), _MOST_COSINES)


def bases_for(unbounded: Sequence[bool], inputs: Inputs | None = None) -> list[Basis]:
    """Return a basis for each independent score. Without `inputs`, each is normal or uniform."""
    cosines = cosine_count(len(unbounded))
    bases = [standard_basis(cosines, bool(each)) for each in unbounded]
    if inputs is None:
        return bases
    made: dict[int, Basis] = {}
    for column in np.flatnonzero(~inputs.correlated).tolist():
        law = inputs.laws[column]
        if id(law) not in made:
            boundaries = inputs.atoms(column)
            if boundaries is not None and len(boundaries) < _MOST_ATOMS:
                made[id(law)] = Basis(cosines, False, law, boundaries)
            elif law.is_range or law.is_normal:
                made[id(law)] = bases[column]
            else:
                made[id(law)] = Basis(cosines, law.unbounded, law)
        bases[column] = made[id(law)]
    return bases


def functions_at(bases: Sequence[Basis], scores: Floats) -> Floats:
    """Return every input's functions at rows of scores, as an array (inputs, functions, rows)."""
    functions = np.empty((len(bases), 1 + DEGREES + bases[0].cosines, len(scores)))
    # Inputs that share a basis share each call.
    for basis in dict.fromkeys(bases):
        columns = [j for j, own in enumerate(bases) if own is basis]
        table = basis.at(scores[:, columns].T.ravel())
        functions[columns] = table.reshape(-1, len(columns), len(scores)).swapaxes(0, 1)
    return functions


def tamed(bases: Sequence[Basis], flags: Iterable[bool]) -> list[Basis]:
    """Return the bases, with polynomials that stay bounded for the flagged inputs."""
    made = functools.cache(Basis.tamed)
    return [made(basis) if flag else basis for basis, flag in zip(bases, flags, strict=True)]
