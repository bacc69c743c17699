"""The value of any figure of merit for a net, and the time that it takes."""

import dataclasses
import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import rounded, show_seconds
from hopl_search.basics.errors import InputError
from hopl_search.criteria.figures.definitions import (
    DIGITWISE,
    EQUIDISTRIBUTION,
    WORST_LISTED,
    Definition,
    Value,
)
from hopl_search.criteria.figures.equidistribution import Rows, star_bound, walk_seconds
from hopl_search.criteria.figures.projections import WeightedSets
from hopl_search.criteria.prefix_bounds import CERTAIN_DIGITS
from hopl_search.machine.progress import progress_bar
from hopl_search.nets.digital_net import DigitalNet, in_order
from hopl_search.weights.kinds import Weights

_SECONDS_A_SET = 3e-7
_SECONDS_A_SEPARATE_NET = 2e-3


def seconds_for(merit: Definition, net: DigitalNet) -> float:
    """A rough estimate."""
    name = merit.name
    if name.is_mean:
        from hopl_search.criteria.figures.means import mean_seconds

        return mean_seconds(merit, net)
    if name.measure == DIGITWISE:
        from hopl_search.criteria.figures.digitwise import digitwise_seconds

        return digitwise_seconds(merit, net)
    if name.norm is None and name.measure not in EQUIDISTRIBUTION:
        from hopl_search.criteria.figures.discrepancy import discrepancy_seconds

        return discrepancy_seconds(merit, net)
    seconds = 0.0
    for order, count in _counts(merit, net.dimension).items():
        if name.measure in EQUIDISTRIBUTION:
            walks = walk_seconds(net, order, count, in_turn=name.measure == "gap")
            seconds += walks + _SECONDS_A_SET * count
        else:
            each = seconds_for(_of_one_projection(merit, order), net.select(dimension=order))
            seconds += count * (each + _SECONDS_A_SEPARATE_NET)
    return seconds


def _counts(merit: Definition, dimension: int) -> dict[int, int]:
    return WeightedSets(merit, dimension).counts if merit.name.norm else {dimension: 1}


def check_affordable(merit: Definition, net: DigitalNet, times: float = 1) -> None:
    """Refuse a figure that would take over a day, on `times` nets like this one."""
    if (seconds := times * seconds_for(merit, net)) <= limits.MAX_SECONDS:
        return
    name = merit.name
    if name.norm is None or name.is_mean:
        raise InputError(
            f"{name} of {net.base}^{net.m + net.antithetic} points would take "
            f"{show_seconds(seconds)}; choose a smaller `m` or `dimension`"
        )
    count = sum(_counts(merit, net.dimension).values())
    fewer = name._replace(largest_order=min(3, max(1, (name.largest_order or 4) - 1)))
    raise InputError(
        f"{name} covers {'over 10^30' if count > 10**30 else f'{count:,}'} projections with these "
        f"weights, which would take {show_seconds(seconds)}; keep the smaller ones, as {fewer} "
        "does, or choose a smaller `dimension`"
    )


def value_of(merit: Definition, net: DigitalNet, jobs: int = 1, progress: bool = False) -> Value:
    name = merit.name
    if name.is_mean:
        from hopl_search.criteria.figures.means import mean_value

        return mean_value(merit, net, jobs, progress)
    if name.measure == DIGITWISE:
        from hopl_search.criteria.figures.digitwise import digitwise_value

        return digitwise_value(merit, net, jobs, progress)
    if name.norm is not None:
        return _over_projections(merit, net, jobs, progress)
    if name.measure in EQUIDISTRIBUTION:
        (whole,) = _measured(name.measure, Rows(net), np.arange(net.dimension)[None], jobs)
        return Value(rounded(Decimal(whole)), CERTAIN_DIGITS)
    from hopl_search.criteria.figures.discrepancy import discrepancy_value

    return discrepancy_value(merit, net, jobs, progress)


def _measured(measure: str, rows: Rows, sets: Ints, jobs: int) -> Floats:
    if measure == "gap":
        return rows.resolution_gaps(sets, jobs).astype(np.float64)
    by_t = np.arange(rows.columns + 1.0)
    if measure == "star":
        by_t[:] = [star_bound(t, sets.shape[1], rows.base, rows.columns) for t in range(len(by_t))]
    return by_t[rows.t_values(sets, jobs)]


def _of_one_projection(merit: Definition, order: int) -> Definition:
    """The measure, without weights, of a net that has `order` coordinates."""
    whole = Weights(projections=((tuple(range(1, order + 1)), 1.0),))
    return dataclasses.replace(
        merit, name=merit.name._replace(norm=None, largest_order=None), weights=whole
    )


def _terms(merit: Definition, net: DigitalNet, jobs: int) -> Iterator[tuple[Ints, Floats, int]]:
    """Batches of sets u, with their γ_u D_u and the digits that are certain."""
    measure = merit.name.measure
    rows = Rows(net) if measure in EQUIDISTRIBUTION else None
    for sets, weights in WeightedSets(merit, net.dimension):
        if rows is not None:
            yield sets, weights * _measured(measure, rows, sets, jobs), CERTAIN_DIGITS
            continue
        alone = _of_one_projection(merit, sets.shape[1])
        for u, weight in zip(sets, weights, strict=True):
            value = value_of(alone, in_order(net, u), jobs)
            yield u[None], np.array([weight * float(value.figure)]), value.digits


def _over_projections(merit: Definition, net: DigitalNet, jobs: int, progress: bool) -> Value:
    worst: list[tuple[tuple[int, ...], float]] = []
    sums, digits = [], CERTAIN_DIGITS
    total = sum(_counts(merit, net.dimension).values())
    with progress_bar(progress, total, "projections") as advance:
        for sets, terms, certain in _terms(merit, net, jobs):
            sums.append(float(terms.sum()))
            digits = min(digits, certain)
            largest = np.argsort(-terms, kind="stable")[:WORST_LISTED]
            worst += [(tuple((sets[i] + 1).tolist()), float(terms[i])) for i in largest if terms[i]]
            worst = sorted(worst, key=lambda listed: -listed[1])[:WORST_LISTED]
            advance(len(sets))
    figure = math.fsum(sums) if merit.name.norm == "sum" else worst[0][1] if worst else 0.0
    return Value(rounded(Decimal(figure)), digits, tuple(worst))


def candidate_scores(
    merit: Definition, earlier: DigitalNet | None, candidates: DigitalNet, jobs: int = 1
) -> Floats:
    """For a figure of t, gap or star: score each coordinate of `candidates` as the next one.

    The score is the figure over the projections that hold the new coordinate, so the figure of
    the longer net is the sum or the maximum of its coordinates' scores. A figure of the whole net
    is its own score.
    """
    name, last, count = merit.name, earlier.dimension if earlier else 0, candidates.dimension
    rows = Rows(earlier, candidates) if earlier else Rows(candidates)
    whole = [(np.arange(last + 1)[None], np.ones(1))]
    scores = np.zeros(count)
    for sets, weights in WeightedSets(merit, last + 1, ending=True) if name.norm else whole:
        step = max(1, 2**18 // sets.size)
        for first in range(0, count, step):
            own = scores[first : first + step]
            tried = np.repeat(sets[None], len(own), axis=0)
            tried[:, :, -1] += np.arange(first, first + len(own))[:, None]
            measured = _measured(name.measure, rows, tried.reshape(-1, sets.shape[1]), jobs)
            terms = measured.reshape(len(own), -1) * weights
            own[:] = own + terms.sum(1) if name.norm == "sum" else np.maximum(own, terms.max(1))
    return scores
