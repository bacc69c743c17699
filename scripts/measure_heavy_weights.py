"""Hold the warning of heavy weights against true errors, on seeded random searches.

Each case draws a construction, a size, slopes β_j, an integrand, and a scale of the weights. Its
*harm* is the rule's error over the least of three with lighter weights, where an error is the
standard deviation over digital shifts. The test's limits were chosen on other cases, in base 2.
"""

import argparse
import statistics
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from measuring import print_markdown
from models import families
from models.model import Floats, Model

import hopl_search as hs
from hopl_search.criteria.heavy_weights import lightening

SHIFTS = 8
# From the slopes, and a factor on each coordinate's weight, to the keywords of a search.
Construction = Callable[[Floats, float], dict[str, Any]]


def _product(**options: Any) -> Construction:
    return lambda slopes, scale: {"weights": scale * slopes**2, **options}


def _for_pdes(factor: int) -> Construction:
    return lambda slopes, scale: {"beta": slopes, "interlacing": factor, "walsh_constant": scale}


CONSTRUCTIONS = [
    _product(),
    _product(base=3),
    _product(base=5),
    _product(order_weights="(l!)^2"),
    _product(alpha=3, precision=52),
    _product(alpha=3, method="row-by-row"),
    _product(criterion="P2"),
    _product(criterion="IA2", interlacing=2),
    _product(criterion="IA3", interlacing=3),
    _for_pdes(2),
    _for_pdes(3),
]
INTEGRANDS: list[Callable[[Floats], Model]] = [
    families.exponential,
    families.reciprocal,
    lambda slopes: families.oscillatory(slopes, phase=1),
    lambda slopes: families.gaussian(slopes, np.full(len(slopes), 0.3)),
]


class Case(NamedTuple):
    """`gain` is the error over that with the advised weights, and None without a warning."""

    harm: float
    gain: float | None


def measure(seed: int) -> Case:
    random = np.random.default_rng(seed)
    construction = CONSTRUCTIONS[random.integers(len(CONSTRUCTIONS))]
    j = np.arange(1.0, random.integers(4, 61))
    slopes = 10 ** random.uniform(-1, 0) * j ** -random.uniform(0.5, 3)
    model = INTEGRANDS[random.integers(len(INTEGRANDS))](slopes)
    scale, bits = 10 ** random.uniform(-2, 2.5), random.uniform(8, 15)

    def search(factor: float) -> hs.Rule:
        options = construction(slopes, scale * factor)
        base = options.get("base", 2)
        return hs.search(dimension=len(j), points=base ** round(bits / np.log2(base)), **options)

    def error(rule: hs.Rule) -> float:
        means = [model.function(rule.points(shift_seed=shift)).mean() for shift in range(SHIFTS)]
        return max(float(np.std(means)), 1e-15)

    rule = search(1.0)
    own = error(rule)
    harm = own / min(error(search(factor)) for factor in (1e-1, 1e-2, 1e-3))
    advised = lightening(rule.criterion, rule.base, rule.m + rule.antithetic, rule.dimension)
    return Case(harm, None if advised is None else own / error(search(float(advised))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=600)
    warnings.simplefilter("ignore", hs.HoplWarning)
    cases = [measure(seed) for seed in range(parser.parse_args().cases)]
    rows = []
    for name, low, high in [("Under 3", 0, 3), ("3 to 30", 3, 30), ("Over 30", 30, np.inf)]:
        own = [case for case in cases if low <= case.harm < high]
        gains = [case.gain for case in own if case.gain is not None]
        median = f"{statistics.median(gains):.3g}" if gains else ""
        rows.append((name, len(own), f"{len(gains) / max(len(own), 1):.0%}", median))
    print_markdown(["Harm", "Searches", "Warned", "Median gain from the advice"], rows)


if __name__ == "__main__":
    main()
