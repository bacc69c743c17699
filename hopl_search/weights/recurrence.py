"""Every kind of weights as one linear recurrence, so that no other code looks at weights.

It computes Σ_u sqrt(γ_u) Π_{j in u} ω_j over the non-empty sets u, one *component* (coordinate) j
at a time, where ω_j is a kernel's value in coordinate j of a point.

Each point has *rows* Y_1, Y_2, ..., which start at 0, and Y_0 = 1. Component j has a list of
*terms*. A term (source, target, c) adds c ω_j Y_source to Y_target, or to the result if the target
is 0. Product weights need one row, Y_1 = Π (1 + w_j ω_j) - 1 with w_j = sqrt(γ_j), and four terms:

    (0, 0, w_j), (1, 0, w_j)    result += w_j ω_j (1 + Y_1)
    (0, 1, w_j), (1, 1, w_j)    Y_1    += w_j ω_j (1 + Y_1)

The terms of a component run with the result first and then by falling target, and no source
exceeds its target, so the rows can be updated in place. A row that reads itself reads no other.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import WIDE
from hopl_search.basics.errors import InputError
from hopl_search.weights.kinds import Weights
from hopl_search.weights.orders import (
    Binary,
    GradedWeights,
    graded_weights,
    last_order_above,
    prefix_terms,
    tail_bounds,
    tail_sums,
)

# Orders that together weigh less than this are below the rounding of double-double sums.
_NEGLIGIBLE_LOG2 = -106
_COMPONENTS_A_SIZE_CHECK = 256


class Terms(NamedTuple):
    """The coefficients are mantissa * 2**exponent, so that no weight overflows."""

    source: Ints
    target: Ints
    mantissa: Floats
    exponent: Ints

    def log2(self) -> Floats:
        return Binary(self.mantissa, self.exponent).log2()


class Recurrence(NamedTuple):
    """Component j has the terms starts[j] to starts[j + 1].

    A component of weight 0 is not `counted`. It keeps the result terms of weight 1, so that a
    search still picks a good polynomial for it.
    """

    rows: int
    starts: Ints
    counted: Ints
    terms: Terms


class KernelSizes(NamedTuple):
    """log2 of what one coordinate can multiply a term by, and of what a result is judged against.

    An order is left out if at the `peak` it is negligible beside every result at the `floor`.
    """

    peak: float
    floor: float


def recurrence_of(
    weights: Weights, dimension: int, alpha: int, kernel: KernelSizes | None = None
) -> Recurrence:
    """With `kernel`, orders too small to change a double-double sum are left out."""
    if weights.projections is not None:
        return _projection_recurrence(weights.projection_values(dimension), dimension)
    if weights.order is None:
        roots = [WIDE.sqrt(value) for value in weights.coordinate_values(dimension)]
        return _product_recurrence(roots)
    graded = graded_weights(weights, dimension, alpha)
    top = (
        len(graded.orders.mantissa) - 1 if kernel is None else _highest_useful_order(graded, kernel)
    )
    return _graded_recurrence(graded, top)


def _concatenated(parts: Sequence[Terms]) -> Terms:
    return Terms(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def joined_components(components: Sequence[Terms], counted: Iterable[int]) -> Recurrence:
    """The recurrence whose components have these terms."""
    terms = _concatenated(components)
    starts = np.cumsum([0, *(len(component.source) for component in components)])
    return Recurrence(int(terms.target.max(initial=0)), starts, np.fromiter(counted, int), terms)


def check_term_count(term_count: float) -> None:
    """Refuse a recurrence that would be too long to hold."""
    if term_count > limits.MAX_WEIGHT_TERMS:
        raise InputError(
            f"these weights expand to at least {term_count:.3g} terms, and the limit is "
            f"{limits.MAX_WEIGHT_TERMS:.3g}; lower `dimension`, or end `order_weights` "
            "with 0,... to limit the order"
        )


def _check_orders(dimension: int, reach: int, top: int) -> None:
    check_term_count(2 * reach * np.minimum(reach * np.arange(dimension) + 1, top).sum())


def _product_recurrence(roots: Sequence[Decimal]) -> Recurrence:
    """One row, Π (1 + w_j ω_j) - 1: without the 1, tiny weights survive."""
    mantissa, exponent = Binary.of(roots)
    counted = mantissa > 0
    scoring = np.where(counted, mantissa, 1.0)
    terms = Terms(
        source=np.tile([0, 1, 0, 1], len(roots)),
        target=np.tile([0, 0, 1, 1], len(roots)),
        mantissa=np.column_stack([scoring, scoring, mantissa, mantissa]).ravel(),
        exponent=np.repeat(exponent, 4),
    )
    return Recurrence(1, 4 * np.arange(len(roots) + 1), counted.astype(np.int64), terms)


def _graded_recurrence(graded: GradedWeights, top: int) -> Recurrence:
    """A row for each order below `top`."""
    (mantissa, exponent), (order_mantissa, order_exponent) = graded
    dimension, reach = mantissa.shape
    _check_orders(dimension, reach, top)
    counted = np.count_nonzero(mantissa, axis=1) > 0
    components = []
    for j in range(dimension):
        source, rise = np.divmod(np.arange(min(reach * j + 1, top) * reach), reach)
        order = source + rise + 1
        scored = np.flatnonzero(order <= top)
        carried = np.flatnonzero(order < top)
        carried = carried[np.argsort(-order[carried], kind="stable")]
        scoring = mantissa[j] if counted[j] else np.ones(reach)
        result = Terms(
            source[scored],
            0 * scored,
            scoring[rise[scored]] * order_mantissa[order[scored]],
            exponent[j, rise[scored]] + order_exponent[order[scored]],
        )
        rows = Terms(
            source[carried], order[carried], mantissa[j, rise[carried]], exponent[j, rise[carried]]
        )
        components.append(_concatenated([result, rows]))
    return joined_components(components, counted)


def folded_recurrence(graded: GradedWeights, top: int) -> Recurrence:
    """The sum over the orders up to `top` again, with the orders' weights Γ folded into the rows.

    With e_l the sum of order l so far, row top - k holds T_k = Σ_{l≥1} Γ_{l+k} e_l: what the past
    is worth to later components that raise the order by k. The result is T_0, and a component adds

        T_k += ω Σ_ν x_ν (Γ_{k+ν} + T_{k+ν}).

    So the result reads only the nearest rows, and where the weights decay the far ones soon cease
    to matter. The coefficients round otherwise than in `recurrence_of`.
    """
    (mantissa, exponent), (order_mantissa, order_exponent) = graded
    counted = np.count_nonzero(mantissa, axis=1) > 0
    k, rise, reads_row = np.indices((top, mantissa.shape[1], 2)).reshape(3, -1)
    order = k + rise + 1
    k, rise, reads_row, order = np.stack([k, rise, reads_row, order])[:, order + reads_row <= top]
    scoring = np.where(~counted[:, None] & (k == 0), 1.0, mantissa[:, rise])
    terms = Terms(
        source=np.tile(reads_row * (top - order), len(counted)),
        target=np.tile((top - k) % top, len(counted)),
        mantissa=(scoring * np.where(reads_row, 1.0, order_mantissa[order])).ravel(),
        exponent=(exponent[:, rise] + np.where(reads_row, 0, order_exponent[order])).ravel(),
    )
    starts = len(k) * np.arange(len(counted) + 1)
    return Recurrence(top - 1, starts, counted.astype(np.int64), terms)


def _highest_useful_order(graded: GradedWeights, kernel: KernelSizes) -> int:
    """The order past which even the largest values of ω add nothing to any prefix of the rule."""
    log_table, log_orders = graded.table.log2(), graded.orders.log2()
    dimension, reach = log_table.shape
    tails = tail_bounds(log_table + kernel.peak, log_orders)
    if tails[0] == -np.inf:
        return 1
    # No order below the first with a weight can be left out.
    _check_orders(dimension, reach, int(np.argmax(log_orders > -np.inf)))
    # Prefixes only grow, so the first that is not 0 is the smallest.
    leading = (terms.max() for terms in prefix_terms(log_table + kernel.floor, log_orders))
    threshold = next((term for term in leading if term > -np.inf), -np.inf) + _NEGLIGIBLE_LOG2
    # The quick bound leaves few orders, and their exact sums leave fewer.
    possible = last_order_above(tails, threshold + _NEGLIGIBLE_LOG2)
    top = 1
    prefixes = prefix_terms(log_table + kernel.peak, log_orders[: possible + 1])
    for count, terms in enumerate(prefixes, start=1):
        if count % _COMPONENTS_A_SIZE_CHECK == 0 or count == dimension:
            top = last_order_above(tail_sums(terms), threshold)
            _check_orders(dimension, reach, top)
    # A search needs the pairs to choose a component whose own weight is 0 or negligible.
    return max(top, min(2, len(log_orders) - 1))


def _projection_recurrence(table: dict[tuple[int, ...], Decimal], dimension: int) -> Recurrence:
    """A row for each proper prefix of a listed set, holding its product of kernels."""
    check_term_count(sum(len(u) ** 2 for u in table))
    prefixes = sorted({u[:length] for u in table for length in range(len(u))} | {()})
    row = {prefix: index for index, prefix in enumerate(prefixes)}
    listed: list[list[tuple[int, int, Decimal]]] = [[] for _ in range(dimension)]
    for u, weight in table.items():
        if weight:
            listed[u[-1] - 1].append((row[u[:-1]], 0, WIDE.sqrt(weight)))
    counted = [bool(terms) for terms in listed]
    for terms in listed:
        if not terms:
            terms.append((0, 0, Decimal(1)))
    for prefix in prefixes[:0:-1]:
        listed[prefix[-1] - 1].append((row[prefix[:-1]], row[prefix], Decimal(1)))
    columns = (zip(*terms, strict=True) for terms in listed)
    components = [Terms(np.array(s), np.array(t), *Binary.of(c)) for s, t, c in columns]
    return joined_components(components, counted)


def squared(recurrence: Recurrence, *, one_path_a_set: bool) -> Recurrence:
    """The recurrence of γ_u in place of sqrt(γ_u).

    Where several paths of terms make up one weight, as for SPOD, the square of their sum
    needs a row for each pair of rows.
    """
    source, target, mantissa, exponent = recurrence.terms
    if one_path_a_set:
        return recurrence._replace(terms=Terms(source, target, mantissa**2, 2 * exponent))
    check_term_count(float((np.diff(recurrence.starts) ** 2).sum()) / 2)
    width = recurrence.rows + 1
    components = []
    for start, stop in zip(recurrence.starts, recurrence.starts[1:], strict=False):
        to_result = target[start:stop] == 0
        a, b = (start + index for index in np.nonzero(to_result[:, None] == to_result))
        pair = target[a] * width + target[b]
        order = np.lexsort((-pair, pair != 0))
        a, b = a[order], b[order]
        sources = source[a] * width + source[b]
        components.append(
            Terms(sources, pair[order], mantissa[a] * mantissa[b], exponent[a] + exponent[b])
        )
    return joined_components(components, recurrence.counted)
