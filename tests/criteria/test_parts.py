"""`breakdown` against sums and scans that are written out."""

import functools
import itertools
import math
from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import close, nets
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.basics import limits
from hopl_search.criteria.bound import certified
from hopl_search.criteria.parts import by_projection, largest_terms


def parts_of_sets(net, alpha, options):
    points = brute.net_sequences(net)
    return {
        tuple(j + 1 for j in u): brute.root_weight(options, u, alpha)
        * brute.bound(points, alpha, net.base, {"projection_weights": {tuple(j + 1 for j in u): 1}})
        for u in brute.subsets(net.dimension)
    }


def assert_parts(found, by_set, count):
    coordinates = range(1, len(found.by_order) + 1)
    orders = [sum(part for u, part in by_set.items() if len(u) == size) for size in coordinates]
    holding = [sum(part for u, part in by_set.items() if j in u) for j in coordinates]
    assert found.by_order == close(orders, 1e-9)
    assert found.by_coordinate == close(holding, 1e-9)
    largest = sorted(filter(None, by_set.values()), reverse=True)[:count]
    assert list(found.projections.values()) == close(largest, 1e-9)
    assert found.projections == close({u: by_set[u] for u in found.projections}, 1e-9)
    assert found.projections_proved


def term_of(k, alpha, base, options):
    u = [j for j, own in enumerate(k) if own]
    weight = brute.root_weight(options, u, alpha) * brute.walsh_constant(alpha, base) ** (
        len(u) / 2
    )
    return weight / base ** sum(brute.mu(own, alpha, base) for own in k)


@given(nets(most_dimensions=4), st.integers(2, 4), st.sampled_from(brute.KINDS), st.integers(1, 9))
@settings(max_examples=60)
def test_the_parts_are_their_sums_over_sets(net, alpha, kind, count):
    options = brute.weight_kinds(net.dimension, alpha)[kind]
    found = hs.breakdown(net, alpha=alpha, projections=count, **options)
    assert_parts(found, parts_of_sets(net, alpha, options), count)
    plain = brute.net_sequences(net.select(antithetic=False))
    expected = close(brute.bound(plain, alpha, net.base, options)) if net.antithetic else None
    assert found.bound_without_delta == expected


@given(nets(bases=(2, 3, 5), most_points=32), st.integers(2, 3), st.sampled_from(brute.KINDS))
@settings(max_examples=60)
def test_the_terms_are_the_largest_of_the_whole_dual_net(net, alpha, kind):
    options = brute.weight_kinds(net.dimension, alpha)[kind]
    found = hs.breakdown(net, alpha=alpha, terms=6, projections=0, **options)
    term = functools.partial(term_of, alpha=alpha, base=net.base, options=options)
    # No vector past this Dick weight reaches the least term listed, on the heaviest set.
    ones = itertools.product([0, 1], repeat=net.dimension)
    heaviest = max(term(k) * net.base ** sum(k) for k in ones if any(k))
    cut_off = math.ceil(math.log(heaviest / found.terms[-1][0], net.base))
    listed = {k: term(k) for k, _ in hs.dual(net, alpha=alpha, max_weight=cut_off)}
    assert [value for value, _ in found.terms] == close(sorted(listed.values())[::-1][:6])
    assert {k: value for value, k in found.terms} == close({k: listed[k] for _, k in found.terms})
    assert (len({k for _, k in found.terms}), found.terms_proved) == (6, True)


@pytest.mark.parametrize("kind", brute.KINDS)
def test_parts_that_cancel_on_the_points_are_summed_by_syndrome(kind, monkeypatch):
    net, options = hs.precomputed(dimension=3, m=4).net, brute.weight_kinds(3, 3)[kind]
    monkeypatch.setattr(certified, "_ROUNDINGS_AN_ORDER", 10**30)
    assert_parts(hs.breakdown(net, alpha=3, **options), parts_of_sets(net, 3, options), 10)


def test_parts_without_enough_digits_say_so(monkeypatch):
    rule = hs.search(dimension=1, m=9, alpha=16, precision=62, method="row-by-row")
    exact = hs.breakdown(rule)
    monkeypatch.setattr(certified, "_SECONDS_FOR_MORE_DIGITS", 0)
    monkeypatch.setattr(certified, "_ROUNDINGS_AN_ORDER", 10**12)
    with pytest.warns(hs.HoplWarning) as notes:
        found = hs.breakdown(rule, terms=1)
    assert sum("parts by" in str(note.message) for note in notes) == 3
    assert found.by_order[0] > exact.by_order[0] < found.projections[1,]


def test_a_net_of_several_blocks_and_a_sparse_base():
    for rule in hs.precomputed(dimension=5, m=11), hs.search(dimension=3, m=1, base=263):
        by_set = {
            tuple(j + 1 for j in u): hs.evaluate(
                rule, projection_weights={tuple(j + 1 for j in u): math.prod(np.add(u, 1.0)) ** -2}
            ).bound
            for u in brute.subsets(rule.dimension)
        }
        found = hs.breakdown(rule)
        assert_parts(found, by_set, 10)
        assert found == hs.breakdown(rule, jobs=1)


def test_remainders_prove_the_heaviest_of_too_many_sets_to_try():
    rule = hs.precomputed(dimension=40, m=8, weights="0.25^j")
    found, fewer = hs.breakdown(rule), hs.breakdown(rule, dimension=10, projections=1000)
    assert found.projections_proved
    assert found.projections == close(dict(itertools.islice(fewer.projections.items(), 10)))


def test_a_light_set_with_one_huge_term_is_found_among_many():
    matrices = hs.precomputed(dimension=100, m=12).net.matrices.copy()
    matrices[70] = matrices[50]
    found = hs.breakdown(hs.DigitalNet(2, matrices, antithetic=True), weights="0.01*j^-0.5")
    assert next(iter(found.projections)) == (51, 71)
    assert found.terms[0][1] == tuple(int(j in (50, 70)) for j in range(100))
    assert sum(found.by_order) == close(found.bound)
    sizes = np.arange(1, 101) @ found.by_order
    assert sum(found.by_coordinate) == close(sizes)


def test_lists_that_were_cut_short_say_so(cli, rule_file, monkeypatch):
    monkeypatch.setattr(by_projection, "_ROUNDS", (1,))
    monkeypatch.setattr(largest_terms, "_STEPS_ANYWAY", 0)
    monkeypatch.setattr(largest_terms, "_STEPS_A_POINT_AND_TERM", 0)
    found = hs.breakdown("rule.json", weights=1)
    assert (found.projections_proved, found.terms_proved) == (False, False)
    assert cli.ok("dual rule.json --weights 1").count("others may be larger") == 2


def test_the_command_leads_with_the_largest_term_whatever_its_dick_weight(cli):
    hs.search(dimension=10, m=10, weights="j^-4").save("rule.json")
    report = cli.json("dual rule.json --plot parts.svg --terms 3")
    assert len(report["largest_terms"]) == 3
    assert report["largest_terms"][0]["k"][:4] == [8, 0, 93, 0]
    assert report["largest_terms"][0]["term"] == close(59 / 144 / 9 / 2**16)
    sets = [(u["coordinates"], round(u["share"], 3)) for u in report["largest_projections"]]
    assert sets[:2] == [([1, 2, 3], 0.076), ([1, 2], 0.072)]
    text = cli.ok("dual rule.json")
    assert text.index("antithetic points remove") < text.index("k1=8 k3=93") < text.index("minimal")
    assert "Largest terms" in Path("parts.svg").read_text()


def test_weights_beyond_a_double_and_weights_of_0(cli, rule_file):
    report = cli.json("dual rule.json --weights 1e200")
    assert report["by_order"][-1]["share"] == report["by_coordinate"][0]["share"] == close(1)
    assert hs.breakdown("rule.json", weights=0).by_order == [0] * 5
    found = hs.breakdown("rule.json", weights=[1, 0, 1, 0, 0])
    assert (found.by_coordinate[1], set(found.projections)) == (0, {(1,), (3,), (1, 3)})


def test_counts_are_checked_and_the_listing_survives_too_many_orders(cli, rule_file, monkeypatch):
    assert "--terms must be at most 1000" in cli.refusal("dual rule.json --terms 1001")
    monkeypatch.setattr(limits, "MAX_WEIGHT_TERMS", 3)
    status, out, err = cli("dual rule.json")
    assert (status, "parts are left out" in err, "minimal weight" in out) == (0, True, True)
