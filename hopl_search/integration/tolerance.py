"""Reaching a tolerance: predict the size from small runs, and build a net for that one size.

*Scouts* are a few shifts of a smaller net. They fix the size and the number of shifts of a fresh
sample, which alone gives the estimate. So a run cannot end on the luck that made it look finished.
"""

import dataclasses
import math

import numpy as np

from hopl_search.integration import budget as budgets
from hopl_search.integration.choosing import MOST_TRIAL_SHIFTS, after_pilot, after_trial
from hopl_search.integration.integral import Integral
from hopl_search.integration.pilot import PILOT_SIZE
from hopl_search.integration.samples import Choice, Sample, Sampler
from hopl_search.support.errors import warn

SCOUTS = 4
FIRST_M = 6
# The order r in N^-r that is assumed until two sizes have shown it, and the range of those seen.
_USUAL_ORDER = 1.6
_ORDERS = (0.6, 2.2)
# The most doublings over which a prediction is trusted, and by which scouts stay below the end.
_REACH = 3
_SCOUT_LEAP = 4
# The tolerance is aimed at with this much to spare, so that a sample seldom has to grow.
_MARGIN = 1.0
# A sample that needs this many times the usual shifts gives way to a larger net.
_MOST_GROWTH = 2.5
# A fit costs about as much as this many further evaluations of the general net.
_COST_OF_A_FIT = 2 * PILOT_SIZE
_LOOSE = Choice(fitted=False, reason="the tolerance is too loose to pay for a fit")


def to_tolerance(
    sampler: Sampler, tolerance: float, budget: int, replications: int | None
) -> Integral:
    sample = _Climb(sampler, tolerance, budget, replications).finished()
    error = float(np.max(sample.standard_error, initial=0))
    converged = error <= tolerance and not (sample.is_thin and sample.doubt)
    if error > tolerance:
        spent = f"the evaluations ran out at {sampler.evaluator.evaluations} with"
        remedy = "raise `evaluations` or `tolerance`"
        if _is_at_rounding_level(sample, tolerance):
            spent, remedy = "rounding errors in the integrand's values leave", "raise `tolerance`"
        warn(
            f"{spent} a standard error of {error:.3g}, above the tolerance {tolerance:.3g}; "
            + remedy
        )
    return sample.integral(converged=converged)


def _is_at_rounding_level(sample: Sample, tolerance: float) -> bool:
    """No component can come closer to a tolerance that is below its rounding error."""
    hopeless = sample.at_rounding_level & (sample.extremes.rounding > tolerance)
    return bool(np.all(hopeless | (sample.standard_error <= tolerance)))


@dataclasses.dataclass
class _Climb:
    sampler: Sampler
    tolerance: float
    budget: int
    replications: int | None
    # The size and spread of each earlier sample of the present choice.
    seen: list[tuple[int, float]] = dataclasses.field(default_factory=list)

    @property
    def shifts(self) -> int:
        return self.replications or budgets.LEAST_SHIFTS

    @property
    def left(self) -> int:
        return self.budget - self.sampler.evaluator.evaluations

    def finished(self) -> Sample:
        if self.budget < 2 * (SCOUTS + self.shifts) << FIRST_M:
            return budgets.within_budget(self.sampler, self.budget, self.replications)
        scout = self._first_scouts()
        untried = scout.choice.fitted
        while True:
            m = min(self._predicted_m(scout), self._affordable_m(scout.choice))
            if m > scout.m + _REACH:
                nearer = min(m - _REACH, scout.m + _SCOUT_LEAP)
                scout = self._scouts(scout.choice, max(nearer, scout.m + 1))
            elif untried and MOST_TRIAL_SHIFTS << scout.m <= self.left - (self.shifts << m):
                untried, choice = False, after_trial(self.sampler, scout)
                if choice != scout.choice:
                    self.seen.clear()
                    scout = self._scouts(choice, scout.m)
            else:
                untried, scout = False, Sample(self.sampler, scout.choice, m)
                if self._completes(scout):
                    return scout
                self.seen.append((m, scout.spread))

    def _first_scouts(self) -> Sample:
        """Of the general net if that will soon be done, and otherwise of what a pilot suggests."""
        affordable = budgets.pays_for_fit(self.left - (SCOUTS << FIRST_M), self.shifts)
        scout = self._scouts(_LOOSE if affordable else budgets.SMALL_BUDGET, FIRST_M)
        expected = self.shifts << min(self._predicted_m(scout), self._affordable_m(scout.choice))
        least = self.shifts << FIRST_M
        if not affordable or (expected <= least + _COST_OF_A_FIT and not scout.is_thin):
            return scout
        room = min(self.left - 2 * SCOUTS * 2**FIRST_M, 2 * expected)
        choice = after_pilot(self.sampler, budgets.spare_for_widening(room, self.shifts))
        self.seen.clear()
        return self._scouts(choice, FIRST_M)

    def _scouts(self, choice: Choice, m: int) -> Sample:
        scout = Sample(self.sampler, choice, m).grown_to(SCOUTS)
        self.seen.append((m, scout.spread))
        return scout

    def _affordable_m(self, choice: Choice) -> int:
        return budgets.affordable_m(self.sampler, choice, self.left, self.shifts)

    def _order(self) -> float:
        """The slope of the spreads so far, drawn toward the usual one."""
        sizes, spreads = np.array([pair for pair in self.seen if pair[1] > 0] or [(0, 1)]).T
        centred, prior_weight = sizes - sizes.mean(), 2.0
        slope = prior_weight * _USUAL_ORDER - centred @ np.log2(spreads)
        return float(np.clip(slope / (prior_weight + centred @ centred), *_ORDERS))

    def _predicted_m(self, scout: Sample) -> int:
        """The size at which the usual number of shifts will do. A failed sample is never redone."""
        least = scout.m + (scout.count >= self.shifts or scout.is_thin)
        if scout.is_thin:
            least = scout.m + _REACH
        if not scout.spread or _is_at_rounding_level(scout, self.tolerance):
            return least
        excess = math.log2(scout.spread * _MARGIN) - math.log2(self.tolerance)
        doublings = (excess - math.log2(self.shifts) / 2) / self._order()
        return max(scout.m + math.ceil(doublings - _SLACK * (self.replications is None)), least)

    def _shifts_needed(self, sample: Sample) -> float:
        ratio = min(sample.spread / self.tolerance, float(self.budget))
        return math.inf if sample.is_thin else ratio**2

    def _completes(self, sample: Sample) -> bool:
        """Grow the sample until it is the last one, or until a larger net is the better buy."""
        sample.grown_to(min(SCOUTS, self.shifts))
        while True:
            needed = self._shifts_needed(sample)
            if not sample.is_thin and _is_at_rounding_level(sample, self.tolerance):
                needed = 0
            if sample.count >= max(needed, self.shifts):
                return True
            most = self.replications or sample.count + (self.left >> sample.m)
            worthwhile = min(most, _MOST_GROWTH * self.shifts)
            if needed > worthwhile and self._affordable_m(sample.choice) > sample.m:
                return False
            if sample.count == most:
                return True
            wanted = min(max(needed * _MARGIN**2, self.shifts), 2 * sample.count + self.shifts)
            sample.grown_to(min(math.ceil(wanted), most))


_SLACK = 0.25
