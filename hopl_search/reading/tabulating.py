"""From an opened file to a table."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hopl_search.basics.errors import quoted
from hopl_search.files.text import plain_signs
from hopl_search.reading.arrays import json_cells, numpy_cells
from hopl_search.reading.cells import (
    Cells,
    Content,
    separator_of,
    split,
    split_line,
    without_comments,
)
from hopl_search.reading.headers import (
    commented_header,
    header_key,
    header_of_two,
    names_outputs,
    names_runs,
    reads_as_prose,
)
from hopl_search.reading.opening import Text
from hopl_search.reading.spellings import (
    breaks_off,
)
from hopl_search.reading.tables import INDEX_LABEL, Table
from hopl_search.reading.titles import cells_of_line, pass_titles, trimmed_cells


def table_of(
    source: str,
    opened: Any,
    content: Content,
    names: Sequence[str] = (),
    outputs: Sequence[str] = (),
) -> Table:
    """Return the table in what `opening` gave. A line with all of `names` is its header.

    Above results, so is a line that names the run numbers or all `outputs`.
    """
    if isinstance(opened, np.ndarray):
        return Table(numpy_cells(source, opened, whole=content == "polynomials"))
    if not isinstance(opened, Text):
        return _json_table(source, opened, content, names, outputs)
    table = Table(Cells.of_rows(source, []))
    text = plain_signs(opened.head)
    words: dict[int, str] = {}
    if (line := opened.first_line) is not None:
        text = without_comments(text)
        words = pass_titles(table, opened, text, content, set(map(header_key, names)), outputs)
        passed = table.titles[-1] + 1 - line if table.titles else 0
        text, line = "".join(text.split("\n", passed)[passed:]), line + passed
    table.header_line = max(words, default=None)
    header = words[max(words)] if words else ""
    table.separator = separator_of(text, content, header)
    table.cells = split(source, text, line, table.separator, content)
    table.rest = _later_blocks(table, text, opened.rest, line, content) if line else ()
    if header and not table.labels and len(table.cells):
        table.labels = _labels(header, table)
    if content == "results" and len(words) > 1 and len(table.cells) and not table.is_named:
        _pass_units(table, words, outputs)
    if content == "results" and not words and len(table.cells):
        _take_commented_header(table, opened, outputs)
    return table


def _take_commented_header(table: Table, opened: Text, outputs: Sequence[str]) -> None:
    if opened.first_line is None or table.cells.numbers[0] == opened.first_line:
        return
    row = table.cells.numbers[0] - opened.first_line
    above, first = opened.head.split("\n", row + 1)[row - 1 : row + 1]
    table.labels = tuple(commented_header(above, first, outputs))
    table.is_named = bool(table.labels)


def _pass_units(table: Table, words: dict[int, str], outputs: Sequence[str]) -> None:
    """Move the header up past the lines that stand under it and describe its columns."""
    filled = max(
        len(trimmed_cells(table.cells.row(row))) for row in range(min(len(table.cells), 50))
    )
    for lower, upper in itertools.pairwise(reversed(words)):
        labels = trimmed_cells(split_line(words[upper], table.separator))
        # A last column without values is padding, unless the header names it.
        width = min(max(filled, len(labels)), int(table.cells.widths.max()))
        header = header_of_two(words[upper], words[lower], table.separator, width, outputs)
        if header == "either":
            table.doubts.append(
                f"{table.cells.place(lower)}: {quoted(words[lower].strip())} may be the header "
                f"under a title, or the units under the header {quoted(words[upper].strip())}. "
                "Start the line that is not the header with #"
            )
        if header != "upper":
            return
        table.labels = tuple(labels)
        table.has_row_names = not table.labels[0]
        table.header_line = upper


def _json_table(
    source: str, document: Any, content: Content, names: Sequence[str], outputs: Sequence[str]
) -> Table:
    cells, labels, keys = json_cells(source, document, gaps=content == "results")
    table = Table(cells, labels, row_names=keys)
    if content != "results":
        table.check_row_names(keys)
    elif not labels and (any(map(names_runs, keys)) or names_outputs(keys, names or outputs)):
        # One object is the record of one run.
        return Table(Cells.of_rows(source, [cells.texts]), tuple(keys))
    return table


def _later_blocks(
    table: Table, text: str, blocks: Iterator[str], line: int, content: Content
) -> Iterator[Cells]:
    end = text
    for block in blocks:
        line, end, text = line + text.count("\n"), text + block, without_comments(block)
        yield split(table.cells.source, text, line, table.separator, content)
    if not end.endswith("\n"):
        last = split("", "\n".join(end.rsplit("\n", 50)[-50:]), 1, table.separator, "results")
        ends = (last.starts + last.widths - 1).tolist() if len(last) > 3 else range(len(last.texts))
        if breaks_off([last.texts[j] for j in ends[-50:]]):
            table.doubts.append(
                f"{table.cells.place(line + text.count(chr(10)))}: the last number is short, "
                "so the file may have been cut. Restore it, or end it with a line break"
            )


def _labels(header: str, table: Table) -> tuple[str, ...]:
    labels, row = (
        trimmed_cells(split_line(header, table.separator)),
        trimmed_cells(table.cells.row(0)),
    )
    if len(labels) != len(row) and len(row) > 1 and "=" not in header:
        labels = cells_of_line(header)
    # "Order weights" is a title, though "order" may head an index.
    is_phrase = re.match(r" *\w\w+ +\w", header) and INDEX_LABEL.match(labels[0])
    # So is `Weights, by hand` above a table that starts in its second column.
    is_indented = reads_as_prose(header) and not any(table.cells.first_column())
    return () if is_phrase or is_indented else tuple(labels)
