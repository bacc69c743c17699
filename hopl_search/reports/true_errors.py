"""The errors that nets make on an integrand, unshifted or over random digital shifts."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, SupportsIndex

from hopl_search.basics import limits
from hopl_search.basics.checks import integer, refuse_unused
from hopl_search.generator.shifts import shift_seeds
from hopl_search.integration.drivers.calls.attempts import Integrand
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.drivers.calls.means import shifted_means
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.scrambling import scrambled
from hopl_search.reports.curves import Curve
from hopl_search.reports.rates import fitted_rate
from hopl_search.reports.size_ranges import SizeRange

_DEFAULT_REPLICATIONS = 16
# Errors within a few roundings of the integral say nothing of the rate.
_ROUNDING_FLOOR = 1e-15


class Stage(NamedTuple):
    """A net, and the sizes of the prefixes at which it is measured."""

    net: DigitalNet
    sizes: list[int]
    is_scrambled: bool = False


def measure_and_seeds(
    exact: float | None,
    replications: SupportsIndex | None,
    seed: SupportsIndex | None,
    random: bool,
) -> tuple[str, Sequence[int | None]]:
    """Return what the errors are, and the seeds of the shifts. `random` insists on shifts."""
    if exact is not None and replications is None and not random:
        refuse_unused("without `replications`, since nothing is random", seed=seed)
        return "absolute error", [None]
    count = (
        _DEFAULT_REPLICATIONS
        if replications is None
        else integer("replications", replications, 2, 10**4)
    )
    seeds = shift_seeds(0 if seed is None else integer("seed", seed, 0, limits.MAX_SEED), count)
    kind = "standard deviation" if exact is None else "root-mean-square error"
    return f"{kind} over {count} digital shifts", seeds


def error_curve(
    label: str,
    integrand: Integrand,
    stages: Iterable[Stage],
    exact: float | None,
    seeds: Sequence[int | None],
    fitted: SizeRange,
) -> Curve:
    measured, floor = [], 0.0
    hint = "; unshifted points include 0 and 1" * (None in seeds)
    for stage in stages:
        caller = Caller(integrand, own_errors=True, hint_if_not_finite=hint)
        for size, estimates in zip(stage.sizes, _estimates(caller, stage, seeds), strict=True):
            measured.append((size, _root_mean_square(estimates, exact)))
            floor = max(_ROUNDING_FLOOR, caller.precision) * abs(estimates[0])
    measured.sort()
    rate = fitted_rate(measured, fitted, floor)
    return Curve(label, [size for size, _ in measured], [error for _, error in measured], rate)


def _estimates(caller: Caller, stage: Stage, seeds: Sequence[int | None]) -> Iterator[list[float]]:
    """Return each shift's estimate, for one size after another."""
    if not stage.is_scrambled:
        return shifted_means(caller, stage.net, seeds, stage.sizes)
    by_seed = [
        [mean for (mean,) in shifted_means(caller, scrambled(stage.net, seed), [seed], stage.sizes)]
        for seed in seeds
        if seed is not None
    ]
    return map(list, zip(*by_seed, strict=True))


def _root_mean_square(estimates: Sequence[float], exact: float | None) -> float:
    if exact is None:
        return statistics.stdev(estimates)  # Exact, so squares of 1e200 do not overflow.
    return math.hypot(*((each - exact) / math.sqrt(len(estimates)) for each in estimates))
