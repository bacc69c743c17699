"""Higher order polynomial lattices, and the sizes that describe them.

A lattice has a *modulus* p of degree n and a *vector* of polynomials q_j over Z_b. With the
expansion q_j / p = t_1 x^-1 + t_2 x^-2 + ..., coordinate j has the generating matrix

    C_j[a, i] = t_(a+i)    for the digits a = 1, ..., precision and the columns i = 0, ..., m - 1,

so point h holds the first digits of h q_j / p (Goda, arXiv 1509.08570). In base 2,
1 / (x^3 + x + 1) has t = 0, 0, 1, 0, 1, 1, 1, ..., so with three digits the points h = 1 and h = x
are 0.001 and 0.010.

With an *interlacing factor* d, the vector has d *components* for each coordinate, whose digits the
coordinate takes in turn: 0.a1a2... and 0.b1b2... give 0.a1b1a2b2...
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple, SupportsIndex

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Ints
from hopl_search.basics.checks import dimension_count, integer
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.nets.digital_net import DigitalNet, double_digits, interlaced
from hopl_search.nets.polynomials import degree_of, digit_array, digits_of, max_degree
from hopl_search.reading.expression import whole_number


class Lattice(NamedTuple):
    """A polynomial lattice whose expansions of q / p stop after `precision` digits.

    None stands for the degree of the modulus.
    """

    modulus: int
    vector: tuple[int, ...]
    precision: int | None = None

    @property
    def interlacing(self) -> int:
        return 1

    def first(self, dimension: int) -> "Lattice":
        """The lattice in its first coordinates."""
        return self._replace(vector=self.vector[:dimension])


class InterlacedLattice(NamedTuple):
    """As `Lattice`, with `interlacing` components, each of `precision` digits, to a coordinate.

    It is a type of its own, since users unpack a `Lattice` into three.
    """

    modulus: int
    vector: tuple[int, ...]
    precision: int | None
    interlacing: int

    def first(self, dimension: int) -> "InterlacedLattice":
        """The lattice in its first coordinates."""
        return self._replace(vector=self.vector[: dimension * self.interlacing])


AnyLattice = Lattice | InterlacedLattice


def lattice_of(
    modulus: int, vector: Sequence[int], precision: int | None, interlacing: int
) -> AnyLattice:
    plain = Lattice(modulus, tuple(vector), precision)
    return InterlacedLattice(*plain, interlacing) if interlacing > 1 else plain


@functools.lru_cache(maxsize=64)
def _expansion_matrix(modulus: int, base: int, length: int) -> Ints:
    """Row i holds the first `length` digits of x^i / modulus."""
    *lower, leading = digits_of(modulus, base)
    degree, inverse = len(lower), pow(leading, -1, base)
    series = [0] * (degree - 1) + [inverse]
    while len(series) < degree + length:
        series.append(-inverse * sum(map(int.__mul__, lower, series[-degree:])) % base)
    return np.array([series[i : i + length] for i in range(degree)], dtype=np.int64)


def lattice_digits(
    base: int, modulus: int, polynomials: Ints, m: int, *, precision: int | None = None
) -> Ints:
    """The generating matrix of each polynomial, as (..., precision + 1, m), with zeros last.

    The expansion of q / p runs to `precision` digits, by default the degree of the modulus.
    """
    degree = degree_of(modulus, base)
    rows = degree if precision is None else precision
    expansion = _expansion_matrix(modulus, base, rows + m)
    series = digit_array(polynomials, base, degree) @ expansion % base
    matrices: Ints = series[..., np.add.outer(np.arange(rows + 1), np.arange(m))]
    matrices[..., -1, :] = 0
    return matrices


def full_precision(base: int, degree: int) -> int:
    """The digits that stand for an expansion without end: all that a double can hold."""
    return max(degree, double_digits(base))


def check_lattice(
    base: int, m: int, modulus: int, vector: Sequence[int], interlacing: int = 1
) -> None:
    degree = check_degree(base, m, degree_of(modulus, base))
    if len(vector) % interlacing:
        raise InputError(
            f"the vector has {len(vector)} components, and each coordinate interlaces "
            f"{interlacing}; give a multiple of that"
        )
    dimension_count(len(vector) // interlacing)
    for j, polynomial in enumerate(vector, start=1):
        if not 0 <= polynomial < base**degree:
            raise InputError(
                f"component {j} of the vector is {quoted(polynomial)}; its degree must be below "
                f"that of the modulus, so give 0 to {base**degree - 1}"
            )


def lattice_net(
    base: int,
    m: int,
    modulus: int,
    vector: Sequence[int],
    *,
    antithetic: bool,
    precision: int | None = None,
    interlacing: int = 1,
) -> DigitalNet:
    """The first b^m points. A component has `precision` digits, by default the degree."""
    check_lattice(base, m, modulus, vector, interlacing)
    polynomials = np.array(vector, dtype=np.int64)
    digits = lattice_digits(base, modulus, polynomials, m, precision=precision)
    net = DigitalNet(base, digits[:, :-1])
    return (interlaced(net, interlacing) if interlacing > 1 else net).select(antithetic=antithetic)


def check_degree(base: int, m: int, degree: SupportsIndex) -> int:
    degree = integer("degree", degree, -1, max_degree(base))
    if degree < m:
        raise InputError(
            f"the degree of the modulus is {max(degree, 0)}, below m = {m}; "
            "a lattice needs n ≥ m, so raise the degree or lower m"
        )
    return degree


def check_precision(precision: SupportsIndex, m: int, degree: int) -> int:
    """The digits of a lattice's coordinates, which are at least as many as the degree."""
    digits = integer("precision", precision, 1)
    if digits > limits.MAX_PRECISION:
        raise InputError(
            f"`precision` is {quoted(digits)}, and a rule can hold {limits.MAX_PRECISION} "
            "digits, which is more than a double does; give at most that"
        )
    if digits < degree:
        least = f"m = {m}" if degree == m else f"the degree of the modulus, {degree}"
        remedy = f"give {degree} to {limits.MAX_PRECISION} digits"
        raise InputError(f"`precision` is {digits}, below {least}; {remedy}")
    return digits


def paper_degree(base: int, alpha: int, m: int) -> int:
    """ceil(α m / 2), which is enough for order α, or the highest degree there is room for."""
    return min((alpha * m + 1) // 2, max_degree(base))


def default_degree(base: int, alpha: int, m: int) -> int:
    """`paper_degree`, with a warning where there is no room for all of it."""
    wanted = (alpha * m + 1) // 2
    if wanted > max_degree(base):
        warn(f"order {alpha} asks for degree {wanted}; using the limit, {max_degree(base)}")
    return paper_degree(base, alpha, m)


def low_degree_note(alpha: int, m: int, degree: int) -> str | None:
    """Say what rate is left to an antithetic lattice whose degree is too low for order α."""
    if 2 * degree >= alpha * m:
        return None
    return (
        f"order {alpha} needs a degree n >= alpha m / 2 = {alpha * m / 2:g}; with n = {degree}, "
        f"B and the theorem's bound fall only as N^-{2 * degree / m:.3g}"
    )


def resolve_m(
    base: int, antithetic: bool, m: SupportsIndex | None, points: SupportsIndex | str | None
) -> int:
    """m from `m`, or from a count of points such as 8192 or "2^13"."""
    if points is None:
        if m is None:
            raise InputError("give the size of the rule with `m` or `points`")
        return integer("m", m, 1, max_degree(base))
    count = whole_number("points", points) if isinstance(points, str) else points
    count = integer("points", count, base ** (1 + antithetic), base ** max_degree(base))
    power = degree_of(count, base)
    if count != base**power:
        raise InputError(
            f"{count} points is no power of the base {base}; take "
            f"{base}^{power} = {base**power} or {base}^{power + 1} = {base ** (power + 1)}"
        )
    if m is not None and m != power - antithetic:
        raise InputError(f"{count} points means m = {power - antithetic}, not {m}; give only one")
    return power - antithetic
