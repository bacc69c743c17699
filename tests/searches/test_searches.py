import itertools
import math

import brute
import galois
import numpy as np
import pytest
from helpers import close, galois_poly, reference_cases
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.nets.fields import primitive_moduli
from hopl_search.searches.lattice.sampling import draw_distinct, random_stream
from hopl_search.searches.planning import plan_search

# base, alpha, m, modulus. The second modulus of each base is irreducible but not primitive.
LATTICES = [
    (2, 2, 4, 19), (2, 2, 4, 31), (2, 3, 3, 37), (2, 4, 2, 31), (2, 8, 3, 73),
    (3, 2, 2, 14), (3, 2, 2, 10), (3, 3, 2, 34), (3, 2, 1, 10), (3, 2, 2, 20),
    (5, 2, 2, 32), (5, 2, 2, 27), (5, 4, 1, 27), (7, 2, 1, 9),
]  # fmt: skip


def check_each_component(rule, weights):
    def bound_of(vector):
        return brute.lattice_bound(
            rule.base, rule.alpha, rule.m, rule.modulus, vector, weights, rule.antithetic
        )

    for j, chosen in enumerate(rule.vector):
        before = rule.vector[:j]
        candidates = [q for q in range(1, rule.base**rule.degree) if q not in before]
        bounds = {q: bound_of([*before, q]) for q in candidates}
        least = min(bounds.values())
        ties = [q for q in candidates if bounds[q] <= least * (1 + 1e-13)]
        # A later component that B ignores is chosen to be good on its own.
        assert chosen == ties[0] or (j > 0 and ties == candidates)
        assert rule.select(dimension=j + 1).bound == close(least)


@pytest.mark.parametrize(("base", "alpha", "m", "modulus"), LATTICES)
@pytest.mark.parametrize("antithetic", [True, False])
def test_each_component_is_the_smallest_brute_force_minimiser(base, alpha, m, modulus, antithetic):
    options = {"base": base, "alpha": alpha, "m": m, "modulus": modulus, "antithetic": antithetic}
    weights = {"weights": [1, 0.3, 0.1]}
    rule = hs.search(dimension=3, method="fast-cbc", **options, **weights)
    check_each_component(rule, weights)
    assert hs.search(dimension=3, method="cbc", **options, **weights).vector == rule.vector


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(("base", "m", "degree"), [(2, 3, 4), (2, 4, 4), (3, 2, 2)])
def test_each_kind_of_weights_reaches_the_brute_force_minimum(kind, base, m, degree):
    weights = brute.weight_kinds(4, 2)[kind]
    check_each_component(hs.search(dimension=4, base=base, m=m, degree=degree, **weights), weights)


@given(
    st.sampled_from(
        [(2, 2, 11), (2, 3, 7), (2, 5, 4), (3, 2, 7), (3, 3, 4), (7, 2, 3), (11, 2, 2)]
    ),
    st.sampled_from(brute.KINDS),
    st.booleans(),
)
@settings(max_examples=20)
@pytest.mark.filterwarnings("ignore:without antithetics")
def test_fast_and_direct_cbc_find_one_vector(size, kind, antithetic):
    options = dict(zip(("base", "alpha", "m"), size, strict=True))
    options |= {"dimension": 5, "antithetic": antithetic, **brute.weight_kinds(5, size[1])[kind]}
    fast = hs.search(method="fast-cbc", **options)
    assert hs.search(method="cbc", **options).vector == fast.vector
    assert hs.search(method="random-cbc", samples=5000, **options).vector == fast.vector
    assert hs.evaluate(fast).bound == close(fast.bound)


@pytest.mark.parametrize("case", reference_cases("cbc"))
def test_reference_searches(case):
    options = {key: value for key, value in case.items() if key != "bound"}
    assert hs.search(method="fast-cbc", **options).bound <= 1.1 * case["bound"]


@pytest.mark.parametrize(
    "options",
    [
        {"m": 17, "method": "fast-cbc"},
        {"m": 11, "base": 3, "method": "fast-cbc"},
        {"m": 11, "method": "cbc"},
        {"m": 15, "method": "random-cbc", "samples": 60, "seed": 3},
        {"m": 13, "method": "random", "samples": 300, "seed": 3},
        {"m": 11, "method": "korobov"},
        {"m": 17, "min_m": 15},
    ],
)
def test_the_rule_is_the_same_for_any_number_of_threads(options):
    assert len({hs.search(dimension=4, jobs=jobs, **options) for jobs in (1, 2, 3)}) == 1


@pytest.mark.parametrize("method", ["random-cbc", "random", "korobov"])
def test_seeds_decide_and_are_recorded(method):
    rules = [hs.search(dimension=5, m=10, method=method, samples=4, seed=s) for s in (1, 1, 2)]
    assert rules[0].vector == rules[1].vector != rules[2].vector
    assert [rule.seed for rule in rules] == [1, 1, 2]


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(("base", "m", "degree"), [(2, 2, 3), (2, 3, 3), (3, 1, 2)])
@pytest.mark.parametrize("antithetic", [True, False])
def test_whole_vector_searches_against_brute_force(kind, base, m, degree, antithetic):
    weights = brute.weight_kinds(2, 2)[kind]
    options = {"dimension": 2, "base": base, "m": m, "degree": degree, "antithetic": antithetic}
    best = hs.search(method="exhaustive", **options, **weights)
    bounds = {
        vector: brute.lattice_bound(base, 2, m, best.modulus, vector, weights, antithetic)
        for vector in itertools.permutations(range(1, base**degree), 2)
    }
    assert best.bound == close(min(bounds.values())) == bounds[best.vector]
    assert hs.search(method="random", samples=600, **options, **weights).bound == close(best.bound)


@pytest.mark.parametrize(("m", "first_power"), [(5, 0), (3, 1)])
def test_korobov_takes_the_best_vector_of_powers(m, first_power):
    modulus, weights = galois_poly(37, galois.GF2), {"weights": [1, 0.5, 0.2]}
    vectors = [
        tuple(int(pow(galois_poly(a, galois.GF2), first_power + j, modulus)) for j in range(3))
        for a in range(2, 32)
    ]
    rule = hs.search(dimension=3, m=m, modulus=37, method="korobov", **weights)
    assert rule.vector in vectors
    assert rule.bound == close(min(brute.lattice_bound(2, 2, m, 37, q, weights) for q in vectors))


@pytest.mark.parametrize("method", ["cbc", "random-cbc", "random", "korobov", "exhaustive"])
def test_the_dual_net_evaluator_ranks_and_the_bound_stays_whole(method):
    options = {"dimension": 2, "m": 4, "method": method}
    options |= {"samples": 12} if "random" in method else {}
    rule = hs.search(evaluator="dual-net", max_weight=16, **options)
    assert rule.bound == close(hs.search(**options).bound) == hs.evaluate(rule).bound
    assert rule.bound > hs.evaluate(rule, evaluator="dual-net", max_weight=16).bound


def test_components_are_distinct_while_candidates_last():
    options = {"dimension": 100, "m": 10, "weights": "0.25^j"}
    assert len(set(hs.search(**options).vector)) == 100
    assert len(set(hs.search(allow_repeats=True, **options).vector)) < 50
    for method in ("fast-cbc", "cbc", "random-cbc", "random"):
        vector = hs.search(dimension=16, m=3, method=method).vector
        assert sorted(vector[:7]) == sorted(vector[7:14]) == list(range(1, 8))


@pytest.mark.parametrize(
    "options",
    [
        {"dimension": 1, "m": 1},
        {"dimension": 3, "m": 1},
        {"dimension": 1, "m": 1, "base": 5, "alpha": 8},
        {"dimension": 10_000, "m": 5},
        {"dimension": 4, "m": 8, "weights": [1, 0, 0.5, 0]},
        {"dimension": 200, "m": 7, "weights": "j^-4", "order_weights": "(l!)^2"},
        {"dimension": 200, "m": 7, "weights": 1, "order_weights": "(l!)^2"},
        {"dimension": 200, "m": 7, "spod_weights": "(0.3*j^-2)^nu", "order_weights": "l!"},
        {"dimension": 3, "m": 4, "min_m": 1, "weights": [0, 1, 1e-30]},
    ],
)
def test_edges(options):
    rule = hs.search(**options)
    found = hs.evaluate(rule)
    assert 0 < rule.figure <= found.existence.figure
    assert float(found.figure / rule.figure) == close(1)


def test_weights_of_1e_minus_30_still_rank_the_candidates():
    tiny, small = (hs.search(dimension=4, m=9, weights=[1] + [w] * 3) for w in (1e-30, 1e-18))
    assert tiny.vector[:2] == small.vector[:2]
    tiny, small = (hs.search(dimension=4, m=9, weights=w) for w in (1e-30, 1e-18))
    assert tiny.vector == small.vector


def test_numpy_integers_are_integers():
    options = {"dimension": 3, "m": 4, "alpha": 2, "base": 2, "modulus": 31, "samples": 5}
    options |= {"seed": 1, "jobs": 1, "min_m": 3, "degree": 4}
    rule = hs.search(**{key: np.int64(value) for key, value in options.items()})
    assert rule == hs.search(**options)
    rule.save("rule.json")
    assert rule.points(np.int8(1), np.uint16(3), shift_seed=np.int32(1)).shape == (2, 3)
    assert hs.evaluate(m=np.int64(4), modulus=np.int64(31), vector=np.array(rule.vector)).bound


def test_f1_is_integrated_to_3e_minus_11():
    f1 = hs.integrand("f1", dimension=100, theta=0.1, zeta=2)
    rule = hs.search(dimension=100, m=15, weights="(0.1/j^2)^2")
    assert abs(math.fsum(f1(rule.points())) / rule.size - f1.integral) < 3e-11


def test_auto_samples_where_the_fft_is_too_large(cli):
    report = cli.json("search -s 4 -m 16 --alpha 4 --weights 0.01*j^-8")
    assert (report["method"], report["degree"]) == ("random-cbc", 32)
    assert "FFT" in report["method_reason"]
    assert report["bound"] < report["average_bound"]
    assert cli.json("search -s 3 -m 8")["method"] == "fast-cbc"


def test_candidates_are_ranked_below_the_rounding_of_doubles():
    options = {"m": 15, "alpha": 4, "weights": 1}
    rule = hs.search(dimension=1, samples=64, seed=5, **options)
    drawn = draw_distinct(random_stream(5, 0), 64, 2**30 - 1)
    bounds = [hs.evaluate(modulus=rule.modulus, vector=[q], **options).bound for q in drawn]
    assert sorted(bounds)[2] < 1e-15
    assert rule.bound == close(min(bounds))


@pytest.mark.parametrize("options", [{}, {"alpha": 3}, {"min_m": 7}])
def test_the_best_is_found_among_too_many_near_ties(options, monkeypatch):
    # As where B is near the rounding of doubles, every candidate is within the stated noise.
    monkeypatch.setattr("hopl_search.numerics.fourier.correlation._ROUNDINGS", 2**53)
    options = {"dimension": 4, "m": 9, **options}
    assert (
        hs.search(method="fast-cbc", **options).vector == hs.search(method="cbc", **options).vector
    )


def test_the_best_of_several_moduli():
    bounds = {p: hs.search(dimension=6, m=8, modulus=p).bound for p in primitive_moduli(2, 8, 5)}
    rule = hs.search(dimension=6, m=8, moduli=5)
    assert rule.bound == bounds[rule.modulus] == min(bounds.values()) < max(bounds.values())
    with pytest.warns(hs.HoplWarning, match="only 2 primitive"):
        hs.search(dimension=2, m=3, moduli=5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"base": 3, "alpha": 3, "antithetic": False},
        {"method": "random-cbc", "samples": 9, "seed": 4},
        {"min_m": 3},
        {"weights": "j^-4", "order_weights": "(l!)^2"},
        {"spod_weights": "j^(-2*nu)"},
    ],
)
@pytest.mark.filterwarnings("ignore:without antithetics")
def test_extending_a_saved_rule_equals_one_run(options):
    hs.search(dimension=4, m=6, **options).save("rule.json")
    extended, whole = (
        hs.search(dimension=9, extend="rule.json"),
        hs.search(dimension=9, m=6, **options),
    )
    assert extended.vector == whole.vector
    assert extended.bound == close(whole.bound)


def test_every_embedded_level_is_within_twice_its_own_rule():
    rule = hs.search(dimension=20, m=15, min_m=7, weights="j^-4")
    for m in range(7, 16):
        level = rule.select(m=m)
        assert level.bound <= 2 * hs.search(dimension=20, m=m, weights="j^-4").bound
        assert level.bound == close(hs.evaluate(rule, m=m).bound)
    assert np.array_equal(rule.select(m=9).points(), rule.points(0, 2**10))


def test_embedded_searches_agree_by_fft_and_directly():
    options = {"dimension": 6, "m": 9, "min_m": 4, "weights": "j^-4"}
    assert hs.search(method="cbc", **options).vector == hs.search(**options).vector


@pytest.mark.parametrize("last_weight", [0, 1e-80])
def test_a_weightless_coordinate_gets_a_good_component_under_pod_weights(last_weight):
    options = {"dimension": 2, "m": 6, "order_weights": "l!"}
    expected = hs.search(weights=[1, 1], **options).vector
    assert hs.search(weights=[1, last_weight], **options).vector == expected


@pytest.mark.parametrize(("base", "m"), [(3, 5), (5, 3), (7, 2)])
@pytest.mark.parametrize("antithetic", [True, False])
def test_a_table_of_the_kernel_gives_the_vector_of_a_direct_search(base, m, antithetic):
    options = {"base": base, "m": m, "degree": m, "dimension": 12, "antithetic": antithetic}
    assert plan_search(options).tabulates
    assert hs.search(**options).vector == hs.search(**options, method="cbc").vector


@pytest.mark.parametrize(
    ("options", "can_decide"),
    [
        ({"base": 7, "m": 3}, False),
        ({"base": 7, "m": 3, "weights": "1"}, True),
        ({"base": 3, "m": 5, "weights": "1e400"}, True),
        ({"base": 257, "m": 2}, True),
        ({"base": 3, "m": 14}, True),
        ({"base": 3, "m": 5, "order_weights": "l"}, True),
    ],
)
def test_no_table_replaces_an_fft_whose_rounding_can_break_ties(options, can_decide):
    plan = plan_search({"dimension": 60, **options})
    assert (plan.fft_rounding_can_decide, plan.tabulates) == (can_decide, not can_decide)
