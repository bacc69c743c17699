"""The settings of a rule's search that do not follow its size, each with the words for it."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from hopl_search.criteria.figures.merit import Merit
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.typesetting.notation import (
    alpha_phrase,
    base_phrase,
    figure_phrase,
    weights_phrase,
)
from hopl_search.typesetting.phrases import words

_STRATEGY_WORDS: dict[str, Callable[[Any], str]] = {
    "method": str,
    "samples": lambda count: f"{count} sample{'s' if count > 1 else ''}",
    "allow_repeats": lambda _: "repeats allowed",
    "moduli": "best of {} moduli".format,
    "max_weight": "dual net up to weight {}".format,
}


class Trait(NamedTuple):
    """A setting. Its `words` are empty where it has its default.

    A *mark* sets a rule apart from the paper's lattices, and is named even if all rules share it.
    """

    value: object
    words: str
    is_mark: bool = False


def criterion_traits(rule: Rule) -> dict[str, Trait]:
    """Return what the rule's B holds for, but for the dimension."""
    return {
        "base": Trait(rule.base, base_phrase(rule.base)),
        "alpha": Trait(rule.alpha, alpha_phrase(rule.alpha)),
        "weights": Trait(rule.weights, weights_phrase(rule.weights)),
    }


def search_traits(rule: Rule) -> dict[str, Trait]:
    """Return how the rule was made, in the order in which a label names it."""
    strategy = {
        field.name: _strategy_trait(field, getattr(rule.strategy, field.name))
        for field in dataclasses.fields(Strategy)
    }
    strategy["method"] = strategy["method"]._replace(is_mark=rule.lattice is None)
    strategy["lookahead"] = strategy["lookahead"]._replace(is_mark=True)
    constant = rule.built_for.constant if isinstance(rule.built_for, Merit) else None
    digits = _chosen_precision(rule)
    is_plain_lattice = rule.lattice is not None and rule.interlacing == 1
    factor = None if rule.interlacing == 1 else rule.interlacing
    is_embedded = rule.min_m < rule.m
    is_adapted = rule.origin is not None
    antithetics = "antithetics" if rule.antithetic else "no antithetics"
    return {
        "method": strategy.pop("method"),
        "built_for": _built_for(rule),
        "constant": Trait(constant, _setting("Walsh constant", constant)),
        "interlacing": Trait(factor, _setting("interlacing factor", factor), is_mark=True),
        "precision": Trait(digits, _setting("precision", digits), is_mark=is_plain_lattice),
        **strategy,
        "embedded": Trait(is_embedded, _setting("embedded", is_embedded), is_mark=True),
        "adapted": Trait(is_adapted, _setting("adapted", is_adapted), is_mark=True),
        "antithetic": Trait(rule.antithetic, antithetics, is_mark=not rule.antithetic),
    }


def _strategy_trait(field: "dataclasses.Field[Any]", value: object) -> Trait:
    if value == field.default:
        return Trait(value, "")
    if field.name in _STRATEGY_WORDS:
        return Trait(value, _STRATEGY_WORDS[field.name](value))
    return Trait(value, _setting(field.name.replace("_", " "), value))


def _setting(name: str, value: object) -> str:
    if value is None or value is False:
        return ""
    return name if value is True else f"{name} {value}"


def _built_for(rule: Rule) -> Trait:
    goal = rule.built_for
    if goal is None:
        return Trait(None, "")
    if isinstance(goal, Merit):
        return Trait(goal.name, words("for", figure_phrase(goal.name)), is_mark=True)
    return Trait(goal, "for " + str(goal).splitlines()[0])


def _chosen_precision(rule: Rule) -> int | None:
    """Return the digits of a coordinate, unless they merely follow the degree."""
    # Once the degree has risen to the precision, only the seed of the drawn moduli tells of it.
    drew_moduli = rule.seed is not None and rule.strategy.samples is None
    is_chosen = rule.lattice is None or rule.expansion_digits is not None or drew_moduli
    return rule.precision if is_chosen else None
