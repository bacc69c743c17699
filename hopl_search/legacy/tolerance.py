"""How release 1.0 reached a tolerance: *scouts*, a few shifts of small nets, predict the size."""

import dataclasses
import math

import numpy as np

from hopl_search.basics.errors import warn
from hopl_search.integration.answers.integral import Integral
from hopl_search.legacy.budget import (
    PILOT_SIZE,
    SMALL_BUDGET,
    TRIAL_SHIFTS,
    affordable_m,
    after_pilot,
    pays_for_fit,
    winner_of_trial,
    within_budget,
)
from hopl_search.legacy.samples import Choice, Sample, Sampler

_SCOUTS = 4
_FIRST_M = 6
_LEAST_SHIFTS = 8
# Student's factor in the standard error costs about this many shifts.
_STUDENT_SHIFTS = 2
# A sample that needs this many times the least shifts gives way to a larger net.
_MOST_GROWTH = 3.5
# A predicted m is rounded down by up to this much, since a few more shifts make up for it.
_SLACK = 0.6
# The order r in N^-r that is assumed at first, and its weight against measured ones.
_USUAL_ORDER = 1.6
_WEIGHT_OF_USUAL_ORDER = 2.0
# The orders that a prediction uses. It errs on the small side, since too large a net costs more.
_ORDERS = (1.2, 2.2)
_STALLED_ORDER = 0.6
# The most doublings over which a prediction is trusted, and the most from scouts to scouts.
_REACH = 3
_LEAP = 4
_LOOSE = Choice("the tolerance is too loose to pay for a fit")


def to_tolerance(sampler: Sampler, tolerance: float, replications: int | None) -> Integral:
    sample = _Climb(sampler, tolerance, replications).last_sample()
    error = float(np.max(sample.standard_error, initial=0))
    if error > tolerance:
        cause = f"the evaluations ran out at {sampler.evaluator.evaluations} with"
        remedy = "raise `evaluations` or `tolerance`"
        if _cannot_improve(sample, tolerance):
            cause, remedy = "rounding errors in the integrand's values leave", "raise `tolerance`"
        elif replications and sample.m == sampler.most_m(sample.choice):
            cause, remedy = "the largest net leaves", "raise `replications`, or leave it out"
        warn(
            f"{cause} a standard error of {error:.3g}, above the tolerance {tolerance:.3g}; "
            f"{remedy}"
        )
    return sample.integral(converged=error <= tolerance and not (sample.is_thin and sample.doubt))


def _cannot_improve(sample: Sample, tolerance: float) -> bool:
    """Each component has met the tolerance, or is down to a rounding error that exceeds it."""
    hopeless = sample.at_rounding_level & (sample.extremes.rounding > tolerance)
    return bool(np.all(hopeless | (sample.standard_error <= tolerance)))


@dataclasses.dataclass
class _Climb:
    sampler: Sampler
    tolerance: float
    replications: int | None
    # The m and the spread of each earlier sample of the present choice.
    seen: list[tuple[int, float]] = dataclasses.field(default_factory=list)
    # Trying a size again until it passes would select an error that is small by luck.
    least_m: int = 0

    @property
    def shifts(self) -> int:
        return self.replications or _LEAST_SHIFTS

    def last_sample(self) -> Sample:
        if self.sampler.left < 2 * (_SCOUTS + self.shifts) << _FIRST_M:
            return within_budget(self.sampler, self.replications)
        self.sampler.look_for_jump()
        sample = self._first_scouts()
        untried = sample.choice.built_for is not None
        while True:
            m = self._next_m(sample)
            is_far = m > sample.m + _REACH
            # The last scouts stand trial where that is cheap, and earlier ones if errors stall.
            is_due = untried and (self._order() < _STALLED_ORDER if is_far else m > sample.m + 1)
            if is_due and TRIAL_SHIFTS << sample.m <= self.sampler.left - (self.shifts << m):
                untried, winner = False, winner_of_trial(self.sampler, sample)
                if winner is not sample:
                    sample, self.seen = winner, [(winner.m, winner.spread)]
            elif is_far:
                sample = self._scouts(sample.choice, min(m - _REACH, sample.m + _LEAP))
            else:
                untried, sample = False, Sample(self.sampler, sample.choice, m)
                if self._completes(sample):
                    return sample
                self.seen.append((m, sample.spread))
                self.least_m = m + 1

    def _first_scouts(self) -> Sample:
        """Of the general net if that will soon be done, and otherwise of what a pilot suggests."""
        if not pays_for_fit(self.sampler.left - (2 * _SCOUTS << _FIRST_M), self.shifts):
            return self._scouts(SMALL_BUDGET, _FIRST_M)
        scouts = self._scouts(_LOOSE, _FIRST_M)
        least_work_with_a_fit = PILOT_SIZE + (_SCOUTS + self.shifts << _FIRST_M)
        if self.shifts << self._next_m(scouts) <= least_work_with_a_fit and not scouts.is_thin:
            return scouts
        self.seen.clear()
        # The work decides on widening, and without that unbounded inputs give the order 1 at best.
        work = (self.shifts << _FIRST_M) * (self._error_of_least_shifts(scouts) / self.tolerance)
        spare = self.sampler.left - least_work_with_a_fit
        return self._scouts(after_pilot(self.sampler, work=int(min(work, spare))), _FIRST_M)

    def _error_of_least_shifts(self, sample: Sample) -> float:
        return sample.spread / math.sqrt(max(self.shifts - _STUDENT_SHIFTS, 0.5))

    def _scouts(self, choice: Choice, m: int) -> Sample:
        scouts = Sample(self.sampler, choice, m).grown_to(_SCOUTS)
        self.seen.append((m, scouts.spread))
        return scouts

    def _order(self) -> float:
        """The slope of the spreads so far, drawn toward the usual one."""
        sizes, spreads = np.array([pair for pair in self.seen if pair[1] > 0] or [(0, 1)]).T
        centred = sizes - sizes.mean()
        slope = _WEIGHT_OF_USUAL_ORDER * _USUAL_ORDER - centred @ np.log2(spreads)
        return float(slope / (_WEIGHT_OF_USUAL_ORDER + centred @ centred))

    def _next_m(self, sample: Sample) -> int:
        """The size at which about the least shifts will do, as far as the budget allows."""
        doublings = _REACH if sample.is_thin else 0
        if sample.spread and not _cannot_improve(sample, self.tolerance):
            excess = math.log2(self._error_of_least_shifts(sample)) - math.log2(self.tolerance)
            slack = 0 if self.replications else _SLACK
            order = float(np.clip(self._order(), *_ORDERS))
            doublings = max(math.ceil(excess / order - slack), doublings)
        wanted = max(sample.m + doublings, self.least_m)
        return min(wanted, affordable_m(self.sampler, sample.choice, self.shifts))

    def _completes(self, sample: Sample) -> bool:
        """Grow the sample until it is the last one, or until a larger net is the better buy."""
        sample.grown_to(min(_SCOUTS, self.shifts))
        while True:
            met = not sample.is_thin and _cannot_improve(sample, self.tolerance)
            if met and sample.count >= self.shifts:
                return True
            needed = 0 if met else self._shifts_needed(sample)
            most = self.replications or sample.count + (self.sampler.left >> sample.m)
            too_many = needed > min(most, _MOST_GROWTH * self.shifts)
            if too_many and affordable_m(self.sampler, sample.choice, self.shifts) > sample.m:
                return False
            if sample.count == most:
                return True
            wanted = min(max(needed, self.shifts), 2 * sample.count + self.shifts, most)
            sample.grown_to(math.ceil(wanted))

    def _shifts_needed(self, sample: Sample) -> float:
        """For a sample that has not met the tolerance, so at least one more."""
        if sample.is_thin:
            return sample.patience / (1 << sample.m)
        ratio = sample.spread / self.tolerance
        return max(ratio * ratio + _STUDENT_SHIFTS, sample.count + 1)
