import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import close, started, strict_json

import hopl_search as hs

MODELS = """
import os
import numpy as np

calls = []

def bowl(x):
    print("running")
    calls.append(len(x))
    return (x**2).sum(axis=1)

def loud(x):
    os.write(1, b"solving")
    return x[:, 0]

def quits(x):
    raise SystemExit(0)

def waves(x):
    return np.exp(1j * x)

def broken(x):
    if (x[:, 0] > 0.9).any():
        raise KeyError("too far")
    return x[:, 0]
"""
WITH_RULE = "-s 2 --rule b2-a2-j4 -m 5"


@pytest.fixture(autouse=True)
def _models(monkeypatch):
    Path("folder").mkdir()
    Path("folder/own_models.py").write_text(MODELS)
    importlib.invalidate_caches()
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("own_models", None)


def test_json_has_the_result_of_python_by_its_own_names(cli):
    Path("inputs.toml").write_text("a = [0, 3]\nb = [1, 2]")
    line = "integrate folder/own_models.py:bowl --inputs inputs.toml --tolerance 1e-5 --seed 2"
    found = cli.json(line)
    bowl = sys.modules["own_models"].bowl
    expected = hs.integrate(bowl, inputs={"a": (0, 3), "b": (1, 2)}, tolerance=1e-5, rng=2)
    fields = vars(expected) | {"outputs": []}
    assert found == {key: value for key, value in fields.items() if key != "profile"}
    assert found["estimate"] == close(3 + 7 / 3, 1e-5)


def test_what_a_model_writes_stays_out_of_the_result():
    with started(f"integrate folder/own_models.py:loud {WITH_RULE} --json") as process:
        out, err = process.communicate()
    assert strict_json(out)["estimate"] == close(0.5)
    assert "solving" in err


def test_a_model_that_exits_is_no_success(cli):
    result = cli(f"integrate folder/own_models.py:quits {WITH_RULE}")
    assert (result.status, result.out) == (1, "")
    assert "called exit(0)" in result.err


def test_arrays_of_complex_values(cli):
    found = cli.json("integrate folder/own_models.py:waves", *WITH_RULE.split())
    assert found["estimate"]["real"] == close([np.sin(1)] * 2, 1e-3)
    assert found["estimate"]["imag"] == close([1 - np.cos(1)] * 2, 1e-3)
    rows = cli.ok("integrate folder/own_models.py:waves", *WITH_RULE.split()).splitlines()
    assert complex(rows[2].split()[1]) == close((np.exp(1j) - 1) / 1j, 1e-3)


def test_an_embedded_rule_stops_early_and_a_missed_tolerance_fails(cli):
    line = "integrate folder/own_models.py:bowl -s 2 --rule b2-a2-j4-embedded -m 9 --json"
    assert strict_json(cli.ok(line, "--tolerance", 0.1))["points"] == 256
    missed = cli(line, "--tolerance", 1e-15)
    assert (missed.status, strict_json(missed.out)["converged"]) == (1, False)


def test_a_checkpoint_spares_the_second_run(cli):
    line = f"integrate folder/own_models.py:bowl {WITH_RULE} --checkpoint done --chunk-size 32"
    first = cli.json(line)
    assert cli.json(line) == first
    assert sys.modules["own_models"].calls == [32] * 32


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("broken -s 2 --evaluations 500", "KeyError(\"'too far'\") at the point [0.9"),
        (f"broken {WITH_RULE}", "KeyError(\"'too far'\") at the point [0.9"),
        ("bowl", "with -s, or"),
        ("bowl -s 2 -m 5", "-m has no effect without --rule"),
        ("absent -s 2", "has no attribute 'absent'"),
        ("calls -s 2", "is no function"),
        ("bowl -s 2 --checkpoint folder/own_models.py", "own_models.py"),
    ],
)
def test_refusals(cli, rest, message):
    assert message in cli.refusal(f"integrate folder/own_models.py:{rest}")
    assert Path("folder/own_models.py").read_text() == MODELS
