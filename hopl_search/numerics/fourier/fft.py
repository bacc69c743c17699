"""Eight FFTs at a time, in place and in no natural order, which a correlation does not need.

The transform reduces a polynomial modulo y^n - e^(iφ) to its values at the roots, by splitting
each modulus y^2k - r² into y^k - r and y^k + r. Node b of that tree has the children 2b and
2b + 1, and one root r = roots[b] serves its whole block. Two levels are done in each sweep.
"""

import numpy as np

from hopl_search.numerics.compiled import inner
from hopl_search.numerics.fourier.lanes import conjugate, load, spread, store, times_i
from hopl_search.support.arrays import Complexes, Floats


def root_tree(length: int, angle: float) -> tuple[Complexes, Floats]:
    """The roots for y^length - e^(i angle), and the angle at which each output is evaluated."""
    angles = [np.zeros(1), np.array([angle])]
    while len(angles[-1]) < length:
        angles.append((angles[-1][:, None] / 2 + [0, np.pi]).ravel())
    return np.exp(0.5j * np.concatenate(angles[:-1])), angles[-1]


@inner
def _needs_single_level(length: int) -> bool:
    """Whether log2(length) is odd."""
    return length % 3 == 2


@inner
def forward(tile: Floats, roots: Complexes) -> None:
    length, blocks = len(roots), 1
    if _needs_single_level(length):
        root, half, blocks = spread(roots[1]), length // 2, 2
        for i in range(half):
            a, b = load(tile, i), load(tile, i + half) * root
            store(tile, i, a + b)
            store(tile, i + half, a - b)
    while blocks < length:
        step = length // (4 * blocks)
        for block in range(blocks):
            first, second = spread(roots[2 * (blocks + block)]), spread(roots[blocks + block])
            third = first * second
            for i in range(4 * step * block, 4 * step * block + step):
                a, b = load(tile, i), load(tile, i + step) * first
                c, d = load(tile, i + 2 * step) * second, load(tile, i + 3 * step) * third
                store(tile, i, (a + c) + (b + d))
                store(tile, i + step, (a + c) - (b + d))
                store(tile, i + 2 * step, (a - c) + times_i(b - d))
                store(tile, i + 3 * step, (a - c) - times_i(b - d))
        blocks *= 4


@inner
def backward(tile: Floats, roots: Complexes) -> None:
    """The inverse of `forward`, times the length."""
    length = len(roots)
    blocks = length // 4
    while blocks:
        step = length // (4 * blocks)
        for block in range(blocks):
            first = conjugate(spread(roots[2 * (blocks + block)]))
            second = conjugate(spread(roots[blocks + block]))
            third = first * second
            for i in range(4 * step * block, 4 * step * block + step):
                a, b = load(tile, i), load(tile, i + step)
                c, d = load(tile, i + 2 * step), load(tile, i + 3 * step)
                store(tile, i, (a + b) + (c + d))
                store(tile, i + step, ((a - b) - times_i(c - d)) * first)
                store(tile, i + 2 * step, ((a + b) - (c + d)) * second)
                store(tile, i + 3 * step, ((a - b) + times_i(c - d)) * third)
        blocks //= 4
    if _needs_single_level(length):
        root, half = conjugate(spread(roots[1])), length // 2
        for i in range(half):
            a, b = load(tile, i), load(tile, i + half)
            store(tile, i, a + b)
            store(tile, i + half, (a - b) * root)
