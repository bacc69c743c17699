"""The tables inside the package, and opening any table by its name. Imports NumPy alone."""

import os
from pathlib import Path

from hopl_search.basics.errors import InputError
from hopl_search.files.text import FilePath, as_path
from hopl_search.rules.rule import Rule
from hopl_search.storage.table_files import rules_from, table_records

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
    """Open every rule of a table.

    Parameters
    ----------
    table : str or path
        A table file, the output directory of `batch`, or the name of a shipped table. A name
        gives the base, α and weights: "b2-a2-j4" has b = 2, α = 2 and γ_j = j^-4. It goes on with
        "-rows" for nets built row by row, "-precision" for lattices of 52 digits, "-interlaced" for
        interlaced lattices, and "-embedded". "spod-j2" stands for `beta="0.2*j^-2"`. A last "-p2",
        "-ia2" or "-wafom" names the figure that the rows minimise in place of B.

    Returns
    -------
    list of Rule

    Examples
    --------
    >>> import hopl_search as hs
    >>> [rule.size for rule in hs.load_table("b5-a2-j4")][:3]
    [25, 125, 625]
    """
    path = table_path(table)
    if not os.path.exists(path):
        raise InputError(
            f"{table} is neither a file nor a shipped table; those are "
            + ", ".join(shipped_tables())
        )
    return rules_from(path, table_records(path))
