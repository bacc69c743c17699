"""The bound B of a digital net, with its rounding error accounted for.

B has two exact forms (Goda, arXiv 1509.08570), with c_u = sqrt(γ_u) D_α^(|u|/2):

    B = Σ_u c_u Σ_k b^-μ_α(k)  =  (1/N) Σ_x Σ_u c_u Π_{j in u} ω(x_j).

The first runs over the dual vectors k whose non-zero components are those in u, and the second
over the N points x. The second (`point_sums`) is fast, but is a mean of terms near 1 that comes
to about N^-α, so it cancels. Where it leaves too few certain digits, the first (`syndrome_sums`)
takes over, whose terms are all positive.

A *prefix* is the net in its first j coordinates, and an *increment* is what coordinate j adds to
the B of the prefix before it.
"""

import itertools
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Ints
from hopl_search.basics.checks import is_prime
from hopl_search.basics.decimals import WIDE, rounded
from hopl_search.basics.errors import InputError, warn
from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.kernel_tables import (
    DEEP_DIGITS,
    MAX_DIGITS,
    Kernel,
    quickest_kernel,
)
from hopl_search.criteria.bound.point_sums import point_increments
from hopl_search.criteria.bound.syndrome_sums import syndrome_cost, syndrome_increments
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.criteria.prefix_bounds import CERTAIN_DIGITS, FEW_DIGITS, PrefixBounds
from hopl_search.criteria.rounding import (
    certain_digits,
    in_true_units,
    rounding_errors,
    running_sums,
)
from hopl_search.machine import memory
from hopl_search.machine.progress import progress_bar
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.numerics.double_double import UNIT_ROUNDOFF
from hopl_search.weights.kinds import Weights
from hopl_search.weights.steps import Steps

_SECONDS_FOR_MORE_DIGITS = 120
_ROUNDINGS_AN_ORDER = 8


def check_point_count(base: int, m: int, antithetic: bool) -> None:
    # In a prime base, one of the antithetic copies stands for all b - 1 of them.
    copies = (2 if is_prime(base) else base) if antithetic else 1
    if copies * base**m > limits.MAX_POINTS:
        raise InputError(
            f"B is a sum over all {base}^{m + antithetic} points, and the limit is 2^34; "
            "choose a smaller `m`"
        )


class NetOnPoints(NamedTuple):
    """A net as the sums over points read it. `cut_roundings` stand for the digits left out."""

    net: DigitalNet
    alpha: int
    layout: Layout
    columns: Ints
    kernel: Kernel
    cut_roundings: int

    @property
    def kernel_roundings(self) -> int:
        """How many unit roundoffs one value of ω can be off."""
        return _ROUNDINGS_AN_ORDER * self.alpha + self.cut_roundings


def net_on_points(net: DigitalNet, alpha: int) -> NetOnPoints:
    layout = Layout.of(net.base, net.m, net.antithetic)
    depth, plain = net.matrices.shape[1], net.select(antithetic=False)
    kept = min(depth, MAX_DIGITS)
    columns = layout.pack(column_digits(plain, kept))
    if net.base == 2 and alpha > 2 and depth > kept:
        deep = layout.pack(column_digits(plain, kept + DEEP_DIGITS)[:, kept:])
        columns, kept = np.concatenate([columns, deep], axis=-1), kept + DEEP_DIGITS
    # The digits that are left out move ω by a few units of the last that is kept. For α = 2 their
    # position multiplies that.
    units = 8 if alpha > 2 else 8 * depth
    cut = math.ceil(units * float(net.base) ** -kept / UNIT_ROUNDOFF) if kept < depth else 0
    return NetOnPoints(net, alpha, layout, columns, quickest_kernel(net.base, alpha, depth), cut)


def net_bounds(
    net: DigitalNet, alpha: int, weights: Weights, *, jobs: int = 1, progress: bool = False
) -> PrefixBounds:
    """B for every prefix of the net, with no truncation of the dual net."""
    check_point_count(net.base, net.m, net.antithetic)
    depth = net.matrices.shape[1]
    if depth > MAX_DIGITS and alpha == 2:
        steps = _syndrome_steps(net, alpha, weights)
        needed = syndrome_cost(net, alpha, steps)[1]
        memory.require(needed, f"B for a net of {depth} digits", "choose a smaller `m`")
        exact = running_sums(syndrome_increments(net, alpha, steps), steps)
        return PrefixBounds(tuple(map(rounded, exact)))
    steps, points = bound_steps(weights, net.dimension, alpha, net.base), net_on_points(net, alpha)
    with progress_bar(progress, points.layout.blocks, "blocks") as advance:
        increments = point_increments(
            points.layout, points.columns, points.kernel, steps, jobs=jobs, advance_bar=advance
        )
    return certified_bounds(increments, steps, net, alpha, weights, points.cut_roundings)


def certified_bounds(
    increments: Sequence[float],
    steps: Steps,
    net: DigitalNet,
    alpha: int,
    weights: Weights,
    cut_roundings: int = 0,
) -> PrefixBounds:
    """Sums over points, with the prefixes that cancel too far redone over syndromes."""
    values = running_sums(increments, steps)
    errors = rounding_errors(steps, kernel_roundings=_ROUNDINGS_AN_ORDER * alpha + cut_roundings)
    digits = list(map(certain_digits, values, errors))
    doubtful = max((j + 1 for j, count in enumerate(digits) if count < CERTAIN_DIGITS), default=0)
    if doubtful and (
        exact := affordable_syndrome_increments(net.select(dimension=doubtful), alpha, weights)
    ):
        values[:doubtful], doubtful = itertools.accumulate(exact, WIDE.add), 0
    for j in range(doubtful):
        values[j] = WIDE.add(max(values[j], Decimal(0)), errors[j])
    bounds = PrefixBounds(tuple(map(rounded, values)), tuple(digits[:doubtful]))
    if bounds.digits < FEW_DIGITS:
        warn(
            f"only {bounds.digits} digits of B are certain, because the sum cancels and the exact "
            "route would take too long here; the value given is an upper estimate"
        )
    return bounds


def affordable_syndrome_increments(
    net: DigitalNet, alpha: int, weights: Weights, share: float = 1.0
) -> list[Decimal] | None:
    """What each coordinate adds to B, or None unless `syndrome_route_is_affordable`."""
    try:
        steps = _syndrome_steps(net, alpha, weights)
    except InputError:
        # The weights have too many terms for this route; the sum over points still stands.
        return None
    if not syndrome_route_is_affordable(net, alpha, steps, share):
        return None
    return in_true_units(syndrome_increments(net, alpha, steps), steps)


def syndrome_route_is_affordable(
    net: DigitalNet, alpha: int, steps: Steps, share: float = 1.0
) -> bool:
    """Whether it fits in memory, and in this `share` of the time that more digits are worth."""
    seconds, needed = syndrome_cost(net, alpha, steps)
    return seconds <= share * _SECONDS_FOR_MORE_DIGITS and memory.fits(needed)


def _syndrome_steps(net: DigitalNet, alpha: int, weights: Weights) -> Steps:
    return bound_steps(weights, net.dimension, alpha, net.base, columns=net.m + net.antithetic)
