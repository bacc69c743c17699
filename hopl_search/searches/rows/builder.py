"""The one builder of nets: each row in turn is the best of all, by the scores of a criterion.

Row r gives point i the digit r · i. *Level* m, the first b^m points, sees a row's first m entries,
which are r modulo b^m. A criterion is a sum over the dual net, and a digit's *increment* is the
part of it that the digit's row settles. A lower level has the dual vectors of the top one and
more, so there a row's increment is the sum of the top increments of all rows that look the same.

A row's *score* is the sum over the levels of its increment, divided by the value that the criterion
has there so far. So the builder is greedy for the geometric mean of the levels' values.
No level counts over b^α times the one below, or 64 times for a profile.

That weighting is near the best power of N without knowing it. `scripts/measure_level_weights.py`
gives each level's criterion over that of a net for the one size, as a geometric mean:

    weights of the levels    B       at the worst level    modelled variance    at the worst level
    1 / value so far         1.38    1.50                  2.4                  4.4
    equal                    1.48    2.02                  3.1                  6.9
    N²                       1.35    1.48                  2.4                  4.5
    N³                       1.54    1.93                  2.1                  3.3
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hopl_search.basics.arrays import Flags, Floats, Ints
from hopl_search.machine.stopping import stop_if_unwanted
from hopl_search.nets.polynomials import digit_array
from hopl_search.nets.spans import GrowingSpan, span
from hopl_search.numerics.syndromes.levels import least_score, level_scores
from hopl_search.searches.rows.distinct import DistinctRows

# Scores within this factor differ by rounding alone.
_TIED = 1 + 1e-13
_RANDOM_ROWS = 32
# More detours gain little more (scripts/measure_effort.py), and each costs a second scan.
_DETOUR_SHARE = 1 / 4


class Frame(NamedTuple):
    """The net to fill in. Rows leave out their antithetic entry, which is always 1.

    The first `stratified[j]` rows of coordinate j are independent whatever that costs, which puts
    equally many points into each interval of that many digits. With `kept`, each row is already
    given at the level `kept_m`. With `detours`, some rows drawn from it are the second best.
    """

    base: int
    levels: range
    precision: int
    antithetic: bool = False
    stratified: Sequence[int] | None = None
    kept: Ints | None = None
    kept_m: int = 0
    detours: np.random.PCG64 | None = None


class Scan(NamedTuple):
    """What the choice of a row saw: the weight of each level from 0 on, and the row's score.

    `seed` is the number of rows so far, which repeats in a resumed search.
    """

    increments: Floats
    weights: Floats
    score: float
    seed: int


class Scorer(Protocol):
    """A criterion's view of a net that grows. It starts with the rows that are already known."""

    @property
    def steepest(self) -> float:
        """From one level to the next, the criterion falls by at most about b to this power."""

    def order(self) -> Iterable[int]:
        """The coordinate of each digit still to come. Those of a complete one are passed over."""

    def values(self) -> Sequence[float]:
        """The criterion so far at each level, in any unit."""

    def increments(self, coordinate: int) -> Floats:
        """Those of all rows for the coordinate's next digit, in any unit and up to a constant."""

    def take(self, coordinate: int, row: int, scan: Scan | None) -> list[int]:
        """Give the next digit this row. Return it, or given a `scan` perhaps all the rest too."""


def level_weights(values: Sequence[float], fall: float) -> list[float]:
    """The reciprocals of the values, scaled to 1 at the top.

    A level that has next to no value yet counts as `fall` times the one below it.
    """
    weights = [1.0]
    for lower, upper in zip(values[-2::-1], values[::-1], strict=False):
        weights.append(weights[-1] * max(upper / lower if lower else 0, fall))
    return weights[::-1]


def distinct_rows(frame: Frame, rows: Sequence[Sequence[int]]) -> DistinctRows:
    """The record of these rows, by which further ones are kept apart from them."""
    distinct = DistinctRows(frame.base, frame.levels, frame.antithetic, len(rows))
    for j, own in enumerate(rows):
        distinct.add(j, own)
    return distinct


def choose_rows(
    scorer: Scorer,
    frame: Frame,
    rows: list[list[int]],
    jobs: int,
    distinct: DistinctRows | None = None,
) -> Iterator[int]:
    """Complete the `rows` of each coordinate, and yield the coordinate after each choice.

    A caller that has their `distinct_rows` already can pass it, and it is kept up to date.
    """
    base, levels = frame.base, frame.levels
    distinct = distinct or distinct_rows(frame, rows)
    spans: dict[int, GrowingSpan] = {}
    for j in scorer.order():
        own, digit, count = rows[j], len(rows[j]), distinct.count
        if digit == frame.precision:
            continue
        stop_if_unwanted()
        if count < levels[0] and frame.kept is None:
            # A row outside the span of all earlier ones adds exactly nothing.
            row, scan = base**count, None
        else:
            weights = _weights_by_level(scorer, frame)
            increments, allowed = scorer.increments(j), distinct.allowed(j)
            low = None if frame.kept is None else int(frame.kept[j, digit])
            row, score = _best_row(increments, weights, frame, low, allowed, jobs)
            if frame.detours is not None and frame.detours.random_raw() < _DETOUR_SHARE * 2**64:
                others = _without(row, allowed, len(increments))
                row, score = _best_row(increments, weights, frame, low, others, jobs)
            scan = Scan(increments, weights, score, seed=count)
            if digit < levels[-1]:
                earlier = spans[j] = spans.get(j) or span_of(own, frame)
                if (
                    frame.stratified
                    and digit < frame.stratified[j]
                    and _in_full(row, frame) in earlier
                ):
                    allowed = _independent(own, frame, allowed)
                    row, _ = _best_row(increments, weights, frame, low, allowed, jobs)
                if low is None:
                    row = _untied(row, scan, frame, digit, earlier, allowed)
                earlier.add(_in_full(row, frame))
        distinct.add(j, [row])
        taken = scorer.take(j, row, None if distinct.has_twin(j) else scan)
        distinct.add(j, taken[1:])
        own += taken
        yield j


def _weights_by_level(scorer: Scorer, frame: Frame) -> Floats:
    """From level 0 on."""
    weights = level_weights(scorer.values(), frame.base**-scorer.steepest)
    return np.array([0.0] * frame.levels[0] + weights)


def _best_row(
    increments: Floats,
    weights: Floats,
    frame: Frame,
    low: int | None,
    allowed: Flags | None,
    jobs: int,
) -> tuple[int, float]:
    """With its score. It is `low` at the kept level, and among those an allowed one if any is."""
    step = frame.base**frame.kept_m
    if low is not None:
        increments, weights = increments[low::step].copy(), weights[frame.kept_m :]
        allowed = None if allowed is None else allowed[low::step]
    allowed = allowed if allowed is not None and allowed.any() else None
    high, score = least_score(increments, weights, frame.base, allowed, jobs)
    return (low or 0) + step * high, score


def _without(row: int, allowed: Flags | None, size: int) -> Flags:
    """Which rows are allowed but for this one, unless it is the only one."""
    others = np.ones(size, dtype=np.bool_) if allowed is None else np.resize(allowed, size)
    others[row] = np.count_nonzero(others) == 1
    return others


def _independent(own: list[int], frame: Frame, allowed: Flags | None) -> Flags:
    """Which rows are allowed, and outside the span of these."""
    size, width = frame.base ** frame.levels[-1], frame.levels[-1] + frame.antithetic
    vectors = np.array([_in_full(row, frame) for row in own], dtype=np.int64)
    is_outside = np.ones(frame.base**width, dtype=np.bool_)
    is_outside[span(digit_array(vectors, frame.base, width), frame.base)] = False
    is_outside = is_outside[_in_full(0, frame) :][:size]
    return (
        is_outside if allowed is None else (is_outside.reshape(-1, len(allowed)) & allowed).ravel()
    )


def _untied(
    row: int, scan: Scan, frame: Frame, digit: int, earlier: GrowingSpan, allowed: Flags | None
) -> int:
    """The row, or one with the same score that spreads the coordinate further.

    With large weights in many dimensions, a criterion is ruled by terms that no row can change,
    and many rows tie within rounding. One fixed choice among them would leave a coordinate with a
    few values. So such ties go to a seeded random row, and first to that of a triangular matrix,
    which spreads every level evenly.
    """
    base, m = frame.base, frame.levels[-1]
    triangular = (1 + base * scrambled(scan.seed)) * base**digit % base**m
    is_flat = scan.increments[triangular] <= _TIED * scan.increments[row]
    if not is_flat and _in_full(row, frame) not in earlier:
        return row
    scores = level_scores(scan.increments, scan.weights, base)
    others = (scrambled(scan.seed, trial) % base**m for trial in range(1, _RANDOM_ROWS))
    tied = (
        other
        for other in (triangular, *others)
        if scores[other] <= _TIED * scores[row]
        and (allowed is None or allowed[other % len(allowed)])
        and _in_full(other, frame) not in earlier
    )
    return next(tied, row)


def span_of(own: Sequence[int], frame: Frame) -> GrowingSpan:
    """That of a coordinate's rows, with their antithetic entries."""
    found = GrowingSpan(frame.base, frame.levels[-1] + frame.antithetic)
    for row in own:
        found.add(_in_full(row, frame))
    return found


def _in_full(row: int, frame: Frame) -> int:
    return row + frame.antithetic * int(frame.base ** frame.levels[-1])


def scrambled(seed: int, trial: int = 0) -> int:
    """A random-looking number, much sooner than a generator is seeded."""
    return (seed * _RANDOM_ROWS + trial + 0x9E3779B97F4A7C15) ** 5 % (2**61 - 1)
