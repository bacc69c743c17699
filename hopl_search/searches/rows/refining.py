"""Choosing rows again, now given all others, and keeping the new ones where they are better.

To choose a coordinate again takes the sums of all the others, and taking it out of a sum would
cancel. So the coordinates are halved again and again. Each half gets a copy of the sums with the
other half absorbed, which serves s coordinates for s log s absorptions.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Protocol

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.bound.chains import Chains
from hopl_search.criteria.bound.dick import walsh_constant, weight_sum
from hopl_search.criteria.bound.product_sums import ProductSums
from hopl_search.machine.stopping import stop_if_unwanted
from hopl_search.searches.rows.builder import Scorer, choose_rows, distinct_rows
from hopl_search.searches.rows.chain_scorer import CoordinateScorer, GrowingNet
from hopl_search.searches.rows.digit_scorer import Digit, DigitScorer
from hopl_search.searches.rows.passes import Net, frame_of, is_better, judged
from hopl_search.searches.rows.plan import MOST_HALVINGS, RowPlan

# To absorb known rows takes this share of the work of choosing them.
_ABSORBING = 0.5
# Heavier weights rank rows as this one does, and the net is judged by the true ones in the end.
_HEAVIEST = 1e100


class _Sums(Protocol):
    """`free` are the coordinates that may change, the heaviest first, and `fixed` the others.

    The work of absorbing one and of choosing one again is in passes.
    """

    free: list[int]
    fixed: list[int]
    absorbing: float
    choosing: float

    def save(self) -> Any:
        """A copy of the sums."""

    def restore(self, saved: Any) -> None:
        """Return to such a copy."""

    def absorb(self, coordinates: Sequence[int]) -> None:
        """Take these coordinates into the sums."""

    def choose_again(self, j: int, detours: np.random.PCG64 | None) -> None:
        """Give the coordinate better rows if it finds any. The sums hold all others."""


def refined(plan: RowPlan, net: Net, work: float, random: np.random.PCG64, jobs: int) -> Net:
    """The net after about this many passes of choosing rows again. More work only goes further."""
    components = [list(rows) for rows in net.components]
    by_coordinate = _Product if plan.weights.kind == "product" else _Orders
    kind = _Digitwise if plan.is_digitwise else by_coordinate
    _Rounds(kind(plan, Net(components, net.values), jobs), work).run(random)
    return judged(plan, components, jobs)


class _Rounds:
    """Goes round the free coordinates until the work, in passes, is spent."""

    def __init__(self, sums: _Sums, work: float) -> None:
        self._sums, self._work = sums, work
        self._detours: np.random.PCG64 | None = None

    def run(self, random: np.random.PCG64) -> None:
        sums, size = self._sums, 2**MOST_HALVINGS
        empty, free = sums.save(), sums.free
        while self._work > 0 and free:
            for first in range(0, len(free), size):
                sums.restore(empty)
                self._absorb([*sums.fixed, *free[:first], *free[first + size :]])
                self._halve(free[first : first + size])
            # Without detours, a further round would mostly repeat this one.
            self._detours = random

    def _absorb(self, others: Sequence[int]) -> None:
        self._work -= self._sums.absorbing * len(others)
        if self._work > 0:
            self._sums.absorb(others)

    def _halve(self, own: Sequence[int]) -> None:
        """Choose each of these again. The sums hold all other coordinates."""
        stop_if_unwanted()
        if self._work <= 0:
            return
        if len(own) == 1:
            self._work -= self._sums.choosing
            self._sums.choose_again(own[0], self._detours)
            return
        saved, middle = self._sums.save(), len(own) // 2
        self._absorb(own[middle:])
        self._halve(own[:middle])
        self._sums.restore(saved)
        self._absorb(own[:middle])
        self._halve(own[middle:])


class _Coordinates:
    """What all kinds of coordinates share: their rows, and the way to try new ones."""

    def __init__(self, plan: RowPlan, net: Net, jobs: int) -> None:
        self._plan, self._jobs = plan, jobs
        self._components, self._values = net.components, net.values
        self._distinct = distinct_rows(frame_of(plan), net.components)
        kept = len(plan.start) // plan.interlacing
        self.fixed, self.free = list(range(kept)), list(range(kept, plan.dimension))

    def _rows_of(self, j: int) -> list[list[int]]:
        return [self._components[component] for component in self._plan.components_of(j)]

    def _replace(self, j: int, rows: Sequence[list[int]]) -> None:
        for component, own in zip(self._plan.components_of(j), rows, strict=True):
            self._components[component] = own
            self._distinct.forget(component)
            self._distinct.add(component, own)

    def _choose(self, j: int, scorer: Scorer, detours: np.random.PCG64 | None) -> None:
        """Give the coordinate new rows."""
        self._replace(j, [[] for _ in range(self._plan.interlacing)])
        frame = frame_of(self._plan, detours)
        for _ in choose_rows(scorer, frame, self._components, self._jobs, self._distinct):
            pass

    def _keep_if_better(self, j: int, old: Sequence[list[int]], values: list[Decimal]) -> None:
        """`values` is the criterion with the coordinate's new rows."""
        if is_better(values, self._values):
            self._values = values
        else:
            self._replace(j, old)


class _Product(_Coordinates):
    """Coordinates with product weights."""

    def __init__(self, plan: RowPlan, net: Net, jobs: int) -> None:
        super().__init__(plan, net, jobs)
        self._sums = ProductSums(plan.base, plan.terms.arrays, columns=plan.columns, jobs=jobs)
        gammas = np.minimum(
            np.array(plan.weights.coordinate_values(plan.dimension), float), _HEAVIEST
        )
        if plan.form is None:
            self._weights = np.sqrt(gammas * walsh_constant(plan.alpha, plan.base))
            self._peak = weight_sum(plan.alpha, plan.base)
        else:
            self._weights, self._peak = gammas * min(plan.form.amplitude, _HEAVIEST), plan.form.peak
        self.free.sort(key=lambda j: -self._weights[j])
        self.absorbing = _ABSORBING / plan.dimension
        self.choosing = (1 + _ABSORBING) / plan.dimension

    def save(self) -> Floats:
        return self._sums.product.copy()

    def restore(self, saved: Floats) -> None:
        self._sums.product[:] = saved

    def absorb(self, coordinates: Sequence[int]) -> None:
        plan = self._plan
        for j in coordinates:
            rows, weight = plan.in_full(self._rows_of(j)), float(self._weights[j])
            self._sums.absorb(plan.terms, rows, plan.tail, weight=weight, peak=self._peak)

    def choose_again(self, j: int, detours: np.random.PCG64 | None) -> None:
        plan, old = self._plan, self._rows_of(j)
        chains = self._sums.begin(plan.terms, plan.tail)
        chains.take_all(plan.in_full(old))
        before = self._added_by(chains)
        chains = self._sums.begin(plan.terms, plan.tail)
        self._choose(j, CoordinateScorer(plan, j, chains, self._values), detours)
        if not is_better(self._added_by(chains), before):
            self._replace(j, old)

    def _added_by(self, chains: Chains) -> list[float]:
        added = self._sums.added_by(chains)
        return [float(added[syndromes].sum()) for syndromes in self._plan.dual_syndromes]


class _Orders(_Coordinates):
    """Coordinates with other weights, whose sums are too large to copy. Each choice is a pass."""

    absorbing, choosing = 0.0, _ABSORBING

    def save(self) -> None:
        pass

    def restore(self, saved: None) -> None:
        pass

    def absorb(self, coordinates: Sequence[int]) -> None:
        pass

    def choose_again(self, j: int, detours: np.random.PCG64 | None) -> None:
        others = [other for other in range(self._plan.dimension) if other != j]
        net = GrowingNet(self._plan.in_order([*others, j]), self._jobs)
        for other in others:
            net.append(self._rows_of(other))
        old, chains = self._rows_of(j), net.begin()
        scorer = CoordinateScorer(self._plan, j, chains, self._values)
        self._choose(j, scorer, detours)
        net.complete(chains, scorer.components)
        self._keep_if_better(j, old, net.values)


class _Digitwise(_Coordinates):
    """Coordinates under WAFOM-digitwise."""

    def __init__(self, plan: RowPlan, net: Net, jobs: int) -> None:
        super().__init__(plan, net, jobs)
        self._scorer = DigitScorer(plan, jobs)
        self.free.sort(key=lambda j: -self._scorer.weights[j, 0])
        self.absorbing, self.choosing = _ABSORBING / plan.dimension, 1 / plan.dimension

    def save(self) -> tuple[Floats, list[float], float]:
        product = self._scorer.product
        return product.entries.copy(), product.sums, product.log_total

    def restore(self, saved: tuple[Floats, list[float], float]) -> None:
        product = self._scorer.product
        product.entries[:], product.sums, product.log_total = saved

    def _digits_of(self, coordinates: Sequence[int]) -> list[Digit]:
        return [(j, place) for j in coordinates for place in range(self._plan.digits)]

    def absorb(self, coordinates: Sequence[int]) -> None:
        self._scorer.absorb(self._digits_of(coordinates), self._components)

    def choose_again(self, j: int, detours: np.random.PCG64 | None) -> None:
        old, self._scorer.digits = self._rows_of(j), self._digits_of([j])
        self._choose(j, self._scorer, detours)
        self._keep_if_better(j, old, self._scorer.product.figures())
