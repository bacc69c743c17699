"""The options of a search, and the checks that every construction makes of them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.checks import (
    flag,
    given_dimension,
    integer,
    prime_base,
    refuse_unused,
    smoothness,
)
from hopl_search.basics.errors import InputError
from hopl_search.criteria.figures.merit import Merit, checked_merit
from hopl_search.nets.lattice import resolve_m
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Plan
from hopl_search.weights.kinds import Weights
from hopl_search.weights.parsing import WEIGHT_KEYS, checked_weights

SIZE_KEYS = ("dimension", "m", "points", "min_m", "base", "antithetic")
BOUND_KEYS = ("alpha", *WEIGHT_KEYS, "beta")
FIGURE_KEYS = ("criterion", "interlacing", "walsh_constant")


def size_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """The checked arguments of a plan that come from SIZE_KEYS."""
    dimension, base = given_dimension(options), prime_base(options.get("base", 2))
    antithetic = flag("antithetic", options.get("antithetic", True))
    m = resolve_m(base, antithetic, options.get("m"), options.get("points"))
    min_m = integer("min_m", options.get("min_m", m), 1, m)
    return {"base": base, "dimension": dimension, "antithetic": antithetic, "m": m, "min_m": min_m}


def bound_fields(options: Mapping[str, Any], dimension: int, start: Rule | None) -> dict[str, Any]:
    """The checked arguments of a plan that come from BOUND_KEYS, or from the rule to extend."""
    alpha = smoothness(options.get("alpha", 2))
    own = start.weights if start else None
    return {"alpha": alpha, "weights": checked_weights(options, dimension, alpha, own)}


def _is_bound(criterion: object) -> bool:
    return isinstance(criterion, str) and criterion.strip().upper() == "B"


def with_criterion_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    """With the defaults that follow from what is minimised: for other figures, the literature's."""
    factor = integer("interlacing", options.get("interlacing", 1), 1, limits.MAX_ALPHA)
    criterion = options.get("criterion", "DKLNS" if factor > 1 else "B")
    defaults = {"criterion": criterion, "antithetic": _is_bound(criterion), "alpha": max(2, factor)}
    return {**defaults, **options, "interlacing": factor}


def figure_keywords(stored: Mapping[str, Any], interlacing: int) -> dict[str, Any]:
    """The FIGURE_KEYS that ask for a figure, which is given as a rule file stores it."""
    keywords = {"criterion": stored["name"]}
    keywords |= {"interlacing": interlacing} if interlacing > 1 else {}
    return keywords | ({"walsh_constant": stored["constant"]} if "constant" in stored else {})


def figure_to_minimise(
    options: Mapping[str, Any], base: int, alpha: int, weights: Weights
) -> Merit | None:
    """The figure that FIGURE_KEYS ask for, or None for B."""
    factor, constant = options["interlacing"], options.get("walsh_constant")
    merit = None
    if _is_bound(options["criterion"]):
        refuse_unused("on B, only with `interlacing`", walsh_constant=constant)
    else:
        merit = checked_merit(
            options["criterion"],
            base=base,
            weights=weights,
            alpha=alpha,
            interlacing=factor,
            constant=constant,
        )
    if factor > 1 and (
        merit is None or (merit.name.sums_over_dual_net and not merit.name.is_interlaced)
    ):
        raise InputError(
            f"{merit.name if merit else 'B'} does not judge the components of an interlaced "
            "rule; take the `criterion` DKLNS, IB, or an IA or IC such as IA2, or leave it out"
        )
    return merit


def inherited_options(rule: Rule) -> dict[str, Any]:
    """What an extension takes over from any rule."""
    options = {key: getattr(rule, key) for key in ("base", "alpha", "m", "antithetic")}
    if isinstance(rule.built_for, Merit):
        options |= figure_keywords(rule.built_for.to_json(), rule.interlacing)
    return options | ({"min_m": rule.min_m} if rule.min_m < rule.m else {})


def check_extension(plan: Plan, rule: Rule, *own_keys: str) -> None:
    """The plan may only add coordinates. `own_keys` are further fields that it must keep."""
    for key in ("base", "alpha", "m", "min_m", "antithetic", *own_keys):
        if getattr(plan, key) != getattr(rule, key):
            raise InputError(
                f"the rule to extend has {key} = {getattr(rule, key)}; leave `{key}` out"
            )
    if plan.dimension < rule.dimension:
        raise InputError(
            f"the rule to extend already has {rule.dimension} dimensions; raise `dimension`"
        )
    if not plan.weights.agrees_with(rule.weights, rule.dimension, rule.alpha):
        raise InputError(
            f"the weights differ from those of the rule to extend ({rule.weights}) in its "
            f"{rule.dimension} dimensions; keep those, and only add to them"
        )


def check_same_figure(merit: Merit | None, rule: Rule) -> None:
    """An extension minimises what the rule was built for, with weights that may go further."""
    if (merit and dataclasses.replace(merit, weights=rule.weights)) != rule.built_for:
        raise InputError(
            f"the rule to extend was built for {rule.criterion}; "
            "leave `criterion` and `walsh_constant` out"
        )
