"""Polynomial lattices as a construction: the options, checked and completed before any work."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.checks import choice, cut_off, flag, integer, refuse_unused
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.criteria.dual_net.counts import check_cut_off
from hopl_search.criteria.figures.definitions import DIGITWISE
from hopl_search.criteria.figures.merit import Merit
from hopl_search.nets.degrees import resolve_degree
from hopl_search.nets.fields import is_irreducible
from hopl_search.nets.lattice import check_degree, check_precision, default_degree, low_degree_note
from hopl_search.nets.polynomials import degree_of, format_polynomial, parse_polynomial
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.searches.common.construction import Construction, Cost, Request, Run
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
from hopl_search.searches.lattice.advice import (
    AutoRequest,
    low_degree_warning,
    with_precision_advice,
)
from hopl_search.searches.lattice.costs import (
    check_limits,
    memory_remedy,
    search_bytes,
    search_seconds,
)
from hopl_search.searches.lattice.plan import CBC_METHODS, DEFAULT_SAMPLES, METHODS, LatticePlan


def request_lattice(given: Mapping[str, Any], start: Rule | None) -> Request:
    options = given if start is None else {**_inherited_options(start, given), **given}
    plan, fast = _with_strategy(_lattice_plan(options, start), options, given)
    if start is not None:
        _check_lattice_extension(plan, start)
    check_limits(plan)
    if plan.modulus is not None and not is_irreducible(plan.modulus, plan.base):
        raise InputError(
            f"the modulus {format_polynomial(plan.modulus, plan.base)} is reducible over "
            f"GF({plan.base}), and a search needs an irreducible one; give another, or leave "
            "`modulus` out for the default"
        )
    if plan.strategy.lookahead and (note := low_degree_note(plan.alpha, plan.m, plan.degree)):
        warn(note)
    at_paper_degree = plan.modulus is None and "degree" not in given and "precision" not in given
    if at_paper_degree and plan.built_for is None and not plan.strategy.lookahead:
        if not plan.antithetic:
            warn(low_degree_warning(plan))
        plan = with_precision_advice(plan, sampled_by_auto=fast is not None)
        fast = fast and with_precision_advice(fast, sampled_by_auto=False)
    if fast is None:
        return Request(plan)
    return AutoRequest(plan, fast, seed_only_samples="seed" in given and not plan.draws_moduli)


def _lattice_plan(options: Mapping[str, Any], start: Rule | None) -> LatticePlan:
    options = with_criterion_defaults(options)
    fields, interlacing = size_fields(options), options["interlacing"]
    fields |= bound_fields(options, fields["dimension"], start)
    base, alpha, m = fields["base"], fields["alpha"], fields["m"]
    merit = figure_to_minimise(options, base, alpha, fields["weights"])
    modulus = None
    degree = resolve_degree(options["degree"], base, alpha, m) if "degree" in options else None
    if "modulus" in options:
        refuse_unused("beside a given modulus", moduli=options.get("moduli"))
        modulus = parse_polynomial("modulus", options["modulus"], base)
        if degree not in (None, degree_of(modulus, base)):
            raise InputError(
                f"the modulus has degree {degree_of(modulus, base)}, not {quoted(degree)}; "
                "leave `degree` out"
            )
        degree = degree_of(modulus, base)
    precision = options.get("precision")
    if degree is None:
        degree = default_degree(base, alpha, m) if precision is None and merit is None else m
    degree = check_degree(base, m, degree)
    return LatticePlan(
        **fields,
        degree=degree,
        modulus=modulus,
        given_precision=None
        if precision is None
        else _component_digits(precision, m, degree, interlacing),
        built_for=merit,
        interlacing=interlacing,
        strategy=Strategy("auto"),
        start=(start and start.vector) or (),
        origin=start.origin if start else None,
    )


def _component_digits(precision: Any, m: int, degree: int, interlacing: int) -> int:
    """`precision` counts the digits of a coordinate, and is rounded up to whole components."""
    if interlacing == 1:
        return check_precision(precision, m, degree)
    digits = -(
        -integer("precision", precision, 1, interlacing * limits.MAX_PRECISION) // interlacing
    )
    if digits < degree:
        raise InputError(
            f"`precision` is {precision}, and {interlacing} components of degree {degree} give a "
            f"coordinate {interlacing * degree} digits already; give more, or leave it out"
        )
    return digits


def _with_strategy(
    plan: LatticePlan, options: Mapping[str, Any], given: Mapping[str, Any]
) -> tuple[LatticePlan, LatticePlan | None]:
    """The plan, and beside it the fast-cbc one if `auto` has that choice.

    `options` holds those that were `given`, and those inherited from a rule to extend.
    """
    method = choice("method", options.get("method", "auto"), METHODS)
    samples, seed = options.get("samples"), options.get("seed")
    strategy = Strategy(
        method=method,
        samples=None if samples is None else integer("samples", samples, 1, limits.MAX_SAMPLES),
        seed=None if seed is None else integer("seed", seed, 0, limits.MAX_SEED),
        allow_repeats=flag("allow_repeats", options.get("allow_repeats", False)),
        moduli=integer("moduli", options.get("moduli", 1), 1, limits.MAX_MODULI),
        max_weight=cut_off(options.get("evaluator"), options.get("max_weight")),
        lookahead=flag("lookahead", options.get("lookahead", False)),
    )
    if plan.built_for is not None:
        refuse_unused(f"on {plan.built_for.name}, only on B", max_weight=strategy.max_weight)
    if strategy.lookahead:
        method = "fast-cbc" if method == "auto" else method
        _check_lookahead(plan, method, options)
    # Without samples a seed draws only the moduli. An extension keeps the one that drew its own.
    if plan.draws_moduli:
        modulus_seed: int | None = strategy.seed or 0
    else:
        modulus_seed = None if "seed" in given else strategy.seed
    reason, fast = "", None
    if method == "auto":
        method = "random-cbc"
        if samples is not None:
            reason = "a number of samples was given"
        elif strategy.max_weight is not None:
            reason = "the dual-net evaluator scores candidates one at a time"
        elif plan.scores_whole_nets:
            reason = "the figure is computed for one candidate at a time"
        elif plan.form is not None and not plan.form.kernel.depends_on_zeros_alone:
            method, reason = "fast-cbc", "the other methods are far slower for this figure"
        else:
            unsampled = dataclasses.replace(strategy, method="fast-cbc", seed=modulus_seed)
            fast = dataclasses.replace(plan, strategy=unsampled)
    if method in ("random-cbc", "random") or (method == "korobov" and samples is not None):
        count, seed = strategy.samples or DEFAULT_SAMPLES, strategy.seed or 0
        strategy = dataclasses.replace(strategy, method=method, samples=count, seed=seed)
    else:
        refuse_unused(
            f'with `method="{method}"`, which tries all its candidates',
            samples=samples,
            seed=None if plan.draws_moduli else given.get("seed"),
        )
        strategy = dataclasses.replace(strategy, method=method, seed=modulus_seed)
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
    if plan.built_for is not None and plan.scores_whole_nets:
        _check_net_scoring(plan, plan.built_for, method)
    return plan, fast


def _check_lookahead(plan: LatticePlan, method: str, options: Mapping[str, Any]) -> None:
    """Refuse all that its proof does not cover."""
    obstacles = {
        "it minimises B; leave `criterion` and `interlacing` out": plan.built_for is not None,
        "it needs antithetics": not plan.antithetic,
        "its expansions stop at the degree; leave `precision` out": plan.given_precision,
        "it serves one size; leave `min_m` out": plan.min_m < plan.m,
        "it must choose every component; leave `extend` out": plan.start,
        "it tries all candidates; take the `method` fast-cbc or cbc, with no `samples`": (
            method not in ("fast-cbc", "cbc") or "samples" in options
        ),
        "it needs B itself; leave `evaluator` and `max_weight` out": "max_weight" in options,
    }
    for remedy, applies in obstacles.items():
        if applies:
            raise InputError(f"the proof behind `lookahead` does not cover this search: {remedy}")


def _check_net_scoring(plan: LatticePlan, merit: Merit, method: str) -> None:
    subject = f"{merit.name} is computed for one whole net at a time"
    if merit.name.is_mean:
        subject += f" in base {plan.base}, except by fast-cbc without antithetics"
    if merit.name.measure == DIGITWISE and (method == "fast-cbc" or plan.min_m < plan.m):
        raise InputError(
            f"{merit.name} has no such search for lattices; take the `method` row-by-row"
        )
    if plan.interlacing > 1 and method in CBC_METHODS:
        raise InputError(f"{subject}, so with `interlacing` take the `method` random or korobov")
    if method == "fast-cbc":
        raise InputError(f"{subject}, so take the `method` random-cbc, random or korobov")
    if plan.min_m < plan.m:
        raise InputError(f"{subject}, and of one size; leave `min_m` out")


def _check_lattice_extension(plan: LatticePlan, rule: Rule) -> None:
    check_extension(plan, rule, "modulus", "interlacing")
    if plan.precision * plan.interlacing != rule.precision:
        raise InputError(
            f"the rule to extend has precision = {rule.precision}; leave `precision` out"
        )
    check_same_figure(plan.built_for, rule)


def _inherited_options(rule: Rule, given: Mapping[str, Any]) -> dict[str, Any]:
    refuse_unused("when extending a rule, which keeps its modulus", moduli=given.get("moduli"))
    options = inherited_options(rule) | {
        "modulus": rule.modulus,
        "precision": rule.expansion_digits and rule.precision,
    }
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


_LATTICE_KEYS = ("degree", "precision", "modulus", "moduli", "extend")
_STRATEGY_KEYS = ("samples", "seed", "allow_repeats", "evaluator", "max_weight", "lookahead")


def _cost(plan: LatticePlan) -> Cost:
    return Cost(search_seconds(plan), search_bytes(plan), memory_remedy(plan))


def _build(plan: LatticePlan, run: Run) -> Rule:
    from hopl_search.searches.lattice.execution import execute

    return execute(plan, run)


LATTICE = Construction(
    methods=METHODS,
    keywords=(*SIZE_KEYS, *BOUND_KEYS, *FIGURE_KEYS, *_LATTICE_KEYS, *_STRATEGY_KEYS),
    request=request_lattice,
    cost=_cost,
    build=_build,
)
