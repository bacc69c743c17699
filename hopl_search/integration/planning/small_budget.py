"""The rows of a study whose answers come from a surrogate, which can use any number of them.

They are a prefix of the general net. It is cut at a power of 2, so that the rows before the cut are
a whole net, from which the study can grow without a surrogate.
"""

import dataclasses

from hopl_search.integration.answers.tuning import TUNED
from hopl_search.integration.planning.batches import floor_log2, general_batch, most_points
from hopl_search.integration.runs.state import MAIN, Batch, Cause, State


def surrogate_round(state: State) -> tuple[Batch, ...]:
    """Return the batches that spend the budget, or without a surrogate those that end the net."""
    settings = state.settings
    last = _batch_to_follow(state)
    start = last.stop if last else 0
    stop = min(start + state.left, most_points(settings.dimension, is_fitted=False))
    if not settings.surrogate:
        stop = min(stop, 2 << floor_log2(start))
    series = last.series if last else state.next_series
    batches = []
    for end in (1 << floor_log2(stop), stop):
        if start < end <= stop:
            points = 1 << (end - 1).bit_length()
            batch = general_batch(settings, TUNED, MAIN, series, points, 1, Cause.SURROGATE)
            seeds = last.shift_seeds if last else batch.shift_seeds
            batches.append(dataclasses.replace(batch, shift_seeds=seeds, start=start, stop=end))
            start = end
    return tuple(batches)


def _batch_to_follow(state: State) -> Batch | None:
    """Return the end of the leading series, if that is a plain prefix of the general net."""
    if not state.batches:
        return None
    last = state.series(state.leading[-1].series)[-1]
    is_plain = last.kind == "general" and not last.warp and len(last.shift_seeds) == 1
    return last if is_plain else None
