"""From the options of a search to a plan that fits the machine, before any work starts."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from hopl_search.basics.checks import given_keywords, refuse_unused
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.criteria.heavy_weights import warn_if_too_heavy
from hopl_search.files.text import FilePath, as_path
from hopl_search.machine import memory
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Cost, Plan, Request
from hopl_search.searches.constructions import SEARCH_KEYS, construction_for, construction_of
from hopl_search.storage.checkpoints import load_checkpoint
from hopl_search.storage.rule_files import load

_UNSEEN_MACHINE_BYTES = 8e9


def plan_search(
    options: Mapping[str, Any],
    *,
    local: bool = True,
    advise: bool = True,
    checkpoint_of: Callable[[Plan], FilePath | None] = lambda plan: None,
) -> Plan:
    """Raise InputError unless the search is valid and, if it is `local`, fits this machine.

    `checkpoint_of` names a plan's checkpoint file, so that `auto` resumes with its own method.
    `advise` is for searches whose options are the user's own to change.
    """
    request = request_search(options)
    begun = next((plan for plan in request.plans if is_begun(plan, checkpoint_of(plan))), None)
    if begun is not None and checkpoint_of(begun) == checkpoint_of(request.plan):
        # One file cannot hold two searches, and the progress in it must not be lost.
        work = f"the {begun.strategy.method} search in {checkpoint_of(begun)}"
        memory.require(cost_of(begun).bytes, work, "free some, or name another `checkpoint`")
    plan = request.choose(memory.fits if local else fits_unseen_machine, begun)
    if local:
        check_memory(plan)
    if advise and plan.advice and begun is None:
        warn(plan.advice)
    if advise:
        check_weights(plan)
    return plan


def check_weights(plan: Plan) -> None:
    """Warn if the criterion is too heavy to guide this search."""
    warn_if_too_heavy(plan.criterion, plan.base, plan.m + plan.antithetic, plan.dimension)


def request_search(options: Mapping[str, Any]) -> Request:
    """Raise InputError unless the search is valid, whichever machine runs it."""
    given = given_keywords(options, SEARCH_KEYS)
    start = _rule_to_extend(given)
    construction = construction_for(given, start)
    usable = ("method", *construction.keywords)
    if construction.implied_by in given:
        why = f"with `{construction.implied_by}`"
    else:
        why = f'with `method="{start.method if start else given.get("method", "auto")}"`'
    if "effort" in given and "effort" not in usable:
        raise InputError(
            f"`effort` has no effect {why}, which would gain too little; leave it out, or give "
            '`method="row-by-row"`'
        )
    refuse_unused(why, **{key: value for key, value in given.items() if key not in usable})
    return construction.request(given, start)


def _rule_to_extend(given: Mapping[str, Any]) -> Rule | None:
    source = given.get("extend")
    if source is None or isinstance(source, Rule):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"`extend` takes a rule or its file, not {quoted(source)}")
    return load(source)


def is_begun(plan: Plan, checkpoint: FilePath | None) -> bool:
    """Whether `checkpoint` holds progress of this plan. Running the plan reports a bad file."""
    if checkpoint is None or not os.path.isfile(as_path(checkpoint)):
        return False
    try:
        return bool(load_checkpoint(as_path(checkpoint), plan.fingerprint()))
    except InputError:
        return False


def cost_of(plan: Plan) -> Cost:
    return construction_of(plan.strategy.method).cost(plan)


def check_memory(plan: Plan) -> None:
    """Raise InputError unless the search fits in this machine's free memory."""
    cost = cost_of(plan)
    memory.require(cost.bytes, f"this {plan.strategy.method} search", cost.memory_remedy)


def fits_unseen_machine(needed: float) -> bool:
    """What is assumed where the machine that will run the search cannot be asked."""
    return needed <= _UNSEEN_MACHINE_BYTES
