"""The exact worst-case error e in the weighted Sobolev space, from its reproducing kernel.

    e²      = (1/N²) Σ_{x,y} Σ_u γ_u Π_{j in u} k(x_j, y_j)
    k(x, y) = Σ_{r=1..α} B_r(x) B_r(y) / (r!)² + (-1)^(α+1) B_2α(|x - y|) / (2α)!

Here x and y run over all points, u over the non-empty sets of coordinates, and B_r is a Bernoulli
polynomial (the space is that of Goda, arXiv 1509.08570). The mean cancels far more than B does,
and is taken in double-double.

A *tile* is a run of consecutive points y, which one thread pairs with all x up to its end. Each y
of the tile has a running sum of its own, a *lane*, so that the loop over y vectorises.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import WIDE, rounded, show_seconds
from hopl_search.basics.errors import InputError, warn
from hopl_search.criteria.prefix_bounds import FEW_DIGITS
from hopl_search.criteria.rounding import certain_digits, rounding_errors, running_sums
from hopl_search.criteria.sobolev import WorstCase
from hopl_search.machine import memory
from hopl_search.machine.progress import progress_bar
from hopl_search.machine.workers import stream
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import compiled, inner
from hopl_search.weights.kinds import Weights
from hopl_search.weights.recurrence import KernelSizes, recurrence_of, squared
from hopl_search.weights.steps import Steps, apply_component, scale_steps

_TILE = 256
_SECONDS_A_TERM = 3e-10


class PairKernel(NamedTuple):
    """k(x, y) = Σ smooth[i, r] x^i y^r + Σ distance[r] |x - y|^r, in double-double; |k| ≤ peak."""

    smooth: Floats
    distance: Floats
    peak: float


def _bernoulli_over_factorial(highest: int) -> list[list[Fraction]]:
    """The coefficients of B_r(x) / r!, lowest power first: each is the next one's derivative."""
    polynomials = [[Fraction(1)]]
    for _ in range(highest):
        integral = [c / power for power, c in enumerate(polynomials[-1], start=1)]
        mean = sum((c / (power + 1) for power, c in enumerate(integral, start=1)), Fraction(0))
        polynomials.append([-mean, *integral])
    return polynomials


def _sobolev_kernel(alpha: int) -> PairKernel:
    bernoulli = _bernoulli_over_factorial(2 * alpha)
    smooth = [
        [
            sum((p[i] * p[k] for p in bernoulli[max(i, k, 1) : alpha + 1]), Fraction(0))
            for k in range(alpha + 1)
        ]
        for i in range(alpha + 1)
    ]
    distance = [(-1) ** (alpha + 1) * c for c in bernoulli[2 * alpha]]
    peak = sum(abs(c) for row in (*smooth, distance) for c in row)
    return PairKernel(
        smooth=np.array([[dd.from_fraction(c) for c in row] for row in smooth]),
        distance=np.array([dd.from_fraction(c) for c in distance]),
        peak=float(peak),
    )


def _pair_steps(kernel: PairKernel, dimension: int, alpha: int, weights: Weights) -> Steps:
    # The orders left out weigh under 2^-106 of sqrt(γ_u) peak^(|u|/2) for the first set u. Their
    # squares, and for SPOD their products with the others, are within the rounding allowed for.
    root_peak = math.log2(kernel.peak) / 2
    recurrence = recurrence_of(weights, dimension, alpha, KernelSizes(root_peak, root_peak))
    return scale_steps(squared(recurrence, one_path_a_set=weights.spod is None), 1.0, kernel.peak)


def _error_seconds(net: DigitalNet, alpha: int, steps: Steps) -> float:
    return pair_seconds(net, len(steps.source) + 3 * alpha * net.dimension)


def worst_case_cost(
    net: DigitalNet, alpha: int, weights: Weights, jobs: int
) -> tuple[float, float]:
    """Return the seconds on one core, and the bytes, that `worst_case_error` needs."""
    steps = _pair_steps(_sobolev_kernel(alpha), net.dimension, alpha, weights)
    return _error_seconds(net, alpha, steps), _pair_bytes(net, steps, jobs)


def worst_case_error(
    net: DigitalNet, alpha: int, weights: Weights, *, jobs: int = 1, progress: bool = False
) -> WorstCase:
    kernel = _sobolev_kernel(alpha)
    steps = _pair_steps(kernel, net.dimension, alpha, weights)
    seconds = _error_seconds(net, alpha, steps)
    if seconds > limits.MAX_SECONDS:
        raise InputError(
            f"the worst-case error sums over all pairs of {net.size} points, which would take "
            f"{show_seconds(seconds)}; choose a smaller `m` or `dimension`"
        )
    parts = pair_sums(precise_points(net, steps, jobs), kernel, steps, jobs, progress)
    increments = [math.fsum(sums) / net.size**2 for sums in parts.tolist()]
    square = max(running_sums(increments, steps)[-1], Decimal(0))
    error = rounding_errors(steps, kernel_roundings=16 * alpha + _TILE)[-1]
    digits = certain_digits(square, error)
    if digits < FEW_DIGITS:
        warn(f"only {digits} digits of the worst-case error are certain; it is an upper estimate")
    return WorstCase(rounded(WIDE.sqrt(WIDE.add(square, error))), digits)


def pair_seconds(net: DigitalNet, terms: int) -> float:
    return _SECONDS_A_TERM * float(min(net.size, 2**200)) ** 2 * terms


def _pair_bytes(net: DigitalNet, steps: Steps, jobs: int) -> float:
    return 16.0 * (net.size * net.dimension + jobs * _TILE * steps.rows)


def precise_points(net: DigitalNet, steps: Steps, jobs: int) -> Floats:
    """The points as (coordinate, high or low part, point), if `pair_sums` fits beside them."""
    needed = _pair_bytes(net, steps, jobs)
    memory.require(needed, "a sum over pairs of points", "choose a smaller `m` or `dimension`")
    points = np.empty((net.dimension, 2, net.size))
    inverses = np.array([dd.from_fraction(Fraction(1, d)) for d in (net.base, net.base - 1)])
    _fill_points(points, np.ascontiguousarray(column_digits(net)), net.base, inverses)
    return points


def pair_sums(
    points: Floats, kernel: PairKernel, steps: Steps, jobs: int, progress: bool
) -> Floats:
    """For each coordinate, doubles whose exact sum is what it adds over all pairs of points."""
    size = points.shape[2]

    def sum_tile(first: int) -> Floats:
        return _sum_pairs(points, first, min(first + _TILE, size), kernel, steps)

    tiles, parts = range(0, size, _TILE), []
    with progress_bar(progress, len(tiles), "tiles") as advance_bar:
        for part in stream(sum_tile, reversed(tiles), jobs if len(tiles) > 2 else 1):
            parts.append(part)
            advance_bar(1)
    return np.concatenate(parts, axis=1)


@compiled
def _fill_points(points: Floats, digits: Ints, base: int, inverses: Floats) -> None:
    """Coordinates in double-double. `inverses` holds 1 / b, and 1 / (b - 1) for the tail."""
    depth = digits.shape[1] - 1
    for j in range(len(points)):
        for point in range(points.shape[2]):
            x = 0.0, 0.0
            for row in range(depth, -1, -1):
                digit, index = 0, point
                for column in range(digits.shape[2]):
                    digit += digits[j, row, column] * (index % base)
                    index //= base
                inverse = inverses[int(row == depth), 0], inverses[int(row == depth), 1]
                x = dd.multiply(dd.add(x, (np.float64(digit % base), 0.0)), inverse)
            points[j, 0, point], points[j, 1, point] = x


@inner
def _polynomial(values: Floats, coefficients: Floats, x: Floats) -> None:
    dd.fill(values, (coefficients[-1, 0], coefficients[-1, 1]))
    for power in range(len(coefficients) - 2, -1, -1):
        constant = coefficients[power, 0], coefficients[power, 1]
        for i in range(values.shape[1]):
            product = dd.multiply((values[0, i], values[1, i]), (x[0, i], x[1, i]))
            values[0, i], values[1, i] = dd.add(product, constant)


@compiled
def _sum_pairs(
    points: Floats, first: int, stop: int, coefficients: PairKernel, steps: Steps
) -> Floats:
    """Pair the points of one tile with each other, and twice with every earlier point."""
    smooth, distance = coefficients.smooth, coefficients.distance
    dimension, width, order = len(points), stop - first, len(smooth)
    totals, lanes = np.zeros((dimension, 2)), np.zeros((dimension, 2, width))
    rows = np.zeros((steps.rows, 2, width))
    y, gap = np.zeros((2, width)), np.zeros((2, width))
    kernel, scratch = np.zeros((2, width)), np.zeros((2, width))
    in_y = np.zeros((order, 2))
    for point in range(stop):
        for row in range(steps.rows):
            dd.fill(rows[row], (0.0, 0.0))
        for j in range(dimension):
            x = points[j, 0, point], points[j, 1, point]
            for k in range(order):
                value = 0.0, 0.0
                for power in range(order - 1, -1, -1):
                    value = dd.add(
                        dd.multiply(value, x), (smooth[power, k, 0], smooth[power, k, 1])
                    )
                in_y[k, 0], in_y[k, 1] = value
            high, low = points[j, 0, first:stop], points[j, 1, first:stop]
            for i in range(width):
                y[0, i], y[1, i] = high[i], low[i]
                difference = dd.add(x, (-high[i], -low[i]))
                sign = math.copysign(1.0, difference[0])
                gap[0, i], gap[1, i] = sign * difference[0], sign * difference[1]
            _polynomial(kernel, in_y, y)
            _polynomial(scratch, distance, gap)
            for i in range(width):
                pair = kernel[0, i], kernel[1, i]
                kernel[0, i], kernel[1, i] = dd.add(pair, (scratch[0, i], scratch[1, i]))
            apply_component(lanes[j], rows, kernel, steps, j)
            if (point + 1) % _TILE == 0 or point + 1 == stop:
                dd.drain_into(totals[j], lanes[j], 2.0 if point < first else 1.0)
    return totals
