"""The estimate of a study, and its error: one function for every route.

Under independent shifts, the error is their ordinary standard error. On one net, it is the root
mean square of the values' Walsh coefficients at the syndromes of `planning/syndromes.py`. It is
never less than what no spread can show: rounding, one more point across a jump or in a tail, and
what failed runs may have held. `readings.py` measures all of these.
"""

import dataclasses

import numpy as np

from hopl_search.basics.arrays import Flags, Floats
from hopl_search.integration.answers import doubts
from hopl_search.integration.answers.readings import Reading, Transform, leading_runs, read
from hopl_search.integration.answers.tuning import TUNED, Tuning
from hopl_search.integration.runs.collecting import as_doubles, precision_of
from hopl_search.integration.runs.scaling import units_of
from hopl_search.integration.runs.state import MAIN, Batch, Numbers, Settings, State, Values
from hopl_search.nets.digital_net import DigitalNet

__all__ = ["Estimate", "estimate", "estimate_of_shifts", "leading_runs"]

# A floor of a few roundings of a double says nothing of a constant, whose mean is exact.
_DOUBLE_ROUNDING = 4 * np.finfo(float).eps


@dataclasses.dataclass(frozen=True, eq=False)
class Estimate:
    """Each flattened output's `mean` and `error`. `doubts` are warnings for the user.

    For a tolerance, `excess` is the largest ratio of error to tolerance that more runs can lower.
    `awaits_event` says that they might find what few of these runs have met, or none.
    """

    mean: Numbers
    error: Floats
    reading: Reading
    converged: bool = True
    excess: float = 0.0
    awaits_event: bool = False
    doubts: tuple[str, ...] = ()
    remark: str = ""

    @property
    def is_final(self) -> bool:
        return self.excess <= 1 and not self.awaits_event

    @property
    def rounding(self) -> Floats:
        """This is the part of each error that no more runs remove."""
        return _by_output(self.reading, self.reading.rounding * self.reading.units)

    def error_of(self, gradients: Numbers) -> Floats:
        """Returns the errors of `mean @ gradients`, for gradients of the shape (outputs, any)."""
        reading = self.reading
        if reading.is_complex:
            gradients = np.concatenate([gradients, 1j * gradients])
        scaled = gradients * reading.units[:, None]
        units = units_of(scaled)
        scaled /= units
        spread = np.linalg.norm(reading.deviations @ scaled, axis=0)
        floor = np.linalg.norm(reading.floor[:, None] * scaled, axis=0)
        errors: Floats = np.maximum(spread, floor) * units
        return errors


def estimate(state: State, transform: Transform | None = None, tuning: Tuning = TUNED) -> Estimate:
    """Returns the estimate for the model's values, or for any `transform` of each row of them."""
    runs = state.leading_size
    reading = read(state, transform, tuning)
    reading = reading._replace(floor=_floor(reading, runs, tuning))
    spread = np.linalg.norm(reading.deviations, axis=0)
    error = _by_output(reading, np.maximum(spread, reading.floor) * reading.units)
    mean = reading.mean * reading.units
    if reading.is_complex:
        mean = mean[: len(error)] + 1j * mean[len(error) :]

    is_constant = _in_all_parts(reading, reading.is_constant)
    is_zero = is_constant & (mean == 0)
    rests_on_few = ~_in_all_parts(reading, ~reading.rests_on_few(runs, tuning))
    found = Estimate(
        mean,
        error,
        reading,
        doubts=doubts.of_rare_events(is_zero, rests_on_few)
        + doubts.of_failures(state, reading.failing_input),
        remark=doubts.remark(state, is_constant),
    )
    if not state.settings.has_tolerance:
        return found
    return _judged(found, state, is_constant, rests_on_few, tuning)


def estimate_of_shifts(net: DigitalNet, shift_seeds: tuple[int, ...], values: Numbers) -> Estimate:
    """Returns that for `values` (rows, ...) at the first points of a net under each shift."""
    told = Values(as_doubles(values), precision_of(values))
    batch = Batch(MAIN, 0, net, shift_seeds, 0, len(values) // len(shift_seeds), values=told)
    return estimate(State(Settings(net.dimension, 0, batch.size), (batch,)))


def _floor(reading: Reading, runs: int, tuning: Tuning) -> Floats:
    """Returns the least error of each column.

    Equal values may hide a rare event, of which the rule of three allows 3 in N runs (Hanley and
    Lippman-Hand, 1983). Their own size is the only scale that they offer, and 1 if they are 0.
    """
    size = abs(reading.mean)
    parts = 2 if reading.is_complex else 1
    is_zero = np.tile(_in_all_parts(reading, reading.is_constant & (size == 0)), parts)
    is_constant = np.tile(_in_all_parts(reading, reading.is_constant), parts)
    is_exact = reading.is_constant & (reading.rounding < _DOUBLE_ROUNDING * size)
    floor = np.where(is_exact, 0, np.maximum(reading.floor, reading.rounding))
    if runs < tuning.evidence_of_constant:
        floor = np.where(is_constant, np.maximum(floor, size / runs), floor)
    return np.where(is_zero, 1 / reading.units / runs, floor)


def _by_output(reading: Reading, errors: Floats) -> Floats:
    return np.hypot(*errors.reshape(2, -1)) if reading.is_complex else errors


def _in_all_parts(reading: Reading, holds: Flags) -> Flags:
    return np.asarray(holds.reshape(2, -1).all(axis=0)) if reading.is_complex else holds


def _judged(
    found: Estimate, state: State, is_constant: Flags, rests_on_few: Flags, tuning: Tuning
) -> Estimate:
    """Returns the estimate with a verdict: error <= max(tolerance, relative_tolerance * |mean|)."""
    settings = state.settings
    runs = state.leading_size
    allowed = np.zeros_like(found.error)
    if settings.tolerance is not None:
        allowed = np.maximum(allowed, settings.tolerance)
    if settings.relative_tolerance is not None:
        # Infinity frees an output, also one whose mean is 0.
        sizes = np.where(np.isinf(settings.relative_tolerance), 1, abs(found.mean))
        allowed = np.maximum(allowed, settings.relative_tolerance * sizes)
    rounding = found.rounding
    is_zero = is_constant & (found.mean == 0)

    # A constant beside outputs that vary, such as the start of a series, holds no study up.
    error = found.error
    if not is_constant.all():
        is_waived = is_constant & ~is_zero & (error > allowed)
        error = np.where(is_waived, np.minimum(rounding, error), error)
    is_sure = is_constant & (found.mean == 1) & (error < 0.5 / runs)
    messages = found.doubts + doubts.of_certainty(is_sure)

    waits_for_one = is_zero.all() or rests_on_few.any()
    awaits_event = bool(
        (waits_for_one and runs < tuning.patience)
        or (is_constant.all() and runs < tuning.evidence_of_constant)
    )
    patience = tuning.patience if is_zero.all() else tuning.evidence_of_constant
    is_a_series = np.count_nonzero(~is_constant) >= tuning.outputs_of_series
    is_given_up = is_zero & (runs >= patience or is_a_series)
    is_at_rounding = (rounding > allowed) & (error <= tuning.near_rounding * rounding)
    missed = error > allowed
    with np.errstate(divide="ignore", over="ignore"):
        ratios = np.divide(error, allowed, out=np.zeros_like(error), where=missed)
    excess = float(ratios[~(is_at_rounding | is_given_up)].max(initial=0))
    if missed.any():
        worst = ratios.argmax()
        if is_given_up[worst]:
            obstacle = doubts.NO_EVENT
        else:
            obstacle = doubts.obstacle_of(state) if excess else doubts.ROUNDING
        messages += (obstacle.sentence(error[worst], allowed[worst]),)
    return dataclasses.replace(
        found,
        error=error,
        converged=not missed.any() and not (awaits_event and messages),
        excess=excess,
        awaits_event=awaits_event,
        doubts=messages,
    )
