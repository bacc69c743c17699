"""The kernel ω of all coordinates on one block of points, cut into tiles that stay in the cache.

B's own sum takes one coordinate at a time. Its parts need all of them at once.
"""

import math

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.cursor import Cursor, read_block, seek
from hopl_search.machine import memory
from hopl_search.numerics.compiled import inner

_TILE_POINTS = 256


def tiled_kernels(dimension: int, layout: Layout, jobs: int) -> tuple[int, int, int, int]:
    """The shape (tile, coordinate, high or low part, point), if each thread has room for it."""
    width = layout.grid.width
    tile = min(width, _TILE_POINTS)
    shape = math.ceil(width / tile), dimension, 2, tile
    memory.require(8.0 * jobs * math.prod(shape), "B's parts", "lower `dimension` or `jobs`")
    return shape


@inner
def read_tiles(kernels: Floats, columns: Ints, cursor: Cursor, block: int) -> None:
    """Fill `kernels`. Past the block's last point they stay 0, so those places add nothing."""
    tile_points = kernels.shape[3]
    for j in range(len(columns)):
        seek(cursor, columns[j], block)
        read_block(cursor, columns[j], block, precise=True)
        for tile in range(len(kernels)):
            for part in range(2):
                target, source = kernels[tile, j, part], cursor.values[part, tile * tile_points :]
                for i in range(min(tile_points, len(source))):
                    target[i] = source[i]
