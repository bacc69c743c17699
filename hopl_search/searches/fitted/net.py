"""The net for a profile: for one size, embedded, or grown from a smaller net."""

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import DIGITS
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.nets.polynomials import digit_array
from hopl_search.searches.common.construction import Run
from hopl_search.searches.fitted.hedge import (
    LeastShapes,
    for_functions_of_output,
    hedged,
    stratified_digits,
)
from hopl_search.storage.checkpoints import Journal

_LEAST_SCANS_A_RECORD = 64


def net_of(rows: list[list[int]], m: int, antithetic: bool = False) -> DigitalNet:
    return DigitalNet(2, digit_array(np.array(rows), 2, m), antithetic=antithetic)


def fitted_net(profile: Profile, m: int, *, min_m: int | None = None, jobs: int = 1) -> DigitalNet:
    """The net of `search(profile=profile, m=m, min_m=min_m)`, without its checks and its B."""
    levels = range(m if min_m is None else min_m, m + 1)
    return net_of(fitted_rows(profile, levels, Run(jobs, Journal({})), antithetic=False), m)


def grown_net(
    profile: Profile,
    m: int,
    start: DigitalNet | None = None,
    least: LeastShapes | None = None,
    *,
    jobs: int = 1,
) -> tuple[DigitalNet, Floats]:
    """A net of 2^m points that begins with those of `start`, and its model's sum in each syndrome.

    `start` is a smaller net in base 2. Syndrome 0 holds the net's own variance. With `least`, the
    net also serves functions of the integrand.
    """
    from hopl_search.searches.fitted.scorer import VarianceScorer
    from hopl_search.searches.rows.builder import Frame, choose_rows

    frame = Frame(2, range(m, m + 1), DIGITS, stratified=stratified_digits(profile, m))
    if start is not None:
        digits = column_digits(start, DIGITS)[:, :DIGITS]
        kept_m = digits.shape[2]
        frame = frame._replace(kept=digits @ (1 << np.arange(kept_m)), kept_m=kept_m)
    rows, scanned = _no_rows(profile.dimension), _no_rows(profile.dimension)
    spectrum = hedged(profile.spectrum)
    if least:
        spectrum = for_functions_of_output(spectrum, least)
    scorer = VarianceScorer(spectrum, frame, scanned, [0.0], jobs, by_syndrome=True)
    for _ in choose_rows(scorer, frame, rows, jobs):
        pass
    return net_of(rows, m), scorer.power


def fitted_rows(profile: Profile, levels: range, run: Run, *, antithetic: bool) -> list[list[int]]:
    """The rows, as `Rule.rows` has them. `run` advances by one for each finished coordinate."""
    from hopl_search.searches.fitted.scorer import VarianceScorer
    from hopl_search.searches.rows.builder import Frame, choose_rows

    stage, dimension = "embedded" if len(levels) > 1 else f"level {levels[0]}", profile.dimension
    rows, scanned, variances = _no_rows(dimension), _no_rows(dimension), [0.0] * len(levels)
    if stage in run.journal.stages:
        rows, scanned, variances = _from_integers(run.journal.stages[stage], dimension, antithetic)
    run.advance(finished := sum(len(own) == DIGITS for own in rows))
    if finished == dimension:
        return rows
    frame = Frame(2, levels, DIGITS, antithetic, stratified_digits(profile, levels[-1]))
    scorer = VarianceScorer(hedged(profile.spectrum), frame, scanned, variances, run.jobs)
    for count, j in enumerate(choose_rows(scorer, frame, rows, run.jobs), start=1):
        run.advance(len(rows[j]) == DIGITS)
        if count % max(_LEAST_SCANS_A_RECORD, 2 * dimension) == 0:
            run.journal.record(stage, _to_integers(rows, scanned, variances, antithetic))
    run.journal.record(stage, _to_integers(rows, scanned, variances, antithetic))
    return rows


def _no_rows(dimension: int) -> list[list[int]]:
    return [[] for _ in range(dimension)]


def _to_integers(
    rows: list[list[int]], scanned: list[list[int]], variances: list[float], antithetic: bool
) -> list[int]:
    """For a checkpoint: the rows, filled up and with their antithetic entries; how many of them had
    a scan; which coordinates are finished; and the bits of the variances.
    """
    filled = np.array([own + [0] * (DIGITS - len(own)) for own in rows]).ravel()
    return [
        *(filled << antithetic | antithetic).tolist(),
        *map(len, scanned),
        *(int(len(own) == DIGITS) for own in rows),
        *np.array(variances).view(np.int64).tolist(),
    ]


def _from_integers(
    integers: list[int], dimension: int, antithetic: bool
) -> tuple[list[list[int]], list[list[int]], list[float]]:
    ends = dimension * np.arange(DIGITS, DIGITS + 3)
    flat, counts, finished, bits = np.split(np.array(integers, np.int64), ends)
    filled = (flat >> antithetic).reshape(dimension, DIGITS).tolist()
    scanned = [own[:count] for own, count in zip(filled, counts, strict=True)]
    rows = [filled[j] if finished[j] else scanned[j].copy() for j in range(dimension)]
    return rows, scanned, bits.view(np.float64).tolist()
