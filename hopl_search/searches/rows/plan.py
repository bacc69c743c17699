"""A checked search for a net that is built row by row, and what it costs."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.criteria.bound.kernel_tables import Kernel, kernel_of
from hopl_search.criteria.bound.weighting import bound_recurrence, bound_steps
from hopl_search.criteria.criterion import Criterion
from hopl_search.criteria.figures.definitions import DIGITWISE, MeanForm, Name
from hopl_search.criteria.figures.merit import Merit
from hopl_search.files.documents import digest
from hopl_search.rules.rule import Rows
from hopl_search.searches.common.construction import PROCESS_BYTES, Cost, Plan
from hopl_search.weights.recurrence import Recurrence
from hopl_search.weights.sets import weights_in_order

if TYPE_CHECKING:
    from hopl_search.weights.steps import Steps

METHOD = "row-by-row"
# The transform from the points takes b² additions a digit.
_BITS_ON_POINTS, _LARGEST_BASE_ON_POINTS = 96, 7
_SECONDS_A_SWEEP = 3e-5
# For one entry of one array in one sweep.
_SECONDS_IN_BASE_2, _SECONDS_IN_OTHER_BASES = 0.5e-9, 2.5e-9
_SECONDS_AN_ORDER_ON_A_POINT = 3e-9
# Choosing rows again keeps an array for each halving of at most 2^this coordinates or digits.
MOST_HALVINGS = 6


@dataclasses.dataclass(frozen=True, kw_only=True)
class RowPlan(Plan):
    """`built_for` is the figure to minimise, unless that is B.

    The builder fills *components* of `digits` rows each, of which a coordinate interlaces
    `interlacing`. `start` holds those of an extended rule.
    """

    digits: int
    start: Rows = ()
    built_for: Merit | None = None
    interlacing: int = 1

    @property
    def criterion(self) -> Criterion:
        return self.built_for or self.bound

    @property
    def precision(self) -> int:
        """The digits of a coordinate before its tail."""
        return self.digits * self.interlacing

    @property
    def columns(self) -> int:
        """The entries of a row, the antithetic one included."""
        return self.m + self.antithetic

    @property
    def tail(self) -> int:
        """The row of a tail. The antithetic entry is a row's highest, and is 1 in every row."""
        return int(self.antithetic * self.base**self.m)

    @property
    def candidates(self) -> slice:
        """The syndromes that are rows."""
        return slice(self.tail, self.tail + self.base**self.m)

    @property
    def dual_syndromes(self) -> list[slice]:
        """For each level, the syndromes of its dual vectors."""
        return [slice(0, self.base**self.m, self.base**m) for m in self.levels]

    def components_of(self, j: int) -> range:
        """The components of a coordinate. Both count from 0."""
        return range(j * self.interlacing, (j + 1) * self.interlacing)

    def in_full(self, components: Sequence[Sequence[int]]) -> list[list[int]]:
        """The rows with their antithetic entries."""
        tail = self.tail
        return [[tail + row for row in rows] for rows in components]

    @functools.cached_property
    def is_digitwise(self) -> bool:
        """Whether each digit is a factor of its own, where otherwise each coordinate is."""
        name = self.built_for and self.built_for.name
        if name == Name("WAFOM") and self.weights.kind == "product":
            # The classical figure is the digitwise one too, and gains by that order.
            return set(self.weights.coordinate_values(self.dimension)) == {1}
        return name == Name(DIGITWISE)

    @functools.cached_property
    def form(self) -> MeanForm | None:
        """The formula of a mean over points, or None for B."""
        return self.built_for.form(self.columns) if self.built_for else None

    @functools.cached_property
    def terms(self) -> DigitTerms:
        if self.is_digitwise:
            return DigitTerms(self.base, has_free_digits=False)
        return self.form.digit_terms() if self.form else DigitTerms(self.base, counted=self.alpha)

    @property
    def kernel(self) -> Kernel:
        """The same terms, as sums over the points read them."""
        if self.form is None:
            return kernel_of(self.base, self.alpha, self.digits)
        return self.form.kernel.tables(self.digits)

    @property
    def _least_term_bits(self) -> int:
        order = self.terms.order(self.columns)
        return math.ceil(order * (self.columns + 1) * math.log2(self.base))

    @property
    def has_orders_on_points(self) -> bool:
        """Whether `PointOrders` can carry these weights, and resolves the least term."""
        is_cheap = self.base <= _LARGEST_BASE_ON_POINTS and self.terms.by_value is None
        is_resolved = self._least_term_bits <= _BITS_ON_POINTS
        return is_cheap and is_resolved and self.weights.kind != "product"

    def recurrence(self) -> Recurrence:
        """That of the weights, without the orders that cannot change the criterion."""
        if self.built_for is None or self.form is None:
            columns = None if self.has_orders_on_points else self.columns
            return bound_recurrence(self.weights, self.dimension, self.alpha, self.base, columns)
        peak = self.form.amplitude * self.form.peak
        return self.built_for.recurrence(self.dimension, peak, self._extra_bits)

    @property
    def _extra_bits(self) -> int:
        return 0 if self.has_orders_on_points else self._least_term_bits

    def steps(self) -> "Steps":
        """The same recurrence, scaled for the criterion's kernel."""
        if self.built_for is None:
            columns = None if self.has_orders_on_points else self.columns
            return bound_steps(self.weights, self.dimension, self.alpha, self.base, columns=columns)
        from hopl_search.criteria.figures.means import mean_steps

        return mean_steps(self.built_for, self.dimension, self.columns, self._extra_bits)

    def in_order(self, coordinates: Sequence[int]) -> "RowPlan":
        """The same search with its coordinates, which count from 0, in this order."""
        weights = weights_in_order(self.weights, coordinates, self.dimension, self.alpha)
        merit = self.built_for and dataclasses.replace(self.built_for, weights=weights)
        return dataclasses.replace(self, weights=weights, built_for=merit)

    def rule_fields(self) -> dict[str, Any]:
        own = {"built_for": self.built_for, "interlacing": self.interlacing}
        return super().rule_fields() | own

    def fingerprint(self) -> str:
        net = [self.base, self.m, self.min_m, self.precision, self.antithetic]
        criterion = [self.alpha, self.dimension, self.weights.to_json()]
        if self.built_for is not None:
            criterion.append(self.built_for.to_json())
        effort = [self.strategy.effort, self.strategy.seed] if self.strategy.effort > 1 else []
        return digest([METHOD, net, criterion, self.start, *effort])


def pass_cost(plan: RowPlan) -> Cost:
    """Of building the net once."""
    size, terms = float(plan.base**plan.columns), plan.terms
    orders = plan.recurrence().rows if plan.weights.kind != "product" else 1
    on_points = orders * plan.has_orders_on_points
    chains = 1 if plan.weights.kind == "product" or on_points else 1 + orders
    scanned = plan.columns * max(terms.counted, 2 + (not terms.has_free_digits)) / 2 + 3
    sweeps = chains * plan.interlacing * min(plan.digits + 2, scanned)
    entry_seconds = _SECONDS_IN_BASE_2 if plan.base == 2 else _SECONDS_IN_OTHER_BASES
    entry_seconds *= max(terms.counted, 2, 4 * len(terms.by_value or ()))
    seconds = sweeps * (_SECONDS_A_SWEEP + size * entry_seconds)
    seconds += on_points * size * _SECONDS_AN_ORDER_ON_A_POINT
    # An order on the points has two doubles. In a base too large for chunks, each entry has its
    # own place in a table.
    arrays = terms.arrays + orders + on_points + 3 + 10 * (plan.base > 512)
    arrays += 3 * plan.base * (on_points > 0 and plan.base > 2) + 4 * bool(terms.by_value)
    rows = plan.dimension * plan.precision * (100 + 24 * plan.m)
    return Cost(plan.dimension * seconds, PROCESS_BYTES + 8 * size * arrays + rows, "lower `m`")


def row_cost(plan: RowPlan) -> Cost:
    """Of the whole search, on one core."""
    seconds, needed, remedy = pass_cost(plan)
    if plan.strategy.effort > 1:
        needed += 8.0 * plan.base**plan.columns * (MOST_HALVINGS + 1)
    return Cost(plan.strategy.effort * seconds, needed, remedy)
