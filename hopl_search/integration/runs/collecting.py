"""Gathering a batch's values chunk by chunk, in bounded memory."""

import numpy as np

from hopl_search.basics.arrays import Flags, Floats, Ints
from hopl_search.integration.runs.rows import RowSource, by_shift
from hopl_search.integration.runs.state import MAIN, Batch, Folded, Gauges, Numbers, Values
from hopl_search.numerics.walsh import parities

_LEAST_GAUGES = 16
_ROWS_AT_ONCE = 1024
# A batch that may serve as a pilot keeps some outputs whole.
_MOST_PILOT_ROWS = 2048
_PILOT_OUTPUTS = 64


def precision_of(values: Numbers) -> float:
    """The machine epsilon of these values' type. Sums are formed in doubles."""
    own = np.finfo(values.dtype).eps if values.dtype.kind in "fc" else 0
    return max(float(own), float(np.finfo(float).eps))


def as_doubles(values: Numbers) -> Numbers:
    """(rows, outputs), real or complex."""
    kind = complex if values.dtype.kind == "c" else float
    return values.astype(kind, copy=False).reshape(len(values), -1)


def failure_patterns(failed: Flags) -> list[tuple[Flags, Ints]]:
    """Returns each set of rows in which some outputs failed, with those outputs.

    `failed` is (rows, outputs). Outputs mostly fail together, and can then be mended together.
    """
    outputs: dict[bytes, list[int]] = {}
    for output in np.flatnonzero(failed.any(axis=0)).tolist():
        outputs.setdefault(failed[:, output].tobytes(), []).append(output)
    return [(failed[:, own[0]], np.array(own)) for own in outputs.values()]


def real_columns(table: Numbers, is_complex: bool) -> Floats:
    """Returns the real parts and then the imaginary ones. A failed value is NaN in both."""
    if not is_complex:
        return table.real
    whole = np.where(np.isnan(table), complex(np.nan, np.nan), table)
    return np.concatenate([whole.real, whole.imag], axis=-1)


def pilot_outputs(table: Numbers) -> Numbers:
    """The outputs that a net is fitted to: of very many, some that are spread evenly."""
    outputs = table.shape[1]
    return table[:, np.linspace(0, outputs - 1, min(outputs, _PILOT_OUTPUTS)).round().astype(int)]


def extremes(table: Numbers) -> tuple[Numbers, Numbers]:
    """Each output's least and greatest value but for NaN, real and imaginary parts apart."""
    if np.iscomplexobj(table):
        real, imaginary = np.split(np.array(extremes(real_columns(table, True))), 2, axis=-1)
        low, high = real + 1j * imaginary
        return low, high
    return np.fmin.reduce(table, axis=0), np.fmax.reduce(table, axis=0)


class Collector:
    """Takes a batch's values in the order of its rows, and folds more than `most_numbers`."""

    def __init__(self, batch: Batch, most_numbers: int) -> None:
        self._batch, self._most_numbers = batch, most_numbers
        self._source = RowSource(batch)
        self._tables: list[Numbers] = []
        self._folded: Folded | None = None
        self._precision = 0.0
        self.count = 0

    def add(self, values: Numbers) -> None:
        """The values of the next rows, (rows, ...), in the type that the model gave them."""
        self._precision = max(self._precision, precision_of(values))
        table = as_doubles(values)
        outputs = table.shape[1]
        if self._batch.size * outputs > self._most_numbers:
            self._fold(table)
            may_be_pilot = self._batch.role != MAIN or self._batch.size <= _MOST_PILOT_ROWS
            table = pilot_outputs(table) if may_be_pilot else table[:, :0]
        # A model may write its next values into the same array.
        self._tables.append(table.copy())
        self.count += len(table)

    def values(self) -> Values:
        return Values(np.concatenate(self._tables), self._precision, self._folded)

    def _fold(self, table: Numbers) -> None:
        before = self._folded or empty_folded(self._batch, table, self._most_numbers)
        weights = self._source.weights(self.count, self.count + len(table))
        self._folded = with_rows(before, self._batch, self.count, table, weights)


def empty_folded(batch: Batch, table: Numbers, most_numbers: int) -> Folded:
    """Sums start from one of the values, so that their rounding errors follow the spread."""
    gauges, outputs = batch.gauges, table.shape[1]
    if gauges:
        stride = -(-len(gauges.syndromes) // max(most_numbers // outputs, _LEAST_GAUGES))
        quiet = -(-gauges.quiet // stride)
        gauges = Gauges(gauges.syndromes[::stride], gauges.loudness[::stride], quiet)
    shape = len(batch.shift_seeds), 1 + (len(gauges.syndromes) if gauges else 0)
    origin, unknown = np.nan_to_num(table[0]), np.full(outputs, np.nan)
    sums = np.zeros((*shape, outputs))
    return Folded(origin, sums, np.zeros((*shape, 1)), gauges, unknown, unknown, 0)


def with_rows(
    folded: Folded, batch: Batch, first_row: int, table: Numbers, weights: Floats | None
) -> Folded:
    """Add these rows. The sums of `folded` are changed in place."""
    failed = np.isnan(table)
    fail_alike = (failed == failed[:, :1]).all()
    shares = np.where(failed[:, :1] if fail_alike else failed, 0, 1 / batch.stop)
    if weights is not None:
        shares *= weights[:, None]
    terms = np.where(failed, 0, table) * shares - folded.origin * shares
    totals = np.atleast_3d(folded.weights) + np.zeros(shares.shape[1])
    sums, done = folded.sums.astype(np.result_type(folded.sums, terms), copy=False), 0
    for shift, first, last in by_shift(batch, first_row, first_row + len(table)):
        own = slice(done, done := done + last - first)
        # NumPy sums pairwise along the last axis only.
        sums[shift, 0] += np.ascontiguousarray(terms[own].T).sum(axis=1)
        totals[shift, 0] += np.ascontiguousarray(shares[own].T).sum(axis=1)
        if folded.gauges:
            indices = batch.start + np.arange(first, last)
            sums[shift, 1:] += _signed_sums(folded.gauges, indices, terms[own])
            totals[shift, 1:] += _signed_sums(folded.gauges, indices, shares[own])
    known = [] if np.isnan(folded.low).all() else [folded.low, folded.high]
    low, high = extremes(np.array([*known, *extremes(table)]))
    count = folded.failed + failed.sum(axis=0)
    return folded._replace(sums=sums, weights=totals, low=low, high=high, failed=count)


def _signed_sums(gauges: Gauges, indices: Ints, terms: Numbers) -> Numbers:
    total = np.zeros((len(gauges.syndromes), *terms.shape[1:]), terms.dtype)
    for at in range(0, len(indices), _ROWS_AT_ONCE):
        some = slice(at, at + _ROWS_AT_ONCE)
        total += (1.0 - 2 * parities(gauges.syndromes[:, None], indices[some])) @ terms[some]
    return total
