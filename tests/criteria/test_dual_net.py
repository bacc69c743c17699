import itertools
import math
import re

import brute
import galois
import pytest
from helpers import close, galois_poly, nets
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.criteria.dual_net import enumeration as dual_net
from hopl_search.criteria.dual_net.counts import enumeration_sizes
from hopl_search.nets.lattice import lattice_net

CUT_OFFS = {2: 9, 3: 6, 4: 5, 5: 4, 6: 4}


@given(nets(), st.integers(2, 4))
@settings(max_examples=30)
def test_enumeration_against_a_scan(net, alpha):
    cut_off, matrices, tails = CUT_OFFS[net.base], net.matrices.tolist(), net.tails.tolist()
    expected = [
        (k, weight)
        for k, weight in brute.integer_vectors(net.dimension, alpha, net.base, cut_off)[1:]
        if brute.in_dual_net(k, net.base, matrices, tails)
        and not (net.antithetic and brute.delta(k, net.base))
    ]
    found = list(hs.dual(net, alpha=alpha, max_weight=cut_off))
    assert sorted(found) == sorted(expected)
    assert [vector.weight for vector in found] == sorted(weight for _, weight in expected)


@pytest.mark.parametrize(
    ("base", "m", "modulus", "vector"), [(2, 2, 19, [6, 11]), (3, 2, 34, [5, 22])]
)
def test_the_polynomial_description_of_the_dual_lattice(base, m, modulus, vector):
    field = galois.GF(base, compile="python-calculate")
    degree, cut_off = brute.length(modulus, base) - 1, CUT_OFFS[base]

    def is_dual(k):
        total = galois_poly(0, field)
        for own, q in zip(k, vector, strict=True):
            total += galois_poly(own % base**degree, field) * galois_poly(q, field)
        return int(total % galois_poly(modulus, field)) < base ** (degree - m)

    expected = {k for k, _ in brute.integer_vectors(2, 2, base, cut_off)[1:] if is_dual(k)}
    net = lattice_net(base, m, modulus, vector, antithetic=False)
    assert {found.k for found in hs.dual(net, max_weight=cut_off)} == expected != set()


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize("antithetic", [True, False])
def test_the_lower_estimate_rises_to_the_bound(kind, antithetic):
    options = {"m": 5, "modulus": 37, "vector": [1, 12], "antithetic": antithetic}
    options |= brute.weight_kinds(2, 2)[kind]
    bound = hs.evaluate(**options).bound
    shares = [
        hs.evaluate(evaluator="dual-net", max_weight=weight, **options).bound / bound
        for weight in (10, 14, 18, 22, 26)
    ]
    assert shares == sorted(set(shares))
    assert 0.99 < shares[-1] < 1


def test_the_report_adds_up(cli, rule, rule_file):
    report = cli.json("dual rule.json -s 3 --max-weight 16")
    plain = cli.json("dual rule.json -s 3 --max-weight 16 --no-antithetic")
    assert report["removed_by_delta"] == plain["count"] - report["count"] > 0
    assert report["count"] == len(report["vectors"])
    assert report["minimal_weight"] == report["vectors"][0]["weight"]
    terms = [
        2.0 ** -vector["weight"]
        * math.prod(j**-2 * (59 / 144) ** 0.5 for j, k in enumerate(vector["k"], start=1) if k)
        for vector in report["vectors"]
    ]
    assert report["covered_share"] == close(sum(terms) / rule.select(dimension=3).bound)
    assert "share of B" in cli.ok("dual rule.json")


def test_four_dimensions_up_to_weight_24():
    rule = hs.search(dimension=4, m=10)
    found = list(hs.dual(rule, max_weight=24))
    matrices, tails = rule.net.matrices.tolist(), rule.net.tails.tolist()
    expected = enumeration_sizes(2, 2, 4, 11)[0][24]
    assert len(set(found)) == len(found) == close(expected, 0.1)
    for k, weight in found[::20]:
        assert brute.in_dual_net(k, 2, matrices, tails)
        assert (brute.delta(k, 2), sum(brute.mu(own, 2, 2) for own in k)) == (0, weight)


def test_the_iterator_does_no_work_past_what_is_asked(rule, monkeypatch):
    grown, grow = [], dual_net._Lists.grow
    monkeypatch.setattr(dual_net._Lists, "grow", lambda self: grown.append(grow(self)))
    (first,) = itertools.islice(hs.dual(rule, dimension=2, max_weight=25), 1)
    assert len(grown) == 2 * first.weight < 50


def test_an_explosive_request_names_a_cut_off_that_works(cli):
    hs.search(dimension=40, m=10).save("rule.json")
    offered = int(re.search(r"(\d+) or less", cli.refusal("dual rule.json --max-weight 60"))[1])
    assert "too many" in cli.refusal("dual rule.json --max-weight", offered + 1)
    assert next(hs.dual("rule.json", max_weight=offered)).weight <= offered
