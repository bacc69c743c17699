"""Nets with more digits than a mask holds are still summed over their points."""

import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria.bound import certified
from hopl_search.weights.parsing import parse_weights


@pytest.mark.parametrize("antithetic", [False, True])
@pytest.mark.parametrize(("base", "m", "factor"), [(2, 12, 6), (2, 11, 11), (3, 6, 11)])
def test_the_sum_over_points_agrees_with_that_over_syndromes(
    base, m, factor, antithetic, monkeypatch
):
    # B must be small enough for the digits past the 62nd to show, so the weights are too.
    weights = parse_weights({"weights": [1, 1e-24]})
    options = {"base": base, "m": m, "interlacing": factor, "antithetic": antithetic}
    net = hs.search(dimension=2, weights=weights, walsh_constant=1e-9, **options).net
    expected = np.cumsum(certified.affordable_syndrome_increments(net, 6, weights))
    monkeypatch.setattr(certified, "affordable_syndrome_increments", lambda *_: None)
    found = certified.net_bounds(net, 6, weights)
    assert found.digits == 10
    assert np.array(found.values, float) == close(np.array(expected, float), 1e-12)
    if base == 2 and not antithetic:
        cut = certified.net_bounds(hs.DigitalNet(base, net.matrices[:, :62]), 6, weights)
        assert float(cut.values[0]) != close(float(expected[0]), 1e-9)
