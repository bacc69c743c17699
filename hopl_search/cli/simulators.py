"""What the commands that hand rows to a simulator share."""

import shlex

from hopl_search.basics.errors import InputError, quoted
from hopl_search.basics.escapes import printable
from hopl_search.files.streams import is_stream
from hopl_search.files.text import suffix_of
from hopl_search.integration.drivers.files.columns import Results
from hopl_search.integration.drivers.files.designs import Design
from hopl_search.integration.drivers.files.writing import write_design
from hopl_search.storage.point_files import check_room

_MOST_LISTED = 12


def check_csv_name(output: str, kind: str) -> None:
    if suffix_of(output) not in ("", "csv"):
        raise InputError(f"a {kind} file is CSV, which {output} is not; end it in .csv")


def write_for_simulator(
    design: Design, output: str | None, *, if_too_large: str, check_suffix: bool = True
) -> None:
    """Write the rows, and say what comes next unless they went to a stream."""
    if output is not None:
        if check_suffix:
            check_csv_name(output, design.kind)
        check_room(output, design.rows * design.dimension, "csv", if_too_large)
    write_design(design, output)
    if output is not None and not is_stream(output):
        saving = ["-o", "profile.json"] if design.kind == "pilot" else []
        print_next_step(design, output, *saving)


def print_next_step(design: Design, path: str, *options: str) -> None:
    print(f"wrote {design.rows} rows. Run the model on each, save its values in order, and then:")
    print_command(design.reader, path, "values.csv", *options)


def print_command(*words: str) -> None:
    print(printable(shlex.join(["hopl-search", *words])))


def account_of(results: Results) -> dict[str, object]:
    """For JSON, what `print_account` says."""
    taken = {"rows": len(results.values), "columns": results.columns, "labels": results.labels}
    return taken | {"left_out": results.left_out}


def print_account(*files: Results) -> None:
    """Say which columns and how many rows were taken as values, and what was not.

    Files that were read alike share their lines.
    """
    alike: dict[tuple[str, str], list[Results]] = {}
    for results in files:
        alike.setdefault((_columns_taken(results), ", ".join(results.left_out)), []).append(results)
    print()
    for (columns, left_out), group in alike.items():
        rows = sum(len(results.values) for results in group)
        source = group[0].table.cells.source if len(group) == 1 else f"{len(group)} files"
        print(printable(f"read {rows} rows from {source}, {columns}"))
        if left_out:
            print(printable(f"left out: {left_out}"))


def _columns_taken(results: Results) -> str:
    labels = results.labels or [""] * len(results.columns)
    named = [
        f"{number} ({quoted(label)})" if label else str(number)
        for number, label in zip(results.columns, labels, strict=True)
    ]
    listed = ", ".join(named if len(named) <= _MOST_LISTED else [*named[:3], "...", named[-1]])
    return f"column{'s' * (len(named) > 1)} {listed}"
