"""The moduli that a search tries.

The paper's lattices take the smallest primitive ones. Where the expansion runs on past the degree,
every multiple of the modulus is a dual vector of each single coordinate, and a sparse modulus, such
as the smallest, has multiples of small μ_α. So random primitive moduli are ranked by

    T(p) = (1/N) Σ_points ω = Σ_k b^-μ_α(k),

the one-dimensional term of B. For n = m it is the same for every non-zero component. Here k runs
over the dual vectors of one coordinate: their first r digits are a multiple of p.

The sum over points serves every case. In base 2 the sum over k is mostly far shorter. Once the
α - 1 highest non-zero digits of k are chosen, those below must cancel their residue s. If the
next non-zero digit is at position m or lower, they are s itself; at m + 1 they are s + p; and
higher up, every modulus has equally many ways, which the ranking can leave out.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Ints
from hopl_search.basics.errors import warn
from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.kernel_tables import kernel_of
from hopl_search.criteria.bound.point_sums import point_increments
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.nets import listed_moduli
from hopl_search.nets.fields import (
    default_modulus,
    first_primitive,
    primitive_count,
    primitive_moduli,
)
from hopl_search.searches.lattice.plan import MODULI_DRAWN, LatticePlan
from hopl_search.searches.lattice.sampling import draw, random_stream
from hopl_search.weights.parsing import parse_weights

# The streams below this one draw components or vectors.
_STREAM = limits.MAX_SAMPLES
_DRAWS_AT_ONCE = 64


def moduli_to_search(plan: LatticePlan, jobs: int) -> Sequence[int]:
    """The given modulus, or as many as the plan asks for."""
    wanted = plan.strategy.moduli
    if plan.modulus is not None:
        return [plan.modulus]
    if plan.draws_moduli:
        moduli: Sequence[int] = _best_drawn(plan, wanted, jobs)
    elif wanted == 1:
        moduli = [default_modulus(plan.base, plan.degree)]
    else:
        moduli = primitive_moduli(plan.base, plan.degree, wanted)
    if len(moduli) < wanted:
        warn(f"degree {plan.degree} has only {len(moduli)} primitive moduli; all were tried")
    return moduli


def _best_drawn(plan: LatticePlan, wanted: int, jobs: int) -> list[int]:
    seed = plan.strategy.seed or 0
    if plan.degree > plan.m:
        # The term then depends on the component, and the search itself keeps it small.
        return random_primitive_moduli(plan.base, plan.degree, wanted, seed)
    drawn = random_primitive_moduli(plan.base, plan.degree, max(wanted, MODULI_DRAWN), seed)
    ranking = np.argsort(single_terms(plan, drawn, jobs), kind="stable")
    return [drawn[place] for place in ranking[:wanted]]


def random_primitive_moduli(base: int, degree: int, count: int, seed: int) -> list[int]:
    """`count` different monic primitive polynomials, or all that there are."""
    listed = listed_moduli.drawn(base, degree)
    if listed and seed == 0 and count <= MODULI_DRAWN:
        return listed[:count]
    return draw_primitive_moduli(base, degree, count, seed)


def draw_primitive_moduli(base: int, degree: int, count: int, seed: int) -> list[int]:
    """As `random_primitive_moduli`, without the shipped list."""
    count = min(count, primitive_count(base, degree))
    return first_primitive(_distinct_monic_draws(base, degree, seed), base, count)


def _distinct_monic_draws(base: int, degree: int, seed: int) -> Iterator[int]:
    stream, leading = random_stream(seed, _STREAM), base**degree
    seen: set[int] = set()
    while True:
        for modulus in (leading + draw(stream, _DRAWS_AT_ONCE, leading - 1)).tolist():
            if modulus not in seen:
                seen.add(modulus)
                yield modulus


def single_terms(plan: LatticePlan, moduli: Sequence[int], jobs: int) -> list[float]:
    """T of each primitive modulus, up to a positive factor and a constant that all share."""
    choices = sum(math.comb(plan.precision, count) for count in range(plan.alpha))
    if plan.base == 2 and choices <= 2**plan.m:
        return terms_over_dual(plan, moduli)
    return terms_over_points(plan, moduli, jobs)


def terms_over_points(plan: LatticePlan, moduli: Sequence[int], jobs: int) -> list[float]:
    layout = Layout.of(plan.base, plan.m, plan.antithetic)
    kernel = kernel_of(plan.base, plan.alpha, plan.precision)
    # With weight on single coordinates alone, one pass sums each modulus as a coordinate.
    singles = parse_weights({"order_weights": "1,0,..."})
    steps = bound_steps(singles, len(moduli), plan.alpha, plan.base, prune=False)
    matrices = np.array([plan.matrices(modulus, np.array(1), plan.m) for modulus in moduli])
    return point_increments(layout, layout.pack(matrices), kernel, steps, jobs)


def terms_over_dual(plan: LatticePlan, moduli: Sequence[int]) -> list[float]:
    """The part of T that depends on the modulus, in base 2."""
    # Each choice of positions extends a `parent`, a choice of one fewer, by a `lowest` position.
    choices, lowest = [], np.array([plan.precision + 1])
    for _ in range(1, plan.alpha):
        parent, below = np.nonzero(np.arange(1, plan.precision + 1) < lowest[:, None])
        lowest = below + 1
        choices.append((parent, lowest))
    return [_term_over_dual(plan, modulus, choices) for modulus in moduli]


def _residues_by_position(modulus: int, digits: int) -> Ints:
    """Entry a is x^(a-1) modulo the binary modulus, for the digit of k at position a."""
    residues = [0, 1]
    while len(residues) <= digits:
        shifted = residues[-1] << 1
        residues.append(min(shifted, shifted ^ modulus))
    return np.array(residues)


def _term_over_dual(plan: LatticePlan, modulus: int, choices: list[tuple[Ints, Ints]]) -> float:
    residue_at = _residues_by_position(modulus, plan.precision)
    residue = weight = np.zeros(1, dtype=np.int64)
    terms: list[float] = []

    def add(weights: Ints, tail_digits: int, digit_counts: Ints | int) -> None:
        """Count these k with so many more non-zero digits past r, if δ(k) allows."""
        if plan.antithetic:
            weights = weights[np.broadcast_to(digit_counts + tail_digits, weights.shape) % 2 == 0]
        # The sum of 2^-(their positions) over all places that those digits can take.
        tail = math.prod(2.0**-plan.precision / (2**i - 1) for i in range(1, tail_digits + 1))
        terms.extend(
            tail * math.ldexp(n, -mu) for mu, n in enumerate(np.bincount(weights).tolist())
        )

    for count, (parent, lowest) in enumerate(choices, start=1):
        residue, weight = residue[parent] ^ residue_at[lowest], weight[parent] + lowest
        # k may end here, or have α - 1 digits with those past r, and go on below.
        rest = plan.alpha - 1 - count
        for tail_digits in range(rest + 1):
            add(weight[residue == 0], tail_digits, count)
        top, ones = np.frexp(residue)[1], count + np.bitwise_count(residue).astype(np.int64)
        fits = (top > 0) & (top < lowest)
        add((weight + top)[fits], rest, ones[fits])
        # A primitive modulus has an odd number of ones, so adding it flips δ.
        fits = lowest > plan.m + 1
        add(weight[fits] + plan.m + 1, rest, ones[fits] + 1)
    return math.fsum(terms)
