"""Parts of B as sums over points, each with its rounding error, and the way to more digits.

A part of B keeps the terms of some of the sets u. Like B, it cancels as a sum over points, and has
only positive terms as a sum by syndrome, which is slower.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from hopl_search.basics.decimals import WIDE, rounded
from hopl_search.basics.errors import warn
from hopl_search.criteria.bound.certified import affordable_syndrome_increments
from hopl_search.criteria.prefix_bounds import CERTAIN_DIGITS, FEW_DIGITS
from hopl_search.criteria.rounding import certain_digits
from hopl_search.nets.digital_net import DigitalNet, in_order
from hopl_search.weights.kinds import Weights
from hopl_search.weights.sets import weights_in_order


class Estimate(NamedTuple):
    """A part of B that is within `error` of `value`."""

    value: Decimal
    error: Decimal = Decimal(0)

    @property
    def digits(self) -> int:
        """How many digits are certain, up to 10."""
        return certain_digits(self.value, self.error)

    @property
    def is_certain(self) -> bool:
        return self.digits == CERTAIN_DIGITS

    @property
    def figure(self) -> Decimal:
        """The value, which includes its error unless that lies past the tenth digit."""
        if self.is_certain:
            return rounded(self.value)
        return rounded(WIDE.add(max(self.value, Decimal(0)), self.error))


def figures_of(estimates: Sequence[Estimate], what: str) -> tuple[Decimal, ...]:
    """Their figures, with a warning if any has few digits."""
    digits = min((estimate.digits for estimate in estimates), default=CERTAIN_DIGITS)
    if digits < FEW_DIGITS:
        warn(
            f"some of B's parts by {what} have only {digits} certain digits, because their sums "
            "cancel and the exact route would take too long here; they are upper estimates"
        )
    return tuple(estimate.figure for estimate in estimates)


def part_of_last(
    net: DigitalNet, alpha: int, weights: Weights, coordinates: Sequence[int], share: float
) -> Estimate | None:
    """By syndrome, the part from those subsets of the `coordinates` that hold the last of them.

    Coordinates count from 0. The result is None if it would take over this `share` of the time
    that more digits are worth.
    """
    reordered = weights_in_order(weights, coordinates, net.dimension, alpha)
    increments = affordable_syndrome_increments(in_order(net, coordinates), alpha, reordered, share)
    return Estimate(increments[-1]) if increments else None
