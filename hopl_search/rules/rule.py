"""A rule: a digital net, what it was built for, its bound B, and how it was found."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, SupportsIndex

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import integer
from hopl_search.basics.decimals import show, to_json
from hopl_search.basics.errors import InputError
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.criterion import Criterion
from hopl_search.criteria.figures.merit import Merit
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.files.documents import Record, document_text
from hopl_search.files.suffixes import warn_of_other_suffix
from hopl_search.files.text import FilePath
from hopl_search.files.writing import write_text
from hopl_search.generator.points import PointSource, index_range, points
from hopl_search.generator.prefixes import Levels, check_prefix
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.fields import galois_polynomials
from hopl_search.nets.lattice import AnyLattice, lattice_net, lattice_of
from hopl_search.nets.polynomials import degree_of, digit_array
from hopl_search.weights.kinds import Weights

if TYPE_CHECKING:
    from hopl_search.nets.fields import Poly

Rows = tuple[tuple[int, ...], ...]


@dataclasses.dataclass(frozen=True)
class Strategy:
    """How a search picks its vector. `max_weight` is set where the dual net did the scoring.

    `lookahead` says that every component was chosen with a view to exactly the later ones that the
    rule has, which proves the existence bound. `effort` is the work for a net, in passes.
    """

    method: str
    samples: int | None = None
    seed: int | None = None
    allow_repeats: bool = False
    moduli: int = 1
    max_weight: int | None = None
    lookahead: bool = False
    effort: int = 1


@dataclasses.dataclass(frozen=True, repr=False)
class Rule:
    """A quasi-Monte Carlo rule: points in the unit cube, whose mean of f estimates its integral.

    Get one from `search`, `precomputed` or `load`. A rule is immutable, and good as a whole: use
    all its points, or a level of an embedded rule.

    Attributes
    ----------
    base : int
        The prime b in which coordinates are written.
    alpha : int
        The smoothness α for which `bound` holds.
    m : int
        The size: the rule has b^(m+1) points with antithetics, and b^m without.
    modulus, vector : int and tuple of int, or None
        A polynomial lattice's p and q_1, ..., q_s, each as its value at b. None for other nets.
        An interlaced lattice has `interlacing` components for each coordinate.
    antithetic : bool
        Whether each point is followed by its antithetic partners: in base 2, x by 1 - x.
    weights : Weights
        The weights for which `bound` holds. Print them, or pass them on as `weights=`.
    strategy : Strategy
        How the rule was searched: `method`, `samples`, `seed` and so on.
    levels : tuple of PrefixBounds
        B at each m from `min_m` up. A rule that is not embedded has one level.
    name : str or None
        Its name in a table.
    expansion_digits : int or None
        The digits of a lattice's components, if they run on past the degree of its modulus.
    rows : tuple of tuple of int, or None
        The matrices of a net that is no lattice. rows[j][a] is the row of coordinate j for digit
        a + 1, as an integer whose lowest digit is the first column: in base 2, (0, 1, 1) is 6.
    built_for : Criterion or None
        What the search minimised, if that was not B for `alpha` and `weights`.
    interlacing : int
        The number of components whose digits a coordinate takes in turn; mostly 1.
    origin : str or None
        Where it came from, if it was searched for another size or other weights than it carries:
        as the nearest stored rule, or as the lowest level of an embedded net.

    Examples
    --------
    >>> import hopl_search as hs
    >>> rule = hs.precomputed(dimension=3, m=9)
    >>> rule.size, rule.dimension
    (1024, 3)
    >>> round(float(rule.points().prod(axis=1).mean()), 3)  # The integral of xyz is 1/8.
    0.125
    """

    base: int
    alpha: int
    m: int
    modulus: int | None
    vector: tuple[int, ...] | None
    antithetic: bool
    weights: Weights
    strategy: Strategy
    levels: tuple[PrefixBounds, ...]
    name: str | None = None
    expansion_digits: int | None = None
    rows: Rows | None = None
    built_for: Criterion | None = None
    interlacing: int = 1
    origin: str | None = None

    def __repr__(self) -> str:
        return (
            f"Rule(base={self.base}, alpha={self.alpha}, m={self.m}, dimension={self.dimension}, "
            f"method={self.method!r}, bound={show(self.figure)})"
        )

    @property
    def dimension(self) -> int:
        """The number of coordinates, s."""
        return len(self.rows) if self.rows else len(self.vector or ()) // self.interlacing

    @property
    def degree(self) -> int | None:
        """The degree of a lattice's modulus."""
        return None if self.modulus is None else degree_of(self.modulus, self.base)

    @property
    def precision(self) -> int:
        """The digits of a coordinate before its tail."""
        if self.rows:
            return len(self.rows[0])
        return self.interlacing * (self.expansion_digits or self.degree or 0)

    @property
    def lattice(self) -> AnyLattice | None:
        """The modulus, vector and digits of a polynomial lattice; None for any other net."""
        if self.modulus is None or self.vector is None:
            return None
        return lattice_of(self.modulus, self.vector, self.expansion_digits, self.interlacing)

    @property
    def criterion(self) -> Criterion:
        """What the rule was built for."""
        return Bound(self.alpha, self.weights) if self.built_for is None else self.built_for

    @property
    def size(self) -> int:
        """The number of points."""
        return int(self.base ** (self.m + self.antithetic))

    @property
    def min_m(self) -> int:
        """The lowest m at which the rule is good: `m` itself, unless it is embedded."""
        return self.m + 1 - len(self.levels)

    @property
    def min_size(self) -> int:
        """The number of points of the lowest level."""
        return int(self.base ** (self.min_m + self.antithetic))

    @property
    def method(self) -> str:
        """The method that found the rule, such as "fast-cbc"."""
        return self.strategy.method

    @property
    def seed(self) -> int | None:
        """The seed of a sampled search; None for any other."""
        return self.strategy.seed

    @property
    def figure(self) -> Decimal:
        """B, also where a double cannot hold it."""
        return self.levels[-1].values[-1]

    @property
    def bound(self) -> float:
        """B, which bounds the worst-case error. It is infinite where it overflows a double."""
        return float(self.figure)

    @functools.cached_property
    def net(self) -> DigitalNet:
        """The generating matrices, from which the points are computed."""
        if self.lattice is None:
            matrices = digit_array(np.array(self.rows), self.base, self.m)
            return DigitalNet(self.base, matrices, antithetic=self.antithetic)
        return lattice_net(self.base, self.m, **self.lattice._asdict(), antithetic=self.antithetic)

    def polynomials(self) -> tuple["Poly", tuple["Poly", ...]]:
        """The modulus and the generating vector of a lattice, as galois's polynomials over GF(b).

        Returns
        -------
        modulus : galois.Poly
        vector : tuple of galois.Poly
            One for each coordinate, or `interlacing` for each.

        Examples
        --------
        >>> import hopl_search as hs
        >>> modulus, vector = hs.precomputed(dimension=3, m=10).polynomials()
        >>> print(modulus, len(vector))
        x^10 + x^3 + 1 3
        """
        if self.lattice is None:
            raise InputError(
                f"this rule was made by {self.method}, and is no polynomial lattice; "
                "its generating matrices are rule.net.matrices"
            )
        modulus, *vector = galois_polynomials(
            [self.lattice.modulus, *self.lattice.vector], self.base
        )
        return modulus, tuple(vector)

    def select(
        self, *, dimension: SupportsIndex | None = None, m: SupportsIndex | None = None
    ) -> "Rule":
        """The rule in its first coordinates, or at a lower level if it is embedded.

        Parameters
        ----------
        dimension : int, optional
            The number of coordinates to keep; by default all.
        m : int, optional
            The level, from `min_m` to `m`; by default the highest.

        Returns
        -------
        Rule
            The smaller rule, with its own bound.

        Examples
        --------
        >>> import hopl_search as hs
        >>> rule = hs.precomputed(dimension=10, m=9)
        >>> rule.select(dimension=3).bound < rule.bound
        True
        """
        count = self.dimension if dimension is None else integer("dimension", dimension, 1)
        level = self.m if m is None else integer("m", m, 1)
        if count > self.dimension or not self.min_m <= level <= self.m:
            raise InputError(
                f"the rule was searched for up to {self.dimension} dimensions and m from "
                f"{self.min_m} to {self.m}; stay within these, or search a new rule"
            )
        levels = tuple(bounds.first(count) for bounds in self.levels[: level + 1 - self.min_m])
        row_count = self.base**level
        lookahead = self.strategy.lookahead and count == self.dimension
        origin = self.origin
        if self.rows and level == self.min_m < self.m:
            # With one level left, it would pass for a net that a proof covers.
            origin = origin or "the lowest level of an embedded net"
        if self.strategy.effort > 1 and count < self.dimension:
            origin = origin or f"the first coordinates of a net for {self.dimension} dimensions"
        return dataclasses.replace(
            self,
            m=level,
            origin=origin,
            strategy=dataclasses.replace(self.strategy, lookahead=lookahead),
            levels=levels,
            vector=self.vector and self.vector[: count * self.interlacing],
            rows=self.rows
            and tuple(tuple(r % row_count for r in own) for own in self.rows[:count]),
            built_for=self.built_for and self.built_for.first(count),
        )

    def points(
        self,
        start: SupportsIndex = 0,
        stop: SupportsIndex | None = None,
        *,
        shift_seed: SupportsIndex | None = None,
        jobs: SupportsIndex | None = None,
    ) -> Floats:
        """The points as one array, a point in each row.

        The first points alone are no good rule, and draw a warning, unless they are a level of an
        embedded rule. `chunks` goes through all points in pieces.

        Parameters
        ----------
        start, stop : int, optional
            The index of the first point, from 0, and one past the last; by default all points.
        shift_seed : int, optional
            Randomise the points by the digital shift that this seed decides. Shifted points lie
            strictly inside (0, 1). Unshifted antithetic points include both 0 and 1.
        jobs : int, optional
            The threads that fill a large array, by default one a core.

        Returns
        -------
        ndarray of shape (stop - start, dimension)

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = hs.precomputed(dimension=3, m=9).points(shift_seed=1)
        >>> x.shape, bool(0 < x.min() and x.max() < 1)
        ((1024, 3), True)
        """
        return points(self, start, stop, shift_seed=shift_seed, jobs=jobs)

    def chunks(
        self,
        size: SupportsIndex | None = None,
        *,
        start: SupportsIndex = 0,
        stop: SupportsIndex | None = None,
        shift_seed: SupportsIndex | None = None,
    ) -> Iterator[Floats]:
        """The points a piece at a time, for a rule that is too large for one array.

        Parameters
        ----------
        size : int, optional
            The number of points in a piece; by default about 8 MB of them.
        start, stop : int, optional
            The index of the first point, from 0, and one past the last; by default all points.
        shift_seed : int, optional
            Randomise the points by the digital shift that this seed decides. Shifted points lie
            strictly inside (0, 1). Unshifted antithetic points include both 0 and 1.

        Returns
        -------
        iterator of ndarray of shape (size, dimension)
            The last piece may be shorter.

        Examples
        --------
        >>> import hopl_search as hs
        >>> [len(x) for x in hs.precomputed(dimension=3, m=9).chunks(400)]
        [400, 400, 224]
        """
        chunks = PointSource(self.net, shift_seed).chunks(size, start, stop)
        check_prefix(Levels.of(self), index_range(self.net, start, stop))
        return chunks

    def save(self, path: FilePath) -> None:
        """Write the rule as a JSON file, which `load` opens.

        Parameters
        ----------
        path : path
            An existing file is replaced, once the new content is whole.

        Examples
        --------
        >>> import hopl_search as hs
        >>> rule = hs.precomputed(dimension=3, m=9)
        >>> rule.save("rule.json")
        >>> hs.load("rule.json") == rule
        True
        """
        write_text(path, document_text("rule", rule_record(self), format_version(self)))
        warn_of_other_suffix(path, "json", "rename it, and export the rule for other formats")


def components_of(rows: Rows, interlacing: int) -> Rows:
    """The rows of each component, from those of each coordinate."""
    return tuple(own[place::interlacing] for own in rows for place in range(interlacing))


def coordinates_of(components: Sequence[Sequence[int]], interlacing: int) -> Rows:
    """The rows of each coordinate, which takes those of its components in turn."""
    groups = (components[c : c + interlacing] for c in range(0, len(components), interlacing))
    return tuple(tuple(row for rows in zip(*own, strict=True) for row in rows) for own in groups)


def format_version(rule: Rule) -> int:
    """The oldest version of rule and table files that holds it, so that more releases read it."""
    if rule.strategy.effort > 1 or (rule.rows and isinstance(rule.built_for, Merit)):
        return 5
    if rule.origin is not None:
        return 4
    has_figure = rule.lattice is not None and rule.built_for is not None
    return 3 if has_figure or rule.interlacing > 1 or rule.strategy.lookahead else 2


def rule_record(rule: Rule) -> Record:
    """The rule as JSON, for a rule file or a table. `storage/rule_files.py` reads it."""
    levels = []
    for m, bounds in enumerate(rule.levels, start=rule.min_m):
        short = {"short_digits": bounds.short_digits} if bounds.short_digits else {}
        levels.append({"m": m, "bounds": [to_json(value) for value in bounds.values], **short})
    built_for = {} if rule.built_for is None else {"built_for": rule.built_for.to_json()}
    strategy = dataclasses.asdict(rule.strategy)
    if not rule.strategy.lookahead:
        del strategy["lookahead"]
    if rule.strategy.effort == 1:
        del strategy["effort"]
    return {
        "name": rule.name,
        **({} if rule.origin is None else {"origin": rule.origin}),
        "base": rule.base,
        "alpha": rule.alpha,
        "m": rule.m,
        "degree": rule.degree,
        "precision": rule.precision,
        "dimension": rule.dimension,
        "antithetic": rule.antithetic,
        "weights": rule.weights.to_json(),
        "criterion": rule.criterion.kind,
        **built_for,
        **strategy,
        "bound": to_json(rule.figure),
        "modulus": rule.modulus,
        "vector": rule.vector,
        **({"interlacing": rule.interlacing} if rule.interlacing > 1 else {}),
        **({} if rule.rows is None else {"rows": rule.rows}),
        "levels": levels,
    }
