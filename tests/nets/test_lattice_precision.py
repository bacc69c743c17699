import brute
import pytest

from hopl_search.nets.lattice import lattice_net


@pytest.mark.parametrize(("base", "modulus"), [(2, 19), (3, 2 * 81 + 5), (5, 3 * 625 + 7)])
@pytest.mark.parametrize("precision", [None, 2, 4, 70])
def test_the_expansion_runs_to_the_precision(base, modulus, precision):
    vector, m, rows = [1, 6, 13], 3, precision or 4
    net = lattice_net(base, m, modulus, vector, antithetic=False, precision=precision)
    series = [brute.expansion(q, modulus, base, rows + m) for q in vector]
    assert net.matrices.tolist() == [[own[a : a + m] for a in range(rows)] for own in series]
    assert not net.tails.any()
