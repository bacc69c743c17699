"""Variances, quantiles and functions of means.

To first order each differs from its true value by the mean of an *influence function* of the runs,
so the study's own function for the error of a mean gives its error too.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.integration.answers.estimate import estimate, leading_runs
from hopl_search.integration.runs.state import Numbers, State

Shape = tuple[int, ...]

# A quantile's error is such that this many of it span as many errors of the probability.
_REACH = 3
_LEAST_RUNS_BEYOND = 10
# A smaller step, as a part of a mean, would lose over half the digits of a slope.
_LEAST_STEP = 1e-7


@dataclasses.dataclass(frozen=True)
class Statistic:
    """A variance, a quantile or a function of means, from the runs that gave an integral.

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


def variance(state: State, shape: Shape) -> Statistic:
    """Of each output: the mean of |f - E f|²."""
    first = estimate(state := _without_tolerance(state))
    table, weights = leading_runs(state)
    # In units of the largest value, so that no square leaves the range of a double.
    units = _unit(np.nanmax(abs(table), axis=0))

    def squares(values: Numbers) -> Floats:
        return np.asarray(abs(values / units - first.mean / units) ** 2)

    second = estimate(state, squares)
    for doubt in second.doubts:
        if doubt not in first.doubts and second.mean.all():
            warn(f"for the variance, {doubt}")
    # Squares about an estimated mean fall short by its miss squared, which is skewed.
    errors = np.hypot(second.error, _REACH * (first.error / units) ** 2)
    # Runs often fail where the values are extreme.
    errors = np.hypot(errors, weights @ np.isnan(table) * np.nanmax(squares(table), axis=0) / 2)
    with np.errstate(over="ignore"):
        return _statistic(second.mean * units * units, errors * units * units, shape)


def _unit(sizes: Floats) -> Floats:
    """A power of 2 near each size, by which division is exact."""
    return np.asarray(np.ldexp(0.5, np.frexp(sizes)[1]))


def quantile(state: State, shape: Shape, p: ArrayLike) -> Statistic:
    """Of each output, with the axes of `p` first. The error is by Woodruff's method.

    That carries the error of the share of runs below the quantile through the runs' own quantile
    function, and so needs no density.
    """
    state, probabilities = _without_tolerance(state), _probabilities(p)
    table, weights = leading_runs(state)
    real_values(table, "quantiles")
    laws = [_SortedRuns(values, weights) for values in table.T]
    found = np.array([_quantiles(state, laws, each) for each in probabilities.flat])
    return _statistic(found[:, 0], found[:, 1], probabilities.shape + shape)


def _probabilities(p: ArrayLike) -> Floats:
    try:
        array = np.asarray(p)
        if array.dtype.kind == "f" and array.size and ((array > 0) & (array < 1)).all():
            return array.astype(float)
    except ValueError:
        pass
    raise InputError(
        f"a quantile's probability must lie strictly between 0 and 1, not {quoted(p)}; "
        "for 99% give 0.99"
    )


class _SortedRuns:
    """One output's values in rising order, without those of failed runs."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        self.values, self.weights = values[order], weights[order] / weights[order].sum()
        self.failed = float(weights @ np.isnan(values))
        self.probabilities = self.weights.cumsum() - self.weights / 2

    def quantile(self, p: float | Floats) -> Any:
        unit = _unit(abs(self.values).max())
        return np.interp(p, self.probabilities, self.values / unit) * unit

    def weight_near(self, p: float) -> float:
        place = np.searchsorted(self.probabilities, p)
        return float(self.weights[max(place - 4, 0) : place + 4].mean())

    def runs_beyond(self, p: float) -> int:
        below = int(np.searchsorted(self.probabilities, p))
        return min(below, len(self.values) - below)


def _quantiles(state: State, laws: list[_SortedRuns], p: float) -> tuple[Floats, Floats]:
    centres = np.array([law.quantile(p) for law in laws])

    def beyond(values: Numbers) -> Floats:
        """Both sides, since many runs may give the quantile itself."""
        sides = np.hstack([values < centres, values > centres])
        return np.where(np.tile(np.isnan(values), 2), np.nan, sides)

    spreads = estimate(state, beyond).error.reshape(2, -1).max(axis=0)
    errors, unresolved = np.empty(len(laws)), []
    for k, law in enumerate(laws):
        # No count is known to better than a run, however well the net's blocks agree.
        reach = _REACH * float(np.hypot(spreads[k], law.weight_near(p)))
        # The failed runs may all lie on one side.
        reach = max(reach, reach / _REACH + max(p, 1 - p) * law.failed / (1 - law.failed))
        errors[k] = abs(law.quantile(np.array([p - reach, p + reach])) - centres[k]).max() / _REACH
        if law.runs_beyond(p) < _LEAST_RUNS_BEYOND or reach > min(p, 1 - p):
            unresolved.append(k)
    if unresolved:
        first = unresolved[0]
        which = f" of output {first + 1}" * (len(laws) > 1)
        which += f" and {len(unresolved) - 1} more" * (len(unresolved) > 1)
        runs = len(laws[first].values)
        needed = max(round(2 * _LEAST_RUNS_BEYOND / min(p, 1 - p)), 2 * runs)
        warn(
            f"the runs cannot resolve the {p:.15g} quantile{which}: {laws[first].runs_beyond(p)} "
            f"of {runs} lie beyond it{', and others failed' * bool(laws[first].failed)}, so it may "
            "lie much further out than its error says. "
            f"Extend the study to about {needed} evaluations, or ask for a less extreme quantile"
        )
    return centres, errors


def derived(
    found: MeansWithErrors, shape: Shape, function: Callable[[Any], ArrayLike]
) -> Statistic:
    """A function of the means, which it gets in the shape of one value, by the delta method."""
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
