"""Making the batches of a net: the general one, or one fitted to a profile."""

import dataclasses

import numpy as np

from hopl_search.basics import limits
from hopl_search.criteria.profile.profile import Profile
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.planning.syndromes import general_syndromes, weakest_syndromes
from hopl_search.integration.runs.state import Batch, Cause, Settings
from hopl_search.storage import general_net

# Past these sizes a fitted net takes minutes or gigabytes to build, so more shifts take over.
_MOST_FITTED_M = 20
_MOST_FITTED_COORDINATES = 2**26


def floor_log2(number: int) -> int:
    return max(number, 1).bit_length() - 1


def power_within(number: int, least: int, most: int) -> int:
    """Returns the power of 2 at or below a number, once that is brought within these bounds."""
    return 1 << floor_log2(min(max(number, least), most))


def largest_net(runs: int, shifts: int) -> int:
    """Returns the runs of the largest net, under all its shifts, that fits in so many."""
    return shifts << floor_log2(runs // shifts) if runs >= shifts else 0


def most_points(dimension: int, *, is_fitted: bool) -> int:
    if is_fitted:
        return power_within(_MOST_FITTED_COORDINATES // dimension, 1, 2**_MOST_FITTED_M)
    return 1 << general_net.MAX_M


def series_seeds(settings: Settings, series: int, count: int) -> tuple[int, ...]:
    # NumPy keeps the raw stream the same in every version, unlike its distributions.
    raw = np.random.PCG64([settings.seed, series]).random_raw(count)
    return tuple((raw % np.uint64(limits.MAX_SEED)).tolist())


def general_batch(
    settings: Settings,
    tuning: Tuning,
    role: str,
    series: int,
    points: int,
    shifts: int,
    cause: Cause,
) -> Batch:
    m = floor_log2(points)
    net = general_net.general_net(settings.dimension, max(m, 1))
    syndromes = None if shifts > 1 else general_syndromes(net, points, tuning)
    seeds = series_seeds(settings, series, shifts)
    return Batch(role, series, net, seeds, 0, points, cause=cause, syndromes=syndromes)


def after(start: Batch, batch: Batch) -> Batch:
    """Returns the batch as the next of this one's series."""
    return dataclasses.replace(
        batch, series=start.series, shift_seeds=start.shift_seeds, start=start.stop
    )


def fitted(
    batch: Batch, profile: Profile, start: Batch | None, tuning: Tuning
) -> tuple[Batch, float]:
    """Returns the batch on a net for the profile that begins with `start`, and its variance."""
    # Imported late, so that a study with a given rule loads nothing of the search.
    from hopl_search.searches.fitted.hedge import LeastShapes
    from hopl_search.searches.fitted.net import grown_net

    kept = start.net.select(m=floor_log2(start.stop)) if start else None
    least = LeastShapes(
        tuning.least_curve, tuning.least_kink, tuning.least_jump, tuning.least_growth
    )
    net, power = grown_net(profile, floor_log2(batch.stop), kept, least)
    syndromes = None if batch.syndromes is None else weakest_syndromes(power, tuning)
    batch = dataclasses.replace(
        batch, net=net, kind="fitted", cause=Cause.STRUCTURE, built_for=profile, syndromes=syndromes
    )
    return after(start, batch) if start else batch, float(power[0])
