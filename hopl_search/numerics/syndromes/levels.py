"""Scores over several levels, and the index with the least, in time linear in the entries.

For entries X over the b^m indices, L_q[x] is the sum of those whose index is x modulo b^q. The
*score* of index i is Σ_q w_q L_q[i mod b^q]. The sums form a tree, in which node x of level q has
the children x + d b^q, and the best score below a node is the best among its children's.
"""

import numpy as np

from hopl_search.basics.arrays import Flags, Floats
from hopl_search.numerics.compiled import in_place, inner
from hopl_search.numerics.syndromes.parts import share_range

# The top levels of a long array are folded by tiles of this many columns and at most this many
# rows, which stay in the first cache.
_TILE_COLUMNS, _TILE_ROWS = 128, 16
_LONG = 2**13


def level_scores(entries: Floats, weights: Floats, base: int) -> Floats:
    """The score of every index, for the weights w_0 to w_m. It may be `entries` itself."""
    if weights[-1] == 1 and np.count_nonzero(weights) == 1:
        return entries
    scores = np.empty(len(entries))
    _score_all(entries, weights, base, scores, np.empty(len(entries)))
    return scores


def least_score(
    entries: Floats, weights: Floats, base: int, allowed: Flags | None = None, jobs: int = 1
) -> tuple[int, float]:
    """The first index with the least score, and that score.

    With `allowed`, whose length is a power of b, index i needs allowed[i mod that length].
    """
    top = level = len(weights) - 1
    if not np.count_nonzero(weights[:top]):
        index = _first_least(entries, allowed, jobs)
        return index, float(weights[top] * entries[index])
    period = max(_LONG // _TILE_ROWS, 0 if allowed is None else len(allowed))
    while len(entries) >= _LONG and base ** (top - level + 1) <= _TILE_ROWS:
        if base ** (level - 1) < period:
            break
        level -= 1
    if level == top:
        scores = level_scores(entries, weights, base)
        index = _first_least(scores, allowed)
        return index, float(scores[index])
    table, (sums, below) = entries.reshape(-1, base**level), np.empty((2, base**level))

    def fold(first: int, stop: int) -> None:
        tile = np.empty((2, len(table) * _TILE_COLUMNS))
        _fold_columns(table, first, stop, weights[level + 1 :], base, sums, below, *tile)

    share_range(fold, base**level, jobs, entries=len(entries))
    scores = np.add(below, level_scores(sums, weights[: level + 1], base), out=below)
    node = _first_least(scores, allowed)
    descendants = level_scores(table[:, node].copy(), np.append(0, weights[level + 1 :]), base)
    return node + base**level * int(descendants.argmin()), float(scores[node])


def _first_least(scores: Floats, allowed: Flags | None, jobs: int = 1) -> int:
    finalists: list[int] = []

    def scan(first: int, stop: int) -> None:
        finalists.append(first + int(scores[first:stop].argmin()))

    share_range(scan, len(scores), jobs, entries=len(scores))
    index = min(sorted(finalists), key=scores.__getitem__)
    if allowed is None or allowed[index % len(allowed)]:
        return index
    return int(np.where(allowed, scores.reshape(-1, len(allowed)), np.inf).argmin())


@inner
def _add(total: Floats, left: Floats, right: Floats, factor: float) -> None:
    for x in range(len(total)):
        total[x] = left[x] + factor * right[x]


@inner
def _add_to(total: Floats, right: Floats, factor: float) -> None:
    """A loop of its own, since `_add` does not vectorise when its arrays overlap."""
    for x in range(len(total)):
        total[x] += factor * right[x]


@in_place
def _score_all(entries: Floats, weights: Floats, base: int, scores: Floats, tree: Floats) -> None:
    """`tree` is room for the sums of a level of n nodes, at n to 2n."""
    level, count, sums = len(weights) - 1, len(entries), entries
    lowest = 0
    while lowest < level and not weights[lowest]:
        lowest += 1
    while level > lowest:
        level, count = level - 1, count // base
        children, sums = sums, tree[count : 2 * count]
        _add(sums, children, children[count:], 1.0)
        for child in range(2, base):
            _add_to(sums, children[child * count :], 1.0)
    for x in range(count):
        scores[x] = weights[lowest] * sums[x]
    for level in range(lowest + 1, len(weights)):
        sums = entries if level == len(weights) - 1 else tree[base * count :]
        for start in range(count, base * count, count):
            _add(scores[start : start + count], scores, sums[start:], weights[level])
        _add_to(scores[:count], sums, weights[level])
        count *= base


@in_place
def _fold_columns(
    table: Floats,
    first: int,
    stop: int,
    weights: Floats,
    base: int,
    sums: Floats,
    below: Floats,
    tile_sums: Floats,
    tile_below: Floats,
) -> None:
    """The sum of each column, and its best score in the levels that have these weights."""
    for start in range(first, stop, _TILE_COLUMNS):
        width, rows = min(_TILE_COLUMNS, stop - start), len(table) // base
        for row in range(rows):
            own, best = tile_sums[row * width :], tile_below[row * width :]
            for child in range(base):
                leaves = table[row + child * rows, start:]
                for x in range(width):
                    own[x] = own[x] + leaves[x] if child else leaves[x]
                    score = weights[-1] * leaves[x]
                    best[x] = min(best[x], score) if child else score
        for level in range(len(weights) - 2, -1, -1):
            _add_to(tile_below[: rows * width], tile_sums, weights[level])
            rows //= base
            for child in range(1, base):
                _add_to(tile_sums[: rows * width], tile_sums[child * rows * width :], 1.0)
                other = tile_below[child * rows * width :]
                for x in range(rows * width):
                    tile_below[x] = min(tile_below[x], other[x])
        column_sums, column_below = sums[start:], below[start:]
        for x in range(width):
            column_sums[x], column_below[x] = tile_sums[x], tile_below[x]
