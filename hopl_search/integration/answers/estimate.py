"""The estimate of a study, and its error: one function for every route.

The error is the spread of the shifts, or that of one net's cosets. It is never less than what no
spread can show: rounding, one more point across a jump, and what failed runs may have held.
"""

import dataclasses
import math

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import quoted
from hopl_search.integration.answers.gauges import gauged_error
from hopl_search.integration.answers.readings import Reading, Transform, leading_runs, read
from hopl_search.integration.answers.tuning import TUNED, Tuning
from hopl_search.integration.runs.collecting import as_doubles, precision_of
from hopl_search.integration.runs.state import MAIN, Batch, Numbers, Settings, State, Values
from hopl_search.nets.digital_net import DigitalNet

__all__ = ["Estimate", "estimate", "estimate_of_shifts", "leading_runs"]

# One net is off by less than one point's worth of a jump. If none of several shifts put a further
# point across it, three times the larger number of points covers what was due.
_CROSSINGS_OF_A_NET, _CROSSINGS_OF_SHIFTS = 0.5, 1.5
# An error that is this near the rounding error cannot be lowered by more runs.
_ROUNDINGS = 8
_MOST_NAMED_OUTPUTS = 5


@dataclasses.dataclass(frozen=True, eq=False)
class Estimate:
    """Each flattened output's `mean` and `error`. `doubts` are warnings for the user.

    For a tolerance, `excess` is the largest ratio of error to tolerance that more runs can lower.
    `is_thin` says that they might find what these runs have missed or only grazed.
    """

    mean: Numbers
    error: Floats
    reading: Reading
    floor: Floats
    tuning: Tuning
    converged: bool = True
    excess: float = 0.0
    is_thin: bool = False
    doubts: tuple[str, ...] = ()
    remark: str = ""

    @property
    def failed(self) -> int:
        """The failed runs that were filled in."""
        return self.reading.failed

    @property
    def is_final(self) -> bool:
        return self.excess <= 1 and not self.is_thin

    def error_of(self, gradients: Numbers) -> Floats:
        """The errors of `mean @ gradients`, for gradients of the shape (outputs, any)."""
        if self.reading.is_complex:
            gradients = np.concatenate([gradients, 1j * gradients])
        scaled = gradients * self.reading.units[:, None]
        sizes = np.maximum(abs(scaled).max(axis=0), np.finfo(float).tiny)
        moved = self.reading.deviations @ (scaled / sizes)
        spread = np.hypot(
            *(_spread(self.reading, p, self.tuning) for p in (moved.real, moved.imag))
        )
        shares = abs(scaled / sizes) + np.finfo(float).tiny
        spread *= _skew(self.reading, self.tuning) @ shares / shares.sum(axis=0)
        floor = np.linalg.norm(self.floor[:, None] * scaled / sizes, axis=0)
        errors: Floats = np.maximum(spread, floor) * sizes
        return errors


def estimate(state: State, transform: Transform | None = None, tuning: Tuning = TUNED) -> Estimate:
    """For the model's values, or for any `transform` of each row of them."""
    reading, runs = read(state, transform, tuning), state.leading_size
    rounding, spread = (
        reading.precision * reading.size,
        _spread(reading, reading.deviations, tuning),
    )
    spread *= _skew(reading, tuning)
    crossings = _CROSSINGS_OF_A_NET if len(reading.deviations) == 1 else _CROSSINGS_OF_SHIFTS
    floor = np.maximum(rounding, crossings * reading.jump / runs)
    if reading.failed:
        floor = np.maximum(floor, np.hypot(spread, reading.unfilled))
    # Equal values may hide a rare event. Their own size is the only scale that they offer.
    is_constant = _each_part(reading, reading.is_constant)
    exact = np.where(reading.precision > np.finfo(float).eps, rounding, 0)
    floor = np.where(reading.is_constant, exact, floor)
    if runs < tuning.evidence_of_constant:
        unseen = np.where(reading.size > 0, reading.size, 1 / reading.units) / runs
        floor = np.where(np.resize(is_constant, len(floor)), unseen, floor)
    error = _joined(reading, np.maximum(spread, floor) * reading.units)
    mean = reading.mean * reading.units
    if reading.is_complex:
        mean = mean[: len(error)] + 1j * mean[len(error) :]

    is_zero = is_constant & (mean == 0)
    is_grazed = ~_each_part(reading, ~reading.is_grazed(runs, tuning))
    is_thin = (is_grazed.any() or is_zero.all()) and runs < tuning.patience
    is_thin |= is_constant.any() and runs < tuning.evidence_of_constant
    doubts = _doubts(is_zero, is_grazed) + _failing_region(state, reading.failing_input)
    remark = _remark(state, is_constant)
    found = Estimate(mean, error, reading, floor, tuning, doubts=doubts, remark=remark)
    if not state.settings.has_tolerance:
        return found
    found = dataclasses.replace(found, is_thin=bool(is_thin))
    return _judged(found, state, _joined(reading, rounding * reading.units))


def estimate_of_shifts(net: DigitalNet, shift_seeds: tuple[int, ...], values: Numbers) -> Estimate:
    """For `values` (rows, ...) at the first points of a net under each shift in turn."""
    told = Values(as_doubles(values), precision_of(values))
    batch = Batch(MAIN, 0, net, shift_seeds, 0, len(values) // len(shift_seeds), values=told)
    return estimate(State(Settings(net.dimension, 0, batch.size), (batch,)))


def _spread(reading: Reading, deviations: Numbers, tuning: Tuning) -> Floats:
    if reading.gauges:
        return gauged_error(deviations, reading.gauges, tuning, reading.is_crowded)
    errors: Floats = deviations[:, 0].std(axis=0, ddof=1) / math.sqrt(len(deviations))
    return errors


def _skew(reading: Reading, tuning: Tuning) -> Floats:
    """A mean that few points carry is skewed: where it is too low, so are the gauges."""
    factors: Floats = 1 + bool(reading.gauges) * tuning.skew / np.sqrt(reading.support.clip(1))
    return factors


def _joined(reading: Reading, errors: Floats) -> Floats:
    return np.hypot(*errors.reshape(2, -1)) if reading.is_complex else errors


def _each_part(reading: Reading, holds: Numbers) -> Numbers:
    return np.asarray(holds.reshape(1 + reading.is_complex, -1).all(axis=0))


def _doubts(is_zero: Numbers, is_grazed: Numbers) -> tuple[str, ...]:
    remedy = "; raise `evaluations`, or sample more where the integrand lives"
    reasons = {
        "the integrand was 0 at every point{}, as it also is when a rare event is missed": is_zero,
        "the integral rests on a few points{}, so its standard error may be too small": is_grazed,
    }
    return tuple(text.format(_naming(at)) + remedy for text, at in reasons.items() if at.any())


def _failing_region(state: State, column: int | None) -> tuple[str, ...]:
    if column is None:
        return ()
    names = state.settings.names
    return (
        f"the failed runs crowd together in input {quoted(names[column]) if names else column + 1}"
        ", so their values are extrapolated and the error is a guess; mend the model there, or "
        "give those runs a value",
    )


def _remark(state: State, is_constant: Numbers) -> str:
    settings, remark = state.settings, ""
    if is_constant.any():
        remark += f"; all values were equal{_naming(is_constant)}"
        remark += ", as they also are when a rare event is missed"
    is_own_budget = not (settings.rule or settings.has_tolerance)
    if is_own_budget and state.main_size and state.left > settings.budget / 5:
        remark += f"; {state.left} evaluations are left over, since a net has a power of 2 points"
    return remark


def _naming(outputs: Numbers) -> str:
    if outputs.all():
        return ""
    indices = np.flatnonzero(outputs).tolist()
    listed = ", ".join(str(index + 1) for index in indices[:_MOST_NAMED_OUTPUTS])
    more = " and others" if len(indices) > _MOST_NAMED_OUTPUTS else ""
    return f" in output {listed}{more}, counting from 1"


def _judged(found: Estimate, state: State, rounding: Floats) -> Estimate:
    """An output is finished once error <= max(tolerance, relative_tolerance * |mean|)."""
    settings, error = state.settings, found.error
    allowed = np.maximum(
        0 if settings.tolerance is None else settings.tolerance,
        0 if settings.relative_tolerance is None else settings.relative_tolerance * abs(found.mean),
    ) + np.zeros_like(error)
    missed = error > allowed
    is_hopeless = (rounding > allowed) & (error <= _ROUNDINGS * rounding)
    with np.errstate(divide="ignore", over="ignore"):
        ratios = np.divide(error, allowed, out=np.zeros_like(error), where=missed)
    excess, doubts = float(ratios[~is_hopeless].max(initial=0)), found.doubts
    if missed.any():
        cause, remedy = _obstacle(state) if excess else _ROUNDING
        worst = ratios.argmax()
        doubts += (
            f"{cause} a standard error of {error[worst]:.3g}, above the tolerance "
            f"{allowed[worst]:.3g}; {remedy}",
        )
    converged = not missed.any() and not (found.is_thin and found.doubts)
    return dataclasses.replace(found, converged=converged, excess=excess, doubts=doubts)


_ROUNDING = "rounding errors in the integrand's values leave", "raise `tolerance`"


def _obstacle(state: State) -> tuple[str, str]:
    rule, last = state.settings.rule, state.leading[-1]
    if rule and last.stop == rule.net.size:
        remedy = "use a rule with a larger m, or more `replications`"
        return f"the points ran out at {last.stop} with", remedy
    if not rule and state.settings.replications and state.left >= 2 * state.leading_size:
        return "the largest net leaves", "raise `replications`, or leave it out"
    return (
        f"the evaluations ran out at {state.evaluations} with",
        "raise `evaluations` or `tolerance`",
    )
