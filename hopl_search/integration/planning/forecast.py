"""How many runs a study will take, as far as that is known before their values are."""

from typing import NamedTuple

from hopl_search.integration.planning.batches import largest_net
from hopl_search.integration.runs.state import MAIN, Batch, State


class Forecast(NamedTuple):
    """The runs in all. None are `expected` where a tolerance decides."""

    expected: int | None
    most: int


def forecast(state: State, planned: tuple[Batch, ...]) -> Forecast:
    """Returns the forecast for a study that is about to run these batches."""
    settings = state.settings
    if settings.has_tolerance:
        return Forecast(None, settings.budget)
    committed = state.evaluations + sum(batch.size for batch in planned)
    if not planned or planned[-1].role == MAIN:
        return Forecast(committed, committed)
    # The net is a fresh one, unless a larger one can begin with the first batch.
    left = settings.budget - committed
    reused = planned[0].size if state.shifts == 1 else 0
    fresh = largest_net(left, state.shifts)
    grown = largest_net(left + reused, state.shifts)
    return Forecast(committed + (fresh if fresh >= grown else grown - reused), settings.budget)
