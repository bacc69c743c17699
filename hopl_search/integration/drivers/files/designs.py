"""The rows at which a simulator is run, held as the recipe that gives them."""

import abc
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.generator.points import PointSource
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.inputs.named_inputs import RANGE, NamedInput, as_inputs, default_name
from hopl_search.integration.planning.profile.pilot import pilot_points
from hopl_search.nets.digital_net import DigitalNet

RUN_LABEL = "run"
# As text and Python objects, a block takes some ten megabytes.
_BLOCK_VALUES = 2**16
_QUARTILES = np.array([0.25, 0.5, 0.75])


@dataclasses.dataclass(frozen=True, kw_only=True)
class Design(abc.ABC):
    """Rows in the units of `inputs`, or in the unit cube if there are none."""

    kind: ClassVar[str]
    # The commands that write and read such a file, and what messages call it.
    writer: ClassVar[str]
    reader: ClassVar[str]
    origin: ClassVar[str]

    dimension: int
    inputs: tuple[NamedInput, ...] = ()

    @property
    @abc.abstractmethod
    def rows(self) -> int: ...

    @abc.abstractmethod
    def _points(self) -> Iterator[Floats]:
        """The rows before `inputs` map them."""

    @functools.cached_property
    def names(self) -> list[str]:
        return [each.name for each in self.inputs] or list(map(default_name, range(self.dimension)))

    @property
    def remedy(self) -> str:
        return f"write the same rows to a new file, by `hopl-search {self.writer}` as before"

    @property
    def has_exact_rows(self) -> list[bool]:
        """For each input or for all, whether any release of SciPy gives the same digits."""
        return [each.distribution == RANGE for each in self.inputs] or [True]

    @property
    def block_rows(self) -> int:
        return max(_BLOCK_VALUES // self.dimension, 1)

    def blocks(self) -> Iterator[Floats]:
        for points in self._points():
            for first in range(0, len(points), self.block_rows):
                yield self.in_units(points[first : first + self.block_rows])

    def quartiles(self) -> Floats:
        """Three rows, with each input's lower quartile, median and upper quartile."""
        return self.in_units(_QUARTILES[:, None].repeat(self.dimension, axis=1))

    def in_units(self, points: Floats) -> Floats:
        return self._laws.from_cube(points) if self.inputs else points

    @functools.cached_property
    def _laws(self) -> Inputs:
        return as_inputs(self.inputs)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Pilot(Design):
    kind, writer, reader = "pilot", "pilot", "fit"
    origin = "the file that `hopl-search pilot` wrote"

    seed: int
    size: int

    @property
    def rows(self) -> int:
        return self.size

    def _points(self) -> Iterator[Floats]:
        yield pilot_points(self.dimension, self.seed, self.size)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Runs(Design):
    """The points `indices` of a net under each digital shift in turn."""

    kind, writer, reader = "runs", "points", "estimate"
    origin = "the file of replications that `hopl-search points` wrote"

    net: DigitalNet
    indices: range
    shift_seeds: tuple[int, ...]

    @property
    def rows(self) -> int:
        return (self.indices.stop - self.indices.start) * len(self.shift_seeds)

    def _points(self) -> Iterator[Floats]:
        for seed in self.shift_seeds:
            yield from PointSource(self.net, seed).chunks(
                None, self.indices.start, self.indices.stop
            )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class StudyBatch(Design):
    """The rows that a study asks for. The study holds their recipe, so a file only names it."""

    kind, writer, reader = "batch", "ask", "tell"
    origin = "the file that `hopl-search ask` wrote"

    study: str
    number: int
    table: Floats
    labels: Sequence[str]
    run_numbers: Ints | None = None

    @property
    def rows(self) -> int:
        return len(self.table)

    @functools.cached_property
    def names(self) -> list[str]:
        return list(self.labels)

    @property
    def has_exact_rows(self) -> list[bool]:
        return [False]

    def quartiles(self) -> Floats:
        return np.asarray(np.quantile(self.table, _QUARTILES, axis=0))

    def _points(self) -> Iterator[Floats]:
        yield self.table
