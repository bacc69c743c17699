"""Counts and sums over the dual net, against a scan of all integer vectors."""

import brute
import pytest
from helpers import close

from hopl_search.criteria.dual_net.counts import enumeration_sizes
from hopl_search.criteria.dual_net.terms import summarise_dual
from hopl_search.nets.lattice import lattice_net
from hopl_search.weights.parsing import parse_weights
from hopl_search.weights.sets import log_set_weights


@pytest.mark.parametrize(("base", "alpha", "dimension"), [(2, 2, 3), (3, 2, 2), (3, 3, 1)])
def test_the_forecast_counts_every_integer_vector(base, alpha, dimension):
    weights = [weight for _, weight in brute.integer_vectors(dimension, alpha, base, 7)]
    expected = [sum(weight <= cut_off for weight in weights) / base**2 for cut_off in range(8)]
    assert enumeration_sizes(base, alpha, dimension, 2)[0][:8] == close(expected)


@pytest.mark.parametrize(("base", "modulus", "cut_off"), [(2, 7, 9), (3, 14, 7)])
def test_the_terms_found_and_the_largest_of_them(base, modulus, cut_off):
    options = {"weights": [1e-6, 1, 1e-3]}
    net = lattice_net(base, 2, modulus, [1, 2, 3], antithetic=True)
    matrices, tails = net.matrices.tolist(), net.tails.tolist()
    terms = []
    for k, weight in brute.integer_vectors(3, 2, base, cut_off)[1:]:
        if not brute.delta(k, base) and brute.in_dual_net(k, base, matrices, tails):
            u = [j for j, own in enumerate(k) if own]
            factor = brute.root_weight(options, u, 2) * brute.walsh_constant(2, base) ** (
                len(u) / 2
            )
            terms.append(factor / base**weight)
    found = summarise_dual(net, 2, log_set_weights(parse_weights(options), 3, 2), cut_off)
    assert float(found.total) == close(sum(terms))
