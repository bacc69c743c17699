"""How many vectors an enumeration of the dual net meets, counted before it starts.

μ_α adds up over coordinates, so the counts of vectors by their Dick weight are the s-fold
convolution of the counts of integers. A net with c columns has about a share b^-c of them in its
dual net. The *cut-off* is the largest Dick weight listed, which users give as `max_weight`.
"""

import functools
import math

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError

MAX_TERMS = 1_000_000
_MAX_ENTRIES = 60_000_000
_DEFAULT_TERMS = 1000


@functools.lru_cache(maxsize=8)
def integers_by_weight(base: int, alpha: int, most: int = limits.MAX_DICK_WEIGHT) -> Floats:
    """Entry w counts the k ≥ 0 with μ_α(k) = w, up to w = `most`."""
    # counts[v, w]: k with digits only at the positions so far, whose v highest weigh w.
    counts = np.zeros((alpha + 1, most + 1))
    counts[:, 0] = 1
    for position in range(1, most + 1):
        counts[1:, position:] += (base - 1) * counts[:-1, :-position]
        counts[0, 0] *= base
        counts = np.minimum(counts, 1e100)
    by_weight: Floats = counts[alpha]
    return by_weight


@functools.lru_cache(maxsize=256)
def _vectors_and_entries(base: int, alpha: int, dimension: int) -> tuple[Floats, Floats]:
    """By weight: the vectors in this dimension, and the list entries needed to build them all."""
    if dimension <= 1:
        single = integers_by_weight(base, alpha)
        vectors = single if dimension else np.eye(1, len(single))[0]
        return vectors, 2 * vectors
    (left, below_left), (right, below_right) = _halves(base, alpha, dimension)
    vectors = np.minimum(np.convolve(left, right)[: len(left)], 1e100)
    return vectors, vectors + below_left + below_right


def _halves(base: int, alpha: int, dimension: int) -> list[tuple[Floats, Floats]]:
    return [_vectors_and_entries(base, alpha, s) for s in (dimension // 2, (dimension + 1) // 2)]


def enumeration_sizes(base: int, alpha: int, dimension: int, columns: int) -> tuple[Floats, Floats]:
    """By cut-off: the expected number of dual vectors, and the list entries in memory."""
    vectors = _vectors_and_entries(base, alpha, dimension)[0]
    entries = sum(entries for _, entries in _halves(base, alpha, dimension))
    return np.cumsum(vectors) * math.pow(base, -columns), np.cumsum(entries)


def largest_cut_off(
    base: int, alpha: int, dimension: int, columns: int, most_terms: int = MAX_TERMS
) -> int:
    terms, entries = enumeration_sizes(base, alpha, dimension, columns)
    return int(np.count_nonzero((terms <= most_terms) & (entries <= _MAX_ENTRIES))) - 1


def default_cut_off(base: int, alpha: int, dimension: int, columns: int) -> int:
    return max(1, largest_cut_off(base, alpha, dimension, columns, _DEFAULT_TERMS))


def check_cut_off(base: int, alpha: int, dimension: int, columns: int, max_weight: int) -> None:
    if base**columns > limits.MAX_RESIDUES:
        raise InputError(f"a net of {base}^{columns} points is too large here; lower `m`")
    largest = largest_cut_off(base, alpha, dimension, columns)
    if max_weight > largest:
        terms, entries = enumeration_sizes(base, alpha, dimension, columns)
        lower = f"`max_weight={largest}` or less, or " if largest > 0 else ""
        raise InputError(
            f"up to weight {max_weight} in {dimension} dimensions, the dual net holds about "
            f"{terms[max_weight]:.2g} vectors, found among {entries[max_weight]:.2g}. That is too "
            f"many; take {lower}fewer coordinates with `dimension`"
        )
