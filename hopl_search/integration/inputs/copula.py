"""A Gaussian copula: a checked correlation matrix, and the factor that mixes normal scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.inputs.labels import places_of_inputs

# A matrix that was computed in single precision is a correlation only to about this.
_ROUNDING = 1e-6
# A component with less of the largest one's deviation is the rounding of a singular matrix.
_LEAST_DEVIATION = 1e-7


class Block(NamedTuple):
    """Some inputs in ascending order, and their correlation. All others are independent."""

    columns: Ints
    matrix: Floats


class Copula(NamedTuple):
    """The inputs that are correlated with any other, their correlation, and a factor of it."""

    columns: Ints
    correlation: Floats
    factor: Floats

    @classmethod
    def of(cls, block: Block, scales: Floats | None = None) -> "Copula | None":
        """Return the copula of a checked block, or None for independent inputs.

        The factor has the principal components of the inputs with these `scales`, the largest
        first, since a net is best in its first coordinates.
        """
        joined = joined_columns(block.matrix)
        if not len(joined):
            return None
        columns = block.columns[joined]
        own = block.matrix[np.ix_(joined, joined)]
        # Factoring the correlation first keeps every input exact, however the scales differ.
        variances, directions = np.linalg.eigh(own)
        factor = directions[:, ::-1] * np.sqrt(np.maximum(variances[::-1], 0))
        if scales is not None:
            factor = factor @ np.linalg.svd(scales[columns, None] * factor)[2].T
        return cls(columns, own, factor / np.linalg.norm(factor, axis=1, keepdims=True))

    def mixed(self, scores: Floats) -> Floats:
        """Return correlated scores for independent ones. Both have a column for every input."""
        mixed = scores.copy()
        mixed[:, self.columns] = self.mixed_block(scores[:, self.columns])
        return mixed

    def mixed_block(self, scores: Floats) -> Floats:
        """Do as `mixed` does, for the scores of `columns` alone."""
        return scores @ self.factor.T

    def unmixed(self, mixed: Floats) -> Floats:
        """Invert `mixed`. A component without variance gets the score 0."""
        scores = mixed.copy()
        inverse = np.linalg.pinv(self.factor, rcond=_LEAST_DEVIATION)
        scores[:, self.columns] = mixed[:, self.columns] @ inverse.T
        return scores


def joined_columns(matrix: Floats) -> Ints:
    """Return the inputs whose row or column has anything but 0 off the diagonal."""
    entries = matrix != 0
    np.fill_diagonal(entries, False)
    return np.flatnonzero(entries.any(axis=0) | entries.any(axis=1))


def given_block(given: ArrayLike, names: Sequence[str], *, has_names: bool) -> Block:
    """Return the part of the caller's matrix of all inputs that differs from the identity."""
    try:
        matrix = np.asarray(given)
        if matrix.dtype.kind not in "iufO":
            raise ValueError
        matrix = matrix.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(
            f"`correlation` must be a matrix of numbers, not {quoted(given)}"
        ) from None
    if matrix.shape != (len(names), len(names)):
        raise InputError(
            f"`correlation` has the shape {matrix.shape}; give a matrix with a row and a column "
            f"for each of the {len(names)} inputs"
        )
    rows, columns = places_of_inputs(given, names, are_given=has_names)
    if not rows == columns == sorted(columns):
        matrix = matrix[np.ix_(rows, columns)]
    kept = np.union1d(joined_columns(matrix), np.flatnonzero(matrix.diagonal() != 1))
    return Block(kept, matrix[np.ix_(kept, kept)])


def checked_block(block: Block, names: Sequence[str], label: str = "`correlation`") -> Block:
    """Return the block without its rounding, or raise if it is no correlation."""
    columns, matrix = block
    if not len(columns):
        return block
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
            pair = f"{quoted(names[columns[i]])} and {quoted(names[columns[j]])}"
            raise InputError(f"{label} has {matrix[i, j]:g} for the inputs {pair}; {remedy}")
    symmetric: Floats = (matrix + matrix.T) / 2
    np.fill_diagonal(symmetric, 1)
    eigenvalues = np.linalg.eigvalsh(symmetric)
    if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
        raise InputError(
            f"{label} is not positive semidefinite, with the eigenvalue {eigenvalues[0]:.3g}, so "
            "no inputs can have it; weaken the correlations that contradict each other"
        )
    return Block(columns, symmetric)
