"""Lattices with more digits and nets that are no lattices, in reports and exports."""

import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.integration.planning.profile.from_values import fit_values
from hopl_search.integration.planning.profile.pilot import pilot_points

SEARCHES = {
    "precision": "--precision 40",
    "precision without antithetics": "--precision 40 --no-antithetic",
    "embedded precision": "--precision 40 --min-m 3",
    "rows": "--method row-by-row --precision 40",
    "rows without antithetics": "--method row-by-row --precision 40 --no-antithetic",
}


@pytest.fixture(params=SEARCHES)
def searched(request, cli):
    return cli.json(f"search -s 3 --points 64 --alpha 3 {SEARCHES[request.param]} -o own.json")


def test_b_stands_beside_the_yardsticks_for_as_many_points(cli, searched):
    size = {"dimension": 3, "points": 64, "alpha": 3}
    expected = {
        "bound": close(hs.evaluate(hs.load("own.json").net, alpha=3).bound, 1e-9),
        "average_bound": close(hs.average_bound(**size).value),
        "existence_bound": close(hs.existence_bound(**size).value),
    }
    single = ["evaluate own.json", "tables show own.json", "dual own.json --max-weight 8"]
    several = ["compare own.json", "convergence own.json --integrand f1 -s 3 --points 64"]
    for report in [searched, *map(cli.json, single)]:
        assert {key: report[key] for key in expected} == expected
        assert report["precision"] == 40
        assert "does not cover" in report["yardsticks_note"]
    for (family,) in (cli.json(line)["families"] for line in several):
        assert {key: family["rules"][-1][key] for key in expected} == expected
        assert "does not cover" in family["yardsticks_note"]
    assert all("theorem does not cover" in cli.ok(line) for line in [*single, *several])
    assert cli.json("tables verify own.json") == {"verified": 1, "problems": []}


@pytest.mark.filterwarnings("ignore:plattice cannot say")
@pytest.mark.parametrize("file_format", ["dnet", "col", "npz", "csv", "plattice"])
def test_an_export_reads_back_or_is_refused(searched, file_format):
    rule, path = hs.load("own.json"), f"export.{file_format}"
    is_lattice_format = file_format in ("csv", "plattice")
    if (is_lattice_format and rule.vector is None) or (
        file_format == "plattice" and rule.antithetic
    ):
        with pytest.raises(hs.InputError, match='format="dnet"'):
            hs.export(rule, path)
        return
    hs.export(rule, path)
    assert np.allclose(hs.points(hs.load_net(path)), rule.points(), rtol=0, atol=2.0**-52)


def test_a_typed_lattice_takes_a_precision(cli, rule_file):
    rule = hs.search(dimension=3, m=5, alpha=3, precision=20)
    vector = ",".join(map(str, rule.vector))
    line = f"evaluate -m 5 --alpha 3 --modulus {rule.modulus} --vector {vector}"
    assert cli.json(line, "--precision", 20)["bound"] == close(rule.bound)
    assert cli.json(line, "--precision", 5) == cli.json(line)
    assert "yardsticks_note" not in cli.json(line)
    assert "below m = 5" in cli.refusal(line, "--precision", 4)
    assert "--precision" in cli.refusal("evaluate rule.json --precision 20")


def test_each_kind_of_rule_is_a_family_and_only_the_papers_can_fail():
    # Without antithetics, so few digits leave B far above what the paper's lattices reach.
    size = {"dimension": 1, "m": 12, "alpha": 4, "antithetic": False}
    kinds = [{"precision": 13}, {"precision": 40}, {"method": "row-by-row"}, {"degree": 12}]
    families = hs.compare(*(hs.search(**size, **kind) for kind in kinds))
    assert len({family.label for family in families}) == 4
    (evaluation,) = families[0].evaluations
    assert evaluation.bound > evaluation.existence_bound
    assert families[0].above_existence_bound == []


def test_a_fitted_rule_says_what_it_was_built_for(cli):
    profile = fit_values(2, 1, np.exp(pilot_points(2, 1) @ [1, 0.25]))
    rule = hs.search(profile=profile, points=64)
    rule.save("fitted.json")
    report = cli.json("evaluate fitted.json")
    assert (report["built_for"], report["vector"]) == (profile.title, None)
    own = {"alpha": rule.alpha, "weights": rule.weights, "dimension": 2, "points": 64}
    assert report["existence_bound"] == close(hs.existence_bound(**own).value)
    assert "built for" in cli.ok("tables show fitted.json")


def test_the_smallest_net_has_no_lattice_to_compare_with():
    rule = hs.search(dimension=2, m=1, precision=9, antithetic=False)
    assert "at least 2^2 points" in hs.evaluate(rule).no_yardsticks
