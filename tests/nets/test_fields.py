"""The project's own arithmetic over Z_b, against galois and against long multiplication."""

import itertools
import math

import galois
import pytest
from helpers import run_python
from hypothesis import given, settings
from hypothesis import strategies as st

from hopl_search.nets import fields
from hopl_search.nets.default_moduli import LOW_TERMS
from hopl_search.nets.polynomials import digits_of, max_degree
from hopl_search.nets.residue_ring import ResidueRing

BASES = [2, 3, 5, 7, 13, 47, 251, 5399, 65537, 1048573]
SIZES = st.sampled_from(BASES).flatmap(
    lambda base: st.tuples(st.just(base), st.integers(1, max_degree(base)))
)


def long_product(left, right, modulus, base):
    divisor = digits_of(modulus, base)
    degree = len(divisor) - 1
    digits = [0] * (2 * degree)
    pairs = itertools.product(enumerate(digits_of(left, base)), enumerate(digits_of(right, base)))
    for (i, a), (j, c) in pairs:
        digits[i + j] += a * c
    for top in range(2 * degree - 1, degree - 1, -1):
        quotient = digits[top] * pow(divisor[-1], -1, base) % base
        for i, digit in enumerate(divisor):
            digits[top - degree + i] -= quotient * digit
    return sum(digit % base * base**i for i, digit in enumerate(digits))


@given(SIZES, st.data())
@settings(max_examples=40)
def test_powers_are_repeated_products(size, data):
    base, degree = size
    modulus = data.draw(st.integers(base**degree, base ** (degree + 1) - 1))
    residue = data.draw(st.integers(0, base**degree - 1))
    ring, expected = ResidueRing(modulus, base), 1
    for exponent in range(8):
        assert ring.power(residue, exponent) == expected
        expected = long_product(expected, residue, modulus, base)


@pytest.mark.parametrize(("base", "degree"), [(2, 1), (2, 6), (3, 1), (3, 4), (5, 2), (7, 1)])
def test_every_small_polynomial_is_judged_as_galois_does(base, degree):
    field = galois.GF(base, compile="python-calculate")
    for p in range(base**degree, 2 * base**degree):
        reference = galois.Poly.Int(p, field)
        assert fields.is_irreducible(p, base) == reference.is_irreducible()
        assert fields.is_primitive(p, base) == reference.is_primitive()
        negated = int(-reference)
        assert fields.is_irreducible(negated, base) == fields.is_irreducible(p, base)
        assert fields.is_primitive(negated, base) == fields.is_primitive(p, base)
    listed = tuple(map(int, galois.primitive_polys(base, degree)))
    assert fields.primitive_moduli(base, degree, 1000) == listed
    assert fields.primitive_count(base, degree) == len(listed)


@given(SIZES)
@settings(max_examples=30)
def test_the_factors_of_the_group_order_are_prime_and_complete(size):
    base, degree = size
    order, primes = base**degree - 1, fields.group_order_primes(base, degree)
    assert all(galois.is_prime(prime) and order % prime == 0 for prime in primes)
    assert math.prod(primes) ** 62 % order == 0


def test_a_factor_past_trial_division():
    assert fields.group_order_primes(2, 61) == (2**61 - 1,)


def test_the_listed_moduli_are_primitive_for_galois():
    for degree, low_terms in enumerate(LOW_TERMS[2][:32], start=1):
        assert int(galois.primitive_poly(2, degree)) == 2**degree + low_terms


def test_moduli_are_found_without_galois_or_numba():
    out = run_python(
        "import sys; from hopl_search.nets.fields import *\n"
        "for size in [(2, 40), (3, 39), (1048573, 1), (1048573, 3), (13, 16)]:\n"
        "    assert is_irreducible(primitive_moduli(*size, 2)[1], size[0])\n"
        "print(*sys.modules)"
    )
    assert {"galois", "numba"}.isdisjoint(out.split())
