"""The processes of all outputs of a sample, and what they miss at each run that is held out."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.model import costs, sharing
from hopl_search.integration.model.basis import Basis
from hopl_search.integration.model.process import Process
from hopl_search.integration.model.sample import Sample
from hopl_search.integration.runs.columns import real_columns
from hopl_search.integration.runs.scaling import units_of
from hopl_search.machine import memory
from hopl_search.machine.progress import Advance, progress_bar

# Values that differ by fewer units in the last place than this differ by rounding alone.
_ROUNDING_ULPS = 16
# As a part of the median residual.
_SLACK = 0.3


@dataclasses.dataclass(frozen=True, eq=False)
class Piece:
    """A process for some columns, and the `rows` where these have values, whose first it knows.

    `masses` are those of the rows, and `residuals` (rows, columns) are held out, in spreads.
    """

    process: Process
    columns: Ints
    rows: Ints
    masses: Floats
    residuals: Floats

    @property
    def count(self) -> int:
        """The number of rows that the process is conditioned on."""
        return len(self.process.scores)


class Fit:
    """A *column* is a real output, or the real or the imaginary part of a complex one.

    `values` (rows, columns) are in `units`, which are powers of 2 that keep their squares in range.
    A process sees them less their `centres`, over their `spreads`. `varying` counts the runs that
    differ from the median, and a column without any is in no piece. `held_out` has the prediction
    of each run from the other folds, and for a failed run that from all.

    Only a fit that may not turn its inputs has their own terms.
    """

    def __init__(
        self, sample: Sample, bases: Sequence[Basis], *, may_turn: bool, progress: bool
    ) -> None:
        self._may_turn = may_turn
        self.sample = sample
        self.bases = bases
        self.is_complex = bool(np.iscomplexobj(sample.table))
        columns = real_columns(sample.table, self.is_complex)
        needed = costs.bytes_needed(len(bases), *columns.shape)
        memory.require(needed, "the surrogate", "free some, or give it fewer runs or outputs")
        self.failed = np.isnan(columns)
        self.units = units_of(columns)
        self.values: Floats = columns / self.units
        described = np.array([self._described(column) for column in self.values.T])
        self.centres: Floats = described[:, 0]
        self.spreads: Floats = described[:, 1]
        self.varying: Floats = described[:, 2]
        self.held_out: Floats = np.tile(self.centres, (len(columns), 1))
        self.pieces: list[Piece] = []
        varying = np.flatnonzero(self.varying)
        patterns, places = np.unique(self.failed[:, varying].T, axis=0, return_inverse=True)
        with progress_bar(progress, 3 * len(varying), "steps") as advance:
            for number, failed in enumerate(patterns):
                alike = varying[places.ravel() == number]
                rows = np.flatnonzero(~failed)
                self._add_pieces(bases, rows, alike, advance)

    @property
    def is_turned(self) -> bool:
        return any(piece.process.kernel.mirror is not None for piece in self.pieces)

    def predict(self, scores: Floats, *, is_rough: bool = False) -> Floats:
        """Return each column's prediction in its units. A rough one adds little to its error."""
        found = np.zeros((len(scores), len(self.centres)))
        for piece in self.pieces:
            slack = _SLACK * np.median(abs(piece.residuals), axis=0) + np.finfo(float).eps
            found[:, piece.columns] = piece.process.predict(scores, slack if is_rough else None)
        predictions: Floats = self.centres + self.spreads * found
        return predictions

    def _described(self, column: Floats) -> tuple[float, float, int]:
        """Return the centre, the spread and the number of varying runs."""
        is_known = ~np.isnan(column)
        values = column[is_known]
        if not len(values):
            return np.nan, np.nan, 0
        median = np.median(values)
        rounding = _ROUNDING_ULPS * self.sample.precision * abs(values).max()
        masses = self.sample.masses[is_known] / self.sample.masses[is_known].sum()
        centre = median + masses @ (values - median)
        spread = np.sqrt(masses @ (values - centre) ** 2)
        return centre, spread, int(np.count_nonzero(abs(values - median) > rounding))

    def _add_pieces(
        self, bases: Sequence[Basis], rows: Ints, columns: Ints, advance: Advance
    ) -> None:
        """Fit columns that have their values in the same rows."""
        scores = self.sample.scores[rows]
        masses = self.sample.masses[rows] / self.sample.masses[rows].sum()
        folds = self.sample.folds[rows]
        values = (self.values[np.ix_(rows, columns)] - self.centres[columns]) / self.spreads[
            columns
        ]
        fitted = slice(costs.FITTED_ROWS)
        further = slice(costs.FITTED_ROWS, None)
        failed = np.setdiff1d(np.arange(len(self.values)), rows)
        shares = sharing.shared_kernels(bases, scores, values, advance, may_turn=self._may_turn)
        for share in shares:
            own = values[:, share.outputs]
            kernel, served, product = sharing.refined(share, scores, own)
            advance(len(served))
            process = Process(kernel, scores[fitted], own[fitted], folds[fitted], product)
            residuals = np.vstack(
                [process.residuals, own[further] - process.predict(scores[further])]
            )
            self.pieces.append(piece := Piece(process, columns[served], rows, masses, residuals))
            predictions = np.empty((len(self.values), len(served)))
            predictions[rows] = own - residuals
            predictions[failed] = process.predict(self.sample.scores[failed])
            self.held_out[:, piece.columns] += self.spreads[piece.columns] * predictions
            advance(len(served))
