"""All candidates' scores at once, as a cyclic correlation by FFT.

The non-zero residues are the powers g^k of a generator, so the score of g^i is
Σ_k response(g^k) ω(g^(k+i)), a cyclic correlation of length L = b^n - 1. L is often prime, so
the arrays are padded to R × C ≥ 2L, with k = r C + c, and transformed in two passes of short
FFTs that stay in cache and divide among threads: along r, then a twiddle, then along c. The
product of spectra is taken inside the second pass, so nothing is ever put in natural order.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hopl_search.criteria.blocks import Layout
from hopl_search.criteria.kernel_tables import kernel_of
from hopl_search.nets.fields import generator_of
from hopl_search.nets.lattice import lattice_digits
from hopl_search.nets.polynomials import product_matrix
from hopl_search.nets.spans import span
from hopl_search.searches.plan import Plan
from hopl_search.searches.scoring_loops import fill_kernel_values
from hopl_search.support.arrays import Complexes, Floats, Ints
from hopl_search.support.compiled import compiled
from hopl_search.support.workers import share

Residues = NDArray[np.int32]

_BATCH_VALUES = 2**15
_LENGTH_WORTH_A_THREAD = 2**15
# A row pitch that is a power of two would map a whole column to one cache set.
_PITCH_PADDING = 4
# The observed error stays under a tenth of this many roundings of ‖response‖ ‖ω‖.
_ROUNDINGS = 16


def _smooth_length(least: int) -> int:
    """The first length from `least` on with no prime factor above 5."""
    return next(n for n in range(least, 2 * least + 1) if pow(30, n.bit_length(), n) == 0)


class Correlator:
    """`candidates` lists every non-zero residue in the order of the scores, padded with zeros."""

    def __init__(self, plan: Plan, modulus: int, jobs: int) -> None:
        length, copies = plan.candidates, 1 + plan.antithetic
        self._jobs = jobs if length > _LENGTH_WORTH_A_THREAD else 1
        self._rows = rows = 2 ** (length.bit_length() // 2 + 1)
        self._columns = columns = _smooth_length(-(-2 * length // rows))
        self._batch = min(columns, max(8, _BATCH_VALUES // rows))
        frequencies = np.arange(rows // 2 + 1) * (-2j * np.pi / (rows * columns))
        self._coarse = np.exp(np.outer(np.arange(0, columns, self._batch), frequencies))
        self._fine = np.exp(np.outer(np.arange(self._batch), frequencies))

        powers = np.zeros(rows // 2 * columns, dtype=np.int32)
        generator = product_matrix(generator_of(modulus, plan.base), modulus, plan.base)
        _follow_orbit(powers[:length], span(generator, plan.base))
        self._table = np.ascontiguousarray(powers.reshape(-1, columns).T)
        self.candidates = self._table.ravel()

        kernel = _kernel_by_residue(plan, modulus)
        self._kernel_norm = math.sqrt(float(np.einsum("ij,ij->", kernel, kernel)))

        def load_kernel(batch: Floats, copy: int, first: int) -> None:
            _gather_cyclic(batch, kernel[copy], powers[:length], first, columns)

        shape = (copies, rows // 2 + 1, columns + _PITCH_PADDING)
        self._spectrum = np.zeros(shape, dtype=np.complex128)
        self._first_pass(self._spectrum, load_kernel)
        self._over_frequencies(lambda part: _transform_rows(self._spectrum[:, part, :columns]))
        self._work = np.zeros((2, *shape[1:]), dtype=np.complex128)

    def noise(self, response_norm: float) -> float:
        """How far rounding can move a score."""
        return _ROUNDINGS * 2.0**-53 * response_norm * self._kernel_norm

    def scores(self, response: Floats) -> Floats:
        """For response[copy, h]. The result is overwritten by the next call."""
        half, copies = self._rows // 2, len(response)

        def load_response(batch: Floats, copy: int, first: int) -> None:
            _gather(batch, response[copy], self._table[first:])

        def correlate(part: slice) -> None:
            spectra = self._work[:copies, part, : self._columns]
            _transform_rows(spectra)
            _multiply_spectra(self._work, self._spectrum, part.start, spectra.shape[1])
            np.fft.ifft(spectra[0], out=spectra[0])

        # The second half of the work array is free by now, and takes the scores.
        scores = self._work[1].ravel().view(np.float64)[: self._table.size]

        def back(first: int) -> None:
            count = min(self._batch, self._columns - first)
            spectra = np.empty((count, half + 1), dtype=np.complex128)
            _untwiddle(
                spectra, self._work[0], first, self._coarse[first // self._batch], self._fine
            )
            scores.reshape(-1, half)[first : first + count] = np.fft.irfft(spectra)[:, :half]

        self._first_pass(self._work[:copies], load_response)
        self._over_frequencies(correlate)
        share(back, range(0, self._columns, self._batch), self._jobs)
        return scores

    def _first_pass(self, spectra: Complexes, load: Callable[[Floats, int, int], None]) -> None:
        def forward(first: int) -> None:
            batch = np.empty((min(self._batch, self._columns - first), self._rows))
            for copy, spectrum in enumerate(spectra):
                load(batch, copy, first)
                coarse = self._coarse[first // self._batch]
                _twiddle(spectrum, np.fft.rfft(batch), first, coarse, self._fine)

        share(forward, range(0, self._columns, self._batch), self._jobs)

    def _over_frequencies(self, task: Callable[[slice], None]) -> None:
        step = max(2, _BATCH_VALUES // (2 * self._columns))
        parts = [slice(first, first + step) for first in range(0, self._rows // 2 + 1, step)]
        share(task, parts, self._jobs)


def _transform_rows(spectra: Complexes) -> None:
    for rows in spectra:
        np.fft.fft(rows, out=rows)


def _kernel_by_residue(plan: Plan, modulus: int) -> Floats:
    """ω of h / p for every residue h, as (copy, h)."""
    layout = Layout.of(plan.base, plan.degree, plan.antithetic)
    columns = layout.pack(lattice_digits(plan.base, modulus, np.array(1), plan.degree))
    values = np.empty((layout.blocks, layout.grid.width))
    fill_kernel_values(values, columns, layout.grid, kernel_of(plan.base, plan.alpha, plan.degree))
    return values.reshape(1 + plan.antithetic, -1)


@compiled
def _follow_orbit(powers: Residues, times_generator: Ints) -> None:
    residue = 1
    for k in range(len(powers)):
        powers[k] = residue
        residue = times_generator[residue]


@compiled
def _gather_cyclic(
    batch: Floats, values: Floats, powers: Residues, first: int, stride: int
) -> None:
    for r in range(batch.shape[1]):
        k = (r * stride + first) % len(powers)
        for c in range(len(batch)):
            batch[c, r] = values[powers[k]]
            k = k + 1 if k + 1 < len(powers) else 0


@compiled
def _gather(batch: Floats, values: Floats, table: Residues) -> None:
    """Residues past the end of `values` are no points, and read values[0], which is 0."""
    half = table.shape[1]
    for c in range(len(batch)):
        for r in range(half):
            residue = np.uint32(table[c, r])
            batch[c, r] = values[residue if residue < len(values) else np.uint32(0)]
        padding = batch[c, half:]
        for r in range(half):
            padding[r] = 0.0


@compiled
def _twiddle(
    spectrum: Complexes, batch: Complexes, first: int, coarse: Complexes, fine: Complexes
) -> None:
    for k in range(batch.shape[1]):
        for c in range(len(batch)):
            spectrum[k, np.uint64(first + c)] = batch[c, k] * (coarse[k] * fine[c, k])


@compiled
def _untwiddle(
    batch: Complexes, spectrum: Complexes, first: int, coarse: Complexes, fine: Complexes
) -> None:
    for k in range(batch.shape[1]):
        for c in range(len(batch)):
            batch[c, k] = spectrum[k, np.uint64(first + c)] * (coarse[k] * fine[c, k]).conjugate()


@compiled
def _multiply_spectra(work: Complexes, kernel: Complexes, first: int, count: int) -> None:
    """work[0] becomes Σ_copy conj(work[copy]) kernel[copy], on `count` rows."""
    for k in range(first, first + count):
        total, own = work[0, k], kernel[0, k]
        for c in range(len(total)):
            total[c] = total[c].conjugate() * own[c]
        for copy in range(1, len(kernel)):
            other, own = work[copy, k], kernel[copy, k]
            for c in range(len(total)):
                total[c] += other[c].conjugate() * own[c]
