"""The best stored rule for weights that no table has."""

import re

import brute
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.storage.shipped import shipped_tables
from hopl_search.storage.table_files import save_table

SIZE = {"dimension": 6, "m": 7}


@pytest.fixture(scope="module")
def stored():
    rules = (rule for name in shipped_tables() for rule in hs.load_table(name))
    fitting = (r for r in rules if r.base == 2 and r.antithetic and r.min_m <= 7 <= r.m)
    return [rule.select(**SIZE) for rule in fitting]


@pytest.mark.parametrize("kind", brute.KINDS)
def test_the_nearest_rule_has_the_least_b_and_carries_it(stored, kind):
    options = brute.weight_kinds(6, 3)[kind] | {"alpha": 3}
    rule = hs.precomputed(**SIZE, **options, nearest=True)
    assert rule.bound == close(min(hs.evaluate(each, **options).bound for each in stored))
    evaluation = hs.evaluate(rule)
    assert (evaluation.bound, evaluation.weights.kind) == (close(rule.bound), kind)
    assert (evaluation.guarantee, rule.origin.startswith(f"{rule.name} of the table b2")) == (
        None,
        True,
    )
    rule.save("rule.json")
    assert hs.load("rule.json") == rule


@pytest.mark.parametrize("how", [{"method": "fast-cbc"}, {"precision": 52}])
def test_the_construction_narrows_the_choice_and_the_rule_extends(how):
    rule = hs.precomputed(**SIZE, **how, weights="0.7^j", nearest=True)
    assert rule.bound < 1.15 * hs.search(**SIZE, weights="0.7^j").bound
    longer = hs.search(extend=rule, dimension=7)
    assert (longer.vector[:6], longer.origin) == (rule.vector, rule.origin)


def test_a_miss_lists_the_candidates_by_b():
    with pytest.raises(hs.InputError, match="`nearest=True` takes") as refusal:
        hs.precomputed(**SIZE, weights="j^-3")
    listed = list(map(float, re.findall(r"B = (\S+)", str(refusal.value))))
    assert (listed, len(listed)) == (sorted(listed), 3)
    assert listed[0] == close(hs.precomputed(**SIZE, weights="j^-3", nearest=True).bound, 5e-3)


def test_your_own_table_serves_and_says_when_it_cannot(cli):
    steep, flat = (hs.search(**SIZE, weights=w, lookahead=True) for w in ("j^-8", "0.01"))
    save_table([steep, flat], "mine.json")
    report = cli.json("tables show mine.json -s 6 -m 7 --weights 0.02 --nearest")
    assert (report["vector"], report["lookahead"]) == (list(flat.vector), False)
    assert "table mine, searched for B with alpha = 2 and gamma_j = 0.01" in report["origin"]
    assert hs.precomputed(**SIZE, weights="j^-8", table="mine.json", nearest=True) == steep
    assert "has 2^9 points" in cli.refusal("tables show mine.json -s 6 -m 8 --nearest")


def test_a_figure_ranks_the_rules_that_were_searched_for_it():
    options = {**SIZE, "interlacing": 2, "walsh_constant": 0.1, "beta": "0.3*j^-2"}
    rule = hs.precomputed(**options, nearest=True)
    assert rule.built_for == hs.search(**options).built_for
    assert rule.name == "b2-a2-spod-j2-interlaced-c0.1-m7"
