"""B of each construction, and what a level of an embedded net loses against a net of its size."""

import argparse
import itertools
from typing import Any

from measuring import print_markdown

import hopl_search as hs

WEIGHTS, ALPHAS = ("j^-4", "0.01*j^-4"), (2, 3, 4)


def compared(weights: str, alpha: int, dimension: int, levels: range) -> tuple[list[str], str]:
    """The cells of B, and the range over the levels of what embedding costs."""
    shared: dict[str, Any] = {"weights": weights, "alpha": alpha, "dimension": dimension}
    nets = {m: hs.search(m=m, method="row-by-row", **shared) for m in levels}
    top = levels[-1]
    lattices = hs.precomputed(m=top, **shared), hs.search(m=top, precision=52, **shared)
    bounds = [f"{rule.bound:.2e}" for rule in (*lattices, nets[top])]
    embedded = hs.search(m=top, min_m=levels[0], method="row-by-row", **shared)
    ratios = [embedded.select(m=m).bound / net.bound for m, net in nets.items()]
    return bounds, f"{min(ratios):.2f} to {max(ratios):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-s", "--dimension", type=int, default=30, help="up to 100")
    parser.add_argument("-m", type=int, default=13, choices=range(7, 19), metavar="M")
    options = parser.parse_args()
    levels = range(6, options.m + 1)
    rows, costs = [], []
    for weights, alpha in itertools.product(WEIGHTS, ALPHAS):
        bounds, cost = compared(weights, alpha, options.dimension, levels)
        rows.append([f"`{weights}`", alpha, *bounds])
        costs.append(f"Embedding raises B {cost} times for {weights} and α = {alpha}.")
    print_markdown(("γ_j", "α", "The paper's lattice", "52 digits", "Row by row"), rows)
    print("", *costs, sep="\n")


if __name__ == "__main__":
    main()
