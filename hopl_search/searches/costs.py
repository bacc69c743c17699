"""Estimates of a search's time on one core and of its memory, and the choices that follow."""

import dataclasses
import math

from hopl_search.criteria.dual_counts import enumeration_sizes
from hopl_search.criteria.recurrence import bound_recurrence
from hopl_search.searches.plan import CBC_METHODS, DEFAULT_SAMPLES, Plan
from hopl_search.support import limits, memory
from hopl_search.support.errors import InputError
from hopl_search.support.figures import show_bytes, show_seconds

_PROCESS_BYTES = 1.8e8
_MAX_FFT_CANDIDATES = 2**31 - 1
# What `auto` assumes of a worker on another machine.
_CLUSTER_BYTES = 8e9
_AUTO_SECONDS = 1200


def _visited_points(plan: Plan, m: int) -> float:
    return float(plan.base**m * (1 + plan.antithetic))


def _rows(plan: Plan) -> int:
    """An upper estimate of the arrays that the weights keep for each point."""
    weights = plan.weights
    if weights.projections is not None:
        return len({u[:size] for u, _ in weights.projections for size in range(1, len(u))})
    if weights.order is None:
        return 1
    return bound_recurrence(weights, plan.dimension, plan.alpha, plan.base).rows


def kernel_seconds(plan: Plan) -> float:
    """The time of one value of ω in doubles."""
    if plan.base == plan.alpha == 2 and plan.degree < 48:
        return 0.7e-9
    return 1e-9 * (1 + plan.alpha * max(2, math.ceil((plan.degree + 1) / 10)) / 2)


def candidate_seconds(plan: Plan) -> float:
    """The time to score one candidate: a component for CBC, else a whole vector."""
    if plan.strategy.max_weight is not None:
        weight = plan.strategy.max_weight
        terms, entries = enumeration_sizes(plan.base, plan.alpha, plan.dimension, plan.m)
        return float(1e-5 * weight**2 * (1 + plan.dimension) + 1e-7 * (entries + terms)[weight])
    if plan.strategy.method in CBC_METHODS:
        return sum(5e-6 + kernel_seconds(plan) * _visited_points(plan, m) for m in plan.levels)
    return plan.dimension * _component_seconds(plan, plan.m)


def _component_seconds(plan: Plan, m: int) -> float:
    reach = plan.alpha if plan.weights.spod is not None else 1
    point_seconds = 2.5 * kernel_seconds(plan) + 1e-9 * reach * _rows(plan)
    return 5e-6 + _visited_points(plan, m) * point_seconds


def search_seconds(plan: Plan) -> float:
    method, samples = plan.strategy.method, plan.strategy.samples
    if method not in CBC_METHODS:
        too_many = method == "exhaustive" and plan.dimension * math.log10(plan.candidates) > 200
        count = 1e200 if too_many else plan.vector_count
        return plan.strategy.moduli * count * candidate_seconds(plan)
    if method == "fast-cbc":
        scoring = 3.5e-9 * plan.degree * math.log2(plan.base) * plan.candidates * len(plan.levels)
    else:
        scoring = min(samples or plan.candidates, plan.candidates) * candidate_seconds(plan)
    upkeep = sum(3e-4 + 1.5 * _component_seconds(plan, m) for m in plan.levels)
    new = plan.dimension - len(plan.start)
    seconds = plan.strategy.moduli * (new * scoring + plan.dimension * upkeep)
    if len(plan.levels) > 1:
        seconds += sum(search_seconds(plan.reference(m)) for m in plan.levels)
    return seconds


def search_bytes(plan: Plan) -> float:
    matrices = 32.0 * plan.dimension * (plan.degree + 1) * (plan.m + 1)
    if plan.strategy.method not in CBC_METHODS:
        return _PROCESS_BYTES + matrices + 32.0 * (plan.strategy.samples or 0)
    state = sum(_visited_points(plan, m) for m in plan.levels) * (16 * _rows(plan) + 8)
    if plan.strategy.method == "fast-cbc":
        kept_scores = 8 * (len(plan.levels) + 5) if len(plan.levels) > 1 else 0
        padded_length = 1 << (plan.candidates - 1).bit_length()
        scoring = padded_length * (44.0 + 18 * (1 + plan.antithetic) + kept_scores)
    else:
        scoring = 64.0 * (plan.strategy.samples or 0)
    return _PROCESS_BYTES + matrices + state + scoring


def _with_method(plan: Plan, method: str, samples: int | None = None) -> Plan:
    strategy = dataclasses.replace(plan.strategy, method=method, samples=samples)
    return dataclasses.replace(plan, strategy=strategy)


def choose_method(plan: Plan, local: bool) -> tuple[str, str]:
    """The method for `auto`, and why."""
    if plan.strategy.samples is not None:
        return "random-cbc", "--samples was given"
    if plan.strategy.max_weight is not None:
        return "random-cbc", "the dual-net evaluator scores candidates one at a time"
    fast = _with_method(plan, "fast-cbc")
    seconds, needed = search_seconds(fast), search_bytes(fast)
    work = f"the FFT over all {plan.base}^{plan.degree} - 1 candidates"
    fits = memory.fits(needed) if local else needed <= _CLUSTER_BYTES
    if plan.candidates > _MAX_FFT_CANDIDATES or not fits:
        return "random-cbc", f"{work} would need {show_bytes(needed)}"
    sampled_seconds = search_seconds(_with_method(plan, "random-cbc", DEFAULT_SAMPLES))
    if seconds > max(_AUTO_SECONDS, sampled_seconds):
        return "random-cbc", f"{work} would take {show_seconds(seconds)} on one core"
    return "fast-cbc", f"{work} fits in {show_bytes(needed)} and is quick enough"


def check_feasible(plan: Plan, local: bool) -> None:
    method = plan.strategy.method
    sampled = "try --method random-cbc"
    if local:
        remedy = sampled + ", or a lower --degree or m" if method == "fast-cbc" else "lower m"
        memory.require(search_bytes(plan), f"this {method} search", remedy)
    if method == "fast-cbc" and plan.candidates > _MAX_FFT_CANDIDATES:
        raise InputError(f"fast-cbc handles up to 2^31 candidates; {sampled}")
    if _visited_points(plan, plan.m) > limits.MAX_POINTS:
        raise InputError("B is a sum over all points, and the limit is 2^34; lower m")
    seconds = search_seconds(plan)
    if method != "fast-cbc" and plan.strategy.samples is None and seconds > limits.MAX_SECONDS:
        raise InputError(
            f"this {method} search cannot finish: it would take {show_seconds(seconds)} on one "
            "core. Use --method auto" + (", or give --samples" if method == "korobov" else "")
        )
