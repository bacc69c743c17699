"""What a component minimises, and the rule for ties.

Candidates that the screen cannot separate from the best are scored again in double-double,
whose result does not depend on the threads or the processor. Of those that then agree to
within rounding, the smallest polynomial wins.

If an FFT leaves over 64 of them and cannot be sharpened, only the 64 smallest and the 64 with the
best rough scores are scored again.

An embedded rule measures each level against a separate search for it. With `precision`, the first
b^q points are a lattice whose degree exceeds q, and that search has degree q and the same digits.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import WIDE
from hopl_search.searches.lattice.level import Level
from hopl_search.searches.lattice.lookahead import mean_kernels
from hopl_search.searches.lattice.plan import LatticePlan
from hopl_search.searches.lattice.screens import Screened

RELATIVE_TIE = 1e-12
_SQUARINGS = 4


class SmallestFigure:
    """The figure itself, at one level."""

    def __init__(self, level: Level) -> None:
        self._level = level

    def near_best(self, screened: Screened) -> Ints:
        (scores,), (noise,) = screened.scores, screened.noise
        return np.flatnonzero(scores <= scores.min() + 2 * noise)

    def rough(self, screened: Screened, places: Ints) -> Floats:
        return screened.scores[0][places]

    def ties_for_best(self, candidates: Ints) -> Ints:
        parts = self._level.exact_scores(candidates, origin=False)
        leader = parts[np.argmin([math.fsum(row) for row in parts.tolist()])]
        excess = np.array(
            [math.fsum(row) for row in np.hstack([parts, 0 * parts - leader]).tolist()]
        )
        return np.flatnonzero(excess <= excess.min() + self._level.exact_noise)


class EvenLevels:
    """For an embedded rule: Σ over the levels of (its figure / the level's own CBC value)^16.

    That follows the worst ratio closely, and unlike the maximum it still cares for the others.
    """

    def __init__(self, levels: Sequence[Level], targets: Sequence[Sequence[Decimal]]) -> None:
        self._levels = levels
        j = len(levels[0].increments)
        unit, counts = levels[0].score_unit()
        self._before, self._slopes = [], []
        for level, target in zip(levels, targets, strict=True):
            scale = target[j] or unit
            self._before.append(max(float(WIDE.divide(level.value, scale)), 0.0))
            # A weight of 0, or one that underflows, still ranks candidates to first order.
            slope = float(WIDE.divide(unit, scale)) if counts or not target[j] else 0
            self._slopes.append(max(slope, 1e-100) / level.layout.size)

    def _growth(self, scores: Iterable[Floats]) -> Floats:
        """The rise of the objective, without the cancellation of a difference of powers."""
        total: Floats = np.zeros(1)
        for ratio, slope, level_scores in zip(self._before, self._slopes, scores, strict=True):
            rise = slope * np.maximum(level_scores, 0)
            with np.errstate(over="ignore"):
                for _ in range(_SQUARINGS):
                    rise *= 2 * ratio + rise
                    ratio *= ratio
                total = total + rise
        return total

    def _missing_origins(self, screened: Screened) -> Floats:
        if screened.has_origin:
            return np.zeros(len(self._levels))
        return np.array([level.origin_share() for level in self._levels])

    def near_best(self, screened: Screened) -> Ints:
        origins = self._missing_origins(screened)
        noise = screened.noise + 2.0**-50 * np.abs(origins)
        lowest = self._growth(
            s + shift for s, shift in zip(screened.scores, origins - noise, strict=True)
        )
        best = [int(np.argmin(lowest))]
        highest = self._growth(
            s[best] + shift for s, shift in zip(screened.scores, origins + noise, strict=True)
        )
        near = lowest <= highest * (1 + RELATIVE_TIE)
        return np.flatnonzero(near & np.isfinite(screened.scores[0]))

    def rough(self, screened: Screened, places: Ints) -> Floats:
        pairs = zip(screened.scores, self._missing_origins(screened), strict=True)
        return self._growth(scores[places] + origin for scores, origin in pairs)

    def ties_for_best(self, candidates: Ints) -> Ints:
        parts = (level.exact_scores(candidates, origin=True).tolist() for level in self._levels)
        growth = self._growth(np.array([math.fsum(row) for row in rows]) for rows in parts)
        return np.flatnonzero(growth <= growth.min() * (1 + RELATIVE_TIE))


def best_candidate(objective: SmallestFigure | EvenLevels, rounds: Iterable[Screened]) -> int:
    return int(tied_candidates(objective, rounds)[0])


def tied_candidates(objective: SmallestFigure | EvenLevels, rounds: Iterable[Screened]) -> Ints:
    """Those that tie for the best, in rising order."""

    def best_of(candidates: Ints) -> Ints:
        return (
            candidates[objective.ties_for_best(candidates)] if len(candidates) > 1 else candidates
        )

    winners = [best_of(_shortlist(objective, screened)) for screened in rounds]
    return winners[0] if len(winners) == 1 else best_of(np.concatenate(winners))


def provable_candidate(
    plan: LatticePlan,
    level: Level,
    screen: Callable[[set[int]], Iterable[Screened]],
    barred: set[int],
) -> int:
    """The choice of a search that looks ahead. `screen` scores all but the given candidates.

    Let θ(q) sum the terms of B that the component q settles. The proof needs θ^λ to be at most
    its mean over all b^n polynomials, for each λ ≥ 1/α, and power means rise with λ. So 0 and the
    `barred` ones stay out unless all others lie above the power mean of order 1/α.
    """
    tau, at_origin = mean_kernels(plan, plan.degree), mean_kernels(plan, digits=0)
    origins = np.reshape(level.origin_parts(), (2, 2, 2)).sum(axis=(0, 2)) / at_origin
    totals = level.response.reshape(2, -1).sum(axis=1) + origins
    offset = origins @ at_origin - totals @ tau
    # A constant in the response adds to θ only for q = 0, as it is left out only where n = m.
    of_zero = (totals + plan.base**plan.m * level.dropped_constants()) @ (at_origin - tau)

    def least_and_mean(rounds: Iterable[Screened]) -> tuple[float, float]:
        """The least θ within rounding, and the power mean with 0 for the candidates left out."""
        least, roots = math.inf, max(of_zero, 0.0) ** (1 / plan.alpha)
        for screened in rounds:
            (scores,), (noise,) = screened.scores, screened.noise
            theta = np.maximum(scores[np.isfinite(scores)] + offset, 0.0)
            least = min(least, theta.min() * (1 - RELATIVE_TIE) - noise)
            roots += (theta ** (1 / plan.alpha)).sum()
        return least, (roots / (plan.candidates + 1)) ** plan.alpha

    rounds: Iterable[Screened] = list(screen(barred))
    least, mean = least_and_mean(rounds)
    if least > mean:
        least_of_all, mean = least_and_mean(screen(set()))
        if least_of_all > mean:
            return 0
        rounds = screen(barred if least <= mean else set())
    return best_candidate(SmallestFigure(level), rounds)


def _shortlist(objective: SmallestFigure | EvenLevels, screened: Screened) -> Ints:
    """The near-ties in rising order, or if they are too many, the smallest and the likeliest.

    The stated noise is far above the usual one, so rough scores still rank within it.
    """
    near = objective.near_best(screened)
    if not any(screened.noise):
        # No noise means a response of 0, on which all candidates tie exactly.
        return np.array([screened.candidates[near].min()], dtype=np.int64)
    while len(near) > screened.most_near_ties and screened.sharpen is not None:
        screened = screened.sharpen(near)
        near = objective.near_best(screened)
    polynomials, most = screened.candidates[near].astype(np.int64), screened.most_near_ties
    if len(near) <= most:
        return np.sort(polynomials)
    likeliest = polynomials[np.argpartition(objective.rough(screened, near), most)[:most]]
    return np.union1d(np.partition(polynomials, most)[:most], likeliest)
