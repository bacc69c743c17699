import pytest

from hopl_search.nets.lattice import lattice_net
from hopl_search.nets.polynomials import digits_of


def long_division(base, modulus, polynomial, count):
    """The first digits of polynomial / modulus."""
    divisor = digits_of(modulus, base)
    rest = (digits_of(polynomial, base) + [0] * len(divisor))[: len(divisor) - 1]
    for _ in range(count):
        digit = rest[-1] * pow(divisor[-1], -1, base) % base
        rest = [(r - digit * d) % base for r, d in zip([0, *rest], divisor, strict=True)][:-1]
        yield digit


@pytest.mark.parametrize(("base", "modulus"), [(2, 19), (3, 2 * 81 + 5), (5, 3 * 625 + 7)])
@pytest.mark.parametrize("precision", [None, 2, 4, 70])
def test_the_expansion_runs_to_the_precision(base, modulus, precision):
    vector, m, rows = [1, 6, 13], 3, precision or 4
    net = lattice_net(base, m, modulus, vector, antithetic=False, precision=precision)
    series = [list(long_division(base, modulus, q, rows + m)) for q in vector]
    assert net.matrices.tolist() == [[own[a : a + m] for a in range(rows)] for own in series]
    assert not net.tails.any()
