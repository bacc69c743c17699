"""Lattices whose expansions run on past the degree, against brute force."""

import itertools
import math

import brute
import galois
import numpy as np
import pytest
from helpers import close, galois_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.searches.common.construction import Run
from hopl_search.searches.lattice import screens
from hopl_search.searches.lattice.moduli import random_primitive_moduli, terms_over_dual
from hopl_search.searches.lattice.sharpening import SharpeningScreen
from hopl_search.searches.planning import plan_search
from hopl_search.searches.search import build
from hopl_search.storage.checkpoints import Journal

# Rules small enough for brute force may have too few polynomials to keep coordinates apart.
pytestmark = pytest.mark.filterwarnings(
    "error::hopl_search.HoplWarning",
    "ignore:coordinates .* are nearly the same",
    "ignore:.* too heavy",
)


def brute_bound(rule, vector, weights, *, modulus=None, m=None):
    m, digits = m or rule.m, rule.precision
    series = [brute.expansion(q, modulus or rule.modulus, rule.base, digits + m) for q in vector]
    matrices = [[own[row : row + m] for row in range(digits)] for own in series]
    points = brute.sequences(rule.base, matrices, rule.antithetic)
    return brute.bound(points, rule.alpha, rule.base, weights)


def check_each_component(rule, weights):
    for j, chosen in enumerate(rule.vector):
        before = rule.vector[:j]
        candidates = [q for q in range(1, rule.base**rule.degree) if q not in before]
        bounds = {q: brute_bound(rule, [*before, q], weights) for q in candidates}
        assert bounds[chosen] == close(min(bounds.values()))
        assert rule.select(dimension=j + 1).bound == close(bounds[chosen])


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(
    ("base", "m", "alpha", "precision", "antithetic"),
    [(2, 4, 3, 11, True), (3, 2, 4, 7, True), (5, 2, 2, 4, False), (5, 1, 3, 5, True)],
)
def test_each_component_is_the_best(kind, base, m, alpha, precision, antithetic):
    weights = brute.weight_kinds(3, alpha)[kind]
    size = {"base": base, "m": m, "antithetic": antithetic}
    rule = hs.search(dimension=3, alpha=alpha, precision=precision, **size, **weights)
    assert (rule.degree, rule.precision, rule.method) == (m, precision, "fast-cbc")
    check_each_component(rule, weights)


@pytest.mark.parametrize(
    "options",
    [
        {"m": 3, "precision": 62, "antithetic": False},
        {"m": 4, "precision": 9, "modulus": 31},
        {"m": 2, "precision": 9, "degree": 4},
        {"m": 2, "precision": 52, "base": 3, "modulus": 20},
        {"m": 3, "precision": 3},
        {"m": 3, "precision": 8, "method": "cbc"},
        {"m": 3, "precision": 8, "method": "random-cbc"},
        {"m": 3, "precision": 8, "evaluator": "dual-net", "max_weight": 18},
    ],
)
def test_other_moduli_and_methods_find_the_best_too(options):
    weights = {"weights": [1, 0.3]}
    check_each_component(hs.search(dimension=2, alpha=3, **options, **weights), weights)


@pytest.mark.parametrize(("base", "m"), [(2, 3), (3, 2)])
def test_whole_vector_searches(base, m):
    weights = {"weights": [1, 0.5, 0.2]}
    options = {"dimension": 3, "base": base, "m": m, "alpha": 3, "precision": 7, **weights}
    best = hs.search(method="exhaustive", **options)
    vectors = ((1, *rest) for rest in itertools.permutations(range(2, base**m), 2))
    assert best.bound == close(min(brute_bound(best, vector, weights) for vector in vectors))
    assert hs.search(method="random", samples=2000, **options).bound == close(best.bound)
    korobov = hs.search(method="korobov", **options)
    assert korobov.bound == close(brute_bound(korobov, korobov.vector, weights))


@given(
    st.sampled_from([(2, 11, 11), (2, 11, 10), (3, 7, 7), (3, 4, 2), (7, 3, 1), (263, 1, 1)]),
    st.sampled_from(brute.KINDS),
    st.booleans(),
)
@settings(max_examples=6)
def test_the_table_and_the_digits_give_one_rule(size, kind, antithetic):
    options = dict(zip(("base", "m", "min_m"), size, strict=True), dimension=3, precision=17)
    options |= {"alpha": 3, "antithetic": antithetic, **brute.weight_kinds(3, 3)[kind]}
    fast = hs.search(method="fast-cbc", **options)
    assert hs.search(method="cbc", **options).vector == fast.vector
    assert hs.evaluate(fast).bound == close(fast.bound)


@pytest.mark.parametrize(
    "options",
    [{"m": 11}, {"m": 6, "base": 3}, {"m": 10, "min_m": 7, "antithetic": False}],
)
def test_sharpened_scores_are_within_their_noise(options, monkeypatch):
    checked = []

    def screen_and_check(self, levels, j, excluded):
        for plain in screen(self, levels, j, excluded):
            sharp, near = plain, np.flatnonzero(np.isfinite(plain.scores[0]))[:40]
            while any(plain.noise) and sharp.sharpen is not None:
                sharp, near = sharp.sharpen(near), np.arange(len(near))
                for level, scores, noise in zip(levels, sharp.scores, sharp.noise, strict=True):
                    parts = level.exact_scores(sharp.candidates.astype(np.int64), origin=True)
                    exact = np.array([math.fsum(row) for row in parts.tolist()])
                    assert np.all(np.abs(scores - exact) <= noise + 2.0**-52 * exact)
                    checked.append(noise / level.score_scale)
        yield from screen(self, levels, j, excluded)

    screen = SharpeningScreen.__call__
    monkeypatch.setattr(SharpeningScreen, "__call__", screen_and_check)
    monkeypatch.setattr("hopl_search.searches.lattice.sharpening._SHARP_ENOUGH", 0)
    hs.search(dimension=2, alpha=6, precision=40, **options)
    assert min(checked) < 2.0**-64


@pytest.mark.parametrize("options", [{"m": 9}, {"m": 9, "min_m": 6}, {"m": 5, "base": 3}])
def test_a_noisy_transform_still_gives_the_best(options, monkeypatch):
    """Real noise hides the best only at sizes that are too large for a direct search."""
    options |= {"dimension": 4, "alpha": 5, "precision": 30}
    expected = hs.search(method="cbc", **options).vector
    scores, generator = screens.Correlator.scores, np.random.default_rng(0)

    def noisy_scores(self, response):
        found = scores(self, response)
        found += self.noise(np.linalg.norm(response)) * generator.uniform(-0.9, 0.9, len(found))
        return found

    monkeypatch.setattr("hopl_search.numerics.fourier.correlation._ROUNDINGS", 2.0**32)
    monkeypatch.setattr(screens.Correlator, "scores", noisy_scores)
    monkeypatch.setattr(screens, "_MOST_FFT_NEAR_TIES", 4)
    assert hs.search(method="fast-cbc", **options).vector == expected


def test_each_level_of_an_embedded_rule_is_near_its_own_search():
    options = {"dimension": 10, "alpha": 3, "precision": 52, "weights": "j^-4"}
    rule = hs.search(m=10, min_m=5, **options)
    for m in range(5, 11):
        assert rule.select(m=m).bound < 2 * hs.search(m=m, **options).bound
    lowest = rule.select(m=5, dimension=2)
    assert lowest.bound == close(brute_bound(lowest, lowest.vector, {"weights": [1, 1 / 16]}))


@pytest.mark.parametrize(("base", "m", "alpha"), [(2, 8, 2), (2, 7, 4), (3, 4, 3)])
def test_the_modulus_has_the_least_one_dimensional_term(base, m, alpha):
    rule = hs.search(dimension=1, base=base, m=m, alpha=alpha, precision=14, seed=5, weights=[1])
    drawn = random_primitive_moduli(base, m, 16, seed=5)
    lattice = {"base": base, "m": m, "vector": [1], "precision": 14}
    terms = [hs.evaluate(modulus=p, alpha=alpha, weights=[1], **lattice).bound for p in drawn]
    assert rule.modulus in drawn
    assert rule.bound == close(min(terms))
    assert rule.bound < max(terms) / 1.01


@given(st.integers(4, 6), st.integers(2, 5), st.integers(0, 9), st.booleans())
@settings(max_examples=15)
def test_the_sum_over_the_dual_net_misses_only_a_constant(m, alpha, more_digits, antithetic):
    options = {"m": m, "alpha": alpha, "precision": m + more_digits, "antithetic": antithetic}
    plan, moduli = plan_search({"dimension": 1, **options}), random_primitive_moduli(2, m, 3, 0)
    unit = math.sqrt(brute.walsh_constant(alpha, 2))
    whole = np.array([brute_bound(plan, [1], {"weights": [1]}, modulus=p) / unit for p in moduli])
    assert np.ptp(whole - terms_over_dual(plan, moduli)) < 1e-13 * whole.max()


@pytest.mark.parametrize(("base", "degree", "count"), [(2, 1, 1), (2, 5, 6), (3, 5, 16), (7, 1, 2)])
def test_drawn_moduli_are_primitive_and_distinct(base, degree, count):
    drawn = random_primitive_moduli(base, degree, 16, seed=1)
    assert len(set(drawn)) == len(drawn) == count
    field = galois.GF(base, compile="python-calculate")
    assert all(galois_poly(modulus, field).is_primitive() for modulus in drawn)


def test_the_seed_draws_the_modulus_and_more_moduli_never_lose():
    options = {"dimension": 4, "m": 10, "alpha": 3, "precision": 52}
    rules = [hs.search(seed=seed, **options) for seed in (None, 0, 1, 2)]
    assert rules[0] == rules[1]
    assert [rule.seed for rule in rules] == [0, 0, 1, 2]
    assert len({rule.modulus for rule in rules}) > 1
    assert hs.search(moduli=4, **options).bound <= rules[0].bound


@pytest.mark.parametrize(
    ("weights", "alpha", "expected"),
    [("j^-4", 2, 1.32e-4), ("j^-4", 4, 3.26e-5), ("0.01 * j^-4", 3, 8.57e-8)],
)
def test_b_is_near_that_of_an_independent_program(weights, alpha, expected):
    rule = hs.search(dimension=30, m=9, alpha=alpha, precision=52, weights=weights)
    assert rule.bound < 1.15 * expected


@pytest.mark.parametrize("options", [{}, {"min_m": 4}, {"method": "random-cbc", "samples": 9}])
@pytest.mark.parametrize("precision", [6, 30])
def test_an_extension_keeps_the_precision(options, precision):
    options = {"m": 6, "alpha": 3, "precision": precision, "seed": 3, **options}
    start, whole = (hs.search(dimension=count, **options) for count in (2, 4))
    longer = hs.search(dimension=4, extend=start)
    assert (longer.precision, longer.vector[:2]) == (precision, start.vector)
    assert longer == whole or (precision == 6 and "min_m" in options)
    with pytest.raises(hs.InputError, match=f"has precision = {precision}; leave `precision` out"):
        hs.search(dimension=4, extend=start, precision=31)


def test_a_search_resumes_and_does_not_depend_on_the_threads():
    options = {"dimension": 4, "m": 17, "alpha": 3, "precision": 52}
    rule, plan = hs.search(jobs=1, **options), plan_search(options)
    journal = Journal({f"modulus {rule.modulus}": list(rule.vector[:2])})
    assert build(plan, Run(3, journal)) == rule
    others = [{"precision": 51}, {"precision": 17}, {"seed": 1}, {"precision": None, "degree": 17}]
    assert len({plan_search(options | own).fingerprint() for own in [{}, *others]}) == 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"precision": 5}, "below m = 6; give 6 to 62"),
        ({"precision": 7, "degree": 8}, "below the degree of the modulus, 8"),
        ({"precision": 63}, "can hold 62 digits"),
        ({"precision": 2.5}, "precision"),
        ({"precision": 52, "modulus": 67, "method": "cbc", "seed": 1}, "seed"),
        ({"precision": 52, "m": 33, "method": "fast-cbc"}, "memory"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(hs.InputError, match=cause):
        hs.search(**{"dimension": 2, "m": 6} | options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"m": 19, "alpha": 4}, "only samples.*`precision=52`, degree 19"),
        ({"m": 14, "alpha": 3, "dimension": 500}, "degree 21, so this search needs"),
        ({"m": 12, "alpha": 4, "base": 3}, "`precision=32`"),
    ],
)
def test_a_long_or_sampled_search_is_told_of_precision(options, words):
    options = {"dimension": 100} | options
    with pytest.warns(hs.HoplWarning, match=words) as caught:
        plan = plan_search(options)
    assert len(caught) == 1
    for quiet in ({"precision": 52}, {"degree": plan.degree}, {"m": 5}, {"alpha": 2}):
        plan_search(options | quiet)
    plan_search(options, advise=False)
