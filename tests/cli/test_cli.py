import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import close, started

import hopl_search as hs
from hopl_search.numerics import numba_internals
from hopl_search.searches.lattice import execution

SIZE_KEYS = ("base", "alpha", "m", "degree", "dimension", "points", "antithetic")
KEYS = (*SIZE_KEYS, "modulus", "vector", "method", "bound", "existence_bound", "average_bound")


def test_search_evaluate_and_bound_agree(cli):
    found = cli.json("search -s 20 --points 2^11 --alpha 3 --weights j^-4 -o rule.json")
    again, bounds = (
        cli.json("evaluate rule.json"),
        cli.json("bound -s 20 -m 10 --alpha 3 --weights j^-4"),
    )
    for key in KEYS:
        assert again[key] == (close(found[key]) if key == "bound" else found[key])
    for key in ("average_bound", "existence_bound"):
        assert bounds[key] == found[key]
        assert found[f"{key}_ratio"] == close(found["bound"] / found[key])
    assert (found["m"], found["degree"], found["points"]) == (10, 15, 2048)


def test_the_report_shows_the_defaults_and_the_ratios(cli):
    out = cli.ok("search -s 3 -m 5")
    for text in ("base 2", "antithetics on", "degree 5", "j^-2", "auto:", "B / existence_bound"):
        assert text in out
    assert "B at m = 4" in cli.ok("search -s 3 -m 5 --min-m 3")


def test_a_lattice_given_as_options(cli):
    line = "evaluate -m 3 --vector 1,3,5 --weights 1,0.25,0.1 --modulus"
    expected = hs.evaluate(m=3, modulus=11, vector=[1, 3, 5], weights=[1, 0.25, 0.1]).bound
    report = cli.json(line, "x^3 + x + 1", "--worst-case")
    assert report["worst_case_error"] < report["bound"] == expected
    assert cli.json(line, 11, "--no-antithetic")["bound"] > expected
    assert "lower estimate" in cli.ok(line, 11, "--evaluator", "dual-net", "--max-weight", 9)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("search -s 3 -m 4 --base 4", "composite"),
        ("search -s 3 -m 4 --modulus 17", "reducible"),
        ("search -s 3 -m 4 --alpha 1", "at least 2"),
        ("search -s 3 -m 4 --degree 3", "n ≥ m"),
        ("search -s 3 -m 4 --modulus 19 --degree 5", "degree 4"),
        ("search -s 3 -m 4 --weights -1,1,1", "0 or more"),
        ("search -s 3 -m 4 --weights 1,nan,1", "nan"),
        ("search -s 3 -m 4 --weights 1,0.5", "3 are needed"),
        ("search -s 3 --points 1000", "2^10 = 1024"),
        ("search -s 3 -m 4 -o absent/rule.json", "cannot write"),
        ("search -s 3 -m 4 -o .", "directory"),
        ("search -s 3 -m 20 --alpha 4 --method fast-cbc", "TB of memory"),
        ("search -s 10 -m 10 --method exhaustive", "cannot finish"),
        ("search -s 3 -m 4 --method fast-cbc --samples 5", "--samples has no effect"),
        ("search -s 3 -m 4 --method cbc --seed 1", "--seed has no effect"),
        ("search -s 3 -m 4 --method random --min-m 2", "--min-m has no effect"),
        ("search -s 3 -m 4 --max-weight 9", "--max-weight has no effect"),
        ("search -s 3 -m 4 --modulus 19 --moduli 2", "--moduli has no effect"),
        ("search -s 3 -m 4 --method fastcbc", "did you mean 'fast-cbc'"),
        ("search -s 3 -m 4 -m 5", "twice"),
        ("search -s 3 -m 4 --projection-weights 1,4:1", "past the dimension"),
        ("search -s 3 -m 9^9^9^9", "exceeds"),
        ("search -s 10^9 -m 4", "at most 100000"),
        ("search -s 3", "-m or --points"),
        ("search -m 3", "with -s"),
        ("search -s 9 -m 3 --extend rule.json", "m = 7"),
        ("search -s 9 --extend rule.json --weights 1", "weights differ"),
        ("evaluate", "name a rule"),
        ("evaluate absent.json", "cannot read absent.json"),
        ("evaluate rule.json --base 3", "--base has no effect"),
        ("evaluate rule.json -s 6", "at most 5"),
        ("evaluate -m 3 --modulus 11 --vector 1,8", "component 2"),
        ("bound -s 3 -m 4 --lambda 0.5", "above 1/2"),
        ("points rule.json --stop 257", "past the last"),
        ("points rule.json -o points.xlsx", "names no format"),
        ("export rule.json -o rule.json", "destroy the input"),
        ("compare rule.json --plot plot.bmp", ".png"),
        ("convergence --integrand f2 --theta 1", "--theta has no effect"),
        ("convergence --integrand absent:f -s 2", "cannot import"),
        ("batch jobs.toml", "-o"),
        ("", "required"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, rule_file, monkeypatch, line, cause):
    monkeypatch.setattr(execution, "execute", lambda *_: pytest.fail("the search started"))
    assert cause in cli.refusal(line)
    assert os.listdir() == ["rule.json"]


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("matplotlib", "compare rule.json --plot p.png", "plot"),
        ("distributed", "batch jobs.toml -o out --scheduler unused", "cluster"),
    ],
)
def test_a_missing_extra_gives_its_install_command(
    cli, rule_file, monkeypatch, module, line, extra
):
    Path("jobs.toml").write_text("[[search]]\ndimension = 2\nm = 3\n")
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in cli.refusal(line)


def test_a_closed_pipe_is_no_traceback():
    hs.export(hs.sobol(20, 16), "net.txt")
    with started("points net.txt") as process:
        assert process.stdout.readline().split() == ["0.0"] * 20
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 1)
        process.stdout = None


@pytest.mark.parametrize(("cache", "shown"), [(None, b"components"), ("empty", b"compiling")])
def test_a_terminal_shows_progress_and_explains_a_first_run(cache, shown, monkeypatch):
    if cache is not None:
        if not numba_internals.usable():
            pytest.skip("a plain numba gives no notice")
        monkeypatch.setenv("NUMBA_CACHE_DIR", cache)
    terminal, side = pytest.importorskip("pty").openpty()
    pytest.importorskip("termios").tcsetwinsize(side, (24, 80))
    with started("search -s 10000 -m 18", stdout=subprocess.DEVNULL, stderr=side):
        os.close(side)
        # Reading fails once the process has ended without showing it.
        assert any(shown in os.read(terminal, 1000) for _ in range(20))
    os.close(terminal)


def test_help_groups_the_commands_by_their_users(cli, capsys):
    with pytest.raises(SystemExit):
        cli("--help")
    _, researchers, modellers = capsys.readouterr().out.split("\ncommands for ")
    assert ("\n  search " in researchers, "\n  tell " in modellers) == (True, True)
    assert "\n  tell " not in researchers
