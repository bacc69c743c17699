"""Writing a file of rows: comment lines, a header row, and a row for each run."""

import itertools
import re
from collections.abc import Sequence

from hopl_search.basics.escapes import inert_cell
from hopl_search.files.text import FilePath
from hopl_search.integration.drivers.files.designs import Design
from hopl_search.integration.drivers.files.records import record_lines
from hopl_search.storage.point_files import save_points


def write_design(design: Design, output: FilePath | None) -> None:
    """Write to the file, or else to standard output."""
    heading = "".join(line + "\n" for line in record_lines(design)) + header_row(design.names)
    shape = (design.rows, design.dimension)
    blocks = design.blocks()
    # A design that cannot be drawn fails here, before a stream has received anything.
    chunks = itertools.chain(list(itertools.islice(blocks, 1)), blocks)
    save_points(output, chunks, shape=shape, file_format="csv", heading=heading)


def header_row(names: Sequence[str]) -> str:
    return ",".join(map(_header_cell, names)) + "\n"


def _header_cell(name: str) -> str:
    # The csv module would leave # bare, which starts a comment for pandas. A spreadsheet that
    # splits at semicolons could start a formula after a bare one.
    cell = inert_cell(name)
    return cell if re.fullmatch(r"[\w.]+", cell) else '"' + cell.replace('"', '""') + '"'
