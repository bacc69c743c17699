"""Reading nets in other tools' formats, and in our own exports."""

import re
import zipfile
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopl_search.nets.digital_net import DigitalNet, interlaced
from hopl_search.nets.lattice import Lattice, lattice_net
from hopl_search.nets.polynomials import degree_of, digits_of, parse_polynomial
from hopl_search.support import limits, memory
from hopl_search.support.arrays import Ints
from hopl_search.support.checks import prime_base
from hopl_search.support.errors import InputError, quoted
from hopl_search.support.number_lists import read_rows
from hopl_search.support.text import FilePath, as_path, suffix_of

CSV_COLUMNS = ("j", "polynomial", "modulus", "base", "m", "antithetic")
_MAX_DIGITS = 256


# A net, and the lattice that it is, if it is one.
Found = tuple[DigitalNet, Lattice | None]


class _Line(NamedTuple):
    number: int
    values: list[int]


class _Lines:
    """The lines of a file that hold numbers, read from the top."""

    def __init__(self, text: str) -> None:
        self.rest: list[_Line] = []
        for number, line in enumerate(text.split("\n"), start=1):
            cells = re.findall(r"[^\s,;\"]+", line.partition("#")[0])
            if wrong := next((c for c in cells if not re.fullmatch(r"[0-9]{1,100}", c)), None):
                raise InputError(f"line {number}: {quoted(wrong)} is no whole number; correct it")
            if cells:
                self.rest.append(_Line(number, [int(cell) for cell in cells]))
        self.last_header = 0

    def header(self, meaning: str, low: int = 1, high: int = 2**300) -> int:
        if not self.rest:
            raise InputError(f"it ends where {meaning} should stand; restore the whole file")
        line = self.rest.pop(0)
        self.last_header = line.number
        if len(line.values) != 1 or not low <= line.values[0] <= high:
            raise InputError(f"line {line.number} should hold {meaning}, alone; correct the header")
        return line.values[0]

    def body(self, count: int, stated_at: int, width: int | None = None) -> list[_Line]:
        if len(self.rest) != count:
            raise InputError(
                f"line {stated_at} announces {count} components, but {len(self.rest)} lines follow "
                "the header; correct the header or restore the whole file"
            )
        width = width or len(self.rest[0].values)
        if uneven := next((line for line in self.rest if len(line.values) != width), None):
            raise InputError(
                f"line {uneven.number} has {len(uneven.values)} values where {width} are expected; "
                "correct that line"
            )
        return self.rest


def read_foreign(path: FilePath, text: str) -> Found:
    """Recognise a text file by its content, or a .col file by its name."""
    comments = " ".join(re.findall(r"#.*", text)).lower()
    keyword = re.match(r"\s*\"?#\s*(\w*)", text)
    kind = keyword[1].lower() if keyword else ""
    if re.search(r"^\W*" + r"\W+".join(CSV_COLUMNS), text[:4000], re.IGNORECASE | re.MULTILINE):
        return _lattice_csv(path)
    try:
        if suffix_of(path) == "col":
            return _column_file(_Lines(text)), None
        if kind in ("dnet", "plattice"):
            return _lddata(_Lines(text), kind)
        if style := re.search(r"parameters for a (polynomial lattice|digital net)", comments):
            return _latnet_builder(_Lines(text), style[1], "interlacing factor" in comments)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    raise InputError(
        f"{path} is in no format that hopl-search knows. It reads its own files and exports, "
        "LDData files that start with '# dnet' or '# plattice', LatNet Builder's polynomial "
        "lattice and net outputs with their comments, and Magic Point Shop files named .col"
    )


def _digit_matrices(body: Sequence[_Line], base: int, depth: int, stated_at: int) -> Ints:
    """(s, depth, columns), with the least significant digit in row 0."""
    shape = (len(body), len(body[0].values), depth)
    memory.require(24.0 * np.prod(shape), "the net", "keep only the lines that you need")
    digits = np.zeros(shape, dtype=np.int64)
    for matrix, line in zip(digits, body, strict=True):
        for column, value in zip(matrix, line.values, strict=True):
            own = digits_of(value, base)
            if len(own) > depth:
                raise InputError(
                    f"line {line.number}: {value} has more than the {depth} digits that line "
                    f"{stated_at} announces; correct the header or that line"
                )
            column[: len(own)] = own
    return digits.transpose(0, 2, 1)


def _matrices(lines: _Lines, base: int, count: int, count_at: int) -> DigitalNet:
    size, size_at = lines.header("the number of columns or points"), lines.last_header
    depth = lines.header(f"the number of digits, at most {_MAX_DIGITS}", high=_MAX_DIGITS)
    body = lines.body(count, count_at)
    columns = len(body[0].values)
    # The specification says k, and the published files say b^k.
    if size not in (columns, base**columns):
        raise InputError(
            f"line {size_at} says {size}, but the matrices have {columns} columns; "
            f"it should say {columns} or {base}^{columns}"
        )
    return DigitalNet(base, _digit_matrices(body, base, depth, lines.last_header)[:, ::-1])


def _lattice(lines: _Lines, base: int, count: int, count_at: int) -> Found:
    m, m_at = lines.header("the degree of the modulus"), lines.last_header
    modulus = lines.header("the modulus")
    if degree_of(modulus, base) != m:
        raise InputError(
            f"line {m_at} says degree {m}, but the modulus on line {lines.last_header} has degree "
            f"{degree_of(modulus, base)}; correct the header"
        )
    body = lines.body(count, count_at, width=1)
    if large := next((line for line in body if line.values[0] >= base**m), None):
        raise InputError(f"line {large.number} is of degree {m} or more, unlike line {m_at} says")
    vector = tuple(line.values[0] for line in body)
    net = lattice_net(prime_base(base), m, modulus, vector, antithetic=False)
    return net, Lattice(modulus, vector)


def _lddata(lines: _Lines, kind: str) -> Found:
    base = lines.header("the base", 2, limits.MAX_BASE)
    count = lines.header("the dimension", high=limits.MAX_DIMENSION)
    if kind == "plattice":
        return _lattice(lines, base, count, lines.last_header)
    return _matrices(lines, base, count, lines.last_header), None


def _latnet_builder(lines: _Lines, style: str, is_interlaced: bool) -> Found:
    count, factor = lines.header("the dimension", high=limits.MAX_DIMENSION), 1
    if is_interlaced:
        factor = lines.header("the interlacing factor", high=limits.MAX_ALPHA)
        count *= factor
        lines.header(f"the number of components, {count}", count, count)
    if style == "digital net":
        net, lattice = _matrices(lines, 2, count, lines.last_header), None
    else:
        net, lattice = _lattice(lines, 2, count, lines.last_header)
    return (interlaced(net, factor), None) if factor > 1 else (net, lattice)


def _column_file(lines: _Lines) -> DigitalNet:
    if not lines.rest:
        raise InputError("it holds no matrix; write one a line")
    body = lines.body(len(lines.rest), 0)
    depth = max(max(line.values) for line in body).bit_length()
    return DigitalNet(2, _digit_matrices(body, 2, max(depth, 1), 0))


def _lattice_csv(path: FilePath) -> Found:
    rows = read_rows("file", f"@{path}", decimals=False)
    for j, row in enumerate(rows, start=1):
        complete = len(row.cells) == len(CSV_COLUMNS) and row.cells[0] == str(j)
        if not complete or row.cells[2:] != rows[0].cells[2:] or row.cells[5] not in ("0", "1"):
            raise InputError(
                f"{row.where}: expected j = {j}, a polynomial, and the same modulus, base, m and "
                "antithetic (0 or 1) as in the first row; export the file again"
            )
    base, m, antithetic = (parse_polynomial(rows[0].where, cell, 2) for cell in rows[0].cells[3:])
    modulus = parse_polynomial(rows[0].where, rows[0].cells[2], prime_base(base))
    vector = tuple(parse_polynomial(row.where, row.cells[1], base) for row in rows)
    net = lattice_net(base, m, modulus, vector, antithetic=bool(antithetic))
    return net, Lattice(modulus, vector)


def is_numpy_archive(path: FilePath) -> bool:
    return as_path(path).is_file() and zipfile.is_zipfile(as_path(path))


def read_numpy_archive(path: FilePath) -> DigitalNet:
    try:
        with zipfile.ZipFile(as_path(path)) as packed:
            memory.require(24.0 * sum(i.file_size for i in packed.infolist()), "it", "export less")
        with np.load(as_path(path), allow_pickle=False) as archive:
            return DigitalNet(
                archive["base"][()],
                archive["matrices"],
                tails=archive.get("tails"),
                antithetic=bool(archive.get("antithetic", False)),
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is no NumPy archive with the arrays 'base' and 'matrices'; export it again"
        ) from None
