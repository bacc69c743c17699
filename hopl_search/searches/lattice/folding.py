"""When a fast CBC for POD or SPOD weights runs on the folded recurrence, which is much quicker.

That gives the same scores but for their rounding, so it finds any winner that the screen shows
clearly. Among near-ties the rounding can decide. They are left to the recurrence by order, so that
a call keeps its vector. Memory holds one of the two at a time, and a change replays the vector.

An update of a folded row is skipped, or run in doubles, while that costs under 2^-104 of each
component's largest term.
"""

import math
from collections.abc import Callable

from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.weighting import folded_bound_steps
from hopl_search.searches.lattice.level import Level
from hopl_search.searches.lattice.plan import LatticePlan
from hopl_search.weights.steps import Steps

# Near-ties are common among the first components, for which few orders have been reached.
_CLEAR_CHOICES_BEFORE_FOLDING = 3
_POINT_TERMS_WORTH_FOLDING = 2**24
# What `economised` steps lose is negligible beside the largest possible response. Heavy
# weights leave the typical one far below that.
_SMALLEST_TRUSTED_RESPONSE = 2.0**-40


def folded_steps(plan: LatticePlan, by_order: Steps) -> Steps | None:
    """None where the search cannot use them, or would gain little."""
    is_for_b = plan.built_for is None and not plan.strategy.lookahead
    if plan.weights.order is None or plan.strategy.method != "fast-cbc" or not is_for_b:
        return None
    work = Layout.of(plan.base, plan.m, plan.antithetic).visited * len(by_order.source)
    if work < _POINT_TERMS_WORTH_FOLDING or by_order.rows <= _CLEAR_CHOICES_BEFORE_FOLDING:
        return None
    return folded_bound_steps(plan.weights, plan.dimension, plan.alpha, plan.base)


class FoldingLevels:
    """A search's `levels`: by order at first, then on any `folded` steps until a near-tie."""

    def __init__(
        self, build: Callable[[Steps], list[Level]], by_order: Steps, folded: Steps | None
    ) -> None:
        self._build, self._by_order, self._folded = build, by_order, folded
        self._vector: list[int] = []
        self._fold_at = _CLEAR_CHOICES_BEFORE_FOLDING
        self.steps, self.levels = by_order, build(by_order)

    def _replay(self, steps: Steps | None) -> None:
        if steps is None or steps is self.steps:
            return
        self.levels.clear()
        self.steps, self.levels = steps, self._build(steps)
        for level in self.levels:
            for component in self._vector:
                level.append(component)

    def append(self, component: int) -> None:
        if len(self._vector) == self._fold_at:
            self._replay(self._folded)
        self._vector.append(component)
        for level in self.levels:
            level.append(component)

    @property
    def has_faint_response(self) -> bool:
        return any(
            level.response_norm < _SMALLEST_TRUSTED_RESPONSE * math.sqrt(level.layout.visited)
            for level in self.levels
        )

    def unfold_for_near_tie(self) -> bool:
        """Whether the levels were folded. If so they stay by order, as each replay costs more."""
        if self.steps is self._folded:
            self._replay(self._by_order)
            return True
        if len(self._vector) <= self._fold_at:
            self._fold_at = len(self._vector) + _CLEAR_CHOICES_BEFORE_FOLDING
        return False

    def finish(self) -> None:
        """The last digit of B must not depend on where a search was resumed."""
        self._replay(self._folded)
