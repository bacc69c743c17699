"""Means and variances from a surrogate: its own in closed form, corrected by held-out residuals."""

import dataclasses

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.answers.jackknife import by_fold, inflation
from hopl_search.integration.answers.unseen import REACH, Unseen
from hopl_search.integration.model import terms
from hopl_search.integration.model.fit import Fit, Piece
from hopl_search.integration.model.kernel import JITTER
from hopl_search.integration.runs.state import Numbers


@dataclasses.dataclass(frozen=True, eq=False)
class Means:
    """Each flattened output's `mean` and `error`. `doubts` are warnings for the user.

    `influences` (rows, columns) and the `floor` that no residual shows are in the columns' `units`.
    """

    mean: Numbers
    error: Floats
    influences: Floats
    floor: Floats
    units: Floats
    doubts: tuple[str, ...]

    def error_of(self, gradients: Numbers) -> Floats:
        """Return the errors of `mean @ gradients`, for gradients of the shape (outputs, any)."""
        if np.iscomplexobj(self.mean):
            gradients = np.concatenate([gradients, 1j * gradients])
        scaled = gradients * self.units[:, None]
        sizes = np.maximum(abs(scaled).max(axis=0), np.finfo(float).tiny)
        scaled = scaled / sizes
        spread = np.linalg.norm(self.influences @ scaled, axis=0)
        errors: Floats = np.hypot(spread, self.floor @ abs(scaled)) * sizes
        return errors


def means(fit: Fit, unseen: Unseen, doubts: tuple[str, ...]) -> Means:
    """Return the mean of each output. `doubts` are those about the runs."""
    found = fit.centres.copy()
    influences = np.zeros(fit.values.shape)
    floor = np.zeros(len(found))
    for piece in fit.pieces:
        process = piece.process
        spreads = fit.spreads[piece.columns]
        found[piece.columns] += spreads * (
            process.means + _correction(piece.masses[:, None] * piece.residuals, piece)
        )
        own = _influences(piece, process.quadrature[:, None], piece.masses[:, None])
        influences[np.ix_(piece.rows, piece.columns)] = spreads * own
        share = piece.masses[: piece.count].sum()
        of_posterior = np.sqrt(process.amplitudes * process.mean_variance)
        of_edge = process.edge_misses / piece.count
        floor[piece.columns] = spreads * share * np.hypot(of_posterior, of_edge)
    influences = by_fold(influences, fit.sample.folds)
    floor = np.hypot(floor, unseen.failed * fit.spreads / REACH)
    floor = np.hypot(floor, fit.sample.precision * abs(fit.centres))
    floor = np.hypot(floor, _hidden_by_constants(fit, unseen))
    errors = np.hypot(np.linalg.norm(influences, axis=0), floor) * fit.units
    mean: Numbers = found * fit.units
    if fit.is_complex:
        real, imaginary = np.split(mean, 2)
        mean = real + 1j * imaginary
        errors = np.hypot(*np.split(errors, 2))
    return Means(
        mean, errors, influences, floor, fit.units, doubts + unseen.doubts() + unseen.tail_doubts()
    )


def variances(fit: Fit, unseen: Unseen) -> tuple[Floats, Floats]:
    """Return each output's mean of |f - E f|², and its error."""
    found = 0 * fit.centres
    errors = np.zeros(len(found))
    for piece in fit.pieces:
        found[piece.columns], errors[piece.columns] = _variances(fit, piece)
    found *= fit.spreads**2
    errors *= fit.spreads**2 * unseen.tail_factors
    extremes = np.fmax.reduce(abs(fit.values - fit.centres), axis=0)
    errors = np.hypot(errors, unseen.failed * extremes**2 / REACH)
    errors = np.hypot(errors, _hidden_by_constants(fit, unseen) ** 2 * unseen.runs)
    outputs = fit.sample.table.shape[1]
    with np.errstate(over="ignore"):
        found = found * fit.units * fit.units
        errors = errors * fit.units * fit.units
    return found.reshape(-1, outputs).sum(axis=0), errors.reshape(-1, outputs).sum(axis=0)


def _variances(fit: Fit, piece: Piece) -> tuple[Floats, Floats]:
    """Return the variances of a piece's columns and their errors, in their squared spreads."""
    process = piece.process
    norms = terms.norms(process, [range(len(process.kernel.bases))])
    values = fit.values[np.ix_(piece.rows, piece.columns)] - fit.centres[piece.columns]
    deviations = values / fit.spreads[piece.columns] - process.means
    # A squared deviation less that of its held-out prediction is the residual times this.
    slopes = piece.masses[:, None] * (2 * deviations - piece.residuals)
    corrections = (
        _correction(slopes * piece.residuals, piece) - (piece.masses @ piece.residuals) ** 2
    )
    influences = _influences(piece, norms.slopes[-1], slopes)
    spread = np.linalg.norm(by_fold(influences, fit.sample.folds[piece.rows]), axis=0)
    corrections -= _misleading_part(piece, deviations, norms.explained[-1])
    found = np.maximum(norms.explained[-1] + corrections, 0)
    # The posterior also knows of the tails, where no run is held out.
    share = piece.masses[: piece.count].sum()
    spread = np.hypot(spread, 2 * share * np.sqrt(found * norms.expected[-1] / piece.count))
    of_edge = process.edge_misses * abs(deviations).max(axis=0) / piece.count
    spread = np.hypot(spread, 2 * share * of_edge)
    beyond = max(basis.far_variance for basis in process.kernel.bases)
    return found, spread + norms.rounding + (beyond + JITTER) * found


def _misleading_part(piece: Piece, deviations: Floats, explained: Floats) -> Floats:
    """Return what the surrogate adds to the runs' variance, as far as their squares ignore its own.

    This makes the variance a regression estimator. An indicator's squares hardly vary, for one.
    """
    predicted = (deviations - piece.residuals) ** 2
    mean = piece.masses @ predicted
    centred = predicted - mean
    covariance = piece.masses @ (centred * deviations**2)
    slope = covariance / (piece.masses @ centred**2 + np.finfo(float).tiny)
    part: Floats = (1 - slope.clip(0, 1)) * (explained - mean)
    return part


def _correction(parts: Floats, piece: Piece) -> Floats:
    """Return the sum of the runs' parts, with that of the fitted runs shrunk as far as it is noise.

    The closed form has used those runs already, so their residuals can only show its bias.
    """
    of_fitted = parts[: piece.count].sum(axis=0)
    noise = np.square(parts[: piece.count]).sum(axis=0) + np.finfo(float).tiny
    trust = of_fitted**2 / (of_fitted**2 + noise)
    corrections: Floats = trust * of_fitted + parts[piece.count :].sum(axis=0)
    return corrections


def _influences(piece: Piece, of_closed_form: Floats, of_correction: Floats) -> Floats:
    """Return each run's residual times the larger of its weights in the two parts of an answer."""
    weights = abs(of_correction)
    share = piece.masses[: piece.count].sum()
    weights[: piece.count] = np.maximum(weights[: piece.count], share * abs(of_closed_form))
    influences: Floats = inflation(piece) * np.copysign(weights, of_correction) * piece.residuals
    return influences


def _hidden_by_constants(fit: Fit, unseen: Unseen) -> Floats:
    """Return a run's worth of each constant output's size, since it may hide a rare event."""
    outputs = fit.sample.table.shape[1]
    is_constant = np.resize(unseen.is_constant.reshape(-1, outputs).all(axis=0), len(fit.units))
    sizes = abs(fit.centres)
    np.divide(1, fit.units, out=sizes, where=is_constant & (sizes == 0))
    return np.where(is_constant, sizes / np.maximum(unseen.runs, 1), 0)
