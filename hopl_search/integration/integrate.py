"""Integration over the unit cube, with a standard error from independent digital shifts."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.generator.points import PointSource
from hopl_search.generator.shifts import RandomState, shift_seeds
from hopl_search.nets.digital_net import DigitalNet, HasNet, net_of
from hopl_search.support.arrays import Floats
from hopl_search.support.checks import integer, positive
from hopl_search.support.errors import InputError, quoted, warn

Integrand = Callable[[Floats], ArrayLike]

_FIRST_CALL_POINTS = 256
_VALUES_PER_CALL = 2**21


@dataclasses.dataclass(frozen=True)
class Integral:
    """`estimate` and `standard_error` have the shape of one value of the integrand.

    `points` counts the points of one shift. `converged` is false only if a tolerance was missed.
    """

    estimate: Any
    standard_error: Any
    points: int
    replications: int
    converged: bool


class RunningMean:
    """The mean of an integrand over a growing prefix of the points, under one shift or none."""

    def __init__(
        self, integrand: Integrand, net: DigitalNet, shift_seed: int | None, chunk_size: int | None
    ) -> None:
        self._integrand, self._net, self._chunk_size = integrand, net, chunk_size
        self._shift_seed = shift_seed
        self._count = 0
        self._sum: Any = None
        self._rounding: Any = 0.0

    def up_to(self, stop: int) -> Any:
        source = PointSource(self._net, self._shift_seed)
        for chunk in source.chunks(self._chunk_size, self._count, stop):
            while len(chunk):
                rows = self._rows_per_call()
                self._add(self._evaluate(chunk[:rows]))
                chunk = chunk[rows:]
        self._count = stop
        return (self._sum + self._rounding) / stop

    def _rows_per_call(self) -> int:
        """Unless the caller chose, a short first call shows how many values a point gives."""
        if self._chunk_size is not None:
            return self._chunk_size
        if self._sum is None:
            return _FIRST_CALL_POINTS
        return max(_VALUES_PER_CALL // max(int(np.size(self._sum)), 1), 1)

    def _add(self, values: Any) -> None:
        # NumPy sums pairwise along the last axis only.
        term = np.ascontiguousarray(np.moveaxis(values, 0, -1)).sum(axis=-1)
        if self._sum is None:
            self._sum = term
            return
        if np.shape(term) != np.shape(self._sum):
            raise InputError(
                f"the integrand gave values of shape {np.shape(self._sum)} for some points and "
                f"{np.shape(term)} for others; it must give one shape for all"
            )
        # Knuth's two-sum recovers what each addition rounds away, however many chunks there are.
        total = self._sum + term
        added = total - self._sum
        self._rounding = self._rounding + ((self._sum - (total - added)) + (term - added))
        self._sum = total

    def _evaluate(self, points: Floats) -> Any:
        values = np.asarray(self._integrand(points))
        if values.shape[:1] != points.shape[:1] or values.dtype.kind not in "biufc":
            raise InputError(
                f"the integrand must return a number for each row of its argument, but gave "
                f"{values.dtype} of shape {values.shape} for {points.shape}; reduce over axis=1"
            )
        if not np.isfinite(values).all():
            hint = "; unshifted points include 0 and 1" if self._shift_seed is None else ""
            raise InputError(f"the integrand gave NaN or infinity; it must be finite{hint}")
        return values.astype(np.result_type(values, np.float64), copy=False)


def integrate(
    integrand: Integrand,
    rule: HasNet,
    *,
    replications: SupportsIndex = 16,
    rng: RandomState = None,
    tolerance: float | None = None,
    chunk_size: SupportsIndex | None = None,
) -> Integral:
    """Integrate a function that maps points (n, s) to values (n,) or (n, ...).

    Parameters
    ----------
    integrand : callable
        May return arrays or complex numbers.
    rule : Rule or DigitalNet
        All its points are used, or a level of an embedded rule, and never another prefix.
    replications : int
        The number of independent digital shifts.
    rng : int or numpy.random.Generator, optional
        Decides the shifts.
    tolerance : float, optional
        An embedded rule grows level by level, keeping all earlier evaluations, until the standard
        error is at most this.
    chunk_size : int, optional
        The most points in one call. By default, points and values take some megabytes.

    Returns
    -------
    Integral
        `estimate`, `standard_error`, `points`, `replications` and `converged`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> found = integrate(lambda x: (x**2).sum(axis=1), hs.precomputed(dimension=3, m=9), rng=1)
    >>> round(found.estimate, 3)
    1.0
    """
    net = net_of(rule)
    if not callable(integrand):
        raise InputError(f"the integrand must be a function, not {quoted(integrand)}")
    count = integer("replications", replications, 2, 10**6)
    chunk = None if chunk_size is None else integer("chunk_size", chunk_size, 1)
    size = net.size
    if tolerance is not None:
        tolerance = positive("tolerance", tolerance)
        size = getattr(rule, "min_size", size)
    means = [RunningMean(integrand, net, seed, chunk) for seed in shift_seeds(rng, count)]
    while True:
        estimates = np.array([mean.up_to(size) for mean in means])
        error = estimates.std(axis=0, ddof=1) / math.sqrt(count)
        converged = tolerance is None or bool(np.all(error <= tolerance))
        if converged or size == net.size:
            break
        size *= net.base
    if not converged:
        warn(
            f"the points ran out at {size} with a standard error of {np.max(error):.3g}, above the "
            f"tolerance {tolerance:.3g}; use a rule with a larger m, or more `replications`"
        )
    estimate = estimates.mean(axis=0)
    if estimate.ndim == 0:
        estimate, error = estimate.item(), error.item()
    return Integral(estimate, error, size, count, converged)
