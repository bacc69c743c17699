"""What embedding costs under several weightings of the levels, the builder's own first.

A cost is a criterion at each level over that of a net for the one size. Cells give its geometric
mean over all levels and cases, and that of each case's worst level.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any
from unittest import mock

import models
import numpy as np
from measuring import print_markdown

import hopl_search as hs
from hopl_search.criteria.profile.variance import modelled_variance
from hopl_search.searches.fitted.hedge import hedged
from hopl_search.searches.rows.builder import level_weights

LEVELS = range(6, 12)
Weighting = Callable[[Sequence[float], float], list[float]]
BOUNDS = [(2, "j^-2"), (2, "j^-4"), (3, "j^-4"), (3, "0.01*j^-4"), (4, "0.25^j")]


def tilted(weighting: Weighting, tilt: float) -> Weighting:
    """Each level counts `tilt` times as much more than the one below."""

    def weights(values: Sequence[float], fall: float) -> list[float]:
        own = weighting(values, fall)
        return [weight * tilt ** (index + 1 - len(own)) for index, weight in enumerate(own)]

    return weights


def equal(values: Sequence[float], fall: float) -> list[float]:
    return [1.0] * len(values)


WEIGHTINGS: dict[str, Weighting] = {
    "1 / value so far": level_weights,
    "The same, times 1.5^m": tilted(level_weights, 1.5),
    "The same, times 1.5^−m": tilted(level_weights, 1 / 1.5),
    "Equal": equal,
    "N²": tilted(equal, 4),
    "N³": tilted(equal, 8),
}


def figure(rule: hs.Rule, options: dict[str, Any]) -> float:
    if "profile" in options:
        return modelled_variance(hedged(options["profile"].spectrum), rule.net)
    return rule.bound


def costs(cases: list[dict[str, Any]]) -> list[list[str]]:
    search, cells = functools.partial(hs.search, jobs=1), []
    alone = [[figure(search(m=m, **case), case) for m in LEVELS] for case in cases]
    for weighting in WEIGHTINGS.values():
        with mock.patch("hopl_search.searches.rows.builder.level_weights", weighting):
            rules = [search(m=LEVELS[-1], min_m=LEVELS[0], **case) for case in cases]
        pairs = zip(rules, cases, strict=True)
        found = [[figure(rule.select(m=m), case) for m in LEVELS] for rule, case in pairs]
        logs = np.log(np.divide(found, alone))
        cells.append([f"{np.exp(own.mean()):.2f}" for own in (logs, logs.max(axis=1))])
    return cells


def main() -> None:
    rows = {"method": "row-by-row", "dimension": 30}
    bounds = [rows | {"alpha": alpha, "weights": weights} for alpha, weights in BOUNDS]
    small = (model for model in models.tuning().values() if model.dimension <= 10)
    fitted = [{"profile": hs.fit(m.function, dimension=m.dimension, rng=1)} for m in small]
    found = zip(WEIGHTINGS, costs(bounds), costs(fitted), strict=True)
    worst = "At the worst level"
    print_markdown(
        ["Weights of the levels", "Cost in B", worst, "Cost in modelled variance", worst],
        ([name, *in_bound, *in_variance] for name, in_bound, in_variance in found),
    )


if __name__ == "__main__":
    main()
