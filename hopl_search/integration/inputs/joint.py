"""A model's inputs, and the map to them from the unit cube: x_j = F_j^-1(u_j).

With F_j the distribution function of input j, the integral of f(x(u)) over the cube is the
expectation of f for independent inputs. Correlated inputs have a Gaussian copula: the independent
normal *scores* z_j = Phi^-1(u_j) are mixed into y = A z, where A A' is the correlation matrix,
and x_j = F_j^-1(Phi(y_j)).
"""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import dimension_count
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.documents import Record
from hopl_search.integration.inputs.copula import (
    Block,
    Copula,
    checked_block,
    given_block,
    joined_columns,
)
from hopl_search.integration.inputs.law_records import law_record
from hopl_search.integration.inputs.laws import (
    FORMS,
    LEAST_TAIL,
    Law,
    has_quantiles,
    is_number,
    law_of,
    normal_law,
)
from hopl_search.integration.inputs.scores import atom_boundaries, normal_scores

# A list or a dict of ranges, numbers and distributions; one distribution; or a multivariate normal.
InputList = Iterable[Any] | Mapping[str, Any] | Any

# Scores that a singular correlation ties together may disagree by this, as rounded rows do.
_MOST_DISAGREEMENT = 1e-2
# Beside a copula, up to so many independent inputs go by way of their scores too. That costs
# little, and keeps the last bits that their rows have in stored studies.
_MOST_DETOURS = 100


class Inputs:
    """A model's inputs, made from an `InputList`. A dict names them.

    `unbounded`, `normal` and `correlated` have a flag for each coordinate of the cube. That of a
    correlated input stands for a principal component, which counts as normal.

    >>> inputs = Inputs({"length": (2, 4), "load": (0, 10)})
    >>> inputs.names, inputs.from_cube(np.array([[0.5, 0.25]])).tolist()
    (('length', 'load'), [[3.0, 2.5]])
    """

    def __init__(self, inputs: InputList, correlation: ArrayLike | None = None) -> None:
        self.copula: Copula | None = None
        if is_multivariate_normal(inputs):
            inputs, self.copula = _multivariate_normal(inputs)
        entries = _entries(inputs)
        self.dimension = dimension_count(len(entries))
        self.has_names = isinstance(inputs, Mapping)
        self.names = _names(inputs, self.dimension)
        # Inputs that share an object share each call, whose overhead in SciPy is large.
        shared: dict[int, tuple[Law, list[int]]] = {}
        for column, entry in enumerate(entries):
            if id(entry) not in shared:
                label = quoted(self.names[column]) if self.has_names else str(column + 1)
                law = entry if isinstance(entry, Law) else law_of(f"input {label}", entry)
                shared[id(entry)] = law, []
            shared[id(entry)][1].append(column)
        self._laws = list(shared.values())
        self.laws = [shared[id(entry)][0] for entry in entries]
        if correlation is not None:
            self.copula = self.correlated_by(correlation).copula

    def correlated_by(self, correlation: ArrayLike) -> Self:
        """Return these inputs with the correlation matrix of them all, which may have labels."""
        return self.correlated_in(given_block(correlation, self.names, has_names=self.has_names))

    def correlated_in(self, block: Block) -> Self:
        """Return these inputs with a correlation among some of them."""
        if self.copula:
            raise InputError("`inputs` are correlated already; leave `correlation` out")
        copula = Copula.of(checked_block(block, self.names))
        for column in copula.columns if copula else ():
            if self.laws[column].is_fixed:
                raise InputError(
                    f"input {quoted(self.names[column])} is fixed, so it cannot be correlated; "
                    "give it a distribution, or correlations of 0"
                )
        return self.with_copula(copula)

    def with_copula(self, copula: Copula | None) -> Self:
        joined = copy.copy(self)
        joined.copula = copula
        return joined

    @property
    def named(self) -> bool:
        """Whether the coordinates of the cube may carry the caller's names for the inputs."""
        return self.has_names and not self.copula

    @property
    def correlated(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.dimension), self.copula.columns if self.copula else [])

    @property
    def unbounded(self) -> NDArray[np.bool_]:
        return np.where(self.correlated, True, [law.unbounded for law in self.laws])

    @property
    def normal(self) -> NDArray[np.bool_]:
        """Where the inputs are plain functions of the normal scores, as lognormal ones are too."""
        own = [law.is_normal or law.family == "lognorm" for law in self.laws]
        return np.where(self.correlated, True, own)

    def from_cube(self, points: Floats) -> Floats:
        """Return the inputs at points (n, dimension) of the closed unit cube. All are finite."""
        return self.from_tails(np.minimum(points, 1 - points), points > 0.5)

    def from_tails(self, tails: Floats, upper: NDArray[np.bool_]) -> Floats:
        """Return the inputs that leave the probability `tails` below, or above where `upper`.

        Unlike a point of the cube, this form resolves the upper tail as finely as the lower.
        """
        if self.copula:
            joined = self.copula.columns
            if self.dimension - len(joined) <= _MOST_DETOURS:
                return self.from_scores(_scores(tails, upper))
            mixed = self.copula.mixed_block(_scores(tails[:, joined], upper[:, joined]))
        values = np.empty(tails.shape)
        correlated = self.correlated
        for law, columns in self._laws:
            if alone := [column for column in columns if not correlated[column]]:
                values[:, alone] = self._quantiles(law, alone, tails[:, alone], upper[:, alone])
            if tied := [column for column in columns if correlated[column]]:
                values[:, tied] = self._at_scores(law, tied, mixed[:, joined.searchsorted(tied)])
        return values

    def from_scores(self, scores: Floats) -> Floats:
        """Return the inputs for independent standard normal scores (n, dimension)."""
        values = self.copula.mixed(scores) if self.copula else scores.copy()
        for law, columns in self._laws:
            values[:, columns] = self._at_scores(law, columns, values[:, columns])
        return values

    def to_scores(self, x: ArrayLike) -> Floats:
        """Return the independent normal scores of rows (n, dimension) in the inputs' own units.

        This inverts `from_scores`. A discrete input gets the score of the middle of its atom.
        """
        rows = self._checked_rows(x)
        scores = np.empty(rows.shape)
        for law, columns in self._laws:
            scores[:, columns] = normal_scores(law, rows[:, columns])
        self._refuse_impossible(rows, ~np.isfinite(scores))
        if not self.copula:
            return scores
        independent = self.copula.unmixed(scores)
        # The middle of an atom need not be where a singular correlation puts the score.
        if not any(self.laws[column].is_discrete for column in self.copula.columns):
            self._refuse_untied(abs(self.copula.mixed(independent) - scores))
        return independent

    def atoms(self, column: int) -> Floats | None:
        """Return the cumulative probabilities that part a discrete input's atoms, or else None.

        They ascend, and leave out 0, 1 and the far tails. An input with one value has none.
        """
        law = self.laws[column]
        return atom_boundaries(law) if law.is_discrete else None

    def _checked_rows(self, x: ArrayLike) -> Floats:
        try:
            rows = np.asarray(x)
            if rows.dtype.kind not in "biufO":
                raise ValueError
            rows = rows.astype(float, copy=False)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the rows must be a table of real numbers, not {quoted(x)}") from None
        if rows.ndim != 2 or rows.shape[1] != self.dimension:
            raise InputError(
                f"the rows have the shape {rows.shape}; give a table with a row for each point and "
                f"a column for each of the {self.dimension} inputs"
            )
        self._refuse_impossible(rows, ~np.isfinite(rows))
        return rows

    def _refuse_impossible(self, rows: Floats, impossible: NDArray[np.bool_]) -> None:
        if not impossible.any():
            return
        row, column = np.argwhere(impossible)[0]
        value = float(rows[row, column])
        low, high = self.laws[column].support()
        if not np.isfinite(value):
            cause = "is not finite; give a number in"
        elif low <= value <= high and self.laws[column].is_discrete:
            cause = "this discrete input never takes; give one of its values in"
        else:
            cause = "it cannot take; change the input, or give a number in"
        raise InputError(
            f"row {row + 1} (counted from 1) has {value!r} for input {quoted(self.names[column])}, "
            f"which {cause} its range from {low!r} to {high!r}"
        )

    def _refuse_untied(self, disagreements: Floats) -> None:
        for row, column in np.argwhere(disagreements > _MOST_DISAGREEMENT)[:1]:
            raise InputError(
                f"row {row + 1} (counted from 1) cannot occur: the correlation makes input "
                f"{quoted(self.names[column])} a function of others; give values that agree with it"
            )

    def _at_scores(self, law: Law, columns: list[int], scores: Floats) -> Floats:
        from scipy.special import ndtr

        if law.is_normal:
            values: Floats = scores * law.parameters["scale"] + law.parameters["loc"]
            return values
        return self._quantiles(law, columns, ndtr(-abs(scores)), scores > 0)

    def _quantiles(
        self, law: Law, columns: list[int], tails: Floats, upper: NDArray[np.bool_]
    ) -> Floats:
        part = law.quantiles(tails, upper)
        if not np.isfinite(part).all():
            raise InputError(
                f"input {quoted(self.names[columns[0]])} has no finite quantile far out in a "
                "tail; truncate its distribution"
            )
        return part

    def described(self) -> list[Record]:
        """Return each input's `law_record`."""
        records = {id(law): law_record(law) for law, _ in self._laws}
        return [records[id(law)] for law in self.laws]


def _scores(tails: Floats, upper: NDArray[np.bool_]) -> Floats:
    from scipy.special import ndtri

    return np.where(upper, -1, 1) * ndtri(np.maximum(tails, LEAST_TAIL))


def is_multivariate_normal(inputs: InputList) -> bool:
    return hasattr(inputs, "cov_object")


def _multivariate_normal(frozen: Any) -> tuple[list[Law], Copula | None]:
    mean = np.ravel(frozen.mean)
    covariance = np.atleast_2d(frozen.cov).astype(float, copy=False)
    if not (np.isfinite(mean).all() and np.isfinite(covariance).all()):
        raise InputError("`inputs` has a mean or a covariance that is not finite; correct it")
    scales = np.sqrt(np.maximum(covariance.diagonal(), 0))
    units = np.where(scales > 0, scales, 1)
    joined = joined_columns(covariance)
    matrix = covariance[np.ix_(joined, joined)] / np.outer(units[joined], units[joined])
    np.fill_diagonal(matrix, 1)
    names = _names((), len(mean))
    block = checked_block(Block(joined, matrix), names, "the covariance of `inputs`")
    return list(map(normal_law, mean, scales)), Copula.of(block, units)


def given_inputs(
    dimension: SupportsIndex | None,
    inputs: "InputList | Inputs | None",
    correlation: ArrayLike | None = None,
) -> tuple[int, Inputs | None]:
    """Return the dimension and the inputs, from either or both. None means the unit cube."""
    if inputs is None:
        if dimension is None:
            raise InputError(
                "give the number of inputs with `dimension`, or their ranges and distributions "
                "with `inputs`"
            )
        if correlation is None:
            return dimension_count(dimension), None
        inputs = [(0, 1)] * dimension_count(dimension)
    known = inputs if isinstance(inputs, Inputs) else Inputs(inputs)
    if correlation is not None:
        known = known.correlated_by(correlation)
    if dimension is not None and dimension_count(dimension) != known.dimension:
        raise InputError(
            f"`dimension` is {dimension}, but `inputs` has {known.dimension}; leave `dimension` out"
        )
    return known.dimension, known


def _entries(inputs: InputList) -> list[Any]:
    if has_quantiles(inputs):
        return [inputs]
    if isinstance(inputs, str | bytes | set | frozenset) or not np.iterable(inputs):
        raise InputError(
            f"`inputs` must be a list or a dict, one distribution, or a frozen multivariate normal "
            f"one, not {quoted(inputs)}; for each input give {FORMS}"
        )
    entries = list(inputs.values() if isinstance(inputs, Mapping) else inputs)
    if not entries:
        raise InputError(f"`inputs` is empty; for each input give {FORMS}")
    if all(map(is_number, entries)):
        raise InputError(
            "no input varies, since each is one number; give a range in brackets of its own, as "
            "in inputs = [[0, 1]]"
        )
    return entries


def _names(inputs: InputList, dimension: int) -> tuple[str, ...]:
    if not isinstance(inputs, Mapping):
        return tuple(f"x{j}" for j in range(1, dimension + 1))
    for name in inputs:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an input's name must be text that is not blank, not {quoted(name)}")
    return tuple(inputs)
