"""B or a figure of a net that grows by one coordinate at a time, as sums by syndrome.

The syndrome of k is Σ_{j,a} κ_{j,a} r_{j,a}, for the digits κ of k and the rows r of the
generating matrices. The dual net is where it is 0. With antithetics each row has one more entry, a
1, so that entry of the syndrome is δ(k) and the δ-filter is part of that condition.

Each row of the weights' recurrence is an array over the syndromes, and multiplying it by a
coordinate's kernel is the sum that `Chains` computes.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.bound.chains import RESULT, Chains
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.numerics.syndromes.arrays import SyndromeArrays, Term
from hopl_search.weights.steps import Steps


class _Update(NamedTuple):
    """Array `target` becomes keep * itself + the kernel times Σ factor * array over `start`."""

    target: int
    keep: float
    start: list[tuple[int, float]]


class DualSums:
    """For a prime base. `columns` counts the antithetic one, and rows are integers of that length.

    For each coordinate, call `begin`, give the chains its rows, and call `complete`.
    """

    def __init__(self, terms: DigitTerms, steps: Steps, *, columns: int, jobs: int = 1) -> None:
        self._terms, self._steps = terms, steps
        self.arrays = SyndromeArrays(terms.base, columns, terms.arrays + steps.rows + 1, jobs=jobs)
        # The recurrence's rows follow the chains. Row 0 is the empty product: k = 0 alone.
        self._first_state = terms.arrays
        self.arrays.values[self._first_state, 0] = 1
        self._coordinate = 0

    def begin(self, tail: int) -> Chains:
        """The chains of what the next coordinate adds to the criterion."""
        return Chains(self.arrays, self._terms, next(self._updates()).start, tail)

    def complete(self, chains: Chains, components: Sequence[Sequence[int]], tail: int) -> Floats:
        """What the coordinate adds, by syndrome and in its own units. Entry 0 is the dual net's.

        `components` hold the rows that the chains took.
        """
        result, *updates = self._updates()
        self._coordinate += 1
        if self._coordinate == len(self._steps.gain):
            updates = []
        # With product weights, the one row of the recurrence needs just the sum that we have.
        ratio = _ratio(updates[0].start, result.start) if updates else None
        if ratio is None:
            chains.finish()
        else:
            update = updates.pop(0)
            chains.finish([Term(update.target, RESULT, keep=update.keep, own=ratio)])
        added: Floats = self.arrays.values[RESULT].copy() if updates else self.arrays.values[RESULT]
        for update in updates:
            again = Chains(self.arrays, self._terms, update.start, tail)
            again.take_all(components)
            again.finish([Term(update.target, RESULT, keep=update.keep, own=1.0)])
        return added

    def _updates(self) -> Iterator[_Update]:
        """Those of the next coordinate, what it adds to the criterion first."""
        steps, first = self._steps, self._first_state
        terms = range(*steps.starts[self._coordinate : self._coordinate + 2])
        for target, grouped in itertools.groupby(terms, key=lambda term: steps.target[term]):
            group = list(grouped)
            start = [(first + int(steps.source[t]), float(steps.factor[t])) for t in group]
            yield _Update(first + int(target), float(steps.keep[group[0]]), start)


def _ratio(own: list[tuple[int, float]], other: list[tuple[int, float]]) -> float | None:
    """The number that turns the combination `other` into `own` exactly, if there is one."""
    largest = max(factor for _, factor in other)
    ratio = max(factor for _, factor in own) / largest if largest else 0.0
    return ratio if own == [(array, ratio * factor) for array, factor in other] else None
