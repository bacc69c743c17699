import brute
import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.nets import fields
from hopl_search.nets.lattice import lattice_net
from hopl_search.nets.polynomials import format_polynomial, parse_polynomial
from hopl_search.searches.lattice.powers import generator_powers


@pytest.mark.parametrize(("base", "degree"), [(2, 6), (3, 3), (5, 2), (11, 1)])
def test_a_modulus_is_irreducible_if_its_generator_reaches_every_residue(base, degree):
    monic = range(base**degree, 2 * base**degree)
    irreducible = [p for p in monic if fields.is_irreducible(p, base)]
    assert len(irreducible) == {2: 9, 3: 8, 5: 10, 11: 11}[base]
    for modulus in irreducible:
        assert sorted(generator_powers(base, modulus)) == list(range(1, base**degree))


def test_the_users_galois_mode_is_left_alone():
    field = galois.GF(13, compile="jit-calculate")
    assert fields.is_irreducible(13**2 + 2, 13)
    assert field.ufunc_mode == "jit-calculate"


@given(st.sampled_from([2, 3, 7]), st.integers(2, 10**9))
def test_polynomials_survive_their_text(base, polynomial):
    assert parse_polynomial("p", format_polynomial(polynomial, base), base) == polynomial


@pytest.mark.parametrize("text", ["1033", "x^10 + x^3 + 1", "1+X**3+x**10", "x¹⁰ + x³ − 1"])
def test_ways_to_write_a_modulus(text):
    assert parse_polynomial("p", text, 2) == 1033


@pytest.mark.parametrize("text", ["", "x^", "2x + 1", "x + x", "x^999", "1 033", "-3", "y + 1"])
def test_unreadable_polynomials(text):
    with pytest.raises(hs.InputError):
        parse_polynomial("p", text, 2)


@given(st.sampled_from([(2, 62), (2, 5), (3, 39), (5, 4), (101, 9)]), st.data())
def test_lattice_matrices_follow_long_division(size, data):
    base, degree = size
    modulus = data.draw(st.integers(base**degree, base ** (degree + 1) - 1))
    vector = data.draw(st.lists(st.integers(0, base**degree - 1), min_size=1, max_size=3))
    m = data.draw(st.integers(1, degree))
    net = lattice_net(base, m, modulus, vector, antithetic=False)
    assert net.matrices.tolist() == brute.lattice_matrices(base, m, modulus, vector)


@pytest.mark.parametrize(
    "matrices", [[[1]], [[[2]]], [[[-1]]], [[[0.5]]], [[[1], [1, 0]]], np.zeros((1, 0, 1), int)]
)
def test_a_net_needs_a_stack_of_digit_matrices(matrices):
    with pytest.raises(hs.InputError, match="matrices"):
        hs.DigitalNet(2, matrices)
