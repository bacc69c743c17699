"""Build the general net, and write it into the package."""

import numpy as np

import hopl_search as hs
from hopl_search.storage.general_net import MAX_DIMENSION, MAX_M, ROWS_FILE

if __name__ == "__main__":
    rule = hs.search(
        dimension=MAX_DIMENSION, m=MAX_M, min_m=6, alpha=3, weights="0.1*j^-2", method="row-by-row"
    )
    np.save(ROWS_FILE, np.array(rule.rows, dtype="<u4"))
