"""Every kind of weights as one linear recurrence, so that no other code looks at weights.

Each point has rows Y_1, Y_2, ..., and Y_0 = 1. Component j has a list of terms. A term
(source, target, c) adds c ω_j Y_source to Y_target, or to the result if the target is 0.
After all components the result is Σ_u sqrt(γ_u) Π_{j in u} ω_j.

The terms of a component run with the result first and then by falling target, and no source
exceeds its target, so the rows can be updated in place. A row that reads itself reads no other.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.criteria.dick import walsh_constant, weight_sum
from hopl_search.criteria.weights import Weights
from hopl_search.support import limits
from hopl_search.support.arrays import Floats, Ints
from hopl_search.support.errors import InputError
from hopl_search.support.figures import WIDE, to_binary

# Orders that together weigh less than this are below the rounding of double-double sums.
_NEGLIGIBLE_LOG2 = -106


class Terms(NamedTuple):
    """The coefficients are mantissa * 2**exponent, so that no weight overflows."""

    source: Ints
    target: Ints
    mantissa: Floats
    exponent: Ints

    def log2(self) -> Floats:
        return _log2(self.mantissa, self.exponent)


class Recurrence(NamedTuple):
    """Component j has the terms starts[j] to starts[j + 1].

    A component of weight 0 is not `counted`. It keeps the result terms of weight 1, so that a
    search still picks a good polynomial for it.
    """

    rows: int
    starts: Ints
    counted: Ints
    terms: Terms


def recurrence_of(
    weights: Weights, dimension: int, alpha: int, peak: float | None = None
) -> Recurrence:
    """With `peak`, a bound on |ω|, orders too small to change a double-double sum are left out."""
    if weights.projections is not None:
        return _projection_recurrence(weights.projection_values(dimension), dimension)
    if weights.spod is not None:
        table = [value for row in weights.spod_values(dimension, alpha) for value in row]
        return _graded_recurrence(table, weights.order_values(dimension * alpha), dimension, peak)
    roots = [WIDE.sqrt(value) for value in weights.coordinate_values(dimension)]
    if weights.order is None:
        return _product_recurrence(roots)
    orders = [WIDE.sqrt(value) for value in weights.order_values(dimension)]
    return _graded_recurrence(roots, orders, dimension, peak)


@functools.lru_cache(maxsize=2)
def bound_recurrence(weights: Weights, dimension: int, alpha: int, base: int) -> Recurrence:
    """The recurrence for B, without the orders that cannot change it."""
    peak = math.sqrt(walsh_constant(alpha, base)) * weight_sum(alpha, base)
    return recurrence_of(weights, dimension, alpha, peak)


def _binary(values: Iterable[Decimal]) -> tuple[Floats, Ints]:
    pairs = np.array([to_binary(value) for value in values]).reshape(-1, 2)
    return pairs[:, 0].copy(), pairs[:, 1].astype(np.int64)


def _log2(mantissa: Floats, exponent: Ints) -> Floats:
    with np.errstate(divide="ignore"):
        logarithm: Floats = np.log2(mantissa) + exponent
    return logarithm


def _concatenated(parts: Sequence[Terms]) -> Terms:
    return Terms(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _joined(components: Sequence[Terms], counted: Iterable[int]) -> Recurrence:
    terms = _concatenated(components)
    starts = np.cumsum([0, *(len(component.source) for component in components)])
    return Recurrence(int(terms.target.max(initial=0)), starts, np.fromiter(counted, int), terms)


def _check_size(term_count: float) -> None:
    if term_count > limits.MAX_WEIGHT_TERMS:
        raise InputError(
            f"these weights expand to {term_count:.3g} terms, and the limit is "
            f"{limits.MAX_WEIGHT_TERMS:.3g}; lower the dimension, or end --order-weights "
            "with 0,... to limit the order"
        )


def _product_recurrence(roots: Sequence[Decimal]) -> Recurrence:
    """One row, Π (1 + w_j ω_j) - 1: without the 1, tiny weights survive."""
    mantissa, exponent = _binary(roots)
    counted = mantissa > 0
    scoring = np.where(counted, mantissa, 1.0)
    terms = Terms(
        source=np.tile([0, 1, 0, 1], len(roots)),
        target=np.tile([0, 0, 1, 1], len(roots)),
        mantissa=np.column_stack([scoring, scoring, mantissa, mantissa]).ravel(),
        exponent=np.repeat(exponent, 4),
    )
    return Recurrence(1, 4 * np.arange(len(roots) + 1), counted.astype(np.int64), terms)


def _graded_recurrence(
    table: Sequence[Decimal], orders: Sequence[Decimal], dimension: int, peak: float | None
) -> Recurrence:
    """A row for each order l, which a component raises by ν with the factor table[j, ν]."""
    mantissa, exponent = _binary(table)
    mantissa, exponent = mantissa.reshape(dimension, -1), exponent.reshape(dimension, -1)
    order_mantissa, order_exponent = _binary([Decimal(0), *orders])
    reach = mantissa.shape[1]
    top = int(np.flatnonzero(order_mantissa).max(initial=1))
    if peak is not None:
        log_orders = _log2(order_mantissa, order_exponent)[: top + 1]
        top = _highest_useful_order(_log2(mantissa, exponent) + math.log2(peak), log_orders)
    _check_size(2 * reach * np.minimum(reach * np.arange(dimension) + 1, top).sum())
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
    return _joined(components, counted)


def _highest_useful_order(log_table: Floats, log_orders: Floats) -> int:
    """The order past which even the largest values of ω add nothing to any prefix of the rule."""
    largest = np.full(len(log_orders), -np.inf)
    largest[0] = 0
    for factors in log_table:
        before = largest.copy()
        for rise, factor in enumerate(factors, start=1):
            largest[rise:] = np.logaddexp2(largest[rise:], before[:-rise] + factor)
    from_here_on = np.logaddexp2.accumulate((largest + log_orders)[::-1])[::-1]
    first_component = log_table[0, 0] + log_orders[1]
    return int(np.flatnonzero(from_here_on > first_component + _NEGLIGIBLE_LOG2).max(initial=1))


def _projection_recurrence(table: dict[tuple[int, ...], Decimal], dimension: int) -> Recurrence:
    """A row for each proper prefix of a listed set, holding its product of kernels."""
    _check_size(sum(len(u) ** 2 for u in table))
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
    components = [Terms(np.array(s), np.array(t), *_binary(c)) for s, t, c in columns]
    return _joined(components, counted)


def squared(recurrence: Recurrence, *, one_path_a_set: bool) -> Recurrence:
    """The recurrence of γ_u in place of sqrt(γ_u).

    Where several paths of terms make up one weight, as for SPOD, the square of their sum
    needs a row for each pair of rows.
    """
    source, target, mantissa, exponent = recurrence.terms
    if one_path_a_set:
        return recurrence._replace(terms=Terms(source, target, mantissa**2, 2 * exponent))
    _check_size(float((np.diff(recurrence.starts) ** 2).sum()) / 2)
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
    return _joined(components, recurrence.counted)


def log_weights_of(recurrence: Recurrence, supports: Sequence[tuple[int, ...]]) -> Floats:
    """log2 sqrt(γ_u) for each set u of coordinates, which count from 0 here."""
    source, target, _, _ = recurrence.terms
    coefficients = recurrence.terms.log2()
    start_rows = np.append(0.0, np.full(recurrence.rows, -np.inf))
    # Entry 0 is the weight of the set; the others are the rows that a longer set reads.
    known: dict[tuple[int, ...], Floats] = {}

    def after(u: tuple[int, ...]) -> Floats:
        if u not in known:
            before = np.append(-np.inf, after(u[:-1])[1:]) if len(u) > 1 else start_rows
            own = slice(*recurrence.starts[u[-1] : u[-1] + 2])
            rows = np.full(recurrence.rows + 1, -np.inf)
            np.logaddexp2.at(rows, target[own], before[source[own]] + coefficients[own])
            known[u] = rows
        return known[u]

    return np.array([after(u)[0] if recurrence.counted[u[-1]] else -np.inf for u in supports])
