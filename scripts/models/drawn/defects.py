"""Faults of a simulator's output: few digits, and runs that fail."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtri

from ..model import Floats, Function
from .draws import log_uniform, one_of
from .solved import Solved


class Observed(NamedTuple):
    """This is the function that a study sees in place of the true one."""

    description: str
    function: Function
    failing_share: float = 0.0


def rounded(rng: Generator, model: Solved) -> Observed:
    """The last digit is worth at most a third of the standard deviation, so the output varies."""
    deviation = math.sqrt(model.variance.value)
    fewest_decimals = math.ceil(-math.log10(deviation / 3))
    leading_digits = math.floor(math.log10(abs(model.mean.value) + deviation)) + 1
    digits = max(int(rng.integers(3, 9)), leading_digits + fewest_decimals)
    decimals = max(0, fewest_decimals + int(rng.integers(0, 5)))
    style = one_of(rng, (f"%.{digits}g", f"%.{digits}g", f"%.{decimals}f", "float32"))

    def function(x: Floats) -> Floats:
        values = model.function(x)
        if style == "float32":
            return values.astype(np.float32).astype(float)
        return np.array([float(style % value) for value in values.tolist()])

    return Observed(f"{model.family}, as {style}", function)


def failing(rng: Generator, model: Solved) -> Observed:
    """Regions are laid out in the probabilities of continuous inputs, so their share is exact."""
    share = log_uniform(rng, 0.005, 0.04)
    dimension = len(model.marginals)
    columns = rng.permutation(dimension).tolist()
    corner = columns[: rng.integers(2, 4)]
    summed = columns[: rng.integers(2, dimension + 2)]
    is_flipped = rng.random(dimension) < 0.5
    band_middle = rng.uniform(0.1, 0.85)
    salt = int(rng.integers(2**63))

    def rank(x: Floats, j: int) -> Floats:
        return model.marginals[j].probability_below(x[:, j])

    def depth(x: Floats, j: int) -> Floats:
        return 1 - rank(x, j) if is_flipped[j] else rank(x, j)

    def in_corner(x: Floats) -> NDArray[np.bool_]:
        deepest = np.max([depth(x, j) for j in corner], axis=0)
        return np.asarray(deepest ** len(corner) < share)

    def atop_sum(x: Floats) -> NDArray[np.bool_]:
        scores = ndtri(np.clip([rank(x, j) for j in summed], 1e-16, 1 - 1e-16))
        return np.asarray(scores.sum(axis=0) > -ndtri(share) * math.sqrt(len(summed)))

    regions: dict[str, Callable[[Floats], NDArray[np.bool_]]] = {
        "at a face": lambda x: depth(x, columns[0]) < share,
        "in a band": lambda x: np.abs(rank(x, columns[0]) - band_middle) < share / 2,
        "at scattered points": lambda x: _hashed(x, salt) < share,
    }
    if dimension > 1:
        regions |= {"in a corner": in_corner, "at the top of a sum": atop_sum}
    where = one_of(rng, list(regions))

    def function(x: Floats) -> Floats:
        return np.where(regions[where](x), np.nan, model.function(x))

    return Observed(f"{model.family}, failing {where}", function, share)


def _hashed(x: Floats, salt: int) -> Floats:
    """Return a number in [0, 1] for each row, by mixing its bits as SplitMix64 does."""
    state = np.full(len(x), salt, np.uint64)
    for column in np.ascontiguousarray(x.T).view(np.uint64):
        state ^= column
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            state = (state ^ (state >> np.uint64(shift))) * np.uint64(multiplier)
    return np.asarray(state / 2.0**64)
