"""The compiled loops of `largest_terms`, whose docstring explains sizes and excesses.

A syndrome is packed into one integer. In base 2 it adds by exclusive or. In other bases each entry
has a field with one spare bit, so that all entries add, and lose b where they reach it, at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.numerics.compiled import in_place, inner

# Equal terms abound, and one that only ties with a full list is not worth finding.
_TIE = 1e-11
# Returning to Python now and then lets Ctrl-C through.
_STEPS_A_CALL = 2**22
# The odd number nearest to 2^64 over the golden ratio, as a signed integer.
_HASH_FACTOR = -0x61C8864680B583EB


class Packing(NamedTuple):
    """Each field has this many `bits`, and `ones` has a 1 in every field."""

    base: int
    bits: int
    ones: int


def packing_for(base: int, entries: int) -> Packing:
    bits = 1 if base == 2 else base.bit_length() + 1
    return Packing(base, bits, sum(1 << bits * place for place in range(entries)))


class Syndromes(NamedTuple):
    """values[starts[j] + i] is the syndrome of integer i in coordinate j, which is its `owner`.

    That integer has the `excess[i]`. The places in `values` with one hash form a chain, from
    `first[hash]` through `following` to -1. Most are passed over for their `least_excess`.
    """

    values: Ints
    starts: Ints
    owner: Ints
    excess: Ints
    first: Ints
    following: Ints
    least_excess: NDArray[np.int16]
    packing: Packing


class Best(NamedTuple):
    """The largest terms so far: their sizes, their sets padded with -1, and their integers.

    `least` holds the place of the least one, and `steps` the work that is left.
    """

    sizes: Floats
    sets: Ints
    entries: Ints
    least: Ints
    steps: Ints


def new_best(count: int, longest: int, threshold: float, steps: Ints) -> Best:
    """An empty place holds the threshold as its size."""
    sets, entries = np.full((2, count, longest), -1)
    return Best(np.full(count, threshold), sets, entries, np.zeros(1, np.int64), steps)


class Graded(NamedTuple):
    """`GradedWeights` as sizes. Row r of `table` is that of the coordinate `ranked[r]`.

    `continuations[c, r, o]` is the most that over c coordinates from rank r on make of order o.
    """

    ranked: Ints
    rank_of: Ints
    table: Floats
    orders: Floats
    continuations: Floats


def graded(ranked: Ints, dimension: int, table: Floats, orders: Floats) -> Graded:
    """Coordinates that are not `ranked` have the rank -1."""
    rank_of = np.full(dimension, -1)
    rank_of[ranked] = np.arange(len(ranked))
    continuations = np.full((2, len(table) + 1, len(orders)), -np.inf)
    _fill_continuations(continuations, table, orders)
    return Graded(ranked, rank_of, table, orders, continuations)


class Walk(NamedTuple):
    """A set of `depth[0]` coordinates, whose d-th has the rank before `next_rank[d]`.

    `sums[d, o]` is the size with which the first d reach the order o. A vector on the set has the
    integers `choice`, and from place d on they have the syndrome `partial[d]` and the excess
    `spent[d]`.
    """

    depth: Ints
    next_rank: Ints
    coordinates: Ints
    choice: Ints
    partial: Ints
    spent: Ints
    sums: Floats


def new_walk(top: int) -> Walk:
    """For orders up to `top`. It starts at the empty set."""
    sums = np.full((top + 2, top + 1), -np.inf)
    sums[0, 0] = 0.0
    next_rank, coordinates, choice, partial, spent = np.zeros((5, top + 2), np.int64)
    return Walk(np.zeros(1, np.int64), next_rank, coordinates, choice, partial, spent, sums)


@inner
def _reduced(sums: int, packing: Packing) -> int:
    """Take b from each field that reaches it."""
    top = packing.bits - 1
    reaches_base = (sums + ((1 << top) - packing.base) * packing.ones) >> top & packing.ones
    return sums - packing.base * reaches_base


@inner
def _added(left: int, right: int, packing: Packing) -> int:
    return left ^ right if packing.base == 2 else _reduced(left + right, packing)


@inner
def _negated(syndrome: int, packing: Packing) -> int:
    if packing.base == 2:
        return syndrome
    return _reduced(packing.base * packing.ones - syndrome, packing)


@inner
def _hash(syndrome: int, buckets: int) -> int:
    return (syndrome * _HASH_FACTOR >> 32) & (buckets - 1)


@in_place
def fill_syndromes(
    syndromes: Syndromes, digits: Ints, parent: Ints, place: Ints, digit: Ints
) -> None:
    """digits[j, a] is row a of coordinate j, and the integers are as in `largest_terms`."""
    packing, first, least_excess = syndromes.packing, syndromes.first, syndromes.least_excess
    row = 0
    for j in range(len(digits)):
        start = syndromes.starts[j]
        own = syndromes.values[start : syndromes.starts[j + 1]]
        for i in range(len(own)):
            if digit[i] == 1:
                row = 0
                for column in range(digits.shape[2]):
                    row |= digits[j, place[i], column] << packing.bits * column
            # For a digit above 1, the integer before is the same but for one less in that digit.
            earlier = parent[i] if digit[i] == 1 else i - 1
            own[i] = row if earlier < 0 else _added(own[earlier], row, packing)
            bucket = _hash(own[i], len(first))
            syndromes.following[start + i] = first[bucket]
            first[bucket] = start + i
            least_excess[bucket] = min(least_excess[bucket], syndromes.excess[i])


@inner
def _log_sum(left: float, right: float) -> float:
    larger, smaller = max(left, right), min(left, right)
    if smaller == -math.inf:
        return larger
    return larger + math.log1p(math.exp((smaller - larger) * math.log(2))) / math.log(2)


@in_place
def _fill_continuations(bounds: Floats, table: Floats, orders: Floats) -> None:
    top = len(orders) - 1
    for rank in range(len(table) - 1, -1, -1):
        for order in range(top):
            one_or_more = two_or_more = -math.inf
            for raised in range(order + 1, min(order + table.shape[1], top) + 1):
                own, rest = table[rank, raised - order - 1], bounds[0, rank + 1, raised]
                one_or_more = _log_sum(one_or_more, own + max(orders[raised], rest))
                two_or_more = _log_sum(two_or_more, own + rest)
            bounds[0, rank, order] = max(one_or_more, bounds[0, rank + 1, order])
            bounds[1, rank, order] = max(two_or_more, bounds[1, rank + 1, order])


@inner
def _inner_product(sums: Floats, factors: Floats, depth: int, reach: int) -> float:
    """Over the orders that `depth` coordinates can reach."""
    total = -math.inf
    for order in range(depth, min(reach * depth + 1, len(sums))):
        total = _log_sum(total, sums[order] + factors[order])
    return total


@inner
def _extend(sums: Floats, depth: int, factors: Floats) -> None:
    """Fill the row past `depth`, for one more coordinate that has these factors."""
    reach = len(factors)
    for order in range(depth + 1, min(reach * (depth + 1) + 1, sums.shape[1])):
        total = -math.inf
        for rise in range(1, min(reach, order) + 1):
            total = _log_sum(total, sums[depth, order - rise] + factors[rise - 1])
        sums[depth + 1, order] = total


@inner
def _threshold(best: Best) -> float:
    return float(best.sizes[best.least[0]] + _TIE)


@in_place
def walk_sets(walk: Walk, weights: Graded, syndromes: Syndromes, best: Best) -> bool:
    """Visit each set that one more coordinate can make heavy enough. Return whether to go on."""
    depth, reach = walk.depth[0], weights.table.shape[1]
    pause = max(best.steps[0] - _STEPS_A_CALL, 0)
    if walk.next_rank[0] == 0:
        _close_vector(walk, 0, math.inf, weights, syndromes, best)
    while depth >= 0 and best.steps[0] >= pause:
        rank = walk.next_rank[depth]
        best.steps[0] -= 1
        longer = _inner_product(walk.sums[depth], weights.continuations[1, rank], depth, reach)
        if longer <= _threshold(best):
            depth -= 1
            continue
        _extend(walk.sums, depth, weights.table[rank])
        walk.coordinates[depth] = weights.ranked[rank]
        walk.next_rank[depth] = walk.next_rank[depth + 1] = rank + 1
        depth += 1
        _scan_set(walk, depth, weights, syndromes, best)
    walk.depth[0] = depth
    return bool(depth >= 0 and best.steps[0] >= 0)


@inner
def _scan_set(walk: Walk, depth: int, weights: Graded, syndromes: Syndromes, best: Best) -> None:
    """Try to close each vector on the set that is large enough, counting as an odometer does."""
    choice, partial, spent = walk.choice, walk.partial, walk.spent
    later = weights.continuations[0, walk.next_rank[depth]]
    most = _inner_product(walk.sums[depth], later, depth, weights.table.shape[1])
    log_base, place = math.log2(syndromes.packing.base), depth - 1
    partial[depth] = spent[depth] = choice[place] = 0
    while place < depth and best.steps[0] >= 0:
        best.steps[0] -= 1
        j, i = walk.coordinates[place], choice[place]
        excess, entry = spent[place + 1], syndromes.starts[j] + i
        is_listed = entry < syndromes.starts[j + 1]
        if not is_listed or most - log_base * (excess + syndromes.excess[i]) <= _threshold(best):
            place += 1
            choice[place] += 1
            continue
        partial[place] = _added(partial[place + 1], syndromes.values[entry], syndromes.packing)
        spent[place] = excess + syndromes.excess[i]
        if place:
            place -= 1
            choice[place] = 0
            continue
        bucket = _hash(_negated(partial[0], syndromes.packing), len(syndromes.first))
        if most - log_base * (spent[0] + syndromes.least_excess[bucket]) > _threshold(best):
            _close_vector(walk, depth, most, weights, syndromes, best)
        choice[0] += 1


@inner
def _close_vector(
    walk: Walk, depth: int, most: float, weights: Graded, syndromes: Syndromes, best: Best
) -> None:
    """Keep each large dual vector that one later coordinate makes of the walk's vector.

    `most` bounds the size of the set that they have.
    """
    wanted = _negated(walk.partial[0], syndromes.packing)
    entry = syndromes.first[_hash(wanted, len(syndromes.first))]
    log_base = math.log2(syndromes.packing.base)
    while entry >= 0:
        best.steps[0] -= 1
        j = syndromes.owner[entry]
        rank, i = weights.rank_of[j], entry - syndromes.starts[j]
        shrinking = log_base * (walk.spent[0] + syndromes.excess[i])
        closes = syndromes.values[entry] == wanted and rank >= walk.next_rank[depth]
        if closes and most - shrinking > _threshold(best):
            _extend(walk.sums, depth, weights.table[rank])
            reach = weights.table.shape[1]
            size = _inner_product(walk.sums[depth + 1], weights.orders, depth + 1, reach)
            if size - shrinking > _threshold(best):
                walk.coordinates[depth], walk.choice[depth] = j, i
                _keep(walk, depth + 1, size - shrinking, best)
        entry = syndromes.following[entry]


@inner
def _keep(walk: Walk, length: int, size: float, best: Best) -> None:
    """Put the walk's vector in the place of the least term."""
    least = best.least[0]
    best.sizes[least] = size
    for place in range(best.sets.shape[1]):
        best.sets[least, place] = walk.coordinates[place] if place < length else -1
        best.entries[least, place] = walk.choice[place]
    for other in range(len(best.sizes)):
        if best.sizes[other] < best.sizes[best.least[0]]:
            best.least[0] = other
