"""Writing a file of rows: comment lines, a header row, and a row for each run."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.escapes import inert_cell
from hopl_search.files.text import FilePath
from hopl_search.integration.drivers.files.designs import RUN_LABEL, Design, StudyBatch
from hopl_search.integration.drivers.files.records import record_lines
from hopl_search.storage.point_files import save_points

# From here on every double is whole, whatever it stands for.
_ALL_WHOLE = 2.0**52


def write_design(design: Design, output: FilePath | None) -> None:
    """Write to the file, or else to standard output."""
    names = design.names
    blocks = design.blocks()
    if isinstance(design, StudyBatch) and design.run_numbers is not None:
        names = [RUN_LABEL, *names]
        blocks = _after_numbers(design.run_numbers, blocks)
    heading = "".join(line + "\n" for line in record_lines(design)) + header_row(names)
    shape = (design.rows, len(names))
    blocks = map(with_integers, blocks)
    # A design that cannot be drawn fails here, before a stream has received anything.
    chunks = itertools.chain(list(itertools.islice(blocks, 1)), blocks)
    save_points(output, chunks, shape=shape, file_format="csv", heading=heading)


def _after_numbers(numbers: Ints, blocks: Iterator[Floats]) -> Iterator[Floats]:
    for block in blocks:
        yield np.column_stack([numbers[: len(block)], block])
        numbers = numbers[len(block) :]


def with_integers(rows: Floats, is_discrete: bool | Sequence[bool] = True) -> NDArray[Any]:
    """Return the rows with integers in the whole columns, since Fortran reads none from 765.0.

    Shifted points make a continuous input whole in no row. Others need a flag for each column.
    """
    is_whole = ((rows == np.round(rows)) & (abs(rows) < _ALL_WHOLE)).all(axis=0)
    is_whole &= np.array(is_discrete)
    if not is_whole.any():
        return rows
    cells = rows.astype(object)
    cells[:, is_whole] = rows[:, is_whole].astype(np.int64)
    return cells


def header_row(names: Sequence[str]) -> str:
    return ",".join(map(_header_cell, names)) + "\n"


def _header_cell(name: str) -> str:
    # The csv module would leave # bare, which starts a comment for pandas. A spreadsheet that
    # splits at semicolons could start a formula after a bare one.
    cell = inert_cell(name)
    return cell if re.fullmatch(r"[\w.]+", cell) else '"' + cell.replace('"', '""') + '"'
