"""The state of a study, as plain data. It describes its points in full, whatever chose them."""

import dataclasses
import enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.criteria.profile.profile import Profile
from hopl_search.nets.digital_net import DigitalNet

# Doubles, real or complex. The last axis is for the outputs, flattened.
Numbers = NDArray[Any]

# The roles of a batch. A pilot gives the estimate only for as long as there is no main batch.
PILOT, SLOPES, MAIN = "pilot", "slopes", "main"


class Cause(enum.StrEnum):
    """Why a batch has its net."""

    PILOT = enum.auto()
    GIVEN_RULE = enum.auto()
    SMALL_BUDGET = enum.auto()
    LOOSE_TOLERANCE = enum.auto()
    NO_MEMORY = enum.auto()
    STRUCTURE = enum.auto()
    NO_STRUCTURE = enum.auto()
    SURROGATE = enum.auto()


class WarpKind(enum.StrEnum):
    """How a warp was found. A turned one is widened too."""

    WIDENED = enum.auto()
    TURNED_BY_FIT = enum.auto()
    TURNED_BY_SLOPES = enum.auto()


class Trial(NamedTuple):
    """Names a warp: its kind, and how often it was widened further."""

    kind: WarpKind
    widenings: int = 0


class GivenRule(NamedTuple):
    """The caller's net, the least of its prefixes that is a good net, and a seed for each shift."""

    net: DigitalNet
    least_size: int
    shift_seeds: tuple[int, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Settings:
    """What the user asked for. A tolerance has one entry, or one for each flattened output.

    `unbounded` lists the coordinates whose quantile is singular on a face of the cube, and
    `normal` those of them in whose normal scores the inputs are smooth, so that they may be turned.
    `wants_surrogate` is the user's keyword. With `surrogate`, the rows are planned for one, and the
    budget is spent in full.
    """

    dimension: int
    seed: int
    budget: int
    tolerance: Floats | None = None
    relative_tolerance: Floats | None = None
    failures: float = 0.0
    replications: int | None = None
    rule: GivenRule | None = None
    unbounded: tuple[int, ...] = ()
    normal: tuple[int, ...] = ()
    names: tuple[str, ...] | None = None
    surrogate: bool = False
    wants_surrogate: bool | None = False

    @property
    def has_tolerance(self) -> bool:
        return self.tolerance is not None or self.relative_tolerance is not None

    def has_goal_of(self, other: "Settings") -> bool:
        """Whether both have the same budget and tolerances, and so plan the same rounds."""
        return all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("budget", "tolerance", "relative_tolerance", "surrogate")
        )


class Warp(NamedTuple):
    """A change of variables in the normal scores of some `columns`: widen them, and then turn them.

    The scores are multiplied by `scales`, and then mirrored in the plane normal to each unit
    vector in `mirrors`, of the shape (any, columns), from the last to the first.
    """

    columns: Ints
    scales: Floats
    mirrors: Floats


class Gauges(NamedTuple):
    """The syndromes from which a net's error is read: a few `quiet` ones, and then louder ones.

    `loudness` is the logarithm of each one's expected power over that of the syndrome 0.
    """

    syndromes: Ints
    loudness: Floats
    quiet: int


class Folded(NamedTuple):
    """What stands in for values that are too many to hold.

    `sums[shift, 0]` adds weight * (value - origin) / stop over the batch's points. The further
    entries do so with the signs of each of the `gauges`, and `weights` for the weights alone.
    Failed values are in neither, and `failed` counts them. `low` and `high` are the extreme values.

    While the outputs have failed alike or not at all, one column of `weights` serves them all.
    Earlier releases have no axis for it, and one count of failures.
    """

    origin: Numbers
    sums: Numbers
    weights: Floats
    gauges: Gauges | None
    low: Numbers
    high: Numbers
    failed: Ints | int


class Values(NamedTuple):
    """A batch's values as the model gave them, (rows, outputs), with NaN for a failed run.

    `precision` is the machine epsilon of the type that they came in. Where they are `folded`,
    `table` has only some of the outputs, or none.
    """

    table: Numbers
    precision: float = float(np.finfo(float).eps)
    folded: Folded | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Batch:
    """The points `start` to `stop` of a net under each shift in turn, and their values once told.

    The batches of one `series` share their warp. Each either goes on where the last one stopped,
    in a net that begins with the last one's points, or has further shifts of the same net. The
    error is read from the last one's `gauges`, and without those from the spread of the shifts.

    With a `step`, each point stands for one row for each of the warp's columns, in which that
    column's normal score is larger by the step.

    `cause` and `trial` record what the planning decided. `kind` and `profile` are for the result,
    and `built_for` is the profile of the warped integrand, if the net was built for one.
    """

    role: str
    series: int
    net: DigitalNet
    shift_seeds: tuple[int, ...]
    start: int
    stop: int
    warp: Warp | None = None
    step: float = 0.0
    kind: str = "general"
    cause: Cause = Cause.PILOT
    trial: Trial | None = None
    profile: Profile | None = None
    built_for: Profile | None = None
    gauges: Gauges | None = None
    values: Values | None = None

    @property
    def rows_a_point(self) -> int:
        return len(self.warp.columns) if self.step and self.warp else 1

    @property
    def rows_a_shift(self) -> int:
        return (self.stop - self.start) * self.rows_a_point

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.shift_seeds) * self.rows_a_shift

    @property
    def is_partial(self) -> bool:
        """Whether it ends between two sizes of the general net, as a surrogate's last rows may."""
        return self.cause == Cause.SURROGATE and self.stop.bit_count() > 1

    @property
    def told(self) -> Values:
        if self.values is None:
            raise ValueError("this batch has no values yet")
        return self.values


@dataclasses.dataclass(frozen=True, eq=False)
class State:
    """The settings, and the batches that have their values, in the order in which they ran."""

    settings: Settings
    batches: tuple[Batch, ...] = ()

    @property
    def evaluations(self) -> int:
        return sum(batch.size for batch in self.batches)

    @property
    def left(self) -> int:
        return self.settings.budget - self.evaluations

    def series(self, number: int) -> tuple[Batch, ...]:
        return tuple(batch for batch in self.batches if batch.series == number)

    @property
    def shifts(self) -> int:
        """The number of shifts under which a main net runs."""
        return self.settings.replications or 1

    @property
    def leading(self) -> tuple[Batch, ...]:
        """The series that gives the estimate: that of the last main batch, or the first pilot.

        It ends with its last whole net.
        """
        mains = [batch for batch in self.batches if batch.role == MAIN]
        series = self.series((mains[-1] if mains else self.batches[0]).series)
        while series[-1].is_partial:
            series = series[:-1]
        return series

    @property
    def leading_size(self) -> int:
        return sum(batch.size for batch in self.leading)

    @property
    def main_size(self) -> int:
        """The runs that the estimate rests on, or 0 while only pilots have run."""
        return self.leading_size if any(batch.role == MAIN for batch in self.batches) else 0

    @property
    def next_series(self) -> int:
        return 1 + max((batch.series for batch in self.batches), default=-1)

    @property
    def leading_whole(self) -> Batch:
        """The leading series as one batch, without values."""
        seeds = dict.fromkeys(seed for batch in self.leading for seed in batch.shift_seeds)
        return dataclasses.replace(self.leading[-1], start=0, shift_seeds=tuple(seeds), values=None)
