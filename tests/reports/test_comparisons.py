import csv
import itertools
import re
from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria.figures.existence import existence_bound
from hopl_search.criteria.figures.merit import checked_merit
from hopl_search.typesetting.latex import latex_text
from hopl_search.weights.parsing import parse_weights

HOSTILE = r"=1+1 \input{x} 50% $a_b$ & γ"


@pytest.fixture
def files():
    for m in (4, 5, 7):
        hs.export(hs.sobol(4, m), f"m{m}.txt")
    return ["m4.txt", "m5.txt", "m7.txt"]


def slope(points, values):
    return np.polyfit(np.log(points), np.log(values), 1)[0]


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def test_rules_and_files_are_judged_alike(files):
    found = hs.compare(
        files, "b2-a2-j4", "b2-a2-j2", figures=["B", "P2"], labels=["theirs", "ours", None],
        sizes=(16, 128), fit_range="32:",
    )  # fmt: skip
    names = itertools.product(["B", "P2"], ["theirs", "ours", "b2-a2-j2"])
    assert [(family.figure, family.label) for family in found] == list(names)
    alike = {"dimension": 4, "weights": "j^-4"}
    for family in found:
        name, theirs = family.figure, family.label == "theirs"
        table = "b2-a2-j4" if family.label == "ours" else family.label
        parts = [(path, None) for path in files] if theirs else [(table, m) for m in range(3, 7)]
        expected = [
            hs.evaluate(each, m=m, figures=name, **alike).figures[name] for each, m in parts
        ]
        assert family.values == close(expected, 1e-9)
        assert family.rate == close(slope(family.points[1:], expected[1:]), 1e-8)
        assert family.above_existence_bound == []


def test_a_net_by_itself_is_a_sequence_within_the_sizes(files):
    alone, built_in = hs.compare("m7.txt", "sobol", figures="P2", sizes="2^4:2^5")
    assert alone.values == built_in.values == hs.compare(files[:2], figures="P2")[0].values
    assert hs.compare("m7.txt")[0].points == [128]


def test_both_ways_to_label_on_the_command_line(cli, files):
    line = "compare --figure t --label a m4.txt m7.txt --label b m5.txt"
    same = "compare m4.txt m5.txt m7.txt --figure t --label a --label b --label a"
    assert cli.json(line) == cli.json(same)
    assert [(f["label"], len(f["rules"])) for f in cli.json(line)["families"]] == [
        ("a", 2),
        ("b", 1),
    ]


def test_every_output_has_the_values_the_label_and_the_caveat(cli, files):
    pytest.importorskip("matplotlib")
    line = "compare b2-a2-j2 --sizes 16:128 --slope -1.25 -o t.csv -o t.tex -o p.svg --plot p.pdf"
    cli.ok(line, "--label", HOSTILE, *files)
    row, value = rows_of(Path("t.csv").read_text("utf-8"))[-1], hs.evaluate("m7.txt").bound
    assert (row["label"], float(row["value"])) == ("'" + HOSTILE, value)
    assert float(row["existence_bound"]) == hs.existence_bound(dimension=4, points=128).value
    assert "does not cover" in row["note"]
    table, plot = (Path(name).read_text("utf-8") for name in ("t.tex", "p.svg"))
    mantissa, exponent = re.findall(
        r"^\$2\^\{7\}\$ & .*? & \$(\S+) \\times 10\^\{(.*?)\}", table, re.M
    )[0]
    assert float(f"{mantissa}e{exponent}") == close(value, 5e-3)
    assert all(text in table for text in ("does not cover", latex_text(HOSTILE)))
    assert all(text in plot for text in ("does not cover", "N^{-1.25}", "existence bound", "50%"))
    document = Path("p.pdf").read_bytes()
    assert (b"/FontFile2" in document, b"/Type3" in document) == (True, False)


def test_latex_takes_no_text_for_a_command():
    assert latex_text(HOSTILE) == r"=1+1 \textbackslash{}input\{x\} 50\% \$a\_b\$ \& $\gamma$"


@pytest.mark.parametrize("flags", ["--precision 30", "--method row-by-row"])
def test_csv_and_plot_of_a_rule_beyond_the_theorem_carry_the_caveat(cli, flags):
    pytest.importorskip("matplotlib")
    cli.ok(f"search -s 2 -m 4 {flags} -o own.json")
    (row,) = rows_of(cli.ok("compare own.json --csv --plot p.svg"))
    assert "does not cover" in row["note"]
    assert "does not cover" in Path("p.svg").read_text("utf-8")


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize("name", ["P2", "IB", "WAFOM12"])
def test_the_existence_bound_of_a_mean(name, kind):
    """At λ = 1 it is 1/N of the figure of N points at the origin, and random nets get below it."""
    weights = parse_weights(brute.weight_kinds(2, 2)[kind])
    merit = checked_merit(name, base=3, weights=weights, interlacing=2)
    origin = merit.figure(hs.DigitalNet(3, np.zeros((2, 1, 1), dtype=int)))
    assert float(existence_bound(merit, 2, 1)) == close(float(origin), 1e-9)
    matrices = np.random.default_rng(0).integers(3, size=(6, 2, 20, 7))
    best = min(merit.figure(hs.DigitalNet(3, each)) for each in matrices)
    assert best < existence_bound(merit, 2, 3**7) < origin / 3**7


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("m4.txt m5.txt --label a", "give one for each"),
        ("m4.txt -o out.doc", ".csv, .tex, .pdf"),
        ("m4.csv -o m4.csv", "destroy the input"),
        ("m4.txt --slope -2", "drawn on a plot"),
        ("m4.txt --slope 2 -o p.png", "such as -2"),
        ("m4.txt --sizes 64", "the least and the largest N"),
        ("m4.txt --sizes 64:32", "least N first"),
        ("m4.txt --sizes 64:", "widen --sizes"),
        ("b5-a2-j4 --fit-range 2:30", "widen --fit-range"),
        ("m4.txt sobol", "--sizes"),
        ("sobol --sizes 4:8", "with -s"),
        ("m4.txt -s 5", "4"),
        ("m4.txt --figure IA2", "--interlacing"),
        ("nothing.txt", "neither a file nor a shipped table"),
    ],
)
def test_refusals(cli, files, flags, cause):
    pytest.importorskip("matplotlib")
    Path("m4.csv").touch()
    assert cause in cli.refusal(f"compare {flags}")


F1 = {"dimension": 3, "theta": 0.5}


@pytest.mark.parametrize(
    "options",
    [
        {"base": 3},
        {"antithetic": False, "degree": 7},
        {"criterion": "IA2", "interlacing": 2, "weights": "0.01*j^-3"},
        {"method": "random-cbc", "samples": 3, "seed": 5},
        {"lookahead": True, "weights": 1},
    ],
)
def test_convergence_measures_the_rules_that_search_gives(options):
    f, base = hs.integrand("f1", **F1), options.get("base", 2)
    own = {"search_seed" if key == "seed" else key: value for key, value in options.items()}
    curve = hs.convergence(f, min_points=base**3, points=base**5, **own).curves[2]
    assert curve.points == [base**3, base**4, base**5]
    searched = {"dimension": 3, "weights": f.weights, **options}
    rules = [hs.search(points=size, **searched) for size in curve.points]
    assert curve.errors == close([abs(f(r.points()).mean() - f.integral) for r in rules], 1e-5)


def test_convergence_with_labels_bounds_and_a_fitted_range(cli, files):
    line = "convergence --integrand f1 -s 3 --points 128 --min-m 3 --fit-range 32:128 --bounds"
    words = ("--own-label", "ours", "-o", "t.csv", "-o", "t.tex", "--label", "theirs", *files)
    report = cli.json(line, *words)
    *_, ours, theirs = report["curves"]
    assert (ours["label"], ours["points"]) == ("ours", [16, 32, 64, 128])
    assert (theirs["label"], theirs["points"]) == ("theirs", [16, 32, 128])
    assert ours["rate"] == close(slope(ours["points"][1:], ours["errors"][1:]))
    existence, bound = report["bounds"]
    size = {"dimension": 3, "m": 6, "weights": hs.integrand("f1", dimension=3).weights}
    assert bound["errors"][-1] == close(hs.search(min_m=3, **size).bound)
    assert existence["errors"][-1] == close(hs.existence_bound(**size).value)
    last = rows_of(Path("t.csv").read_text())[-1]
    assert (float(last["error"]), "norm 1" in last["note"]) == (bound["errors"][-1], True)
    assert f"${ours['rate']:.2f}$" in Path("t.tex").read_text()


@pytest.mark.parametrize("line", ["compare m4.txt", "convergence --integrand f1 -s 2 --points 8"])
def test_a_table_replaces_an_earlier_one_but_no_values(cli, files, line):
    Path("values.csv").write_text(values := "stress\n1.25\n2.5\n3.75\n")
    assert "holds values" in cli.refusal(line, "-o", "values.csv")
    assert Path("values.csv").read_text() == values
    assert cli.ok(line, "-o", "t.csv") == cli.ok(line, "-o", "t.csv")


def test_weights_that_no_figure_uses_are_mentioned(files):
    with pytest.warns(hs.HoplWarning, match="no effect on t"):
        hs.compare(files, figures="t", weights="j^-4")


def test_one_interlaced_source_gives_its_factor_to_all():
    two, three = (hs.search(dimension=2, m=4, interlacing=d, weights=0.001) for d in (2, 3))
    net = hs.sobol(2, 4)
    expected = hs.evaluate(net, figures="IB", interlacing=3, weights=0.001).figures["IB"]
    assert hs.compare(net, three, figures="IB")[0].values == [expected]
    with pytest.raises(hs.InputError, match="mixes interlacing factors"):
        hs.compare([two, three], figures="IB", labels=["both"])
