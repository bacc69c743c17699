"""`DualSums` for weights with many orders, in a small base, with the recurrence kept on the points.

By syndrome, each order needs its own chains. On the points it needs one product in double-double.
The chains then start from the Walsh transform of the one combination of orders that a coordinate
multiplies, its response.

That transform cancels, and must keep the digits of a double-double. So the response, which is at
most 1, is cut into three *limbs*. The first two have so few bits that every sum of them is exact.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats, Ints, aligned_zeros
from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.chains import RESULT, Chains
from hopl_search.criteria.bound.cursor import Cursor, cursor_for, read_block, seek
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.criteria.bound.kernel_tables import Kernel
from hopl_search.criteria.bound.point_sums import interlace
from hopl_search.nets.polynomials import digit_array
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import in_place
from hopl_search.numerics.syndromes.arrays import SyndromeArrays
from hopl_search.numerics.syndromes.parts import share_range
from hopl_search.numerics.syndromes.transform import finish_transform, transform_block
from hopl_search.weights.steps import Steps, apply_component, respond

_LIMBS = 3


class PointOrders:
    """Used as `DualSums` is. Its sums have the rounding errors of a sum over points.

    `kernel` gives the same criterion as `terms` on the points, for components of `digits` digits.
    """

    def __init__(
        self,
        terms: DigitTerms,
        steps: Steps,
        kernel: Kernel,
        *,
        columns: int,
        digits: int,
        jobs: int = 1,
    ) -> None:
        base = terms.base
        self._terms, self._kernel = terms, kernel
        self._steps, self._jobs = _one_term_a_source(steps), jobs
        # The chains give what a coordinate adds, so the points need not.
        self._carrying = steps._replace(factor=np.where(steps.target, steps.factor, 0.0))
        self._layout = Layout.of(base, columns, antithetic=False)
        self._orders = aligned_zeros(self._layout.blocks, steps.rows, 2, self._layout.grid.width)
        # Between two coordinates, the chains from X_1 on make room for the limbs.
        self.arrays = SyndromeArrays(base, columns, max(terms.arrays, 1 + _LIMBS), jobs=jobs)
        self._coordinate = 0
        self._last_rows = np.zeros((len(terms.factors), digits + 1), dtype=np.int64)

    def begin(self, tail: int) -> Chains:
        layout, j, base = self._layout, self._coordinate, self.arrays.base
        limbs = self.arrays.values[1 : 1 + _LIMBS].reshape(_LIMBS, layout.blocks, -1)
        columns = layout.pack(digit_array(self._last_rows, base, self.arrays.length))
        factors = None if self._terms.factors == (1.0,) else np.array(self._terms.factors)

        def respond_part(first: int, stop: int) -> None:
            cursor = cursor_for(layout.grid, self._kernel, columns)
            room = aligned_zeros(2, 2, layout.grid.width)
            steps = self._steps, self._carrying
            _respond(limbs, self._orders, first, stop, columns, factors, cursor, *steps, j, *room)

        share_range(respond_part, layout.blocks, self._jobs, entries=self._orders.size)
        for limb in limbs:
            if base == 2:
                finish_transform(limb, self._jobs)
            else:
                limb.ravel()[:] = _unscaled_transform(limb.ravel(), base, self.arrays.length)
        response = self.arrays.values[1]
        response += limbs[1].ravel()
        response += limbs[2].ravel()
        np.maximum(response, 0, out=response)
        scale = 1.0 if base == 2 else 1 / len(response)
        return Chains(self.arrays, self._terms, [(1, scale)], tail)

    def complete(self, chains: Chains, components: Sequence[Sequence[int]], tail: int) -> Floats:
        chains.finish()
        self._coordinate += 1
        self._last_rows = np.array([[*rows, tail] for rows in components])
        added: Floats = self.arrays.values[RESULT]
        return added


def _one_term_a_source(steps: Steps) -> Steps:
    """The same response, in which SPOD weights would read each order α times."""
    (terms,) = np.nonzero(steps.target == 0)
    keys = np.searchsorted(steps.starts, terms, "right") * (steps.rows + 1) + steps.source[terms]
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    factor = np.zeros_like(steps.factor)
    factor[terms[firsts]] = np.bincount(groups, steps.factor[terms])
    return steps._replace(factor=factor)


def _unscaled_transform(values: Floats, base: int, digits: int) -> Floats:
    """By additions alone, for values that are the same at all non-zero multiples of a point.

    sums[t, σ] adds up the points x with σ · x = t. Those sums agree for all t but 0, and the
    roots of unity that would multiply them add up to -1.
    """
    sums = np.zeros((base, len(values)))
    sums[0] = values
    for _ in range(digits):
        # The highest digit of x turns into the lowest of σ.
        by_digit, moved = sums.reshape(base, base, -1), np.zeros((base, base, len(values) // base))
        for t, x, entry in itertools.product(range(base), repeat=3):
            moved[(t + x * entry) % base, entry] += by_digit[t, x]
        sums = moved.swapaxes(1, 2).reshape(base, -1)
    transformed: Floats = sums[0] - sums[1]
    return transformed


@in_place
def _respond(
    limbs: Floats,
    orders: Floats,
    first: int,
    stop: int,
    columns: Ints,
    factors: Floats | None,
    cursor: Cursor,
    steps: Steps,
    carrying: Steps,
    j: int,
    response: Floats,
    spare: Floats,
) -> None:
    """Take coordinate j - 1 into these blocks, and start the transform of their response to j."""
    # Adding and subtracting 3 × 2^k rounds to a multiple of 2^(k-51).
    size = 2.0 ** math.ceil(math.log2(limbs[0].size))
    coarse, fine = 3 * size, 3 * size * size * 2.0**-51
    seek(cursor, columns[0], first)
    for block in range(first, stop):
        if j and factors is None:
            read_block(cursor, columns[0], block, precise=True)
            apply_component(spare, orders[block], cursor.values, carrying, j - 1)
        if j and factors is not None:
            dd.fill(response, (0.0, 0.0))
            for place in range(len(columns)):
                seek(cursor, columns[place], block)
                read_block(cursor, columns[place], block, precise=True)
                interlace(response, cursor.values, factors[place])
            apply_component(spare, orders[block], response, carrying, j - 1)
        respond(response, orders[block], steps, j, True)
        for i in range(response.shape[1]):
            high = response[0, i] + coarse - coarse
            rest = dd.add((response[0, i] - high, 0.0), (response[1, i], 0.0))
            middle = rest[0] + fine - fine
            spare[0, i], response[0, i], response[1, i] = high, middle, rest[0] - middle + rest[1]
        for limb in range(_LIMBS):
            values = response[limb - 1] if limb else spare[0]
            if cursor.grid.base == 2:
                transform_block(limbs[limb, block], values)
            else:
                for i in range(len(values)):
                    limbs[limb, block, i] = values[i]
