"""All candidates' scores at once, as a cyclic correlation by FFT.

The non-zero residues are the powers g^k of a generator, so the score of g^i is
Σ_k response(g^k) ω(g^(k+i)), a cyclic correlation of length L = b^n - 1, which is often prime.
It is taken modulo x^M - i for a power of two M ≥ L: there the real and imaginary parts hold
2M real coefficients, so nothing wraps around.

With k = r C + c, one pass transforms along r and twists each row into a cyclic problem, and a
second transforms along c, multiplies the spectra and goes back. Both work on tiles that stay
in cache. The same passes through NumPy's or SciPy's FFT take about twice as long.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.numerics.compiled import Count, compiled, inner
from hopl_search.numerics.fourier import fft
from hopl_search.numerics.fourier.lanes import (
    WIDTH,
    conjugate,
    load,
    new_tiles,
    spread,
    store,
    transpose,
)
from hopl_search.support.arrays import Complexes, Floats
from hopl_search.support.workers import share

Residues = NDArray[np.int32]

_LENGTH_WORTH_A_THREAD = 2**16
_TASKS_A_THREAD = 2
# A test keeps the observed error under a tenth of this many roundings of ‖response‖ ‖ω‖.
_ROUNDINGS = 32


class _Tables(NamedTuple):
    """Column c = WIDTH t + lane of row r is twisted by coarse[t, r] * fine[r, lane]."""

    row_roots: Complexes
    column_roots: Complexes
    coarse: Complexes
    fine: Floats


class Correlator:
    """For kernel[copy, residue] and powers[k] = g^k.

    `candidates` lists every non-zero residue in the order of the scores, padded with zeros.
    """

    def __init__(self, kernel: Floats, powers: Residues, jobs: int) -> None:
        bits = max(len(powers) - 1, WIDTH**2 - 1).bit_length()
        rows, columns = 2 ** ((bits + 1) // 2), 2 ** (bits // 2)
        self._jobs = jobs if len(powers) > _LENGTH_WORTH_A_THREAD else 1
        row_roots, angles = fft.root_tree(rows, np.pi / 2)
        fine, twists = new_tiles(rows), np.outer(angles / columns, np.arange(WIDTH))
        fine[:, 0], fine[:, 1] = np.cos(twists), np.sin(twists)
        coarse = np.exp(1j * np.outer(np.arange(0, columns, WIDTH), angles / columns))
        self._tables = _Tables(row_roots, fft.root_tree(columns, 0.0)[0], coarse, fine)
        self._scratch = new_tiles(self._jobs * _TASKS_A_THREAD, rows)
        self._residues = _tiled(np.pad(powers, (0, rows * columns - len(powers))), rows)
        self.candidates = self._residues.ravel()
        # A pitch that is a power of two would map every tile to the same cache sets.
        self._spectrum = new_tiles(len(kernel), rows // WIDTH, columns + WIDTH)
        self.load_kernel(kernel, powers)
        self._work = new_tiles(2, rows // WIDTH, columns + WIDTH)

    def load_kernel(self, kernel: Floats, powers: Residues) -> None:
        """Correlate with this kernel from now on. `powers` must be the same as at first."""
        self._kernel_norm = math.sqrt(float(np.einsum("ij,ij->", kernel, kernel)))
        rows, length = self._residues.shape[1], self._residues.size
        low, high = (_tiled(half, rows) for half in np.resize(powers, (2, length)))
        self._split(_first_pass, len(low), self._spectrum, kernel, low, high)
        self._split(_finish_spectrum, rows // WIDTH, self._spectrum, 1 / length)

    def noise(self, response_norm: float) -> float:
        """How far rounding can move a score."""
        return _ROUNDINGS * 2.0**-53 * response_norm * self._kernel_norm

    def scores(self, response: Floats) -> Floats:
        """For response[copy, h], which is 0 at h = 0. The next call overwrites the result."""
        work, residues = self._work, self._residues
        # The second copy's spectrum is used up by the last pass, and makes room for the scores.
        scores: Floats = work[1].ravel()[: residues.size]
        self._split(_first_pass, len(residues), work, response, residues, residues[:0])
        self._split(_second_pass, work.shape[1], work, self._spectrum)
        self._split(_last_pass, len(residues), scores.reshape(residues.shape), work[0])
        return scores

    def _split(self, loop: Callable[..., None], tiles: int, *arguments: object) -> None:
        tasks = len(self._scratch) if self._jobs > 1 else 1

        def run(task: int) -> None:
            first, stop = tiles * task // tasks, tiles * (task + 1) // tasks
            loop(first, stop, self._scratch[task], self._tables, *arguments)

        share(run, range(tasks), self._jobs)


def _tiled(residues: Residues, rows: int) -> Residues:
    return np.ascontiguousarray(residues.reshape(rows, -1, WIDTH).transpose(1, 0, 2))


@inner
def _gather(tile: Floats, part: Count, values: Floats, residues: Residues) -> None:
    """Residues past the end of `values` are no points, and read values[0] instead."""
    for r in range(len(residues)):
        for lane in range(WIDTH):
            residue = residues[r, lane]
            tile[r, part, lane] = values[np.uint64(residue * (residue < len(values)))]


@compiled
def _first_pass(
    first: int,
    stop: int,
    tile: Floats,
    tables: _Tables,
    spectra: Floats,
    values: Floats,
    real: Residues,
    imaginary: Residues,
) -> None:
    fine, coarse = tables.fine, tables.coarse
    for copy in range(len(values)):
        for t in range(first, stop):
            for r in range(len(tile)):
                store(tile, r, spread(0j))
            _gather(tile, np.int64(0), values[copy], real[t])
            if len(imaginary):
                _gather(tile, np.int64(1), values[copy], imaginary[t])
            fft.forward(tile, tables.row_roots)
            for band in range(spectra.shape[1]):
                for r in range(band * WIDTH, (band + 1) * WIDTH):
                    store(tile, r, load(tile, r) * (load(fine, r) * spread(coarse[t, r])))
                transpose(spectra[copy, band], t * WIDTH, tile, band * WIDTH)


@compiled
def _finish_spectrum(
    first: int, stop: int, tile: Floats, tables: _Tables, spectra: Floats, scale: float
) -> None:
    for copy in range(len(spectra)):
        for band in range(first, stop):
            own = spectra[copy, band]
            fft.forward(own, tables.column_roots)
            for c in range(len(own)):
                store(own, c, load(own, c) * spread(scale + 0j))


@compiled
def _second_pass(
    first: int, stop: int, tile: Floats, tables: _Tables, work: Floats, kernel: Floats
) -> None:
    """work[0] becomes Σ_copy conj(work[copy]) kernel[copy], transformed back along c."""
    for band in range(first, stop):
        total = work[0, band]
        for copy in range(len(kernel)):
            own, factor = work[copy, band], kernel[copy, band]
            fft.forward(own, tables.column_roots)
            for c in range(len(tables.column_roots)):
                product = conjugate(load(own, c)) * load(factor, c)
                store(total, c, load(total, c) + product if copy else product)
        fft.backward(total, tables.column_roots)


@compiled
def _last_pass(
    first: int, stop: int, tile: Floats, tables: _Tables, scores: Floats, spectrum: Floats
) -> None:
    fine, coarse = tables.fine, tables.coarse
    for t in range(first, stop):
        for band in range(len(spectrum)):
            transpose(tile, band * WIDTH, spectrum[band], t * WIDTH)
            for r in range(band * WIDTH, (band + 1) * WIDTH):
                store(tile, r, load(tile, r) * conjugate(load(fine, r) * spread(coarse[t, r])))
        fft.backward(tile, tables.row_roots)
        for r in range(len(tile)):
            for lane in range(WIDTH):
                scores[t, r, lane] = tile[r, 0, lane]
