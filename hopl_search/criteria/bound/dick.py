"""Dick's weight μ_α, the digit sum δ, and the constants D_α and A_{α,λ} of the bound.

The digits of an integer k have the positions 1, 2, ... from the lowest. In base 2, k = 22 is
10110, with non-zero digits at 2, 3 and 5. So μ_2(22) = 5 + 3, μ_3(22) = 5 + 3 + 2, and δ(22) = 1.
For a vector k, both add up over the components.

    A_{α,λ} = Σ_{k≥1} b^(-λ μ_α(k))
    D_α     = max over 1 ≤ v ≤ α of  Σ_{τ=v..α} C_τ² b^(2(v-τ)) + 2 C_2α b^(2(v-α))
    C_τ     = (1 + 1/b + 1/(b(b+1)))^max(τ-2, 0) / (2 sin(π/b))^τ

The definitions are those of Goda, arXiv 1509.08570.
"""

import math

from hopl_search.nets.polynomials import digits_of


def dick_weight(k: int, alpha: int, base: int) -> int:
    """μ_α(k): the sum of the positions of the α highest non-zero digits.

    >>> dick_weight(0b10110, 2, 2)
    8
    """
    positions = [a for a, digit in enumerate(digits_of(k, base), start=1) if digit]
    return sum(positions[-alpha:])


def digit_sum(k: int, base: int) -> int:
    """δ(k): the sum of the digits, modulo the base."""
    return sum(digits_of(k, base)) % base


def walsh_constant(alpha: int, base: int) -> float:
    """D_α, which bounds the Walsh coefficients of the Sobolev kernel."""

    def c(order: int) -> float:
        growth = 1 + 1 / base + 1 / (base * (base + 1))
        return growth ** max(order - 2, 0) / (2 * math.sin(math.pi / base)) ** order

    return max(
        sum(c(order) ** 2 * math.pow(base, 2 * (v - order)) for order in range(v, alpha + 1))
        + 2 * c(2 * alpha) * math.pow(base, 2 * (v - alpha))
        for v in range(1, alpha + 1)
    )


def class_sums(alpha: int, base: int, exponent: float, zeros: int = 0) -> tuple[float, float]:
    """Σ b^(-λ μ_α(k)) over the positive multiples k of b^zeros, split by δ(k).

    Returns the sum for δ = 0, and the sum that each other value of δ has. Counting digits
    class by class avoids the cancellation of the alternating closed form.
    """
    log_base = math.log(base)
    shift = math.exp(-exponent * zeros * log_base)
    filtered_in = filtered_out = 0.0
    positions = 1.0
    for count in range(1, alpha):
        positions *= shift / math.expm1(exponent * count * log_base)
        tuples, sign = (base - 1) ** count, (-1) ** count
        filtered_in += positions * ((tuples + (base - 1) * sign) // base)
        filtered_out += positions * ((tuples - sign) // base)
    total = (base - 1) ** alpha / (base * math.expm1((exponent * alpha - 1) * log_base))
    alternating = (-1) ** alpha * math.exp(-exponent * alpha * log_base)
    filtered_in += positions * shift * (total + (base - 1) * alternating) / base
    filtered_out += positions * shift * (total - alternating) / base
    return filtered_in, filtered_out


def kernel_peak(alpha: int, base: int) -> float:
    """sqrt(D_α) A_{α,1}: the most that one coordinate multiplies a point's term of B by."""
    return math.sqrt(walsh_constant(alpha, base)) * weight_sum(alpha, base)


def weight_sum(alpha: int, base: int, exponent: float = 1.0) -> float:
    """A_{α,λ} = Σ_{k≥1} b^(-λ μ_α(k)), for 1/α < λ ≤ 1. A_{α,1} is the peak of the kernel ω."""
    filtered_in, filtered_out = class_sums(alpha, base, exponent)
    return filtered_in + (base - 1) * filtered_out
