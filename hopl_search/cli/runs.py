"""Write a study's finished runs as one CSV table, with their numbers, inputs and values."""

import argparse
import os
import sys
from collections.abc import Iterable

from hopl_search.basics.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", help="the file of a study, or a checkpoint of `integrate`")
    add("-o", "--output", metavar="FILE", help="a CSV file (default: standard output)")
    parser.set_defaults(guards_its_output=True)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.outputs import refuse_to_lose_values
    from hopl_search.cli.simulators import check_csv_name
    from hopl_search.files.streams import is_stream
    from hopl_search.files.writing import atomic_output, check_writable
    from hopl_search.integration.drivers.files.export import csv_lines
    from hopl_search.integration.study import load_study, table_of_runs

    output = options.output
    study = load_study(options.study)
    if not study.evaluations:
        raise InputError(f"{options.study} has no values yet; give them with `hopl-search tell`")
    table = table_of_runs(study)
    # This refuses a study that cannot draw its rows, before a stream has received anything.
    table.rows_of(table.told_runs()[:1])
    if output is None:
        sys.stdout.buffer.writelines(line.encode() for line in csv_lines(table))
        return True
    check_csv_name(output, "runs")
    check_writable(output)
    if os.path.isfile(output) and not _is_earlier_table(output, csv_lines(table)):
        refuse_to_lose_values(output)
    with atomic_output(output) as stream:
        stream.writelines(line.encode() for line in csv_lines(table))
    if not is_stream(output):
        print(f"wrote {study.evaluations} runs")
    return True


def _is_earlier_table(path: str, lines: Iterable[str]) -> bool:
    """Whether the lines hold all that the file does. A failed run may have been mended since."""
    new = (line.encode() for line in lines)
    with open(path, "rb") as stream:
        if stream.readline() != next(new):
            return False
        return not {line for line in stream if b"NaN" not in line}.difference(new)
