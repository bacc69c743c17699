"""Rule files, and the record of one rule that tables share with them."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.nets.lattice import check_lattice
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.storage.formats import format_of
from hopl_search.storage.formats.interface import File
from hopl_search.support.checks import flag, integer, prime_base, smoothness
from hopl_search.support.documents import (
    Record,
    check_seal,
    document_text,
    parse_document,
    reading,
)
from hopl_search.support.errors import InputError
from hopl_search.support.figures import to_json
from hopl_search.support.files import write_text
from hopl_search.support.text import FilePath
from hopl_search.weights.parsing import weights_from_json


def rule_record(rule: Rule) -> Record:
    levels = []
    for m, bounds in enumerate(rule.levels, start=rule.min_m):
        short = {"short_digits": bounds.short_digits} if bounds.short_digits else {}
        levels.append({"m": m, "bounds": [to_json(value) for value in bounds.values], **short})
    return {
        "name": rule.name,
        "base": rule.base,
        "alpha": rule.alpha,
        "m": rule.m,
        "degree": rule.degree,
        "dimension": rule.dimension,
        "antithetic": rule.antithetic,
        "weights": rule.weights.to_json(),
        "criterion": "B",
        **dataclasses.asdict(rule.strategy),
        "bound": to_json(rule.figure),
        "modulus": rule.modulus,
        "vector": rule.vector,
        "levels": levels,
    }


def rule_from_record(record: Mapping[str, Any]) -> Rule:
    """Call this within `reading`."""
    check_seal(record)
    rule = Rule(
        base=prime_base(record["base"]),
        alpha=smoothness(record["alpha"]),
        m=integer("m", record["m"], 1),
        modulus=integer("modulus", record["modulus"], 2),
        vector=tuple(integer("a component", q, 0) for q in record["vector"]),
        antithetic=flag("antithetic", record["antithetic"]),
        weights=weights_from_json(record["weights"]),
        strategy=Strategy(**{f.name: record[f.name] for f in dataclasses.fields(Strategy)}),
        levels=tuple(
            PrefixBounds(
                tuple(Decimal(str(value)) for value in level["bounds"]),
                tuple(level.get("short_digits", ())),
            )
            for level in record["levels"]
        ),
        name=record["name"],
    )
    check_lattice(rule.base, rule.m, rule.modulus, rule.vector)
    complete = all(len(bounds.values) == rule.dimension for bounds in rule.levels)
    if not (1 <= rule.min_m <= rule.m and complete and to_json(rule.figure) == record["bound"]):
        raise InputError("its bounds do not match its vector")
    return rule


def save_rule(rule: Rule, path: FilePath) -> None:
    write_text(path, document_text("rule", rule_record(rule)))


def read_document_text(path: FilePath) -> str:
    """The text of what should be one of our files. Another tool's is refused by its name."""
    file = File(path)
    other = format_of(file)
    if other is None:
        return file.text
    cause = (
        f"{path} holds {other.title}. Only a rule saved by hopl-search can be loaded, "
        "verified or extended"
    )
    if other.read is None:
        raise InputError(cause)
    raise InputError(f"{cause}; open this file with load_net()").or_on_command_line(
        f"{cause}; the commands evaluate, points, dual and export read this file"
    )


def load(path: FilePath) -> Rule:
    """Open a rule file. `load_net` opens other tools' files.

    Parameters
    ----------
    path : path
        A file that `Rule.save` or the `search` command wrote.

    Returns
    -------
    Rule
    """
    _, document = parse_document(path, read_document_text(path), "rule")
    with reading(path):
        return rule_from_record(document)
