import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from states import inputs_of

import hopl_search as hs
from hopl_search.integration.planning import warps
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import MAIN, Batch, Warp

TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
WARP = Warp(np.arange(3), np.array([1.3, 1.1, 1.0]), warps.householder_mirrors(TURN[:2]))
PLAIN = Batch(MAIN, 0, hs.sobol(4, 6), (5, 6), 16, 64)
WARPED = dataclasses.replace(PLAIN, warp=WARP)
STEPPED = dataclasses.replace(WARPED, step=0.1, stop=32)


def test_plain_rows_are_the_nets_points_under_each_shift():
    expected = [hs.points(PLAIN.net, 16, 64, shift_seed=seed) for seed in (5, 6)]
    assert np.array_equal(inputs_of(PLAIN), np.concatenate(expected))


def test_a_warp_widens_then_turns_and_weights_by_the_ratio_of_densities():
    wide, found = inputs_of(PLAIN, 3)[:, :3] * WARP.scales, inputs_of(WARPED, 3)
    assert abs(found[:, :3] @ TURN[:2].T) == pytest.approx(abs(wide[:, :2]), abs=1e-12)
    assert np.linalg.norm(found[:, :3], axis=1) == pytest.approx(np.linalg.norm(wide, axis=1))
    assert np.array_equal(found[:, 3], inputs_of(PLAIN)[:, 3])
    ratios = (stats.norm.pdf(wide) / stats.norm.pdf(wide, scale=WARP.scales)).prod(axis=1)
    assert RowSource(WARPED).rows(0, 96).weights == pytest.approx(ratios)


def test_a_step_moves_one_score_at_a_time():
    base = inputs_of(dataclasses.replace(STEPPED, step=0.0), 3)
    moves = inputs_of(STEPPED, 3).reshape(32, 3, 4) - base[:, None]
    assert moves == pytest.approx(np.broadcast_to(0.1 * np.eye(3, 4), moves.shape), abs=1e-12)


@given(st.sampled_from([PLAIN, WARPED, STEPPED]), st.integers(0, 95), st.integers(1, 96))
def test_a_row_does_not_depend_on_its_range(batch, start, count):
    stop, whole = min(start + count, 96), RowSource(batch).rows(0, 96)
    for part, of_all in zip(RowSource(batch).rows(start, stop), whole, strict=True):
        assert part is of_all is None or np.array_equal(part, of_all[start:stop])
    if batch.warp:
        assert np.array_equal(RowSource(batch).weights(start, stop), whole.weights[start:stop])
