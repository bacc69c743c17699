"""Which rules and nets make one curve. `compare` and `convergence` both ask here.

A curve holds no size twice. Rules without a label share one if they differ in size alone, and
sources with one label share one unless two have the same size.
"""

import dataclasses
import os
from collections.abc import Callable, Hashable, Iterable, Sequence, Sized
from typing import NamedTuple

from hopl_search.nets.fields import default_modulus
from hopl_search.nets.polynomials import degree_of
from hopl_search.reports.degree_laws import Pair, degree_phrase, follow_one_law, split_by_law
from hopl_search.rules.rule import Rule
from hopl_search.rules.traits import criterion_traits, search_traits
from hopl_search.storage.sources import Source, SourceLike
from hopl_search.typesetting.notation import size_phrase
from hopl_search.typesetting.phrases import joined, words

_EXHAUSTIVE_CBC = "fast-cbc"
_SAMPLED_CBC = "random-cbc"


class Member(NamedTuple):
    """A rule or a net, from the argument at `place`: the file `path`, or an object."""

    source: Source
    place: int
    path: str | None
    label: str | None

    @property
    def name(self) -> str:
        return self.path or f"{'rule' if self.source.rule else 'net'} {self.place}"

    @property
    def levels(self) -> range:
        """The values of m at which it counts."""
        rule, net = self.source.rule, self.source.net
        return range(rule.min_m if rule else net.m, net.m + 1)

    @property
    def sizes(self) -> list[int]:
        net = self.source.net
        return [net.base ** (m + net.antithetic) for m in self.levels]


def members_of(
    table: SourceLike, sources: Iterable[Source], place: int, label: str | None
) -> list[Member]:
    """Return the `sources` that were found in one argument."""
    path = os.fspath(table) if isinstance(table, str | os.PathLike) else None
    return [Member(source, place, path, label) for source in sources]


@dataclasses.dataclass(frozen=True)
class Group:
    """The members of one curve, in the order in which they were given."""

    members: Sequence[Member]

    @property
    def sources(self) -> list[Source]:
        return [member.source for member in self.members]

    @property
    def rules(self) -> list[Rule]:
        """Its rules as they were searched, in rising order of size."""
        rules = (source.rule for source in self.sources if source.rule)
        return sorted(rules, key=lambda rule: rule.size)

    @property
    def label(self) -> str | None:
        return self.members[0].label

    @property
    def name(self) -> str:
        """The user's label, or else where it came from."""
        first, *others = dict.fromkeys(member.name for member in self.members)
        return self.label or joined(", ", [first, "..." if others else ""])

    @property
    def degree(self) -> str | None:
        """How the degree follows the size, if all members are lattices."""
        if not all(source.lattice for source in self.sources):
            return None
        pairs = [Pair(m, _degree(member)) for member in self.members for m in member.levels]
        return degree_phrase(pairs, *_base_and_alpha(self.members))


def change_of_method(rules: Sequence[Rule]) -> str | None:
    """Return a note if the larger of these rules sampled their candidates, and the smaller not."""
    if list(dict.fromkeys(rule.method for rule in rules)) != [_EXHAUSTIVE_CBC, _SAMPLED_CBC]:
        return None
    first = next(rule for rule in rules if rule.method == _SAMPLED_CBC)
    samples = search_traits(first)["samples"].words
    change = f"the search changes from {_EXHAUSTIVE_CBC} to {_SAMPLED_CBC} with {samples} at"
    return words(change, size_phrase(first.size, first.base))


def grouped(members: Sequence[Member]) -> list[Group]:
    """Return the curves, in the order of their first members."""
    curves = []
    for alike in _partition(members, _scope):
        if alike[0].label is not None and not _repeats(alike, _size_keys):
            curves.append(alike)
        else:
            kinds = _partition(alike, _kind)
            curves += _with_sampled_ends([each for kind in kinds for each in _curves_of(kind)])
    order = {id(member): index for index, member in enumerate(members)}
    ordered = [sorted(curve, key=lambda member: order[id(member)]) for curve in curves]
    return [Group(curve) for curve in sorted(ordered, key=lambda curve: order[id(curve[0])])]


def without_sizes(cut: Sequence[tuple[Group, Sized]]) -> Group | None:
    """Return a group that has no size left, and whose argument has none in another group."""
    seen = {member.place for group, left in cut if len(left) for member in group.members}
    unseen = (group for group, _ in cut if seen.isdisjoint(each.place for each in group.members))
    return next(unseen, None)


def has_given_modulus(rule: Rule) -> bool:
    """Tell whether the rule's modulus is one that its search would not have taken by itself."""
    if rule.degree is None or rule.strategy.moduli > 1:
        return False
    if rule.expansion_digits is not None:
        return rule.seed is None  # Drawn moduli leave their seed.
    return rule.modulus != default_modulus(rule.base, rule.degree)


def _partition(members: Iterable[Member], key: Callable[[Member], Hashable]) -> list[list[Member]]:
    parts: dict[Hashable, list[Member]] = {}
    for member in members:
        parts.setdefault(key(member), []).append(member)
    return list(parts.values())


def _scope(member: Member) -> Hashable:
    """A net says nothing of how it was made, so it stays with the others of its argument."""
    return member.label or (None if member.source.rule else member.place)


def _settings(rule: Rule, *left_out: str) -> tuple[object, ...]:
    traits = criterion_traits(rule) | search_traits(rule)
    return tuple(trait.value for name, trait in traits.items() if name not in left_out)


def _kind(member: Member) -> Hashable:
    rule, net = member.source.rule, member.source.net
    if rule is None:
        return None
    # An embedded rule is a curve by itself.
    return net.dimension, _settings(rule, "seed"), id(member) if rule.min_m < rule.m else None


def _size_keys(member: Member) -> Iterable[Hashable]:
    return member.sizes


def _size_and_degree(member: Member) -> Iterable[Hashable]:
    return [(member.source.net.size, _degree(member))]


def _repeats(members: Iterable[Member], keys_of: Callable[[Member], Iterable[Hashable]]) -> int:
    keys = [key for member in members for key in keys_of(member)]
    return len(keys) - len(set(keys))


def _degree(member: Member) -> int:
    """Return the degree of a lattice's modulus. Any other net follows the law n = m."""
    lattice, net = member.source.lattice, member.source.net
    return net.m if lattice is None else degree_of(lattice.modulus, net.base)


def _base_and_alpha(members: Sequence[Member]) -> tuple[int, int]:
    source = members[0].source
    return source.net.base, source.rule.alpha if source.rule else 2


def _curves_of(kind: list[Member]) -> list[list[Member]]:
    """Return the curves of rules that were searched alike, or of nets that were given together."""
    if kind[0].source.rule is None:
        return _in_turns(kind)
    places = [member.place for member in kind]
    # These may change with the size within one family, so they only part rivals of one size.
    tie_breakers: list[Callable[[Member], Hashable]] = [
        lambda member: member.source.rule and member.source.rule.seed,
        lambda member: member.source.rule and has_given_modulus(member.source.rule),
        lambda member: member.source.rule and member.source.rule.dimension,
        lambda member: member.place if places.count(member.place) > 1 else None,
    ]
    parts = [kind]
    for key in tie_breakers:
        parts = [each for part in parts for each in _split_if_it_helps(part, key)]
    return [curve for part in parts for curve in _by_degree(part)]


def _split_if_it_helps(
    members: list[Member], key: Callable[[Member], Hashable]
) -> list[list[Member]]:
    if before := _repeats(members, _size_and_degree):
        parts = _partition(members, key)
        if sum(_repeats(part, _size_and_degree) for part in parts) < before:
            return parts
    return [members]


def _in_turns(members: list[Member]) -> list[list[Member]]:
    """Return the first net of each size as one curve, the second as another, and so on."""
    by_size = _partition(members, lambda member: member.source.net.size)
    turns = range(max(map(len, by_size)))
    return [[rivals[turn] for rivals in by_size if turn < len(rivals)] for turn in turns]


def _pairs(members: Iterable[Member]) -> list[Pair]:
    return [Pair(member.source.net.m, _degree(member)) for member in members]


def _by_degree(members: list[Member]) -> list[list[Member]]:
    series = split_by_law(_pairs(members), *_base_and_alpha(members))
    return [[members[index] for index in indices] for indices in series]


def _with_sampled_ends(curves: list[list[Member]]) -> list[list[Member]]:
    """Join fast-cbc to the random-cbc that takes over where it ends.

    `auto` and the shipped tables make that change once the FFT grows too large, and their users
    asked for one family.
    """
    left = dict(enumerate(curves))
    for index, curve in enumerate(curves):
        ends = [other for other in left if _continues(curve, left[other])]
        if len(ends) == 1:
            left[index] = curve + left.pop(ends[0])
    return list(left.values())


def _continues(start: list[Member], end: list[Member]) -> bool:
    fast, sampled = start[0].source.rule, end[0].source.rule
    if not (fast and sampled and (fast.method, sampled.method) == (_EXHAUSTIVE_CBC, _SAMPLED_CBC)):
        return False
    changing = ("method", "samples", "seed")
    return (
        fast.min_m == fast.m
        and _settings(fast, *changing) == _settings(sampled, *changing)
        and fast.seed in (None, sampled.seed)
        and start[0].source.net.dimension == end[0].source.net.dimension
        and max(_pairs(start)).m < min(_pairs(end)).m
        and follow_one_law(_pairs(start + end), fast.base, fast.alpha)
    )
