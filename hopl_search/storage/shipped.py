"""The tables inside the package, and finding a rule in any table. Imports NumPy alone."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import SupportsIndex, Unpack

from hopl_search.criteria.weight_input import WeightOptions, check_weights, parse_weights
from hopl_search.criteria.weight_input import weights_from_json as stored_weights
from hopl_search.criteria.weights import Weights
from hopl_search.nets.lattice import resolve_m
from hopl_search.storage.documents import Record, reading
from hopl_search.storage.rule import Rule
from hopl_search.storage.table_files import rules_from, table_records
from hopl_search.support.checks import dimension_count, flag, integer, prime_base, smoothness
from hopl_search.support.errors import InputError
from hopl_search.support.text import FilePath, as_path

TABLE_FILE = "table.json"


def shipped_tables() -> dict[str, Path]:
    """By name. A name gives the base, α and weights of its rules, as in b2-a2-j2."""
    package = Path(__file__).resolve().parent.parent
    # A wheel carries the tables inside the package, and a checkout beside it.
    folder = package / "tables" if (package / "tables").is_dir() else package.parent / "tables"
    return {path.stem: path for path in sorted(folder.glob("b*-a*.json"))}


def table_path(table: FilePath) -> Path:
    """A file, the output directory of a batch, or the name of a shipped table."""
    path = as_path(table)
    if os.path.isdir(path) and os.path.exists(path / TABLE_FILE):
        return path / TABLE_FILE
    return path if os.path.isfile(path) else shipped_tables().get(str(table), path)


def load_table(table: FilePath) -> list[Rule]:
    """The rules of a table file, of a batch directory, or of the shipped table of this name."""
    path = table_path(table)
    if not os.path.exists(path):
        raise InputError(
            f"{table} is neither a file nor a shipped table; those are "
            + ", ".join(shipped_tables())
        )
    return rules_from(path, table_records(path))


def precomputed(
    *,
    dimension: SupportsIndex,
    m: SupportsIndex | None = None,
    points: SupportsIndex | str | None = None,
    alpha: SupportsIndex = 2,
    base: SupportsIndex = 2,
    antithetic: bool = True,
    min_m: SupportsIndex | None = None,
    table: FilePath | None = None,
    **weight_options: Unpack[WeightOptions],
) -> Rule:
    """A stored rule for exactly these parameters, cut to `dimension`, with that prefix's bound.

    `min_m` asks for an embedded rule that is good from that level up. `table` looks in one
    table, your own included, in place of all the shipped ones.
    """
    base, alpha, dimension = prime_base(base), smoothness(alpha), dimension_count(dimension)
    m = resolve_m(base, flag("antithetic", antithetic), m, points)
    lowest = m if min_m is None else integer("min_m", min_m, 1, m)
    weights = parse_weights(weight_options)
    check_weights(weights, dimension, alpha)
    paths = list(shipped_tables().values()) if table is None else [table_path(table)]

    def mismatch(record: Record) -> tuple[bool, bool, bool, int]:
        shared = min(dimension, record["dimension"])
        if (record["base"], record["alpha"], record["antithetic"]) != (base, alpha, antithetic):
            return True, True, dimension > shared, abs(m - record["m"])
        same_weights = weights.agrees_with(stored_weights(record["weights"]), shared, alpha)
        outside = max(m - record["m"], record["levels"][0]["m"] - lowest, 0)
        return False, not same_weights, dimension > shared, outside

    # A rule searched for this m alone beats a level of an embedded one, so those come last.
    # Beyond that the order only saves time: the likeliest name is opened first.
    likeliest = f"b{base}-a{alpha}-" + re.sub(r"[*^-]", "", str(weights.product))
    paths.sort(key=lambda path: ("embedded" in path.name, path.stem != likeliest))
    seen: list[tuple[tuple[bool, bool, bool, int], str]] = []
    for path in paths:
        records = table_records(path)
        with reading(path):
            distances = [mismatch(record) for record in records]
            matches = [
                r for r, distance in zip(records, distances, strict=True) if not any(distance)
            ]
            seen += zip(distances, map(_describe, records), strict=True)
        if matches:
            rules = [rule.select(dimension=dimension, m=m) for rule in rules_from(path, matches)]
            return min(rules, key=lambda rule: rule.figure)
    command = ["-s", dimension, "-m", m, "--alpha", alpha, "--base", base]
    command += ["--no-antithetic"] * (not antithetic) + ["--min-m", lowest] * (lowest < m)
    raise InputError(_no_match([text for _, text in sorted(seen)[:3]], command, weights))


def _describe(record: Record) -> str:
    levels = f"{record['levels'][0]['m']}.." * (len(record["levels"]) > 1) + str(record["m"])
    return (
        f"base {record['base']}, alpha {record['alpha']}, m = {levels}, "
        f"s up to {record['dimension']}, {stored_weights(record['weights'])}"
    )


def _no_match(nearest: Sequence[str], command: Sequence[object], weights: Weights) -> str:
    words = ["hopl-search", "search", *map(str, command)]
    for option, part in (
        ("--weights", weights.product),
        ("--order-weights", weights.order),
        ("--spod-weights", weights.spod),
        ("--projection-weights", weights.projections),
    ):
        if part is not None:
            words += [option, part if isinstance(part, str) else "@" + option[2:] + ".txt"]
    return (
        "no stored rule has these parameters. The nearest are:\n"
        + "".join(f"  {entry}\n" for entry in nearest)
        + f"To make it, run:\n  {shlex.join(words)} -o rule.json"
    )
