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
from hopl_search.integration.runs.state import (
    MAIN,
    PILOT,
    SLOPES,
    Batch,
    Cause,
    State,
    Trial,
    Values,
    Warp,
    WarpKind,
)


class Pilots:
    """`runs` are the last plain pilot and the trials since. A first net can serve as a pilot."""

    def __init__(self, state: State, tuning: Tuning) -> None:
        self._state = state
        self._settings = state.settings
        self._tuning = tuning
        self.runs: list[Batch] = []
        self._slopes: Batch | None = None
        for batch in state.batches:
            is_a_large_first_net = batch is state.batches[0] and batch.stop >= tuning.least_pilot
            has_values = batch.told.table.shape[1] > 0
            if batch.role == SLOPES:
                self._slopes = batch
            elif batch.role == PILOT and batch.warp:
                self.runs.append(batch)
            elif has_values and (batch.role == PILOT or is_a_large_first_net):
                self.runs = [batch]
                self._slopes = None

    def rows_to_fit(self, pilot: Batch) -> int:
        return min(pilot.stop, self._tuning.most_pilot)

    def plain_round(self, runs: int) -> tuple[Batch, ...]:
        """Returns the pilot for so many runs in all, which takes what the net will leave."""
        tuning = self._tuning
        trials = self._trial_count(runs)
        net = largest_net(runs, self._state.shifts)
        if runs - net < trials * tuning.least_trial:
            net //= 2
        spare = runs - net
        if trials:
            size = power_within(spare // (1 + trials), tuning.least_trial, tuning.most_pilot)
        else:
            least = min(tuning.least_pilot, runs // 4)
            # Without room of its own, the pilot will become a part of the net.
            room = spare if spare >= least else runs // tuning.pilot_part
            size = power_within(room, least, tuning.most_pilot)
        pilot = self._pilot(self._state.next_series, size)
        if not self._tries_turning(runs):
            return (pilot,)
        return (pilot, *self._slopes_at(pilot, pilot.series + 1, spare - (1 + trials) * size))

    def trial_round(self, wanted: int) -> tuple[Batch, ...]:
        """Returns a pilot for each warp that is not yet tried, as far as the budget has room."""
        state = self._state
        scope = min(wanted, self._settings.budget)
        trials = self._trial_count(scope)
        if not trials or self._reading(self.runs[0]).is_constant.all():
            return ()
        is_first = len(self.runs) == 1
        size = self.rows_to_fit(self.runs[-1])
        if self._settings.has_tolerance and is_first:
            share = wanted // (4 * self._tuning.trials_part)
            size = power_within(share, self._tuning.least_trial, size)
        spare = self._spare_runs(wanted, size, assured=trials * size if is_first else 0)
        if spare < size:
            return ()
        turns = self._tries_turning(scope)
        affordable = list(self._untried(turns).items())[: min(spare, state.left) // size]
        batches = tuple(
            self._trial(state.next_series + number, size, trial, warp)
            for number, (trial, warp) in enumerate(affordable)
        )
        if batches and is_first and turns and not self._slopes:
            spare -= (len(batches) + 1) * size
            batches += self._slopes_at(self.runs[0], state.next_series + len(batches), spare)
        return batches

    def _spare_runs(self, wanted: int, size: int, assured: int) -> int:
        """Returns the runs that trials of this size may take. The net is halved for `assured`."""
        state = self._state
        # The winner's points may become a part of the net.
        room = state.left + (size if state.shifts == 1 else 0)
        net = largest_net(room, state.shifts)
        if room - net < assured:
            net //= 2
        if net <= state.main_size:
            return 0
        spare = room - min(net, wanted)
        if self._settings.has_tolerance:
            return min(spare, max(wanted // self._tuning.trials_part, assured))
        return spare

    @functools.cached_property
    def smoothest(self) -> Batch:
        """This is the pilot whose warp the next net takes."""
        tuning = self._tuning
        plain = self.runs[0]
        best = warps.smoothest(self.runs, tuning, tuning.lead_of_warp)
        if tuning.judges_again and plain.stop > best.stop and (larger := self._general_net(best)):
            has_held = warps.smoothest([plain, larger], tuning, tuning.lead_of_warp) is larger
            return best if has_held else plain
        return best

    def _general_net(self, trial: Batch) -> Batch | None:
        """Returns the first main net with this warp, if that was the general one and is held.

        Where few runs carry the variance, a small trial may have won by luck. Such a net has the
        design of the plain pilot, and so is a larger trial that costs nothing.
        """
        state = self._state
        mains = (batch for batch in state.batches if batch.role == MAIN)
        first = next((batch for batch in mains if warps.same(batch.warp, trial.warp)), None)
        if first is None or first.built_for:
            return None
        series = state.series(first.series)
        so_far = State(self._settings, series[: series.index(first) + 1])
        if any(batch.told.folded for batch in so_far.batches):
            return None
        return dataclasses.replace(so_far.leading_whole, values=Values(leading_runs(so_far)[0]))

    @functools.cached_property
    def profile(self) -> Profile:
        """This is the profile of the integrand as it was given, with no warp."""
        since = self._state.batches[self._state.batches.index(self.runs[0]) :]
        stored = next((batch.profile for batch in since if batch.profile), None)
        return stored or self._fit(self.runs[0], self.rows_to_fit(self.runs[0]))

    def built_for(self) -> Profile | None:
        """Returns the profile for the next net, or None for the general net."""
        best = self.smoothest
        whole = self._state.leading_whole
        has_same_warp = warps.same(whole.warp, best.warp)
        if has_same_warp and self._can_refit(whole, best):
            best = dataclasses.replace(whole, values=Values(leading_runs(self._state)[0]))
            rows = best.stop
        elif has_same_warp and whole.built_for:
            return whole.built_for
        else:
            rows = self.rows_to_fit(best)
        if self._tuning.heeds_rare_events and self._barely_met_event(best):
            return None
        profile = self.profile if best is self.runs[0] else self._fit(best, rows)
        return profile if profile.informative else None

    def _can_refit(self, whole: Batch, pilot: Batch) -> bool:
        is_small = whole.stop * max(self._settings.dimension, 64) <= self._tuning.most_to_refit
        is_folded = any(batch.told.folded for batch in self._state.leading)
        return whole.stop > pilot.stop and is_small and not is_folded

    def _barely_met_event(self, pilot: Batch) -> bool:
        """Whether few of its runs, or none, met an output's rare event. A fit may then be bad."""
        alone = self._reading(pilot)
        so_far = read(self._state, None, self._tuning, seeks_jumps=False)
        missed = alone.is_constant & (~so_far.is_constant | (alone.mean == 0))
        return bool(np.any(missed | alone.rests_on_few(pilot.size, self._tuning)))

    def _tries_widening(self, runs: int) -> bool:
        return bool(self._settings.unbounded) and runs >= self._tuning.least_budget_to_warp

    def _tries_turning(self, runs: int) -> bool:
        return self._tries_widening(runs) and self._tuning.turns and len(self._settings.normal) > 1

    def _trial_count(self, runs: int) -> int:
        """Returns how many warps a study of so many runs always tries."""
        return [self._tries_widening(runs), self._tries_turning(runs)].count(True)

    def _pilot(self, series: int, size: int) -> Batch:
        return general_batch(self._settings, self._tuning, PILOT, series, size, 1, Cause.PILOT)

    def _trial(self, series: int, size: int, trial: Trial, warp: Warp) -> Batch:
        batch = self._pilot(series, size)
        return dataclasses.replace(batch, warp=warp, trial=trial, profile=self.profile)

    def _slopes_at(self, pilot: Batch, series: int, spare: int) -> tuple[Batch, ...]:
        points = min(spare // max(len(self._settings.normal), 1), self._tuning.most_slopes)
        return warps.slopes_batch(self._settings, pilot, series, points, self._tuning)

    def _reading(self, pilot: Batch) -> Reading:
        return read(State(self._settings, (pilot,)), None, self._tuning, seeks_jumps=False)

    def _fit(self, pilot: Batch, rows: int) -> Profile:
        points = PointSource(pilot.net, pilot.shift_seeds[0]).points(0, rows)
        values = warps.residuals(pilot, rows, self._tuning)
        return fit_net((points.T * 2**DIGITS).astype(np.int64), values, self._settings.names)

    def _untried(self, turns: bool) -> dict[Trial, Warp]:
        """Returns the kinds of warp that have had no trial, or else wider forms of the best."""
        settings = self._settings
        plain = self.runs[0]
        shares = self.profile.importance
        tuning = self._tuning
        tried = {pilot.trial for pilot in self.runs}
        found: dict[WarpKind, Warp | None] = {}
        if len(self.runs) == 1:
            found[WarpKind.WIDENED] = warps.widened(settings, shares, tuning.strength)
        if len(self.runs) == 1 and turns:
            slopes = warps.fitted_slopes(settings, plain, self.rows_to_fit(plain), tuning)
            found[WarpKind.TURNED_BY_FIT] = warps.turned(settings, shares, slopes, tuning)
        if self._slopes and Trial(WarpKind.TURNED_BY_SLOPES) not in tried:
            slopes = warps.measured_slopes(plain, self._slopes, tuning)
            found[WarpKind.TURNED_BY_SLOPES] = warps.turned(settings, shares, slopes, tuning)
        if new := {Trial(kind): warp for kind, warp in found.items() if warp}:
            return new
        return {trial: warp for trial, warp in self._wider().items() if trial not in tried}

    def _wider(self) -> dict[Trial, Warp]:
        """Returns one step further where widening paid. A heavy tail gains only from several."""
        plain = self.runs[0]
        reading = self._reading(plain)
        is_light = reading.effective_runs >= self._tuning.heavy_tail * plain.size
        is_heavy = not np.all(reading.is_constant | is_light)
        best = warps.smoothest(self.runs[1:], self._tuning) if is_heavy else self.smoothest
        if not (best.warp and best.trial):
            return {}
        steps = range(best.trial.widenings + 1, self._tuning.most_widenings + 1)
        warp = best.warp
        found = {}
        for widenings in steps if is_heavy else steps[:1]:
            warp = warps.wider(warp)
            found[Trial(best.trial.kind, widenings)] = warp
        return found
