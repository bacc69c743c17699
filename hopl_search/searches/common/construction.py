"""A way to make rules. `searches/constructions.py` lists them."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from hopl_search.rules.rule import Rule
from hopl_search.searches.common.plan import Plan, Request
from hopl_search.searches.common.run import Run

# What Python, NumPy and numba take before any search.
PROCESS_BYTES = 1.8e8

OwnPlan = TypeVar("OwnPlan", bound=Plan)


class Cost(NamedTuple):
    """Estimates for one core, and what to tell a user whose memory is too small."""

    seconds: float
    bytes: float
    memory_remedy: str


@dataclasses.dataclass(frozen=True, kw_only=True)
class Construction(Generic[OwnPlan]):
    """Makes a plan of the user's options, and a rule of the plan.

    It answers to its `methods`, and to a search that gives the keyword `implied_by`. Options
    outside its `keywords` are refused before `request` sees the rest, with the rule to extend.
    Only `build` may import numba, so that bad input is refused at once.
    """

    methods: tuple[str, ...]
    keywords: tuple[str, ...]
    request: Callable[[Mapping[str, Any], Rule | None], Request]
    cost: Callable[[OwnPlan], Cost]
    build: Callable[[OwnPlan, Run], Rule]
    implied_by: str | None = None
