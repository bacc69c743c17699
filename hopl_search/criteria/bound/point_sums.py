"""B as a sum over points, component by component, in double-double arithmetic.

    B = (1 / N) Σ_x Σ_u sqrt(γ_u) D_α^(|u|/2) Π_{j in u} ω(x_j),

since the mean of a Walsh function over a net is 1 on its dual net and 0 elsewhere (Goda, arXiv
1509.08570). `weights.steps` runs the sum over u, and `blocks` gives the order of the points.

The same loop sums the figures of merit, with another kernel. If a coordinate interlaces d
components, their d kernels make its own: Π_l (1 + factor_l ω(z_l)) - 1.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats, Ints, aligned_zeros
from hopl_search.criteria.bound.blocks import BLOCK_COUNT, FIRST_BLOCK, MULTIPLICITY, Grid, Layout
from hopl_search.criteria.bound.cursor import Cursor, cursor_for, read_block, seek
from hopl_search.criteria.bound.kernel_tables import Kernel
from hopl_search.machine.progress import Advance
from hopl_search.machine.workers import share
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import in_place, inner
from hopl_search.weights.steps import Steps, apply_component

_SLABS_A_ROUND = 8
# A slab passes through every component, so its rows should stay in a core's own cache.
_ROW_POINTS_IN_CACHE = 2**15


@inner
def interlace(combined: Floats, kernel: Floats, factor: float) -> None:
    """1 + combined gains the factor 1 + factor * kernel."""
    for i in range(combined.shape[1]):
        before, added = (
            (combined[0, i], combined[1, i]),
            dd.scale((kernel[0, i], kernel[1, i]), factor),
        )
        combined[0, i], combined[1, i] = dd.add(dd.add(before, added), dd.multiply(before, added))


@in_place
def _add_vectors(
    totals: Floats,
    rows: Floats,
    sums: Floats,
    slabs: Ints,
    columns: Ints,
    cursor: Cursor,
    steps: Steps,
    factors: Floats,
    combined: Floats | None,
) -> None:
    """rows[block, row], combined[block] and `sums` are scratch. A slab meets all components."""
    for vector in range(len(columns)):
        for slab in range(len(slabs)):
            first, count = slabs[slab, FIRST_BLOCK], slabs[slab, BLOCK_COUNT]
            for block in range(count):
                for row in range(steps.rows):
                    dd.fill(rows[block, row], (0.0, 0.0))
            for component in range(columns.shape[1]):
                j, place = component // len(factors), component % len(factors)
                own, completes = columns[vector, component], place == len(factors) - 1
                seek(cursor, own, first)
                for block in range(count):
                    read_block(cursor, own, first + block, precise=True)
                    values = cursor.values
                    if combined is not None:
                        values = combined[block]
                        if place == 0:
                            dd.fill(values, (0.0, 0.0))
                        interlace(values, cursor.values, factors[place])
                    if completes:
                        apply_component(sums, rows[block], values, steps, j)
                if completes:
                    dd.drain_into(totals[vector, j], sums, float(slabs[slab, MULTIPLICITY]))


def sum_slabs(
    columns: Ints,
    slabs: Ints,
    grid: Grid,
    kernel: Kernel,
    steps: Steps,
    factors: Sequence[float] = (1.0,),
) -> Floats:
    """The sums over these slabs for columns[vector, component], as (vector, coordinate, pair)."""
    totals = np.zeros((len(columns), columns.shape[1] // len(factors), 2))
    blocks = slabs[:, BLOCK_COUNT].max()
    _add_vectors(
        totals=totals,
        rows=aligned_zeros(blocks, steps.rows, 2, grid.width),
        sums=dd.scratch_for(grid.width).sums,
        slabs=slabs,
        columns=columns,
        cursor=cursor_for(grid, kernel, columns),
        steps=steps,
        factors=np.array(factors, dtype=np.float64),
        combined=None if tuple(factors) == (1.0,) else aligned_zeros(blocks, 2, grid.width),
    )
    return totals


def point_increments(
    layout: Layout,
    columns: Ints,
    kernel: Kernel,
    steps: Steps,
    jobs: int,
    advance_bar: Advance = lambda count: None,
    factors: Sequence[float] = (1.0,),
) -> list[float]:
    """What each coordinate adds, in its own units. Memory does not grow with the points."""

    def sum_slab(slab: Ints) -> Floats:
        totals = sum_slabs(columns[None], slab[None], layout.grid, kernel, steps, factors)
        return np.asarray(totals[0])

    slabs = layout.slabs(steps.rows, _ROW_POINTS_IN_CACHE)
    parts = []
    for start in range(0, len(slabs), _SLABS_A_ROUND * jobs):
        batch = slabs[start : start + _SLABS_A_ROUND * jobs]
        parts += share(sum_slab, list(batch), jobs)
        advance_bar(int(batch[:, BLOCK_COUNT].sum()))
    return [math.fsum(sums) / layout.size for sums in np.concatenate(parts, axis=1).tolist()]
