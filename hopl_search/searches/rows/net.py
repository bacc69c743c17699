"""From a plan to its rule: the first pass, any further effort, and the exact B at every level."""

import time

import numpy as np

from hopl_search.basics.decimals import rounded
from hopl_search.basics.errors import warn
from hopl_search.criteria.bound.certified import certified_bounds
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.criteria.rounding import running_sums
from hopl_search.nets.alike import warn_of_alike
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.polynomials import digit_array
from hopl_search.rules.rule import Rows, Rule, coordinates_of
from hopl_search.searches.common.construction import Run
from hopl_search.searches.rows.builder import span_of
from hopl_search.searches.rows.effort import best_of_trials
from hopl_search.searches.rows.passes import Net, build_pass, frame_of, start_of
from hopl_search.searches.rows.plan import RowPlan

_STAGE = "rows"


def build_net(plan: RowPlan, run: Run) -> Rule:
    chosen, effort = list(run.journal.stages.get(_STAGE, start_of(plan))), plan.strategy.effort
    with run.counting(effort * plan.dimension, "coordinates") as counted:

        def record(coordinates: int) -> None:
            counted.advance(coordinates)
            if chosen:
                run.journal.record(_STAGE, chosen)

        began = time.monotonic()
        found = build_pass(plan, run.jobs, chosen=chosen, on_progress=record)
        if effort > 1:
            found = best_of_trials(plan, found, counted, time.monotonic() - began)
    rows = coordinates_of(found.components, plan.interlacing)
    levels = _bounds(plan, found, rows, run.jobs)
    _warn_of_collapse(plan, rows)
    warn_of_alike(rows, plan.base, plan.min_m, plan.antithetic)
    return Rule(**plan.rule_fields(), modulus=None, vector=None, rows=rows, levels=tuple(levels))


def _bounds(plan: RowPlan, found: Net, rows: Rows, jobs: int) -> list[PrefixBounds]:
    """B for each level, from the search's own sums where those are B's and have all its digits."""
    if plan.built_for is None and not plan.has_orders_on_points:
        steps = plan.steps()
        return [PrefixBounds(tuple(map(rounded, running_sums(own, steps)))) for own in found.added]
    digits = digit_array(np.array(rows), plan.base, plan.m)
    net = DigitalNet(plan.base, digits, antithetic=plan.antithetic)
    lower = [plan.bound.of_prefixes(net.select(m=m), jobs=jobs) for m in plan.levels[:-1]]
    if plan.built_for is not None:
        return [*lower, plan.bound.of_prefixes(net, jobs=jobs)]
    return [*lower, certified_bounds(found.added[-1], plan.steps(), net, plan.alpha, plan.weights)]


def _warn_of_collapse(plan: RowPlan, rows: Rows) -> None:
    kept, frame = len(plan.start) // plan.interlacing, frame_of(plan)
    ranks = (span_of(list(set(own)), frame).dimension for own in rows[kept:])
    collapsed = [j for j, rank in enumerate(ranks, kept + 1) if 2 * rank < plan.m]
    if collapsed:
        warn(
            f"coordinate {collapsed[0]} takes only a few values ({len(collapsed)} in all do "
            "so). That gives the least figure where a set of coordinates weighs much more than its "
            "subsets, but it integrates badly. Lower those weights, or search a lattice"
        )
