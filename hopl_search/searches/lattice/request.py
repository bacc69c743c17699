"""The options of a search, checked and completed before any work starts."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import Any, SupportsIndex

from hopl_search.criteria.dual_net.counts import check_cut_off
from hopl_search.nets.fields import is_irreducible
from hopl_search.nets.lattice import check_degree, default_degree, resolve_m
from hopl_search.nets.polynomials import (
    PolynomialLike,
    degree_of,
    format_polynomial,
    max_degree,
    parse_polynomial,
)
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.searches.lattice.auto import Request, fits_unseen_machine
from hopl_search.searches.lattice.costs import check_limits, check_memory, search_bytes
from hopl_search.searches.lattice.plan import CBC_METHODS, DEFAULT_SAMPLES, METHODS, Plan
from hopl_search.storage.checkpoints import load_checkpoint
from hopl_search.storage.rule_files import load
from hopl_search.support import limits, memory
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
from hopl_search.support.text import FilePath, as_path
from hopl_search.weights.parsing import (
    WEIGHT_KEYS,
    WeightOptions,
    check_weights,
    parse_weights,
)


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


def plan_search(
    options: Mapping[str, Any],
    *,
    local: bool = True,
    checkpoint_of: Callable[[Plan], FilePath | None] = lambda plan: None,
) -> Plan:
    """Raise InputError unless the search is valid and, if it is `local`, fits this machine.

    `checkpoint_of` names a plan's checkpoint file, so that `auto` resumes with its own method.
    """
    request = request_search(options)
    begun = next((plan for plan in request.plans if is_begun(plan, checkpoint_of(plan))), None)
    if begun is not None and checkpoint_of(begun) == checkpoint_of(request.plan):
        # One file cannot hold two searches, and the progress in it must not be lost.
        work = f"the {begun.strategy.method} search in {checkpoint_of(begun)}"
        memory.require(search_bytes(begun), work, "free some, or name another `checkpoint`")
    plan = request.choose(memory.fits if local else fits_unseen_machine, begun)
    if local:
        check_memory(plan)
    return plan


def is_begun(plan: Plan, checkpoint: FilePath | None) -> bool:
    """Whether `checkpoint` holds progress of this plan. Running the plan reports a bad file."""
    if checkpoint is None or not os.path.isfile(as_path(checkpoint)):
        return False
    try:
        return bool(load_checkpoint(as_path(checkpoint), plan.fingerprint()))
    except InputError:
        return False


def request_search(options: Mapping[str, Any]) -> Request:
    """Raise InputError unless the search is valid, whichever machine runs it."""
    given = given_keywords(options, SEARCH_KEYS)
    start = _rule_to_extend(given)
    inherited = {} if start is None else _inherited_options(start, given)
    request = _with_strategy(_criterion(inherited | given, start), inherited | given)
    plan = request.plan
    if start is not None:
        _check_extension(plan, start)
    check_limits(plan)
    if plan.modulus is not None and not is_irreducible(plan.modulus, plan.base):
        raise InputError(
            f"the modulus {format_polynomial(plan.modulus, plan.base)} is reducible over "
            f"GF({plan.base}), and a search needs an irreducible one; give another, or leave "
            "`modulus` out for the default"
        )
    if not plan.antithetic and plan.modulus is None and "degree" not in given:
        _warn_of_low_degree(plan)
    return request


def _warn_of_low_degree(plan: Plan) -> None:
    """The default degree gives order α only with antithetics."""
    needed = plan.alpha * plan.m
    problem = (
        f"without antithetics, order {plan.alpha} needs degree alpha * m = {needed}, and the "
        f"default is {plan.degree}, so B falls more slowly"
    )
    degree = min(needed, max_degree(plan.base))
    remedy = f"give `degree={degree}`" + (", the highest there is" if degree < needed else "")
    # These methods try every candidate, so their cost grows with the degree.
    if plan.strategy.samples is None and not _is_feasible(dataclasses.replace(plan, degree=degree)):
        remedy += f' and `method="random-cbc"` in place of {plan.strategy.method}'
    warn(f"{problem}; {remedy if degree > plan.degree else 'use antithetics'}")


def _is_feasible(plan: Plan) -> bool:
    try:
        check_limits(plan)
    except InputError:
        return False
    return memory.fits(search_bytes(plan))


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
                "leave `degree` out"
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


def _with_strategy(plan: Plan, options: Mapping[str, Any]) -> Request:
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
    reason, fast = "", None
    if method == "auto":
        method = "random-cbc"
        if samples is not None:
            reason = "a number of samples was given"
        elif strategy.max_weight is not None:
            reason = "the dual-net evaluator scores candidates one at a time"
        else:
            unsampled = dataclasses.replace(strategy, method="fast-cbc", seed=None)
            fast = dataclasses.replace(plan, strategy=unsampled)
    if method in ("random-cbc", "random") or (method == "korobov" and samples is not None):
        count, seed = strategy.samples or DEFAULT_SAMPLES, strategy.seed or 0
        strategy = dataclasses.replace(strategy, method=method, samples=count, seed=seed)
    else:
        refuse_unused(
            f'with `method="{method}"`, which tries all its candidates', samples=samples, seed=seed
        )
        strategy = dataclasses.replace(strategy, method=method, seed=None)
    if method not in CBC_METHODS:
        why = f'with `method="{method}"`, which is not component by component'
        refuse_unused(why, min_m=options.get("min_m"), extend=options.get("extend"))
    if strategy.max_weight is not None:
        if method == "fast-cbc" or plan.min_m < plan.m:
            raise InputError(
                '`evaluator="dual-net"` scores one candidate at a time for one m; '
                "choose a `method` other than fast-cbc, and leave `min_m` out"
            )
        columns = plan.m + plan.antithetic
        check_cut_off(plan.base, plan.alpha, plan.dimension, columns, strategy.max_weight)
    plan = dataclasses.replace(plan, strategy=strategy, reason=reason)
    return Request(plan, fast, seed_given=options.get("seed") is not None)


def _rule_to_extend(given: Mapping[str, Any]) -> Rule | None:
    source = given.get("extend")
    if source is None or isinstance(source, Rule):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"`extend` takes a rule or its file, not {quoted(source)}")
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
                'give `method="auto"`, or a CBC method, for the new ones'
            )
        options |= {"method": rule.method, "samples": rule.strategy.samples, "seed": rule.seed}
        if rule.strategy.max_weight is not None and "evaluator" not in given:
            options |= {"evaluator": "dual-net", "max_weight": rule.strategy.max_weight}
    return options


def _check_extension(plan: Plan, rule: Rule) -> None:
    for key in ("base", "alpha", "m", "min_m", "antithetic", "modulus"):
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
