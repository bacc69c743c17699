"""The weights of given sets u, for many sets at once, and those of reordered coordinates."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.decimals import log2, to_json
from hopl_search.weights.kinds import Weights
from hopl_search.weights.orders import GradedWeights, graded_weights

# A set's coordinates, which count from 0 here.
Support = tuple[int, ...]
# Gives log2 sqrt(γ_u) for each of some sets.
LogWeights = Callable[[Sequence[Support]], Floats]


def log_set_weights(weights: Weights, dimension: int, alpha: int) -> LogWeights:
    """The function for these weights, which is made once for many calls."""
    if weights.projections is None:
        return functools.partial(_of_graded, graded_weights(weights, dimension, alpha))
    listed = weights.projection_values(dimension).items()
    logs = {tuple(j - 1 for j in u): log2(gamma) / 2 for u, gamma in listed}
    return lambda sets: np.array([logs.get(u, -np.inf) for u in sets])


def _of_graded(graded: GradedWeights, sets: Sequence[Support]) -> Floats:
    table, sizes = graded.table.log2(), np.array([len(u) for u in sets])
    reach, logs = table.shape[1], np.empty(len(sets))
    orders = np.append(graded.orders.log2(), np.full(table.size, -np.inf))
    for size in np.unique(sizes):
        (own,) = np.nonzero(sizes == size)
        # sums[:, e] is the factor with which the coordinates so far reach e above their number.
        sums = np.zeros((len(own), 1))
        for coordinates in np.array([sets[index] for index in own.tolist()]).T:
            before, sums = sums, np.full((len(own), sums.shape[1] + reach - 1), -np.inf)
            for extra in range(reach):
                raised = sums[:, extra : extra + before.shape[1]]
                np.logaddexp2(raised, before + table[coordinates, extra, None], out=raised)
        logs[own] = np.logaddexp2.reduce(sums + orders[size : reach * size + 1], axis=1)
    return logs


def weights_in_order(
    weights: Weights, coordinates: Sequence[int], dimension: int, alpha: int
) -> Weights:
    """The weights of the net that has these of its `dimension` coordinates, in this order."""
    if weights.projections is not None:
        place = {j + 1: new for new, j in enumerate(coordinates, start=1)}
        kept = ((u, weight) for u, weight in weights.projections if place.keys() >= set(u))
        return Weights(projections=tuple((tuple(sorted(place[j] for j in u)), w) for u, w in kept))
    if weights.spod is not None:
        table = weights.spod_values(dimension, alpha)
        rows = tuple(tuple(map(to_json, table[j])) for j in coordinates)
        return dataclasses.replace(weights, spod=rows)
    values = weights.coordinate_values(dimension)
    return dataclasses.replace(weights, product=tuple(to_json(values[j]) for j in coordinates))
