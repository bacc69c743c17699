"""B's part from the sets that hold coordinate j, for every j in one pass over the points.

At each point, B's term is linear in each ω_j, so the part for j is the mean of ω_j times the
derivative by ω_j. All s derivatives come from one run of the weights' recurrence forwards and one
backwards, as in reverse-mode differentiation. Forwards, each group of terms in `weights/steps.py`
leaves its *response*, the sum that ω_j multiplies. Backwards, the *adjoint* of a row is the
derivative of B's term by that row, and the part is ω_j Σ response × adjoint over j's groups.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints, aligned_zeros
from hopl_search.basics.decimals import from_binary
from hopl_search.criteria.bound.blocks import BLOCK_COUNT, FIRST_BLOCK, MULTIPLICITY
from hopl_search.criteria.bound.certified import NetOnPoints
from hopl_search.criteria.bound.cursor import Cursor, cursor_for
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.criteria.parts.estimates import Estimate, figures_of, part_of_last
from hopl_search.criteria.parts.tiles import read_tiles, tiled_kernels
from hopl_search.machine import memory
from hopl_search.machine.workers import share
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import in_place, inner
from hopl_search.weights.kinds import Weights
from hopl_search.weights.steps import Steps


class _Groups(NamedTuple):
    """Group g has the terms from firsts[g] on, and component j the groups from starts[j] on.

    `units[j]` is what the result of component j counts, in units of the largest of them.
    """

    firsts: Ints
    starts: Ints
    units: Floats


class _Room(NamedTuple):
    """A thread's arrays. Each holds a tile of double-doubles for each of its first indices."""

    kernels: Floats
    rows: Floats
    responses: Floats
    sums: Floats
    spare: Floats


def parts_by_coordinate(points: NetOnPoints, weights: Weights, jobs: int) -> tuple[Decimal, ...]:
    """Entry j - 1 is the part from the sets that hold j."""
    net, alpha = points.net, points.alpha
    steps = bound_steps(weights, net.dimension, alpha, net.base)
    exponent = int(steps.exponent[steps.gain > 0].max())
    means, peaks = _means_and_peaks(points, steps, exponent, jobs)
    # No term is larger than at the origin, and each passes through every component twice.
    roundings = 80 + 2 * (len(steps.source) + net.dimension * (points.kernel_roundings + 8))
    parts = [
        Estimate(from_binary(mean, exponent), from_binary(error, exponent))
        for mean, error in zip(means, roundings * dd.UNIT_ROUNDOFF * peaks, strict=True)
    ]
    doubtful = [j for j, part in enumerate(parts) if not part.is_certain]
    for j in doubtful:
        order = [*range(j), *range(j + 1, net.dimension), j]
        parts[j] = part_of_last(net, alpha, weights, order, 1 / len(doubtful)) or parts[j]
    return figures_of(parts, "coordinate")


def _means_and_peaks(
    points: NetOnPoints, steps: Steps, exponent: int, jobs: int
) -> tuple[list[float], Floats]:
    """In units of 2^exponent, each part and its term at the origin."""
    layout, dimension, groups = points.layout, points.net.dimension, _groups_of(steps, exponent)
    kernels = tiled_kernels(dimension, layout, jobs)
    counts, tile = (steps.rows + 1, len(groups.firsts), dimension), kernels[-1]
    needed = 16.0 * jobs * tile * sum(counts)
    memory.require(needed, "B's parts by coordinate", "lower `dimension` or `jobs`")
    peaks = np.zeros(dimension)

    def sum_slab(slab: Ints) -> Floats:
        rows, responses, sums = (aligned_zeros(count, 2, tile) for count in counts)
        room = _Room(aligned_zeros(*kernels), rows, responses, sums, aligned_zeros(2, tile))
        cursor = cursor_for(layout.grid, points.kernel, points.columns)
        totals = np.zeros((dimension, 2))
        _sum_slab(totals, peaks, slab, points.columns, cursor, steps, groups, room)
        return totals

    sums = np.concatenate(share(sum_slab, list(layout.slabs(steps.rows)), jobs), axis=1)
    return [math.fsum(own) / layout.size for own in sums.tolist()], peaks


def _groups_of(steps: Steps, exponent: int) -> _Groups:
    is_first = np.diff(steps.target, prepend=-1) != 0
    is_first[steps.starts[:-1]] = True
    firsts = np.append(np.flatnonzero(is_first), len(is_first))
    units = np.ldexp(steps.gain, np.clip(steps.exponent - exponent, -1100, 0))
    return _Groups(firsts, np.searchsorted(firsts, steps.starts), units)


@in_place
def _sum_slab(
    totals: Floats,
    peaks: Floats,
    slab: Ints,
    columns: Ints,
    cursor: Cursor,
    steps: Steps,
    groups: _Groups,
    room: _Room,
) -> None:
    for block in range(slab[FIRST_BLOCK], slab[FIRST_BLOCK] + slab[BLOCK_COUNT]):
        read_tiles(room.kernels, columns, cursor, block)
        for tile in range(len(room.kernels)):
            _run_forwards(room.kernels[tile], steps, groups, room)
            _run_backwards(room.kernels[tile], steps, groups, room)
            for j in range(len(peaks) if block == 0 and tile == 0 else 0):
                peaks[j] = room.sums[j, 0, 0]
    for j in range(len(totals)):
        dd.drain_into(totals[j], room.sums[j], float(slab[MULTIPLICITY]))


@inner
def _run_forwards(kernels: Floats, steps: Steps, groups: _Groups, room: _Room) -> None:
    """Leave the response of every group."""
    rows = room.rows
    for row in range(len(rows)):
        dd.fill(rows[row], (0.0 if row else 1.0, 0.0))
    for j in range(len(kernels)):
        for group in range(groups.starts[j], groups.starts[j + 1]):
            first, response = groups.firsts[group], room.responses[group]
            dd.fill(response, (0.0, 0.0))
            for term in range(first, groups.firsts[group + 1]):
                _add_multiple(response, rows[steps.source[term]], steps.factor[term])
            if steps.target[first]:
                _rescale(rows[steps.target[first]], steps.keep[first])
                dd.add_products(rows[steps.target[first]], kernels[j], response)


@inner
def _run_backwards(kernels: Floats, steps: Steps, groups: _Groups, room: _Room) -> None:
    """Add each coordinate's part at these points to its sums."""
    adjoints, through_kernel = room.rows, room.spare
    for row in range(len(adjoints)):
        dd.fill(adjoints[row], (0.0, 0.0))
    for j in range(len(kernels) - 1, -1, -1):
        # Row 0 is constant, so its place is free for the adjoint of the result.
        dd.fill(adjoints[0], (groups.units[j], 0.0))
        for group in range(groups.starts[j + 1] - 1, groups.starts[j] - 1, -1):
            first = groups.firsts[group]
            dd.multiply_blocks(through_kernel, kernels[j], adjoints[steps.target[first]])
            dd.add_products(room.sums[j], through_kernel, room.responses[group])
            _rescale(adjoints[steps.target[first]], steps.keep[first])
            for term in range(first, groups.firsts[group + 1]):
                if steps.source[term]:
                    _add_multiple(adjoints[steps.source[term]], through_kernel, steps.factor[term])


@inner
def _add_multiple(total: Floats, other: Floats, factor: float) -> None:
    for i in range(total.shape[1]):
        added = dd.scale((other[0, i], other[1, i]), factor)
        total[0, i], total[1, i] = dd.add((total[0, i], total[1, i]), added)


@inner
def _rescale(block: Floats, power_of_two: float) -> None:
    for i in range(block.shape[1] if power_of_two != 1 else 0):
        block[0, i] *= power_of_two
        block[1, i] *= power_of_two
