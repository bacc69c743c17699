"""List the default moduli with galois, so that a default search need not import it.

python scripts/make_moduli.py
"""

import argparse
import json

from hopl_search.basics import limits
from hopl_search.nets import listed_moduli
from hopl_search.nets.fields import primitive_moduli
from hopl_search.nets.polynomials import degree_of, max_degree
from hopl_search.searches.lattice.moduli import draw_primitive_moduli
from hopl_search.searches.lattice.plan import MODULI_DRAWN

BASES = (2, 3, 5, 7, 11, 13)


def smallest_moduli(base: int) -> list[int]:
    return [primitive_moduli(base, n, 1)[0] for n in range(1, max_degree(base) + 1)]


def drawn_moduli(base: int) -> list[list[int]]:
    """They serve `precision`, whose degree is m, so the most points of a rule limit it."""
    degrees = range(1, degree_of(limits.MAX_POINTS, base) + 1)
    return [draw_primitive_moduli(base, n, MODULI_DRAWN, seed=0) for n in degrees]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", default=listed_moduli.PATH)
    output = parser.parse_args().output
    lists = {
        "smallest": {base: smallest_moduli(base) for base in BASES},
        "drawn": {base: drawn_moduli(base) for base in BASES},
    }
    with open(output, "w", encoding="ascii") as stream:
        stream.write(json.dumps(lists).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    main()
