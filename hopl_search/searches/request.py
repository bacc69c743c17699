"""The options of a search, checked and completed before any work starts."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, SupportsIndex

from hopl_search.criteria.dual_counts import check_cut_off
from hopl_search.criteria.weight_input import (
    WEIGHT_KEYS,
    WeightOptions,
    check_weights,
    parse_weights,
)
from hopl_search.nets.fields import is_irreducible
from hopl_search.nets.lattice import check_degree, default_degree, resolve_m
from hopl_search.nets.polynomials import (
    PolynomialLike,
    degree_of,
    format_polynomial,
    parse_polynomial,
)
from hopl_search.searches.costs import check_feasible, choose_method
from hopl_search.searches.plan import CBC_METHODS, DEFAULT_SAMPLES, METHODS, Plan
from hopl_search.storage.rule import Rule, Strategy
from hopl_search.storage.rule_files import load
from hopl_search.support import limits
from hopl_search.support.checks import (
    choice,
    cut_off,
    dimension_count,
    flag,
    given_keywords,
    integer,
    prime_base,
    refuse_unused,
    smoothness,
)
from hopl_search.support.errors import InputError, quoted, warn
from hopl_search.support.text import FilePath


class SearchOptions(WeightOptions, total=False):
    """The keywords that decide the result of a search. None stands for the default."""

    dimension: SupportsIndex | None
    m: SupportsIndex | None
    points: SupportsIndex | str | None
    alpha: SupportsIndex | None
    base: SupportsIndex | None
    degree: SupportsIndex | None
    modulus: PolynomialLike | None
    moduli: SupportsIndex | None
    antithetic: bool | None
    method: str | None
    samples: SupportsIndex | None
    seed: SupportsIndex | None
    allow_repeats: bool | None
    min_m: SupportsIndex | None
    evaluator: str | None
    max_weight: SupportsIndex | None
    extend: Rule | FilePath | None


SEARCH_KEYS = tuple(SearchOptions.__annotations__)


def plan_search(options: Mapping[str, Any], *, local: bool = True) -> Plan:
    """Raise InputError unless the search is valid and, if it is `local`, fits this machine."""
    given = given_keywords(options, SEARCH_KEYS)
    start = _rule_to_extend(given)
    inherited = {} if start is None else _inherited_options(start, given)
    plan = _criterion(inherited | given, start)
    plan = _with_strategy(plan, inherited | given, local)
    if start is not None:
        _check_extension(plan, start)
    check_feasible(plan, local)
    if plan.modulus is not None and not is_irreducible(plan.modulus, plan.base):
        raise InputError(
            f"the modulus {format_polynomial(plan.modulus, plan.base)} is reducible over "
            f"GF({plan.base}), and a search needs an irreducible one; give another, or leave "
            "--modulus out for the default"
        )
    return plan


def _criterion(options: Mapping[str, Any], start: Rule | None) -> Plan:
    base, alpha = prime_base(options.get("base", 2)), smoothness(options.get("alpha", 2))
    dimension = dimension_count(options["dimension"])
    antithetic = flag("antithetic", options.get("antithetic", True))
    m = resolve_m(base, antithetic, options.get("m"), options.get("points"))
    modulus, degree = None, options.get("degree")
    if "modulus" in options:
        refuse_unused("beside a given modulus", moduli=options.get("moduli"))
        modulus = parse_polynomial("modulus", options["modulus"], base)
        if degree not in (None, degree_of(modulus, base)):
            raise InputError(
                f"the modulus has degree {degree_of(modulus, base)}, not {quoted(degree)}; "
                "leave --degree out"
            )
        degree = degree_of(modulus, base)
    own = start.weights if start else None
    weights = parse_weights({key: options.get(key) for key in WEIGHT_KEYS}, own)
    check_weights(weights, dimension, alpha, own)
    return Plan(
        base=base,
        alpha=alpha,
        m=m,
        min_m=integer("min_m", options.get("min_m", m), 1, m),
        degree=check_degree(base, m, default_degree(base, alpha, m) if degree is None else degree),
        dimension=dimension,
        antithetic=antithetic,
        weights=weights,
        modulus=modulus,
        strategy=Strategy("auto"),
        start=() if start is None else start.vector,
    )


def _with_strategy(plan: Plan, options: Mapping[str, Any], local: bool) -> Plan:
    method = choice("method", options.get("method", "auto"), METHODS)
    samples, seed = options.get("samples"), options.get("seed")
    strategy = Strategy(
        method=method,
        samples=None if samples is None else integer("samples", samples, 1, limits.MAX_SAMPLES),
        seed=None if seed is None else integer("seed", seed, 0, limits.MAX_SEED),
        allow_repeats=flag("allow_repeats", options.get("allow_repeats", False)),
        moduli=integer("moduli", options.get("moduli", 1), 1, limits.MAX_MODULI),
        max_weight=cut_off(options.get("evaluator"), options.get("max_weight")),
    )
    reason = ""
    if method == "auto":
        method, reason = choose_method(dataclasses.replace(plan, strategy=strategy), local)
        if method == "fast-cbc" and seed is not None:
            warn("--seed has no effect, because auto chose fast-cbc, which draws nothing")
            seed = None
    if method in ("random-cbc", "random") or (method == "korobov" and samples is not None):
        count, seed = strategy.samples or DEFAULT_SAMPLES, strategy.seed or 0
        strategy = dataclasses.replace(strategy, method=method, samples=count, seed=seed)
    else:
        refuse_unused(
            f"with --method {method}, which tries all its candidates", samples=samples, seed=seed
        )
        strategy = dataclasses.replace(strategy, method=method, seed=None)
    if method not in CBC_METHODS:
        why = f"with --method {method}, which is not component by component"
        refuse_unused(why, min_m=options.get("min_m"), extend=options.get("extend"))
    if strategy.max_weight is not None:
        if method == "fast-cbc" or plan.min_m < plan.m:
            raise InputError(
                "--evaluator dual-net scores one candidate at a time for one m; "
                "choose a method other than fast-cbc, and leave --min-m out"
            )
        columns = plan.m + plan.antithetic
        check_cut_off(plan.base, plan.alpha, plan.dimension, columns, strategy.max_weight)
    return dataclasses.replace(plan, strategy=strategy, reason=reason)


def _rule_to_extend(given: Mapping[str, Any]) -> Rule | None:
    source = given.get("extend")
    if source is None or isinstance(source, Rule):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"extend takes a rule or its file, not {quoted(source)}")
    return load(source)


def _inherited_options(rule: Rule, given: Mapping[str, Any]) -> dict[str, Any]:
    refuse_unused("when extending a rule, which keeps its modulus", moduli=given.get("moduli"))
    options = {key: getattr(rule, key) for key in ("base", "alpha", "m", "antithetic", "modulus")}
    options |= {"min_m": rule.min_m} if rule.min_m < rule.m else {}
    options["allow_repeats"] = rule.strategy.allow_repeats
    if given.get("method", rule.method) == rule.method:
        if rule.method not in CBC_METHODS:
            raise InputError(
                f"the rule was found by {rule.method}, which cannot add components; "
                "give --method fast-cbc, cbc or random-cbc for the new ones"
            )
        options |= {"method": rule.method, "samples": rule.strategy.samples, "seed": rule.seed}
        if rule.strategy.max_weight is not None and "evaluator" not in given:
            options |= {"evaluator": "dual-net", "max_weight": rule.strategy.max_weight}
    return options


def _check_extension(plan: Plan, rule: Rule) -> None:
    for key in ("base", "alpha", "m", "min_m", "antithetic", "modulus"):
        if getattr(plan, key) != getattr(rule, key):
            raise InputError(
                f"the rule to extend has {key} = {getattr(rule, key)}; leave that option out"
            )
    if plan.dimension < rule.dimension:
        raise InputError(
            f"the rule to extend already has {rule.dimension} dimensions; ask for more"
        )
    if not plan.weights.agrees_with(rule.weights, rule.dimension, rule.alpha):
        raise InputError(
            f"the weights differ from those of the rule to extend ({rule.weights}) in its "
            f"{rule.dimension} dimensions; keep those, and only add to them"
        )
