"""Deciding from pilots and trials which net to use, and whether to widen the inputs."""

import dataclasses
import math

import numpy as np

from hopl_search.integration.adaptive.samples import Choice, Sample, Sampler
from hopl_search.integration.calls.evaluator import Evaluator
from hopl_search.integration.estimates import Values
from hopl_search.integration.fitting.pilot import PILOT_SIZE, pilot_points
from hopl_search.integration.fitting.survey import Survey, obstacle_to_fit
from hopl_search.integration.widening import Widening, walsh_rows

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
    if obstacle := obstacle_to_fit(sampler.dimension):
        return Choice(obstacle)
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
