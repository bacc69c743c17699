import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, close
from scipy.stats import qmc

import hopl_search as hs


@pytest.fixture
def script(monkeypatch, capsys):
    """Runs a script, and returns its names and the cells of the table that it printed."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setenv("HOPL_RIVAL_CACHE", "rivals")

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        names = runpy.run_path(str(ROOT / "scripts" / name), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()[2:]
        return names, [line.strip("| ").split(" | ") for line in lines]

    return run


def test_the_papers_panels(script):
    _, rows = script("paper_panels.py", "panels.png", "--points", "32")
    assert len(rows) == 8
    f1, sizes = hs.integrand("f1", dimension=10, zeta=1), 2 ** np.arange(2, 6)
    values = f1(qmc.Sobol(10, scramble=False).random(32))
    errors = [abs(values[:size].mean() - f1.integral) for size in sizes]
    rate = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    assert rows[0][1] == f"{rate:.2f}, {errors[-1]:.1e}"
    assert Path("panels.png").stat().st_size > 10**4


def test_the_best_of_their_rules_is_compared(script):
    hs.export(hs.search(dimension=4, m=6, weights=hs.integrand("f2").weights), "f2_ours.txt")
    hs.export(hs.sobol(4, 7), "f2_worse.txt")
    _, (row, _) = script("compare_interlaced.py", ".")
    assert (row[2], row[3].split(", ")[1], row[4].split(", ")[1]) == ("2^7", "of 2", "α = 2: 1")


def test_the_diffusion_solver_against_a_dense_one(script):
    names, (row,) = script("diffusion.py", "5")
    assert 100 * float(row[5]) < float(row[1])
    cells, point = names["CELLS"], np.random.default_rng(0).random((1, 100))
    down, right = 1 + np.tensordot(point[0] - 0.5, names["MODES"], 1)
    difference, same = np.diff(np.eye(cells + 1), axis=0)[:, 1:-1], np.eye(cells - 1)
    gradient = np.vstack([np.kron(difference, same), np.kron(same, difference)])
    coefficient = np.concatenate([down.ravel(), right.T.ravel()])
    load = np.full((cells - 1) ** 2, cells**-2.0)
    expected = load @ np.linalg.solve(gradient.T * coefficient @ gradient, load)
    assert names["mean_solution"](point)[0] == close(expected)


def test_the_comparison_with_a_release_sees_changes_and_losses_but_not_additions():
    differences = runpy.run_path(str(ROOT / "scripts/compare_release.py"))["differences"]
    old = {"vector": [1, 5], "bound": 1e-30, "rows": [1], "seed": None}
    assert list(differences(old, old | {"bound": 1.000000000001e-30, "precision": 7})) == []
    found = differences(old, {"vector": [1, 7], "bound": 1.00000001e-30, "rows": [1, 2]})
    assert [line.split(":")[0] for line in found] == ["/vector/1", "/bound", "/rows", "/seed"]


def test_the_measures_of_fitting(script, monkeypatch):
    monkeypatch.setenv("HOPL_RIVAL_CACHE", "rivals")
    arguments = ["--only", "damped cosine", "--set", "held-out", "--runs", "1"]
    _, rows = script("measure_fitting.py", *arguments, "--sections", "budget", "tolerance")
    gain, cost = (float(re.search(r"geometric mean (\S+),", row[1])[1]) for row in rows)
    assert cost < 1 < gain
