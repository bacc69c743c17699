"""The largest terms sqrt(γ_u) D_α^(|u|/2) b^-μ_α(k) of B, over the δ-filtered dual net.

Each vector k whose term exceeds a *threshold* is split into its lightest coordinate and the rest.
The rests are walked set by set, and a hash table gives the last coordinates that make the syndrome
0. The threshold starts at the top and falls until enough terms are found, and within a round it
rises to the least term of a full list. So the list is exact, unless the work or the memory reaches
its limit.

All sizes here are logarithms to base 2. A coordinate in u has μ_α(k_j) ≥ 1, which counts as part of
the set's size, and the *excess* of k_j is μ_α(k_j) - 1.
"""

import heapq
import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import from_log, log2
from hopl_search.criteria.bound.dick import walsh_constant
from hopl_search.criteria.dual_net.counts import integers_by_weight
from hopl_search.criteria.parts import term_loops as loops
from hopl_search.machine import memory
from hopl_search.machine.stopping import stop_if_unwanted
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.weights.kinds import Weights
from hopl_search.weights.orders import graded_weights, last_order_above, tail_bounds

# The limits, for each point and for a net of any size.
_STEPS_A_POINT_AND_TERM, _STEPS_ANYWAY = 3, 3 * 10**6
_ENTRIES_A_POINT, _ENTRIES_ANYWAY = 64, 2**23
_BYTES_AN_ENTRY = 128


class LargestTerms(NamedTuple):
    """Terms with their vectors k, the largest first. No other exceeds the first `proved`."""

    terms: list[tuple[Decimal, tuple[int, ...]]]
    proved: int


def largest_terms(
    net: DigitalNet, alpha: int, weights: Weights, count: int, ceiling: Decimal
) -> LargestTerms:
    """The `count` largest, given that none exceeds `ceiling`."""
    listed = weights.projections is not None
    sets = (_ListedSets if listed else _GradedSets)(net, alpha, weights)
    steps = np.array([_STEPS_ANYWAY + _STEPS_A_POINT_AND_TERM * count * net.size])
    threshold = min(log2(ceiling), sets.heaviest.max())
    found: list[tuple[Decimal, tuple[int, ...]]] = []
    while len(found) < count:
        threshold -= 2
        lists = _Lists.within_memory(net, alpha, sets.heaviest - threshold)
        proved = len(found)
        if lists is None:
            return LargestTerms(found, proved)
        best = loops.new_best(count, sets.longest(threshold), threshold, steps)
        for graded in sets.to_walk(threshold):
            walk = loops.new_walk(len(graded.orders) - 1)
            while steps[0] >= 0 and loops.walk_sets(walk, graded, lists.syndromes, best):
                stop_if_unwanted()
        # A round that was cut short may have missed terms of the round before.
        by_vector = {k: term for term, k in [*found, *lists.terms_of(best)]}
        found = heapq.nlargest(count, ((term, k) for k, term in by_vector.items()))
        if steps[0] < 0:
            return LargestTerms(found, proved)
    return LargestTerms(found, count)


def _log_amplitude(alpha: int, base: int) -> float:
    """What a coordinate multiplies a term by, if its excess is 0."""
    return math.log2(walsh_constant(alpha, base)) / 2 - math.log2(base)


class _ListedSets:
    """Projection-dependent weights. `heaviest[j]` bounds the size of any set that holds j."""

    def __init__(self, net: DigitalNet, alpha: int, weights: Weights) -> None:
        amplitude = _log_amplitude(alpha, net.base)
        listed = weights.projection_values(net.dimension).items()
        self._sets = [
            (np.array(u) - 1, log2(gamma) / 2 + len(u) * amplitude) for u, gamma in listed
        ]
        self.heaviest = np.full(net.dimension, -np.inf)
        for u, size in self._sets:
            self.heaviest[u] = np.maximum(self.heaviest[u], size)

    def longest(self, threshold: float) -> int:
        return max(len(u) for u, _ in self._sets)

    def to_walk(self, threshold: float) -> Iterator[loops.Graded]:
        """Each set is a walk of its own, in which only its full order has a weight."""
        for u, size in self._sets:
            if size > threshold:
                orders = np.append(np.full(len(u), -np.inf), size)
                yield loops.graded(u, len(self.heaviest), np.zeros((len(u), 1)), orders)


class _GradedSets:
    """All other weights, used as `_ListedSets` are. Their sets are walked from the heaviest."""

    def __init__(self, net: DigitalNet, alpha: int, weights: Weights) -> None:
        graded = graded_weights(weights, net.dimension, alpha)
        table = graded.table.log2() + _log_amplitude(alpha, net.base)
        self._ranked = np.argsort(-table.max(axis=1), kind="stable")
        self._table, self._orders = table[self._ranked], graded.orders.log2()
        self._tails = tail_bounds(table, self._orders)
        # Sets of higher orders are so light that the bound on all of them will do.
        top = last_order_above(self._tails, self._tails[0] - 64)
        ends = np.maximum(self._orders[: top + 1], self._up_to(top).continuations[0, 0])
        rises = range(1, min(top, table.shape[1]) + 1)
        with_j = np.logaddexp2.reduce([table[:, rise - 1] + ends[rise] for rise in rises])
        higher = self._tails[top + 1 :].max(initial=-np.inf)
        self.heaviest = np.where(
            table.max(axis=1) > -np.inf, np.logaddexp2(with_j, higher), -np.inf
        )

    def longest(self, threshold: float) -> int:
        # The higher orders of SPOD weights add to a set's size, and must not show in its digits.
        return last_order_above(self._tails, threshold - 53 * (self._table.shape[1] > 1))

    def to_walk(self, threshold: float) -> Iterator[loops.Graded]:
        yield self._up_to(self.longest(threshold))

    def _up_to(self, top: int) -> loops.Graded:
        return loops.graded(self._ranked, len(self._ranked), self._table, self._orders[: top + 1])


class _Integers(NamedTuple):
    """All k ≥ 1 up to some excess, in rising order of it. The first `ends[e]` have up to e.

    Entry i is the entry `parent[i]`, or 0 for -1, with a lower digit added: digit[i] b^place[i].
    """

    parent: Ints
    place: Ints
    digit: Ints
    excess: Ints
    ends: Ints


def _integers(base: int, alpha: int, most_excess: int) -> _Integers:
    """Each generation has one more non-zero digit than the one before, below all of its own."""
    generations: list[tuple[Ints, ...]] = []
    first = -1
    below, weight = np.array([most_excess + 1]), np.array([0])
    while len(below):
        is_counted = len(generations) < alpha
        places = np.minimum(below, most_excess + 1 - weight) if is_counted else below
        choices = places * (base - 1)
        parent = np.repeat(np.arange(len(below)), choices)
        within = np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
        place, digit = np.divmod(within, base - 1)
        generation = first + parent, place, digit + 1, weight[parent] + is_counted * (place + 1)
        generations.append(generation)
        first, below, weight = first + len(below), place, generation[-1]
    parent, place, digit, weight = np.concatenate(generations, axis=1)
    order = np.argsort(weight, kind="stable")
    new_index = np.full(len(order) + 1, -1)
    new_index[order] = np.arange(len(order))
    ends = np.cumsum(np.bincount(weight)[1:])
    return _Integers(new_index[parent[order]], place[order], digit[order], weight[order] - 1, ends)


class _Lists:
    """For each coordinate, the syndromes of the integers up to its own largest excess."""

    def __init__(self, net: DigitalNet, alpha: int, excesses: Ints) -> None:
        self._net = net
        self._integers = integers = _integers(net.base, alpha, int(excesses.max()))
        lengths = np.append(0, integers.ends)[excesses + 1]
        starts = np.append(0, np.cumsum(lengths))
        digits = column_digits(net, int(excesses.max()) + 1)[:, :-1]
        buckets = 2 ** int(starts[-1]).bit_length()
        self.syndromes = loops.Syndromes(
            values=np.empty(starts[-1], dtype=np.int64),
            starts=starts,
            owner=np.repeat(np.arange(net.dimension), lengths),
            excess=integers.excess,
            first=np.full(buckets, -1),
            following=np.empty(starts[-1], dtype=np.int64),
            least_excess=np.full(buckets, np.iinfo(np.int16).max, np.int16),
            packing=loops.packing_for(net.base, digits.shape[2]),
        )
        loops.fill_syndromes(self.syndromes, digits, *integers[:3])

    @classmethod
    def within_memory(cls, net: DigitalNet, alpha: int, room: Floats) -> "_Lists | None":
        """For the integers that shrink a term of coordinate j by no more than room[j]."""
        excesses = np.floor(np.maximum(room / math.log2(net.base), -1)).astype(np.int64)
        counts = integers_by_weight(net.base, alpha, int(excesses.max()) + 1)
        entries = np.cumsum(counts)[excesses + 1].sum()
        is_small = entries <= _ENTRIES_ANYWAY + _ENTRIES_A_POINT * net.size
        fits = is_small and memory.fits(_BYTES_AN_ENTRY * entries)
        return cls(net, alpha, excesses) if fits else None

    def terms_of(self, best: loops.Best) -> list[tuple[Decimal, tuple[int, ...]]]:
        terms = []
        for size, u, entries in zip(best.sizes, best.sets, best.entries, strict=True):
            k = [0] * self._net.dimension
            for j, entry in zip(u[u >= 0], entries, strict=False):
                k[j] = self._integer(entry)
            if any(k):
                terms.append((from_log(size * math.log(2)), tuple(k)))
        return terms

    def _integer(self, entry: int) -> int:
        integers, k = self._integers, 0
        while entry >= 0:
            k += int(integers.digit[entry]) * self._net.base ** int(integers.place[entry])
            entry = integers.parent[entry]
        return k
