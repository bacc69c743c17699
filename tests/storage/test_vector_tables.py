import re
from pathlib import Path

import pytest

import hopl_search as hs


def numbers_in(path):
    rows = re.findall(r"^(\d+ & .*) \\\\$", Path(path).read_text(), re.MULTILINE)
    return [[int(cell) for cell in row.split("&")] for row in rows]


def test_a_short_vector_is_one_line_of_a_table(cli, rule, rule_file):
    table = cli.ok("export rule.json --format latex")
    mantissa, exponent = f"{rule.bound:.2e}".split("e")
    facts = rf"$7$ & $7$ & ${rule.modulus}$ & ${mantissa} \times 10^{{{int(exponent)}}}$ & "
    assert facts + " & ".join(map(str, rule.vector)) in table
    assert "$B$" not in cli.ok("export rule.json --format latex --no-antithetic")


def test_a_long_vector_is_listed_whole_over_several_pages():
    rule = hs.load_table("b2-a4-j4")[-1]
    hs.export(rule, "t.tex")
    rows = numbers_in("t.tex")
    assert tuple(q for _, *components in rows for q in components) == rule.vector
    assert all(rule.vector[j - 1] == first for j, first, *_ in rows)
    hs.export("b2-a4-j4", "t.tex")
    assert Path("t.tex").read_text().count(f"$p = {rule.modulus}$") == 1


def test_nets_that_are_no_lattices_are_not_dropped_in_silence(rule):
    with pytest.warns(hs.HoplWarning, match="leaves out 1 of 2"):
        hs.export([rule, hs.sobol(2, 3)], "t.tex")
    with pytest.raises(hs.InputError, match="has none"):
        hs.export(hs.sobol(2, 3), "t.tex")
