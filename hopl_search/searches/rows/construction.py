"""Nets built row by row as a construction."""

import math
from collections.abc import Mapping
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.checks import integer, refuse_unused
from hopl_search.basics.decimals import show_bytes, show_seconds
from hopl_search.basics.errors import InputError
from hopl_search.criteria.figures.definitions import digit_weights
from hopl_search.nets.lattice import check_precision
from hopl_search.nets.polynomials import degree_of
from hopl_search.rules.rule import Rule, Strategy, components_of
from hopl_search.searches.common.construction import Construction, Request, Run
from hopl_search.searches.common.options import (
    BOUND_KEYS,
    FIGURE_KEYS,
    SIZE_KEYS,
    bound_fields,
    check_extension,
    check_same_figure,
    figure_to_minimise,
    inherited_options,
    size_fields,
    with_criterion_defaults,
)
from hopl_search.searches.rows.plan import METHOD, RowPlan, row_cost

# The default precision fills the fraction of a double.
_DOUBLE_FRACTIONS = 2**52


def _request(given: Mapping[str, Any], start: Rule | None) -> Request:
    options = with_criterion_defaults({**_inherited(start, given), **given})
    fields, interlacing = size_fields(options), options["interlacing"]
    fields |= bound_fields(options, fields["dimension"], start)
    base = fields["base"]
    merit = figure_to_minimise(options, base, fields["alpha"], fields["weights"])
    if merit is not None and not merit.name.sums_over_dual_net:
        raise InputError(
            f"{METHOD} needs a figure with a term for each dual vector, such as P2, R, WAFOM or "
            f"IA2, and {merit.name} is none; leave `method` out to search a lattice for it"
        )
    plan = RowPlan(
        **fields,
        strategy=_strategy(options),
        digits=_component_digits(options.get("precision"), base, fields["m"], interlacing),
        built_for=merit,
        interlacing=interlacing,
        start=components_of(start.rows, start.interlacing) if start and start.rows else (),
        origin=start.origin if start else None,
    )
    if start is not None:
        check_extension(plan, start, "interlacing", "precision")
        check_same_figure(merit, start)
    _check_limits(plan)
    return Request(plan)


def _inherited(start: Rule | None, given: Mapping[str, Any]) -> dict[str, Any]:
    if start is None:
        return {}
    options = inherited_options(start) | {"precision": start.precision}
    if given.get("effort") != 1 and start.strategy.effort > 1:
        options |= {"effort": start.strategy.effort, "seed": start.seed}
    return options


def _strategy(options: Mapping[str, Any]) -> Strategy:
    effort = integer("effort", options.get("effort", 1), 1, limits.MAX_EFFORT)
    if effort == 1:
        refuse_unused(
            "without an `effort` above 1, since nothing is drawn", seed=options.get("seed")
        )
        return Strategy(METHOD)
    seed = integer("seed", options.get("seed", 0), 0, limits.MAX_SEED)
    return Strategy(METHOD, seed=seed, effort=effort)


def _component_digits(precision: Any, base: int, m: int, interlacing: int) -> int:
    """`precision` counts the digits of a coordinate, and is rounded up to whole components."""
    if precision is None:
        return max(m, math.ceil(degree_of(_DOUBLE_FRACTIONS, base) / interlacing))
    most = min(limits.MAX_PRECISION, degree_of(limits.MAX_CHAIN_GROWTH, base))
    if interlacing == 1:
        return integer("precision", check_precision(precision, m, m), m, most)
    digits = integer("precision", precision, interlacing * (m - 1) + 1, interlacing * most)
    return math.ceil(digits / interlacing)


def _check_limits(plan: RowPlan) -> None:
    if plan.built_for is not None and plan.is_digitwise:
        digit_weights(plan.built_for, plan.dimension, plan.digits)
    cost, effort = row_cost(plan), plan.strategy.effort
    if plan.base**plan.columns > limits.MAX_POINTS:
        raise InputError(
            f"{METHOD} handles up to 2^34 points, and these would need "
            f"{show_bytes(cost.bytes)} of memory; lower `m`"
        )
    if effort > 1 and cost.seconds > limits.MAX_SECONDS:
        most = max(1, int(effort * limits.MAX_SECONDS / cost.seconds))
        raise InputError(
            f"`effort={effort}` would take {show_seconds(cost.seconds)} on one core, and the limit "
            f"is a day; give at most `effort={most}`, or lower `m`"
        )


def _build(plan: RowPlan, run: Run) -> Rule:
    from hopl_search.searches.rows.net import build_net

    return build_net(plan, run)


ROW_BY_ROW = Construction(
    methods=(METHOD,),
    keywords=(*SIZE_KEYS, *BOUND_KEYS, *FIGURE_KEYS, "precision", "extend", "effort", "seed"),
    request=_request,
    cost=row_cost,
    build=_build,
)
