"""B's part from the sets of l coordinates, for every l in one pass over the points.

The recurrence of the weights gets a row for each pair of a set's size l and its order of
derivatives o, which is l unless the weights are SPOD:

    Y_(l+1, o+ν) += γ_{j,ν} ω_j Y_(l, o),        part l = the mean of Σ_o Γ_o Y_(l, o).

One more coordinate for each l reads that mean out. It is 0 at every point, so its ω is the constant
A_{α,1}, and the loops that sum B serve unchanged.
"""

import math
from decimal import Decimal

import numpy as np

from hopl_search.basics.arrays import Ints
from hopl_search.basics.decimals import WIDE, log2
from hopl_search.criteria.bound.certified import NetOnPoints, syndrome_route_is_affordable
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.bound.dick import kernel_peak, walsh_constant, weight_sum
from hopl_search.criteria.bound.point_sums import point_increments
from hopl_search.criteria.bound.syndrome_sums import syndrome_increments
from hopl_search.criteria.parts.estimates import Estimate, figures_of
from hopl_search.criteria.rounding import in_true_units, increment_errors
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.weights.kinds import Weights
from hopl_search.weights.orders import GradedWeights, graded_weights, highest_order_above
from hopl_search.weights.recurrence import Terms, check_term_count, joined_components
from hopl_search.weights.steps import Steps, scale_steps

# Orders that together add less than this share of B are left out, unless there are only a few.
_NEGLIGIBLE_LOG2 = -64
_FEW_ORDERS = 64


def parts_by_order(
    points: NetOnPoints, weights: Weights, bound: Decimal, jobs: int
) -> tuple[Decimal, ...]:
    """Entry l - 1 is the part from the sets of l coordinates. Together they make `bound`."""
    net, alpha = points.net, points.alpha
    if weights.projections is not None:
        return _of_listed_sets(net, alpha, weights, jobs)
    graded = graded_weights(weights, net.dimension, alpha)
    top = len(graded.orders.mantissa) - 1
    if top > _FEW_ORDERS:
        log_table = graded.table.log2() + math.log2(kernel_peak(alpha, net.base))
        top = highest_order_above(log_table, graded.orders.log2(), log2(bound) + _NEGLIGIBLE_LOG2)
    sizes = min(top, net.dimension)
    steps = _steps(points, graded, top, sizes)
    columns = np.concatenate([points.columns, 0 * points.columns[:sizes]])
    increments = point_increments(points.layout, columns, points.kernel, steps, jobs)
    values = _read_out(points, in_true_units(increments, steps))
    errors = _read_out(points, increment_errors(steps, points.kernel_roundings))
    parts = list(map(Estimate, values, errors))
    doubtful = max((size for size, part in enumerate(parts, 1) if not part.is_certain), default=0)
    if doubtful and (exact := _by_syndrome(points, _steps(points, graded, top, doubtful))):
        parts[:doubtful] = map(Estimate, exact)
    return figures_of(parts, "order") + (Decimal(0),) * (net.dimension - sizes)


def _of_listed_sets(
    net: DigitalNet, alpha: int, weights: Weights, jobs: int
) -> tuple[Decimal, ...]:
    """Each size has sets of its own, so B for each costs no more than B for all."""
    parts = [Decimal(0)] * net.dimension
    listed = weights.projections or ()
    for size in {len(u) for u in weights.projection_values(net.dimension)}:
        own = Weights(projections=tuple(entry for entry in listed if len(entry[0]) == size))
        parts[size - 1] = Bound(alpha, own).of_prefixes(net, jobs=jobs).values[-1]
    return tuple(parts)


def _read_out(points: NetOnPoints, increments: list[Decimal]) -> list[Decimal]:
    factor = Decimal(kernel_peak(points.alpha, points.net.base))
    return [WIDE.divide(increment, factor) for increment in increments[points.net.dimension :]]


def _by_syndrome(points: NetOnPoints, steps: Steps) -> list[Decimal] | None:
    # The antithetic column becomes an ordinary one, so that the readers can be 0 in it too.
    digits = column_digits(points.net)
    digits = np.concatenate([digits, 0 * digits[: len(steps.gain) - len(digits)]])
    longer = DigitalNet(points.net.base, digits[:, :-1], tails=digits[:, -1])
    if not syndrome_route_is_affordable(longer, points.alpha, steps):
        return None
    increments = syndrome_increments(longer, points.alpha, steps)
    return _read_out(points, in_true_units(increments, steps))


def _steps(points: NetOnPoints, graded: GradedWeights, top: int, sizes: int) -> Steps:
    """For sets of up to `sizes` coordinates and orders up to `top`, and then the readers."""
    dimension, reach = graded.table.mantissa.shape
    size, order = _rows(sizes, reach, top)
    row_of = np.full((sizes + 1, top + 1), -1)
    row_of[size, order] = np.arange(len(size))
    # By falling target, so that the rows can be updated in place.
    target, rise = np.divmod(np.arange(reach, len(size) * reach)[::-1], reach)
    earlier = order[target] - rise - 1
    source = np.where(earlier >= 0, row_of[size[target] - 1, np.maximum(earlier, 0)], -1)
    source, target, rise = (each[source >= 0] for each in (source, target, rise))
    check_term_count(np.maximum(dimension - size[source], 0).sum())
    components = []
    for j in range(dimension):
        reached = size[source] <= j
        factors = (field[j, rise[reached]] for field in graded.table)
        # A component starts with its terms for the result, of which it here has one that is 0.
        fields = (source[reached], target[reached], *factors)
        components.append(Terms(*(np.append(0, field) for field in fields)))
    for own in range(1, sizes + 1):
        (rows,) = np.nonzero(size == own)
        mantissa, exponent = graded.orders
        components.append(Terms(rows, 0 * rows, mantissa[order[rows]], exponent[order[rows]]))
    recurrence = joined_components(components, [1] * len(components))
    alpha, base = points.alpha, points.net.base
    return scale_steps(recurrence, math.sqrt(walsh_constant(alpha, base)), weight_sum(alpha, base))


def _rows(sizes: int, reach: int, top: int) -> tuple[Ints, Ints]:
    """The size and the order of each row, from the constant row (0, 0) on."""
    check_term_count(sizes * (top + 1) / 2)
    size, order = np.ogrid[: sizes + 1, : top + 1]
    sizes_of_rows, orders_of_rows = np.nonzero((size <= order) & (order <= reach * size))
    return sizes_of_rows, orders_of_rows
