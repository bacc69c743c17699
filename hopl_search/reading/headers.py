"""Which line above a simulator's values names their columns."""

from collections.abc import Sequence

from hopl_search.basics.escapes import printable
from hopl_search.reading.cells import SEPARATORS, split_line
from hopl_search.reading.spellings import is_number, number

RUN = "run"


def header_key(label: str) -> str:
    """Return what is left of a name or a header's cell whatever a spreadsheet does to it."""
    return printable(label).strip().lstrip("' ")


def names_runs(label: str) -> bool:
    """Return whether this is the label of the column of run numbers."""
    return header_key(label).strip("'").lower() == RUN


def names_outputs(labels: Sequence[str], outputs: Sequence[str]) -> bool:
    """Return whether all outputs are among the labels. Names like 0 may be values, and fail."""
    keys = set(map(header_key, outputs))
    return any(number(key) is None for key in keys) and keys <= set(map(header_key, labels))


def known_header(line: str, below: str, outputs: Sequence[str]) -> list[str]:
    """Return the line's cells if they name the run numbers or the outputs of the row below."""
    if RUN not in line.lower() and not any(outputs):
        return []
    marks = [mark for mark in SEPARATORS if mark in line.strip(" ")]
    for mark in marks or [" "]:
        labels = split_line(line, mark)
        row = split_line(below, mark)
        if len(labels) != len(row) or (mark == " " and any(map(is_number, labels))):
            continue
        runs = [cell for label, cell in zip(labels, row, strict=True) if names_runs(label)]
        if runs and is_number(runs[0]):
            return labels
        if names_outputs(labels, outputs) and any(
            cell and number(cell) is not None for cell in row
        ):
            return labels
    return []
