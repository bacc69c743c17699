"""Which line above a simulator's values names their columns."""

import re
from collections.abc import Sequence
from typing import Literal

from hopl_search.basics.escapes import printable
from hopl_search.reading.cells import SEPARATORS, split_line
from hopl_search.reading.spellings import is_number, number
from hopl_search.reading.units import are_units, has_a_sure_unit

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
        runs = [number(cell) for label, cell in zip(labels, row, strict=True) if names_runs(label)]
        if runs and runs[0] is not None and runs[0].is_integer():
            return labels
        if names_outputs(labels, outputs) and any(
            cell and number(cell) is not None for cell in row
        ):
            return labels
    return []


def commented_header(above: str, row: str, outputs: Sequence[str]) -> list[str]:
    """Return the known header in the comment above a row, which is where np.savetxt puts it."""
    if not above.startswith("#"):
        return []
    labels = above.lstrip("# ")
    # savetxt separates numbers by spaces, whatever stands between the names.
    spaced = " ".join(re.split(f"[{SEPARATORS}]+", labels))
    return known_header(labels, row, outputs) or known_header(spaced, row, outputs)


def reads_as_prose(line: str) -> bool:
    """Return whether a space follows each separator, which no program writes."""
    return not re.search(r"[,;|\t]\S", line.rstrip(SEPARATORS))


def header_of_two(
    upper: str, lower: str, mark: str, width: int, outputs: Sequence[str]
) -> Literal["upper", "lower", "either"]:
    """Return which of two lines above rows of `width` cells is their header.

    The lines are a title and the header, or the header and its units. Known names settle it. Else
    there are three signs of units: one leaves a doubt, and two are enough.
    """
    above = split_line(upper, mark)
    below = split_line(lower, mark)
    if names_outputs(below, outputs):
        return "lower"
    # pandas and R leave the first label empty, and a title fills the first cell alone.
    if len(above) < width or not all(above[width > 1 : width]) or any(above[width:]):
        return "lower"
    if names_outputs(above, outputs):
        return "upper"
    # Titles such as "Beam 2" or "Created: Monday" state something.
    if any(map(is_number, [*above, *upper.split()])) or ": " in upper:
        return "lower"
    is_tabulated = width > 1 and not reads_as_prose(upper)
    signs = is_tabulated + are_units(below) + has_a_sure_unit(below)
    if signs == 1:
        return "either"
    return "upper" if signs else "lower"
