"""Irreducibility, moduli and generators: the one place that imports galois.

Importing galois takes longer than a small search, so the default moduli of the usual bases
are kept in `default_moduli`, where a test checks them against galois.
"""

import contextlib
import functools
import itertools
import threading
from collections.abc import Iterator
from typing import Any

from hopl_search.nets.default_moduli import LOW_TERMS
from hopl_search.nets.polynomials import degree_of

_MODE_LOCK = threading.RLock()


@contextlib.contextmanager
def _galois_over(base: int) -> Iterator[tuple[Any, Any]]:
    """galois and GF(base) in pure Python, since compiling a field takes many seconds.

    The mode is global to the process, so it is put back afterwards.
    """
    from hopl_search.support.compiled import provide_cache_directory

    provide_cache_directory()
    import galois

    with _MODE_LOCK:
        field = galois.GF(base)
        mode = field.ufunc_mode
        field.compile("python-calculate")
        try:
            yield galois, field
        finally:
            field.compile(mode)


def _listed_modulus(base: int, degree: int) -> int | None:
    low_terms = LOW_TERMS.get(base, ())
    return int(base**degree) + low_terms[degree - 1] if degree <= len(low_terms) else None


@functools.cache
def primitive_moduli(base: int, degree: int, count: int) -> tuple[int, ...]:
    """The `count` smallest monic primitive polynomials, or as many as exist."""
    with _galois_over(base) as (galois, _):
        return tuple(int(p) for p in itertools.islice(galois.primitive_polys(base, degree), count))


def default_modulus(base: int, degree: int) -> int:
    """The smallest monic primitive polynomial of this degree."""
    return _listed_modulus(base, degree) or primitive_moduli(base, degree, 1)[0]


@functools.cache
def is_irreducible(modulus: int, base: int) -> bool:
    if modulus == _listed_modulus(base, degree_of(modulus, base)):
        return True
    with _galois_over(base) as (galois, field):
        return bool(galois.Poly.Int(modulus, field).is_irreducible())


@functools.cache
def generator_of(modulus: int, base: int) -> int:
    """A residue whose powers are all the non-zero residues of an irreducible modulus."""
    degree = degree_of(modulus, base)
    if modulus == _listed_modulus(base, degree):
        # x generates for a primitive modulus; modulo x + c it is the constant -c.
        return base if degree > 1 else -modulus % base
    with _galois_over(base) as (galois, field):
        if degree == 1:
            return int(field.primitive_element)
        return int(galois.primitive_element(galois.Poly.Int(modulus, field)))
