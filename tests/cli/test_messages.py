"""Python's errors name keywords, the command line's name flags, and suggested commands run."""

import ast
import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT

import hopl_search as hs

FLAG = re.compile(r"(?<![\w^-])(--[a-z][a-z-]+|-[mso](?![\w^]))")
LIBRARY = [path for path in sorted(ROOT.glob("hopl_search/**/*.py")) if "cli" not in path.parts]


def texts_for_python(node):
    """The strings under a node, but for docstrings and what is built for the command line."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.FunctionDef) and node.name.endswith("_command"):
        return
    if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "or_on_command_line":
        yield from texts_for_python(node.func)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts_for_python(child)


def flags_named(code):
    """Flags are in place within a whole command, which reads the same to a user of Python."""
    texts = (
        re.sub(r"\b(hopl-search|pip) [^`\n]*", "", t) for t in texts_for_python(ast.parse(code))
    )
    return [flag for text in texts for flag in FLAG.findall(text)]


def test_the_scan_tells_flags_from_other_text():
    assert flags_named('warn(f"give -m {m} or " "--min-m")') == ["-m", "--min-m"]
    assert flags_named('E("take --seed").or_on_command_line("take --samples")') == ["--seed"]
    assert flags_named('"""--help"""\nE("`min_m`, b^-m, non-square: hopl-search bound -m 3")') == []


def test_the_library_names_no_flags():
    found = {path.name: flags_named(path.read_text(encoding="utf-8")) for path in LIBRARY}
    assert len(found) > 50
    assert {name: flags for name, flags in found.items() if flags} == {}


@pytest.mark.parametrize(
    ("call", "keyword", "line", "flag"),
    [
        (lambda: hs.search(dimension=2), "`points`", "search -s 2", "--points"),
        (
            lambda: hs.search(dimension=2, m=3, min_m=4),
            "min_m must",
            "search -s 2 -m 3 --min-m 4",
            "--min-m must",
        ),
        (lambda: hs.evaluate(m=3), "`modulus`", "evaluate -m 3", "--modulus"),
        (
            lambda: hs.points(hs.sobol(1, 2), shift_seed=-1),
            "shift_seed must",
            "points b2-a2-j2 -m 3 --shift-seed=-1",
            "--shift-seed",
        ),
        (
            lambda: hs.convergence(hs.integrand("f1"), seed=1),
            "`replications`",
            "convergence --integrand f1 --seed 1",
            "--replications",
        ),
    ],
)
def test_one_fault_in_both_languages(cli, call, keyword, line, flag):
    with pytest.raises(hs.InputError, match=keyword) as refusal:
        call()
    assert not FLAG.search(str(refusal.value))
    printed = cli.refusal(line)
    assert flag in printed
    assert "`" not in printed


def refusal_of(**options):
    with pytest.raises(hs.InputError, match="no stored rule") as refusal:
        hs.precomputed(**options)
    return str(refusal.value)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": [1, 0.3, 0.2]},
        {"weights": "1,0.5,..."},
        {"weights": "j^-3", "order_weights": [1, 2, 0]},
        {"order_weights": "(l!)^2", "min_m": 2},
        {"spod_weights": "j^(-2*nu)"},
        {"projection_weights": {(1, 2): 0.5, (3,): 1}},
    ],
    ids=str,
)
def test_the_suggested_call_and_command_make_the_rule(cli, options):
    Path("rule.json").write_text("precious")
    options = {"dimension": 3, "m": 4} | options
    call, command = re.search(r"call (.*), or run:\n(.*)", refusal_of(**options)).groups()
    words = shlex.split(command)
    cli.ok("", *words[1:])
    assert hs.load(words[-1]) == eval(call, {"hopl_search": hs}) == hs.search(**options)
    assert Path("rule.json").read_text() == "precious"


@pytest.mark.parametrize(
    "options",
    [
        {"dimension": 3, "m": 40},
        {"dimension": 2, "m": 4, "spod_weights": [[1, 0.5], [0.5, 0.1]]},
        {"dimension": 900, "m": 4, "weights": [1 / 3] * 900},
    ],
    ids=["too large", "a table of weights", "a long list"],
)
def test_no_command_is_suggested_that_would_not_run(options):
    assert "hopl-search" not in refusal_of(**options)


def test_the_commands_that_the_command_line_suggests_run(cli):
    missing = cli.refusal("tables show -s 3 -m 4 --weights 1,0.3,0.2")
    assert "hopl_search.search" not in missing
    for printed in (missing, cli.refusal("tables show")):
        cli.ok("", *shlex.split(re.search(r"[ `]hopl-search ([^`\n]*)", printed)[1]))


def test_the_suggested_cut_off_is_accepted(cli):
    line = "evaluate b2-a2-j2 -m 3 -s 1 --evaluator dual-net"
    largest = re.search(r"take (--max-weight \d+)", cli.refusal(line + " --max-weight 200"))[1]
    weight = int(largest.split()[1])
    # The enumeration is lazy, and the check of its size is not.
    assert next(hs.dual("b2-a2-j2", m=3, dimension=1, max_weight=weight)).weight <= weight
    assert largest in cli.refusal(f"{line} --max-weight {weight + 1}")
