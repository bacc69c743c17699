import csv
import dataclasses
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.reports.rates import fitted_rate


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("f1", {}),
        ("f1", {"theta": 3, "zeta": 1}),
        ("f1", {"theta": 0.099}),
        ("f2", {}),
        ("f3", {"w": 0.9}),
    ],
)
def test_the_integrals_against_gauss_legendre(name, options):
    nodes, weights = np.polynomial.legendre.leggauss(20)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    function = hs.integrand(name, dimension=2, **options)
    expected = function((grid + 1) / 2) @ np.outer(weights, weights).ravel() / 4
    assert function.integral == close(expected, 1e-14)


def test_rates_are_slopes_above_the_floor():
    assert fitted_rate([(4, 1), (16, Decimal(1) / 64), (64, 1e-17)], floor=1e-15) == close(-3)
    assert fitted_rate([(4, 1)]) is None


def test_convergence_on_f1(cli, rule, rule_file):
    report = cli.json("convergence rule.json --integrand f1 -s 5 --points 2^12 --plot f1.png")
    plain, antithetic, ours, given = report["curves"]
    assert plain["rate"] == pytest.approx(-1, abs=0.05)
    assert ours["rate"] < -1.6 < antithetic["rate"] + 0.3 < plain["rate"] + 0.3
    assert ours["errors"][-1] < antithetic["errors"][-1] < plain["errors"][-1]
    f1 = hs.integrand("f1", dimension=5)
    assert given["points"] == [256]
    assert given["errors"] == close([abs(f1(rule.points()).mean() - f1.integral)], 1e-6)
    assert Path("f1.png").read_bytes().startswith(b"\x89PNG")


def test_convergence_on_the_users_function(cli, monkeypatch):
    monkeypatch.syspath_prepend(".")
    Path("own.py").write_text("def f(x): return (x**2).sum(axis=1)\ndef bad(x): return 1 / 0\n")
    line = "convergence -s 3 --points 64 --integrand"
    assert "standard deviation over 16" in cli.ok(line, "own:f")
    rows = list(csv.DictReader(cli.ok(line, "own:f", "--exact", 1, "--csv").splitlines()))
    assert float(rows[0]["error"]) == close(abs((hs.points(hs.sobol(3, 2)) ** 2).sum() / 4 - 1))
    status, _, err = cli(line, "own:bad")
    assert (status, "ZeroDivisionError" in err) == (1, True)


def test_compare_in_every_form(cli):
    line = "compare b2-a2-j4 -s 10"
    (family,) = cli.json(line, "--plot", "compare.svg")["families"]
    row, options = family["rules"][5], {"dimension": 10, "m": 8, "weights": "j^-4"}
    assert row["bound"] == close(hs.search(**options).bound)
    assert row["existence_bound"] == hs.existence_bound(**options).value
    assert row["average_bound_ratio"] == close(row["bound"] / hs.average_bound(**options).value)
    sizes, bounds = np.log([(rule["points"], rule["bound"]) for rule in family["rules"]]).T
    assert family["rate"] == close(np.polyfit(sizes, bounds, 1)[0])
    assert (
        float(list(csv.DictReader(cli.ok(line, "--csv").splitlines()))[5]["bound"]) == row["bound"]
    )
    assert f"fitted rate of B: {family['rate']:.2f}" in cli.ok(line)
    assert "existence bound" in Path("compare.svg").read_text()


def test_a_rule_above_the_existence_bound_fails(cli, rule):
    bounds = [hs.evaluate(m=7, modulus=rule.modulus, vector=[0] * 5, weights="j^-4").figure] * 5
    bad = dataclasses.replace(rule, vector=(0,) * 5, levels=(PrefixBounds(tuple(bounds)),))
    bad.save("bad.json")
    status, _, err = cli("compare bad.json")
    assert (status, "exceeds the existence bound" in err) == (1, True)
