"""Digit-wise arithmetic on arrays of numbers in base b."""

import numpy as np

from hopl_search.support.arrays import Ints


def add_digitwise(left: Ints, right: Ints, base: int, digits: int) -> Ints:
    """left ⊕ right, broadcast, for numbers below base**digits."""
    if base == 2:
        return left ^ right
    total = left + right
    for place in (base**digit for digit in range(digits)):
        carries = left // place % base >= base - right // place % base
        total -= carries * (place * base)
    return total


def multiples(digits: Ints, base: int) -> Ints:
    """0, 1, ..., b - 1 times each vector of digits, lowest first, as numbers on the last axis."""
    scaled = np.arange(base)[:, None] * digits[..., None, :] % base
    numbers: Ints = scaled @ base ** np.arange(digits.shape[-1], dtype=np.int64)
    return numbers


def span(vectors: Ints, base: int) -> Ints:
    """Entry h is Σ_i h_i vectors[i] as a number, where h_i are the digits of h."""
    if len(vectors) <= 1:
        return multiples(vectors[0], base) if len(vectors) else np.zeros(1, dtype=np.int64)
    half = len(vectors) // 2
    low, high = span(vectors[:half], base), span(vectors[half:], base)
    return add_digitwise(high[:, None], low, base, vectors.shape[1]).ravel()
