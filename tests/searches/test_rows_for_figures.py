"""Nets built row by row for the figures of merit, against every row and against the points."""

import itertools
import re
from pathlib import Path

import brute
import brute_figures
import numpy as np
import pytest
from helpers import close, nets
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.searches.planning import plan_search
from hopl_search.searches.rows.digit_scorer import DigitScorer
from hopl_search.searches.rows.passes import build_pass

pytestmark = pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
FIGURES = {
    "P2": 1,
    "P3": 1,
    "R": 1,
    "WAFOM": 1,
    "WAFOM3": 1,
    "IA2": 2,
    "IB": 3,
    "IC1": 2,
    "DKLNS": 2,
}
DIGITWISE = "WAFOM-digitwise"


def keywords(name, **options):
    factor = {"interlacing": FIGURES[name]} if FIGURES.get(name, 1) > 1 else {}
    return {"method": "row-by-row", "criterion": name, **factor, **options}


def figure(rule):
    return float(rule.criterion.figure(rule.net))


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize(("base", "m", "antithetic"), [(2, 4, False), (3, 2, True), (5, 2, False)])
def test_the_sums_by_syndrome_are_the_means_over_points(name, base, m, antithetic):
    for kind, options in brute.weight_kinds(3, max(2, FIGURES[name])).items():
        sizes = {"base": base, "m": m, "min_m": m - 1, "antithetic": antithetic, "dimension": 3}
        plan = plan_search(keywords(name, **sizes, **options, precision=FIGURES[name] * (m + 1)))
        rule = hs.search(**keywords(name, **sizes, **options, precision=plan.precision))
        found = build_pass(plan, 1, chosen=[]).values
        assert float(found[-1]) == close(figure(rule)), kind
        # All levels share R's kernel for the highest.
        assert name == "R" or float(found[0]) == close(figure(rule.select(m=m - 1))), kind
        assert rule.bound == close(hs.evaluate(rule).bound)


def terms_by_last_digit(name, base, columns, position):
    """Each k of a component that ends at this position, as its digits, and its term."""
    ks = range(base ** (position - 1), base**position)
    digits = np.array([brute.digits(k, base, position) for k in ks])
    if name == "R":
        return digits, (position <= columns) / np.sin(np.pi * digits[:, -1] / base) ** 2
    if name == "WAFOM":
        return digits, float(base) ** -((digits != 0) @ np.arange(1, position + 1))
    return digits, np.ones(len(digits))


@pytest.mark.parametrize("name", ["P2", "R", "WAFOM", "IA2"])
@pytest.mark.parametrize(("base", "m"), [(2, 5), (5, 2)])
@pytest.mark.parametrize("kind", ["product", "POD"])
def test_each_row_of_the_last_component_is_the_best(name, base, m, kind):
    options, d = brute.weight_kinds(3, 2)[kind], FIGURES[name]
    rule = hs.search(**keywords(name, dimension=3, base=base, m=m, precision=d * m, **options))
    points, indices = (
        brute.net_sequences(rule.net),
        [brute.digits(h, base, m) for h in range(base**m)],
    )
    own = np.array(
        [[float(brute_figures.coordinate_factor(name, x, rule.net, d)) for x in p] for p in points]
    )
    response = sum(
        brute_figures.weight(options, u) * own[:, list(u[:-1])].prod(axis=1)
        for u in brute.subsets(3)
        if u[-1] == 2
    )
    if d == 2:
        series = (brute_figures.power_series((*p[2][:-1:2], 0), base, 2) for p in points)
        response = response * (1 + np.array(list(map(float, series))) / base)
    rows = rule.rows[2][d - 1 :: d]
    for position in range(2, m + 1):
        ks, terms = terms_by_last_digit(name, base, m, position)
        digits, added = np.array([p[2][d - 1 : -1 : d][:position] for p in points]), []
        for row in indices:
            digits[:, -1] = np.array(indices) @ row
            added.append(response @ np.cos(2 * np.pi / base * (digits @ ks.T % base)) @ terms)
        assert added[rows[position - 1]] <= min(added) + 1e-9 * np.abs(response).sum()


@given(nets(bases=(2, 3, 5)), st.lists(st.sampled_from([0, 1e-9, 0.3, 1, 7]), min_size=3))
def test_the_digitwise_figure_is_its_product_over_digits(net, gammas):
    gammas = gammas[: net.dimension]
    found = hs.evaluate(net, figures=DIGITWISE, weights=gammas).figures[DIGITWISE]
    assert found == close(brute_figures.digitwise_wafom(net, gammas))


def test_the_published_nets_have_their_published_figures(peers):
    weights = {4: 0.3744188433, 8: 0.1711587687}
    for path in (peers / "low_wafom").glob("s[48]_*.txt"):
        net, published = hs.load_net(path), re.search(r"WAFOM (\S+),", path.read_text())[1]
        options = {"figures": DIGITWISE, "weights": weights[net.dimension]}
        assert hs.evaluate(net, **options).figures[DIGITWISE] == close(2 ** float(published), 1e-7)
        ours = hs.search(
            dimension=net.dimension, m=net.m, criterion=DIGITWISE, weights=options["weights"]
        )
        assert figure(ours) < 0.7 * 2 ** float(published)


@pytest.mark.parametrize(("base", "m", "antithetic"), [(2, 5, False), (2, 4, True), (3, 3, False)])
def test_digitwise_rows_come_by_falling_weight_and_each_is_the_best(base, m, antithetic):
    gammas, digits = [0.2, 0.9], 6
    sizes = {"base": base, "m": m, "antithetic": antithetic, "precision": digits}
    rule = hs.search(dimension=2, criterion=DIGITWISE, weights=gammas, **sizes)
    signs = np.where(np.array(brute.net_sequences(rule.net)) == 0, base - 1, -1)
    indices = np.array([brute.digits(h, base, m) for h in range(base**m)])
    shifts = np.tile(np.arange(base**antithetic), base**m)
    trials = np.where(
        (np.repeat(indices, base**antithetic, 0) @ indices.T + shifts[:, None]) % base, -1, base - 1
    )
    product = np.ones(rule.size)
    for j, a in itertools.product(range(2), range(digits + 1, 70)):
        product *= 1 + gammas[j] * signs[:, j, -1] / float(base) ** a
    places = sorted(np.ndindex(2, digits), key=lambda place: -gammas[place[0]] / base ** place[1])
    for j, a in places:
        added = product @ trials
        # A coordinate's first m rows must be independent, and may be worse for it.
        assert a < m or added[rule.rows[j][a]] <= added.min() + 1e-12 * rule.size
        product *= 1 + gammas[j] * signs[:, j, a] / base ** (a + 1)
    assert product.mean() - 1 == close(figure(rule), 1e-9)
    assert set(hs.t_values(rule.net.select(antithetic=False), order=1).values()) <= {0, antithetic}


@pytest.mark.parametrize("name", ["P2", "P4", "WAFOM", "IA2", "DKLNS"])
def test_rows_beat_the_lattice_and_keep_their_proof(name, cli):
    factor = {"interlacing": 2} if name in ("IA2", "DKLNS") else {}
    options = {"dimension": 8, "m": 9, "criterion": name, "weights": "0.1*j^-2", **factor}
    rule = hs.search(**options, method="row-by-row")
    assert figure(rule) < 0.97 * figure(hs.search(**options))
    rule.save("rule.json")
    report = cli.json("evaluate rule.json")
    assert (report["guarantee"], report["guarantee_figure"]) == ("row-by-row", name)
    assert report["figures"][name] < report["guarantee_bound"]


@given(
    st.sampled_from([*FIGURES, DIGITWISE]),
    st.sampled_from([(2, 4), (2, 6), (3, 3), (5, 2)]),
    st.sampled_from([1e-4, 0.1, 1, 10]),
    st.booleans(),
    st.integers(0, 3),
)
def test_no_search_breaks_the_bound_of_its_proof(name, size, weight, antithetic, more_rows):
    (base, m), d = size, FIGURES.get(name, 1)
    sizes = {"base": base, "m": m, "antithetic": antithetic, "precision": d * (m + more_rows)}
    found = hs.evaluate(hs.search(**keywords(name, dimension=3, weights=weight, **sizes)))
    is_covered = name != "R" and (antithetic or base < 5 or d == 1)
    assert not is_covered or found.figures[name] <= found.guarantee.bound.value


def test_the_bound_of_the_proof_is_its_formula():
    found = hs.evaluate(hs.search(**keywords("P2", dimension=2, m=9, precision=20, weights=0.5)))
    lambda_ = found.guarantee.bound.lambda_
    total = (1 + 0.5**lambda_ * sum(2 ** (a - 2 * lambda_ * a) for a in range(900))) ** 2 - 1
    # All terms add up to 3, and those past 20 digits to 2^-19 in a coordinate that has 2.
    assert found.guarantee.bound.value == close((2 * total / 2**9) ** (1 / lambda_) + 4.5 / 2**19)


@pytest.mark.parametrize("name", ["P2", "R", "IB", "DKLNS"])
def test_an_extended_net_equals_one_run_and_exports_whole(name):
    options = keywords(name, m=6, min_m=5, order_weights="l!", weights="0.01*j^-2")
    hs.search(dimension=2, **options).save("short.json")
    rule = hs.search(extend="short.json", dimension=4)
    assert rule == hs.search(dimension=4, **options)
    hs.export(rule, "net.npz")
    read = hs.evaluate("net.npz", figures=name, weights=rule.weights, alpha=rule.alpha)
    assert read.figures[name] == close(figure(rule))
    with pytest.raises(hs.InputError, match="was built for"):
        hs.search(extend=rule, dimension=5, criterion="P4" if rule.interlacing == 1 else "IA2")


def test_a_digitwise_search_resumes_and_extends(monkeypatch):
    options = {"dimension": 4, "m": 6, "min_m": 4, "criterion": DIGITWISE}
    expected, calls, increments = hs.search(**options), itertools.count(), DigitScorer.increments

    def interrupted(scorer, coordinate):
        if next(calls) == 120:
            raise KeyboardInterrupt
        return increments(scorer, coordinate)

    monkeypatch.setattr(DigitScorer, "increments", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hs.search(checkpoint="progress", **options)
    assert hs.search(checkpoint="progress", **options) == expected
    assert next(calls) < 4 * 52 + 5
    assert hs.search(extend=expected, dimension=6).rows[:4] == expected.rows


def test_a_batch_of_figures_makes_a_table_that_serves(cli):
    Path("jobs.toml").write_text(
        '[[search]]\ndimension = 4\nm = "5..6"\nmethod = "row-by-row"\neffort = [1, 3]\n'
        'criterion = ["P2", "WAFOM-digitwise"]\n'
    )
    cli.ok("batch jobs.toml -o results --jobs 1")
    assert cli.json("tables verify results")["verified"] == 8
    families = hs.compare("results", figures="P2")
    assert [len(family.rules) for family in families] == [2] * 4
    assert sum("effort 3" in family.label for family in families) == 2
    options = {"dimension": 4, "m": 6, "criterion": "P2", "method": "row-by-row"}
    found = hs.precomputed(**options, table="results")
    assert figure(found) == figure(hs.search(**options, effort=3))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"criterion": "t-max:2"}, "a term for each dual vector"),
        ({"criterion": "P2-max"}, "a term for each dual vector"),
        ({"criterion": DIGITWISE, "order_weights": "l!"}, "takes no order-dependent weights"),
        ({"criterion": DIGITWISE, "weights": "1e200"}, "weights up to"),
        ({"criterion": DIGITWISE, "interlacing": 2}, "does not judge the components"),
        ({"criterion": "IA2", "interlacing": 2, "precision": 8}, "at least 9"),
    ],
)
def test_what_rows_cannot_serve_is_refused(options, cause):
    with pytest.raises(hs.InputError, match=cause):
        plan_search({"dimension": 3, "m": 5, "method": "row-by-row", **options})
