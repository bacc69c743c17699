"""Build a net of the general net's design, or try the seeds from which it is built.

Each row minimises what it adds to the five criteria of `general_design/criteria.py` at all sizes,
each relative to its own value. The shipped net keeps its points in every release, so this builds
its like and does not replace it.
"""

import argparse
from pathlib import Path

import numpy as np
from general_design.building import CORE_M, core_rows, extended_rows
from general_design.choosing import tried_seeds

from hopl_search.storage.general_net import MAX_M, SEARCHED_DIMENSION

# The best of `--try-seeds`.
SEEDS = {0: 12, 4: 20, 7: 15}


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the general net.")
    add = parser.add_argument
    add("-s", "--dimension", type=int, default=SEARCHED_DIMENSION)
    add("-m", type=int, default=MAX_M, choices=range(CORE_M, MAX_M + 1), help="for 2^m points")
    add("-o", "--output", type=Path, help="a .npy file")
    add("--try-seeds", action="store_true", help="only print the merit of each trial of seeds")
    options = parser.parse_args()
    if options.try_seeds:
        for seeds, merit in tried_seeds():
            print(f"{merit:.3f} {seeds or 'shipped'}", flush=True)
        return
    if options.output is None:
        parser.error("give --output or --try-seeds")
    rows = extended_rows(core_rows(options.dimension, SEEDS), m=options.m)
    np.save(options.output, rows.astype("<u4"))


if __name__ == "__main__":
    main()
