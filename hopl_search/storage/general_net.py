"""The general net, for integrands of which nothing is known. Imports NumPy alone.

`scripts/make_general_net.py` builds its file: an array with a line for each coordinate, which
holds the rows of that coordinate's matrix as `Rule.rows` has them.
"""

import dataclasses
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.polynomials import digit_array
from hopl_search.support.checks import integer

ROWS_FILE = Path(__file__).with_suffix(".npy")
MAX_DIMENSION = 256
MAX_M = 15


@dataclasses.dataclass(frozen=True)
class GeneralNet:
    """The net's first 2^q points are good for each power of 2 from `min_size` up."""

    net: DigitalNet
    min_size: int = 128


def general_net(dimension: SupportsIndex) -> GeneralNet:
    """The first coordinates of the general net."""
    rows = np.load(ROWS_FILE)[: integer("dimension", dimension, 1, MAX_DIMENSION)]
    return GeneralNet(DigitalNet(2, digit_array(rows.astype(np.int64), 2, MAX_M), antithetic=True))
