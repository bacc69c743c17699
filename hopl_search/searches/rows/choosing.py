"""The rows of one coordinate, each the one that adds least to B."""

from collections.abc import Iterator

import numpy as np

from hopl_search.criteria.bound.chains import Chains
from hopl_search.searches.rows.plan import RowPlan
from hopl_search.support.arrays import Floats

# Scores this close to their mean differ by rounding alone.
_ALL_TIED = 1 - 1e-13


def best_rows(chains: Chains, plan: RowPlan, coordinate: int, weights: Floats) -> Iterator[int]:
    """Each row, before the chains take it. `weights` are those of the chains' scan."""
    candidates = float(plan.base) ** np.maximum(np.arange(len(weights)) - plan.antithetic, 0)
    mean_score_of_sum = float(weights @ (1 / candidates))
    for digit in range(plan.precision):
        best = chains.best
        all_tied = best.score >= _ALL_TIED * mean_score_of_sum * best.total
        row = _spreading_row(plan, coordinate, digit) if all_tied else best.row
        yield row
        chains.take(row)


def _spreading_row(plan: RowPlan, coordinate: int, digit: int) -> int:
    """A row for when B cannot tell them apart, as with large weights in many dimensions.

    One fixed choice would repeat a row, and leave the coordinate with b values. These rows are
    random, and triangular, so that every level is evenly spread along the coordinate.
    """
    base, row = plan.base, int(np.random.PCG64([coordinate, digit]).random_raw())
    if digit < plan.m:
        row = (1 + base * row) * base**digit
    row %= base**plan.m
    return 1 + base * row if plan.antithetic else row
