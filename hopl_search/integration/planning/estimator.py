"""Whether a study's answers come from a surrogate or from its net."""

import dataclasses

from hopl_search.basics.errors import InputError, warn
from hopl_search.integration.model.costs import FITTED_ROWS, obstacle
from hopl_search.integration.runs.state import Cause, Settings, State


def with_estimator(settings: Settings) -> Settings:
    """Returns the settings with rows that are planned for a surrogate, where these should be."""
    if settings.wants_surrogate and settings.has_tolerance:
        raise InputError(
            "a tolerance is met by the net's estimate, which `surrogate` would replace; leave one "
            "of them out. A study that met its tolerance still has a surrogate to ask"
        )
    if settings.wants_surrogate and (cause := _obstacle(settings)):
        warn(f"{cause}, so the answers are the net's")
    is_planned = _suits_a_surrogate(settings) and not _obstacle(settings)
    return dataclasses.replace(settings, surrogate=is_planned)


def uses_surrogate(state: State) -> bool:
    """Whether these runs were made for a surrogate, or the user wants one's answers from them."""
    is_wanted = state.settings.wants_surrogate and not _obstacle(state.settings)
    return _allows_a_surrogate(state) and (is_wanted or state.leading[-1].cause == Cause.SURROGATE)


def has_outgrown_surrogate(state: State) -> bool:
    """Whether the study began with a surrogate, could still fit one, and now has a larger net."""
    if state.batches[0].cause != Cause.SURROGATE or uses_surrogate(state):
        return False
    return _allows_a_surrogate(state) and not _obstacle(state.settings)


def _allows_a_surrogate(state: State) -> bool:
    settings = state.settings
    is_folded = any(batch.told.folded for batch in state.batches)
    return settings.wants_surrogate is not False and not (settings.has_tolerance or is_folded)


def why_no_surrogate(state: State) -> str | None:
    """Returns why the net gives the answers, if the user could expect a surrogate's."""
    settings = state.settings
    if not (settings.wants_surrogate or _suits_a_surrogate(settings)):
        return None
    if any(batch.told.folded for batch in state.batches):
        return "the outputs are too many for a surrogate"
    return _obstacle(settings)


def _suits_a_surrogate(settings: Settings) -> bool:
    is_plain = not (settings.has_tolerance or settings.replications or settings.rule)
    return settings.wants_surrogate is not False and is_plain and settings.budget <= FITTED_ROWS


def _obstacle(settings: Settings) -> str | None:
    return obstacle(settings.dimension, settings.budget)
