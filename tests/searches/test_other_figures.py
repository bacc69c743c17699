"""Lattices that minimise another figure than B, interlaced or not, against brute force."""

import itertools
import math
import re
from decimal import Decimal
from pathlib import Path

import brute
import brute_figures
import numpy as np
import pytest
from helpers import ROOT, close

import hopl_search as hs
from hopl_search.nets.fields import primitive_moduli
from hopl_search.searches.planning import plan_search
from hopl_search.storage.checkpoints import save_checkpoint

WEIGHTS = {"weights": [0.05, 0.02, 0.01]}


def net_of(rule, vector, m=None):
    """By long division."""
    d, m = rule.interlacing, m or rule.m
    matrices = brute.lattice_matrices(rule.base, m, rule.modulus, vector)
    rows = [
        [row for digit in zip(*matrices[first : first + d], strict=True) for row in digit]
        for first in range(0, len(vector), d)
    ]
    return hs.DigitalNet(rule.base, rows, antithetic=rule.antithetic)


def brute_figure(rule, vector, options):
    name = str(rule.built_for.name)
    terms = brute_figures.means(name, net_of(rule, vector), rule.interlacing)
    return sum(brute_figures.weight(options, u, rule.alpha) * term for u, term in terms.items())


def paper_criterion(rule, vector, beta, constant, m=None):
    """E of Dick, Kuo, Le Gia, Nuyens and Schwab, as a sum over all sets of components."""
    b, d = rule.base, rule.interlacing
    matrices = brute.lattice_matrices(b, m or rule.m, rule.modulus, vector)
    points = brute.sequences(b, matrices, rule.antithetic)
    omega = np.array([[float(brute_figures.power_series(z, b, d)) for z in x] for x in points])
    total = 0.0
    for v in brute.subsets(len(vector)):
        u = sorted({c // d for c in v})
        weight = sum(
            math.factorial(sum(nus))
            * math.prod((1 + (nu == d)) * beta[j] ** nu for j, nu in zip(u, nus, strict=True))
            for nus in itertools.product(range(1, d + 1), repeat=len(u))
        )
        weight *= (constant * b ** (d * (d - 1) / 2)) ** len(u)
        total += weight * omega[:, v].prod(axis=1).mean()
    return total


@pytest.mark.parametrize(
    ("options", "constant"),
    [
        ({"m": 4, "interlacing": 2}, 4.5),
        ({"m": 3, "interlacing": 3, "walsh_constant": 0.1, "method": "cbc"}, 0.1),
        ({"m": 3, "interlacing": 3, "antithetic": True}, 7.5),
        ({"m": 2, "interlacing": 2, "base": 3, "walsh_constant": 1, "antithetic": True}, 1),
    ],
    ids=str,
)
@pytest.mark.parametrize("repeats", [True, False])
def test_beta_gives_the_papers_rule(options, constant, repeats):
    beta = [0.3, 0.1, 0.02][: 6 // options["interlacing"]]
    rule = hs.search(dimension=len(beta), beta=beta, allow_repeats=repeats, **options)
    d = rule.interlacing
    assert (rule.vector[0], rule.alpha, rule.degree) == (1, d, rule.m)
    for c, chosen in enumerate(rule.vector):
        barred = () if repeats else rule.vector[:c]
        values = {
            q: paper_criterion(rule, [*rule.vector[:c], q], beta, constant)
            for q in range(1, rule.base**rule.m)
            if q not in barred
        }
        assert values[chosen] == close(min(values.values()))
    assert float(rule.built_for.figure(rule.net)) == close(values[chosen])
    assert rule.net.matrices.tolist() == net_of(rule, rule.vector).matrices.tolist()
    spod = [[(1 + (nu == d)) * own**nu for nu in range(1, d + 1)] for own in beta]
    weights = {"spod_weights": spod, "order_weights": [math.factorial(i) for i in range(1, 7)]}
    assert rule.bound == close(brute.bound(brute.net_sequences(rule.net), d, rule.base, weights))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {"criterion": "P2", "m": 4}) for kind in brute.KINDS),
        ("product", {"criterion": "P4", "m": 3, "degree": 4, "antithetic": True}),
        ("POD", {"criterion": "P3", "m": 2, "base": 3, "antithetic": True}),
        ("product", {"criterion": "R", "m": 4}),
        ("product", {"criterion": "R", "m": 2, "base": 3}),
        ("POD", {"criterion": "R", "m": 2, "base": 5, "modulus": "2*x^2 + 4"}),
        ("product", {"criterion": "R", "m": 1, "base": 5, "antithetic": True}),
        ("product", {"criterion": "WAFOM", "m": 4, "method": "cbc"}),
        ("POD", {"criterion": "IA2", "m": 3, "interlacing": 2}),
        ("projection-dependent", {"criterion": "IB", "m": 3, "interlacing": 3}),
        ("product", {"criterion": "IC2", "m": 3, "interlacing": 2, "method": "cbc"}),
    ],
    ids=str,
)
def test_the_last_component_of_each_coordinate_is_the_best(kind, options):
    weights = brute.weight_kinds(3, max(2, options.get("interlacing", 1)))[kind]
    rule = hs.search(dimension=3, allow_repeats=True, **options, **weights)
    assert rule.antithetic == options.get("antithetic", False)
    for end in range(2 * rule.interlacing, len(rule.vector) + 1, rule.interlacing):
        candidates = range(1, rule.base**rule.degree)
        values = [brute_figure(rule, [*rule.vector[: end - 1], q], weights) for q in candidates]
        assert values[rule.vector[end - 1] - 1] == close(min(values))


@pytest.mark.parametrize(
    "options",
    [
        {"criterion": "P4", "m": 11},
        {"criterion": "WAFOM30", "m": 8, "precision": 30},
        {"criterion": "R", "m": 8, "min_m": 5},
        {"criterion": "IA4", "interlacing": 4, "m": 11, "weights": "1e-4*j^-4"},
        {"interlacing": 2, "m": 5, "base": 3, "min_m": 3, "beta": "0.2*j^-2", "antithetic": True},
    ],
    ids=str,
)
def test_the_fft_and_the_direct_search_agree(options):
    fast = hs.search(dimension=4, **options)
    assert fast.method == "fast-cbc"
    assert fast.vector == hs.search(dimension=4, method="cbc", **options).vector


@pytest.mark.parametrize(
    "options",
    [{"criterion": "P2", "dimension": 3}, {"criterion": "IB", "interlacing": 2, "dimension": 2}],
    ids=str,
)
def test_an_exhaustive_search_finds_the_least_figure(options):
    rule = hs.search(m=3, method="exhaustive", allow_repeats=True, **options, **WEIGHTS)
    others = itertools.product(range(1, 8), repeat=len(rule.vector) - 1)
    least = min(rule.built_for.figure(net_of(rule, [1, *rest])) for rest in others)
    assert brute_figure(rule, rule.vector, WEIGHTS) == close(float(least))


def test_an_embedded_rule_weighs_each_level_by_its_own_search():
    beta, options = [0.3, 0.1], {"dimension": 2, "interlacing": 2, "walsh_constant": 1}
    rule = hs.search(m=4, min_m=2, beta=beta, allow_repeats=True, **options)
    alone = {m: hs.search(m=m, beta=beta, allow_repeats=True, **options) for m in (2, 3, 4)}

    def objective(vector):
        return sum(
            (
                paper_criterion(rule, vector, beta, 1, m)
                / paper_criterion(own, own.vector[: len(vector)], beta, 1)
            )
            ** 16
            for m, own in alone.items()
        )

    for c in range(4):
        values = [objective([*rule.vector[:c], q]) for q in range(1, 16)]
        assert values[rule.vector[c] - 1] == close(min(values), 1e-8)
    assert rule.select(m=3, dimension=1).bound == close(hs.evaluate(rule, m=3, dimension=1).bound)


def test_the_modulus_with_the_least_figure_is_kept():
    options = {"dimension": 3, "m": 5, "criterion": "P4", **WEIGHTS}
    rules = [hs.search(modulus=p, **options) for p in primitive_moduli(2, 5, 6)]
    figures = [rule.built_for.figure(rule.net) for rule in rules]
    kept = hs.search(moduli=6, **options)
    assert kept.built_for.figure(kept.net) == min(figures) < max(figures)


def test_t_values_by_components_and_by_whole_vectors():
    def sum_over_pairs(vector):
        net = net_of(rule, vector)
        pairs = itertools.combinations(range(len(vector)), 2)
        return sum(brute_figures.t_value(net, u) for u in pairs)

    options = {"dimension": 4, "m": 4, "criterion": "t-sum", "order_weights": "0,1,0,..."}
    rule = hs.search(**options)
    assert rule.method == "random-cbc"
    for j in range(1, 4):
        fresh = set(range(1, 16)) - set(rule.vector[:j])
        least = min(sum_over_pairs([*rule.vector[:j], q]) for q in fresh)
        assert sum_over_pairs(rule.vector[: j + 1]) == least
    few, many = (hs.search(method="random", samples=count, **options) for count in (1, 40))
    assert sum_over_pairs(many.vector) < sum_over_pairs(few.vector)


@pytest.mark.parametrize("method", ["fast-cbc", "random-cbc", "random", "korobov"])
def test_heavy_weights_copy_no_coordinate(method):
    rule = hs.search(dimension=30, m=7, criterion="IA3", interlacing=3, weights=1, method=method)
    assert len(set(rule.vector[::3])) == 30


@pytest.mark.parametrize("method", ["fast-cbc", "random-cbc"])
def test_fast_decay_mirrors_no_coordinate_while_others_are_left(method):
    rule = hs.search(dimension=20, base=3, m=3, criterion="P2", weights="0.01^j", method=method)
    matrices = rule.net.matrices[:13]
    assert len({matrix.tobytes() for matrix in (*matrices, *(-matrices % 3))}) == 26
    assert len(set(rule.vector)) == 20


def test_an_interlaced_rule_is_saved_extended_and_resumed(cli):
    cli.ok("search -s 3 -m 7 --interlacing 3 --beta 0.2*j^-3 --walsh-constant 0.1 -o rule.json")
    options = {"m": 7, "interlacing": 3, "beta": "0.2*j^-3", "walsh_constant": 0.1}
    rule, longer = hs.load("rule.json"), hs.search(dimension=5, **options)
    assert (rule.dimension, rule.size, rule.precision, len(rule.vector)) == (3, 128, 21, 9)
    assert rule == hs.search(dimension=3, **options)
    assert hs.search(extend=rule, dimension=5) == longer
    assert longer.select(dimension=3).vector == rule.vector
    assert hs.load_net("rule.json", dimension=2).matrices.tolist() == rule.net.matrices[:2].tolist()
    # Within a coordinate, and with components that no search would choose.
    fingerprint = plan_search({"dimension": 3, **options}).fingerprint()
    save_checkpoint("progress", fingerprint, {f"modulus {rule.modulus}": [1, 2, 3, 4]})
    assert hs.search(dimension=3, checkpoint="progress", **options).vector[:4] == (1, 2, 3, 4)


def test_precision_counts_the_digits_of_a_coordinate():
    rule = hs.search(dimension=2, m=6, interlacing=3, precision=52)
    rule.save("rule.json")
    assert rule.precision == rule.net.matrices.shape[1] == 54
    assert hs.load("rule.json") == rule
    assert hs.search(extend=rule, dimension=3).precision == 54


def test_a_batch_keeps_the_figures_apart():
    Path("jobs.toml").write_text(
        '[[search]]\ns = 3\nm = 5\ncriterion = ["B", "P2", "R"]\n'
        '[[search]]\ns = 3\nm = 5\ninterlacing = "2..3"\nbeta = [0.3, 0.1, 0.05]\n'
    )
    rules = list(hs.batch("jobs.toml", "out", jobs=1).rules.values())
    assert hs.load_table("out") == rules
    assert len({rule.bound for rule in rules}) == 5
    asked = {"dimension": 3, "m": 5, "table": "out"}
    assert hs.precomputed(criterion="r", **asked) == rules[2]
    assert hs.precomputed(interlacing=3, beta=[0.3, 0.1, 0.05], **asked) == rules[4]
    with pytest.raises(hs.InputError, match="--criterion P4"):
        hs.precomputed(criterion="P4", **asked)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "Q7"}, "unknown figure"),
        ({"criterion": "IA2"}, "`interlacing`"),
        ({"criterion": "B", "interlacing": 2}, "does not judge the components"),
        ({"criterion": "P2", "interlacing": 2}, "does not judge the components"),
        ({"interlacing": 0}, "at least 1"),
        ({"walsh_constant": 0.1}, "no effect"),
        ({"interlacing": 2, "walsh_constant": -1}, "positive"),
        ({"interlacing": 3, "precision": 9}, "15 digits already"),
        ({"criterion": "t", "method": "fast-cbc"}, "random-cbc"),
        ({"criterion": "t", "min_m": 3}, "`min_m`"),
        ({"criterion": "t-sum", "dimension": 60}, "would take"),
        ({"criterion": "P2", "evaluator": "dual-net", "max_weight": 8}, "only on B"),
        ({"criterion": "t", "method": "row-by-row"}, "a term for each dual vector"),
        ({"beta": "j^-2", "weights": "j^-2"}, "beside `beta`"),
        ({"beta": [0.5]}, "`beta` lists 1"),
        ({"beta": "1-j"}, "negative"),
    ],
    ids=str,
)
def test_refusals(options, message):
    with pytest.raises(hs.InputError, match=message):
        hs.search(**{"dimension": 3, "m": 5} | options)


def test_an_extension_keeps_its_figure():
    rule = hs.search(dimension=2, m=5, criterion="P2")
    with pytest.raises(hs.InputError, match="built for P2"):
        hs.search(extend=rule, dimension=3, criterion="P4")


def test_a_rule_and_a_table_of_version_3(cli):
    rule = hs.load(ROOT / "tests/formats/rule-3.json")
    assert (rule.interlacing, rule.dimension, rule.min_m, rule.m, rule.precision) == (
        2,
        3,
        3,
        4,
        20,
    )
    assert (str(rule.built_for.name), rule.built_for.constant) == ("DKLNS", 0.1)
    assert rule.bound == close(hs.evaluate(rule).bound)
    ahead, p2 = hs.load_table(ROOT / "tests/formats/table-3.json")
    assert (ahead.strategy.lookahead, str(p2.built_for.name)) == (True, "P2")
    assert cli.json("tables verify", ROOT / "tests/formats/table-3.json")["verified"] == 2


def test_a_rule_that_needs_no_more_is_written_in_version_2(rule_document):
    assert rule_document["version"] == 2
    assert {"lookahead", "interlacing"}.isdisjoint(rule_document)


@pytest.mark.parametrize("name", ["P2", "P4", "R", "IA2_d2", "IA2_d3", "IA3_d3", "IB_d3", "IC2_d2"])
def test_latnet_builders_merit_is_reached_with_its_modulus(name, peers):
    text = (peers / f"latnetbuilder/figures/{name}.txt").read_text()
    figure, _, factor = name.partition("_d")
    rule = hs.search(
        dimension=4,
        m=8,
        modulus=283,
        weights=[0.7, 0.4, 0.2, 0.1],
        criterion=figure + "-latnet" * figure.startswith(("IB", "IC")),
        interlacing=int(factor or 1),
    )
    assert rule.built_for.figure(rule.net) / Decimal(re.search(r"Merit: (\S+)", text)[1]) < 1.05


def test_of_two_second_components_that_tie_the_better_for_the_third_is_taken():
    options = {"m": 7, "criterion": "P4", "weights": "0.3^j"}
    rule = hs.search(dimension=3, **options)
    smallest = hs.search(extend=hs.search(dimension=2, **options), dimension=3)
    assert smallest.vector[1] < rule.vector[1]
    figure = rule.built_for.figure
    assert figure(rule.net.select(dimension=2)) == figure(smallest.net.select(dimension=2))
    assert figure(rule.net) < figure(smallest.net) * Decimal("0.9")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dimension": 8, "m": 3}, "and 8 are nearly the same"),
        ({"dimension": 30, "m": 5, "alpha": 4, "weights": "j^-6"}, "are nearly the same"),
        ({"dimension": 6, "m": 8, "interlacing": 3, "criterion": "IA3"}, "with itself"),
    ],
    ids=str,
)
def test_a_repeat_draws_a_warning_unless_it_was_allowed(options, message, recwarn):
    with pytest.warns(hs.HoplWarning, match=message):
        hs.search(**options)
    hs.search(allow_repeats=True, **options)
    assert all("too heavy" in str(note.message) for note in recwarn)


@pytest.mark.filterwarnings("error", "ignore:.* too heavy")
def test_a_rule_for_a_pde_repeats_no_component_and_integrates_better_for_it():
    beta = 0.5 * np.arange(1.0, 13) ** -2
    pruned, plain = (
        hs.search(dimension=12, m=11, interlacing=3, beta=beta, allow_repeats=repeats)
        for repeats in (False, True)
    )
    assert len(set(plain.vector)) < len(set(pruned.vector)) == 36
    exact = np.prod(np.expm1(beta) / beta)
    own, other = (abs(np.exp(r.points() @ beta).mean() - exact) for r in (pruned, plain))
    assert own < other
    crowded = hs.search(dimension=20, m=5, interlacing=3, beta="0.2*j^-3")
    assert len(set(crowded.vector[::3])) == 20
