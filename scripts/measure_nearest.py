"""B of the nearest stored rule over that of a fresh search, for ordinary weights.

Each cell is the largest ratio over the sizes. The stored rule of any kind stands beside the default
search and beside a fresh net built row by row, and the stored lattice beside a fresh lattice.
"""

import argparse
import warnings
from typing import Any

from measuring import print_markdown

import hopl_search as hs

SIZES = [(10, 8), (40, 11), (100, 14)]
PRODUCTS = [
    *("j^-1.5", "j^-2.5", "j^-3", "j^-5", "j^-6", "j^-8", "0.1*j^-2", "0.01*j^-2", "4*j^-4"),
    *("0.1*j^-3", "0.001*j^-6", "0.01/j", "0.9^j/10", "0.7^j", "0.5^j", "0.1^j", "0.001", "0.01"),
]
WEIGHTS: list[dict[str, Any]] = [
    *({"weights": formula} for formula in PRODUCTS),
    {"weights": "j^-4", "order_weights": "(l!)^2"},
    {"weights": "0.01*j^-4", "order_weights": "(l!)^2"},
    {"weights": "0.1*j^-3", "order_weights": "l!"},
    {"weights": "0.5^j", "order_weights": "l!^(2/3)"},
    {"order_weights": "0.01^l"},
    {"spod_weights": "(0.3*j^-2)^nu"},
    {"beta": "0.1*j^-2"},
    {"beta": "0.5*j^-3"},
    {"beta": "0.2*j^-3", "alpha": 3},
    {"weights": "j^-3", "alpha": 3},
    {"weights": "0.5^j", "alpha": 3},
]


def ratios(options: dict[str, Any]) -> tuple[float, float, float]:
    """For one size and one choice of weights."""
    lattice = {"precision": 52} if "alpha" in options else {"method": "fast-cbc"}
    fresh_lattice = hs.search(**options, **lattice).bound
    fresh_rows = hs.search(**options, method="row-by-row").bound
    stored = hs.precomputed(**options, nearest=True).bound
    stored_lattice = hs.precomputed(**options, **lattice, nearest=True).bound
    return stored / fresh_lattice, stored / fresh_rows, stored_lattice / fresh_lattice


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, default=len(SIZES), help="how many, from the least")
    sizes = SIZES[: parser.parse_args().sizes]
    warnings.simplefilter("ignore", hs.HoplWarning)

    def row(weights: dict[str, Any]) -> list[str]:
        found = [ratios({"dimension": s, "m": m, **weights}) for s, m in sizes]
        name = ", ".join(f"{key}={value}" for key, value in weights.items())
        return [name, *(f"{max(column):.2f}" for column in zip(*found, strict=True))]

    header = ["Weights", "Any over a lattice", "Any over rows", "Lattice over a lattice"]
    print_markdown(header, map(row, WEIGHTS))


if __name__ == "__main__":
    main()
