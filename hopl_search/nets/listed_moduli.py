"""The primitive moduli that galois found for the defaults, as `scripts/make_moduli.py` lists them.

For each base, entry n - 1 of `smallest` is the smallest one of degree n, and entry n - 1 of `drawn`
holds those that the seed 0 draws, in their order.
"""

import functools
import json
from pathlib import Path
from typing import Any

from hopl_search.nets.polynomials import degree_of

PATH = Path(__file__).with_suffix(".json")


@functools.cache
def _lists() -> Any:
    return json.loads(PATH.read_bytes())


def _entry(kind: str, base: int, degree: int) -> Any:
    by_degree = _lists()[kind].get(str(base), [])
    return by_degree[degree - 1] if 1 <= degree <= len(by_degree) else None


def smallest(base: int, degree: int) -> int | None:
    """The smallest monic primitive polynomial, or None if it is not listed."""
    modulus: int | None = _entry("smallest", base, degree)
    return modulus


def drawn(base: int, degree: int) -> list[int]:
    """The first moduli that the default seed draws, or none if they are not listed."""
    return list(_entry("drawn", base, degree) or ())


def is_listed(modulus: int, base: int) -> bool:
    """Whether the modulus is one of the listed ones, which makes it primitive."""
    degree = degree_of(modulus, base)
    return modulus == smallest(base, degree) or modulus in drawn(base, degree)
