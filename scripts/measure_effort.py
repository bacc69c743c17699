"""What `effort` gains, and whether its two constants pay.

A cell is the geometric mean, over three sizes and the seeds, of the figure over that of one pass.
"""

import argparse
import statistics
import warnings
from typing import Any
from unittest import mock

from measuring import print_markdown

import hopl_search as hs
from hopl_search.searches.rows import builder, effort

SIZES = ((5, 12), (10, 10), (20, 11))
CRITERIA: dict[str, dict[str, Any]] = {
    "B, α = 3": {"alpha": 3, "weights": "0.1*j^-4"},
    "P4": {"criterion": "P4"},
    "IA2": {"criterion": "IA2", "interlacing": 2},
    "WAFOM-digitwise": {"criterion": "WAFOM-digitwise", "weights": 0.15},
}
VARIANTS: dict[str, tuple[int, object, str, float]] = {
    "`effort=8`": (8, effort, "_REFINING", effort._REFINING),
    "Starts alone": (8, effort, "_REFINING", 0),
    "One start, and choosing again": (8, effort, "_REFINING", 6),
    "Detours 4 times as rare": (8, builder, "_DETOUR_SHARE", builder._DETOUR_SHARE / 4),
    "Twice as common": (8, builder, "_DETOUR_SHARE", builder._DETOUR_SHARE * 2),
    "`effort=32`": (32, effort, "_REFINING", effort._REFINING),
}


def figure_of(rule: hs.Rule) -> float:
    return float(rule.criterion.figure(rule.net))


def ratio(criterion: dict[str, Any], passes: int, seeds: int) -> float:
    ratios = []
    for dimension, m in SIZES:
        # One job keeps the work in this process, which alone sees the changed constant.
        options: dict[str, Any] = {"dimension": dimension, "m": m, "jobs": 1, **criterion}
        options["method"] = "row-by-row"
        one_pass = figure_of(hs.search(**options))
        rules = (hs.search(**options, effort=passes, seed=seed) for seed in range(seeds))
        ratios += [figure_of(rule) / one_pass for rule in rules]
    return statistics.geometric_mean(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="default %(default)s")
    seeds = parser.parse_args().seeds
    warnings.simplefilter("error", hs.HoplWarning)

    def row(name: str) -> list[str]:
        passes, module, constant, value = VARIANTS[name]
        with mock.patch.object(module, constant, value):
            return [name, *(f"{ratio(own, passes, seeds):.2f}" for own in CRITERIA.values())]

    print_markdown(["Search", *CRITERIA], map(row, VARIANTS))


if __name__ == "__main__":
    main()
