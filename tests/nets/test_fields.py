"""The facts that galois decides, against trial division and the orbit of x."""

import itertools
import json

import brute
import galois
import pytest
from helpers import run_python

import hopl_search as hs
from hopl_search.nets import fields, listed_moduli
from hopl_search.searches.lattice.moduli import draw_primitive_moduli, random_primitive_moduli
from hopl_search.storage.shipped import shipped_tables

LISTS = json.loads(listed_moduli.PATH.read_text())


def remainder(dividend, modulus, base):
    digits, divisor = (brute.digits(p, base, brute.length(p, base)) for p in (dividend, modulus))
    while len(digits) >= len(divisor):
        quotient = digits[-1] * pow(divisor[-1], -1, base)
        for place, digit in enumerate(divisor, start=len(digits) - len(divisor)):
            digits[place] -= quotient * digit
        digits.pop()
    return sum(digit % base * base**place for place, digit in enumerate(digits))


@pytest.mark.parametrize(("base", "degree"), [(2, 1), (2, 6), (3, 1), (3, 3), (5, 2), (17, 1)])
def test_every_small_polynomial_is_judged_by_the_definitions(base, degree):
    size, primitive = base**degree, []
    for p in range(size, base * size):
        has_factor = any(remainder(p, factor, base) == 0 for factor in range(base, size))
        assert fields.is_irreducible(p, base) is not has_factor
        powers = itertools.accumulate(
            range(size - 2), lambda power, _, p=p: remainder(power * base, p, base), initial=1
        )
        if p < 2 * size and p % base and set(powers) == set(range(1, size)):
            primitive.append(p)
    assert fields.primitive_moduli(base, degree, 1000) == tuple(primitive)
    assert fields.primitive_count(base, degree) == len(primitive)
    assert fields.default_modulus(base, degree) == primitive[0]
    assert sorted(random_primitive_moduli(base, degree, 16, seed=0)) == primitive


@pytest.mark.parametrize("base", list(map(int, LISTS["smallest"])))
def test_the_lists_are_what_galois_finds(base):
    for degree in range(1, 33 if base == 2 else 5):
        assert listed_moduli.smallest(base, degree) == fields.primitive_moduli(base, degree, 1)[0]
    for degree in range(1, 13 if base == 2 else 4):
        assert listed_moduli.drawn(base, degree) == draw_primitive_moduli(base, degree, 16, 0)


def test_every_shipped_modulus_is_listed():
    rules = (rule for name in shipped_tables() for rule in hs.load_table(name) if rule.lattice)
    assert all(listed_moduli.is_listed(rule.modulus, rule.base) for rule in rules)


def test_default_searches_do_without_galois_and_no_other_modulus_does():
    out = run_python("""
import sys
sys.modules["galois"] = None
import hopl_search as hs
for options in [{}, {"precision": 52}, {"min_m": 3}]:
    hs.evaluate(hs.search(dimension=3, m=6, **options))
for options in [{"modulus": 73}, {"moduli": 2}, {"precision": 52, "seed": 1}, {"base": 17}]:
    try:
        hs.search(dimension=3, m=2, **options)
    except ImportError as error:
        print(error.name)
""")
    assert out.split() == ["galois"] * 4


def test_a_field_that_the_user_makes_later_has_its_usual_mode():
    assert fields.is_irreducible(19**2 + 1, 19)
    assert galois.GF(19).ufunc_mode == galois.GF(19).default_ufunc_mode


def test_a_rule_gives_the_polynomials_of_galois():
    rule = hs.precomputed(dimension=4, m=5, base=3, weights="j^-4")
    modulus, vector = rule.polynomials()
    assert (int(modulus), tuple(map(int, vector))) == (rule.modulus, rule.vector)
    assert all(each.field is galois.GF(3) for each in (modulus, *vector))
    assert modulus * vector[1] // modulus == vector[1]
    with pytest.raises(hs.InputError, match="no polynomial lattice"):
        hs.precomputed(dimension=4, m=5, method="row-by-row").polynomials()
