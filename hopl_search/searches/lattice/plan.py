"""A checked search: everything that decides its result, and nothing else."""

import dataclasses

from hopl_search.rules.rule import Strategy
from hopl_search.support.documents import digest
from hopl_search.weights.kinds import Weights

CBC_METHODS = ("fast-cbc", "cbc", "random-cbc")
METHODS = ("auto", *CBC_METHODS, "random", "korobov", "exhaustive")
DEFAULT_SAMPLES = 256


@dataclasses.dataclass(frozen=True)
class Plan:
    """`modulus` is None for the default ones. `start` holds the components of an extended rule.

    `reason` says why `auto` chose the method.
    """

    base: int
    alpha: int
    m: int
    min_m: int
    degree: int
    dimension: int
    antithetic: bool
    weights: Weights
    modulus: int | None
    strategy: Strategy
    start: tuple[int, ...] = ()
    reason: str = dataclasses.field(default="", compare=False)

    @property
    def candidates(self) -> int:
        """The number of non-zero polynomials that a component can be."""
        return int(self.base**self.degree) - 1

    @property
    def levels(self) -> range:
        return range(self.min_m, self.m + 1)

    @property
    def vector_count(self) -> int:
        """How many whole vectors the methods that are not CBC try."""
        if self.strategy.method == "random":
            return self.strategy.samples or 1
        if self.strategy.method == "korobov":
            return min(self.strategy.samples or self.candidates, self.candidates)
        # For n = m, scaling a vector only reorders the points, so q_1 = 1 loses nothing.
        return int(self.candidates ** (self.dimension - (self.degree == self.m)))

    def reference(self, m: int) -> "Plan":
        """The separate search that level m of an embedded rule is measured against."""
        degree = self.degree if m == self.m else min(self.degree, (self.alpha * m + 1) // 2)
        strategy = dataclasses.replace(self.strategy, moduli=1)
        return dataclasses.replace(
            self, m=m, min_m=m, degree=degree, modulus=None, strategy=strategy, start=()
        )

    def fingerprint(self) -> str:
        """Stored in checkpoints and batch directories, so it must stay the same across releases."""
        lattice = [self.base, self.m, self.min_m, self.degree, self.modulus, self.antithetic]
        criterion = [self.alpha, self.dimension, self.weights.to_json()]
        how = self.strategy
        choices = [how.allow_repeats, how.moduli, how.max_weight]
        strategy = [how.method, how.samples, how.seed, *choices]
        return digest([lattice, criterion, strategy, self.start])
