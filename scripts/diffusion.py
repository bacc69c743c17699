"""The mean of a diffusion problem whose coefficient has 100 random terms.

-div(a grad u) = 1 on the unit square, with u = 0 on the boundary and

    a(x, y) = 1 + Σ_j (y_j - 1/2) j^-2 sin(k_j π x_1) sin(l_j π x_2),

for y uniform on [0, 1]^100 and the modes (k_j, l_j) in order of k² + l². The quantity of
interest is the integral of u, by five-point finite differences.
"""

import argparse
import itertools
import math

import numpy as np
from measuring import print_markdown
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.stats import qmc

import hopl_search as hs

DIMENSION, CELLS, REPLICATIONS = 100, 20, 16
# A derivative of order ν in y is bounded by a multiple of |ν|! Π β_j^ν_j, with β_j ∝ j^-2.
SPOD_WEIGHTS, ORDER_WEIGHTS = "(0.3*j^-2)^nu", "l!"

Floats = NDArray[np.float64]


def modes_on_edges() -> Floats:
    """Each term of a at the midpoints of the grid's edges, as (j, direction, along, across)."""
    pairs = sorted(itertools.product(range(1, CELLS), repeat=2), key=lambda p: math.hypot(*p))
    along, across = (np.arange(CELLS) + 0.5) / CELLS, np.arange(1, CELLS) / CELLS
    return np.array(
        [
            [
                np.outer(np.sin(a * np.pi * along), np.sin(b * np.pi * across)) / j**2
                for a, b in (p, p[::-1])
            ]
            for j, p in enumerate(pairs[:DIMENSION], start=1)
        ]
    )


MODES = modes_on_edges()


def mean_solution(points: Floats) -> Floats:
    values, side = np.empty(len(points)), CELLS - 1
    load = np.full(side**2, CELLS**-2.0)
    for index, (down, right) in enumerate(1 + np.tensordot(points - 0.5, MODES, 1)):
        bands = np.zeros((side + 1, side, side))
        bands[0] = down[:-1] + down[1:] + (right[:-1] + right[1:]).T
        bands[1, :, :-1] = -right[1:-1].T
        bands[side, :-1] = -down[1:-1]
        values[index] = load @ solveh_banded(bands.reshape(side + 1, -1), load, lower=True)
    return values


def standard_errors(power: int) -> list[str]:
    """A row of the table: each method's standard error, and then our estimate."""
    generator, size = np.random.default_rng(power), 2**power
    spread = mean_solution(generator.random((size, DIMENSION))).std(ddof=1)
    scrambled = (qmc.Sobol(DIMENSION, rng=generator).random(size) for _ in range(REPLICATIONS))
    means = [mean_solution(points).mean() for points in scrambled]
    errors = [spread / math.sqrt(size), np.std(means, ddof=1)] / np.sqrt(REPLICATIONS)
    rule = hs.search(
        dimension=DIMENSION, points=size, spod_weights=SPOD_WEIGHTS, order_weights=ORDER_WEIGHTS
    )
    nets = hs.sobol(DIMENSION, power), hs.sobol(DIMENSION, power - 1, antithetic=True), rule.net
    shifted = [hs.integrate(mean_solution, net, replications=REPLICATIONS, rng=1) for net in nets]
    cells = (f"{error:.1e}" for error in (*errors, *(found.standard_error for found in shifted)))
    return [f"2^{power}", *cells, f"{shifted[-1].estimate:.11f}"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "powers", nargs="*", type=int, default=[6, 8, 10, 12, 14], help="log2 of each N"
    )
    methods = ("Monte Carlo", "Scrambled Sobol'", "Shifted Sobol'", "With antithetics", "Ours")
    rows = map(standard_errors, parser.parse_args().powers)
    print_markdown(("N", *methods, "Our estimate"), rows)


if __name__ == "__main__":
    main()
