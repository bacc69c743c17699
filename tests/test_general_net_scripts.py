import importlib

import brute
import numpy as np
import pytest
from helpers import ROOT, close
from scipy.linalg import hadamard

import hopl_search as hs
from hopl_search.nets.polynomials import digit_array
from hopl_search.storage.general_net import ROWS_FILE

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "scripts")
    building, criteria, loops, stages = (
        importlib.import_module(f"general_design.{name}")
        for name in ("building", "criteria", "loops", "stages")
    )
    make, measure = map(importlib.import_module, ["make_general_net", "measure_general_net"])


@pytest.mark.parametrize(("low_bits", "low_width"), [(0, 0), (5, 3), (2, 2)])
def test_signed_sums_against_the_hadamard_matrix(low_bits, low_width):
    values = np.random.default_rng(0).random(32)
    expected = (hadamard(32) @ values)[low_bits :: 2**low_width]
    assert loops.signed_sums(values, low_bits, low_width) == pytest.approx(expected, abs=1e-14)


def test_the_builders_values_are_the_bound_at_each_level():
    criterion = criteria.Criterion(criteria.order_three(), first_size=0.5, decay=1, importance=1)
    builder = building.Builder([criterion], width=7)
    net = hs.DigitalNet(2, digit_array(np.array([builder.add(scans=52) for _ in range(3)]), 2, 7))
    weights = [(0.5 / j) ** 2 / float(brute.walsh_constant(3, 2)) for j in (1, 2, 3)]
    for m in (2, 5, 7):
        expected = hs.evaluate(net, m=m, alpha=3, weights=weights).bound
        # The builder leaves out the terms with two digits past the 16th.
        assert builder.values[0, m] == pytest.approx(expected, abs=2**-30)


def test_an_even_shape_is_the_mean_over_a_point_and_its_mirror_image():
    shape = criteria.variance(curve=1, kink=0.1, jump=0.1)
    kernel = shape.kernels[5]
    expected = [(kernel[x] + kernel[31 - x]) / 2 for x in range(32)]
    assert criteria.even_part(shape).kernels[5] == close(expected)


def test_the_later_columns_keep_the_first_and_beat_random_ones():
    core = np.array(list(stages.core_rows(4, {}, m=7)))
    chosen = np.array(list(stages.extended_rows(core, m=11, core_m=7)))
    assert np.array_equal(chosen % 2**7, core)
    builder = building.Builder([], width=11, fixed=7)
    random = np.array([builder.add(scans=0, given=given) for given in core])
    nets = [hs.DigitalNet(2, digit_array(rows, 2, 11)) for rows in (chosen, random)]
    assert hs.evaluate(nets[0], alpha=3).bound < hs.evaluate(nets[1], alpha=3).bound


def test_the_script_rebuilds_the_start_of_the_shipped_net(monkeypatch):
    monkeypatch.setattr("sys.argv", ["make", "-s", "3", "-m", "16", "-o", "rows.npy"])
    make.main()
    assert np.array_equal(np.load("rows.npy"), np.load(ROWS_FILE)[:3] % 2**16)


def test_the_measured_gain_on_a_line(monkeypatch):
    monkeypatch.setenv("HOPL_RIVAL_CACHE", "rivals")
    gains = measure.gains({"line": measure.Model(1, lambda x: x[:, 0])}, 6)
    # No digit of ours is constant, so the mean of x is exact, which Sobol' points miss.
    assert gains[measure.SOBOL]["line"] > 1e6
    assert gains["best rival"]["line"] <= gains[measure.SOBOL]["line"]
