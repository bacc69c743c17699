"""A net under a growing number of independent shifts, and the jumps that their spread can hide."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import warn
from hopl_search.criteria.profile.profile import Profile
from hopl_search.generator.shifts import shift_seeds
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.drivers.calls.attempts import not_square
from hopl_search.legacy.evaluator import Evaluator, Keep
from hopl_search.legacy.fitted_net import fitted_net
from hopl_search.legacy.replicates import Replicates
from hopl_search.legacy.sums import Extremes, Values, mean_and_error
from hopl_search.legacy.widening import Widening
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.sobol import sobol
from hopl_search.storage.general_net import general_net

_FIRST_STEPS = 32
_ZOOM_STEPS = 8
_ZOOMS = 5
JUMP_EVALUATIONS = _FIRST_STEPS + 1 + _ZOOMS * (_ZOOM_STEPS - 1)
# The line keeps about this far from the faces, where unbounded inputs are singular.
_MARGIN = 1 / 256
_NEIGHBOURS = 2


def jump_height(evaluator: Evaluator, dimension: int, seed: int) -> Any:
    """For each component, the height of the most striking jump on the line, or 0.

    The search zooms in on the step that stands out most. Only a jump keeps its height.
    """
    uniform = (np.random.PCG64(seed).random_raw((3, dimension)) >> np.uint64(11)) * 2.0**-53
    # Uneven margins keep the line off x_i = x_j, where an integrand may be singular.
    low, high = _MARGIN * (0.5 + uniform[:2])
    start, end = np.where(uniform[2] < 0.5, [low, 1 - high], [1 - high, low])
    points = np.linspace(start, end, _FIRST_STEPS + 1)
    values = _values_at(evaluator, points)
    scales = np.maximum(abs(values - values[0]).max(axis=0), np.finfo(float).tiny)
    earlier = np.zeros(values.shape[1])
    for zoom in range(_ZOOMS + 1):
        excess = _excess_of_steps(values)
        step = int((excess / scales).max(axis=1, initial=0).argmax())
        heights = np.where((excess[step] > earlier / 2), excess[step], 0)
        if zoom == _ZOOMS or not heights.any():
            break
        earlier = np.where(heights > 0, heights, np.inf)
        points = np.linspace(points[step], points[step + 1], _ZOOM_STEPS + 1)
        inner = _values_at(evaluator, points[1:-1])
        values = np.concatenate([values[[step]], inner, values[[step + 1]]])
    return heights.reshape(evaluator.value_shape or ())


def _values_at(evaluator: Evaluator, points: Floats) -> Values:
    """As (points, components)."""
    calls = evaluator.calls_of(points, most_rows=len(points))
    return np.concatenate([summary["values"] for _, summary in evaluator.run(calls, Keep.VALUES)])


def _excess_of_steps(values: Values) -> Floats:
    """How far each step is from the median of those around it. Most kinks and curves give 0."""
    steps = np.diff(values, axis=0)
    padded = np.pad(steps, ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), mode="reflect")
    windows = sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=0)
    excess: Floats = abs(steps - np.median(windows, axis=-1))
    return excess


# Past these sizes a fitted net takes minutes or gigabytes to build, so more shifts take over.
_MOST_FITTED_M = 20
_MOST_FITTED_COORDINATES = 2**26
_MOST_SOBOL_M = 20
_MOST_GENERAL_DIMENSION, _MOST_GENERAL_M = 1024, 22
# Short calls can be shared among workers, and a crash loses little.
_CALLS_A_SHIFT = 4
_LEAST_CALL_POINTS = 64
# Values or estimates that are this many rounding errors apart count as equal.
_ROUNDINGS = 8
# If no shift put a further point across a jump, three times this many cover what was due.
_UNSEEN_CROSSINGS = 1.5
# An integral that rests on fewer points than this has no standard error to speak of.
_LEAST_SUPPORT = 8
# How long to look for more such points, or for a second value of what seems to be a constant.
_PATIENCE = 2**20
_PATIENCE_WITH_A_CONSTANT = 2**15


@dataclasses.dataclass(frozen=True)
class Choice:
    """Which nets to use and why: the general net, or those `built_for` a profile.

    That is the integrand's own `profile`, unless its inputs are widened.
    """

    reason: str
    profile: Profile | None = None
    widening: Widening | None = None
    built_for: Profile | None = None


class Sampler:
    """Makes samples, each with shifts that no other has."""

    def __init__(self, evaluator: Evaluator, *, dimension: int, budget: int, seed: int) -> None:
        self.evaluator, self.dimension, self._budget = evaluator, dimension, budget
        self.jump: Any = 0.0
        self._generator = np.random.Generator(np.random.PCG64(seed))
        self._has_general = dimension <= _MOST_GENERAL_DIMENSION

    @property
    def left(self) -> int:
        """The evaluations that may still be spent."""
        return self._budget - self.evaluator.evaluations

    def seeds(self, count: int) -> list[int]:
        return shift_seeds(self._generator, count)

    def look_for_jump(self) -> None:
        self.jump = jump_height(self.evaluator, self.dimension, self.seeds(1)[0])

    def name(self, choice: Choice) -> str:
        return "fitted" if choice.built_for else "general" if self._has_general else "sobol"

    def most_m(self, choice: Choice) -> int:
        if choice.built_for:
            return min(_MOST_FITTED_M, floor_log2(_MOST_FITTED_COORDINATES // self.dimension))
        return _MOST_GENERAL_M if self._has_general else _MOST_SOBOL_M

    def net(self, choice: Choice, m: int) -> DigitalNet:
        """A net whose first 2^m points are the ones to use."""
        if choice.built_for:
            return fitted_net(choice.built_for, max(m, 1))
        make = general_net if self._has_general else sobol
        return make(self.dimension, max(m, 1))


def floor_log2(number: int) -> int:
    return max(number, 1).bit_length() - 1


class Sample:
    """2^m points under `count` shifts, which is at first none."""

    def __init__(self, sampler: Sampler, choice: Choice, m: int) -> None:
        self._sampler, self.choice, self.m = sampler, choice, m
        rows = min(max(2**m // _CALLS_A_SHIFT, _LEAST_CALL_POINTS), 2**m)
        self._replicates = Replicates(
            sampler.evaluator,
            sampler.net(choice, m),
            keep=Keep.EXTREMES,
            widening=choice.widening,
            most_rows=not_square(rows, sampler.dimension),
        )
        self._means: Values = np.zeros(0)
        self.extremes = Extremes(0.0, 0.0)
        self._is_stepped: Any = False

    def grown_to(self, count: int) -> "Sample":
        self._replicates.add(self._sampler.seeds(count - self.count))
        self._means = self._replicates.means(2**self.m)
        lows, highs = self._replicates.extremes()
        self.extremes = Extremes.of(np.concatenate([lows, highs]))
        # Shifts share their least and greatest values only where the integrand is flat.
        self._is_stepped = ((lows == lows[0]) & (highs == highs[0])).all(axis=0)
        return self

    @property
    def count(self) -> int:
        return len(self._means)

    @property
    def evaluations(self) -> int:
        return self.count << self.m

    @property
    def varies(self) -> Any:
        """For each component, whether its values differ by more than rounding."""
        return self.extremes.width > _ROUNDINGS * self.extremes.rounding

    @property
    def at_rounding_level(self) -> Any:
        return self.standard_error <= _ROUNDINGS * self.extremes.rounding

    @property
    def estimate(self) -> Any:
        return np.where(self.extremes.width == 0, self.extremes.low, self._means.mean(axis=0))

    @property
    def standard_error(self) -> Any:
        """With Student's factor, since a few shifts measure their own spread only roughly.

        The factor is the standard deviation of t with count - 1 degrees of freedom, which is
        finite from 4 shifts on.
        """
        return self._error(math.sqrt((self.count - 1) / (self.count - 3)) if self.count > 3 else 2)

    @property
    def spread(self) -> float:
        """The standard deviation of one shift's estimate, in the component where it is largest."""
        return float(np.max(self._error(1), initial=0)) * math.sqrt(self.count)

    def _error(self, factor: float) -> Any:
        """That of the shifts, but no less than rounding or a jump can hide from them.

        One more point across a jump moves the estimate by its height over the evaluations.
        """
        error, width = mean_and_error(self._means)[1], self.extremes.width
        unseen_step = self._is_stepped & (error <= _ROUNDINGS * self.extremes.rounding)
        jump = np.where(unseen_step, width, np.minimum(self._sampler.jump, width))
        least = np.maximum(self.extremes.rounding, _UNSEEN_CROSSINGS * jump / self.evaluations)
        return np.where(width == 0, 0.0, np.maximum(factor * error, least))

    @property
    def supporting_points(self) -> float:
        """How many points carry the integral's distance from an extreme value, at least.

        For a rare event that is the number of hits. A peak that was only grazed gives about 1.
        """
        (low, high), mean = self.extremes, self._means.mean(axis=0)
        distance = np.minimum(abs(mean - low), abs(high - mean))
        shares = np.extract(self.varies, distance) / np.extract(self.varies, self.extremes.width)
        return float(np.min(shares, initial=1)) * self.evaluations

    @property
    def patience(self) -> int:
        """The evaluations up to which more points might find what these have missed or grazed."""
        if self.varies.any():
            return _PATIENCE if self.supporting_points < _LEAST_SUPPORT else 0
        return _PATIENCE_WITH_A_CONSTANT if np.any(self.extremes.rounding) else _PATIENCE

    @property
    def is_thin(self) -> bool:
        return self.evaluations < self.patience

    @property
    def doubt(self) -> str | None:
        """Why the standard error may be far too small, where the values show a reason."""
        if not np.any(self.extremes.rounding):
            return "the integrand was 0 at every point, as it also is when a rare event is missed"
        # Among few points, any integrand rests on few.
        if self.supporting_points < min(_LEAST_SUPPORT, self.evaluations / 64):
            return "the integral rests on a few points, so its standard error may be too small"
        return None

    def integral(self, *, converged: bool) -> Integral:
        choice, remark = self.choice, ""
        if self.doubt:
            warn(f"{self.doubt}; raise `evaluations`, or sample more where the integrand lives")
        if choice.widening:
            remark += "; unbounded inputs were widened"
        if not self.varies.any():
            remark += "; all values were equal, as they also are when a rare event is missed"
        return Integral(
            self.estimate,
            self.standard_error,
            points=2**self.m,
            replications=self.count,
            converged=converged,
            evaluations=self._sampler.evaluator.evaluations,
            net=self._sampler.name(choice),
            reason=choice.reason + remark,
            profile=choice.profile,
        )
