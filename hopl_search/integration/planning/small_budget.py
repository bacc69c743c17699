"""The rows of a study whose answers come from a surrogate, which can use any number of them."""

from hopl_search.integration.planning.batches import series_seeds
from hopl_search.integration.runs.state import MAIN, Batch, Cause, State
from hopl_search.storage import general_net


def surrogate_round(state: State) -> tuple[Batch, ...]:
    """Return the batch that spends what is left of the budget, or nothing if none is."""
    settings = state.settings
    if state.left <= 0:
        return ()
    series = state.next_series
    seeds = series_seeds(settings, series, 1)
    start = 0
    if state.batches and _can_go_on(last := state.leading[-1]):
        series = last.series
        seeds = last.shift_seeds
        start = last.stop
    stop = start + state.left
    net = general_net.general_net(settings.dimension, max((stop - 1).bit_length(), 1))
    return (Batch(MAIN, series, net, seeds, start, stop, cause=Cause.SURROGATE),)


def _can_go_on(batch: Batch) -> bool:
    return batch.kind == "general" and not batch.warp and len(batch.shift_seeds) == 1
