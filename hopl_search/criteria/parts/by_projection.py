"""The sets u with the largest parts of B,

    B_u = sqrt(γ_u) D_α^(|u|/2) × the mean over the points of Π_{j in u} ω(x_j).

There are too many sets to try. But no B_u is negative, so that of a set not yet tried is at most
what is still unexplained of its order's part, and of the part of each of its coordinates. Rounds
of candidates are summed exactly, the likeliest first, until those remainders rule out all other
sets or the work reaches its limit.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints, aligned_zeros
from hopl_search.basics.decimals import WIDE, log2
from hopl_search.criteria.bound.blocks import BLOCK_COUNT, FIRST_BLOCK, MULTIPLICITY
from hopl_search.criteria.bound.certified import NetOnPoints
from hopl_search.criteria.bound.cursor import Cursor, cursor_for
from hopl_search.criteria.bound.dick import kernel_peak, weight_sum
from hopl_search.criteria.parts.estimates import Estimate, figures_of, part_of_last
from hopl_search.criteria.parts.tiles import read_tiles, tiled_kernels
from hopl_search.machine.workers import share
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import in_place
from hopl_search.weights.kinds import Weights
from hopl_search.weights.sets import Support, log_set_weights

# The work of each round, as the total size of its sets, beyond the number of sets asked for.
_ROUNDS = (1024, 2048, 4096)
# Each takes 4 kB in each thread.
_SETS_A_PASS = 4096
# A remainder is a difference of sums that have 10 certain digits.
_REMAINDER_ERROR = 1e-9


class LargestProjections(NamedTuple):
    """Sets with their B_u, the largest first. `is_proved` says that no other set has more."""

    parts: dict[Support, Decimal]
    is_proved: bool


def largest_projections(
    points: NetOnPoints,
    weights: Weights,
    count: int,
    *,
    by_order: Sequence[Decimal],
    by_coordinate: Sequence[Decimal],
    suspects: Iterable[Support],
    jobs: int,
) -> LargestProjections:
    """The `count` largest. `suspects` are tried whatever their weights, as large terms' sets."""
    bound = functools.reduce(WIDE.add, by_order)
    tried = _Tried(points, weights, bound, count, jobs)
    if weights.projections is not None:
        listed = weights.projection_values(points.net.dimension)
        tried.add([tuple(j - 1 for j in u) for u in listed])
        return LargestProjections(tried.figures(), is_proved=True)

    def untried() -> Iterator[Support]:
        orders = tried.remainders(by_order, lambda u: [len(u) - 1])
        coordinates = tried.remainders(by_coordinate, lambda u: u)
        return (u for u in _likeliest_sets(orders, coordinates) if u not in tried.shares)

    for work in _ROUNDS:
        candidates = untried()
        tried.add([*suspects, *itertools.islice(candidates, count), *_first(candidates, work)])
    return LargestProjections(tried.figures(), is_proved=next(untried(), None) is None)


def _first(sets: Iterable[Support], total_size: int) -> Iterator[Support]:
    for u in sets:
        if (total_size := total_size - len(u)) < 0:
            return
        yield u


class _Tried:
    """The sets that have been summed. `shares[u]` is B_u / B, and then its rounding error."""

    def __init__(
        self, points: NetOnPoints, weights: Weights, bound: Decimal, count: int, jobs: int
    ) -> None:
        self._points, self._bound, self._count, self._jobs = points, bound, count, jobs
        self._log_weights = log_set_weights(weights, points.net.dimension, points.alpha)
        self.shares: dict[Support, tuple[float, float]] = {}
        self._largest: list[Support] = []
        self._summed_again: set[Support] = set()

    def add(self, sets: Iterable[Support]) -> None:
        """Sum those that are new, and give the largest all their digits."""
        new = sorted(set(sets) - self.shares.keys())
        for first in range(0, len(new), _SETS_A_PASS):
            self._sum_over_points(new[first : first + _SETS_A_PASS])
        while True:
            highest = {u: sum(pair) for u, pair in self.shares.items() if any(pair)}
            self._largest = heapq.nlargest(self._count, highest, key=highest.__getitem__)
            doubtful = {u for u in self._largest if not self._estimate(u).is_certain}
            if doubtful <= self._summed_again:
                return
            for u in doubtful - self._summed_again:
                self._sum_by_syndrome(u)

    def figures(self) -> dict[Support, Decimal]:
        found = figures_of([self._estimate(u) for u in self._largest], "projection")
        return dict(zip(self._largest, found, strict=True))

    def remainders(
        self, totals: Sequence[Decimal], places: Callable[[Support], Iterable[int]]
    ) -> dict[int, float]:
        """The share of each total that is unexplained, where it has room for one of the largest."""
        left = [(1 + _REMAINDER_ERROR) * float(WIDE.divide(total, self._bound)) for total in totals]
        for u, (value, error) in self.shares.items():
            for place in places(u):
                left[place] -= max(value - error, 0.0)
        least = sum(self.shares[self._largest[-1]]) if len(self._largest) == self._count else 0
        return {place: rest for place, rest in enumerate(left) if rest > least}

    def _estimate(self, u: Support) -> Estimate:
        return Estimate(*(WIDE.multiply(Decimal(each), self._bound) for each in self.shares[u]))

    def _sum_over_points(self, sets: list[Support]) -> None:
        points, sizes = self._points, np.array([len(u) for u in sets])
        log_peak = math.log2(kernel_peak(points.alpha, points.net.base))
        at_origin = np.exp2(self._log_weights(sets) + sizes * log_peak - log2(self._bound))
        values = at_origin * _mean_products(points, sets, self._jobs)
        errors = at_origin * dd.UNIT_ROUNDOFF * (80 + sizes * (points.kernel_roundings + 8.0))
        pairs = zip(values.tolist(), errors.tolist(), strict=True)
        self.shares.update(zip(sets, pairs, strict=True))

    def _sum_by_syndrome(self, u: Support) -> None:
        self._summed_again.add(u)
        alone = Weights(projections=((tuple(j + 1 for j in u), 1.0),))
        net, alpha = self._points.net, self._points.alpha
        if found := part_of_last(net, alpha, alone, u, 1 / len(self.shares)):
            log_share = log2(found.value) + self._log_weights([u])[0] - log2(self._bound)
            self.shares[u] = 2.0**log_share, 0.0


def _likeliest_sets(orders: dict[int, float], coordinates: dict[int, float]) -> Iterator[Support]:
    """All sets of these coordinates whose size less 1 is among the `orders`.

    They come as if each order's remainder were shared out in proportion to the product of the
    coordinates' remainders. A set is a rising list of ranks, of which one is *moving*. The next
    sets move that rank on, or let the one before it start, which reaches each set once.
    """
    ranked = sorted(coordinates, key=coordinates.__getitem__, reverse=True)
    logs = [math.log(coordinates[j]) for j in ranked]
    sizes = [order + 1 for order in orders if order < len(ranked)]
    totals = _log_symmetric_sums(logs, max(sizes, default=0))
    heap: list[tuple[float, Support, int]] = []
    for size in sizes:
        log_guess = math.log(orders[size - 1]) + sum(logs[:size]) - totals[size]
        heapq.heappush(heap, (-log_guess, tuple(range(size)), size - 1))
    while heap:
        cost, ranks, moving = heapq.heappop(heap)
        yield tuple(sorted([ranked[rank] for rank in ranks]))
        for place in (moving, moving - 1):
            rank, limit = ranks[place], (*ranks, len(ranked))[place + 1]
            if place >= 0 and rank + 1 < limit:
                moved = (*ranks[:place], rank + 1, *ranks[place + 1 :])
                heapq.heappush(heap, (cost + logs[rank] - logs[rank + 1], moved, place))


def _log_symmetric_sums(logs: Sequence[float], highest: int) -> list[float]:
    """Entry l is the logarithm of the sum, over all sets of l numbers, of their product."""
    sums = np.append(0.0, np.full(highest, -np.inf))
    for log in logs:
        sums[1:] = np.logaddexp(sums[1:], sums[:-1] + log)
    return list(sums.tolist())


def _mean_products(points: NetOnPoints, sets: list[Support], jobs: int) -> list[float]:
    """The mean of Π_{j in u} ω(x_j) / ω(0) for each of the sorted sets, which share prefixes."""
    used = sorted(set().union(*sets))
    place = {j: index for index, j in enumerate(used)}
    # Each step is the depth of a product, the coordinate of its last factor, and the set it ends.
    steps: list[tuple[int, int, int]] = []
    for number, (u, before) in enumerate(zip(sets, [(), *sets], strict=False)):
        shared = next(d for d in range(len(u)) if u[: d + 1] != before[: d + 1])
        steps += [
            (d, place[u[d]], number if d == len(u) - 1 else -1) for d in range(shared, len(u))
        ]
    layout, columns, table = points.layout, points.columns[used], np.array(steps)
    kernels = tiled_kernels(len(used), layout, jobs)

    def sum_slab(slab: Ints) -> Floats:
        products = aligned_zeros(max(map(len, sets)) + 1, 2, kernels[-1])
        products[0, 0] = 1.0
        sums, totals = aligned_zeros(len(sets), 2, kernels[-1]), np.zeros((len(sets), 2))
        cursor = cursor_for(layout.grid, points.kernel, columns)
        _sum_slab(totals, sums, products, aligned_zeros(*kernels), table, slab, columns, cursor)
        return totals

    sums = np.concatenate(share(sum_slab, list(layout.slabs(rows=1)), jobs), axis=1)
    peak, size = weight_sum(points.alpha, points.net.base), layout.size
    pairs = zip(sums.tolist(), sets, strict=True)
    return [math.fsum(own) / size / peak ** len(u) for own, u in pairs]


@in_place
def _sum_slab(
    totals: Floats,
    sums: Floats,
    products: Floats,
    kernels: Floats,
    steps: Ints,
    slab: Ints,
    columns: Ints,
    cursor: Cursor,
) -> None:
    for block in range(slab[FIRST_BLOCK], slab[FIRST_BLOCK] + slab[BLOCK_COUNT]):
        read_tiles(kernels, columns, cursor, block)
        for tile in range(len(kernels)):
            for step in range(len(steps)):
                depth, kernel, ended = steps[step, 0], kernels[tile, steps[step, 1]], steps[step, 2]
                if step + 1 < len(steps) and steps[step + 1, 0] > depth:
                    dd.multiply_blocks(products[depth + 1], products[depth], kernel)
                if ended >= 0:
                    dd.add_products(sums[ended], products[depth], kernel)
    for number in range(len(totals)):
        dd.drain_into(totals[number], sums[number], float(slab[MULTIPLICITY]))
