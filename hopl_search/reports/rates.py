"""Fitted rates of convergence."""

import math
import statistics
from collections.abc import Iterable
from decimal import Decimal

from hopl_search.basics.decimals import WIDE
from hopl_search.basics.errors import InputError
from hopl_search.reports.size_ranges import ALL_SIZES, SizeRange


def check_fit_range(fitted: SizeRange, curves: Iterable[Iterable[int]]) -> None:
    """Refuse a range that would give none of the curves, which have these sizes, a rate."""
    if fitted != ALL_SIZES and all(len({*filter(fitted.holds, own)}) < 2 for own in curves):
        raise InputError(f"no curve has two sizes with {fitted} to fit a rate; widen `fit_range`")


def fitted_rate(
    pairs: Iterable[tuple[int, float | Decimal]], fitted: SizeRange = ALL_SIZES, floor: float = 0.0
) -> float | None:
    """Return the least-squares slope of log value on log N, over the values above `floor`."""
    logs = [
        (math.log(size), float(WIDE.ln(Decimal(value))))
        for size, value in pairs
        if fitted.holds(size) and value > floor
    ]
    if len({x for x, _ in logs}) < 2:
        return None
    return statistics.linear_regression([x for x, _ in logs], [y for _, y in logs]).slope
