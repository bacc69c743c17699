"""A way to make rules, and what passes through it: keywords -> Request -> Plan -> Rule.

A `Plan` is everything that decides the result, and a `Run` everything that must not.
`searches/constructions.py` lists the constructions.
"""

import abc
import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.criterion import Criterion
from hopl_search.criteria.figures.definitions import Value
from hopl_search.machine.progress import Advance, progress_bar
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.storage.checkpoints import Journal
from hopl_search.weights.kinds import Weights

# Whether a search may take this many bytes.
Fits = Callable[[float], bool]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plan(abc.ABC):
    """What every construction's plan holds.

    `reason` says why `auto` chose the method, and `advice` names a much cheaper search. `origin` is
    that of the rule to extend.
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
    origin: str | None = None

    @property
    def levels(self) -> range:
        """The values of m at which the rule is to be good."""
        return range(self.min_m, self.m + 1)

    @property
    def bound(self) -> Bound:
        """The B that the rule will carry."""
        return Bound(self.alpha, self.weights)

    @property
    def criterion(self) -> Criterion:
        """What the search minimises."""
        return self.bound

    def rule_fields(self) -> dict[str, Any]:
        """The arguments of `Rule` that are known before the search."""
        names = ("base", "alpha", "m", "antithetic", "weights", "strategy", "origin")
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


@dataclasses.dataclass(frozen=True)
class Run:
    """How a plan is carried out. Nothing in here may change the rule.

    `note_merit` gets the figure that the rule was built for, if the search has all its digits.
    """

    jobs: int
    journal: Journal
    progress: bool = False
    advance: Advance = lambda count: None
    note_merit: Callable[[Value], None] = lambda value: None

    @contextlib.contextmanager
    def counting(self, total: int, unit: str) -> Iterator["Run"]:
        """The same run, whose `advance` moves a progress bar towards `total`."""
        with progress_bar(self.progress, total, unit) as advance:
            yield dataclasses.replace(self, advance=advance)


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
