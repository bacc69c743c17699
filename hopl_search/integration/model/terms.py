"""The terms of Sobol's decomposition of a process, for groups of inputs.

The *parts* of g groups are 2 g + 1 orthogonal projections Q: on the terms within each group, on all
terms that involve each group, and on all terms but the constant. The pairs' parts may follow them.

A part k of the kernel gives the posterior's mean the squared norm wᵀ L w, for the weights w and
L(a, b) = ∫ k(x, a) k(x, b) dx. The weights are huge and cancel, so each L is kept as small as it
can be: an input's own term is taken from its factors, and only the interactions from a matrix.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.kernel import BLOCK_NUMBERS
from hopl_search.integration.model.likelihood import inverse_from
from hopl_search.integration.model.process import Process

Groups = Sequence[Sequence[int]]
_ROUNDING = 4 * np.finfo(float).eps


class Norms(NamedTuple):
    """The parts of a process, each array with the outputs on its last axis.

    `explained` is ‖Q g‖² for the posterior's mean g, and `slopes` (parts, rows, outputs) has its
    derivatives by the values, with any product held fixed. `expected` is the posterior's mean of
    ‖Q (f - g)‖² but for noise.
    """

    explained: Floats
    slopes: Floats
    expected: Floats
    rounding: Floats


def norms(process: Process, groups: Groups, *, pairs: bool = False) -> Norms:
    """Return the parts in closed form. Each input is in just one of the groups."""
    kernel = process.kernel
    weights = process.weights
    cholesky = process.root()
    gram_roots = np.array([basis.gram_root for basis in kernel.bases])
    scaled = kernel.functions(process.scores) * kernel.variances[:, :, None]
    roots = gram_roots.swapaxes(1, 2) @ scaled
    alone = (kernel.scale + kernel.mains) ** 2
    moves = _parts_times(roots, roots, weights, groups, pairs, alone, kernel.scale**2, cholesky)
    # The last column holds the diagonal of L K^-1.
    traces = moves[:, :, -1].sum(axis=1)
    moves = moves[:, :, :-1]
    explained = np.einsum("pik,ik->pk", moves, weights)
    for k, (size, factors) in enumerate(_products(process)):
        factors = gram_roots.swapaxes(1, 2) @ factors
        across = size * kernel.scale * _parts_of_product(roots, factors, groups, pairs)
        with_itself = size**2 * _parts_of_product(factors, factors, groups, pairs)[:, 0]
        explained[:, k] += 2 * across @ weights[:, k] + with_itself
        moves[:, :, k] += across
    masses = (kernel.variances * (gram_roots**2).sum(axis=2)).sum(axis=1) + kernel.nuggets
    # The prior's variances obey the same sums and products, for a single row.
    single = np.sqrt(masses)[:, None, None]
    prior = _parts_times(
        single, single, np.ones((1, 1)), groups, pairs, np.sqrt(alone), kernel.scale
    )
    own = (roots**2).sum(axis=1)
    several = np.expm1(np.log1p(own).sum(axis=0)) - own.sum(axis=0)
    return Norms(
        explained=explained,
        slopes=2 * _solved(cholesky, moves.swapaxes(1, 2)).swapaxes(1, 2),
        expected=np.outer(np.maximum(prior.ravel() - traces, 0), process.amplitudes),
        rounding=_ROUNDING * kernel.scale**2 * (abs(several) @ weights**2),
    )


def projections(process: Process, scores: Floats, groups: Groups, *, pairs: bool = False) -> Floats:
    """Return the parts of the posterior's mean at these rows, as (parts, rows, outputs)."""
    kernel = process.kernel
    functions = kernel.functions(scores)
    new = kernel.factors(functions)[:, 1:]
    fitted = process.factors(process.scores)[:, 1:]
    alone = kernel.scale + kernel.mains
    found = _parts_times(new, fitted, process.weights, groups, pairs, alone, kernel.scale)
    for k, (size, factors) in enumerate(_products(process)):
        found[:, :, k] += size * _parts_of_product(functions, factors, groups, pairs)
    return found


def _products(process: Process) -> Iterator[tuple[float, Floats]]:
    """Yield c and the coefficients of the b_j of each output's c (Π (1 + b_j) - 1 - Σ b_j)."""
    if process.product:
        effects, rates, sizes = process.product
        for k, rate in enumerate(rates):
            yield sizes[k] / rate**2, rate * effects[:, :, k, None]


def _parts_of_product(left: Floats, factors: Floats, groups: Groups, pairs: bool) -> Floats:
    """Return (parts, rows) for a product, which is like one more row with no terms of one input."""
    return _parts_times(left, factors, np.ones((1, 1)), groups, pairs, np.zeros(len(left)), 1)[
        ..., 0
    ]


def _parts_times(
    left: Floats,
    right: Floats,
    weights: Floats,
    groups: Groups,
    pairs: bool,
    alone: Floats,
    scale: float,
    cholesky: Floats | None = None,
) -> Floats:
    """Return each part of Σ alone_j A_j + scale (Π (1 + A_j) - 1 - Σ A_j), times the weights.

    Here A_j = left_jᵀ right_j. With the kernel's `cholesky` factor, a further column has each
    part's products with its inverse.
    """
    count = len(groups)
    rows = left.shape[2]
    own = left.swapaxes(1, 2) @ (right @ weights)
    inverse = None
    if cholesky is not None:
        inverse = inverse_from(cholesky)
        # The inverse's rounding would swamp the posterior variance of a nearly exact fit.
        own = np.dstack([own, np.einsum("jfi,jfi->ji", left, _solved(cholesky, right))])
    own *= alone[:, None, None]
    found = np.zeros((3 * count + pairs * count * (count - 1) // 2, *own.shape[1:]))
    step = max(BLOCK_NUMBERS // right.shape[2], 16)
    for start in range(0, rows, step):
        some = slice(start, start + step)
        times = _contraction(weights, None if inverse is None else inverse[some])
        for place, matrix in _interactions(left[:, :, some], right, groups, pairs):
            found[place, some] = times(matrix)
    found *= scale
    within, joint, with_earlier, of_pairs = np.split(found, [count, 2 * count, 3 * count])
    within += np.array([own[list(group)].sum(axis=0) for group in groups])
    whole = (within + with_earlier).sum(axis=0, keepdims=True)
    return np.concatenate([within, within + joint, whole, of_pairs])


def _solved(cholesky: Floats, vectors: Floats) -> Floats:
    """Return K^-1 times each vector along the last axis."""
    columns = vectors.reshape(-1, len(cholesky)).T
    solved: Floats = cho_solve((cholesky, True), columns, check_finite=False)
    return solved.T.reshape(vectors.shape)


def _contraction(weights: Floats, inverse: Floats | None) -> Callable[[Floats], Floats]:
    if inverse is None:
        return lambda matrix: matrix @ weights
    return lambda matrix: np.column_stack([matrix @ weights, np.vecdot(matrix, inverse)])


def _interactions(
    left: Floats, right: Floats, groups: Groups, pairs: bool
) -> Iterator[tuple[int, Floats]]:
    """Yield the matrices of several inputs, each with its place.

    The places have each group's terms within itself, with any other group, and with an earlier one,
    and then those of each pair.
    """
    count = len(groups)
    # For each group, Π (1 + A_j) - 1.
    varying = []
    for g, (first, *others) in enumerate(groups):
        own = left[first].T @ right[first]
        several = np.zeros_like(own) if others else own
        for j in others:
            matrix = left[j].T @ right[j]
            with_earlier = matrix * own
            several += with_earlier
            own += matrix
            own += with_earlier
        varying.append(own)
        if others:
            yield g, several
    later = [np.zeros_like(varying[0])]
    for own in varying[:0:-1]:
        later.append(own * later[-1] + own + later[-1])
    earlier = np.zeros_like(varying[0])
    for g, own in enumerate(varying if count > 1 else ()):
        with_earlier = own * earlier
        yield 2 * count + g, with_earlier
        own_and_earlier = with_earlier + own
        yield count + g, own_and_earlier * later.pop() + with_earlier
        earlier += own_and_earlier
    if pairs:
        for place, (one, other) in enumerate(itertools.combinations(varying, 2)):
            yield 3 * count + place, one * other
