"""Reading rule files, and the record of one rule that tables share with them."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.checks import flag, integer, prime_base, smoothness
from hopl_search.basics.decimals import to_json
from hopl_search.basics.errors import InputError
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.criteria.registry import criterion_from_json
from hopl_search.files.documents import (
    check_seal,
    parse_document,
    reading,
)
from hopl_search.files.text import FilePath
from hopl_search.nets.lattice import check_lattice
from hopl_search.nets.polynomials import degree_of, max_degree
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.weights.parsing import weights_from_json

_MOST_DIGITS = 1024


def rule_from_record(record: Mapping[str, Any]) -> Rule:
    """Call this within `reading`."""
    check_seal(record)
    # Versions from 3 on state these only where they apply.
    record = {"interlacing": 1, "lookahead": False, "origin": None, "effort": 1, **record}
    rule = Rule(
        base=prime_base(record["base"]),
        alpha=smoothness(record["alpha"]),
        m=integer("m", record["m"], 1),
        **(_rows_fields(record) if record["modulus"] is None else _lattice_fields(record)),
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
        origin=record["origin"],
    )
    # B's own parameters stand in the record itself.
    criterion = criterion_from_json(record["criterion"], record.get("built_for", record))
    if criterion != rule.criterion:
        rule = dataclasses.replace(rule, built_for=criterion)
    complete = all(len(bounds.values) == rule.dimension for bounds in rule.levels)
    if not (1 <= rule.min_m <= rule.m and complete and to_json(rule.figure) == record["bound"]):
        raise InputError("its bounds do not match its vector")
    return rule


def _lattice_fields(record: Mapping[str, Any]) -> dict[str, Any]:
    base, modulus = record["base"], integer("modulus", record["modulus"], 2)
    vector = tuple(integer("a component", q, 0) for q in record["vector"])
    factor = integer("interlacing", record["interlacing"], 1, limits.MAX_ALPHA)
    check_lattice(base, record["m"], modulus, vector, factor)
    degree = degree_of(modulus, base)
    # Version 1 has no precision: its expansions stop at the degree.
    precision = integer("precision", record.get("precision", degree), factor * degree, _MOST_DIGITS)
    digits = precision // factor if precision // factor > degree else None
    return {"modulus": modulus, "vector": vector, "expansion_digits": digits, "interlacing": factor}


def _rows_fields(record: Mapping[str, Any]) -> dict[str, Any]:
    base, rows = record["base"], np.array(record["rows"])
    row_count = base ** integer("m", record["m"], 1, max_degree(base))
    shaped = rows.shape == (record["dimension"], record["precision"]) and rows.dtype.kind == "i"
    if not shaped or rows.min() < 0 or rows.max() >= row_count:
        raise InputError("its rows do not match its dimension, precision and m")
    factor = integer("interlacing", record["interlacing"], 1, limits.MAX_ALPHA)
    listed = tuple(map(tuple, rows.tolist()))
    return {"modulus": None, "vector": None, "rows": listed, "interlacing": factor}


def read_document_text(path: FilePath) -> str:
    """The text of what should be one of our files. Another tool's is refused by its name."""
    from hopl_search.storage.formats import format_of
    from hopl_search.storage.formats.interface import File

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

    Examples
    --------
    >>> import hopl_search as hs
    >>> rule = hs.precomputed(dimension=3, m=9)
    >>> rule.save("rule.json")
    >>> hs.load("rule.json") == rule
    True
    """
    _, document = parse_document(path, read_document_text(path), "rule")
    with reading(path):
        return rule_from_record(document)
