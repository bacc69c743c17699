"""The scorer for WAFOM-digitwise, whose digits get their rows by falling weight."""

from collections.abc import Iterator, Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.figures.definitions import digit_weights
from hopl_search.criteria.figures.digitwise import DigitProduct
from hopl_search.searches.rows.builder import Scan
from hopl_search.searches.rows.plan import RowPlan

# A digit as its coordinate and its place, both from 0.
Digit = tuple[int, int]


class DigitScorer:
    """It starts with the tails alone. `digits` are those that the builder is to fill, in order."""

    def __init__(self, plan: RowPlan, jobs: int) -> None:
        assert plan.built_for is not None
        self._plan, self.steepest = plan, plan.terms.order(plan.columns)
        weights = digit_weights(plan.built_for, plan.dimension, plan.digits)
        self.weights = weights[:, : plan.digits]
        self.product = DigitProduct(plan.base, plan.levels, plan.antithetic, jobs)
        self.product.absorb(plan.tail, weights[:, plan.digits :].ravel().tolist())
        self.digits: list[Digit] = []
        self._place = 0

    def by_weight(self, random: np.random.PCG64 | None = None) -> list[Digit]:
        """All digits, the heaviest first, or as if each weight had a random factor up to 4."""
        weights = self.weights
        if random is not None:
            weights = weights * 4 ** (random.random_raw(weights.shape) / 2**64)
        # The builder fills a coordinate's digits in turn.
        coordinates = np.argsort(-weights, axis=None, kind="stable") // self._plan.digits
        places = [iter(range(self._plan.digits)) for _ in weights]
        return [(j, next(places[j])) for j in coordinates.tolist()]

    def absorb(self, digits: Sequence[Digit], rows: Sequence[Sequence[int]]) -> None:
        """Add digits whose rows are known."""
        for j, place in digits:
            self.product.absorb(self._plan.tail + rows[j][place], [float(self.weights[j, place])])

    def order(self) -> Iterator[int]:
        for j, place in self.digits:
            self._place = place
            yield j

    def values(self) -> list[float]:
        return self.product.sums

    def increments(self, coordinate: int) -> Floats:
        return self.product.entries[self._plan.candidates]

    def take(self, coordinate: int, row: int, scan: Scan | None) -> list[int]:
        self.product.absorb(self._plan.tail + row, [float(self.weights[coordinate, self._place])])
        return [row]
