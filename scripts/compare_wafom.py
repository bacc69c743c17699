"""Our nets for WAFOM-digitwise beside the 261 that Mori, Ohori, Matsumoto and Saito published.

Their database is inst/extdata/nxlw64.sqlite3 in github.com/MersenneTwister-Lab/LowWAFOMNX. It has
s = 4 to 32 and m = 10 to 18, and leaves out the weight. So each dimension's weight is solved from
its smallest net, and must then give the published value of every other.

A gain is their number over ours, so above 1 is a win. A true error is the spread under digital
shifts, for the nets with up to 2^14 points.
"""

import argparse
import contextlib
import math
import sqlite3
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import print_markdown
from models import Floats, Model
from rivals import spread, summarise
from scipy.optimize import brentq

import hopl_search as hs

FIGURE, DIGITS, SHIFTS, LARGEST_M_FOR_ERRORS = "WAFOM-digitwise", 64, 16, 14
# Four of Genz's families, with equal inputs whose coefficients sum to a constant.
INTEGRANDS: dict[str, Callable[[Floats], Floats]] = {
    "oscillatory": lambda x: np.cos(1 + 4.5 * x.mean(axis=1)),
    "corner peak": lambda x: (1 + 0.925 * x.mean(axis=1)) ** -(x.shape[1] + 1.0),
    "Gaussian": lambda x: np.exp(-((3.5 / x.shape[1]) ** 2) * ((x - 0.3) ** 2).sum(axis=1)),
    "kinked": lambda x: np.exp(-10.2 * np.abs(x - 0.3).mean(axis=1)),
}


class Published(NamedTuple):
    net: hs.DigitalNet
    figure: float
    t: int


def published_nets(database: Path) -> Iterator[Published]:
    """By dimension, and then by size. A net is stored as its columns, the first digit highest."""
    query = "select dimr, dimf2, wafom, tvalue, data from digitalnet order by dimr, dimf2"
    with contextlib.closing(sqlite3.connect(database)) as connection:
        records = connection.execute(query).fetchall()
    places = np.arange(DIGITS - 1, -1, -1, dtype=np.uint64)
    for dimension, m, log_figure, t, data in records:
        columns = np.frombuffer(data, dtype=">u8").reshape(m, dimension).T
        matrices = (columns[:, None, :] >> places[:, None]) & np.uint64(1)
        yield Published(hs.DigitalNet(2, matrices.astype(int)), 2.0**log_figure, t)


def figure_of(net: hs.DigitalNet, weight: float) -> float:
    return hs.evaluate(net, figures=FIGURE, weights=weight).figures[FIGURE]


def weight_of(theirs: Published) -> float:
    return float(brentq(lambda w: math.log(figure_of(theirs.net, w) / theirs.figure), 1e-3, 1))


def measures(theirs: Published, weight: float, effort: int) -> dict[str, float]:
    net = theirs.net
    if abs((found := figure_of(net, weight)) / theirs.figure - 1) > 1e-3:
        sys.exit(f"They publish {theirs.figure} for {net}, and we compute {found}")
    first, best = (
        hs.search(dimension=net.dimension, m=net.m, criterion=FIGURE, weights=weight, effort=own)
        for own in (1, effort)
    )
    gains = {
        "The figure, one pass": theirs.figure / figure_of(first.net, weight),
        f"The figure, `effort={effort}`": theirs.figure / figure_of(best.net, weight),
        "1 + t": (1 + theirs.t) / (1 + hs.evaluate(best, figures="t").figures["t"]),
    }
    if net.m <= LARGEST_M_FOR_ERRORS:
        for name, function in INTEGRANDS.items():
            model = Model(net.dimension, function, None)
            gains[f"True error, {name}"] = spread(net, model, SHIFTS) / spread(best, model, SHIFTS)
    return gains


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", type=Path, help="nxlw64.sqlite3")
    parser.add_argument("--effort", type=int, default=8, help="default %(default)s")
    parser.add_argument("--each", action="store_true", help="also print every net's gains")
    options = parser.parse_args()
    if not options.database.is_file():
        parser.error(f"{options.database} is no file")
    weights: dict[int, float] = {}
    gains: dict[str, dict[str, float]] = defaultdict(dict)
    for theirs in published_nets(options.database):
        s = theirs.net.dimension
        weights[s] = weights.get(s) or weight_of(theirs)
        found = measures(theirs, weights[s], options.effort)
        size = f"s = {s}, m = {theirs.net.m}"
        for name, gain in found.items():
            gains[name][size] = gain
        if options.each:
            cells = (f"{gain:.3g}" for gain in found.values())
            print(f"{size}, γ = {weights[s]:.10g}:", *cells, flush=True)
    rows = []
    for name, own in gains.items():
        summary = summarise(own)
        rows.append([name, *summary.median_and_worst, len(summary.losses), len(own)])
    print_markdown(("Gain in", "Median", "Worst", "Losses", "Nets"), rows)


if __name__ == "__main__":
    main()
