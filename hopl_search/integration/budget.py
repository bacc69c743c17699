"""Spending a known number of evaluations: one net, built for the one size that they pay for."""

from hopl_search.integration.choosing import MOST_TRIAL_SHIFTS, after_pilot, after_trial
from hopl_search.integration.pilot import PILOT_SIZE
from hopl_search.integration.samples import Choice, Sample, Sampler, floor_log2

# With fewer shifts the standard error is itself too uncertain, and with more each net is smaller.
LEAST_SHIFTS = 10
LEAST_BUDGET_TO_FIT = 4 * PILOT_SIZE
_LEAST_FITTED_POINTS = 64
# A trial's nets are this many halvings smaller than the final one.
TRIAL_HALVINGS = 3
LEAST_TRIAL_M = 5
# The part of the budget that further pilots may take.
_WIDENING_SHARE = 4
SMALL_BUDGET = Choice(fitted=False, reason="the budget is too small to pay for a fit")


def pays_for_fit(budget: int, shifts: int) -> bool:
    return budget >= max(LEAST_BUDGET_TO_FIT, PILOT_SIZE + shifts * _LEAST_FITTED_POINTS)


def affordable_m(sampler: Sampler, choice: Choice, left: int, shifts: int) -> int:
    return min(floor_log2(left // shifts), sampler.most_m(choice))


def spare_for_widening(left: int, shifts: int) -> int:
    return (left - PILOT_SIZE - shifts) // _WIDENING_SHARE


def within_budget(sampler: Sampler, budget: int, replications: int | None) -> Sample:
    """With `replications` None, what a power of 2 leaves over goes into further shifts."""
    shifts = replications or LEAST_SHIFTS

    def left() -> int:
        return budget - sampler.evaluator.evaluations

    choice = SMALL_BUDGET
    if pays_for_fit(budget, shifts):
        choice = after_pilot(sampler, spare_for_widening(budget, shifts))
    if choice.fitted:
        m = affordable_m(sampler, choice, left(), shifts)
        # The trial never takes so much that the final net has to be halved.
        spare = (left() - (shifts << m)) // MOST_TRIAL_SHIFTS
        trial_m = min(m - TRIAL_HALVINGS, floor_log2(spare))
        if trial_m >= LEAST_TRIAL_M:
            choice = after_trial(sampler, Sample(sampler, choice, trial_m))
    m = affordable_m(sampler, choice, left(), shifts)
    return Sample(sampler, choice, m).grown_to(replications or left() >> m)
