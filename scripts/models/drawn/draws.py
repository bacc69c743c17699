"""Random choices that all the families share."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ..model import Floats

Option = TypeVar("Option")


def one_of(rng: Generator, options: Sequence[Option]) -> Option:
    return options[int(rng.integers(len(options)))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_sign(rng: Generator) -> float:
    return one_of(rng, (-1.0, 1.0))


def step_probability(rng: Generator) -> float:
    """Return the probability of lying below a step, which is in a tail one time in three."""
    if rng.random() < 2 / 3:
        return rng.uniform(0.1, 0.9)
    tail = log_uniform(rng, 0.005, 0.05)
    return one_of(rng, (tail, 1 - tail))


def importances(rng: Generator, dimension: int) -> Floats:
    """Return weights of unit length that never rise. An idle input has the weight 0."""
    rank = np.arange(dimension, dtype=float)
    patterns = {
        "equal": np.ones(dimension),
        "slow decay": (1 + rank) ** -rng.uniform(0.5, 2),
        "fast decay": rng.uniform(0.3, 0.8) ** rank,
        "few matter": np.where(rank < rng.integers(1, 5), 1, log_uniform(rng, 0.003, 0.1)),
        "idle inputs": np.where(rank < rng.integers(1, dimension + 1), 1 / np.sqrt(1 + rank), 0),
    }
    weights = one_of(rng, list(patterns.values()))
    return np.asarray(weights / np.linalg.norm(weights))
