"""Compare our best rule with LatNet Builder's best, for the same integrand and N."""

import argparse
import math
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

from measuring import print_markdown

import hopl_search as hs

SHIFTS = 64
# For each construction: its orders α, and its options.
CONSTRUCTIONS: dict[str, tuple[tuple[int, ...], dict[str, Any]]] = {
    "The paper's lattice": ((2,), {}),
    "52 digits": ((2, 3, 4), {"precision": 52}),
    "Row by row": ((2, 3, 4), {"method": "row-by-row"}),
}


def rms_error(name: str, net: hs.DigitalNet) -> float:
    integrand = hs.integrand(name, dimension=net.dimension)
    found = hs.integrate(integrand, net, replications=SHIFTS, rng=1)
    # The mean square over the shifts is their spread plus the square of their mean's error.
    spread = found.standard_error * math.sqrt(SHIFTS - 1)
    return math.hypot(spread, found.estimate - integrand.integral)


def our_errors(name: str, dimension: int, size: int) -> list[tuple[float, int]]:
    """For each construction, its least error and the α that has it."""
    shared: dict[str, Any] = {"dimension": dimension, "points": size}
    shared["weights"] = hs.integrand(name, dimension=dimension).weights
    return [
        min((rms_error(name, hs.search(alpha=a, **shared, **options).net), a) for a in alphas)
        for alphas, options in CONSTRUCTIONS.values()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds their rules, named f1_* and f2_*")
    folder = parser.parse_args().folder
    theirs = defaultdict(list)
    for path in sorted(folder.glob("f[12]_*")):
        name, net = path.name[:2], hs.load_net(path)
        theirs[name, net.dimension, net.size].append(rms_error(name, net))
    if not theirs:
        parser.error(f"{folder} holds no file named f1_* or f2_*")
    rows, gains = [], []
    for (name, dimension, size), errors in theirs.items():
        ours, best = our_errors(name, dimension, size), min(errors)
        gains.append([best / error for error, _ in ours])
        cells = (f"{error:.1e}, α = {alpha}: {best / error:.3g}" for error, alpha in ours)
        power = f"2^{size.bit_length() - 1}"
        rows.append([name, dimension, power, f"{best:.1e}, of {len(errors)}", *cells])
    means = (f"{statistics.geometric_mean(column):.3g}" for column in zip(*gains, strict=True))
    rows.append(["Geometric mean", "", "", "", *means])
    print_markdown(("f", "s", "N", "Their best", *CONSTRUCTIONS), rows)


if __name__ == "__main__":
    main()
