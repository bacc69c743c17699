import dataclasses
import json
import shlex
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, close

import hopl_search as hs
from hopl_search.batches.batch_file import read_jobs
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.nets import lattice
from hopl_search.searches.search import run_plan
from hopl_search.storage.shipped import shipped_tables
from hopl_search.storage.table_files import save_table

BATCH_FILES = sorted((ROOT / "scripts/tables").glob("*.toml"))


def test_each_table_has_a_batch_file_and_all_fit_in_the_wheel():
    assert sorted(shipped_tables()) == sorted(path.stem for path in BATCH_FILES)
    assert sum(path.stat().st_size for path in shipped_tables().values()) < 12e6


@pytest.mark.parametrize("path", BATCH_FILES, ids=lambda path: path.stem)
def test_a_table_is_what_its_batch_file_makes(path):
    keys = ("base", "alpha", "m", "min_m", "dimension", "weights", "strategy")
    for job, rule in zip(read_jobs(path, local=False), hs.load_table(path.stem), strict=True):
        assert [getattr(job.plan, key) for key in keys] == [getattr(rule, key) for key in keys]
        assert getattr(job.plan, "degree", None) == rule.degree
        if rule.base ** (rule.degree or rule.m) <= 2**13 and (rule.precision < 52 or rule.m == 8):
            # An effort chooses the first coordinates in view of the last.
            count = rule.dimension if rule.strategy.effort > 1 else 30
            again = run_plan(dataclasses.replace(job.plan, dimension=count), 1, None)
            assert np.array_equal(again.net.matrices, rule.net.matrices[:count])


def test_a_sample_verifies(cli):
    report = cli.json("tables verify --max-m 7")
    assert (report["verified"] > 50, report["problems"]) == (True, [])


def test_every_antithetic_rule_is_under_both_yardsticks():
    for family in hs.compare(*shipped_tables()):
        for found in family.evaluations:
            if found.source.net.antithetic:
                assert found.figure < found.average.figure < found.existence.figure, family.label


@pytest.mark.parametrize("name", shipped_tables())
def test_no_lattice_repeats_a_coordinate_while_its_size_allows(name):
    for rule in hs.load_table(name):
        if rule.lattice is not None:
            count = min(rule.dimension, rule.base**rule.degree - 1)
            assert len(set(rule.vector[:: rule.interlacing][:count])) == count


@pytest.mark.parametrize("constant", [None, 0.1])
@pytest.mark.parametrize("factor", [2, 3])
def test_beta_finds_the_interlaced_rules(factor, constant):
    options = {"dimension": 6, "m": 9, "interlacing": factor, "walsh_constant": constant}
    found = hs.precomputed(beta=0.2 * np.arange(1.0, 7) ** -factor, **options)
    searched = hs.search(beta=f"0.2*j^-{factor}", **options)
    assert (found.vector, found.bound) == (searched.vector, close(searched.bound))


@pytest.mark.parametrize("weights", ["j^-2", "1/j**2", [1, 1 / 4, 1 / 9]])
def test_a_prefix_comes_with_its_own_bound(weights):
    rule = hs.precomputed(dimension=3, m=15, weights=weights)
    assert (rule.dimension, rule.m) == (3, 15)
    assert rule.bound == close(hs.evaluate(rule).bound)


def test_the_embedded_rule_is_served_only_when_asked():
    options = {"dimension": 9, "m": 12, "weights": "j^-4"}
    assert hs.precomputed(**options).min_m == 12
    assert hs.precomputed(min_m=8, **options).min_m == 7


@pytest.mark.parametrize("alpha", [2, 3, 4])
@pytest.mark.parametrize("min_m", [None, 8])
def test_each_construction_is_served_only_when_asked(alpha, min_m):
    options = {"dimension": 9, "m": 12, "alpha": alpha, "weights": "j^-4"}
    suffix = "-embedded" if min_m else "-m12"
    for kind, how in [("rows", {"method": "row-by-row"}), ("precision", {"precision": 52})]:
        found = hs.precomputed(min_m=min_m, **options, **how)
        assert found.name == f"b2-a{alpha}-j4-{kind}{suffix}"
    assert hs.precomputed(**options).name == f"b2-a{alpha}-j4-m12"


@pytest.mark.parametrize(
    "options",
    [
        {"criterion": "P2", "dimension": 20},
        {"criterion": "IA2", "interlacing": 2, "dimension": 100},
    ],
    ids=str,
)
def test_stored_rows_for_a_figure_beat_its_lattice(options):
    rows, lattice = hs.precomputed(m=10, method="row-by-row", **options), hs.search(m=10, **options)
    assert rows.criterion.figure(rows.net) < lattice.criterion.figure(lattice.net)


@pytest.mark.parametrize(("dimension", "weight"), [(8, 0.1711587687), (32, 0.0400903827)])
def test_stored_nets_for_wafom_are_those_of_a_search(dimension, weight):
    options = {"dimension": dimension, "m": 10, "criterion": "WAFOM-digitwise", "weights": weight}
    assert hs.precomputed(**options).rows == hs.search(effort=8, **options).rows


def test_no_match_names_the_keyword_that_finds_one():
    with pytest.raises(hs.InputError, match='with `method="row-by-row"`'):
        hs.precomputed(dimension=4, m=5, alpha=3)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "j^-3"},
        {"m": 2},
        {"dimension": 1001},
        {"antithetic": False},
        {"alpha": 3},
        {"min_m": 3},
        {"method": "row-by-row", "base": 2, "weights": "j^-3"},
        {"precision": 30},
    ],
)
@pytest.mark.filterwarnings("ignore:without antithetics")
def test_no_match_gives_the_nearest_and_a_command_that_works(cli, options):
    options = {"dimension": 4, "m": 5} | options
    with pytest.raises(hs.InputError, match="nearest are:\n  base 2") as refusal:
        hs.precomputed(**options)
    cli.ok("", *shlex.split(str(refusal.value).splitlines()[-1])[1:])
    assert hs.load("rule.json") == hs.search(**options)


def test_commands_take_a_table_entry(cli):
    rule = hs.precomputed(dimension=4, m=6, base=3, weights="j^-4")
    assert "b3-a2-j4" in cli.ok("tables list")
    assert "b3-a2-j4-m6" in cli.ok("tables show b3-a2-j4")
    assert cli.json("tables show b3-a2-j4 -m 6 -s 4")["bound"] == rule.bound
    cli.ok("tables show -m 6 -s 4 --base 3 --weights j^-4 -o rule.json")
    assert hs.load("rule.json") == rule
    cli.ok("points b3-a2-j4 -m 6 -s 4 -o points.npy")
    assert np.array_equal(np.load("points.npy"), rule.points())
    assert cli.ok("export b3-a2-j4 --entry b3-a2-j4-m6 -s 4") == cli.ok("export rule.json")
    assert "-m or --entry" in cli.refusal("points b3-a2-j4")


def test_any_changed_digit_fails(cli, rule):
    save_table([rule.select(dimension=2)], "table.json")
    text = Path("table.json").read_text()
    for place in (i for i, character in enumerate(text) if character.isdigit()):
        changed = text[:place] + str((int(text[place]) + 1) % 10) + text[place + 1 :]
        Path("changed.json").write_text(changed)
        assert cli("tables verify changed.json").status == 1


def test_verification_recomputes_what_a_checksum_cannot_see(cli, rule):
    (level,) = rule.levels
    nudged = (*level.values[:-1], level.values[-1] * Decimal("1.00000001"))
    wrong = [
        dataclasses.replace(rule, vector=(*rule.vector[:-1], rule.vector[-1] ^ 1)),
        dataclasses.replace(rule, levels=(dataclasses.replace(level, values=nudged),)),
    ]
    save_table([rule, *wrong], "table.json")
    status, out, _ = cli("tables verify table.json")
    assert (status, out.count("in dimension 5"), "1 rules verified" in out) == (1, 2, True)


def test_verification_holds_lattices_against_galois(cli, monkeypatch):
    rule = hs.precomputed(dimension=4, m=7, interlacing=2, beta="0.2*j^-2")
    reducible = dataclasses.replace(rule, modulus=2**7 + 1)
    reducible = dataclasses.replace(
        reducible, levels=(Bound(rule.alpha, rule.weights).of_prefixes(reducible.net),)
    )
    save_table([rule, reducible], "table.json")
    assert json.loads(cli("tables verify table.json --json").out)["problems"] == [
        "table.json, rule 2: the modulus x^7 + 1 is reducible"
    ]
    digits = lattice.lattice_digits
    monkeypatch.setattr(
        lattice, "lattice_digits", lambda *given, **named: digits(*given, **named)[..., ::-1]
    )
    assert "rule 1: the matrix of component" in cli("tables verify table.json").out
