"""Compiled loops that cut double-doubles into pieces of a few bits, for `sharpening`."""

from typing import NamedTuple

import numpy as np

from hopl_search.criteria.bound.blocks import Grid
from hopl_search.numerics import double_double as dd
from hopl_search.numerics.compiled import compiled, inner
from hopl_search.numerics.fourier.correlation import Residues
from hopl_search.support.arrays import Floats, Ints
from hopl_search.weights.steps import Steps, respond


class Piece(NamedTuple):
    """Piece `number` of x is what the pieces before it leave, rounded to a multiple of its unit.

    The first has the unit `first_unit`, and each unit is `ratio` times the one before. The last
    piece is not rounded, so the pieces sum to x.
    """

    first_unit: float
    ratio: float
    number: int
    is_last: bool

    @property
    def unit(self) -> float:
        """What the piece is a multiple of, or 0."""
        return 0.0 if self.is_last else self.first_unit * self.ratio**self.number


@inner
def _cut(high: float, low: float, piece: Piece) -> float:
    unit = piece.first_unit
    for _ in range(piece.number):
        high, low = dd.add((high - np.rint(high / unit) * unit, 0.0), (low, 0.0))
        unit *= piece.ratio
    return high if piece.is_last else float(np.rint(high / unit) * unit)


@compiled
def cut_kernel(pieces: Floats, table: Floats, exponents: Residues, piece: Piece) -> None:
    """One copy's piece of the kernel, in the order of the points."""
    for i in range(len(exponents)):
        pieces[i] = _cut(table[0, exponents[i]], table[1, exponents[i]], piece)


@compiled
def cut_response(
    pieces: Floats,
    state: Floats,
    slab: Ints,
    grid: Grid,
    steps: Steps,
    j: int,
    constant: bool,
    piece: Piece,
) -> None:
    """A piece of a slab's response times its multiplicity, without the points with h = 0."""
    response = dd.new_blocks(1, grid.width)[0]
    for block in range(slab[0], slab[0] + slab[1]):
        respond(response, state[block], steps, j, constant)
        for i in range(grid.width):
            high, low = dd.scale((response[0, i], response[1, i]), np.float64(slab[2]))
            pieces[block, i] = _cut(high, low, piece)
        if block % grid.blocks_per_copy == 0:
            pieces[block, 0] = 0.0


@compiled
def add_scores(totals: Floats, scores: Floats, places: Ints, unit: float) -> None:
    """Add the scores at these places to a block, rounded to multiples of `unit` unless it is 0."""
    for i in range(len(places)):
        score = np.rint(scores[places[i]] / unit) * unit if unit else scores[places[i]]
        totals[0, i], totals[1, i] = dd.add((totals[0, i], totals[1, i]), (score, 0.0))
