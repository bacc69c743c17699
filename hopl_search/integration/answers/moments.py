"""Variances, probabilities, quantiles and functions of means.

To first order each differs from its true value by the mean of an *influence function* of the runs,
so the study's own function for the error of a mean gives its error too.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Flags, Floats, Ints
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.integration.answers import doubts
from hopl_search.integration.answers.estimate import Estimate, estimate, leading_runs
from hopl_search.integration.answers.rounding import printed_formats
from hopl_search.integration.answers.thresholds import checked_interval, checked_probabilities
from hopl_search.integration.answers.tuning import TUNED, Tuning
from hopl_search.integration.runs.columns import real_columns
from hopl_search.integration.runs.scaling import units_of
from hopl_search.integration.runs.state import Numbers, State

Shape = tuple[int, ...]

_MOST_NUMBERS = 2**22
# A smaller step, as a part of a mean, would lose over half the digits of a slope.
_LEAST_STEP = 1e-7


@dataclasses.dataclass(frozen=True)
class Statistic:
    """A variance, a probability, a quantile or a function of means, from a study's runs.

    Attributes
    ----------
    estimate : float, complex or ndarray
        Its value.
    standard_error : float or ndarray
        Its error, which means what that of an `Integral` does.
    outputs : tuple of str
        The names along the last axis, if that is for named outputs.
    method : str
        Where it comes from: "net" or "surrogate".

    Examples
    --------
    >>> import hopl_search as hs
    >>> found = hs.integrate(lambda x: x, dimension=2, evaluations=256, rng=1)
    >>> ratio = found.derived(lambda means: means[0] / means[1])
    >>> round(ratio.estimate, 2), ratio.standard_error < 0.01
    (1.0, True)
    """

    estimate: Any
    standard_error: Any
    outputs: tuple[str, ...] = ()
    method: str = "net"


class MeansWithErrors(Protocol):
    """Each flattened output's mean and its error, from a net or a surrogate, and any warnings."""

    @property
    def mean(self) -> Numbers: ...

    @property
    def error(self) -> Floats: ...

    @property
    def doubts(self) -> tuple[str, ...]: ...

    def error_of(self, gradients: Numbers) -> Floats:
        """Returns the errors of `mean @ gradients`."""


def _statistic(values: Numbers, errors: Floats, shape: Shape) -> Statistic:
    if shape:
        return Statistic(values.reshape(shape), errors.reshape(shape))
    return Statistic(values.item(), errors.item())


def real_values(values: Numbers, wanted: str) -> Floats:
    if np.iscomplexobj(values):
        raise InputError(
            f"complex values have no {wanted}; let the model give their real and imaginary parts, "
            "or their size, as outputs"
        )
    return values


def _without_tolerance(state: State) -> State:
    """A tolerance is for the means alone."""
    settings = dataclasses.replace(state.settings, tolerance=None, relative_tolerance=None)
    return dataclasses.replace(state, settings=settings)


def _last_digits(table: Floats, outputs: Ints, values: Floats, tuning: Tuning) -> Floats:
    """Returns what the last digit is worth at each value, of an output that has few, or else 0.

    The last axis of `values` is for these `outputs`.
    """
    steps = np.zeros(values.shape)
    for output, printed in printed_formats(table, tuning).items():
        steps[..., outputs == output] = printed.steps(values[..., outputs == output])
    return steps


def _warn_of_failures(state: State, found: Estimate, statistic: str) -> None:
    for doubt in doubts.of_failures(state, found.reading.failing_input):
        warn(f"for the {statistic}, {doubt}")


def variance(state: State, shape: Shape, tuning: Tuning = TUNED) -> Statistic:
    """Returns the mean of |f - E f|² for each output."""
    state = _without_tolerance(state)
    first = estimate(state, tuning=tuning)
    table, weights = leading_runs(state)
    units = units_of(table)

    def squares(values: Numbers) -> Floats:
        return np.asarray(abs(values / units - first.mean / units) ** 2)

    second = estimate(state, squares, tuning)
    _warn_of_failures(state, second, "variance")
    for doubt in second.doubts:
        if doubt not in first.doubts and second.mean.all():
            warn(f"for the variance, {doubt}")
    # Rounding adds a variance of its own, which is Sheppard's correction.
    parts = real_columns(table, first.reading.is_complex)
    steps = _last_digits(parts, np.arange(parts.shape[1]), np.nan_to_num(parts), tuning)
    sheppard = (weights @ (steps / np.resize(units, parts.shape[1])) ** 2 / 12).reshape(
        -1, len(units)
    )
    sources = [
        second.error,
        sheppard.sum(axis=0),
        2 * np.sqrt(abs(second.mean)) * first.rounding / units,
        # Squares about an estimated mean fall short by its miss squared, which is skewed.
        tuning.reach * (first.error / units) ** 2,
        # Runs often fail where the values are extreme.
        weights @ np.isnan(table) * np.fmax.reduce(squares(table), axis=0) / 2,
    ]
    errors = np.hypot.reduce(sources, axis=0)
    with np.errstate(over="ignore"):
        return _statistic(second.mean * units * units, errors * units * units, shape)


def probability(
    state: State,
    shape: Shape,
    above: ArrayLike | None = None,
    below: ArrayLike | None = None,
    tuning: Tuning = TUNED,
) -> Statistic:
    """Returns the probability that each output is strictly above and below these thresholds.

    The thresholds broadcast against the outputs, and the result has that shape.
    """
    outputs, lower, upper = _events(shape, above, below)
    state = _without_tolerance(state)
    table, weights = leading_runs(state)
    real_values(table, "probabilities of a threshold")
    events = np.array([lower.ravel(), upper.ravel()])
    step = max(_MOST_NUMBERS // len(table), 1)
    shares, errors, fewest = np.zeros((3, outputs.size))
    region = None
    for some in (slice(at, at + step) for at in range(0, outputs.size, step)):
        own = outputs.ravel()[some]
        bounds = events[:, some]
        found = _share_between(state, own, bounds, tuning)
        values = table[:, own]
        shares[some] = found.mean.clip(0, 1)
        # A failed value is unknown, and so is one that printing may have moved across a threshold.
        finite = np.where(np.isfinite(bounds), bounds, 0)
        steps = _last_digits(table, own, finite, tuning)
        unknown = np.isnan(values) | (abs(values - bounds[:, None]) < steps[:, None] / 2).any(
            axis=0
        )
        errors[some] = np.maximum(np.hypot(found.error, weights @ unknown / 2), 1 / len(table))
        met = _is_between(values, bounds).sum(axis=0)
        fewest[some] = np.minimum(met, np.count_nonzero(~np.isnan(values), axis=0) - met)
        if found.reading.failing_input is not None:
            region = found
    if region:
        _warn_of_failures(state, region, "probability")
    if (are_few := fewest < tuning.least_runs_beyond).any():
        which = doubts.naming(are_few).replace("output", "entry")
        warn(
            f"the runs cannot resolve the probability{which}: {fewest.min():.0f} of {len(table)} "
            "met the event or its opposite, so the error is a rough guide; raise `evaluations`"
        )
    return _statistic(shares, errors, outputs.shape)


def _events(
    shape: Shape, above: ArrayLike | None, below: ArrayLike | None
) -> tuple[Ints, Floats, Floats]:
    """Returns the output and the two thresholds of each event, in the shape of the result."""
    lower, upper = np.moveaxis(checked_interval(above, below, shape), -1, 0)
    outputs = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), lower.shape)
    return outputs, lower, upper


def _is_between(values: Floats, bounds: Floats) -> Flags:
    flags: Flags = (values > bounds[0]) & (values < bounds[1])
    return flags


def _share_between(state: State, outputs: Ints, bounds: Floats, tuning: Tuning) -> Estimate:
    """Returns the estimate of the share of each of these outputs between its two bounds."""

    def indicators(table: Numbers) -> Floats:
        values = table[:, outputs]
        return np.where(np.isnan(values), np.nan, _is_between(values, bounds))

    return estimate(state, indicators, tuning)


def quantile(state: State, shape: Shape, p: ArrayLike, tuning: Tuning = TUNED) -> Statistic:
    """Returns each output's quantiles, with the axes of `p` first.

    The error is by the method of Woodruff (1952). That carries the error of the share of runs below
    the quantile through the runs' own quantile function, and so needs no density.
    """
    probabilities = checked_probabilities(p)
    state = _without_tolerance(state)
    table, weights = leading_runs(state)
    real_values(table, "quantiles")
    laws = [_SortedRuns(values, weights) for values in table.T]
    outputs = np.arange(len(laws))
    centres = np.array([law.quantile(probabilities.ravel()) for law in laws]).T
    errors = np.empty_like(centres)
    endless = np.full(len(laws), np.inf)
    for row, (each, own) in enumerate(zip(probabilities.flat, centres, strict=True)):
        # Both sides count, since many runs may give the quantile itself.
        bounds = np.hstack([[-endless, own], [own, endless]])
        sides = _share_between(state, np.tile(outputs, 2), bounds, tuning)
        errors[row] = _woodruff_errors(laws, each, sides.error.reshape(2, -1).max(axis=0), tuning)
    _warn_of_failures(state, sides, "quantile")
    # A rounding error is uniform over its step.
    errors = np.hypot(errors, _last_digits(table, outputs, centres, tuning) / np.sqrt(12))
    return _statistic(centres, errors, probabilities.shape + shape)


class _SortedRuns:
    """One output's values in rising order, without those of failed runs."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        self.values = values[order]
        self.weights = weights[order] / weights[order].sum()
        self.failed = float(weights @ np.isnan(values))
        self.probabilities = self.weights.cumsum() - self.weights / 2

    def quantile(self, p: float | Floats) -> Any:
        unit = units_of(self.values)
        return np.interp(p, self.probabilities, self.values / unit) * unit

    def weight_near(self, p: float) -> float:
        place = np.searchsorted(self.probabilities, p)
        return float(self.weights[max(place - 4, 0) : place + 4].mean())

    def runs_beyond(self, p: float) -> int:
        below = int(np.searchsorted(self.probabilities, p))
        return min(below, len(self.values) - below)


def _woodruff_errors(laws: list[_SortedRuns], p: float, spreads: Floats, tuning: Tuning) -> Floats:
    """Returns the errors of the quantiles, from those of the shares of runs below them."""
    errors = np.empty(len(laws))
    unresolved = []
    for k, law in enumerate(laws):
        # No count is known to better than a run, however well the net's blocks agree.
        reach = tuning.reach * float(np.hypot(spreads[k], law.weight_near(p)))
        # The failed runs may all lie on one side.
        reach = max(reach, reach / tuning.reach + max(p, 1 - p) * law.failed / (1 - law.failed))
        ends = law.quantile(np.array([p - reach, p + reach]))
        errors[k] = abs(ends - law.quantile(p)).max() / tuning.reach
        if law.runs_beyond(p) < tuning.least_runs_beyond or reach > min(p, 1 - p):
            unresolved.append(k)
    if unresolved:
        first = unresolved[0]
        which = f" of output {first + 1}" if len(laws) > 1 else ""
        if len(unresolved) > 1:
            which += f" and {len(unresolved) - 1} more"
        failed = ", and others failed" if laws[first].failed else ""
        runs = len(laws[first].values)
        needed = max(round(2 * tuning.least_runs_beyond / min(p, 1 - p)), 2 * runs)
        warn(
            f"the runs cannot resolve the {p:.15g} quantile{which}: {laws[first].runs_beyond(p)} "
            f"of {runs} lie beyond it{failed}, so it may "
            "lie much further out than its error says. "
            f"Extend the study to about {needed} evaluations, or ask for a less extreme quantile"
        )
    return errors


def derived(
    found: MeansWithErrors, shape: Shape, function: Callable[[Any], ArrayLike]
) -> Statistic:
    """Returns a function of the means, by the delta method. It gets them in a value's shape."""
    if not callable(function):
        raise InputError(
            f"`derived` needs a function of the means, such as lambda m: m[0] / m[1], "
            f"not {quoted(function)}"
        )
    means = found.mean

    def at(point: Numbers, place: str) -> Numbers:
        with np.errstate(all="ignore"):
            given = function(point.copy().reshape(shape)[()])
        value = np.asarray(given)
        if value.dtype.kind not in "iufc" or not value.size or not np.isfinite(value).all():
            raise InputError(
                f"the function gives {quoted(given)} {place}; it must give finite numbers, and "
                "vary smoothly there"
            )
        return value.astype(np.result_type(value, float))

    centre = at(means, "at the means")
    steps = np.maximum(found.error, _LEAST_STEP * abs(means))
    directions = (1, 1j) if np.iscomplexobj(means) else (1,)
    slopes = np.zeros((len(directions), len(means), centre.size), np.result_type(means, centre))
    bends = np.zeros(centre.size)
    for k in np.flatnonzero(steps):
        for d, direction in enumerate(directions):
            step = direction * steps[k] * (np.arange(len(means)) == k)
            up, down = (at(means + side, "within an error of the means") for side in (step, -step))
            slopes[d, k] = (up - down).ravel() / (2 * steps[k])
            bends += abs(up + down - 2 * centre).ravel() * (found.error[k] / steps[k]) ** 2
    if len(directions) == 1:
        errors = found.error_of(slopes[0])
    else:  # The function need not be analytic, so it has a slope by the means' conjugates too.
        by_mean, by_conjugate = (slopes[0] - 1j * slopes[1]) / 2, (slopes[0] + 1j * slopes[1]) / 2
        errors = found.error_of(by_mean) + found.error_of(by_conjugate.conj())
    # The other outputs cannot cancel more of the largest error than they have themselves.
    least, most = (found.error[:, None] * f(abs(slopes), axis=0) for f in (np.min, np.max))
    errors = np.maximum(errors, (least + most).max(axis=0) - most.sum(axis=0))
    sizes = abs(slopes).sum(axis=0)
    rounding = np.finfo(float).eps * (abs(means) @ sizes + abs(centre).ravel())
    if np.any(bends > found.error @ sizes / 2 + 16 * rounding):
        warn(
            "the function is far from linear within the errors of the means, as a ratio is whose "
            "divisor may be 0, so its own error is a rough guide; spend more evaluations"
        )
    return _statistic(centre, np.hypot(np.hypot(errors, bends / 2), rounding), centre.shape)
