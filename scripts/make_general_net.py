"""Build the general net and write it into the package, or try the seeds from which it is built.

docs/general-net.md describes the design.
"""

import argparse
from pathlib import Path

import numpy as np
from general_design.choosing import tried_seeds
from general_design.stages import CORE_M, core_rows, extended_rows
from tqdm import tqdm

from hopl_search.storage.general_net import MAX_DIMENSION, MAX_M, ROWS_FILE

# The best of `--try-seeds`.
SEEDS = {0: 30, 7: 13}


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the general net.")
    add = parser.add_argument
    add("-s", "--dimension", type=int, default=MAX_DIMENSION, help="build the first coordinates")
    add("-m", type=int, default=MAX_M, choices=range(CORE_M, MAX_M + 1), help="for 2^m points")
    add("-o", "--output", type=Path, help="a .npy file (default: the package's own)")
    add("--try-seeds", action="store_true", help="only print the merit of each trial of seeds")
    options = parser.parse_args()
    if options.try_seeds:
        for seeds, merit in tried_seeds():
            print(f"{merit:.3f} {seeds}", flush=True)
        return
    if options.output is None and (options.dimension, options.m) != (MAX_DIMENSION, MAX_M):
        parser.error("a smaller net cannot replace the package's own; give --output")
    count = options.dimension
    core = np.array(list(tqdm(core_rows(count, SEEDS), "first columns", count, disable=None)))
    rows = tqdm(extended_rows(core, m=options.m), "later columns", count, disable=None)
    np.save(options.output or ROWS_FILE, np.array(list(rows), dtype="<u4"))


if __name__ == "__main__":
    main()
