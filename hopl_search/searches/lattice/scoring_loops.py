"""Compiled loops that score candidates for the next component, at O(N) each.

The score of a candidate is Σ response × ω over the points. The points with h = 0 are the same
for every candidate, and their share can dwarf the rest, so they are left out unless asked for.
"""

import numpy as np

from hopl_search.criteria.bound.blocks import Grid, new_cursor, read_block, seek
from hopl_search.criteria.bound.kernel_tables import Kernel
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import compiled, compiled_in_any_order
from hopl_search.support.arrays import Floats, Ints
from hopl_search.weights.steps import Steps, respond


@compiled_in_any_order
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def round_response(
    rounded: Floats, state: Floats, slab: Ints, grid: Grid, steps: Steps, j: int, constant: bool
) -> float:
    """Store a slab's response in doubles, times its multiplicity. Return its sum of squares."""
    response, squares = dd.new_blocks(1, grid.width)[0], 0.0
    multiplicity = np.float64(slab[2])
    for block in range(slab[0], slab[0] + slab[1]):
        respond(response, state[block], steps, j, constant)
        stored = rounded[block]
        for i in range(grid.width):
            stored[i] = multiplicity * response[0, i]
        if block % grid.blocks_per_copy == 0:
            stored[0] = 0.0
        squares += _dot(stored, stored)
    return squares


@compiled
def rough_scores(rounded: Floats, columns: Ints, slab: Ints, grid: Grid, kernel: Kernel) -> Floats:
    """A slab's share in doubles, for the candidates in columns[candidate]."""
    scores = np.zeros(len(columns))
    cursor = new_cursor(grid, kernel, columns.shape[2])
    for candidate in range(len(columns)):
        coordinate, total = columns[candidate], (0.0, 0.0)
        seek(cursor, grid, coordinate, slab[0])
        for block in range(slab[0], slab[0] + slab[1]):
            read_block(cursor, grid, coordinate, block, kernel, np.bool_(False))
            total = dd.add(total, (_dot(rounded[block], cursor.values[0]), 0.0))
        scores[candidate] = total[0]
    return scores


@compiled
def exact_scores(
    state: Floats,
    columns: Ints,
    slab: Ints,
    grid: Grid,
    kernel: Kernel,
    steps: Steps,
    j: int,
    constant: bool,
    origin: bool,
) -> Floats:
    """A slab's share in double-double, as (candidate, high or low part)."""
    totals = np.zeros((len(columns), 2))
    cursor = new_cursor(grid, kernel, columns.shape[2])
    lanes, response = dd.new_blocks(1, grid.width)[0], dd.new_blocks(1, grid.width)[0]
    for candidate in range(len(columns)):
        coordinate = columns[candidate]
        seek(cursor, grid, coordinate, slab[0])
        for block in range(slab[0], slab[0] + slab[1]):
            read_block(cursor, grid, coordinate, block, kernel, np.bool_(True))
            respond(response, state[block], steps, j, constant)
            if block % grid.blocks_per_copy == 0 and not origin:
                response[0, 0] = response[1, 0] = 0.0
            dd.add_products(lanes, cursor.values, response)
        dd.drain_into(totals[candidate], lanes, np.float64(slab[2]))
    return totals


@compiled
def fill_kernel_values(values: Floats, columns: Ints, grid: Grid, kernel: Kernel) -> None:
    """ω on every point of one coordinate, rounded to doubles, as (block, point)."""
    cursor = new_cursor(grid, kernel, columns.shape[1])
    seek(cursor, grid, columns, np.int64(0))
    for block in range(len(values)):
        read_block(cursor, grid, columns, block, kernel, np.bool_(True))
        for i in range(grid.width):
            values[block, i] = cursor.values[0, i]
