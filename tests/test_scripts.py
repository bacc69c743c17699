import importlib
import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, close
from scipy.stats import qmc

import hopl_search as hs


@pytest.fixture
def imported(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setenv("HOPL_RIVAL_CACHE", "rivals")
    return importlib.import_module


@pytest.fixture
def script(imported, monkeypatch, capsys):
    """Runs a script, and returns its names and the cells of the table that it printed."""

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


def test_the_best_of_their_rules_is_compared_on_sorted_inputs(imported, monkeypatch):
    compare, slopes = imported("compare_interlaced"), np.array([0.1, 1.0, 0.5])
    model = imported("models.families").exponential(slopes)
    ordered, found = compare.sorted_by_slope(model)
    assert found.tolist() == [1.0, 0.5, 0.1]
    np.testing.assert_allclose(np.log(ordered.function(np.eye(3))), found)
    nets = {2: hs.sobol(3, 6), 3: hs.search(dimension=3, points=64).net, 4: hs.sobol(3, 6)}
    monkeypatch.setattr(compare, "their_net", lambda binary, m, d, weights: nets[d])
    assert compare.gains(None, model, 6)["The default search"] == 1


def test_a_summary_has_one_number_a_cell(imported):
    summary = imported("rivals").summarise({"a": 0.0562, "b": 171.0, "c": 900.0})
    assert summary.cells == ("20.5", "171", "0.056")
    assert (summary.median_and_worst, list(summary.losses)) == (("170", "0.056"), ["a"])


def test_a_smaller_wafom_than_theirs_is_a_gain_above_1(imported):
    compare, net = imported("compare_wafom"), hs.sobol(4, 8)
    gains = compare.measures(compare.Published(net, compare.figure_of(net, 0.5), t=3), 0.5, 1)
    assert min(gains["The figure, one pass"], gains["True error, oscillatory"]) > 1


def test_the_diffusion_solver_against_a_dense_one(script):
    names, (row,) = script("diffusion.py", "5")
    assert 100 * float(row[4]) < float(row[1])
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


def test_the_first_figure_gives_the_rival_the_whole_budget(imported, monkeypatch):
    plot, models = imported("plot_gains"), imported("models")
    monkeypatch.setattr(plot, "BUDGETS", [100])
    everything = models.held_out_problems()
    problems = {name: everything[name] for name in ("Franke", "maximum", "likelihood", "survival")}
    gains = plot.measure(problems, seeds=2)
    franke = problems["Franke"]
    ours = imported("measure_study").outcomes({"Franke": franke}, 100, seeds=2)["Franke"].true
    theirs = imported("rivals").rival_spreads({"Franke": franke.on_cube}, 64)["Franke"]
    assert gains[plot.OURS][100]["Franke"] == close(min(theirs.values()) / ours, 1e-6)
    assert (
        plot.draw(problems, gains).axes[0].lines[1].get_xdata()[0]
        == gains[plot.OURS][100]["Franke"]
    )


def test_the_measures_of_coverage(imported, script):
    checkout = str(Path(hs.__file__).parents[1])
    options = "--first", "1", "--models", "1", "--budgets", "1", "--no-tolerance"
    names, rows = script("measure_coverage.py", *options, "--against", checkout)
    cells = {row[0]: row[1:] for row in rows}
    assert cells["all"][:3] == ["6", "100.00%", "0"]
    assert {(own[1], own[2]) for name, own in cells.items() if name.startswith("True error")} == {
        ("1.00", "0.00")
    }
    model = imported("models.random_models").random_model(1)
    wrong = names["Answer"]("mean", model.mean.value + 1, 0.05, warned=False)
    judged = names["judged"](names["Case"](1, {}), model, wrong)
    assert names["coverage_row"]("wrong", [judged])[1:4] == [1, "0.00%", 1]


def test_the_measures_of_statistics(imported, monkeypatch):
    measure, indices = imported("measure_statistics"), imported("models.indices")
    known = indices.sum_of_products("smooth", [lambda x: 1 + x * [1, 2]], 2)
    coverage = measure.Coverage(list)
    ours, scipy, _ = measure.index_errors(known, 64, range(1), coverage)
    # A stored net, since each processor rounds a fit to a net of its own.
    net = hs.load_net("general", dimension=2, m=7)
    monkeypatch.setattr(hs, "Study", partial(hs.Study, net, replications=4))
    measure.other_statistics(known, [512], range(1), coverage)
    assert 100 * ours < scipy < 0.2
    assert [len(pairs) for pairs in coverage.values()] == [4, 1, 1, 4]
    # A wrong reference would miss by far more, for values between 1 and 6.
    assert all(miss < min(3 * error, 0.1) for own in coverage.values() for miss, error in own)


@pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
def test_the_measures_of_heavy_weights_and_of_stored_rules(imported):
    case = imported("measure_heavy_weights").measure(seed=1)
    assert (case.harm > 30) == (case.gain is not None)
    anyhow, rows, lattice = imported("measure_nearest").ratios({"dimension": 5, "m": 7})
    assert anyhow < min(rows, lattice) <= 1
