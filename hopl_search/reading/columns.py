"""The columns under a header that names them, so that their order does not matter."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.cells import Cells, Content, split
from hopl_search.reading.tables import INDEX_LABEL, Table

# Markdown draws such a line under a header.
RULE_LINE = re.compile(r"(?m)^[ |:+]*[-=_]{3}[-=_ |:+]*$")


class Column(NamedTuple):
    """`place` counts from 1. The label is empty where the header has none."""

    place: int
    label: str
    texts: list[str]

    @property
    def name(self) -> str:
        return quoted(self.label) if self.label else f"number {self.place}"

    @property
    def is_bare_index(self) -> bool:
        """Whether it stands where pandas and R write the names of their rows."""
        return self.place == 1 and not self.label

    @property
    def may_name_rows(self) -> bool:
        return self.is_bare_index or INDEX_LABEL.match(self.label) is not None


def columns_under(
    source: str, labels: Sequence[str], text: str, first_line: int, mark: str, content: Content
) -> tuple[Table, list[Column]]:
    """The table in a text without comments, and its columns apart from any padding."""
    cells = split(source, RULE_LINE.sub("", text), first_line, mark, content)
    if not len(cells):
        raise InputError(f"{cells.place(first_line)}: no numbers follow the header; add them")
    _refuse_open_quotes(cells, text, first_line)
    # R's write.table numbers its rows, and gives the numbers no label.
    if labels[0] and text.lstrip().startswith('"1"') and (cells.widths == len(labels) + 1).all():
        labels = ["", *labels]
    grid = cells.grid(len(labels))
    padded = [*labels, *[""] * (grid.shape[1] - len(labels))]
    columns = [Column(i + 1, label, grid[:, i].tolist()) for i, label in enumerate(padded)]
    return Table(cells, separator=mark), [c for c in columns if c.label or any(c.texts)]


def _refuse_open_quotes(cells: Cells, text: str, first_line: int) -> None:
    """The second line of a note would pass for a row."""
    for number, line in enumerate(text.split("\n") if '"' in text else (), first_line):
        if line.count('"') % 2:
            raise InputError(
                f"{cells.place(number)}: a quotation mark is not closed; close it, and keep each "
                "cell on one line"
            )


def cells_of(table: Table, columns: Sequence[Column]) -> Cells:
    """The table's rows with these columns alone, none of which may have a gap."""
    cells = table.cells
    for column in columns:
        if "" in column.texts:
            raise InputError(
                f"{cells.where(column.texts.index(''))}: a value is missing in the column "
                f"{column.name}; fill in the empty cell"
            )
    texts = [text for row in zip(*(c.texts for c in columns), strict=True) for text in row]
    return Cells(cells.source, texts, np.full(len(cells), len(columns)), cells.numbers, cells.unit)


def left_out(source: str, columns: Sequence[Column]) -> list[str]:
    """The doubt that these columns raise by not being read, if they hold anything."""
    names = [column.name for column in columns if any(column.texts)]
    if not names:
        return []
    subject = f"column {names[0]} is" if len(names) == 1 else f"columns {', '.join(names[:8])} are"
    more = f", as are {len(names) - 8} more" if len(names) > 8 else ""
    return [f"{source}: the {subject} left out{more}. Check the header if that is not meant"]
