"""How `compare` judges each rule or net, and whether it can afford to."""

import dataclasses
import sys
from collections.abc import Sequence
from typing import SupportsIndex

from hopl_search.basics import limits
from hopl_search.basics.decimals import show_seconds
from hopl_search.basics.errors import InputError
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.figures.merit import Merit
from hopl_search.machine import memory
from hopl_search.reports.evaluation import NOT_COMPUTED, Evaluation, own_rule, with_yardsticks
from hopl_search.reports.figures import BOUND, measure, merits_for
from hopl_search.reports.source_defaults import criterion_for
from hopl_search.storage.sources import Source
from hopl_search.typesetting.notation import (
    alpha_phrase,
    base_phrase,
    condition_phrases,
    dimension_phrase,
    weights_phrase,
)
from hopl_search.typesetting.phrases import joined
from hopl_search.weights.kinds import Weights

_SECONDS_WORTH_A_NOTICE = 60


@dataclasses.dataclass(frozen=True)
class Judge:
    """Without a common `criterion`, each rule is judged by its own α and weights."""

    names: list[str]
    criterion: tuple[int, Weights] | None
    interlacing: SupportsIndex | None
    walsh_constant: float | None
    worst_case: bool
    jobs: int

    def criterion_of(self, source: Source) -> tuple[int, Weights]:
        return self.criterion or criterion_for(source, None, {})

    def merits(self, source: Source) -> dict[str, Merit]:
        options = (self.interlacing, self.walsh_constant)
        return merits_for(self.names, source, *self.criterion_of(source), *options)

    def check(self, sources: Sequence[Source]) -> None:
        """Make any refusal before any work."""
        for source in sources:
            self.merits(source)
        if self.worst_case:
            self._check_worst_case(sources)

    def _check_worst_case(self, sources: Sequence[Source]) -> None:
        from hopl_search.criteria.sobolev.worst_case import worst_case_cost

        costs = [worst_case_cost(each.net, *self.criterion_of(each), self.jobs) for each in sources]
        seconds = sum(own for own, _ in costs)
        work = f"the worst-case errors of up to {max(each.net.size for each in sources)} points"
        duration = f"{work} sum over all pairs, which takes {show_seconds(seconds)} on one core"
        remedy = "lower `sizes` or `dimension`"
        if seconds > limits.MAX_SECONDS:
            raise InputError(f"{duration}; {remedy}")
        memory.require(max(needed for _, needed in costs), work, remedy)
        if seconds > _SECONDS_WORTH_A_NOTICE:
            print(f"compare: {duration}", file=sys.stderr, flush=True)

    def criterion_phrase(self, source: Source, name: str) -> str:
        """Return what all families on one plot of this figure share."""
        dimension = dimension_phrase(source.net.dimension)
        if name != BOUND:
            return joined(", ", [dimension, *condition_phrases(self.merits(source)[name])])
        alpha, weights = self.criterion_of(source)
        base = "" if self.criterion else base_phrase(source.net.base)
        return joined(", ", [base, alpha_phrase(alpha), dimension, weights_phrase(weights)])

    def evaluation(self, source: Source) -> Evaluation:
        (alpha, weights), net = self.criterion_of(source), source.net
        found = Evaluation(source, alpha, weights, NOT_COMPUTED, 0)
        if BOUND in self.names:
            if rule := own_rule(source, alpha, weights):
                figure, digits = rule.figure, rule.levels[-1].digits
            else:
                bounds = Bound(alpha, weights).of_prefixes(net, jobs=self.jobs)
                figure, digits = bounds.values[-1], bounds.digits
            found = dataclasses.replace(found, figure=figure, digits=digits)
            found = with_yardsticks(found, for_any_net=self.criterion is not None)
        if self.worst_case:
            from hopl_search.criteria.sobolev.worst_case import worst_case_error

            error = worst_case_error(net, alpha, weights, jobs=self.jobs)
            found = dataclasses.replace(found, worst_case=error)
        measured = measure(self.merits(source), net, self.jobs)
        return dataclasses.replace(found, measured=measured, names=tuple(self.names))
