"""Facts about GF(b)[x] for a prime b, all decided by galois. No other file imports it.

Importing galois takes longer than a small search. So its answers for the default moduli are
shipped in `listed_moduli`, and it is asked only about other polynomials.
"""

import collections
import contextlib
import functools
import threading
import time
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING, Any

from hopl_search.nets import listed_moduli
from hopl_search.nets.polynomials import degree_of, digits_of

if TYPE_CHECKING:
    from galois import Poly as Poly

_MODE_LOCK = threading.RLock()
# Compiling a field takes about this long, and makes its tests 20 times as fast. To compile once
# as much time has gone into interpreting costs at most twice the better of the two ways.
_SECONDS_TO_COMPILE = 5.0
_seconds_of_tests: dict[int, float] = collections.defaultdict(float)


@functools.cache
def _galois() -> ModuleType:
    from hopl_search.numerics.compiled import safe_library_caches

    with safe_library_caches():
        import galois

    return galois


@contextlib.contextmanager
def _uncompiled_field(base: int) -> Iterator[Any]:
    """GF(b) in pure Python, since compiling its arithmetic takes seconds.

    The mode belongs to the whole process, so the user's is put back afterwards. To ask `GF` for
    that mode would compile a field that is new, so the existing ones are looked at instead.
    """
    galois = _galois()
    with _MODE_LOCK:
        modes = {field: field.ufunc_mode for field in galois.FieldArray.__subclasses__()}
        field = galois.GF(base, compile="python-calculate")
        try:
            yield field
        finally:
            field.compile(modes.get(field, "auto"))


def _poly(polynomial: int, field: Any) -> Any:
    """Made from its coefficients, since galois takes an integer in another way from 0.5 on."""
    return _galois().Poly(digits_of(polynomial, field.order) or [0], field, order="asc")


def galois_polynomials(polynomials: Iterable[int], base: int) -> tuple["Poly", ...]:
    """The polynomials p, given as the integers p(b), as galois's objects over GF(b)."""
    with _uncompiled_field(base) as field:
        return tuple(_poly(polynomial, field) for polynomial in polynomials)


@functools.cache
def is_irreducible(modulus: int, base: int) -> bool:
    """Whether the polynomial has no factor of a lower degree but the constants."""
    return listed_moduli.is_listed(modulus, base) or checked_irreducible(modulus, base)


def checked_irreducible(modulus: int, base: int) -> bool:
    """As `is_irreducible`, without trust in the shipped list."""
    with _uncompiled_field(base) as field:
        return bool(_poly(modulus, field).is_irreducible())


def first_primitive(candidates: Iterable[int], base: int, count: int) -> list[int]:
    """The first `count` candidates modulo which the powers of x are all the non-zero residues.

    >>> first_primitive([0b11111, 0b10011, 0b11001], base=2, count=1)
    [19]
    """
    found: list[int] = []
    with _uncompiled_field(base) as field:
        for candidate in candidates:
            if _seconds_of_tests[base] > _SECONDS_TO_COMPILE:
                field.compile("jit-calculate")
            start = time.process_time()
            if _poly(candidate, field).is_primitive():
                found.append(candidate)
            _seconds_of_tests[base] += time.process_time() - start
            if len(found) == count:
                break
    return found


def primitive_count(base: int, degree: int) -> int:
    """The number of monic primitive polynomials, φ(b^n - 1) / n."""
    return int(_galois().euler_phi(base**degree - 1)) // degree


@functools.cache
def primitive_moduli(base: int, degree: int, count: int) -> tuple[int, ...]:
    """The `count` smallest monic primitive polynomials, or as many as exist."""
    leading = base**degree
    # Past degree 1, none of the b binomials x^n + c is primitive, and b may be a million.
    monic = range(leading + (base if degree > 1 else 0), 2 * leading)
    return tuple(first_primitive(monic, base, count))


def default_modulus(base: int, degree: int) -> int:
    """The smallest monic primitive polynomial of this degree."""
    return listed_moduli.smallest(base, degree) or primitive_moduli(base, degree, 1)[0]


@functools.cache
def generator_of(modulus: int, base: int) -> int:
    """A residue whose powers are all the non-zero residues of an irreducible modulus.

    It is x where that will do, and else the smallest.
    """
    is_linear = degree_of(modulus, base) == 1
    x = _root_of_linear(modulus, base) if is_linear else base
    if listed_moduli.is_listed(modulus, base):
        return x
    galois = _galois()
    if is_linear:
        return x if x and galois.is_primitive_root(x, base) else int(galois.primitive_root(base))
    with _uncompiled_field(base) as field:
        return int(galois.primitive_element(_poly(modulus, field)))


def _root_of_linear(modulus: int, base: int) -> int:
    """The residue of x modulo a x + c, which is the constant -c / a."""
    leading, constant = divmod(modulus, base)
    return -constant * pow(leading, -1, base) % base


def expansions(
    numerators: Iterable[tuple[int, int]], modulus: int, base: int, digits: int
) -> list[list[int]]:
    """For each pair (h, q), the first digits of h q / p after the point, by long division.

    It is slow, and serves to check the generating matrices that `lattice` computes.

    >>> expansions([(1, 1), (2, 1)], modulus=11, base=2, digits=4)
    [[0, 0, 1, 0], [0, 1, 0, 1]]
    """
    with _uncompiled_field(base) as field:
        divisor = _poly(modulus, field)
        shift = _poly(base**digits, field)
        residues = (_poly(h, field) * _poly(q, field) % divisor for h, q in numerators)
        return [(each * shift // divisor).coefficients(digits).tolist() for each in residues]
