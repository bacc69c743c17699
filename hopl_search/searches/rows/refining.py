"""Choosing rows again, now given all others, and keeping the new ones where they are better.

The criterion is made of *factors*: coordinates, or the digits of WAFOM-digitwise. To choose one
again takes the sums of all the others, and taking a factor out of a sum would cancel. So the
factors are halved again and again. Each half gets a copy of the sums with the other half absorbed,
which serves n factors for n log n absorptions.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.bound.chains import Chains
from hopl_search.criteria.bound.dick import walsh_constant, weight_sum
from hopl_search.criteria.bound.product_sums import ProductSums
from hopl_search.machine.stopping import stop_if_unwanted
from hopl_search.nets.alike import alike_digits, row_at_level
from hopl_search.searches.rows.builder import best_row, choose_rows, distinct_rows, span_of
from hopl_search.searches.rows.chain_scorer import CoordinateScorer, GrowingNet
from hopl_search.searches.rows.digit_scorer import Digit, DigitScorer
from hopl_search.searches.rows.passes import Net, frame_of, is_better, judged
from hopl_search.searches.rows.plan import MOST_HALVINGS, RowPlan

# To absorb known rows takes this share of the work of choosing them.
_ABSORBING = 0.5
# Heavier weights rank rows as this one does, and the net is judged by the true ones in the end.
_HEAVIEST = 1e100


class _Factors(Protocol):
    """`free` are the factors that may change, the heaviest first, and `fixed` the others.

    The work of absorbing one and of choosing one again is in passes.
    """

    free: list[Any]
    fixed: list[Any]
    absorbing: float
    choosing: float

    def save(self) -> Any:
        """A copy of the sums."""

    def restore(self, saved: Any) -> None:
        """Return to such a copy."""

    def absorb(self, factors: Sequence[Any]) -> None:
        """Take these factors into the sums."""

    def choose_again(self, factor: Any, detours: np.random.Generator | None) -> None:
        """Replace the factor's rows by better ones if it finds any. The sums hold all others."""


def refined(plan: RowPlan, net: Net, work: float, random: np.random.Generator, jobs: int) -> Net:
    """The net after about this many passes of choosing rows again. More work only goes further."""
    components = [list(rows) for rows in net.components]
    kind = _Digits if plan.is_digitwise else _Product if plan.weights.kind == "product" else _Orders
    _Rounds(kind(plan, Net(components, net.values), jobs), work).run(random)
    return judged(plan, components, jobs)


class _Rounds:
    """Goes round the free factors until the work, in passes, is spent."""

    def __init__(self, factors: _Factors, work: float) -> None:
        self._factors, self._work = factors, work
        self._detours: np.random.Generator | None = None

    def run(self, random: np.random.Generator) -> None:
        factors, size = self._factors, 2**MOST_HALVINGS
        empty, free = factors.save(), factors.free
        while self._work > 0 and free:
            for first in range(0, len(free), size):
                factors.restore(empty)
                self._absorb([*factors.fixed, *free[:first], *free[first + size :]])
                self._halve(free[first : first + size])
            # Without detours, a further round would mostly repeat this one.
            self._detours = random

    def _absorb(self, others: Sequence[Any]) -> None:
        self._work -= self._factors.absorbing * len(others)
        if self._work > 0:
            self._factors.absorb(others)

    def _halve(self, own: Sequence[Any]) -> None:
        """Choose each of these again. The sums hold all other factors."""
        stop_if_unwanted()
        if self._work <= 0:
            return
        if len(own) == 1:
            self._work -= self._factors.choosing
            self._factors.choose_again(own[0], self._detours)
            return
        saved, middle = self._factors.save(), len(own) // 2
        self._absorb(own[middle:])
        self._halve(own[:middle])
        self._factors.restore(saved)
        self._absorb(own[:middle])
        self._halve(own[middle:])


class _Coordinates:
    """What the two kinds of coordinates share: their rows, and the way to try new ones."""

    def __init__(self, plan: RowPlan, net: Net, jobs: int) -> None:
        self._plan, self._components, self._values, self._jobs = (
            plan,
            net.components,
            net.values,
            jobs,
        )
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

    def _choose(
        self, j: int, chains: Chains, detours: np.random.Generator | None
    ) -> list[list[int]]:
        """Give the coordinate new rows, and return them with their antithetic entries."""
        self._replace(j, [[] for _ in range(self._plan.interlacing)])
        scorer = CoordinateScorer(self._plan, j, chains, self._values)
        frame = frame_of(self._plan, detours)
        for _ in choose_rows(scorer, frame, self._components, self._jobs, self._distinct):
            pass
        return scorer.components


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

    def absorb(self, factors: Sequence[int]) -> None:
        plan = self._plan
        for j in factors:
            rows, weight = plan.in_full(self._rows_of(j)), float(self._weights[j])
            self._sums.absorb(plan.terms, rows, plan.tail, weight=weight, peak=self._peak)

    def choose_again(self, factor: int, detours: np.random.Generator | None) -> None:
        plan, old = self._plan, self._rows_of(factor)
        chains = self._sums.begin(plan.terms, plan.tail)
        chains.take_all(plan.in_full(old))
        before = self._added_by(chains)
        chains = self._sums.begin(plan.terms, plan.tail)
        self._choose(factor, chains, detours)
        if not is_better(self._added_by(chains), before):
            self._replace(factor, old)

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

    def absorb(self, factors: Sequence[int]) -> None:
        pass

    def choose_again(self, factor: int, detours: np.random.Generator | None) -> None:
        others = [j for j in range(self._plan.dimension) if j != factor]
        net, old = (
            GrowingNet(self._plan.in_order([*others, factor]), self._jobs),
            self._rows_of(factor),
        )
        for j in others:
            net.append(self._rows_of(j))
        chains = net.begin()
        net.complete(chains, self._choose(factor, chains, detours))
        if is_better(net.values, self._values):
            self._values = net.values
        else:
            self._replace(factor, old)


class _Digits:
    """The digits of WAFOM-digitwise."""

    def __init__(self, plan: RowPlan, net: Net, jobs: int) -> None:
        self._plan, self._rows, self._jobs = plan, net.components, jobs
        self._scorer, self._frame = DigitScorer(plan, jobs), frame_of(plan)
        digits = self._scorer.by_weight()
        self.fixed = [digit for digit in digits if digit[0] < len(plan.start)]
        self.free = [digit for digit in digits if digit[0] >= len(plan.start)]
        self.absorbing, self.choosing = _ABSORBING / len(digits), 1 / len(digits)

    def save(self) -> tuple[Floats, list[float], float]:
        product = self._scorer.product
        return product.entries.copy(), product.sums, product.log_total

    def restore(self, saved: tuple[Floats, list[float], float]) -> None:
        product = self._scorer.product
        product.entries[:], product.sums, product.log_total = saved

    def absorb(self, factors: Sequence[Digit]) -> None:
        self._scorer.absorb(factors, self._rows)

    def choose_again(self, factor: Digit, detours: np.random.Generator | None) -> None:
        j, place = factor
        increments = self._scorer.increments(j)
        row = best_row(self._scorer, self._frame, j, self._jobs)
        periods = [self._plan.base**m for m in self._plan.levels]
        after, before = (
            [float(increments[own % period :: period].sum()) for period in periods]
            for own in (row, self._rows[j][place])
        )
        rows = [*self._rows[j][:place], row, *self._rows[j][place + 1 :]]
        if is_better(after, before) and self._keeps_its_spread(j, rows, place):
            self._rows[j] = rows

    def _keeps_its_spread(self, j: int, rows: list[int], place: int) -> bool:
        """Whether the coordinate stays stratified, and gains no twin by the row at this place."""
        plan = self._plan
        if span_of(rows[: plan.m], self._frame).dimension < plan.m:
            return False
        if place >= alike_digits(plan.base):
            return True

        def leading(own: list[int]) -> list[int]:
            is_scaled = plan.base > 2 and not plan.antithetic
            return [row_at_level(row, plan.base, plan.min_m, is_scaled) for row in own[: place + 1]]

        return leading(rows) not in map(leading, [*self._rows[:j], *self._rows[j + 1 :]])
