"""Sobol' direction numbers: Joe and Kuo's files, and LDData's `soboljk` and `sobol`.

A line is a coordinate, from the second on. It holds m_1 to m_s, where s is the degree of the
coordinate's polynomial. In Joe and Kuo's layout it starts with the coordinate's number d, with s,
and with the polynomial's inner coefficients a.
"""

import re
from collections.abc import Iterator

from hopl_search.basics.checks import integer
from hopl_search.basics.errors import InputError
from hopl_search.nets.sobol import Directions, primitive_polynomials, sobol_net
from hopl_search.storage.formats.bodies import require_memory
from hopl_search.storage.formats.interface import Contents, File, Format, Part
from hopl_search.storage.formats.lines import Line, Lines, content_lines

MAX_COLUMNS = 62
# A sequence has no size of its own. This is that of the published nets.
_DEFAULT_COLUMNS = 32
_COLUMN_NAMES = re.compile(r"(?im)^[^\w\n]*+d[^\w\n]++s[^\w\n]++a[^\w\n]++m_?i\b.*")


def _stated_polynomial(line: Line, coordinate: int) -> int:
    number, degree, inner = [*line.values, 0, 0][:3]
    if number != coordinate:
        raise InputError(
            f"line {line.number} should start with d = {coordinate}, not {number}; "
            "restore the missing lines or their order"
        )
    if not 1 <= degree <= MAX_COLUMNS or inner >= 2 ** (degree - 1):
        raise InputError(
            f"line {line.number} needs a degree s from 1 to {MAX_COLUMNS}, and a below 2^(s-1); "
            "correct that line"
        )
    return 1 << degree | inner << 1 | 1


def _directions(line: Line, polynomial: int, initial: list[int]) -> Directions:
    degree = polynomial.bit_length() - 1
    if len(initial) != degree:
        raise InputError(
            f"line {line.number} has {len(initial)} direction numbers, but its polynomial has "
            f"degree {degree}; correct that line, or restore any missing before it"
        )
    for i, value in enumerate(initial, start=1):
        if value % 2 == 0 or value >= 2**i:
            raise InputError(
                f"line {line.number}: m_{i} is {value}, but must be odd and below 2^{i}; correct it"
            )
    return Directions(polynomial, initial)


def read_directions(body: Iterator[Line], part: Part, *, with_polynomials: bool) -> Contents:
    m = integer("m", part.m or _DEFAULT_COLUMNS, 1, MAX_COLUMNS)
    if with_polynomials:
        coordinates = [
            _directions(line, _stated_polynomial(line, number), line.values[3:])
            for number, line in enumerate(body, start=2)
        ]
    else:
        pairs = zip(body, primitive_polynomials(), strict=False)
        coordinates = [_directions(line, polynomial, line.values) for line, polynomial in pairs]
    coordinates = coordinates[: part.dimension and part.dimension - 1]
    require_memory(len(coordinates) + 1, max(m, _DEFAULT_COLUMNS), m)
    return Contents(sobol_net(coordinates, m))


def _states_polynomials(text: str, start: int = 0) -> bool:
    # The second coordinate has only one possible line in each layout.
    first = next(content_lines(text, start), None)
    return first is not None and re.fullmatch(r"2\W+1\W+0\W+1\W*", first[1]) is not None


def _read(file: File, part: Part, *, may_lack_polynomials: bool = False) -> Contents:
    names = _COLUMN_NAMES.search(file.head) and _COLUMN_NAMES.search(file.text)
    start = names.end() if names else 0
    if next(content_lines(file.text, start), None) is None:
        raise InputError("it holds no direction numbers; restore the whole file")
    body = Lines(file.text, start).uncounted_body()
    with_polynomials = not may_lack_polynomials or _states_polynomials(file.text, start)
    return read_directions(body, part, with_polynomials=with_polynomials)


JOE_KUO = Format(
    "Sobol' direction numbers in Joe and Kuo's format",
    lambda file: _states_polynomials(file.head) or _COLUMN_NAMES.search(file.head) is not None,
    _read,
)
SOBOLJK = Format(
    "Sobol' direction numbers in LDData's '# soboljk' format",
    lambda file: file.has_keyword("soboljk"),
    _read,
)
SOBOL = Format(
    "Sobol' direction numbers in LDData's '# sobol' format",
    lambda file: file.has_keyword("sobol"),
    lambda file, part: _read(file, part, may_lack_polynomials=True),
)
