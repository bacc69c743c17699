"""Which warps are worth a pilot, and which pilot was the smoothest."""

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.answers.filling import filled
from hopl_search.integration.runs.collecting import failure_patterns, pilot_outputs, real_columns
from hopl_search.integration.runs.rows import RowSource, widened_scores
from hopl_search.integration.runs.state import SLOPES, Batch, Settings, Warp
from hopl_search.numerics.walsh import transform

# In normal scores. Directions need few digits, and a long step stands clear of a simulator's noise.
_SLOPE_STEP = 0.02
_LEAST_SLOPES = 4
_MOST_DIRECTIONS = 24


def _told_table(batch: Batch, rows: int | None = None) -> Floats:
    """Returns the first rows of some outputs, complex ones as two, with NaN where they failed."""
    table = pilot_outputs(batch.told.table[:rows])
    return real_columns(table, np.iscomplexobj(table))


def real_table(batch: Batch, rows: int | None = None) -> Floats:
    """Returns the same with each output's mean for its failed values."""
    table = _told_table(batch, rows)
    failed = np.isnan(table)
    known = np.where(failed, 0, table)
    mean = (known / np.maximum(np.count_nonzero(~failed, axis=0), 1)).sum(axis=0)
    return np.where(failed, mean, known)


def residuals(pilot: Batch, rows: int, units: Floats) -> Floats:
    """What the net has to integrate, for each output: weight times the distance from the mean."""
    table, weights = real_table(pilot, rows) / units, RowSource(pilot).weights(0, rows)
    table = table - table[0]
    centred: Floats = table - np.average(table, axis=0, weights=weights)
    if weights is not None:
        centred *= weights[:, None]
    for failed, outputs in failure_patterns(np.isnan(_told_table(pilot, rows))):
        if failed.sum() < rows / 2:
            centred[:, outputs] = filled(centred[:, outputs].T, failed).T
    return centred


def units_of(pilot: Batch) -> Floats:
    """For each output, a power of 2 near its largest value, which keeps squares in range."""
    units: Floats = np.ldexp(1.0, np.frexp(abs(real_table(pilot)).max(axis=0))[1] - 1)
    return units


def smoothest(pilots: list[Batch], lead: float = 1.0) -> Batch:
    """The pilot with the smallest Walsh coefficients. Widening and turning must each gain `lead`.

    A net avoids the few large coefficients, so its error follows their geometric mean. An output
    that a pilot found constant says nothing for that pilot: it may have missed a rare event.
    """
    rows, units = min(pilot.stop for pilot in pilots), units_of(pilots[0])
    sizes = np.array([abs(transform(residuals(p, rows, units).T))[:, 1:] for p in pilots])
    varying = np.all([np.ptp(real_table(p, rows) / units, axis=0) > 0 for p in pilots], axis=0)
    if not varying.any():
        return pilots[0]
    roughness = np.log(sizes[:, varying] + np.finfo(float).eps).mean(axis=(1, 2))
    steps = [1 + pilot.warp.mirrors.any() if pilot.warp else 0 for pilot in pilots]
    roughness += np.log(lead) * np.array(steps)
    return pilots[int(roughness.argmin())]


def slopes_batch(settings: Settings, pilot: Batch, series: int, points: int) -> tuple[Batch, ...]:
    """Finite differences at the pilot's first points, unless these are too few to tell."""
    if points < _LEAST_SLOPES:
        return ()
    columns = np.array(settings.normal)
    plain = Warp(columns, np.ones(len(columns)), np.zeros((0, len(columns))))
    return (Batch(SLOPES, series, pilot.net, pilot.shift_seeds[:1], 0, points, plain, _SLOPE_STEP),)


def measured_slopes(pilot: Batch, slopes: Batch) -> Floats:
    """A row for each point and output, and a column for each normal input."""
    units, count = units_of(pilot), slopes.stop
    moved = _told_table(slopes).reshape(count, slopes.rows_a_point, -1) / units
    changes = np.nan_to_num(moved - _told_table(pilot, count)[:, None] / units)
    spreads = residuals(pilot, pilot.stop, units).std(axis=0)
    changes /= slopes.step * np.where(spreads > 0, spreads, np.inf)
    return changes.swapaxes(1, 2).reshape(-1, slopes.rows_a_point)


def fitted_slopes(settings: Settings, pilot: Batch, rows: int) -> Floats:
    """The slopes of a linear fit, a row for each output, as parts of its standard deviation."""
    columns = np.array(settings.normal)
    plain = Warp(columns, np.ones(len(columns)), np.zeros((0, len(columns))))
    scores = widened_scores(plain, RowSource(pilot).rows(0, rows).points)
    values = residuals(pilot, rows, units_of(pilot))
    spreads = values.std(axis=0)
    values /= np.where(spreads > 0, spreads, np.inf)
    slopes: Floats = np.linalg.lstsq(scores - scores.mean(axis=0), values)[0].T
    return slopes


def widened(settings: Settings, shares: Floats, strength: float) -> Warp:
    """sigma_j^2 = 1 + strength sqrt(share_j), for an input with that share of the variance.

    The root keeps the weight's variance bounded, however many inputs there are.
    """
    columns = np.array(settings.unbounded)
    scales = np.sqrt(1 + strength * np.sqrt(shares[columns]))
    return Warp(columns, scales, np.zeros((0, len(columns))))


def turned(settings: Settings, shares: Floats, slopes: Floats, strength: float) -> Warp | None:
    """Put first the principal directions of the slopes, and widen by their shares.

    Slopes are in standard deviations, and what they leave unexplained is shared evenly.
    """
    normal = np.array(settings.normal)
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    count = min(int(np.count_nonzero(sizes > 1e-8 * sizes[0])), _MOST_DIRECTIONS)
    if not count:
        return None
    own = np.full(len(normal), max(1 - (sizes**2).sum() / len(slopes), 0) / len(normal))
    own[:count] += sizes[:count] ** 2 / len(slopes)
    own /= own.sum()
    shares = shares.copy()
    shares[normal] = own * shares[normal].sum()
    warp = widened(settings, shares, strength)
    mirrors = np.zeros((count, settings.dimension))
    mirrors[:, normal] = householder_mirrors(directions[:count])
    return warp._replace(mirrors=mirrors[:, warp.columns])


def householder_mirrors(directions: Floats) -> Floats:
    """Mirrors that take the k-th axis to the k-th of these orthonormal rows, up to its sign."""
    rest, mirrors = directions.copy(), np.zeros_like(directions)
    for k, mirror in enumerate(mirrors):
        mirror[k:] = rest[k, k:]
        mirror[k] += np.copysign(1, mirror[k])
        mirror /= np.linalg.norm(mirror)
        rest -= 2 * np.outer(rest @ mirror, mirror)
    return mirrors


def same(one: Warp | None, other: Warp | None) -> bool:
    if one is None or other is None:
        return one is other
    return all(map(np.array_equal, one, other))


def wider(warp: Warp) -> Warp:
    """With four times the strength, for a heavier tail."""
    return warp._replace(scales=np.sqrt(1 + 4 * (warp.scales**2 - 1)))
