"""A Gaussian copula: a checked correlation matrix, and the factor that mixes normal scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted

# A matrix that was computed in single precision is a correlation only to about this.
_ROUNDING = 1e-6
# A component with less of the largest one's deviation is the rounding of a singular matrix.
_LEAST_DEVIATION = 1e-7


class Copula(NamedTuple):
    """The inputs that are correlated with any other, their correlation, and a factor of it."""

    columns: Ints
    correlation: Floats
    factor: Floats

    @classmethod
    def of(cls, correlation: Floats, scales: Floats | None = None) -> "Copula | None":
        """None for independent inputs.

        The factor has the principal components of the inputs with these `scales`, the largest
        first, since a net is best in its first coordinates.
        """
        columns = np.flatnonzero(np.count_nonzero(correlation, axis=0) > 1)
        if not len(columns):
            return None
        own = correlation[np.ix_(columns, columns)]
        # Factoring the correlation first keeps every input exact, however the scales differ.
        variances, directions = np.linalg.eigh(own)
        factor = directions[:, ::-1] * np.sqrt(np.maximum(variances[::-1], 0))
        if scales is not None:
            factor = factor @ np.linalg.svd(scales[columns, None] * factor)[2].T
        return cls(columns, own, factor / np.linalg.norm(factor, axis=1, keepdims=True))

    def mixed(self, scores: Floats) -> Floats:
        mixed = scores.copy()
        mixed[:, self.columns] = scores[:, self.columns] @ self.factor.T
        return mixed

    def unmixed(self, mixed: Floats) -> Floats:
        """Invert `mixed`. A component without variance gets the score 0."""
        scores = mixed.copy()
        inverse = np.linalg.pinv(self.factor, rcond=_LEAST_DEVIATION)
        scores[:, self.columns] = mixed[:, self.columns] @ inverse.T
        return scores


def checked_correlation(
    given: ArrayLike, names: Sequence[str], label: str = "`correlation`"
) -> Floats:
    count = len(names)
    try:
        matrix = np.array(given)
        if matrix.dtype.kind not in "iufO":
            raise ValueError
        matrix = matrix.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{label} must be a matrix of numbers, not {quoted(given)}") from None
    if matrix.shape != (count, count):
        raise InputError(
            f"{label} has the shape {matrix.shape}; give a matrix with a row and a column for "
            f"each of the {count} inputs"
        )
    # A DataFrame may list the inputs in another order.
    labels = list(getattr(given, "columns", ()))
    if set(labels) == set(names):
        order = [labels.index(name) for name in names]
        matrix = matrix[np.ix_(order, order)]
    for wrong, remedy in (
        (~np.isfinite(matrix), "give a finite number"),
        (
            np.diag(abs(matrix.diagonal() - 1) > _ROUNDING),
            "its diagonal must be 1, so divide a covariance by the standard deviations",
        ),
        (abs(matrix) > 1 + _ROUNDING, "a correlation lies between -1 and 1"),
        (~np.isclose(matrix, matrix.T, rtol=0, atol=_ROUNDING), "the matrix must be symmetric"),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            pair = f"{quoted(names[i])} and {quoted(names[j])}"
            raise InputError(f"{label} has {matrix[i, j]:g} for the inputs {pair}; {remedy}")
    symmetric: Floats = (matrix + matrix.T) / 2
    np.fill_diagonal(symmetric, 1)
    eigenvalues = np.linalg.eigvalsh(symmetric)
    if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
        raise InputError(
            f"{label} is not positive semidefinite, with the eigenvalue {eigenvalues[0]:.3g}, so "
            "no inputs can have it; weaken the correlations that contradict each other"
        )
    return symmetric
