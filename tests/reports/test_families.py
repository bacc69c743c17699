import csv
import dataclasses
import itertools
import math

import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.reports.degree_laws import Pair, degree_phrase, split_by_law
from hopl_search.reports.family_panels import comparison_panels
from hopl_search.rules import traits
from hopl_search.storage.table_files import save_table

LEVELS = range(4, 7)


def series(levels=LEVELS, **options):
    return [hs.search(m=m, **{"dimension": 3, **options}) for m in levels]


def resettled(rules, **fields):
    return [
        dataclasses.replace(rule, strategy=dataclasses.replace(rule.strategy, **fields))
        for rule in rules
    ]


RANDOM = {"method": "random", "samples": 4}
RIVALS = [
    ([{}, RANDOM, {"method": "korobov"}], ["fast-cbc", "random, 4 samples", "korobov"]),
    ([RANDOM, {**RANDOM, "samples": 1}], ["4 samples", "1 sample"]),
    ([RANDOM, {**RANDOM, "seed": 7}], ["seed 0", "seed 7"]),
    ([{}, {"moduli": 2}], ["lattice", "best of 2 moduli"]),
    ([{}, {"lookahead": True}], ["lattice", "lookahead"]),
    ([{}, {"allow_repeats": True}], ["lattice", "repeats allowed"]),
    ([{"precision": 6}, {"precision": 20}], ["precision 6", "precision 20"]),
    (
        [{}, {"degree": "alpha*m"}, {"degree": "m+4"}, {"degree": "ceil(1.5*m)"}, {"degree": 7}],
        ["n = m", "n = 2m", "n = m + 4", "n = ceil(3m/2)", "n = 7"],
    ),
    (
        [{}, {"antithetic": False, "degree": "2*m"}],
        ["antithetics, n = m", "no antithetics, n = 2m"],
    ),
    ([{"degree": 7}, {"modulus": 137}], ["default modulus", "modulus 137"]),
    ([{}, {"dimension": 4}], ["searched for s = 3", "searched for s = 4"]),
]


@pytest.mark.parametrize(("kinds", "legends"), RIVALS, ids=lambda each: str(each[-1]))
def test_each_family_has_its_own_curve_named_by_what_differs(kinds, legends):
    families = [series(**kind) for kind in kinds]
    found = hs.compare(*itertools.chain(*zip(*families, strict=True)), dimension=3)
    assert [family.legend for family in found] == legends
    judged_alike = hs.compare(*itertools.chain(*families), dimension=3, alpha=2)
    assert [family.legend for family in judged_alike] == legends
    assert len({family.label for family in found}) == len(kinds)
    for family, rules in zip(found, families, strict=True):
        assert family.rules == [rule.select(dimension=3) for rule in rules]
        assert family.rate == close(np.polyfit(np.log(family.points), np.log(family.values), 1)[0])


def test_families_part_even_if_no_size_repeats():
    found = hs.compare(*series(), *series([7, 8], **RANDOM), *series([2, 3], degree="2*m"))
    assert [[rule.m for rule in family.rules] for family in found] == [[4, 5, 6], [7, 8], [2, 3]]


def test_a_seed_or_a_modulus_may_change_with_the_size():
    seeded = [hs.search(dimension=3, m=m, seed=m, **RANDOM) for m in LEVELS]
    given = [hs.search(dimension=3, m=m, modulus=p) for m, p in [(4, 25), (5, 37), (6, 97)]]
    assert [family.rules for family in hs.compare(seeded, given)] == [seeded, given]


def test_a_field_that_strategy_gains_parts_and_names_families(monkeypatch):
    later = dataclasses.make_dataclass(
        "Later", [("spare_time", int, 1)], bases=(traits.Strategy,), frozen=True
    )
    monkeypatch.setattr(traits, "Strategy", later)
    rules = [
        dataclasses.replace(rule, strategy=later("fast-cbc", spare_time=time))
        for rule in series()
        for time in (1, 8)
    ]
    assert [family.legend for family in hs.compare(rules)] == ["lattice", "spare time 8"]


@pytest.mark.parametrize("label", [None, "ours"])
def test_no_curve_has_a_size_twice(label):
    rules, net = series(), hs.sobol(3, 5)
    found = hs.compare(rules * 2, [net, net], labels=[label, label and "theirs"])
    assert [family.points for family in found] == [[32, 64, 128]] * 2 + [[32]] * 2
    assert len({family.label for family in found}) == 4


def test_lists_of_weights_that_read_alike_get_a_plot_each():
    rules = [hs.search(dimension=7, m=4, weights=[size] * 7) for size in (0.1, 0.2)]
    found = hs.compare(*rules)
    assert (len(comparison_panels(found)), found[0].label != found[1].label) == (2, True)


def test_sampling_that_takes_over_at_large_sizes_stays_one_family_with_a_note(cli):
    (family,) = cli.json("compare b2-a3-j4 -s 2")["families"]
    assert family["label"] == "base 2, alpha 3, s = 2, gamma_j = j^-4"
    assert family["degree"] == "n = ceil(3m/2)"
    first = next(row for row in family["rules"] if row["method"] == "random-cbc")
    assert f"512 samples at N = 2^{first['m'] + 1}" in family["notes"][0]
    sampled = resettled(series(), method="random-cbc", samples=9, seed=0)
    found = hs.compare(series([3, 4]), sampled[1:], sampled)
    assert [len(family.rules) for family in found] == [4, 3]
    assert found[0].legend.startswith("fast-cbc, then random-cbc")


@pytest.fixture
def table():
    rules = [*series(), *series([5, 6, 7], degree="2*m")]
    save_table([dataclasses.replace(r, name=f"r{k}") for k, r in enumerate(rules)], "t.json")
    return "t.json"


def test_a_table_is_parted_however_it_is_judged_or_measured(table):
    expected = ["t.json (n = m)", "t.json (n = 2m)"]
    assert [family.label for family in hs.compare(table, figures="P2")] == expected
    assert [f.label for f in hs.compare(table, labels=["a"])] == ["a (n = m)", "a (n = 2m)"]
    assert [family.degree for family in hs.compare(table, sizes="256:")] == ["n = 2m"]
    study = hs.convergence(hs.integrand("f1", dimension=3), points=128, rules=table, degree="m+1")
    assert [(curve.label, curve.degree, curve.points[-2:]) for curve in study.curves[2:]] == [
        ("hopl_search", "n = m + 1", [64, 128]),
        (expected[0], "n = m", [64, 128]),
        (expected[1], "n = 2m", [64, 128]),
    ]


def test_each_degree_has_its_own_yardstick_where_they_differ(cli, table):
    (panel,) = comparison_panels(hs.compare(table))
    lines = {line.label: line for line in panel.lines}
    for name, degree in [("n = m", "m"), ("n = 2m", "2*m")]:
        line = lines[f"average_bound, {name}"]
        expected = [hs.average_bound(dimension=3, points=n, degree=degree) for n in line.points]
        assert list(line.values) == [each.figure for each in expected]
    rows = csv.DictReader(cli.ok("compare t.json --csv").splitlines())
    assert [row["degree"] for row in rows] == ["4", "5", "6", "10", "12", "14"]


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (lambda m: 3 * m - 2, "n = 3m - 2"),
        (lambda m: 5 * m // 4, "n = floor(5m/4)"),
        (lambda m: min(8 * m, 62), "n = min(8m, 62)"),
        (lambda m: math.ceil(m * math.log(m)), "n = 6, 9, 11, ..., 30"),
    ],
)
def test_a_degree_is_named_by_its_law_and_kept_apart_from_another(law, words):
    own = [Pair(m, law(m)) for m in range(4, 13)]
    assert degree_phrase(own, 2, 16) == words
    assert split_by_law(own, 2, 16) == [list(range(9))]
    other = [Pair(m, m) for m in range(5, 9)]
    assert sorted(split_by_law(own + other, 2, 16)) == [list(range(9)), list(range(9, 13))]


def test_the_worst_case_error_stands_beside_b(cli, table):
    family, _ = hs.compare(table, worst_case=True, fit_range="64:", alpha=3)
    expected = [hs.evaluate(r, alpha=3, worst_case=True).worst_case_error for r in family.rules]
    assert family.worst_case_errors == expected
    assert family.worst_case_rate == close(math.log2(expected[2] / expected[1]))
    line = "compare t.json --alpha 3 --worst-case"
    assert cli.json(line)["families"][0]["rules"][0]["worst_case_error"] == expected[0]
    assert f"{expected[0]:.4g}" in cli.ok(line)
    assert f"${expected[0]:.2e}"[:5] + r" \times" in cli.ok(line, "--latex")
    assert hs.compare(table)[0].worst_case_errors is None


def test_the_cost_of_all_worst_case_errors_is_checked_before_any(cli, monkeypatch):
    monkeypatch.setattr("hopl_search.criteria.sobolev.worst_case.worst_case_error", None)
    # Each of these alone takes under a day.
    assert "lower --sizes" in cli.refusal("compare sobol sobol -s 1 --sizes 4:2^22 --worst-case")
    assert "add B" in cli.refusal("compare b5-a2-j4 --figure t --worst-case")


def test_scrambled_sobol_points_are_a_last_curve_with_their_known_variance():
    f = hs.integrand("f1", dimension=1)
    options = {"min_points": 16, "points": 16, "replications": 400}
    *usual, scrambled = hs.convergence(f, scrambled_sobol=True, **options).curves
    assert (usual, scrambled.label) == (hs.convergence(f, **options).curves, "scrambled Sobol'")
    # Under any linear scramble the variance is that of one random point in each of N cells.
    cells = f((np.arange(16)[:, None] + 0.5) / 16)
    expected = math.sqrt(np.sum((0.1 * cells) ** 2) / 12) / 16**2
    assert scrambled.errors[0] == close(expected, 0.3)
    assert "16 digital shifts" in hs.convergence(f, points=8, scrambled_sobol=True).measure
