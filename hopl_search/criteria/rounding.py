"""From the scaled sums of a recurrence to true values, and how many of their digits are certain.

Coordinate j adds an *increment* in the units of `Steps`, gain[j] × 2^exponent[j], in which its
terms are at most 1. So r roundings move the increment by at most r unit roundoffs in those units,
and a value v with the error e has floor(log10(v / e)) certain digits.
"""

import itertools
from collections.abc import Iterable
from decimal import Decimal

from hopl_search.basics.decimals import WIDE, from_binary
from hopl_search.criteria.prefix_bounds import CERTAIN_DIGITS
from hopl_search.numerics.double_double import UNIT_ROUNDOFF
from hopl_search.weights.steps import Steps


def in_true_units(increments: Iterable[float], steps: Steps) -> list[Decimal]:
    units = zip(increments, steps.gain.tolist(), steps.exponent.tolist(), strict=False)
    return [from_binary(increment * gain, exponent) for increment, gain, exponent in units]


def running_sums(increments: Iterable[float], steps: Steps) -> list[Decimal]:
    return list(itertools.accumulate(in_true_units(increments, steps), WIDE.add))


def rounding_errors(steps: Steps, kernel_roundings: int) -> list[Decimal]:
    """How far rounding can move the sum over points of each prefix."""
    return list(itertools.accumulate(increment_errors(steps, kernel_roundings), WIDE.add))


def increment_errors(steps: Steps, kernel_roundings: int) -> list[Decimal]:
    """How far rounding can move what each component adds.

    A component's terms are at most 1 in its units. They pass through the roundings of the
    sum over points, and through a kernel and a few more for each component before them.
    """
    terms = (steps.starts[1:] - steps.starts[:-1]).tolist()
    roundings = (80 + count + j * (kernel_roundings + 8) for j, count in enumerate(terms, start=1))
    return in_true_units((UNIT_ROUNDOFF * count for count in roundings), steps)


def certain_digits(value: Decimal, error: Decimal) -> int:
    if not error:
        return CERTAIN_DIGITS
    return 0 if value <= error else min(WIDE.divide(value, error).adjusted(), CERTAIN_DIGITS)
