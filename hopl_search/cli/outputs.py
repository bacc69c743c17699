"""No command replaces its own input, or a file that holds a user's values."""

import argparse
import contextlib
import os
import re
from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError
from hopl_search.files.streams import is_stream
from hopl_search.files.text import as_path, open_bytes, suffix_of

# The options that name a file to read. Any other does so with @.
_INPUTS = (
    *("source", "sources", "inputs", "profile", "rule", "table"),
    *("study", "pilot", "values", "predict"),
)
_KEEPS_VALUES = re.compile(rb'"format": ?"hopl-search (study|ledger)"')
_RULE_START = b'{\n "format": "hopl-search rule",'
_SAMPLE_ROWS = 100


class Points(NamedTuple):
    """The points that a command writes. It may replace a table that looks like earlier ones."""

    dimension: int
    base: int
    # Empty in the unit cube.
    names: list[str]


def guard_outputs(options: argparse.Namespace) -> None:
    """A command that sets `guards_its_output` calls `refuse_to_lose_values` itself."""
    given = vars(options)
    inputs = [
        text if key in _INPUTS else text[1:]
        for key, value in given.items()
        for text in (value if isinstance(value, list) else [value])
        if isinstance(text, str) and (key in _INPUTS or text.startswith("@"))
    ]
    for output in filter(_is_a_file, [given.get("output"), given.get("plot")]):
        if any(as_path(output).samefile(as_path(path)) for path in filter(_is_a_file, inputs)):
            raise InputError(f"writing {output} would destroy the input; choose another name")
        if not given.get("guards_its_output"):
            refuse_to_lose_values(str(output))


def refuse_to_lose_values(path: str, points: Points | None = None) -> None:
    if _is_a_file(path) and not _is_our_rule(path) and _holds_values(path, points):
        raise InputError(
            f"{path} holds values, which writing it would destroy; choose another name, or move "
            "that file away"
        )


def _is_a_file(path: str | None) -> bool:
    return bool(path and os.path.isfile(as_path(path)) and not is_stream(path))


def _is_our_rule(path: str) -> bool:
    """The usual file to replace, known without the wait for the readers of tables."""
    with contextlib.suppress(InputError), open_bytes(path) as stream:
        return bool(stream.read(len(_RULE_START)) == _RULE_START)
    return False


def _holds_values(path: str, points: Points | None) -> bool:
    from hopl_search.integration.drivers.files.records import end_of_record, written_columns
    from hopl_search.integration.drivers.files.values import table_under_record
    from hopl_search.reading.arrays import NUMPY_MARK
    from hopl_search.reading.opening import Text, open_results

    # A file that the reader refuses holds values if it has rows of numbers all the same.
    start = b""
    with contextlib.suppress(InputError):
        with open_bytes(path) as stream:
            start = stream.read(2**16)
        if _KEEPS_VALUES.search(start[:400]):
            return True
        if start.startswith(NUMPY_MARK):
            with contextlib.suppress(ValueError, EOFError):
                array = np.load(as_path(path), mmap_mode="r")
                return not (array.ndim == 2 and _may_be_points(array[:_SAMPLE_ROWS], points))
            return True
        with open_results(path, limits.MAX_LIST_FILE_BYTES) as opened:
            table = table_under_record(path, opened, points.names if points else ())
            if isinstance(opened, Text) and end_of_record(opened.head):
                # The rows may have been run in any order, so the last alone may have its value.
                stated = written_columns(opened.head)
                widths = (block.trimmed().widths.max() for block in table.blocks())
                return not stated or max(widths, default=0) > stated
            return _is_a_table_of_values(path, table, points)
    decimals = re.findall(rb"(?m)^[^\n{}\[\]\"#]*\d[.,]\d+[-+.,;\deE\t ]*\r?$", start)
    return len(decimals) > start.count(b"\n") / 2 and not _holds_a_net(path)


def _is_a_table_of_values(path: str, table: Any, points: Points | None) -> bool:
    from hopl_search.reading.headers import header_key
    from hopl_search.reading.spellings import number

    grid = table.cells.grid(len(table.labels))[:_SAMPLE_ROWS]
    found = np.array([[number(text) for text in row] for row in grid], dtype=np.float64)
    if not len(grid) or not (np.isfinite(found).mean(axis=0) > 0.5).any():
        return False
    # Points have no other spelling than Python's.
    if not (table.separator and list(grid.flat) == list(map(repr, found.ravel().tolist()))):
        return not _holds_a_net(path)
    if table.labels:
        names = set(map(header_key, points.names if points else ()))
        return len(table.labels) < grid.shape[1] or not names >= set(map(header_key, table.labels))
    # With names, CSV gets a header.
    has_lost_header = bool(points and points.names) and suffix_of(path) == "csv"
    return has_lost_header or not _may_be_points(found, points)


def _holds_a_net(path: str) -> bool:
    from hopl_search.storage.formats import format_of
    from hopl_search.storage.formats.interface import File

    with contextlib.suppress(InputError):
        return format_of(File(path)) is not None
    return False


def _may_be_points(rows: Any, points: Points | None) -> bool:
    """Whether an earlier run of `points` may have written these rows, which have no header."""
    if points is None or rows.dtype != np.float64 or not rows.size:
        return False
    same_width = rows.shape[1] == points.dimension
    if not ((rows >= 0) & (rows <= 1)).all() or (points.names and same_width):
        return bool(same_width and points.names)
    if 2 * len(np.unique(rows[:, 0])) < len(rows):
        return False
    # Binary points are multiples of 2^-53, and unshifted points start at the origin.
    is_binary, at_origin = not (rows * 2.0**53 % 1).any(), not rows[0].any()
    return is_binary or (at_origin and rows.shape[1] > 1) or (same_width and points.base > 2)
