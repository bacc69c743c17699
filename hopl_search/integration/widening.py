"""Sampling unbounded inputs more widely, and weighting back.

An unbounded quantile is singular on a face of the cube, which costs a net its higher order. With
the normal score y_j = Phi^-1(u_j), input j is taken at the score sigma_j y_j instead, and

    E f = c + integral of (f - c) w du,    w = prod_j sigma_j exp(-(sigma_j^2 - 1) y_j^2 / 2),

for any constant c, since w integrates to 1. For sigma_j > 1 the weight vanishes on the faces.
"""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from hopl_search.integration.estimates import Values
from hopl_search.integration.inputs import Inputs
from hopl_search.support.arrays import Floats


class Widening(NamedTuple):
    """sigma_j^2 = 1 + strength * sqrt(share_j), for an input with that share of the importance.

    The root keeps the weight's variance bounded, however many inputs there are.
    """

    strength: float
    scales: Floats
    centre: Any

    @classmethod
    def of(cls, strength: float, inputs: Inputs, shares: Floats, centre: Any) -> "Widening":
        # Rounded, so that a checkpoint finds its points again where the last bits differ.
        scales = np.sqrt(1 + strength * np.sqrt(shares) * inputs.unbounded).round(4)
        return cls(strength, scales, centre)

    @property
    def key(self) -> str:
        return hashlib.sha256(self.scales.astype("<f8").tobytes()).hexdigest()[:8]

    def draw(self, inputs: Inputs, points: Floats) -> tuple[Floats, Floats]:
        """The inputs at these points of the cube, and the weight of each row.

        `from_tails` stops at the quantiles that unwidened points reach, so the integrand meets
        no more extreme input than it otherwise could.
        """
        from scipy.special import ndtr, ndtri

        wide = self.scales > 1
        scales, tails = self.scales[wide], np.minimum(points, 1 - points)
        scores = ndtri(tails[:, wide])
        tails[:, wide] = ndtr(scales * scores)
        weights = np.exp(np.log(scales).sum() - (scores**2 * (scales**2 - 1)).sum(axis=1) / 2)
        return inputs.from_tails(tails, points > 0.5), weights

    def weighted(self, values: Values, weights: Floats) -> Values:
        column = weights.reshape(-1, *[1] * (values.ndim - 1))
        weighted: Values = self.centre + (values - self.centre) * column
        return weighted
