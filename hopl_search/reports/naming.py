"""Names for curves: the users' labels, or what differs between them."""

import collections
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from hopl_search.basics.errors import InputError, quoted
from hopl_search.reports.grouping import Group, change_of_method, has_given_modulus
from hopl_search.rules.traits import Trait, criterion_traits, search_traits
from hopl_search.typesetting.notation import dimension_phrase
from hopl_search.typesetting.phrases import bracketed, formula, joined, words

_PLAINEST = "lattice"


class Names(NamedTuple):
    """A curve's `label` stands alone. Its `legend` leaves out what all curves of a plot share."""

    label: str
    legend: str


def checked_labels(labels: object, count: int, what: str) -> list[str | None]:
    """A label or None for each of `count` sources."""
    if labels is None:
        return [None] * count
    listed: list[Any]
    listed = [labels] if isinstance(labels, str) or not isinstance(labels, Iterable) else [*labels]
    if len(listed) != count:
        raise InputError(f"there are {len(listed)} labels for {count} {what}; give one for each")
    for label in listed:
        if label is not None and not (isinstance(label, str) and label.strip()):
            raise InputError(f"a label must be text that is not empty, not {quoted(label)}")
    return listed


def names_under_criterion(groups: Sequence[Group], criterion: str) -> list[Names]:
    """Name our own rules, which share the `criterion` that they were searched for."""
    return [
        Names(joined(", ", [criterion, own]), own or _PLAINEST)
        for own in _descriptions(groups, with_marks=True)
    ]


def names_by_source(groups: Sequence[Group]) -> list[Names]:
    """Name each curve by its label or its file, and by what differs where that is not enough."""
    counts = collections.Counter(group.name for group in groups)
    unclear = [group for group in groups if counts[group.name] > 1 or not _names_itself(group)]
    names = {id(group): Names(group.name, group.name) for group in groups}
    # The rules of one file or label are told from each other, and loose ones from all such.
    rivals: dict[str | None, list[Group]] = {}
    for group in unclear:
        rivals.setdefault(group.name if _names_itself(group) else None, []).append(group)
    for together in rivals.values():
        for group, own in zip(together, _descriptions(together, with_marks=False), strict=True):
            is_plainest = not own and group.degree is not None and len(together) > 1
            if description := _PLAINEST if is_plainest else own:
                label = words(group.name, bracketed(description))
                is_enough = len(rivals) == 1 and group.label is None
                names[id(group)] = Names(label, description if is_enough else label)
    return list(names.values())


def _names_itself(group: Group) -> bool:
    """Tell whether its name is a label or one file's, or there are no rules to say more."""
    paths = {member.path for member in group.members}
    return bool(group.label or not group.rules or (len(paths) == 1 and None not in paths))


def _shared_traits(group: Group) -> dict[str, Trait]:
    """Return the traits of its smallest rule and its degree, less a seed that changes."""
    if not group.rules:
        return {}
    first = group.rules[0]
    traits = criterion_traits(first) | search_traits(first)
    if any(rule.seed != first.seed for rule in group.rules if rule.method == first.method):
        del traits["seed"]
    if change_of_method(group.rules):
        traits["method"] = Trait(first.method, f"{first.method}, then {group.rules[-1].method}")
    # An embedded rule has one modulus for all sizes, so "embedded" says as much as its degree.
    if group.degree and first.min_m == first.m:
        traits["degree"] = Trait(group.degree, group.degree)
    return traits


def _descriptions(groups: Sequence[Group], *, with_marks: bool) -> list[str]:
    """Return for each group the words that set it apart. No two are equal."""
    traits = [_shared_traits(group) for group in groups]
    described = []
    for group, own in zip(groups, traits, strict=True):
        # A net built row by row has no degree or samples that a lattice's could differ from.
        peers = [
            other
            for each, other in zip(groups, traits, strict=True)
            if (each.degree is None) == (group.degree is None)
        ]
        shown = [
            trait.words
            for name, trait in own.items()
            if (trait.is_mark and (with_marks or _differs(name, traits))) or _differs(name, peers)
        ]
        described.append(joined(", ", shown))
    return _made_distinct(groups, described)


def _differs(name: str, traits: Sequence[dict[str, Trait]]) -> bool:
    values = {own[name].value for own in traits if name in own}
    # That a method draws nothing is no difference in the seed.
    return len(values - {None} if name == "seed" else values) > 1


def _made_distinct(groups: Sequence[Group], described: Sequence[str]) -> list[str]:
    """Add to equal descriptions the first further facts that tell their groups apart."""
    numbers = {id(group): number for number, group in enumerate(groups, start=1)}
    facts: list[Callable[[Group], str]] = [
        _modulus,
        _searched_dimension,
        _first_source,
        lambda group: str(group.rules[0].name or "") if group.rules else "",
        lambda group: f"no. {numbers[id(group)]}",
    ]
    texts = list(described)
    for fact in facts:
        for text in set(texts):
            equal = [index for index, other in enumerate(texts) if other == text]
            added = [fact(groups[index]) for index in equal] if len(equal) > 1 else []
            if len(set(added)) > 1:
                for index, more in zip(equal, added, strict=True):
                    texts[index] = joined(", ", [texts[index], more])
    return texts


def _modulus(group: Group) -> str:
    if not any(map(has_given_modulus, group.rules)):
        return "default modulus" if group.rules and group.degree else ""
    first, *others = {rule.modulus for rule in group.rules}
    return "given moduli" if others else formula(f"modulus {first}", f"p = {first}")


def _searched_dimension(group: Group) -> str:
    if not group.rules:
        return ""
    return words("searched for", dimension_phrase(group.rules[0].dimension))


def _first_source(group: Group) -> str:
    return Group([member._replace(label=None) for member in group.members]).name
