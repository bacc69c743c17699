"""What a study runs next.

    pilot  ->  trials of warped inputs  ->  one net, fitted to the smoothest of them

A net is built for one size, which is far better than building it for several. So a larger net is
a fresh one where that is affordable, and otherwise the best that begins with the points so far.
"""

import dataclasses
import math

from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.tuning import TUNED, Tuning
from hopl_search.integration.planning import warps
from hopl_search.integration.planning.batches import (
    after,
    fitted,
    general_batch,
    largest_net,
    most_points,
    series_seeds,
)
from hopl_search.integration.planning.pilots import Pilots, warp_in_words
from hopl_search.integration.planning.profile.from_values import fit_bytes
from hopl_search.integration.runs.state import MAIN, Batch, GivenRule, State
from hopl_search.machine import memory

Round = tuple[Batch, ...]

_LEAST_FITTED_POINTS = 64
_MOST_DOUBLINGS = 40
_SMALL_BUDGET = "the budget is too small to pay for a fit"
_LOOSE = "the tolerance is too loose to pay for a fit"
_NO_MEMORY = "a fit of so many inputs needs more memory than is free"


def next_round(state: State, tuning: Tuning = TUNED) -> Round:
    """The batches to run next, all at once. There are none when the study is finished."""
    settings, shifts = state.settings, state.settings.replications or 1
    if settings.rule:
        return _of_rule(state, settings.rule, tuning)
    if not state.batches:
        return _first_round(state, tuning)
    wanted, done = _wanted_runs(state, tuning), state.main_size
    if not wanted or largest_net(state.left + done, shifts) <= done:
        return _more_shifts(state, wanted)
    pilots, scope = Pilots(state, tuning), min(wanted, state.left)
    # A study that began very small has outgrown its pilot.
    is_outgrown = bool(pilots.runs and done) and pilots.runs[0].stop < tuning.least_trial
    is_outgrown &= state.left > 8 * done and state.batches[-1].role == MAIN
    if (is_outgrown or not pilots.runs) and _pays_for_fit(scope, shifts, tuning):
        return pilots.plain_round(min(2 * wanted, state.left))
    if not pilots.runs:
        return _next_net(state, tuning, wanted, None, _SMALL_BUDGET)
    if not memory.fits(fit_bytes(settings.dimension, pilots.rows_to_fit(pilots.runs[0]))):
        return _next_net(state, tuning, wanted, None, _NO_MEMORY)
    return pilots.trial_round(wanted) or _next_net(state, tuning, wanted, pilots, "")


def _of_rule(state: State, rule: GivenRule, tuning: Tuning) -> Round:
    """With a tolerance, one level after another. Otherwise all that the budget pays for."""
    settings, shifts, base = state.settings, len(rule.shift_seeds), rule.net.base
    start = state.batches[-1].stop if state.batches else 0
    if start and settings.has_tolerance and estimate(state, tuning=tuning).is_final:
        return ()
    stop = max(start, rule.least_size)
    # A net that is embedded down to a single point names no size from which it can be trusted.
    least_runs = tuning.first_size if rule.least_size <= base**rule.net.antithetic else 0
    while stop * base <= min(rule.net.size, settings.budget // shifts):
        if settings.has_tolerance and stop > start and stop * shifts >= least_runs:
            break
        stop *= base
    reason = "the caller gave a rule"
    batch = Batch(MAIN, 0, rule.net, rule.shift_seeds, start, stop, kind="given", reason=reason)
    return (batch,) if stop > start else ()


def _pays_for_fit(runs: int, shifts: int, tuning: Tuning) -> bool:
    """Under several shifts the pilot cannot become a part of the net."""
    has_room = shifts == 1 or runs >= tuning.most_pilot + shifts * _LEAST_FITTED_POINTS
    return has_room and runs >= tuning.least_budget_to_fit


def _first_round(state: State, tuning: Tuning) -> Round:
    settings, shifts = state.settings, state.settings.replications or 1
    if settings.has_tolerance and settings.budget >= 2 * tuning.first_size:
        runs, reason = max(2 * tuning.first_size - 1, shifts), _LOOSE
    elif _pays_for_fit(settings.budget, shifts, tuning):
        return Pilots(state, tuning).plain_round(settings.budget)
    else:
        runs, reason = settings.budget, _SMALL_BUDGET
    points = largest_net(runs, shifts) // shifts
    return (general_batch(settings, tuning, MAIN, 0, points, shifts, reason),)


def _wanted_runs(state: State, tuning: Tuning) -> int:
    """How many runs the estimate should rest on, or 0 if it is finished."""
    if not state.settings.has_tolerance or not state.main_size:
        return state.settings.budget
    found = estimate(state, tuning=tuning)
    if found.is_final:
        return 0
    excess = found.excess / (tuning.fit_gain if state.leading[-1].reason == _LOOSE else 1)
    doublings = math.ceil(min(math.log2(max(excess, 1)) / tuning.rate, _MOST_DOUBLINGS))
    return state.main_size << max(doublings, 2 if found.is_thin else 1)


def _start(state: State, best: Batch | None) -> Batch | None:
    """The largest batch that the next net can go on from. Sums cannot give it new gauges."""
    shifts, warp = state.settings.replications or 1, best.warp if best else None
    last = (
        state.leading[-1]
        if state.leading_whole.shift_seeds == state.leading[-1].shift_seeds
        else None
    )
    starts = [
        batch
        for batch in (last, best)
        if batch and warps.same(batch.warp, warp) and len(batch.shift_seeds) == shifts
        if batch.stop > 1 and (shifts > 1 or not batch.told.folded)
    ]
    return max(starts, key=lambda batch: batch.stop, default=None)


def _next_net(
    state: State, tuning: Tuning, wanted: int, pilots: Pilots | None, reason: str
) -> Round:
    settings, shifts, done = state.settings, state.settings.replications or 1, state.main_size
    best = pilots.smoothest if pilots else None
    start, leap = _start(state, best), done << tuning.leap
    runs = min(wanted, leap) if settings.has_tolerance and done else wanted
    fresh = largest_net(min(runs, state.left), shifts) // shifts
    grown = (
        largest_net(min(runs, state.left + start.stop * shifts), shifts) // shifts if start else 0
    )
    last = state.leading[-1]
    if (
        done
        and min(max(fresh, grown), most_points(settings.dimension, bool(last.built_for)))
        <= last.stop
    ):
        return _more_shifts(state, wanted)

    profile = pilots.built_for() if pilots else None
    most = most_points(settings.dimension, bool(profile))
    if profile and most * shifts <= done:
        profile, most = None, most_points(settings.dimension, False)
    fresh, grown = min(fresh, most), min(grown, most)
    if not start or grown <= start.stop or (start.built_for and not profile):
        start, grown = None, 0
    if max(fresh, grown) * shifts <= done:
        return ()
    if pilots and best:
        reason = f"the pilot showed {'' if profile else 'no '}structure to fit"
        reason += f"; {warp_in_words(best)}" if best.warp else ""

    def batch_of(points: int) -> Batch:
        batch = general_batch(settings, tuning, MAIN, state.next_series, points, shifts, reason)
        own = pilots.profile if pilots else None
        return dataclasses.replace(batch, warp=best.warp if best else None, profile=own)

    if not profile:
        return (after(start, batch_of(grown)) if start else batch_of(fresh),)
    # Towards a tolerance, a fresh net pays for the runs that it discards only after a full leap.
    is_thrifty = settings.has_tolerance and start and grown < start.stop << tuning.leap
    if not start or (fresh >= grown and not is_thrifty):
        return (fitted(batch_of(fresh), profile, None, tuning)[0],)
    choices = [fitted(batch_of(grown), profile, start, tuning)]
    if start.built_for and not settings.has_tolerance and fresh > start.stop:
        # A net that was built for one size may grow so badly that half as many fresh points win.
        choices.append(fitted(batch_of(fresh), profile, None, tuning))
    return (min(choices, key=lambda choice: choice[1])[0],)


def _more_shifts(state: State, wanted: int) -> Round:
    """Of a net that is as large as nets get."""
    settings, last = state.settings, state.leading[-1]
    if settings.replications or last.stop < most_points(settings.dimension, bool(last.built_for)):
        return ()
    have = state.main_size // last.stop
    count = max(min(wanted - state.main_size, state.left) // last.stop, 0)
    seeds = series_seeds(settings, last.series, have + count)[have:]
    return (dataclasses.replace(last, shift_seeds=seeds, start=0, values=None),) if seeds else ()
