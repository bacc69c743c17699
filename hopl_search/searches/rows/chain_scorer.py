"""The scorer for B and every figure that `DigitTerms` describes, one coordinate after another."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from hopl_search.basics.arrays import Floats
from hopl_search.basics.decimals import WIDE, from_binary
from hopl_search.criteria.bound.chains import Chains
from hopl_search.criteria.bound.dual_sums import DualSums
from hopl_search.criteria.bound.point_orders import PointOrders
from hopl_search.searches.rows.builder import Scan, scrambled
from hopl_search.searches.rows.plan import RowPlan


class CoordinateScorer:
    """The next coordinate as the builder sees it, given its chains. It fills one component each.

    `values` is the criterion at each level, which may be far outside the range of a double.
    """

    def __init__(self, plan: RowPlan, j: int, chains: Chains, values: Sequence[Decimal]) -> None:
        self._plan, self._j, self._chains = plan, j, chains
        self.steepest = plan.terms.order(plan.columns)
        self._values = relative(values)
        # The rows so far of each component that has begun, with their antithetic entries.
        self.components: list[list[int]] = [[]]

    def order(self) -> Iterator[int]:
        plan = self._plan
        for component in plan.components_of(self._j):
            yield from [component] * plan.digits

    def values(self) -> list[float]:
        return self._values

    def increments(self, coordinate: int) -> Floats:
        return self._chains.increments()[self._plan.candidates]

    def take(self, coordinate: int, row: int, scan: Scan | None) -> list[int]:
        plan, chains, own = self._plan, self._chains, self.components[-1]
        left = plan.digits - len(own)
        count = left if scan is not None and chains.may_repeat(plan.tail + row, left) else 1
        chains.take(plan.tail + row, count)
        rows = [row] * count
        if chains.is_settled and count < left:
            # The criterion is blind to them, and random rows serve integrands better than zeros.
            size = plan.base**plan.m
            seeds = range(coordinate * plan.digits, (coordinate + 1) * plan.digits)
            rows += [scrambled(seed) % size for seed in seeds[: left - count]]
            chains.take(plan.tail, left - count)
        own += [plan.tail + each for each in rows]
        if len(own) == plan.digits and len(self.components) < plan.interlacing:
            chains.next_component()
            self.components.append([])
        return rows


def relative(values: Sequence[Decimal]) -> list[float]:
    """The values at the levels, in units of the first."""
    return [float(WIDE.divide(value, values[0] or 1)) for value in values]


class GrowingNet:
    """The sums over the dual net of a plan's first coordinates.

    For each level, `added` has what each coordinate added in its own units, and `values` their sum.
    """

    def __init__(self, plan: RowPlan, jobs: int) -> None:
        self._plan, self.steps = plan, plan.steps()
        self._sums: PointOrders | DualSums
        if plan.has_orders_on_points:
            sizes = {"columns": plan.columns, "digits": plan.digits, "jobs": jobs}
            self._sums = PointOrders(plan.terms, self.steps, plan.kernel, **sizes)
        else:
            self._sums = DualSums(plan.terms, self.steps, columns=plan.columns, jobs=jobs)
        self.added: list[list[float]] = [[] for _ in plan.levels]
        self.values = [Decimal(0)] * len(plan.levels)

    def begin(self) -> Chains:
        """The chains of the next coordinate."""
        return self._sums.begin(self._plan.tail)

    def append(self, components: Sequence[Sequence[int]]) -> None:
        """Add a coordinate whose rows are known."""
        chains, rows = self.begin(), self._plan.in_full(components)
        chains.take_all(rows)
        self.complete(chains, rows)

    def complete(self, chains: Chains, rows: Sequence[Sequence[int]]) -> None:
        """Add the coordinate whose chains took these rows, with their antithetic entries."""
        plan, j = self._plan, len(self.added[0])
        added = self._sums.complete(chains, rows, plan.tail)
        gain, exponent = float(self.steps.gain[j]), int(self.steps.exponent[j])
        for index, syndromes in enumerate(plan.dual_syndromes):
            self.added[index].append(own := float(added[syndromes].sum()))
            self.values[index] = WIDE.add(self.values[index], from_binary(gain * own, exponent))
