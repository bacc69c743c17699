"""Whatever a user may name as a point set: a rule, a net, a table entry or a foreign file."""

import dataclasses
import os
from typing import TYPE_CHECKING, SupportsIndex

from hopl_search.basics.checks import choice, dimension_count, integer, refuse_unused
from hopl_search.basics.errors import InputError
from hopl_search.files.text import FilePath
from hopl_search.generator.prefixes import check_columns
from hopl_search.nets.alike import warn_of_alike_in
from hopl_search.nets.digital_net import DigitalNet, HasNet, net_of
from hopl_search.nets.lattice import AnyLattice
from hopl_search.nets.polynomials import degree_of
from hopl_search.rules.rule import Rule
from hopl_search.storage import general_net
from hopl_search.storage.shipped import table_path
from hopl_search.storage.table_files import rules_from, table_records

# A search's report needs `Source` alone, and should not wait for the readers of other formats.
if TYPE_CHECKING:
    from hopl_search.storage.formats.interface import Part
_POINTS_WITHOUT_ASKING = 2**26


@dataclasses.dataclass(frozen=True)
class Source:
    """A net, with the lattice that it is and the rule that it came from, where known.

    Each coordinate interlaces `interlacing` components, as far as its rule or file says.
    """

    net: DigitalNet
    lattice: AnyLattice | None = None
    rule: Rule | None = None
    is_general: bool = False
    interlacing: int = 1

    @property
    def is_beyond_theorem(self) -> bool:
        """Whether it is a rule but no lattice, or a lattice interlaced or cut past its degree."""
        if self.lattice is None:
            return self.rule is not None
        degree = degree_of(self.lattice.modulus, self.net.base)
        return self.interlacing > 1 or self.lattice.precision not in (None, degree)

    def select(
        self,
        *,
        dimension: SupportsIndex | None = None,
        m: SupportsIndex | None = None,
        antithetic: bool | None = None,
    ) -> "Source":
        net = self.net.select(dimension=dimension, m=m, antithetic=antithetic)
        lattice = self.lattice and self.lattice.first(net.dimension)
        return dataclasses.replace(self, net=net, lattice=lattice)


SourceLike = HasNet | Source | FilePath


def open_source(
    source: SourceLike,
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> Source:
    """The first `dimension` coordinates and `m` columns. `m` or `entry` picks from a table."""
    found = _contents(source, _part(dimension, m))
    if isinstance(found, Source):
        refuse_unused("unless the source is a table", entry=entry)
    whole = found if isinstance(found, Source) else source_of(pick_rule(source, found, m, entry))
    return whole.select(dimension=dimension, m=m, antithetic=antithetic)


def load_net(
    source: FilePath,
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> DigitalNet:
    """The digital net in any file that the package can read, as it stands unless asked.

    Parameters
    ----------
    source : path
        A rule, a table, an export or another tool's file; a shipped table's name; or "general"
        for the general net.
    dimension : int, optional
        Keep the first coordinates.
    m : int, optional
        Keep the first columns. In a table this picks the rule, and for Sobol' direction
        numbers it is the number of columns to build.
    antithetic : bool, optional
        Add the antithetic points, or take them away.
    entry : str, optional
        The name of a rule in a table.

    Returns
    -------
    DigitalNet

    Examples
    --------
    >>> import hopl_search as hs
    >>> hs.load_net("b2-a2-j2", dimension=3, m=5)
    DigitalNet(base=2, dimension=3, m=5, antithetic=True)
    """
    chosen = open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    check_columns(chosen.rule, chosen.net)
    if chosen.rule and chosen.net.m >= chosen.rule.min_m and not chosen.rule.strategy.allow_repeats:
        warn_of_alike_in(chosen.net)
    return chosen.net


def open_sources(
    source: SourceLike, *, dimension: SupportsIndex | None = None, antithetic: bool | None = None
) -> list[Source]:
    """Every rule of a table, or the one net of anything else."""
    found = _contents(source, _part(dimension, None))
    whole = [found] if isinstance(found, Source) else [source_of(rule) for rule in found]
    return [each.select(dimension=dimension, antithetic=antithetic) for each in whole]


def source_of(rule: Rule) -> Source:
    return Source(rule.net, rule.lattice, rule, interlacing=rule.interlacing)


def _part(dimension: SupportsIndex | None, m: SupportsIndex | None) -> "Part":
    from hopl_search.storage.formats.interface import Part

    return Part(
        None if dimension is None else dimension_count(dimension),
        None if m is None else integer("m", m, 1),
    )


def _contents(source: SourceLike, part: "Part") -> Source | list[Rule]:
    from hopl_search.storage.formats import read_net
    from hopl_search.storage.formats.interface import File

    if isinstance(source, Source):
        return source
    if not isinstance(source, str | os.PathLike):
        return source_of(source) if isinstance(source, Rule) else Source(net_of(source))
    path = table_path(source)
    if source == general_net.NAME and not os.path.isfile(path):
        dimension = part.dimension or general_net.SEARCHED_DIMENSION
        net = general_net.general_net(dimension, part.m)
        general_net.check_distinct(net)
        return Source(net, is_general=True)
    file = File(path)
    if file.is_json:
        return rules_from(file.path, table_records(file.path, file.text))
    read = read_net(file, part)
    return Source(read.net, read.lattice, interlacing=read.interlacing)


def check_size_was_chosen(source: Source, m: SupportsIndex | None) -> None:
    """Hardly anyone means all of the general net, or the 2^30 points of a published one."""
    net = source.net
    is_long = source.is_general or (source.rule is None and net.size > _POINTS_WITHOUT_ASKING)
    if m is None and is_long:
        raise InputError(
            f"the net has {net.base}^{net.m} points; say how many columns to use, "
            f"for example `m=12`, or `m={net.m}` for all"
        )


def pick_rule(table: object, rules: list[Rule], m: SupportsIndex | None, entry: str | None) -> Rule:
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
        f"{len(fitting)} of the rules in {table} fit; pick one with `m` or `entry` from: "
        + ", ".join(names if len(names) <= 8 else [*names[:6], "...", names[-1]])
    )
