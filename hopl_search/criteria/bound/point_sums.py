"""B as a sum over points, component by component, in double-double arithmetic.

    B = (1/N) Σ_x Σ_u sqrt(γ_u) D_α^(|u|/2) Π_{j in u} ω(x_j)        (Goda, arXiv 1509.08570)

A *block* is a run of points that the inner loops take together, about a thousand in a small base.
Each place in a block has a running sum of its own, a *lane*, so that those loops vectorise. A
*slab* is a run of blocks that one thread takes through all components. Its *multiplicity* counts
the antithetic copies that it stands for. `blocks.py` says how the points are cut into these.
"""

import math

import numpy as np

from hopl_search.criteria.bound.blocks import Grid, Layout, new_cursor, read_block, seek
from hopl_search.criteria.bound.kernel_tables import Kernel
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import compiled
from hopl_search.support.arrays import Floats, Ints, aligned_zeros
from hopl_search.support.progress import Advance
from hopl_search.support.workers import share
from hopl_search.weights.steps import Steps, apply_component

_SLABS_A_ROUND = 8


@compiled
def add_components(
    totals: Floats,
    state: Floats,
    columns: Ints,
    first_component: int,
    slabs: Ints,
    grid: Grid,
    kernel: Kernel,
    steps: Steps,
) -> None:
    """Add the slabs' share of each component of each vector to totals[vector, component].

    `columns` is (vector, component, column, plane). `state` holds the rows of one slab: it is
    cleared at component 0, and otherwise continued.
    """
    cursor = new_cursor(grid, kernel, columns.shape[3])
    lanes = dd.new_blocks(1, grid.width)[0]
    for vector in range(len(columns)):
        for slab in range(len(slabs)):
            first, count, multiplicity = slabs[slab, 0], slabs[slab, 1], slabs[slab, 2]
            for block in range(count if first_component == 0 else 0):
                for row in range(steps.rows):
                    dd.fill(state[block, row], (0.0, 0.0))
            for j in range(columns.shape[1]):
                coordinate = columns[vector, j]
                seek(cursor, grid, coordinate, first)
                for block in range(count):
                    read_block(cursor, grid, coordinate, first + block, kernel, np.bool_(True))
                    apply_component(lanes, state[block], cursor.values, steps, first_component + j)
                dd.drain_into(totals[vector, j], lanes, np.float64(multiplicity))


def sum_slabs(columns: Ints, slabs: Ints, grid: Grid, kernel: Kernel, steps: Steps) -> Floats:
    """The sums over these slabs for whole vectors, as (vector, component, high or low part)."""
    totals = np.zeros((*columns.shape[:2], 2))
    state = aligned_zeros(slabs[:, 1].max(), steps.rows, 2, grid.width)
    add_components(totals, state, columns, 0, slabs, grid, kernel, steps)
    return totals


def point_increments(
    layout: Layout, columns: Ints, kernel: Kernel, steps: Steps, jobs: int, advance_bar: Advance
) -> list[float]:
    """What each component adds to B, in its own units. Memory does not grow with the points."""

    def sum_slab(slab: Ints) -> Floats:
        totals: Floats = sum_slabs(columns[None], slab[None], layout.grid, kernel, steps)[0]
        return totals

    slabs = layout.slabs(steps.rows)
    parts = []
    for start in range(0, len(slabs), _SLABS_A_ROUND * jobs):
        batch = slabs[start : start + _SLABS_A_ROUND * jobs]
        parts += share(sum_slab, list(batch), jobs)
        advance_bar(int(batch[:, 1].sum()))
    return [math.fsum(sums) / layout.size for sums in np.concatenate(parts, axis=1).tolist()]
