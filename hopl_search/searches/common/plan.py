"""A checked search: everything that decides its result, and nothing else."""

import abc
import dataclasses
from collections.abc import Callable
from typing import Any

from hopl_search.criteria.bound.criterion import Bound
from hopl_search.rules.rule import Strategy
from hopl_search.weights.kinds import Weights

# Whether a search may take this many bytes.
Fits = Callable[[float], bool]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plan(abc.ABC):
    """What every construction's plan holds.

    `reason` says why `auto` chose the method, and `advice` names a much cheaper search.
    """

    base: int
    alpha: int
    m: int
    min_m: int
    dimension: int
    antithetic: bool
    weights: Weights
    strategy: Strategy
    reason: str = dataclasses.field(default="", compare=False)
    advice: str = dataclasses.field(default="", compare=False)

    @property
    def levels(self) -> range:
        """The values of m at which the rule is to be good."""
        return range(self.min_m, self.m + 1)

    @property
    def bound(self) -> Bound:
        """The B that the rule will carry."""
        return Bound(self.alpha, self.weights)

    def rule_fields(self) -> dict[str, Any]:
        """The arguments of `Rule` that are known before the search."""
        names = ("base", "alpha", "m", "antithetic", "weights", "strategy")
        return {name: getattr(self, name) for name in names}

    @abc.abstractmethod
    def fingerprint(self) -> str:
        """Stored in checkpoints and batch directories, so it must stay the same across releases."""


@dataclasses.dataclass(frozen=True)
class Request:
    """A checked search, before the machine that runs it has a say."""

    plan: Plan

    @property
    def plans(self) -> tuple[Plan, ...]:
        """Every search that answers the request, the best first."""
        return (self.plan,)

    @property
    def has_choice(self) -> bool:
        return len(self.plans) > 1

    def choose(self, fits: Fits, begun: Plan | None = None) -> Plan:
        """The search to run. One that was `begun` goes on if it fits."""
        return self.plan
