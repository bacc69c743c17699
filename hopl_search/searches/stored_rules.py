"""Which stored rules answer a request: exactly, or as the best for the request's own weights."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.figures.merit import Merit
from hopl_search.files.documents import Record, reading
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.options import figure_keywords
from hopl_search.searches.rows.plan import METHOD as ROW_BY_ROW
from hopl_search.storage.shipped import TABLE_FILE
from hopl_search.storage.table_files import rules_from, table_records
from hopl_search.weights.parsing import weights_from_json


@dataclasses.dataclass(frozen=True)
class Wanted:
    """A checked request. `how` holds the keywords for its construction, where they were given."""

    base: int
    antithetic: bool
    dimension: int
    m: int
    min_m: int
    bound: Bound
    merit: Merit | None
    how: Mapping[str, Any]
    paths: list[Path]
    has_one_table: bool

    def size_misses(self, record: Record) -> tuple[bool, bool, int]:
        """How a rule misses in its kind of points, its dimension and its m. All 0 is a fit."""
        other_kind = (record["base"], record["antithetic"]) != (self.base, self.antithetic)
        outside = max(self.m - record["m"], record["levels"][0]["m"] - self.min_m, 0)
        return other_kind, self.dimension > record["dimension"], outside

    def has_its_weights(self, record: Record) -> bool:
        alpha, shared = self.bound.alpha, min(self.dimension, record["dimension"])
        stored = weights_from_json(record["weights"])
        return record["alpha"] == alpha and self.bound.weights.agrees_with(stored, shared, alpha)

    def is_made_as_asked(self, record: Record) -> bool:
        """Whether the keywords in `how` are true of the rule. With no method they mean lattices."""
        if self.how and "method" not in self.how and record["modulus"] is None:
            return False
        own = {"method": record["method"], "precision": record.get("precision", record["degree"])}
        return self.how.items() <= (own | construction_keywords(record)).items()

    def matches(self, record: Record) -> bool:
        """Among the shipped tables, a rule that is none of the paper's must be asked for."""
        if any(self.size_misses(record)):
            return False
        is_named = construction_keywords(record).keys() <= self.how.keys()
        is_meant = is_named or (self.has_one_table and not self.how)
        return is_meant and self.is_made_as_asked(record) and self.has_its_weights(record)


def construction_keywords(record: Record) -> dict[str, Any]:
    """What `search` needs, beside the sizes and weights, to make this kind of rule."""
    factor = record.get("interlacing", 1)
    has_figure = record["criterion"] == Merit.kind
    keywords = figure_keywords(record["built_for"], factor) if has_figure else {}
    if record["modulus"] is None:
        return {"method": record["method"]} | keywords
    has_more_digits = record.get("precision", 0) > factor * record["degree"]
    return ({"precision": record["precision"]} if has_more_digits else {}) | keywords


def exact_rule(wanted: Wanted) -> Rule | None:
    """The rule that was searched for just this, if a table has one."""
    for path in _likeliest_first(wanted):
        records = table_records(path)
        with reading(path):
            matches = list(filter(wanted.matches, records))
        if matches:
            rules = rules_from(path, matches)
            parts = [rule.select(dimension=wanted.dimension, m=wanted.m) for rule in rules]
            return min(parts, key=lambda rule: rule.figure)
    return None


def _likeliest_first(wanted: Wanted) -> list[Path]:
    """A rule searched for this m alone beats a level of an embedded one, so those come last.

    Beyond that the order only saves time.
    """
    alpha, weights = wanted.bound.alpha, wanted.bound.weights
    likeliest = f"b{wanted.base}-a{alpha}-" + re.sub(r"[*^-]", "", str(weights.product))
    if wanted.how.get("method") == ROW_BY_ROW:
        likeliest += "-rows"
    elif "precision" in wanted.how:
        likeliest += "-precision"
    names = {likeliest, f"{likeliest}-embedded"}
    names |= {path.stem for path in wanted.paths if weights.spod and f"a{alpha}-spod" in path.stem}
    return sorted(wanted.paths, key=lambda path: (path.stem not in names, "embedded" in path.name))


class Candidate(NamedTuple):
    """A stored rule of the wanted size, cut to it, and its record in the table at `path`."""

    rule: Rule
    record: Record
    path: Path


def all_records(wanted: Wanted) -> Iterator[tuple[Path, Record]]:
    """Every rule of the tables to look in."""
    return ((path, record) for path in wanted.paths for record in table_records(path))


def candidates(wanted: Wanted) -> list[Candidate]:
    """The rules of the wanted size and construction, for whatever α and weights."""
    found = []
    for path, record in all_records(wanted):
        with reading(path):
            fits = not any(wanted.size_misses(record)) and wanted.is_made_as_asked(record)
        if fits:
            (rule,) = rules_from(path, [record])
            part = rule.select(dimension=wanted.dimension, m=wanted.m)
            found.append(Candidate(part, record, path))
    return found


def ranked(
    wanted: Wanted, found: list[Candidate], dimension: int, jobs: int
) -> list[tuple[Decimal, Candidate]]:
    """With the wanted figure, or B, of their first coordinates, and the least first."""

    def figure(candidate: Candidate) -> Decimal:
        net = candidate.rule.net.select(dimension=dimension)
        if wanted.merit is not None:
            return wanted.merit.figure(net, jobs)
        return wanted.bound.of_prefixes(net, jobs=jobs).values[-1]

    return sorted(((figure(each), each) for each in found), key=lambda pair: pair[0])


def adapted(wanted: Wanted, candidate: Candidate, jobs: int) -> Rule:
    """The candidate with the wanted α and weights, its B for those, and its origin."""
    rule, record, path = candidate
    if wanted.has_its_weights(record):
        return rule
    nets = (rule.net.select(m=m) for m in range(rule.min_m, rule.m + 1))
    searched_for = str(rule.criterion).splitlines()[0]
    table = path.parent.name if path.name == TABLE_FILE else path.stem
    return dataclasses.replace(
        rule,
        alpha=wanted.bound.alpha,
        weights=wanted.bound.weights,
        built_for=wanted.merit or rule.built_for,
        strategy=dataclasses.replace(rule.strategy, lookahead=False),
        levels=tuple(wanted.bound.of_prefixes(net, jobs=jobs) for net in nets),
        origin=f"{rule.name or 'a rule'} of the table {table}, searched for {searched_for}",
    )
