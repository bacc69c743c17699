import numpy as np
import pytest
from scipy.linalg import hadamard

from hopl_search.numerics.walsh import transform


@pytest.mark.parametrize("bits", [0, 1, 5, 6, 11])
def test_the_transform_is_the_hadamard_matrix(bits):
    values = np.random.default_rng(bits).integers(-99, 99, (2, 3, 2**bits)).astype(float)
    assert np.array_equal(transform(values), values @ hadamard(2**bits, float) / 2**bits)
