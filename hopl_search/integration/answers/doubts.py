"""The words in which an estimate's doubts reach the user."""

from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Flags
from hopl_search.basics.errors import quoted
from hopl_search.integration.runs.state import State

_MOST_NAMED_OUTPUTS = 5


class Obstacle(NamedTuple):
    """Why a tolerance was missed, and what the user can do."""

    cause: str
    remedy: str

    def sentence(self, error: float, allowed: float) -> str:
        return (
            f"{self.cause} a standard error of {error:.3g}, above the tolerance {allowed:.3g}; "
            f"{self.remedy}"
        )


ROUNDING = Obstacle("rounding errors in the integrand's values leave", "raise `tolerance`")
NO_EVENT = Obstacle(
    "an output that was always 0 has", "give it an infinite tolerance, or leave it out"
)


def obstacle_of(state: State) -> Obstacle:
    """Returns what keeps a study from running more."""
    settings = state.settings
    last = state.leading[-1]
    if settings.rule and last.stop == settings.rule.net.size:
        remedy = "use a rule with a larger m, or more `replications`"
        return Obstacle(f"the points ran out at {last.stop} with", remedy)
    if not settings.rule and settings.replications and state.left >= 2 * state.leading_size:
        return Obstacle("the largest net leaves", "raise `replications`, or leave it out")
    if not settings.rule and state.left >= 2 * state.leading_size:
        remedy = "to go on, extend it with that `tolerance`, or give other `evaluations`"
        return Obstacle("an earlier release finished this study, which now has", remedy)
    cause = f"the evaluations ran out at {state.evaluations} with"
    return Obstacle(cause, "raise `evaluations` or `tolerance`")


def of_rare_events(is_zero: Flags, is_few: Flags) -> tuple[str, ...]:
    remedy = "; raise `evaluations`, or sample more where the integrand lives"
    reasons = {
        "the integrand was 0 at every point{}, as it also is when a rare event is missed": is_zero,
        "the integral rests on a few points{}, so its standard error may be too small": is_few,
    }
    return tuple(text.format(naming(at)) + remedy for text, at in reasons.items() if at.any())


def of_certainty(is_one: Flags) -> tuple[str, ...]:
    if not is_one.any():
        return ()
    return (
        f"the integrand was 1 at every point{naming(is_one)}, and is taken as exact; if that is a "
        "probability, integrate the opposite event",
    )


def of_failures(state: State, column: int | None) -> tuple[str, ...]:
    if column is None:
        return ()
    names = state.settings.names
    return (
        f"the failed runs crowd together in input {quoted(names[column]) if names else column + 1}"
        ", alone or with others, so their values are extrapolated and the error is a guess; mend "
        "the model there, or give those runs a value",
    )


def remark(state: State, is_constant: Flags) -> str:
    """Returns what a result's `reason` adds to the choice of its net."""
    settings = state.settings
    text = ""
    if is_constant.any():
        text += f"; all values were equal{naming(is_constant)}"
        text += ", as they also are when a rare event is missed"
    is_own_budget = not (settings.rule or settings.has_tolerance)
    if is_own_budget and state.main_size and state.left > settings.budget / 5:
        text += f"; {state.left} evaluations are left over, since a net has a power of 2 points"
    return text


def naming(outputs: Flags) -> str:
    """Returns words for these outputs, or none if they are all."""
    if outputs.all():
        return ""
    indices = np.flatnonzero(outputs).tolist()
    listed = ", ".join(str(index + 1) for index in indices[:_MOST_NAMED_OUTPUTS])
    more = " and others" if len(indices) > _MOST_NAMED_OUTPUTS else ""
    return f" in output {listed}{more}, counting from 1"
