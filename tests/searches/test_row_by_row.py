import itertools
import math
import pickle
import warnings

import brute
import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.criteria.bound.dual_sums import DualSums
from hopl_search.criteria.bound.kernel_tables import kernel_of
from hopl_search.criteria.bound.point_orders import PointOrders
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.searches.planning import plan_search
from hopl_search.searches.rows.chain_scorer import CoordinateScorer
from hopl_search.weights.parsing import parse_weights


def build(**options):
    return hs.search(method="row-by-row", **options)


def all_vectors(base, length):
    return np.array([brute.digits(number, base, length) for number in range(base**length)])


def increments_of_every_row(rule, options, j, a):
    """By the points: the terms of B whose last non-zero digit is digit a of coordinate j.

    Beside them is the largest value summed, which sets their rounding error.
    """
    base, alpha, points = rule.base, rule.alpha, brute.net_sequences(rule.net)
    amplitude = math.sqrt(brute.walsh_constant(alpha, base))
    earlier = np.array(
        [[amplitude * float(brute.omega(x, alpha, base)) for x in p] for p in points]
    )
    factor = sum(
        brute.root_weight(options, u, alpha) * earlier[:, list(u[:-1])].prod(axis=1)
        for u in brute.subsets(j + 1)
        if u[-1] == j
    )
    ks = range(base ** (a - 1), base**a)
    k_digits = np.array([brute.digits(k, base, a) for k in ks])
    k_weights = np.array([float(base) ** -brute.mu(k, alpha, base) for k in ks])
    digits = np.array([point[j][:a] for point in points])
    indices = np.repeat(all_vectors(base, rule.m), base**rule.antithetic, axis=0)
    shifts = np.array([point[j][-1] for point in points])
    increments = []
    for row in all_vectors(base, rule.m):
        digits[:, -1] = indices @ row + shifts
        kernel = np.cos(2 * np.pi / base * (digits @ k_digits.T % base)) @ k_weights
        increments.append(np.mean(factor * kernel))
    return np.array(increments), np.abs(factor).max() * k_weights.sum()


def unbarred(rule, j, a, m):
    """The rows that are, at level m, no multiple of the first row of an earlier coordinate."""
    base, vectors = rule.base, all_vectors(rule.base, rule.m)[:, :m]
    if a > 1 or j == 0:
        return np.ones(len(vectors), bool)
    factors = [1] if rule.antithetic else range(base)
    used = [c * vectors[rows[0]] % base for rows in rule.rows[:j] for c in factors]
    return ~(vectors[:, None] == np.array(used)).all(axis=2).any(axis=1)


@pytest.mark.filterwarnings("ignore:coordinate 2 takes only")
@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(
    ("base", "alpha", "m", "precision", "antithetic"),
    [(2, 2, 3, 7, True), (2, 4, 4, 7, False), (3, 3, 2, 5, True), (5, 2, 2, 3, False)],
)
def test_each_row_is_the_best_and_the_bound_is_exact(kind, base, alpha, m, precision, antithetic):
    options = brute.weight_kinds(3, alpha)[kind]
    rule = build(
        dimension=3, base=base, alpha=alpha, m=m, precision=precision, antithetic=antithetic,
        **options,
    )  # fmt: skip
    assert rule.bound == close(brute.bound(brute.net_sequences(rule.net), alpha, base, options))
    for j, a in itertools.product(range(3), range(1, precision + 1)):
        increments, scale = increments_of_every_row(rule, options, j, a)
        free = unbarred(rule, j, a, m)
        assert free[rule.rows[j][a - 1]]
        assert increments[rule.rows[j][a - 1]] <= increments[free].min() + 1e-12 * scale


@pytest.mark.parametrize(("base", "m", "antithetic"), [(2, 4, True), (3, 3, False)])
def test_each_level_weighs_the_reciprocal_of_its_bound_so_far(base, m, antithetic):
    options = brute.weight_kinds(3, 3)["POD"]
    rule = build(
        dimension=3, base=base, alpha=3, m=m, min_m=2, precision=5, antithetic=antithetic, **options
    )
    levels = {q: rule.select(m=q) for q in range(2, m + 1)}
    for level in levels.values():
        assert level.bound == close(brute.bound(brute.net_sequences(level.net), 3, base, options))
    for j in range(3):
        so_far = [
            brute.bound(brute.net_sequences(level.net.select(dimension=j)), 3, base, options)
            if j
            else base ** (-3.0 * q)
            for q, level in levels.items()
        ]
        # No level counts as more than b^α times better than the one below it.
        falls = np.maximum(np.divide(so_far[1:], so_far[:-1], dtype=float), base**-3.0)
        weights = np.append(1, 1 / np.cumprod(falls))
        for a in range(1, 6):
            scores = scale = 0
            for weight, (q, level) in zip(weights, levels.items(), strict=True):
                increments, own_scale = increments_of_every_row(level, options, j, a)
                scores += weight * np.tile(increments, base ** (m - q))
                scale += weight * own_scale
            best = scores[unbarred(rule, j, a, 2)].min()
            assert scores[rule.rows[j][a - 1]] <= best + 1e-12 * scale


@pytest.mark.parametrize(("alpha", "published"), [(2, 9.20e-5), (3, 2.25e-5), (4, 1.91e-5)])
def test_the_bound_matches_an_independent_program(alpha, published):
    assert build(dimension=30, m=9, alpha=alpha, weights="j^-4").bound == close(published, 0.05)


@pytest.mark.parametrize("alpha", [2, 3])
def test_each_level_is_near_a_net_for_that_size(alpha):
    options = {"dimension": 20, "alpha": alpha, "weights": "j^-4"}
    rule = build(m=11, min_m=6, **options)
    for m in range(6, 12):
        assert rule.select(m=m).bound < 1.7 * build(m=m, **options).bound


@pytest.mark.parametrize(
    "options",
    [{"m": 18, "min_m": 14}, {"m": 15, "order_weights": "l!"}, {"m": 10, "base": 3, "alpha": 3}],
)
def test_the_net_is_the_same_for_any_jobs(options):
    one, three = (build(dimension=3, jobs=jobs, **options) for jobs in (1, 3))
    assert one == three
    assert one.bound == close(hs.evaluate(one).bound, 1e-9)


@pytest.mark.parametrize("kind", ["POD", "SPOD"])
@pytest.mark.parametrize(("base", "alpha", "m"), [(2, 2, 12), (2, 4, 12), (3, 3, 7), (5, 2, 5)])
def test_orders_on_the_points_give_the_sums_of_orders_by_syndrome(kind, base, alpha, m):
    weights = parse_weights(brute.weight_kinds(4, alpha)[kind])
    steps, generator = bound_steps(weights, 4, alpha, base), np.random.default_rng(0)
    terms, kernel = DigitTerms(base, counted=alpha), kernel_of(base, alpha, 30)
    both = (
        PointOrders(terms, steps, kernel, columns=m, digits=30),
        DualSums(terms, steps, columns=m),
    )
    for *rows, tail in generator.integers(0, base**m, (4, 31)).tolist():
        added = []
        for sums in both:
            chains = sums.begin(tail)
            chains.take_all([rows])
            added.append(sums.complete(chains, [rows], tail).copy())
        # Doubles alone would leave errors of 1e-18 beside the smallest entries.
        np.testing.assert_allclose(*added, rtol=1e-13, atol=1e-30)


@pytest.mark.parametrize("options", [{"alpha": 3}, {"alpha": 4, "base": 3, "m": 7}])
def test_repeating_the_last_rows_costs_a_millionth_at_most(options, monkeypatch):
    options = {"dimension": 5, "m": 9, "weights": "j^-4"} | options
    start = build(**options)
    quick = hs.search(extend=start, dimension=6)
    monkeypatch.setattr("hopl_search.criteria.bound.chains._RUN_EXCESS", 0)
    thorough = hs.search(extend=start, dimension=6)
    assert quick.rows[-1] != thorough.rows[-1]
    assert quick.bound - start.bound == close(thorough.bound - start.bound, 1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alpha": 3, "min_m": 3},
        {"order_weights": "l!"},
        {"base": 3, "order_weights": "l!", "precision": 9},
    ],
)
def test_extending_a_saved_net_equals_one_run(options):
    build(dimension=3, m=5, **options).save("rule.json")
    assert hs.search(extend="rule.json", dimension=6) == build(dimension=6, m=5, **options)


def test_an_interrupted_search_resumes_with_its_rows(monkeypatch):
    options = {"dimension": 5, "m": 6, "min_m": 4, "alpha": 3}
    expected, scanned, increments = build(**options), [], CoordinateScorer.increments

    def interrupted(scorer, coordinate):
        scanned.append(coordinate)
        if scanned.count(stop) == 3:
            raise KeyboardInterrupt
        return increments(scorer, coordinate)

    monkeypatch.setattr(CoordinateScorer, "increments", interrupted)
    stop = 3
    with pytest.raises(KeyboardInterrupt):
        build(checkpoint="progress", **options)
    stop, scanned = None, []
    assert build(checkpoint="progress", **options) == expected
    assert set(scanned) == {3, 4}


def test_it_is_a_rule_like_any_other(cli):
    report = cli.json("search -s 4 --points 2^7 --alpha 3 --method row-by-row --min-m 4 -o r.json")
    rule = hs.load("r.json")
    assert (rule.modulus, rule.vector, rule.degree, rule.precision) == (None, None, None, 52)
    assert (rule.net.matrices.shape, rule.net.antithetic) == ((4, 52, 6), True)
    assert report["bound"] == close(rule.bound)
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert np.array_equal(rule.select(dimension=2, m=4).points(), rule.points(0, 32)[:, :2])
    assert cli.json("tables verify r.json")["verified"] == 1


@pytest.mark.parametrize("weights", ["1", "1e-300", "0", "0,1,0,..."])
@pytest.mark.parametrize("min_m", [3, 5])
def test_extreme_weights_still_spread_every_coordinate(weights, min_m):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".* too heavy")
        rule = build(dimension=90, m=5, min_m=min_m, weights=weights)
    cells = np.floor(4 * rule.points(shift_seed=1))
    assert all(len(set(column)) == 4 for column in cells.T)
    assert rule.figure == close(hs.evaluate(rule).figure, type(rule.figure)("1e-9"))


def test_huge_weights_collapse_coordinates_with_a_warning():
    with pytest.warns(hs.HoplWarning, match="only a few values"):
        rule = build(dimension=8, m=6, weights="1e300")
    assert rule.figure == close(hs.evaluate(rule).figure, type(rule.figure)("1e-9"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"precision": 4}, "below m = 5"),
        ({"precision": 63}, "can hold 62"),
        ({"base": 1009, "m": 1, "precision": 60}, "precision.*51"),
        ({"m": 33}, "memory"),
        ({"m": 40}, "2\\^34"),
        *(
            ({key: 11}, f"`{key}` has no effect")
            for key in ("modulus", "moduli", "degree", "samples", "seed", "max_weight")
        ),
    ],
)
def test_bad_options_are_refused_before_any_work(options, cause):
    with pytest.raises(hs.InputError, match=cause):
        plan_search({"dimension": 3, "m": 5, "method": "row-by-row", **options})


def test_a_rule_is_extended_by_its_own_construction(rule):
    with pytest.raises(hs.InputError, match="row-by-row cannot continue"):
        build(extend=rule, dimension=9)
    with pytest.raises(hs.InputError, match="precision = 52"):
        build(extend=build(dimension=2, m=3), dimension=9, precision=20)
