"""Compare our rules with LatNet Builder's interlaced rules of order 2, at equal N."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

from measuring import print_markdown

import hopl_search as hs

# The weights that the files of each integrand were searched for.
WEIGHTS = {"f1": "(0.1/j^2)^2", "f2": "0.25^j"}
SHIFTS = 64


def rms_error(name: str, net: hs.DigitalNet) -> float:
    integrand = hs.integrand(name, dimension=net.dimension)
    found = hs.integrate(integrand, net, replications=SHIFTS, rng=1)
    # The mean square over the shifts is their spread plus the square of their mean's error.
    spread = found.standard_error * math.sqrt(SHIFTS - 1)
    return math.hypot(spread, found.estimate - integrand.integral)


def compared(name: str, path: Path) -> Iterator[object]:
    theirs, weights = hs.load_net(path), WEIGHTS[name]
    ours = hs.search(dimension=theirs.dimension, points=theirs.size, weights=weights)
    yield from (name, theirs.dimension, f"2^{theirs.m}")
    bounds = hs.evaluate(theirs, weights=weights).bound, ours.bound
    for their, our in (bounds, (rms_error(name, theirs), rms_error(name, ours.net))):
        yield from (f"{their:.2e}", f"{our:.2e}", f"{their / our:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds interlaced2_f1_* and interlaced2_f2_*")
    folder = parser.parse_args().folder
    cases = [(f, path) for f in WEIGHTS for path in sorted(folder.glob(f"interlaced2_{f}_*"))]
    if not cases:
        parser.error(f"{folder} holds no file named interlaced2_f1_* or interlaced2_f2_*")
    header = ("f", "s", "N", "Their B", "Our B", "Ratio", "Their error", "Our error", "Ratio")
    print_markdown(header, (list(compared(*case)) for case in cases))


if __name__ == "__main__":
    main()
