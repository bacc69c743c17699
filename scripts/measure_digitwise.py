"""When rows for WAFOM-digitwise beat rows for B, by true errors on the held-out problems.

β_j is as in compare_interlaced.py. B has α = 3 and γ_j = β_j², and WAFOM-digitwise γ_j = β_j / 2,
which gives the Walsh coefficients of exp(Σ β_j x_j). Both have antithetics. A cell is the spread of
B's rule over that of the other, so above 1 speaks for WAFOM-digitwise.
"""

import argparse
import statistics
import warnings
from typing import Any

from compare_interlaced import MOST_INPUTS, sorted_by_slope
from measuring import print_markdown
from models import Model, held_out_problems
from rivals import spread

import hopl_search as hs


def gain(unsorted: Model, m: int) -> float:
    model, slopes = sorted_by_slope(unsorted)
    sized: dict[str, Any] = {"dimension": model.dimension, "points": 2**m, "antithetic": True}
    for_b = hs.search(**sized, weights=slopes**2, alpha=3, method="row-by-row")
    digitwise = hs.search(**sized, weights=slopes / 2, criterion="WAFOM-digitwise")
    return spread(for_b, model) / spread(digitwise, model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("m", type=int, nargs="*", default=[10, 14], help="for 2^m points")
    powers, table = parser.parse_args().m, []
    warnings.simplefilter("ignore", hs.HoplWarning)  # Some slopes make heavy weights.
    for kind in ("smooth", "rough"):
        gains = {
            name: [gain(problem.on_cube, m) for m in powers]
            for name, problem in held_out_problems().items()
            if problem.kind == kind and problem.dimension <= MOST_INPUTS
        }
        gains[f"Median, {kind}"] = list(map(statistics.median, zip(*gains.values(), strict=True)))
        table += [[name, *(f"{each:.2g}" for each in own)] for name, own in gains.items()]
    print_markdown(["Problem", *(f"N = 2^{m}" for m in powers)], table)


if __name__ == "__main__":
    main()
