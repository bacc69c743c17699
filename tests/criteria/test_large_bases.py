"""The routes that keep a large base quick, against those for small bases."""

import numpy as np
import pytest
from helpers import close
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.criteria.bound import blocks, syndrome_sums
from hopl_search.searches.lattice import sampling


@given(st.sampled_from([(37, 1), (37, 2), (41, 3), (257, 1), (257, 2)]), st.integers(0, 999))
@settings(max_examples=20)
def test_sparse_blocks_give_the_bound_of_bit_planes(size, seed):
    (base, m), rng = size, np.random.default_rng(seed)
    shape = 3, rng.integers(m, 7), m
    # Few different digits make zeros coincide, and rows vanish.
    matrices = rng.choice([0, 0, 1, 2, base - 1, rng.integers(base)], shape)
    net, bounds = hs.DigitalNet(base, matrices, antithetic=bool(seed % 2)), []
    for largest_dense in (2, base):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(blocks, "_LARGEST_DENSE_BASE", largest_dense)
            assert blocks.Layout.of(base, m, True).grid.sparse == (largest_dense == 2)
            bounds.append(hs.evaluate(net, alpha=2 + seed % 3, jobs=1).figure)
    assert bounds[0] == bounds[1]


@pytest.mark.parametrize("method", ["fast-cbc", "random-cbc", "korobov"])
def test_sparse_blocks_give_the_rule_of_bit_planes(method, monkeypatch):
    options = {"dimension": 3, "m": 1, "base": 257, "degree": 2, "method": method}
    options |= {"samples": 50} if method != "fast-cbc" else {}
    sparse = hs.search(**options)
    monkeypatch.setattr(blocks, "_LARGEST_DENSE_BASE", 257)
    dense = hs.search(**options)
    assert (sparse.vector, sparse.figure) == (dense.vector, dense.figure)


@pytest.mark.parametrize("base", [2, 13, 17, 20, 31, 257])
def test_the_sum_over_non_zero_digits(base):
    rng = np.random.default_rng(base)
    values, permutation = rng.random(300), rng.permutation(300)
    moved, expected = values, np.zeros(300)
    for _ in range(base - 1):
        moved = moved[permutation]
        expected += moved
    assert syndrome_sums._any_nonzero_digit(values, permutation, base) == close(expected, 1e-13)


def test_a_rule_of_over_2_to_the_34_points_evaluates_to_its_own_bound():
    rule = hs.search(dimension=2, m=1, base=131101, samples=2)
    assert rule.size > 2**34
    assert hs.evaluate(rule).figure == rule.figure


@given(st.integers(1, 8), st.sampled_from([70, 100, 10**6]), st.integers(0, 999))
def test_a_short_look_ahead_draws_the_same_candidates(count, highest, seed):
    excluded = set(sampling.draw(sampling.random_stream(seed, 0), 60, highest).tolist())

    def drawn():
        stream = sampling.random_stream(seed, 1)
        return sampling.draw_distinct(stream, count, highest, excluded).tolist()

    quick = drawn()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sampling, "_SPARE_DRAWS", 100)
        assert quick == drawn()
