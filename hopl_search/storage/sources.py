"""Whatever a user may name as a point set: a rule, a net, a table entry or a foreign file."""

import dataclasses
import os
from typing import SupportsIndex

from hopl_search.nets.digital_net import DigitalNet, HasNet, net_of
from hopl_search.storage.foreign import Lattice, is_numpy_archive, read_foreign, read_numpy_archive
from hopl_search.storage.rule import Rule
from hopl_search.storage.shipped import table_path
from hopl_search.storage.table_files import rules_from, table_records
from hopl_search.support.checks import choice, integer, refuse_unused
from hopl_search.support.errors import InputError
from hopl_search.support.text import FilePath, read_text

SourceLike = HasNet | FilePath


@dataclasses.dataclass(frozen=True)
class Source:
    """A net, with the lattice that it is and the rule that it came from, where known."""

    net: DigitalNet
    lattice: Lattice | None = None
    rule: Rule | None = None


def open_source(
    source: SourceLike | Source,
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> Source:
    """The first `dimension` coordinates and `m` columns. In a table, `m` or `entry` picks the rule."""
    if isinstance(source, str | os.PathLike):
        whole = _open_file(source, m, entry)
    else:
        refuse_unused("unless the source is a table", entry=entry)
        whole = source if isinstance(source, Source) else _in_memory(source)
    net = whole.net.select(dimension=dimension, m=m, antithetic=antithetic)
    lattice = whole.lattice and Lattice(
        whole.lattice.modulus, whole.lattice.vector[: net.dimension]
    )
    return Source(net, lattice, whole.rule)


def load_net(
    source: FilePath,
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> DigitalNet:
    """The digital net in any file that the package can read, as it stands unless asked."""
    return open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry).net


def _in_memory(source: HasNet) -> Source:
    if isinstance(source, Rule):
        return Source(source.net, Lattice(source.modulus, source.vector), source)
    return Source(net_of(source))


def _open_file(name: FilePath, m: SupportsIndex | None, entry: str | None) -> Source:
    path = table_path(name)
    text = None if is_numpy_archive(path) else read_text(path)
    if text is not None and text.lstrip().startswith("{"):
        rules = rules_from(path, table_records(path, text))
        return _in_memory(pick_rule(name, rules, m, entry))
    refuse_unused("unless the source is a table", entry=entry)
    return Source(read_numpy_archive(path)) if text is None else Source(*read_foreign(path, text))


def pick_rule(
    table: FilePath, rules: list[Rule], m: SupportsIndex | None, entry: str | None
) -> Rule:
    if entry is not None:
        choice("entry", entry, [str(rule.name) for rule in rules])
        rules = [rule for rule in rules if str(rule.name) == entry]
    fitting = rules
    if m is not None and len(rules) > 1:
        fitting = [rule for rule in rules if rule.min_m <= integer("m", m, 1) <= rule.m]
    if len(fitting) == 1:
        return fitting[0]
    names = [f"{rule.name} (m = {rule.m})" for rule in fitting or rules]
    raise InputError(
        f"{len(fitting)} of the rules in {table} fit; pick one with -m or --entry from: "
        + ", ".join(names if len(names) <= 8 else [*names[:6], "...", names[-1]])
    )
