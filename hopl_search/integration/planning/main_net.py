"""The next net of a study that has run its pilots.

A net is built for one size, which is far better than building it for several. So a larger net is
a *fresh* one where that is affordable, and otherwise a *grown* one: the best that begins with the
points so far.
"""

import dataclasses
from typing import NamedTuple

from hopl_search.criteria.profile.profile import Profile
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.planning import warps
from hopl_search.integration.planning.batches import (
    after,
    fitted,
    general_batch,
    largest_net,
    most_points,
    series_seeds,
)
from hopl_search.integration.planning.pilots import Pilots
from hopl_search.integration.runs.state import MAIN, Batch, Cause, State


class _Choices(NamedTuple):
    """The points of a fresh net, and of one that is grown from `start` if there is such a batch."""

    fresh: int
    grown: int = 0
    start: Batch | None = None

    @property
    def largest(self) -> int:
        return max(self.fresh, self.grown)


def next_main_net(
    state: State, tuning: Tuning, wanted: int, guide: Pilots | Cause
) -> tuple[Batch, ...]:
    """Returns a net of up to `wanted` runs. `guide` is the pilots, or why there are none."""
    dimension = state.settings.dimension
    pilots = guide if isinstance(guide, Pilots) else None
    choices = _affordable(state, tuning, wanted, pilots.smoothest if pilots else None)
    last = state.leading[-1]
    reachable = min(choices.largest, most_points(dimension, is_fitted=bool(last.built_for)))
    if state.main_size and reachable <= last.stop:
        return further_shifts(state, wanted)

    profile = pilots.built_for() if pilots else None
    if most_points(dimension, is_fitted=True) * state.shifts <= state.main_size:
        profile = None
    choices = _buildable(choices, dimension, is_fitted=bool(profile))
    if choices.largest * state.shifts <= state.main_size:
        return ()
    if profile:
        return (_fitted_batch(state, tuning, guide, choices, profile),)
    if choices.start:
        return (after(choices.start, _batch(state, tuning, guide, choices.grown)),)
    return (_batch(state, tuning, guide, choices.fresh),)


def further_shifts(state: State, wanted: int) -> tuple[Batch, ...]:
    """Returns more shifts of the last net if no net can be larger, and otherwise nothing."""
    settings = state.settings
    last = state.leading[-1]
    largest = most_points(settings.dimension, is_fitted=bool(last.built_for))
    if settings.replications or last.stop < largest:
        return ()
    done = state.main_size // last.stop
    count = max(min(wanted - state.main_size, state.left) // last.stop, 0)
    seeds = series_seeds(settings, last.series, done + count)[done:]
    return (dataclasses.replace(last, shift_seeds=seeds, start=0, values=None),) if seeds else ()


def _affordable(state: State, tuning: Tuning, wanted: int, pilot: Batch | None) -> _Choices:
    """Returns the nets that the budget pays for."""
    shifts = state.shifts
    if state.settings.has_tolerance and state.main_size:
        wanted = min(wanted, state.main_size << tuning.leap)
    fresh = largest_net(min(wanted, state.left), shifts) // shifts
    if not (start := _batch_to_grow(state, pilot)):
        return _Choices(fresh)
    grown = largest_net(min(wanted, state.left + start.stop * shifts), shifts) // shifts
    return _Choices(fresh, grown, start)


def _batch_to_grow(state: State, pilot: Batch | None) -> Batch | None:
    """Returns the largest batch that the next net, with the pilot's warp, can go on from."""
    last = state.leading[-1]
    batches = [last] if state.leading_whole.shift_seeds == last.shift_seeds else []
    if pilot and state.series(pilot.series)[-1] is pilot:
        batches.append(pilot)
    warp = pilot.warp if pilot else None

    def can_grow(batch: Batch) -> bool:
        is_alike = warps.same(batch.warp, warp) and len(batch.shift_seeds) == state.shifts
        # One net's error is read at other syndromes once it has grown, and sums cannot give those.
        gives_an_error = state.shifts > 1 or not batch.told.folded
        return is_alike and gives_an_error and batch.stop > 1

    return max(filter(can_grow, batches), key=lambda batch: batch.stop, default=None)


def _buildable(choices: _Choices, dimension: int, *, is_fitted: bool) -> _Choices:
    """Returns the choices within the largest size. No fitted net grows into the general one."""
    most = most_points(dimension, is_fitted=is_fitted)
    fresh = min(choices.fresh, most)
    grown = min(choices.grown, most)
    start = choices.start
    if not start or grown <= start.stop or (start.built_for and not is_fitted):
        return _Choices(fresh)
    return _Choices(fresh, grown, start)


def _batch(state: State, tuning: Tuning, guide: Pilots | Cause, points: int) -> Batch:
    """Returns a new series on the general net, with the warp of the smoothest pilot."""
    cause = guide if isinstance(guide, Cause) else Cause.NO_STRUCTURE
    series = state.next_series
    batch = general_batch(state.settings, tuning, MAIN, series, points, state.shifts, cause)
    if isinstance(guide, Cause):
        return batch
    pilot = guide.smoothest
    return dataclasses.replace(batch, warp=pilot.warp, trial=pilot.trial, profile=guide.profile)


def _fitted_batch(
    state: State, tuning: Tuning, guide: Pilots | Cause, choices: _Choices, profile: Profile
) -> Batch:
    def built(points: int, start: Batch | None) -> tuple[Batch, float]:
        return fitted(_batch(state, tuning, guide, points), profile, start, tuning)

    fresh, grown, start = choices
    has_tolerance = state.settings.has_tolerance
    if not start:
        return built(fresh, None)[0]
    # Towards a tolerance, a fresh net pays for the runs that it discards only after a full leap.
    is_a_short_step = has_tolerance and grown < start.stop << tuning.leap
    if fresh >= grown and not is_a_short_step:
        return built(fresh, None)[0]
    candidates = [built(grown, start)]
    if start.built_for and not has_tolerance and fresh > start.stop:
        # A net that was built for one size may grow so badly that half as many fresh points win.
        candidates.append(built(fresh, None))
    batch, _ = min(candidates, key=lambda candidate: candidate[1])
    return batch
