"""A study's answers, from its surrogate or from its net."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.errors import InputError, warn
from hopl_search.integration.answers import moments
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.answers.moments import Statistic
from hopl_search.integration.answers.reasons import reason_for
from hopl_search.integration.history import History
from hopl_search.integration.planning.estimator import (
    has_outgrown_surrogate,
    uses_surrogate,
    why_no_surrogate,
)
from hopl_search.integration.runs.state import Batch, State

if TYPE_CHECKING:
    from hopl_search.integration.surrogate import LostInputs, Surrogate


class Answers:
    """Keeps the surrogate for as long as the history's runs stay the same."""

    def __init__(self, history: History, *, progress: bool) -> None:
        self._history = history
        self._progress = progress
        self.lost: LostInputs | None = None
        self._kept: tuple[tuple[Batch, ...], Surrogate] | None = None

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._history.shape or ()

    @property
    def _state(self) -> State:
        history = self._history
        if not history.rounds and history.evaluations:
            raise InputError(
                f"the first batch lacks {history.committed - history.evaluations} of its values, "
                "and no answer comes from a part of it; tell those, with NaN for runs that failed"
            )
        if not history.rounds:
            raise InputError("the study has no values yet; ask for a batch and tell its values")
        return history.state

    def surrogate(self) -> "Surrogate":
        # Imported late, since a study that needs no surrogate should not wait for SciPy's solvers.
        from hopl_search.integration.surrogate import surrogate_of

        state = self._state
        history = self._history
        is_current = self._kept and self._kept[0] is state.batches
        if not (self._kept and is_current and self._kept[1].outputs == history.outputs):
            model = surrogate_of(
                state,
                history.inputs,
                self._shape,
                outputs=history.outputs,
                progress=self._progress,
                lost=self.lost,
            )
            self._kept = state.batches, model
        return self._kept[1]

    def _by_surrogate(self) -> bool:
        """A study that outgrew its surrogate keeps it for as long as that has the smaller error."""
        state = self._state
        if not has_outgrown_surrogate(state):
            return uses_surrogate(state)
        from hopl_search.integration.surrogate import means_of

        return bool(np.all(means_of(self.surrogate()).error <= estimate(state).error))

    def mean(self) -> Integral:
        state = self._state
        history = self._history
        is_finished = history.next() is None
        last = state.leading_whole
        reason = reason_for(last)
        is_converged = is_finished
        if by_surrogate := self._by_surrogate():
            from hopl_search.integration.surrogate import means_of

            found: moments.MeansWithErrors = means_of(self.surrogate())
        else:
            found = of_net = estimate(state)
            is_converged &= of_net.converged
            reason += of_net.remark
            if cause := why_no_surrogate(state):
                reason += f"; {cause}"
        if not np.isfinite(found.mean).all():
            raise InputError(
                "the values have no finite mean, as they overflow or every run failed; scale them "
                "down, or mend the model"
            )
        if is_finished:
            for doubt in (*found.doubts, *self._too_many_failures()):
                warn(doubt)
        return Integral(
            found.mean.reshape(self._shape),
            found.error.reshape(self._shape),
            points=state.series(last.series)[-1].stop if by_surrogate else last.stop,
            replications=len(last.shift_seeds),
            converged=is_converged,
            evaluations=history.evaluations,
            net=last.kind,
            reason=reason,
            profile=last.profile,
            failed=history.failed,
            outputs=history.outputs,
            method="surrogate" if by_surrogate else "net",
            _spread=found,
        )

    def _too_many_failures(self) -> list[str]:
        history = self._history
        share = history.settings.failures
        if history.failed <= share * history.evaluations * (1 + 1e-12):
            return []
        return [
            f"{history.failed} of {history.evaluations} runs failed, which is more than "
            f"`failures={share:g}`; mend the model, or raise that"
        ]

    def variance(self) -> Statistic:
        if self._by_surrogate():
            return self.surrogate().variance()
        return self._named(moments.variance(self._state, self._shape))

    def quantile(self, probability: ArrayLike) -> Statistic:
        if self._by_surrogate():
            return self.surrogate().quantile(probability)
        return self._named(moments.quantile(self._state, self._shape, probability))

    def probability(self, above: ArrayLike | None, below: ArrayLike | None) -> Statistic:
        if self._by_surrogate():
            return self.surrogate().probability(above=above, below=below)
        return self._named(moments.probability(self._state, self._shape, above=above, below=below))

    def _named(self, statistic: Statistic) -> Statistic:
        return dataclasses.replace(statistic, outputs=self._history.outputs)
