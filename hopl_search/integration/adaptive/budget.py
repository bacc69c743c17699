"""Spending a known number of evaluations: one net, built for the one size that they pay for."""

from hopl_search.integration.adaptive import jumps
from hopl_search.integration.adaptive.choosing import (
    CLEAR_LEAD,
    TRIAL_SHIFTS,
    after_pilot,
    general_instead,
    winner_of_trial,
)
from hopl_search.integration.adaptive.samples import Choice, Sample, Sampler, floor_log2
from hopl_search.integration.fitting.pilot import PILOT_SIZE

# With fewer shifts the standard error is itself too uncertain, and with more each net is smaller.
LEAST_SHIFTS = 10
_LEAST_SHIFTS_AFTER_A_TRIAL = 6
_LEAST_BUDGET_TO_FIT = 4 * PILOT_SIZE
_LEAST_FITTED_POINTS = 64
# A trial at full size costs shifts, so a net this many halvings smaller says if one is worth it.
_PREVIEW_HALVINGS = 3
SMALL_BUDGET = Choice("the budget is too small to pay for a fit")


def pays_for_fit(budget: int, shifts: int) -> bool:
    return budget >= max(_LEAST_BUDGET_TO_FIT, PILOT_SIZE + shifts * _LEAST_FITTED_POINTS)


def affordable_m(sampler: Sampler, choice: Choice, shifts: int) -> int:
    return min(floor_log2(sampler.left // shifts), sampler.most_m(choice))


def within_budget(sampler: Sampler, replications: int | None) -> Sample:
    """With `replications` None, what a power of 2 leaves over goes into further shifts."""
    shifts, choice = replications or LEAST_SHIFTS, SMALL_BUDGET
    if pays_for_fit(sampler.left, shifts):
        choice = after_pilot(sampler, work=sampler.left - PILOT_SIZE)
    m = affordable_m(sampler, choice, shifts)
    if sampler.left - (shifts << m) >= jumps.MOST_EVALUATIONS:
        sampler.look_for_jump()
    sample = Sample(sampler, choice, m)
    least = replications or _LEAST_SHIFTS_AFTER_A_TRIAL
    if choice.built_for and TRIAL_SHIFTS <= least < (sampler.left >> m) - TRIAL_SHIFTS:
        sample = _checked(sampler, sample.grown_to(TRIAL_SHIFTS))
    return sample.grown_to(replications or sample.count + (sampler.left >> m))


def _checked(sampler: Sampler, fitted: Sample) -> Sample:
    """A fitted net can be unlucky at one size, so it is the final net that stands trial."""
    general = general_instead(fitted.choice)
    if fitted.m > sampler.most_m(general):
        return fitted
    preview = Sample(sampler, general, fitted.m - _PREVIEW_HALVINGS).grown_to(TRIAL_SHIFTS)
    if CLEAR_LEAD * preview.spread / 2**_PREVIEW_HALVINGS >= fitted.spread:
        return fitted
    return winner_of_trial(sampler, fitted)
