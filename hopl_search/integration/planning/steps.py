"""What a study runs next.

    pilot  ->  trials of warped inputs  ->  one net, fitted to the smoothest of them

`next_round` picks the step, `pilots.py` plans the first two, and `main_net.py` the third.
"""

import math

from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.tuning import TUNED, Tuning
from hopl_search.integration.planning.batches import general_batch, largest_net
from hopl_search.integration.planning.main_net import further_shifts, next_main_net
from hopl_search.integration.planning.pilots import Pilots
from hopl_search.integration.planning.profile.from_values import fit_bytes
from hopl_search.integration.planning.small_budget import surrogate_round
from hopl_search.integration.runs.state import MAIN, Batch, Cause, GivenRule, State
from hopl_search.machine import memory

# This only keeps the arithmetic in range, where an error is infinitely above its tolerance.
_MOST_DOUBLINGS = 40


def next_round(state: State, tuning: Tuning = TUNED) -> tuple[Batch, ...]:
    """Returns the batches to run next, all at once. There are none when the study is finished."""
    settings = state.settings
    if settings.surrogate or (state.batches and state.batches[-1].is_partial):
        return surrogate_round(state)
    if settings.rule:
        return _next_level(state, settings.rule, tuning)
    if not state.batches:
        return _first_round(state, tuning)
    wanted = _wanted_runs(state, tuning)
    can_grow = largest_net(state.left + state.main_size, state.shifts) > state.main_size
    if not wanted or not can_grow:
        return further_shifts(state, wanted)
    pilots = Pilots(state, tuning)
    lacks_a_pilot = not pilots.runs or _has_outgrown(state, pilots.runs[0], tuning)
    if lacks_a_pilot and _pays_for_fit(min(wanted, state.left), state.shifts, tuning):
        return pilots.plain_round(min(2 * wanted, state.left))
    if not pilots.runs:
        return next_main_net(state, tuning, wanted, Cause.SMALL_BUDGET)
    if not memory.fits(fit_bytes(settings.dimension, pilots.rows_to_fit(pilots.runs[0]))):
        return next_main_net(state, tuning, wanted, Cause.NO_MEMORY)
    return pilots.trial_round(wanted) or next_main_net(state, tuning, wanted, pilots)


def _has_outgrown(state: State, pilot: Batch, tuning: Tuning) -> bool:
    """A study that began very small, and was then extended far, deserves a larger pilot."""
    has_a_net = state.batches[-1].role == MAIN
    grows_far = state.left > state.main_size << tuning.leap
    return has_a_net and grows_far and pilot.stop < tuning.least_trial


def _next_level(state: State, rule: GivenRule, tuning: Tuning) -> tuple[Batch, ...]:
    """A rule runs level by level towards a tolerance, and else as far as the budget pays."""
    settings = state.settings
    shifts = len(rule.shift_seeds)
    base = rule.net.base
    start = state.batches[-1].stop if state.batches else 0
    if start and settings.has_tolerance and estimate(state, tuning=tuning).is_final:
        return ()
    # A net that is embedded down to a single point names no size from which it can be trusted.
    names_no_size = rule.least_size <= (base if rule.net.antithetic else 1)
    least_runs = tuning.first_size if names_no_size else 0
    stop = max(start, rule.least_size)
    while stop * base <= min(rule.net.size, settings.budget // shifts):
        if settings.has_tolerance and stop > start and stop * shifts >= least_runs:
            break
        stop *= base
    if stop == start:
        return ()
    return (
        Batch(
            MAIN, 0, rule.net, rule.shift_seeds, start, stop, kind="given", cause=Cause.GIVEN_RULE
        ),
    )


def _pays_for_fit(runs: int, shifts: int, tuning: Tuning) -> bool:
    """Under several shifts the pilot cannot become a part of the net, and needs its own runs."""
    has_room = shifts == 1 or runs >= tuning.most_pilot + shifts * tuning.least_fitted_points
    return has_room and runs >= tuning.least_budget_to_fit


def _first_round(state: State, tuning: Tuning) -> tuple[Batch, ...]:
    settings = state.settings
    if settings.has_tolerance and settings.budget >= 2 * tuning.first_size:
        runs = max(2 * tuning.first_size - 1, state.shifts)
        cause = Cause.LOOSE_TOLERANCE
    elif _pays_for_fit(settings.budget, state.shifts, tuning):
        return Pilots(state, tuning).plain_round(settings.budget)
    else:
        runs = settings.budget
        cause = Cause.SMALL_BUDGET
    points = largest_net(runs, state.shifts) // state.shifts
    return (general_batch(settings, tuning, MAIN, 0, points, state.shifts, cause),)


def _wanted_runs(state: State, tuning: Tuning) -> int:
    """Returns how many runs the estimate should rest on, or 0 if it is finished."""
    if not state.settings.has_tolerance or not state.main_size:
        return state.settings.budget
    found = estimate(state, tuning=tuning)
    if found.is_final:
        return 0
    excess = found.excess
    if state.leading[-1].cause == Cause.LOOSE_TOLERANCE:
        # That was the general net, and the next will be fitted.
        excess /= tuning.fit_gain
    doublings = math.ceil(min(math.log2(max(excess, 1)) / tuning.rate, _MOST_DOUBLINGS))
    return state.main_size << max(doublings, 2 if found.awaits_event else 1)
