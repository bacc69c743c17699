"""A rule: a digital net, what it was built for, its bound B, and how it was found."""

import dataclasses
import functools
from collections.abc import Iterator
from decimal import Decimal
from typing import SupportsIndex

import numpy as np

from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.criterion import Criterion
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.generator.points import PointSource, index_range, points
from hopl_search.generator.prefixes import Levels, check_prefix
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.lattice import Lattice, lattice_net
from hopl_search.nets.polynomials import degree_of, digit_array
from hopl_search.support.arrays import Floats
from hopl_search.support.checks import integer
from hopl_search.support.documents import Record, document_text
from hopl_search.support.errors import InputError
from hopl_search.support.figures import show, to_json
from hopl_search.support.files import write_text
from hopl_search.support.text import FilePath
from hopl_search.weights.kinds import Weights

Rows = tuple[tuple[int, ...], ...]


@dataclasses.dataclass(frozen=True)
class Strategy:
    """How a search picks its vector. `max_weight` is set where the dual net did the scoring."""

    method: str
    samples: int | None = None
    seed: int | None = None
    allow_repeats: bool = False
    moduli: int = 1
    max_weight: int | None = None


@dataclasses.dataclass(frozen=True, repr=False)
class Rule:
    """A quasi-Monte Carlo rule. Get one from `search`, `load` or `precomputed`.

    A polynomial lattice has a `modulus` and a `vector`, and `expansion_digits` if its expansions
    run on past the degree of the modulus. Any other net has `rows` in their place: rows[j][a] is
    the row of coordinate j's matrix for digit a + 1, as an integer whose lowest digit is the first
    column. In base 2, the row (0, 1, 1) is 6.

    `levels` holds B for `alpha` and `weights` at each m from `min_m` up; a rule that is not
    embedded has one level. `built_for` is the criterion that the search minimised, if not that B.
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

    def __repr__(self) -> str:
        return (
            f"Rule(base={self.base}, alpha={self.alpha}, m={self.m}, dimension={self.dimension}, "
            f"method={self.method!r}, bound={show(self.figure)})"
        )

    @property
    def dimension(self) -> int:
        return len(self.vector or self.rows or ())

    @property
    def degree(self) -> int | None:
        """The degree of a lattice's modulus."""
        return None if self.modulus is None else degree_of(self.modulus, self.base)

    @property
    def precision(self) -> int:
        """The digits of a coordinate before its tail."""
        return len(self.rows[0]) if self.rows else self.expansion_digits or self.degree or 0

    @property
    def lattice(self) -> Lattice | None:
        if self.modulus is None or self.vector is None:
            return None
        return Lattice(self.modulus, self.vector, self.expansion_digits)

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
        return self.m + 1 - len(self.levels)

    @property
    def min_size(self) -> int:
        """The number of points of the lowest level."""
        return int(self.base ** (self.min_m + self.antithetic))

    @property
    def method(self) -> str:
        return self.strategy.method

    @property
    def seed(self) -> int | None:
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
        if self.lattice is None:
            matrices = digit_array(np.array(self.rows), self.base, self.m)
            return DigitalNet(self.base, matrices, antithetic=self.antithetic)
        modulus, vector, digits = self.lattice
        return lattice_net(
            self.base, self.m, modulus, vector, antithetic=self.antithetic, precision=digits
        )

    def select(
        self, *, dimension: SupportsIndex | None = None, m: SupportsIndex | None = None
    ) -> "Rule":
        """The rule in its first coordinates, or at a lower level if it is embedded."""
        count = self.dimension if dimension is None else integer("dimension", dimension, 1)
        level = self.m if m is None else integer("m", m, 1)
        if count > self.dimension or not self.min_m <= level <= self.m:
            raise InputError(
                f"the rule was searched for up to {self.dimension} dimensions and m from "
                f"{self.min_m} to {self.m}; stay within these, or search a new rule"
            )
        levels = tuple(bounds.first(count) for bounds in self.levels[: level + 1 - self.min_m])
        row_count = self.base**level
        return dataclasses.replace(
            self,
            m=level,
            levels=levels,
            vector=self.vector and self.vector[:count],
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
        """Points start to stop - 1, one a row. Unshifted, they include both 0 and 1.

        The first points alone are no good rule, and draw a warning, unless they are a level of an
        embedded rule. `chunks` goes through all points in pieces.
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
        """The same points, `size` at a time; by default about 8 MB."""
        chunks = PointSource(self.net, shift_seed).chunks(size, start, stop)
        check_prefix(Levels.of(self), index_range(self.net, start, stop))
        return chunks

    def save(self, path: FilePath) -> None:
        """Write the rule file atomically."""
        write_text(path, document_text("rule", rule_record(self)))


def rule_record(rule: Rule) -> Record:
    """The rule as JSON, for a rule file or a table. `storage/rule_files.py` reads it."""
    levels = []
    for m, bounds in enumerate(rule.levels, start=rule.min_m):
        short = {"short_digits": bounds.short_digits} if bounds.short_digits else {}
        levels.append({"m": m, "bounds": [to_json(value) for value in bounds.values], **short})
    built_for = {} if rule.built_for is None else {"built_for": rule.built_for.to_json()}
    return {
        "name": rule.name,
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
        **dataclasses.asdict(rule.strategy),
        "bound": to_json(rule.figure),
        "modulus": rule.modulus,
        "vector": rule.vector,
        **({} if rule.rows is None else {"rows": rule.rows}),
        "levels": levels,
    }
