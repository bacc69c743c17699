"""Gathering a batch's values chunk by chunk, in bounded memory."""

import numpy as np

from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import MAIN, Batch, Folded, Numbers, Values
from hopl_search.integration.runs.sums import empty_sums, with_rows

# Sums are kept for this many syndromes, however many outputs there are.
_LEAST_SYNDROMES = 16
# A batch that may serve as a pilot keeps some outputs whole.
_MOST_PILOT_ROWS = 2048
_PILOT_OUTPUTS = 64


def precision_of(values: Numbers) -> float:
    """Returns the machine epsilon of these values' type. Sums are formed in doubles."""
    own = np.finfo(values.dtype).eps if values.dtype.kind in "fc" else 0
    return max(float(own), float(np.finfo(float).eps))


def as_doubles(values: Numbers) -> Numbers:
    """Returns a table (rows, outputs), real or complex."""
    kind = complex if values.dtype.kind == "c" else float
    return values.astype(kind, copy=False).reshape(len(values), -1)


def pilot_outputs(table: Numbers) -> Numbers:
    """Returns the outputs that a net is fitted to: of very many, some that are spread evenly."""
    outputs = table.shape[1]
    return table[:, np.linspace(0, outputs - 1, min(outputs, _PILOT_OUTPUTS)).round().astype(int)]


class Collector:
    """Takes a batch's values in the order of its rows, and folds more than `most_numbers`."""

    def __init__(self, batch: Batch, most_numbers: int) -> None:
        self._batch = batch
        self._most_numbers = most_numbers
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
        if self._folded is None:
            syndromes = self._batch.syndromes
            if syndromes is not None:
                syndromes = syndromes[: max(self._most_numbers // table.shape[1], _LEAST_SYNDROMES)]
            self._folded = empty_sums(self._batch, np.nan_to_num(table[0]), syndromes)
        weights = self._source.weights(self.count, self.count + len(table))
        self._folded = with_rows(self._folded, self._batch, self.count, table, weights)
