"""Compiled loops that read the kernel from a table in the order of a generator's powers.

table[copy, high or low part, k] is ω of g^k / p, and its last entry is ω of 0. The point g^k has
the residue g^(k+i) in the coordinate of the component g^i, so a component only shifts the table.
`exponents` holds k for each point; the first point is 0.
"""

import numpy as np

from hopl_search.criteria.bound.blocks import Grid, new_cursor, read_block, seek
from hopl_search.criteria.bound.kernel_tables import Kernel
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import compiled, inner
from hopl_search.numerics.fourier.correlation import Residues
from hopl_search.support.arrays import Floats, Ints
from hopl_search.weights.steps import Steps, apply_component, respond


@compiled
def fill_table(
    table: Floats, exponent_of: Residues, columns: Ints, slab: Ints, grid: Grid, kernel: Kernel
) -> None:
    """Enter a slab of the lattice 1 / p, whose points are the residues in their natural order."""
    cursor = new_cursor(grid, kernel, columns.shape[1])
    seek(cursor, grid, columns, slab[0])
    for block in range(slab[0], slab[0] + slab[1]):
        read_block(cursor, grid, columns, block, kernel, np.bool_(True))
        copy, first = block // grid.blocks_per_copy, block % grid.blocks_per_copy * grid.width
        for part in range(2):
            for i in range(grid.width):
                table[copy, part, exponent_of[first + i]] = cursor.values[part, i]


@inner
def _read(
    values: Floats, table: Floats, exponents: Residues, shift: int, block: int, grid: Grid
) -> None:
    """Put the kernel of the component g^shift on a block of points into `values`."""
    copy, first = block // grid.blocks_per_copy, block % grid.blocks_per_copy * grid.width
    own, period = exponents[first : first + grid.width], table.shape[2] - 1
    start = (own[0] + shift) % period
    # Past the first block the exponents of a block rise, so its ends tell if they leave no gap.
    is_run = first > 0 and own[-1] - own[0] == grid.width - 1 and start + grid.width <= period
    for part in range(2):
        source, target = table[copy, part], values[part]
        if is_run:
            run = source[start:]
            for i in range(grid.width):
                target[i] = run[i]
        else:
            for i in range(grid.width):
                exponent = own[i] + shift
                target[i] = source[np.uint64(exponent - period * (exponent >= period))]
            if first == 0:
                target[0] = source[period]


@compiled
def add_component(
    total: Floats,
    state: Floats,
    table: Floats,
    exponents: Residues,
    shift: int,
    slab: Ints,
    grid: Grid,
    steps: Steps,
    j: int,
) -> None:
    """Add a slab's share of component j to the pair `total`, and advance the slab's rows."""
    lanes, values = dd.new_blocks(1, grid.width)[0], dd.new_blocks(1, grid.width)[0]
    for block in range(slab[0], slab[0] + slab[1]):
        _read(values, table, exponents, shift, block, grid)
        apply_component(lanes, state[block], values, steps, j)
    dd.drain_into(total, lanes, np.float64(slab[2]))


@compiled
def exact_response(
    state: Floats, slab: Ints, grid: Grid, steps: Steps, j: int, constant: bool
) -> Floats:
    """A slab's response times its multiplicity, as (block, high or low part, point)."""
    responses = dd.new_blocks(slab[1], grid.width)
    for place in range(slab[1]):
        own = responses[place]
        respond(own, state[slab[0] + place], steps, j, constant)
        for i in range(grid.width):
            own[0, i], own[1, i] = dd.scale((own[0, i], own[1, i]), np.float64(slab[2]))
    return responses


@compiled
def exact_scores(
    responses: Floats, table: Floats, exponents: Residues, shifts: Ints, slab: Ints, grid: Grid
) -> Floats:
    """A slab's share in double-double, as (candidate, high or low part)."""
    totals = np.zeros((len(shifts), 2))
    lanes, values = dd.new_blocks(1, grid.width)[0], dd.new_blocks(1, grid.width)[0]
    for candidate in range(len(shifts)):
        for place in range(slab[1]):
            _read(values, table, exponents, shifts[candidate], slab[0] + place, grid)
            dd.add_products(lanes, values, responses[place])
        dd.drain_into(totals[candidate], lanes, np.float64(1))
    return totals
