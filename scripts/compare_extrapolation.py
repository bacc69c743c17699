"""Two rivals of high order on the PDE problems: Richardson extrapolation, and medians of lattices.

Extrapolation (Dick, Goda and Yoshiki) combines classical polynomial lattices of N, N/2 and perhaps
N/4 points. The better of its orders α = 2 and 3, under P_α, counts. The median (Goda and L'Ecuyer)
is that of 11 random polynomial lattices of degree 52 with N/8 points each. So the rivals have 1.4
to 1.75 times our N evaluations.

A cell is the root-mean-square true error over several moduli or seeds, and for rows over shifts.
"""

import argparse
import statistics
import warnings
from collections.abc import Callable
from typing import Any

import diffusion
import numpy as np
from measuring import print_markdown
from models import Model, tuning

import hopl_search as hs
from hopl_search.nets.fields import primitive_moduli

REPEATS, LATTICES_IN_A_MEDIAN, REFERENCE_POWER = 4, 11, 16
WEIGHTS = {"spod_weights": diffusion.SPOD_WEIGHTS, "order_weights": diffusion.ORDER_WEIGHTS}


def mean_over(source: hs.Rule | hs.DigitalNet, model: Model, **shift: Any) -> float:
    return float(model.function(hs.points(source, **shift)).mean())


def extrapolated(model: Model, m: int, repeat: int, order: int, figure: str) -> float:
    """The bias of a lattice with m digits is a power series in 2^-m, which each step shortens."""
    options: dict[str, Any] = {"dimension": model.dimension, "criterion": figure, **WEIGHTS}
    rules = (
        hs.search(**options, m=level, modulus=primitive_moduli(2, level, REPEATS)[repeat])
        for level in range(m - order + 1, m + 1)
    )
    nets = (hs.DigitalNet(2, rule.net.matrices[:, : rule.m]) for rule in rules)
    means = np.array([mean_over(net, model) for net in nets])
    for step in range(1, order):
        means = (2**step * means[1:] - means[:-1]) / (2**step - 1)
    return float(means[0])


def median_of_lattices(model: Model, m: int, repeat: int) -> float:
    options: dict[str, Any] = {"dimension": model.dimension, "m": m - 3, "degree": 52}
    options |= {"method": "random", "samples": 1, "antithetic": False}
    seeds = range(repeat * LATTICES_IN_A_MEDIAN, (repeat + 1) * LATTICES_IN_A_MEDIAN)
    return statistics.median(mean_over(hs.search(**options, seed=seed), model) for seed in seeds)


def rows_for_b(model: Model, m: int) -> hs.Rule:
    sized: dict[str, Any] = {"dimension": model.dimension, "points": 2**m, **WEIGHTS}
    return hs.search(**sized, alpha=3, method="row-by-row")


def errors(model: Model, m: int, integral: float) -> list[float]:
    def error(estimate: Callable[[int], float]) -> float:
        return float(np.sqrt(np.mean([(estimate(k) - integral) ** 2 for k in range(REPEATS)])))

    def error_of_extrapolation(order: int, figure: str) -> float:
        return error(lambda k: extrapolated(model, m, k, order, figure))

    def lattice(repeat: int) -> hs.Rule:
        modulus = primitive_moduli(2, m - 1, REPEATS)[repeat]
        sized: dict[str, Any] = {"dimension": model.dimension, "points": 2**m, **WEIGHTS}
        return hs.search(**sized, modulus=modulus)

    rows = rows_for_b(model, m)
    return [
        min(error_of_extrapolation(order, f"P{order}") for order in (2, 3)),
        error(lambda k: median_of_lattices(model, m, k)),
        error(lambda k: mean_over(lattice(k), model)),
        error(lambda k: mean_over(rows, model, shift_seed=k)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("powers", nargs="*", type=int, default=[10, 12], help="log2 of each N")
    powers = parser.parse_args().powers
    warnings.simplefilter(
        "ignore", hs.HoplWarning
    )  # The random lattices are unsearched on purpose.
    models = {
        "Diffusion on a line": tuning()["diffusion"],
        "Diffusion on a square": Model(diffusion.DIMENSION, diffusion.mean_solution, None),
    }
    table = []
    for name, model in models.items():
        reference = rows_for_b(model, REFERENCE_POWER)
        first, second = (mean_over(reference, model, shift_seed=seed) for seed in (100, 101))
        print(f"{name}: two references differ by {abs(first - second):.1e}", flush=True)
        for m in powers:
            cells = (f"{error:.1e}" for error in errors(model, m, (first + second) / 2))
            table.append([name, f"2^{m}", *cells])
    rules = ("Extrapolation", "Median of lattices", "Lattice, α = 2", "Row by row, α = 3")
    print_markdown(("Problem", "N", *rules), table)


if __name__ == "__main__":
    main()
