"""Release 1.0's pilots and trials, and how it spent a known number of evaluations."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from hopl_search.criteria.profile.profile import Profile
from hopl_search.integration.planning.profile.from_values import fit_values
from hopl_search.integration.planning.profile.pilot import pilot_points
from hopl_search.legacy.evaluator import Evaluator, Keep
from hopl_search.legacy.samples import JUMP_EVALUATIONS, Choice, Sample, Sampler, floor_log2
from hopl_search.legacy.sums import RunningSum, Values
from hopl_search.legacy.widening import Widening, walsh_rows

PILOT_SIZE = 1024
# Short calls can be shared among workers, and a crash loses little.
_PILOT_CALLS = 16


class Survey(NamedTuple):
    """A pilot's values, as (points, components), and their mean."""

    dimension: int
    seed: int
    widening: Widening | None
    values: Values
    mean: Any

    @classmethod
    def run(
        cls,
        evaluator: Evaluator,
        dimension: int,
        seed: int,
        *,
        size: int = PILOT_SIZE,
        widening: Widening | None = None,
    ) -> "Survey":
        points = pilot_points(dimension, seed, size)
        calls = evaluator.calls_of(points, most_rows=size // _PILOT_CALLS)
        total, values = RunningSum(), []
        for _, summary in evaluator.run(calls, Keep.SOME_COMPONENTS, widening):
            total.add(summary["sum"])
            values.append(summary["values"])
        return cls(dimension, seed, widening, np.concatenate(values), total.value / size)

    def profile(self, evaluator: Evaluator) -> Profile:
        """Where the checkpoint has none, no later point was evaluated, and any fit will do."""
        inputs = evaluator.inputs
        key = f"profile-{self.widening.key}" if self.widening else "profile"
        if stored := evaluator.records.get(key):
            return Profile.from_json(stored)
        names = inputs.names if inputs and inputs.named else None
        profile = fit_values(self.dimension, self.seed, self.values, names)
        evaluator.put(key, profile.to_json())
        return profile


# The first suits normal tails, and the others heavier ones.
_STRENGTHS = (0.2, 0.8, 3.2)
# Each strength costs a pilot, which is run only where that is a small part of the work.
_WORK_FOR_A_STRENGTH = 6 * PILOT_SIZE
# By what factor a pilot's Walsh coefficients must shrink. A trend is judged on the values that it
# was fitted to, and it grows in the tails, so it must do much better.
_WIDENING_PAYS = 1.1
_TREND_PAYS = 2.8
# A few shifts measure a spread only roughly, so the general net must win a trial clearly.
CLEAR_LEAD = 1.5
TRIAL_SHIFTS = 4
_FIRST_TRIAL_SHIFTS = 2


def after_pilot(sampler: Sampler, work: int) -> Choice:
    """Run the pilot and fit it. `work` is about the most evaluations that are to follow."""
    evaluator = sampler.evaluator
    survey = Survey.run(evaluator, sampler.dimension, sampler.seeds(1)[0])
    built_for = profile = survey.profile(evaluator)
    # A heavy tail can look like noise until it is widened, but a constant has nothing to gain.
    varies = np.any(survey.values != survey.values[0])
    if varies and evaluator.inputs and evaluator.inputs.unbounded.any():
        widenings = [
            Widening.of(strength, evaluator.inputs, profile.importance, survey.mean)
            for strength in _STRENGTHS[: max(work // _WORK_FOR_A_STRENGTH, 0)]
        ]
        survey = _smoothest(evaluator, survey, widenings)
    if survey.widening:
        built_for = survey.profile(evaluator)
    if not built_for.informative:
        return Choice("the pilot showed no structure to fit", profile, survey.widening)
    return Choice("the pilot showed structure to fit", profile, survey.widening, built_for)


def _smoothest(evaluator: Evaluator, best: Survey, widenings: list[Widening]) -> Survey:
    """Run a pilot for each widening in turn, for as long as that makes the values smoother."""
    for widening in widenings:
        wider = Survey.run(evaluator, best.dimension, best.seed, widening=widening)
        if wider.values.shape[1] == np.size(wider.mean):  # Of long arrays a pilot keeps a part.
            points = pilot_points(best.dimension, best.seed)
            trended, residuals = widening.with_trend(points, wider.values)
            if _smoothing(wider.values, residuals) > _TREND_PAYS:
                wider = wider._replace(widening=trended, values=residuals)
        if _smoothing(best.values, wider.values) <= _WIDENING_PAYS:
            break
        best = wider
    return best


def _smoothing(before: Values, after: Values) -> float:
    """The geometric mean of the factors by which a pilot's Walsh coefficients shrink.

    A net avoids the few large coefficients, so its error follows the typical one.
    """
    limits = np.finfo(float)
    rounding = np.maximum(limits.eps * abs(before).max(axis=0), limits.tiny)
    old, new = (abs(walsh_rows(values)[1:]) + rounding for values in (before, after))
    return math.exp(np.log(old / new).mean())


def general_instead(choice: Choice) -> Choice:
    reason = "the fitted net measured worse in a trial"
    return dataclasses.replace(choice, reason=reason, built_for=None)


def winner_of_trial(sampler: Sampler, fitted: Sample) -> Sample:
    """This sample, unless as many points of the general net measure clearly better."""
    choice = general_instead(fitted.choice)
    if fitted.m > sampler.most_m(choice):
        return fitted
    general = Sample(sampler, choice, fitted.m)
    for count in (_FIRST_TRIAL_SHIFTS, TRIAL_SHIFTS):
        if CLEAR_LEAD * general.grown_to(count).spread >= fitted.spread:
            return fitted
    return general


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
    if sampler.left - (shifts << m) >= JUMP_EVALUATIONS:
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
