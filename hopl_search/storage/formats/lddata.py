"""LDData's `dnet` and `plattice`."""

import re

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.checks import integer
from hopl_search.basics.errors import warn
from hopl_search.nets.digital_net import DigitalNet, double_precision_digits
from hopl_search.nets.lattice import full_precision, lattice_of
from hopl_search.storage.formats import bodies
from hopl_search.storage.formats.interface import Contents, File, Format, Part
from hopl_search.storage.formats.lines import HeaderValue, Lines, written

# The formats have no interlacing, so this comment of ours says it.
_INTERLACING = re.compile(r"(?m)^\W*interlacing factor (\d{1,9})\b")


def _starts_with(file: File, keyword: str) -> bool:
    return file.has_keyword(keyword) or bool(re.match(rf"\s*\"?#\s*{keyword}\b", file.head))


def _base_and_dimension(lines: Lines) -> tuple[int, HeaderValue]:
    base = lines.header("the base", 2, limits.MAX_BASE).value
    return base, lines.header("the dimension", high=limits.MAX_DIMENSION)


def _stated_factor(file: File) -> int:
    stated = _INTERLACING.search(file.head)
    return integer("the interlacing factor", int(stated[1]), 1, limits.MAX_ALPHA) if stated else 1


def _read_dnet(file: File, part: Part) -> Contents:
    lines = Lines(file.text)
    base, components = _base_and_dimension(lines)
    net = bodies.read_matrices(lines, base, part, lambda: lines.body(components))
    factor = _stated_factor(file)
    # The cut at a double's digits may leave the last components a row short.
    missing = -net.matrices.shape[1] % factor
    matrices = np.pad(net.matrices, [(0, 0), (0, missing), (0, 0)])
    return Contents(DigitalNet(base, matrices), None, factor)


def _read_plattice(file: File, part: Part) -> Contents:
    lines = Lines(file.text)
    base, components = _base_and_dimension(lines)
    m, lattice = bodies.read_vector(lines, base, components)
    digits = bodies.digits_of_lattice(file, full_precision(base, m))
    whole = lattice_of(lattice.modulus, lattice.vector, digits, _stated_factor(file))
    return bodies.lattice_contents(base, m, whole, part)


def _write_dnet(contents: Contents) -> bytes:
    net, digits = contents.net, double_precision_digits(contents.net)
    mark = bodies.OUR_MARK + bodies.ANTITHETIC_NOTE * net.antithetic
    if contents.interlacing > 1:
        mark += (
            f"\n# Interlacing factor {contents.interlacing}: the matrices are already interlaced"
        )
    return written(
        "# dnet",
        mark,
        f"{net.base} # base",
        f"{net.dimension} # dimensions",
        f"{net.size} # points, {net.base}^{digits.shape[2]}",
        f"{digits.shape[1]} # digits in a column",
        "# One generating matrix a line:",
        *bodies.matrix_lines(digits[:, ::-1], net.base),
    )


def _write_plattice(contents: Contents) -> bytes:
    net, factor = contents.net, contents.interlacing
    lattice, mark = bodies.plain_lattice(contents, "plattice", full_precision(net.base, net.m))
    if factor > 1:
        mark += f"\n# Interlacing factor {factor}: a coordinate interlaces that many of these"
        warn(
            "plattice cannot say that a rule is interlaced: hopl-search reads the file so, but "
            f"other tools get the {len(lattice.vector)} components, and must interlace each "
            f'{factor} themselves. `format="dnet"` gives them the same points'
        )
    return written(
        "# plattice",
        mark,
        f"{net.base} # base",
        f"{len(lattice.vector)} # dimensions",
        f"{net.m} # degree of the modulus",
        f"{lattice.modulus} # modulus",
        *lattice.vector,
    )


DNET = Format(
    "a digital net in LDData's '# dnet' format",
    lambda file: _starts_with(file, "dnet"),
    _read_dnet,
    {"dnet": _write_dnet},
)
PLATTICE = Format(
    "a polynomial lattice in LDData's '# plattice' format",
    lambda file: _starts_with(file, "plattice"),
    _read_plattice,
    {"plattice": _write_plattice},
)
