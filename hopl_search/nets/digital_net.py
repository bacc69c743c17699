"""Digital nets over Z_b whose generating matrices end in a constant tail.

Write the index h in base b, lowest digit first. The digits of coordinate j of point h are

    (x_1, x_2, ...) = C_j (h_0, ..., h_(m-1))  modulo b,    and its value is Σ_a x_a b^-a.

With C = [[1, 1], [0, 1]] in base 2, h = 2 has the digits (0, 1) and picks the second column,
which gives 1/2 + 1/4. The antithetic points add l = 1, ..., b - 1 to every digit for ever, so
they amount to one more column, all ones (Goda, arXiv 1509.08570).
"""

import copy
from collections.abc import Sequence
from typing import Protocol, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics import limits
from hopl_search.basics.arrays import Ints
from hopl_search.basics.checks import dimension_count, flag, integer
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.nets.polynomials import degree_of


class DigitalNet:
    """A point set given by generating matrices, in any integer base.

    The digits of coordinate j of point h are matrix j times the digits of h, modulo the base.
    A net serves wherever a rule does, but carries no bound and no record of a search.

    Parameters
    ----------
    base : int
        The base b, at least 2.
    matrices : array_like of int, of shape (dimension, digits, m)
        `matrices[j, a, i]` is digit a + 1 of coordinate j in the column that digit i of the
        point's index multiplies.
    tails : array_like of int, of shape (dimension, m), optional
        Past the last row, that column repeats `tails[j, i]` for ever. The default is 0.
    antithetic : bool, default False
        Follow each point by its b - 1 antithetic partners: in base 2, x by 1 - x.

    Examples
    --------
    >>> import hopl_search as hs
    >>> net = hs.DigitalNet(2, [[[1, 1], [0, 1]]])
    >>> net.dimension, net.m, net.size
    (1, 2, 4)
    >>> hs.points(net).ravel().tolist()
    [0.0, 0.5, 0.75, 0.25]
    """

    def __init__(
        self,
        base: SupportsIndex,
        matrices: ArrayLike,
        *,
        tails: ArrayLike | None = None,
        antithetic: bool = False,
    ) -> None:
        self.base = integer("base", base, 2, limits.MAX_BASE)
        self.antithetic = flag("antithetic", antithetic)
        body = self._checked_digits("matrices", matrices)
        if body.ndim != 3 or not body.size:
            raise InputError(f"matrices need the shape (s, rows, columns), not {body.shape}")
        tail = 0 * body[:, 0] if tails is None else self._checked_digits("tails", tails)
        if tail.shape != body[:, 0].shape:
            raise InputError(f"tails need the shape {body[:, 0].shape}, not {tail.shape}")
        # The tail is one more row, so that linear algebra on rows covers it too.
        self._digits = np.concatenate([body, tail[:, None]], axis=1)
        self._digits.flags.writeable = False

    def _checked_digits(self, name: str, values: ArrayLike) -> Ints:
        try:
            array = np.asarray(values)
        except ValueError:
            raise InputError(f"{name} must be a rectangular array") from None
        if array.dtype.kind not in "iub" or np.any(array < 0) or np.any(array >= self.base):
            raise InputError(f"{name} must hold integers from 0 to {self.base - 1}")
        return array.astype(np.int64, copy=False)

    def __repr__(self) -> str:
        return (
            f"DigitalNet(base={self.base}, dimension={self.dimension}, m={self.m}, "
            f"antithetic={self.antithetic})"
        )

    @property
    def matrices(self) -> Ints:
        """The generating matrices, as a read-only array of shape (dimension, digits, m)."""
        return self._digits[:, :-1]

    @property
    def tails(self) -> Ints:
        """The row that each matrix repeats past its last one, of shape (dimension, m)."""
        return self._digits[:, -1]

    @property
    def dimension(self) -> int:
        """The number of coordinates, s."""
        return len(self._digits)

    @property
    def m(self) -> int:
        """The number of columns, the antithetic one apart."""
        return int(self._digits.shape[2])

    @property
    def size(self) -> int:
        """The number of points."""
        return int(self.base ** (self.m + self.antithetic))

    @property
    def net(self) -> "DigitalNet":
        """Itself, so that a net serves wherever a rule does."""
        return self

    def select(
        self,
        *,
        dimension: SupportsIndex | None = None,
        m: SupportsIndex | None = None,
        antithetic: bool | None = None,
    ) -> "DigitalNet":
        """The first coordinates and columns, with antithetics added or taken away.

        Parameters
        ----------
        dimension : int, optional
            The number of coordinates to keep; by default all.
        m : int, optional
            The number of columns to keep, which leaves the first points; by default all.
        antithetic : bool, optional
            Whether the result has antithetic points; by default as this net does.

        Returns
        -------
        DigitalNet

        Examples
        --------
        >>> import hopl_search as hs
        >>> hs.sobol(5, 10).select(dimension=2, m=4, antithetic=True).size
        32
        """
        if dimension is not None:
            dimension = integer("dimension", dimension_count(dimension), 1, self.dimension)
        if m is not None:
            m = integer("m", m, 1, self.m)
        part = copy.copy(self)
        part._digits = self._digits[:dimension, :, :m]
        if antithetic is not None:
            part.antithetic = flag("antithetic", antithetic)
        return part


class HasNet(Protocol):
    """A rule or a digital net."""

    @property
    def net(self) -> DigitalNet: ...


def net_of(source: HasNet) -> DigitalNet:
    net = getattr(source, "net", None)
    if not isinstance(net, DigitalNet):
        raise InputError(
            f"expected a rule or a digital net, not {quoted(source)}; "
            "open a file with load() or load_net()"
        )
    return net


def column_digits(net: DigitalNet, rows: int | None = None) -> Ints:
    """All columns, the antithetic one first, as (s, rows + 1, columns) with the tail last.

    The matrices are cut to `rows` rows, or filled up to them from the tail.
    """
    digits = net._digits
    if rows is not None:
        last = digits.shape[1] - 1
        digits = digits[:, np.append(np.minimum(np.arange(rows), last), last)]
    return with_antithetic_column(digits) if net.antithetic else digits


def with_antithetic_column(digits: Ints) -> Ints:
    return np.concatenate([np.ones_like(digits[..., :1]), digits], axis=-1)


def in_order(net: DigitalNet, coordinates: Sequence[int]) -> DigitalNet:
    """The net of these coordinates, which count from 0."""
    part = copy.copy(net)
    part._digits = net._digits[list(coordinates)]
    return part


def interlaced(net: DigitalNet, factor: int) -> DigitalNet:
    """Merge each `factor` coordinates into one, taking their digits in turn."""
    grouped = net.matrices.reshape(net.dimension // factor, factor, -1, net.m)
    return DigitalNet(net.base, grouped.swapaxes(1, 2).reshape(len(grouped), -1, net.m))


def double_digits(base: int) -> int:
    """How many digits a double holds exactly."""
    return degree_of(2**53, base)


def double_precision_digits(net: DigitalNet) -> Ints:
    """(s, rows, columns) for tools that know no tails: cut at the precision of a double."""
    limit = double_digits(net.base)
    depth = net.matrices.shape[1]
    if net.matrices[:, limit:].any():
        warn(f"the net has {depth} digits, and only the first {limit} are passed on")
    endless = net.antithetic or net.tails.any()
    return column_digits(net, limit if endless else min(depth, limit))[:, :-1]
