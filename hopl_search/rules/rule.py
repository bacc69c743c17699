"""A searched rule: the lattice, the criterion it was searched for, and how it was found."""

import dataclasses
import functools
from collections.abc import Iterator
from decimal import Decimal
from typing import SupportsIndex

from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.generator.points import PointSource, index_range, points
from hopl_search.generator.prefixes import Levels, check_prefix
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.lattice import lattice_net
from hopl_search.nets.polynomials import degree_of
from hopl_search.support.arrays import Floats
from hopl_search.support.checks import integer
from hopl_search.support.errors import InputError
from hopl_search.support.figures import show
from hopl_search.support.text import FilePath
from hopl_search.weights.kinds import Weights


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
    """A higher order polynomial lattice rule. Get one from `search`, `load` or `precomputed`.

    `levels` holds B for each m from `min_m` up; a rule that is not embedded has one level.
    """

    base: int
    alpha: int
    m: int
    modulus: int
    vector: tuple[int, ...]
    antithetic: bool
    weights: Weights
    strategy: Strategy
    levels: tuple[PrefixBounds, ...]
    name: str | None = None

    def __repr__(self) -> str:
        return (
            f"Rule(base={self.base}, alpha={self.alpha}, m={self.m}, dimension={self.dimension}, "
            f"method={self.method!r}, bound={show(self.figure)})"
        )

    @property
    def dimension(self) -> int:
        return len(self.vector)

    @property
    def degree(self) -> int:
        return degree_of(self.modulus, self.base)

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
        return lattice_net(self.base, self.m, self.modulus, self.vector, antithetic=self.antithetic)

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
        return dataclasses.replace(self, m=level, vector=self.vector[:count], levels=levels)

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
        from hopl_search.storage.rule_files import save_rule

        save_rule(self, path)
