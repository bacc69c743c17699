"""One coordinate's part of the δ-filtered dual net, summed by syndrome, a row at a time.

For an array S over the syndromes, and a coordinate whose digit a has the row r_a, this computes

    Σ_{k≥1} r(k) S[σ - Σ_a κ_a r_a],    where κ_a are the digits of k,

for the terms r that `DigitTerms` describes. Let it count α digits, with the weights w_a. The
*chain* X_t holds the beginnings of k that have t counted digits to come. X_1, ..., X_α start as S,
since k may have fewer than α non-zero digits, and X_0, the result, starts as r(0) S. With
T = T_{r_a} as in `SyndromeArrays`, digit a does

    X_{t-1} += w_a T X_t    for t = 1, ..., α,        X_α += T X_α    (earlier digits),

the latter times w_a unless those are free. It adds (b - 1) w_a X_1[r_a] to X_0[0], so the best row
is the least entry of X_1. All terms are positive, so nothing cancels.

Once the rows span the space, a free X_α is constant. From then on each chain is an array plus a
number, and the array of X_α is dropped. A *run* of digits that share one row takes a single sweep.
A further component of the coordinate starts its chains afresh from S + X_0.
"""

import functools
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.nets.spans import GrowingSpan
from hopl_search.numerics.syndromes.arrays import SyndromeArrays, Term

RESULT, NEXT_DIGIT = 0, 1
# Each digit of the tail adds at most half as much as the one before, soon after it starts.
_TAIL_DIGITS = 96
# A run may add this share to X_0[0], beyond what the best row for each of its digits would.
_RUN_EXCESS = 1e-6


class Chains:
    """The chains of one coordinate, in the first arrays. S is Σ factor * array over `start`.

    `tail` is the row that each component repeats for ever past its last.
    """

    def __init__(
        self,
        arrays: SyndromeArrays,
        terms: DigitTerms,
        start: Sequence[tuple[int, float]],
        tail: int,
    ) -> None:
        self._arrays, self._terms, self._tail = arrays, terms, tail
        self._component = 0
        self._restart()
        first = [
            Term(1, array, keep=float(index > 0), own=factor)
            for index, (array, factor) in enumerate(start)
        ]
        first.append(Term(RESULT, 1, keep=0.0, own=terms.at_zero))
        # The array past the chains keeps S for the further components.
        first += [Term(t, 1, keep=0.0, own=1.0) for t in range(2, terms.arrays)]
        if terms.factors[0] != 1:
            first.append(Term(1, 1, keep=terms.factors[0]))
        arrays.sweep(first)

    def _restart(self) -> None:
        self._span = GrowingSpan(self._arrays.base, self._arrays.length)
        self._constants = np.zeros(self._terms.counted + 1)
        self._last_array = self._terms.counted
        self._digits = 0

    @property
    def is_settled(self) -> bool:
        """Whether all further rows of the component add the same, whatever they are."""
        return self._last_array == RESULT

    def increments(self) -> Floats:
        """What each row would add as the next digit's, up to a factor and a constant."""
        if self._terms.by_value is None:
            entries: Floats = self._arrays.values[NEXT_DIGIT]
            return entries
        return self._arrays.at_multiples(NEXT_DIGIT, self._terms.by_value)

    def may_repeat(self, row: int, count: int) -> bool:
        """Whether this row, if it is the best for the next digit, will do for `count` digits.

        X_1 only grows, so no later row beats its present entry. All that the run adds beyond
        that comes from two or more of its own digits.
        """
        terms, values = self._terms, self._arrays.values
        # Such chains soon settle, and a repeated row would only keep them from it.
        will_settle = terms.counted == 1 and terms.has_free_digits
        if will_settle or self._digits + 1 < self._arrays.length:
            return False
        own, moved = _run_factors(terms, self._digits, count)
        excess = own[RESULT, 1] * values[1, 0] + sum(
            own[RESULT, t] * values[t, 0] + (terms.base - 1) * moved[RESULT, t] * values[t, row]
            for t in range(2, self._last_array + 1)
        )
        return bool(excess <= _RUN_EXCESS * (values[RESULT, 0] + self._constants[RESULT]))

    def take(self, row: int, count: int = 1) -> None:
        """Add the next `count` digits, which all have this row."""
        if steps := self._run(row, count, self._last_array):
            self._arrays.sweep(steps, row)
        if self._last_array == self._terms.counted and self._terms.has_free_digits:
            self._span.add(row)
            if self._span.dimension == self._arrays.length:
                self._constants[-1] = self._arrays.values[self._last_array, 0]
                self._last_array -= 1

    def take_all(self, components: Sequence[Sequence[int]]) -> None:
        """Add each component's rows by the same operations as the search that chose them."""
        for number, rows in enumerate(components):
            if number:
                self.next_component()
            for index, row in enumerate(rows):
                count = len(rows) - index
                is_run = row == rows[-1] and len(set(rows[index:])) == 1
                if self.is_settled or (is_run and self.may_repeat(row, count)):
                    self.take(row, count)
                    break
                self.take(row)

    def next_component(self) -> None:
        """Finish a component, and start the next."""
        self._component += 1
        factor, kept = self._terms.factors[self._component], self._terms.arrays - 1
        self.finish([Term(1, kept, keep=0.0, own=factor), Term(1, RESULT, own=factor)])
        self._restart()

    def finish(self, then: Sequence[Term] = ()) -> None:
        """Complete the result with the digits of the tail. The terms `then` follow in its sweep."""
        count = self._terms.counted + _TAIL_DIGITS // (self._arrays.base.bit_length() - 1) + 1
        steps = self._run(self._tail, count, RESULT)
        constant = Term(RESULT, RESULT, constant=self._constants[RESULT])
        self._arrays.sweep([*steps, constant, *then], self._tail)

    def _run(self, row: int, count: int, last_target: int) -> list[Term]:
        """Take a run into the constants, and return the terms for the arrays up to this one."""
        terms, digits = self._terms, self._digits
        self._digits += count
        if self._last_array < terms.counted:
            own, moved = _run_factors(terms, digits, count)
            self._constants = ((own + (terms.base - 1) * moved) * self._constants).sum(axis=1)
        steps = _run_terms(terms, digits, count, last_target, self._last_array)
        if terms.by_value is None or self.is_settled:
            return steps
        # A sweep weighs all multiples of a row alike. Only a run's first digit is within the cut.
        weights = [terms.weight(digits + 1) * factor for factor in terms.by_value]
        self._arrays.add_moved(RESULT, NEXT_DIGIT, row, weights)
        return [step for step in steps if step.target != RESULT]


@functools.lru_cache(maxsize=1024)
def _run_factors(terms: DigitTerms, digits: int, count: int) -> tuple[Floats, Floats]:
    """p and q such that `count` digits past `digits` turn X_t into Σ_u (p_tu + q_tu T) X_u.

    They share one T, and T² = (b - 1) + (b - 2) T, so each chain keeps that form.
    """
    base, size = terms.base, terms.counted + 1
    own, moved = np.eye(size), np.zeros((size, size))
    for a in range(digits + 1, digits + count + 1):
        weight = terms.weight(a)
        for part, step in ((own, (base - 1) * moved), (moved, own + (base - 2) * moved)):
            part[:-1] += weight * step[1:]
            part[-1] += step[-1] if terms.has_free_digits else weight * step[-1]
    return own, moved


@functools.lru_cache(maxsize=1024)
def _run_terms(
    terms: DigitTerms, digits: int, count: int, last_target: int, last_source: int
) -> list[Term]:
    """By rising target, so that each reads arrays that are still unchanged."""
    own, moved = _run_factors(terms, digits, count)
    added = own - np.eye(len(own))
    return [
        Term(t, u, own=float(added[t, u]), moved=float(moved[t, u]))
        for t, u in np.argwhere(added + moved).tolist()
        if t <= last_target and u <= last_source
    ]
