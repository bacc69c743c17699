"""Writing a rule or net in other tools' formats."""

import io
from collections.abc import Callable
from typing import SupportsIndex

import numpy as np

from hopl_search.nets.digital_net import double_precision_digits
from hopl_search.nets.lattice import Lattice
from hopl_search.nets.polynomials import degree_of
from hopl_search.storage.foreign import CSV_COLUMNS
from hopl_search.storage.sources import Source, SourceLike, open_source
from hopl_search.support.arrays import Ints
from hopl_search.support.checks import choice
from hopl_search.support.errors import InputError
from hopl_search.support.files import atomic_output, csv_text
from hopl_search.support.text import FilePath, suffix_of


def export(
    source: SourceLike,
    path: FilePath,
    *,
    format: str | None = None,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> None:
    """Write `dnet`, `plattice`, `col`, `npz` or `csv`: by default as the name says, else `dnet`.

    A format that would misstate the net is refused.
    """
    chosen = open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    suffix = suffix_of(path)
    content = exported(chosen, format or (suffix if suffix in _WRITERS else "dnet"))
    with atomic_output(path) as stream:
        stream.write(content)


def exported(source: Source, file_format: str) -> bytes:
    return _WRITERS[choice("format", file_format, _WRITERS)](source)


def _lines(*lines: object) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _matrix_lines(lowest_first: Ints, base: int) -> list[str]:
    columns = base ** np.arange(lowest_first.shape[1], dtype=np.int64) @ lowest_first
    return [" ".join(map(str, matrix)) for matrix in columns.tolist()]


def _dnet(source: Source) -> bytes:
    net, digits = source.net, double_precision_digits(source.net)
    note = "; the first column is the antithetic one, so shift but do not scramble"
    return _lines(
        "# dnet",
        "# Written by hopl_search" + note * net.antithetic,
        f"{net.base} # base",
        f"{net.dimension} # dimensions",
        f"{net.size} # points, {net.base}^{digits.shape[2]}",
        f"{digits.shape[1]} # digits in a column",
        "# One generating matrix a line:",
        *_matrix_lines(digits[:, ::-1], net.base),
    )


def _lattice_of(source: Source, file_format: str) -> Lattice:
    if source.lattice is None:
        raise InputError(f"{file_format} holds polynomial lattices only; export this net as dnet")
    return source.lattice


def _plattice(source: Source) -> bytes:
    net, lattice = source.net, _lattice_of(source, "plattice")
    if degree_of(lattice.modulus, net.base) != net.m:
        raise InputError("plattice cannot say that the degree exceeds m; export the rule as dnet")
    if net.antithetic:
        raise InputError(
            "plattice cannot say that a rule is antithetic; export it as dnet, or pass "
            "--no-antithetic for the plain lattice, which has a larger B"
        )
    return _lines(
        "# plattice",
        "# Written by hopl_search",
        f"{net.base} # base",
        f"{net.dimension} # dimensions",
        f"{net.m} # degree of the modulus",
        f"{lattice.modulus} # modulus",
        *lattice.vector,
    )


def _column_file(source: Source) -> bytes:
    if source.net.base != 2:
        raise InputError(f"a .col file is in base 2; export base {source.net.base} as dnet")
    return _lines(*_matrix_lines(double_precision_digits(source.net), 2))


def _numpy_archive(source: Source) -> bytes:
    net, buffer = source.net, io.BytesIO()
    np.savez_compressed(
        buffer, base=net.base, matrices=net.matrices, tails=net.tails, antithetic=net.antithetic
    )
    return buffer.getvalue()


def _csv(source: Source) -> bytes:
    net, lattice = source.net, _lattice_of(source, "csv")
    shared = (lattice.modulus, net.base, net.m, int(net.antithetic))
    rows = [(j, polynomial, *shared) for j, polynomial in enumerate(lattice.vector, start=1)]
    return csv_text(CSV_COLUMNS, rows).encode()


_WRITERS: dict[str, Callable[[Source], bytes]] = {
    "dnet": _dnet,
    "plattice": _plattice,
    "col": _column_file,
    "npz": _numpy_archive,
    "csv": _csv,
}
