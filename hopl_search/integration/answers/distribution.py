"""Probabilities and quantiles from a surrogate, by the difference estimator.

The surrogate's distribution comes from many cheap points. Each run then adds its mass at its value,
and takes it away at its held-out prediction (Rao, Kovar and Mantel, 1990). So only the runs whose
residuals *cross* a threshold move the probability there, and they give its error. Where many cross,
the runs' own share is better, and the estimate falls back on it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from hopl_search.basics.arrays import Floats
from hopl_search.generator.points import PointSource
from hopl_search.integration.answers.jackknife import by_fold, inflation
from hopl_search.integration.answers.unseen import REACH, Unseen, rounding_step, student_factor
from hopl_search.integration.model.fit import Fit
from hopl_search.machine.progress import progress_bar
from hopl_search.storage.general_net import general_net

_LEAST_POINTS = 2**12
_MOST_POINTS = 2**17
# In entries of one input's kernel, and in numbers that are held.
_MOST_WORK = 2**30
_MOST_NUMBERS = 2**24
# The cheap points are so many shifts of one net, whose spread gives their own error.
_SHIFTS = 8
# Quantiles interpolate the surrogate's skill between these quantiles of its own.
_KNOTS = ndtr(np.linspace(-4, 4, 17))


def cheap_values(fit: Fit, *, progress: bool = False) -> Floats:
    """Return predictions (columns, shifts, points) at the inputs' distribution, each row sorted."""
    dimension = fit.sample.scores.shape[1]
    m = int(np.log2(_cheap_count(fit) / _SHIFTS))
    net = general_net(dimension, m)
    found = np.empty((len(fit.units), _SHIFTS, 2**m))
    with progress_bar(progress, _SHIFTS * 2**m, "predictions") as advance:
        for shift in range(_SHIFTS):
            points = PointSource(net, shift).points(0, 2**m)
            found[:, shift] = fit.predict(ndtri(points), is_rough=True).T
            advance(2**m)
    found.sort(axis=2)
    return found


def _cheap_count(fit: Fit) -> float:
    """Return so many points that they add little to the residuals' error, if that is affordable."""
    runs, dimension = fit.sample.scores.shape
    misses = [abs(piece.residuals).mean(axis=0).min() for piece in fit.pieces]
    wanted = 8 * runs / max(min(misses, default=1), 1 / _MOST_POINTS)
    work = dimension * max(sum(piece.count for piece in fit.pieces), 1)
    most = min(_MOST_POINTS, _MOST_WORK / work, _MOST_NUMBERS / len(fit.units))
    return float(max(min(wanted, most), _LEAST_POINTS, 2 * runs))


class Answer(NamedTuple):
    """An estimate and its error. It is not resolved if the runs say too little of its tail."""

    estimate: float
    error: float
    is_resolved: bool


class _Crossing(NamedTuple):
    """What the cheap values and the runs say at a threshold.

    `by_shift` has each shift's share of cheap values up to it. `share` is the runs' mass up to it,
    and `correction` is that less their predictions'. `expected` is the number that should cross it,
    each of about this `mass`. `skill` is the surrogate's weight.
    """

    by_shift: Floats
    share: float
    correction: float
    expected: float
    mass: float
    skill: float


class Distribution:
    """The distribution of one column of a fit, from its `cheap_values`."""

    def __init__(self, fit: Fit, unseen: Unseen, column: int, cheap: Floats) -> None:
        is_known = ~fit.failed[:, column]
        self._unit = float(fit.units[column])
        self._values = fit.values[is_known, column]
        self._masses = fit.sample.masses[is_known] / fit.sample.masses[is_known].sum()
        self._folds = fit.sample.folds[is_known]
        self._failed = float(unseen.failed[column])
        pieces = [piece for piece in fit.pieces if column in piece.columns]
        self._inflation = inflation(pieces[0]) if pieces else 1.0
        # About a run's mass lies beyond all runs. The worse the worst residual, the more of it the
        # surrogate may put on the wrong side of any threshold.
        worst = 0.0
        for piece in pieces:
            own = piece.columns == column
            worst = max(abs(piece.residuals[:, own]).max(), piece.process.edge_misses[own].max())
        self._stray = np.sqrt(min(worst, 1)) / (2 * len(self._values))
        # An extreme value that many runs share is a bound, as the 0 of a payoff is.
        low = self._values.min()
        high = self._values.max()
        self._low = low if np.count_nonzero(self._values == low) > 2 else -np.inf
        self._high = high if np.count_nonzero(self._values == high) > 2 else np.inf
        self._held_out = fit.held_out[is_known, column].clip(self._low, self._high)
        self._cheap = cheap.clip(self._low, self._high)

    def probability(self, above: float, below: float) -> Answer:
        """Return the probability of lying strictly between two values, which may be infinite."""
        # The share up to the number before a threshold is the share below it.
        low = above / self._unit
        high = math.nextafter(below / self._unit, -math.inf)
        upper = self._share(high)
        lower = self._share(low)
        estimate = float(np.clip(upper.estimate - lower.estimate, 0, 1))
        error = min(math.hypot(upper.error, lower.error), 0.5)
        return Answer(estimate, error, upper.is_resolved and lower.is_resolved)

    def quantile(self, p: float) -> Answer:
        """Return the quantile, with the error of the share below it, by Woodruff (1952)."""
        centre = float(self._quantiles(np.array(p)))
        # Both sides, since many runs may give the quantile itself.
        sides = [self._share(centre), self._share(float(np.nextafter(centre, -np.inf)))]
        reach = REACH * max(side.error for side in sides)
        error = abs(self._quantiles(np.array([p - reach, p + reach])) - centre).max() / REACH
        step = rounding_step(self._values * self._unit, centre * self._unit)
        error = np.hypot(error * self._unit, step / np.sqrt(12))
        return Answer(centre * self._unit, float(error), self._resolves(centre, p, reach))

    def sample(self, size: int) -> Floats:
        """Return so many values that are spread evenly over the distribution, in rising order."""
        return self._quantiles((np.arange(size) + 0.5) / size) * self._unit

    @functools.cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The places of all masses and the shares up to them, each in rising order.

        Sorting the shares makes the distribution monotone (Chernozhukov et al., 2010).
        """
        count = self._cheap.size
        places = np.r_[self._cheap.ravel(), self._values, self._held_out]
        order = places.argsort(kind="stable")
        places = places[order]
        none = np.zeros(len(self._masses))
        of_runs = np.r_[np.zeros(count), self._masses, none][order].cumsum()
        of_surrogate = np.r_[np.full(count, 1 / count), none, -self._masses][order].cumsum()
        knots = np.unique(np.quantile(self._cheap[0], _KNOTS))
        skills = np.interp(places, knots, [self._crossing(knot).skill for knot in knots])
        last_of_ties = np.searchsorted(places, places, side="right") - 1
        return places, np.sort((of_runs + skills * of_surrogate)[last_of_ties])

    def _quantiles(self, probabilities: Floats) -> Floats:
        places, shares = self._table
        return np.asarray(places.take(np.searchsorted(shares, probabilities), mode="clip"))

    def _cheap_shares(self, thresholds: Floats) -> Floats:
        """Return each shift's share of cheap values up to each threshold."""
        counts = [np.searchsorted(own, thresholds, side="right") for own in self._cheap]
        shares: Floats = np.array(counts) / self._cheap.shape[1]
        return shares

    def _share(self, threshold: float) -> Answer:
        """Return the probability of a value up to the threshold."""
        if abs(threshold) >= np.finfo(float).max:
            return Answer(float(threshold > 0), 0.0, True)
        by_shift, share, correction, expected, mass, skill = self._crossing(threshold)
        expected *= self._inflation**2
        # Where hardly a run should cross, one that does is far more than the surrogate misses.
        trust = expected / (1 + expected)
        estimate = share + skill * (by_shift.mean() + trust * correction - share)
        variance = trust * expected * mass**2
        variance += by_shift.var(ddof=1) / _SHIFTS * student_factor(_SHIFTS - 1) ** 2
        variance += self._cheap.size**-2.0
        variance += (self._failed / REACH) ** 2 + self._stray**2
        error = float(np.sqrt(variance))
        return Answer(float(estimate), error, self._resolves(threshold, estimate, REACH * error))

    def _crossing(self, threshold: float) -> _Crossing:
        by_shift = self._cheap_shares(np.array(threshold))
        is_below = self._values <= threshold
        influences = self._masses * (1.0 * is_below - (self._held_out <= threshold))
        # The residuals near the threshold, set against the cheap values, tell how many runs should
        # cross it. That resolves a small part of a run, which no count can.
        gaps = np.minimum(abs(self._values - threshold), abs(self._held_out - threshold))
        near = np.argsort(np.where(influences, 0, gaps), kind="stable")
        near = near[: np.count_nonzero(influences) + int(np.sqrt(len(near)))]
        moved = threshold - (self._values - self._held_out)[near]
        mass = self._masses[near].mean()
        expected = abs(self._cheap_shares(moved).mean(axis=0) - by_shift.mean()).mean() / mass
        seen = np.square(by_fold(influences, self._folds) / mass).sum()
        expected = np.clip(expected, seen - 1, seen + 2)
        share = self._masses @ is_below
        correction = influences.sum()
        predicted = share - correction
        # Cohen's κ, with one more run crossing by chance, so that it is defined beyond all runs.
        by_chance = share * (1 - predicted) + predicted * (1 - share) + mass
        kappa = max(1 - expected * mass / by_chance, 0)
        # Independent runs would call for the weight κ. But a net already integrates what is easiest
        # to predict, and κ² gave it smaller errors.
        return _Crossing(by_shift, share, correction, expected, mass, kappa**2)

    def _resolves(self, threshold: float, share: float, reach: float) -> bool:
        """Return whether a tail stands clear of its error, and is not far beyond all runs."""
        tail = min(share, 1 - share)
        is_among_runs = self._values.min() <= threshold <= self._values.max()
        return bool(reach < 2 * tail and (is_among_runs or tail * len(self._values) >= 1))
