"""One pass of the builder over a plan's net, and the criterion of a net whose rows are known."""

import dataclasses
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics.decimals import WIDE
from hopl_search.machine.progress import Advance, no_progress
from hopl_search.machine.stopping import stop_if_unwanted
from hopl_search.searches.rows.builder import Frame, choose_rows, distinct_rows
from hopl_search.searches.rows.chain_scorer import CoordinateScorer, GrowingNet
from hopl_search.searches.rows.digit_scorer import DigitScorer
from hopl_search.searches.rows.plan import RowPlan

# A smaller gain may be rounding.
_LEAST_GAIN = Decimal("1e-12")


class Net(NamedTuple):
    """The rows of each component, and the criterion at each level.

    Unless the plan is digitwise, `added` holds for each level what each coordinate adds, in the
    units of the plan's steps.
    """

    components: list[list[int]]
    values: list[Decimal]
    added: Sequence[Sequence[float]] = ()


def is_better(values: Sequence[Decimal | float], others: Sequence[Decimal | float]) -> bool:
    """Whether some level gains and none loses."""
    pairs = [(Decimal(own), Decimal(other)) for own, other in zip(values, others, strict=True)]
    gains = any(WIDE.fma(own, _LEAST_GAIN, own) < other for own, other in pairs)
    return gains and all(own <= other for own, other in pairs)


def frame_of(plan: RowPlan, detours: np.random.PCG64 | None = None) -> Frame:
    """The digitwise figure would let a light coordinate take a few values, so that is ruled out."""
    stratified = [plan.m] * plan.dimension if plan.is_digitwise else None
    return Frame(plan.base, plan.levels, plan.digits, plan.antithetic, stratified, detours=detours)


def build_pass(
    plan: RowPlan,
    jobs: int,
    *,
    chosen: list[int],
    random: np.random.PCG64 | None = None,
    on_progress: Advance = no_progress,
) -> Net:
    """Each row the best given those before it, or with `random` nearly so.

    `chosen` holds rows in the order of their choice, those of the plan's start first. The pass goes
    on from them and adds to them, and tells `on_progress` of each coordinate's worth.
    """
    build = _by_digit if plan.is_digitwise else _by_coordinate
    return build(plan, frame_of(plan, random), chosen, jobs, on_progress)


def start_of(plan: RowPlan) -> list[int]:
    """The rows that every pass begins with, as `chosen`."""
    return [row for rows in plan.start for row in rows]


def judged(plan: RowPlan, components: Sequence[Sequence[int]], jobs: int) -> Net:
    """The net with these rows."""
    complete = dataclasses.replace(plan, start=tuple(map(tuple, components)))
    return build_pass(complete, jobs, chosen=start_of(complete))


def _as_components(plan: RowPlan, rows: Sequence[int]) -> list[list[int]]:
    starts = range(0, plan.dimension * plan.precision, plan.digits)
    return [list(rows[start : start + plan.digits]) for start in starts]


def _by_coordinate(
    plan: RowPlan, frame: Frame, chosen: list[int], jobs: int, on_progress: Advance
) -> Net:
    components, net = _as_components(plan, chosen), GrowingNet(plan, jobs)
    distinct = distinct_rows(frame, components)
    for j in range(plan.dimension):
        own = [components[component] for component in plan.components_of(j)]
        if own[0]:
            stop_if_unwanted()
            net.append(own)
        else:
            chains = net.begin()
            scorer = CoordinateScorer(plan, j, chains, net.values)
            for _ in choose_rows(scorer, frame, components, jobs, distinct):
                pass
            net.complete(chains, scorer.components)
            chosen += [row for rows in own for row in rows]
        on_progress(1)
    return Net(components, net.values, net.added)


def _by_digit(
    plan: RowPlan, frame: Frame, chosen: list[int], jobs: int, on_progress: Advance
) -> Net:
    scorer, kept = DigitScorer(plan, jobs), len(plan.start)
    digits = [(j, place) for j in range(kept) for place in range(plan.digits)]
    digits += [digit for digit in scorer.by_weight(frame.detours) if digit[0] >= kept]
    rows: list[list[int]] = [[] for _ in range(plan.dimension)]
    for (j, _), row in zip(digits, chosen, strict=False):
        rows[j].append(row)
    scorer.absorb(digits[: len(chosen)], rows)
    on_progress(len(chosen) // plan.digits)
    scorer.digits = digits[len(chosen) :]
    for j in choose_rows(scorer, frame, rows, jobs):
        chosen.append(rows[j][-1])
        if len(chosen) % plan.digits == 0:
            on_progress(1)
    return Net(rows, scorer.product.figures())
