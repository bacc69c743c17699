"""Shifted points to the last bit. A seed gives the same points in every release."""

from fractions import Fraction

import brute
import numpy as np
import pytest
from helpers import nets
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs


@pytest.mark.parametrize("bases", [(2,), (3, 4, 5, 10)])
@given(data=st.data(), seed=st.integers(0, 2**63 - 1))
@settings(max_examples=12)
def test_a_shifted_point_is_the_middle_of_its_cell(bases, data, seed):
    net = data.draw(nets(bases=bases, most_points=27, most_rows=62))
    base = net.base
    depth = brute.length(2**52, base) - 1
    shifts = (np.random.PCG64(seed).random_raw((net.dimension, depth)) % np.uint64(base)).tolist()

    def middle(coordinate, shift):
        cell = 0
        for digit, added in zip(coordinate + coordinate[-1:] * depth, shift, strict=False):
            cell = cell * base + (digit + added) % base
        return float((cell + Fraction(1, 2)) / base**depth)

    expected = [list(map(middle, point, shifts)) for point in brute.net_sequences(net)]
    assert hs.points(net, shift_seed=seed).tolist() == expected
