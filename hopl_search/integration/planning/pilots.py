"""A study's pilots: which to run, which was the smoothest, and the profile to build a net for.

The first pilot samples the inputs as they are. A *trial* is a further pilot of warped inputs.
"""

import dataclasses
import functools

import numpy as np

from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import DIGITS
from hopl_search.generator.points import PointSource
from hopl_search.integration.answers.readings import Reading, leading_runs, read
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.planning import warps
from hopl_search.integration.planning.batches import general_batch, largest_net, power_within
from hopl_search.integration.planning.profile.from_values import fit_net
from hopl_search.integration.runs.state import PILOT, SLOPES, Batch, State, Values, Warp

_PLAIN = "only the pilot has run, and its error may be far too small"
# The reason of a trial, which also tells which trials have run.
_WIDENED = "unbounded inputs were widened"
_TURNED_BY_FIT = "normal inputs were turned along a linear fit, and widened"
_TURNED_BY_SLOPES = "normal inputs were turned along their slopes, and widened"
_WIDER = ", more"


def warp_in_words(trial: Batch) -> str:
    return trial.reason.replace(_WIDER, "")


class Pilots:
    """`runs` are the last plain pilot and the trials since. A first net can serve as a pilot."""

    def __init__(self, state: State, tuning: Tuning) -> None:
        self._state, self._settings, self._tuning = state, state.settings, tuning
        self._shifts = state.settings.replications or 1
        self.runs: list[Batch] = []
        self._slopes: Batch | None = None
        for number, batch in enumerate(state.batches):
            if batch.role == SLOPES:
                self._slopes = batch
            elif batch.role == PILOT and batch.warp:
                self.runs.append(batch)
            elif batch.told.table.shape[1] and (
                batch.role == PILOT or (not number and batch.stop >= tuning.least_pilot)
            ):
                self.runs, self._slopes = [batch], None

    def rows_to_fit(self, pilot: Batch) -> int:
        return min(pilot.stop, self._tuning.most_pilot)

    def plain_round(self, runs: int) -> tuple[Batch, ...]:
        """The pilot for so many runs in all. It takes what the net leaves, or is a part of it."""
        tuning, trials = self._tuning, self._trial_count(runs)
        net = largest_net(runs, self._shifts)
        spare = runs - (net if runs - net >= trials * tuning.least_trial else net // 2)
        if trials:
            size = power_within(spare // (1 + trials), tuning.least_trial, tuning.most_pilot)
        else:
            least = min(tuning.least_pilot, runs // 4)
            room = spare if spare >= least else runs // tuning.pilot_part
            size = power_within(room, least, tuning.most_pilot)
        pilot = self._pilot(self._state.next_series, size, _PLAIN, None)
        spare = (spare - (1 + trials) * size) * (trials > 1)
        return (pilot, *self._slopes_at(pilot, pilot.series + 1, spare))

    def trial_round(self, wanted: int) -> tuple[Batch, ...]:
        """The warps not yet tried. The first of them may halve the net, and later ones may not."""
        state, tuning, plain = self._state, self._tuning, self.runs[0]
        trials = self._trial_count(min(wanted, self._settings.budget))
        if not trials or self._reading(plain).is_constant.all():
            return ()
        size, is_first = self.rows_to_fit(self.runs[-1]), len(self.runs) == 1
        if self._settings.has_tolerance and is_first:
            size = power_within(wanted // (4 * tuning.trials_part), tuning.least_trial, size)
        # The winner's points may become a part of the net.
        room = state.left + (size if self._shifts == 1 else 0)
        net = largest_net(room, self._shifts)
        if is_first and room - net < trials * size:
            net //= 2
        if net <= state.main_size:
            return ()
        spare = room - min(net, wanted)
        if self._settings.has_tolerance:
            spare = min(spare, max(wanted // tuning.trials_part, is_first * trials * size))
        untried = [(name, warp) for name, warp in self._untried(trials > 1).items() if warp]
        batches = tuple(
            self._pilot(state.next_series + number, size, name, warp)
            for number, (name, warp) in enumerate(untried[: min(spare, state.left) // size])
        )
        if batches and is_first and trials > 1 and not self._slopes:
            spare -= (len(batches) + 1) * size
            batches += self._slopes_at(plain, state.next_series + len(batches), spare)
        return batches

    @functools.cached_property
    def smoothest(self) -> Batch:
        return warps.smoothest(self.runs, self._tuning.lead_of_warp)

    @functools.cached_property
    def profile(self) -> Profile:
        """Of the integrand as it was given."""
        since = self._state.batches[self._state.batches.index(self.runs[0]) :]
        stored = next((batch.profile for batch in since if batch.profile), None)
        return stored or self._fit(self.runs[0], self.rows_to_fit(self.runs[0]))

    def built_for(self) -> Profile | None:
        """The profile for the next net, or None for the general net."""
        best, whole = self.smoothest, self._state.leading_whole
        has_same_warp = warps.same(whole.warp, best.warp)
        if has_same_warp and self._can_refit(whole, best):
            best = dataclasses.replace(whole, values=Values(leading_runs(self._state)[0]))
            rows = best.stop
        elif has_same_warp and whole.built_for:
            return whole.built_for
        else:
            rows = self.rows_to_fit(best)
        if self._tuning.heeds_blindness and self._is_blind(best):
            return None
        profile = self.profile if best is self.runs[0] else self._fit(best, rows)
        return profile if profile.informative else None

    def _can_refit(self, whole: Batch, pilot: Batch) -> bool:
        is_small = whole.stop * max(self._settings.dimension, 64) <= self._tuning.most_to_refit
        is_folded = any(batch.told.folded for batch in self._state.leading)
        return whole.stop > pilot.stop and is_small and not is_folded

    def _is_blind(self, pilot: Batch) -> bool:
        """Whether it missed or only grazed some output, for which a fitted net may be very bad."""
        alone, so_far = self._reading(pilot), read(self._state, None, self._tuning)
        missed = alone.is_constant & (~so_far.is_constant | (alone.mean == 0))
        return bool(np.any(missed | alone.is_grazed(pilot.size, self._tuning)))

    def _trial_count(self, runs: int) -> int:
        """How many warps are always tried: the widened inputs, and the turned ones."""
        if not self._settings.unbounded or runs < self._tuning.least_budget_to_warp:
            return 0
        return 1 + (self._tuning.turns and len(self._settings.normal) > 1)

    def _pilot(self, series: int, size: int, reason: str, warp: Warp | None) -> Batch:
        batch = general_batch(self._settings, self._tuning, PILOT, series, size, 1, reason)
        return dataclasses.replace(batch, warp=warp, profile=self.profile if warp else None)

    def _slopes_at(self, pilot: Batch, series: int, spare: int) -> tuple[Batch, ...]:
        points = min(spare // max(len(self._settings.normal), 1), self._tuning.most_slopes)
        return warps.slopes_batch(self._settings, pilot, series, points)

    def _reading(self, pilot: Batch) -> Reading:
        return read(State(self._settings, (pilot,)), None, self._tuning)

    def _fit(self, pilot: Batch, rows: int) -> Profile:
        points = PointSource(pilot.net, pilot.shift_seeds[0]).points(0, rows)
        values = warps.residuals(pilot, rows, warps.units_of(pilot))
        return fit_net((points.T * 2**DIGITS).astype(np.int64), values, self._settings.names)

    def _untried(self, turns: bool) -> dict[str, Warp | None]:
        settings, plain, strength = self._settings, self.runs[0], self._tuning.strength
        tried, shares = {pilot.reason for pilot in self.runs}, self.profile.importance
        found: dict[str, Warp | None] = {}
        if len(self.runs) == 1:
            found[_WIDENED] = warps.widened(settings, shares, strength)
            if turns:
                slopes = warps.fitted_slopes(settings, plain, self.rows_to_fit(plain))
                found[_TURNED_BY_FIT] = warps.turned(settings, shares, slopes, strength)
        if self._slopes and _TURNED_BY_SLOPES not in tried:
            slopes = warps.measured_slopes(plain, self._slopes)
            if warp := warps.turned(settings, shares, slopes, strength):
                found[_TURNED_BY_SLOPES] = warp
        return found or {name: warp for name, warp in self._wider().items() if name not in tried}

    def _wider(self) -> dict[str, Warp | None]:
        """One step further where widening paid. A heavy tail gains only from several steps."""
        tuning, reading = self._tuning, self._reading(self.runs[0])
        is_light = reading.support >= tuning.heavy_tail * self.runs[0].size
        is_heavy = not np.all(reading.is_constant | is_light)
        best = warps.smoothest(self.runs[1:]) if is_heavy else self.smoothest
        name, warp, found = best.reason, best.warp, dict[str, Warp | None]()
        while warp and name.count(_WIDER) < tuning.most_widenings and (is_heavy or not found):
            name, warp = name + _WIDER, warps.wider(warp)
            found[name] = warp
        return found
