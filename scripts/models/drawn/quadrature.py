"""Gauss rules on panels that end at the kinks and jumps of an integrand."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import roots_legendre

from ..model import Floats

Rule = tuple[Floats, Floats]

# The answers come from the finer rule, and their uncertainty from its distance to the coarser.
FINE, COARSE = 20, 14
ROUNDING = 8 * float(np.finfo(float).eps)

_legendre = functools.cache(roots_legendre)


def _on_panels(edges: Floats, breaks: Sequence[float], nodes: int) -> Rule:
    edges = np.union1d(edges, np.clip(breaks, edges[0], edges[-1]))
    points, weights = _legendre(nodes)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


def uniform_rule(breaks: Sequence[float], nodes: int) -> Rule:
    return _on_panels(np.linspace(0, 1, 17), breaks, nodes)


def normal_rule(breaks: Sequence[float], nodes: int) -> Rule:
    z, weights = _on_panels(np.linspace(-13, 13, 79), breaks, nodes)
    return z, weights * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
