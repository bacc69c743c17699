"""Files that a release wrote. Later releases must open them whole, so they are never edited."""

import pickle
import shutil

import numpy as np
import pandas as pd
from helpers import ROOT, close

import hopl_search as hs

FORMATS = ROOT / "tests/formats"


def test_a_rule_of_version_1():
    rule = hs.load(FORMATS / "rule-1.json")
    assert (rule.base, rule.alpha, rule.min_m, rule.m, rule.antithetic) == (3, 3, 3, 4, True)
    assert (rule.modulus, rule.vector) == (734, (78, 419, 351, 630))
    assert (rule.method, rule.seed, rule.strategy.samples) == ("random-cbc", 5, 20)
    assert str(rule.weights) == "POD, gamma_j = j^-4; Gamma_l = (l!)^2"
    assert rule.select(dimension=2, m=3).bound == close(hs.evaluate(rule, dimension=2, m=3).bound)
    assert rule.points(7, 8, shift_seed=1)[0, 0] == 0.785463226721397


def test_a_table_of_version_1(cli):
    rules = hs.load_table(FORMATS / "table-1.json")
    kinds = ["product", "order-dependent", "SPOD", "projection-dependent", "product"]
    assert [rule.weights.kind for rule in rules] == kinds
    assert rules[-1].figure > 10**400
    assert cli.json("tables verify", FORMATS / "table-1.json")["verified"] == 5


def test_a_checkpoint_of_version_1():
    # No search would choose these first components, so they can only come from the file.
    shutil.copy(FORMATS / "checkpoint-1.json", "progress")
    assert hs.search(dimension=4, m=6, checkpoint="progress").vector[:2] == (5, 6)


def unpickled(name):
    return pickle.loads((FORMATS / name).read_bytes())


def test_a_pickled_rule_of_release_1():
    rule = unpickled("rule-1.pickle")
    assert (rule.modulus, rule.vector, rule.precision) == (19, (3, 15, 5), 4)
    searched = hs.search(dimension=3, m=4, min_m=3, weights="j^-4", order_weights="l!")
    assert rule == searched
    # The pickle holds the rule's cached net too.
    assert "net" in vars(rule)
    assert rule.points(shift_seed=1).tolist() == searched.points(shift_seed=1).tolist()


def test_pickled_results_of_release_1():
    rule, old = unpickled("rule-1.pickle"), unpickled("results-1.pickle")
    evaluation = hs.evaluate(rule, worst_case=True)
    for name in ("bound", "average_bound", "worst_case_error"):
        assert getattr(old["evaluation"], name) == close(getattr(evaluation, name))
    assert old["evaluation"].source.lattice == rule.lattice
    assert old["dual"] == next(hs.dual(rule))
    integral = hs.integrate(hs.integrand("f1", dimension=3), rule, rng=1)
    assert (old["integral"].estimate, old["integral"].points) == (close(integral.estimate), 32)
    assert repr(old["integral"]).startswith("Integral(")
    assert [each.size for each in old["batch"].rules.values()] == [16]
    assert old["engine"].random(16).tolist() == hs.Engine(rule, rng=1).random(16).tolist()


def _with_widths_as_values(name):
    np.savetxt("values.csv", pd.read_csv(FORMATS / name, comment="#")["width"])
    return FORMATS / name, "values.csv"


def test_a_pilot_of_version_1(cli):
    profile = cli.json("fit", *_with_widths_as_values("pilot-1.csv"))
    assert (profile["names"], profile["evaluations"]) == (["=a, #b", "width"], 256)
    assert profile["importance"][1] > 0.99


def test_runs_of_version_1(cli):
    found = cli.json("estimate", *_with_widths_as_values("runs-1.csv"))
    assert (found["points"], found["replications"]) == (27, 3)
    assert found["estimate"] == close(0.1, 1e-2)


def test_a_rule_of_version_2():
    rule = hs.load(FORMATS / "rule-2.json")
    assert (rule.method, rule.min_m, rule.m, rule.precision) == ("row-by-row", 3, 5, 52)
    assert (rule.modulus, rule.vector, rule.rows[1][:4]) == (None, None, (18, 24, 9, 12))
    assert rule.select(m=4).bound == close(hs.evaluate(rule, m=4).bound)
    assert rule.points(7, 8, shift_seed=1)[0, 2] == 0.14206138972886018


def test_a_table_of_version_2(cli):
    rules = hs.load_table(FORMATS / "table-2.json")
    assert [(r.degree, r.precision) for r in rules] == [(4, 4), (5, 52), (None, 6), (None, 52)]
    assert rules[-1].criterion == hs.load_profile(FORMATS / "profile-1.json")
    assert cli.json("tables verify", FORMATS / "table-2.json")["verified"] == 4


def test_a_rule_and_a_table_of_version_4(cli):
    rule, (same, other) = hs.load(FORMATS / "rule-4.json"), hs.load_table(FORMATS / "table-4.json")
    assert (rule.origin, rule.m, rule.dimension) == ("the lowest level of an embedded net", 3, 3)
    assert (same, other.origin) == (rule, None)
    assert cli.json("tables verify", FORMATS / "table-4.json")["verified"] == 2


def test_a_rule_and_a_table_of_version_5(cli):
    rule, (same, other) = hs.load(FORMATS / "rule-5.json"), hs.load_table(FORMATS / "table-5.json")
    assert (rule.dimension, rule.interlacing, rule.precision, rule.vector) == (3, 2, 12, None)
    assert (str(rule.built_for.name), rule.strategy.effort, rule.seed) == ("IA2", 4, 7)
    assert (same, str(other.built_for.name)) == (rule, "WAFOM-digitwise")
    assert cli.json("tables verify", FORMATS / "table-5.json")["verified"] == 2
