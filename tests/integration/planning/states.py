"""States of studies, made without `Study`. The first `normals` inputs are standard normal."""

import dataclasses

import numpy as np
from scipy.special import ndtri

from hopl_search.integration.answers.tuning import TUNED
from hopl_search.integration.planning.steps import next_round
from hopl_search.integration.runs.collecting import Collector
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Settings, State


def tuned(**changes):
    return dataclasses.replace(TUNED, **changes)


def settings_of(dimension, budget, seed=1, normals=0, tolerance=None, **others):
    normal, allowed = tuple(range(normals)), None if tolerance is None else np.ravel(tolerance)
    return Settings(dimension, seed, budget, allowed, unbounded=normal, normal=normal, **others)


def inputs_of(batch, normals=0):
    points, tails, _ = RowSource(batch).rows(0, batch.size)
    tails = np.minimum(points, 1 - points) if tails is None else tails
    points[:, :normals] = (np.where(points > 0.5, -1, 1) * ndtri(tails))[:, :normals]
    return points


def told(batch, model, normals=0, most_numbers=2**30, chunks=1):
    collector = Collector(batch, most_numbers)
    for values in np.array_split(model(inputs_of(batch, normals)), chunks):
        collector.add(values)
    return dataclasses.replace(batch, values=collector.values())


def finished(model, settings, tuning=TUNED, earlier=()):
    state, normals = State(settings, earlier), len(settings.normal)
    while batches := next_round(state, tuning):
        state = State(settings, (*state.batches, *(told(each, model, normals) for each in batches)))
    return state


def exponential(x):
    return np.exp(x @ (1 / np.arange(1, x.shape[1] + 1)))


def integral_of_exponential(dimension):
    j = np.arange(1, dimension + 1)
    return np.prod(np.expm1(1 / j) * j)
