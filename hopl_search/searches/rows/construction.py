"""Nets built row by row as a construction."""

from collections.abc import Mapping
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.checks import integer
from hopl_search.basics.decimals import show_bytes
from hopl_search.basics.errors import InputError
from hopl_search.nets.lattice import check_precision
from hopl_search.nets.polynomials import degree_of
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.searches.common.construction import Construction, Request, Run
from hopl_search.searches.common.options import (
    BOUND_KEYS,
    SIZE_KEYS,
    bound_fields,
    check_extension,
    inherited_options,
    size_fields,
)
from hopl_search.searches.rows.plan import METHOD, RowPlan, row_cost

# The default precision fills the fraction of a double.
_DOUBLE_FRACTIONS = 2**52


def _request(given: Mapping[str, Any], start: Rule | None) -> Request:
    options = given
    if start is not None:
        options = {**inherited_options(start), "precision": start.precision, **given}
    fields = size_fields(options)
    base, m = fields["base"], fields["m"]
    precision = options.get("precision", max(m, degree_of(_DOUBLE_FRACTIONS, base)))
    most_digits = degree_of(limits.MAX_CHAIN_GROWTH, base)
    plan = RowPlan(
        **fields,
        **bound_fields(options, fields["dimension"], start),
        strategy=Strategy(METHOD),
        precision=integer("precision", check_precision(precision, m, m), m, most_digits),
        start=(start and start.rows) or (),
        origin=start.origin if start else None,
    )
    if start is not None:
        check_extension(plan, start, "precision")
    if base**plan.columns > limits.MAX_POINTS:
        raise InputError(
            f"{METHOD} handles up to 2^34 points, and these would need "
            f"{show_bytes(row_cost(plan).bytes)} of memory; lower `m`"
        )
    return Request(plan)


def _build(plan: RowPlan, run: Run) -> Rule:
    from hopl_search.searches.rows.bound_scorer import build_net

    return build_net(plan, run)


ROW_BY_ROW = Construction(
    methods=(METHOD,),
    keywords=(*SIZE_KEYS, *BOUND_KEYS, "precision", "extend"),
    request=_request,
    cost=row_cost,
    build=_build,
)
