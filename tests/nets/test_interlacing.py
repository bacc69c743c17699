import brute
import numpy as np
import pytest

import hopl_search as hs
from hopl_search.nets.digital_net import interlaced


@pytest.mark.parametrize("factor", [2, 3])
def test_interlaced_coordinates_take_their_digits_in_turn(factor):
    net = hs.DigitalNet(3, np.random.default_rng(0).integers(3, size=(6, 4, 2)))
    expected = [
        [
            (*(point[first + i][place] for place in range(4) for i in range(factor)), 0)
            for first in range(0, 6, factor)
        ]
        for point in brute.net_sequences(net)
    ]
    assert brute.net_sequences(interlaced(net, factor)) == expected
