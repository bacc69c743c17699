"""Sampling unbounded inputs more widely, and weighting back.

An unbounded quantile is singular on a face of the cube, which costs a net its higher order. With
the normal score y_j = Phi^-1(u_j), input j is taken at the score z_j = sigma_j y_j instead, and

    E f = E p + integral of (f - p(z)) w du,    w = prod_j sigma_j exp(-(z_j^2 - y_j^2) / 2),

for any polynomial p. For sigma_j > 1 the weight vanishes on the faces. p is the pilot's mean,
plus a *trend* of degree 2 where that explains most of f.
"""

import hashlib
import itertools
from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.legacy.sums import Values
from hopl_search.numerics.walsh import transform

# A trend has the product of the inputs with the ranks a and b where a b is at most this.
_MOST_RANK_PRODUCT = 24
_MOST_LINEAR_TERMS = 100
_REWEIGHTINGS = 3


class Widening(NamedTuple):
    """`columns` are the widened inputs, the most important first, and `scales` their sigmas."""

    columns: Ints
    scales: Floats
    centre: Any
    trend: Values | None = None

    @classmethod
    def of(cls, strength: float, inputs: Inputs, shares: Floats, centre: Any) -> "Widening":
        """sigma_j^2 = 1 + strength sqrt(share_j), for an input with that share of the importance.

        The root keeps the weight's variance bounded, however many inputs there are.
        """
        ranked = np.argsort(-shares, kind="stable")
        columns = ranked[inputs.unbounded[ranked]]
        # Rounded, so that a checkpoint finds its points again where the last bits differ.
        return cls(columns, np.sqrt(1 + strength * np.sqrt(shares[columns])).round(4), centre)

    @property
    def key(self) -> str:
        content = np.append(self.columns, self.scales).astype("<f8")
        return hashlib.sha256(content.tobytes()).hexdigest()[:8]

    def inputs_at(self, inputs: Inputs, points: Floats) -> Floats:
        """They stop at the quantiles that unwidened points reach, which leaves out 2^-52."""
        from scipy.special import ndtr

        tails = np.minimum(points, 1 - points)
        tails[:, self.columns] = ndtr(-abs(self._scores(points)))
        return inputs.from_tails(tails, points > 0.5)

    def weighted(self, values: Values, points: Floats) -> tuple[Values, Values]:
        """Values whose integral over the cube is the expectation, and f w alone.

        f w shows how many points carry the integral: f is huge in the tails, and p hides its zeros.
        """
        scores = self._scores(points)
        weights = self._weights(scores).reshape(-1, *[1] * (values.ndim - 1))
        weighted: Values = self.centre + (values - self.centre) * weights
        if self.trend is not None:
            weighted = weighted - (self._controls(scores) @ self.trend).reshape(values.shape)
        return weighted, values * weights

    def with_trend(self, points: Floats, values: Values) -> tuple["Widening", Values]:
        """Fit a trend to a pilot's weighted values (points, components), and give what it leaves.

        The regression is on Walsh coefficients, and discounts the large ones: a net avoids those.
        """
        controls = self._controls(self._scores(points))
        sizes = np.maximum(abs(values - values[0]).max(axis=0), np.finfo(float).tiny)
        known, wanted = (walsh_rows(table)[1:] for table in (controls, values / sizes))
        trust = np.ones((len(known), 1))
        for _ in range(1 + _REWEIGHTINGS):
            trend = np.linalg.lstsq(known * trust, wanted * trust)[0]
            misfit = np.linalg.norm(wanted - known @ trend, axis=1, keepdims=True)
            trust = 1 / np.hypot(misfit, 2 * np.median(misfit) + np.finfo(float).eps)
        return self._replace(trend=trend * sizes), values - controls @ (trend * sizes)

    def _scores(self, points: Floats) -> Floats:
        from scipy.special import ndtri

        scores: Floats = self.scales * ndtri(points[:, self.columns])
        return scores

    def _weights(self, scores: Floats) -> Floats:
        exponents = (scores**2 * (1 - self.scales**-2)).sum(axis=1) / 2
        weights: Floats = np.exp(np.log(self.scales).sum() - exponents)
        return weights

    def _controls(self, scores: Floats) -> Floats:
        """w times each Hermite polynomial of the trend, less its integral."""
        ranks = range(min(len(self.columns), _MOST_RANK_PRODUCT))
        products = [
            scores[:, a] * scores[:, b] - (a == b)
            for a, b in itertools.combinations_with_replacement(ranks, 2)
            if (a + 1) * (b + 1) <= _MOST_RANK_PRODUCT
        ]
        weights = self._weights(scores)[:, None]
        terms = np.column_stack([scores[:, :_MOST_LINEAR_TERMS], *products])
        return np.column_stack([weights - 1, weights * terms])


def walsh_rows(table: Values) -> Values:
    """The Walsh coefficients of each column of a pilot's table, the mean in the first row."""
    if np.iscomplexobj(table):
        return walsh_rows(table.real) + 1j * walsh_rows(table.imag)
    return transform(np.array(table.T, dtype=np.float64, order="C")).T
