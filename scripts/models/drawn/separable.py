"""Random sums, products and sparse interactions of functions of one input each."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.random import Generator

from .draws import importances, log_uniform, one_of, random_sign
from .marginals import Marginal
from .products import Factor, Term, sum_of_products
from .quadrature import COARSE
from .shapes import Shape, smooth_shape
from .solved import Solved

RoughShape = Callable[[Generator, Marginal], Shape]
_STRUCTURES = ("sum", "product", "product", "sum of products", "sparse interactions")
_SHARED_SHAPES = ("linear", "quadratic", "exp", "sine", "rational peak")


def separable(
    rng: Generator, marginals: Sequence[Marginal], rough: RoughShape | None = None
) -> Solved:
    """`rough` gives the shapes of the most important input and of some others."""
    weights = importances(rng, len(marginals))
    active = np.flatnonzero(weights).tolist()
    shared = one_of(rng, _SHARED_SHAPES) if rng.random() < 0.4 else None
    rough_share = one_of(rng, (0, 0.3, 1))
    is_rough = [
        marginal.support != "discrete" and (j == 0 or rng.random() < rough_share)
        for j, marginal in enumerate(marginals)
    ]

    def factor(j: int, mean: float, deviation: float) -> Factor:
        if rough and is_rough[j]:
            shape = rough(rng, marginals[j])
        else:
            shape = smooth_shape(rng, marginals[j], shared)
        return _with_moments(shape, marginals[j], mean, random_sign(rng) * deviation)

    def product(inputs: Iterable[int]) -> Term:
        # A greater strength would give a product of many factors a long tail.
        strength = log_uniform(rng, 0.1, 0.7)
        return {j: factor(j, 1, strength * weights[j]) for j in inputs}

    def subset(most: int) -> list[int]:
        size = min(len(active), int(rng.integers(2, most + 1)))
        return sorted(
            rng.choice(len(weights), size, replace=False, p=weights / weights.sum()).tolist()
        )

    structure = one_of(rng, _STRUCTURES) if len(active) > 1 else "one input"
    if structure == "product":
        terms = [product(active)]
    elif structure == "sum of products":
        terms = [product(sorted({0, *subset(len(active))}))]
        terms += [product(subset(len(active))) for _ in range(rng.integers(1, 3))]
    else:
        terms = [{j: factor(j, rng.normal() * weights[j], weights[j])} for j in active]
    if structure == "sparse interactions":
        for _ in range(rng.integers(1, 4)):
            terms.append(
                {j: factor(j, rng.uniform(0, 1), rng.uniform(0.3, 0.7)) for j in subset(3)}
            )
    names = sorted({part.shape.name for term in terms for part in term.values()})
    described = ", ".join(names) if len(names) <= 3 else f"{terms[0][0].shape.name} and others"
    return sum_of_products(f"{structure} ({described})", marginals, terms)


def gated(
    rng: Generator, marginals: Sequence[Marginal], gate: Callable[[Marginal], Shape]
) -> Solved:
    """Return a smooth product that up to three gates multiply, so that it is 0 in a region."""
    weights = importances(rng, len(marginals)) * log_uniform(rng, 0.1, 0.7)
    gates = int(rng.integers(1, 4))
    term = {}
    for j in np.flatnonzero(weights).tolist():
        if j < gates and marginals[j].support != "discrete":
            term[j] = Factor(gate(marginals[j]), 0, 1)
        else:
            term[j] = _with_moments(smooth_shape(rng, marginals[j]), marginals[j], 1, weights[j])
    return sum_of_products(f"product gated by {term[0].shape.name}", marginals, [term])


def _with_moments(shape: Shape, marginal: Marginal, mean: float, deviation: float) -> Factor:
    t, weights = marginal.rule(shape.breaks, COARSE)
    values = shape.function(t)
    average = weights @ values
    weight = deviation / np.sqrt(weights @ (values - average) ** 2)
    return Factor(shape, float(mean - weight * average), float(weight))
