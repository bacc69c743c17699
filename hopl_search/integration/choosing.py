"""Deciding from pilots and small trials which net to use, and whether to widen the inputs."""

import dataclasses

import numpy as np

from hopl_search.integration.estimates import Values
from hopl_search.integration.pilot import PILOT_SIZE
from hopl_search.integration.samples import Choice, Sample, Sampler
from hopl_search.integration.survey import Survey, obstacle_to_fit
from hopl_search.integration.widening import Widening
from hopl_search.numerics.walsh import transform

_STRENGTHS = (0.3, 1.0)
# Each strength costs a pilot, which is tried only where it is a small part of the budget.
_BUDGET_TO_TRY_A_STRENGTH = 8 * PILOT_SIZE
# A fitted net's lead grows with its size, so the general net must win a small trial clearly.
_CLEAR_LEAD = 2.0
_TRIAL_SHIFTS = (2, 4, 8)
MOST_TRIAL_SHIFTS = 2 * _TRIAL_SHIFTS[-1]


def after_pilot(sampler: Sampler, spare: int) -> Choice:
    """Run the pilot and fit it. `spare` evaluations may go into further, widened pilots."""
    if obstacle := obstacle_to_fit(sampler.dimension):
        return Choice(fitted=False, reason=obstacle)
    evaluator = sampler.evaluator
    survey = plain = Survey.run(evaluator, sampler.dimension, sampler.seeds(1)[0])
    profile = survey.profile(evaluator)
    if not profile.informative:
        return Choice(fitted=False, reason="the pilot showed no structure to fit", profile=profile)
    inputs = evaluator.inputs
    for strength in _STRENGTHS[: spare // PILOT_SIZE] if inputs and inputs.unbounded.any() else ():
        widening = Widening.of(strength, inputs, profile.importance, plain.mean)
        wider = Survey.run(evaluator, plain.dimension, plain.seed, widening=widening)
        if roughness(wider.values) >= roughness(survey.values):
            break
        survey = wider
    if survey is not plain:
        profile = survey.profile(evaluator)
    return Choice(True, "the pilot showed structure to fit", profile, survey.widening)


def roughness(values: Values) -> float:
    """The mean logarithm of the size of a pilot's Walsh coefficients."""
    parts = np.concatenate([values.real, values.imag], axis=1).T
    sizes = abs(transform(parts[np.ptp(parts, axis=1) > 0]))[:, 1:]
    return float(np.log(sizes + 1e-300).mean())


def after_trial(sampler: Sampler, fitted: Sample) -> Choice:
    """The fitted net, unless the general net measures clearly better at this sample's size.

    More shifts are spent only while the general net is ahead.
    """
    other = dataclasses.replace(fitted.choice, fitted=False)
    general = Sample(sampler, other, min(fitted.m, sampler.most_m(other)))
    for count in _TRIAL_SHIFTS:
        fitted.grown_to(max(count, fitted.count))
        if _CLEAR_LEAD * general.grown_to(count).spread >= fitted.spread:
            return fitted.choice
    return dataclasses.replace(other, reason="the fitted net measured worse in a trial")
