"""B as a sum over the whole dual net, grouped by syndrome.

The syndrome of k is k_1 C_1 ⊕ ... ⊕ k_s C_s, and the dual net is where it is 0. Each row of
the recurrence becomes an array over all N syndromes, and a component convolves it with the
weights b^-μ(k). Every term is positive, so nothing cancels and doubles give B to full relative
precision however small it is. It costs some n α log b times more than the sum over points.

The NumPy code here serves any base and depth, and needs no compiling. Long sums in a prime base
go to the compiled `DualSums`.
"""

import math

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.checks import is_prime
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.criteria.bound.dual_sums import DualSums
from hopl_search.nets.digital_net import DigitalNet, column_digits
from hopl_search.nets.spans import add_digitwise
from hopl_search.weights.steps import Steps

_SECONDS_AN_ENTRY = 6e-9
_SECONDS_WITHOUT_COMPILING = 0.3
_COMPILED_SPEED_UP = 4
_LARGEST_STEPWISE_BASE = 13


def syndrome_cost(net: DigitalNet, alpha: int, steps: Steps) -> tuple[float, float]:
    """Seconds and bytes."""
    seconds, needed = _cost_in_numpy(net, alpha, steps)
    return seconds / _COMPILED_SPEED_UP if _worth_compiling(net, seconds) else seconds, needed


def _worth_compiling(net: DigitalNet, seconds_in_numpy: float) -> bool:
    in_range = net.base ** net.matrices.shape[1] <= limits.MAX_CHAIN_GROWTH
    return seconds_in_numpy > _SECONDS_WITHOUT_COMPILING and in_range and is_prime(net.base)


def _cost_in_numpy(net: DigitalNet, alpha: int, steps: Steps) -> tuple[float, float]:
    passes = (net.matrices.shape[1] + alpha) * alpha * _gathers(net.base)
    convolutions = net.dimension * (min(steps.rows, alpha * net.dimension) + 1)
    seconds = _SECONDS_AN_ENTRY * net.size * passes * convolutions
    return seconds, 8.0 * net.size * (steps.rows + alpha + 8)


def syndrome_increments(net: DigitalNet, alpha: int, steps: Steps, jobs: int = 1) -> list[float]:
    """What each component adds to B, in its own units."""
    if not _worth_compiling(net, _cost_in_numpy(net, alpha, steps)[0]):
        return _increments_in_numpy(net, alpha, steps)
    columns = net.m + net.antithetic
    sums = DualSums(DigitTerms(net.base, counted=alpha), steps, columns=columns, jobs=jobs)
    increments = []
    for *rows, tail in (column_digits(net) @ net.base ** np.arange(columns)).tolist():
        chains = sums.begin(tail)
        chains.take_all([rows])
        increments.append(float(sums.complete(chains, [rows], tail)[0]))
    return increments


def _increments_in_numpy(net: DigitalNet, alpha: int, steps: Steps) -> list[float]:
    rows = np.zeros((steps.rows + 1, net.size))
    rows[0, 0] = 1
    increments = []
    for j, digits in enumerate(column_digits(net)):
        terms = np.arange(steps.starts[j], steps.starts[j + 1])
        for group in np.split(terms, np.flatnonzero(np.diff(steps.target[terms])) + 1):
            target = steps.target[group[0]]
            if target and j == net.dimension - 1:
                break
            combined = sum(steps.factor[term] * rows[steps.source[term]] for term in group)
            spread = _convolve(np.asarray(combined), digits, net.base, alpha)
            if target:
                rows[target] = steps.keep[group[0]] * rows[target] + spread
            else:
                increments.append(float(spread[0]))
    return increments


def _moved_by(row: Ints, base: int) -> Ints:
    """The permutation σ -> σ ⊕ row, built from its two halves."""
    half = len(row) // 2
    low, high = (
        add_digitwise(
            np.arange(base ** len(part)), part @ base ** np.arange(len(part)), base, len(part)
        )
        for part in (row[:half], row[half:])
    )
    permutation: Ints = (high[:, None] * base**half + low).ravel()
    return permutation


def _gathers(base: int) -> int:
    """How often `_any_nonzero_digit` permutes an array."""
    return base - 1 if base <= _LARGEST_STEPWISE_BASE else 3 * base.bit_length()


def _any_nonzero_digit(values: Floats, permutation: Ints, base: int) -> Floats:
    """The sum of the values permuted once, twice, ..., b - 1 times."""
    total = values = values[permutation]
    if base <= _LARGEST_STEPWISE_BASE:
        for _ in range(base - 2):
            values = values[permutation]
            total = total + values
        return total
    # `total` has k terms and `leap` permutes k times; each bit of b - 1 takes k to 2k or 2k + 1.
    leap = permutation
    for bit in f"{base - 1:b}"[1:]:
        total, leap = total + total[leap], leap[leap]
        if bit == "1":
            total, leap = values + total[permutation], leap[permutation]
    return total


def _convolve(values: Floats, digits: Ints, base: int, alpha: int) -> Floats:
    """Σ_{k≥1} b^-μ(k) values[σ ⊖ kC], choosing the digits of k from the deepest up.

    chosen[v] collects the k with v non-zero digits so far; from α on, digits cost nothing.
    """
    depth = len(digits) - 1
    tail = _moved_by(digits[-1], base)
    chosen = [values]
    for v in range(1, alpha):
        positions = float(base) ** -depth / (base**v - 1)
        chosen.append(positions * _any_nonzero_digit(chosen[-1], tail, base))
    # The α-th digit lies at depth + 1, or deeper with free tail digits above it.
    first = math.pow(base, -depth - alpha) * _any_nonzero_digit(chosen[-1], tail, base)
    free = (first + _any_nonzero_digit(first, tail, base)) / (base**alpha - base)
    chosen.append(first + free)
    for position in range(depth, 0, -1):
        row, weight = _moved_by(digits[position - 1], base), math.pow(base, -position)
        for v in range(alpha, 0, -1):
            before = weight * chosen[v - 1] + (chosen[v] if v == alpha else 0)
            chosen[v] += _any_nonzero_digit(before, row, base)
    total: Floats = sum(chosen[2:], chosen[1])
    return total
