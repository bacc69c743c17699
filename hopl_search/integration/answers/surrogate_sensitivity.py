"""The Sobol' indices of all outputs of a surrogate, in the shapes that the user gets."""

from collections.abc import Sequence

import numpy as np

from hopl_search.basics.errors import warn
from hopl_search.integration.answers.indices import sobol_indices
from hopl_search.integration.answers.sensitivity import Sensitivity, check_request
from hopl_search.integration.answers.unseen import LEAST_VARYING_RUNS, Unseen
from hopl_search.integration.model.fit import Fit
from hopl_search.integration.model.terms import Groups
from hopl_search.machine import memory
from hopl_search.machine.progress import progress_bar

# With more of the variance unexplained than this, the indices rest mostly on a guess.
_MOST_UNEXPLAINED = 0.5
# With fewer runs an input, less may be unexplained: idle inputs then mimic what is rough.
_RUNS_AN_INPUT = 40
# The jitter on the kernel's diagonal smooths the values, by less than cross-validation can show.
_LEAST_ERROR = 2e-6


def sensitivity_of(
    fit: Fit,
    unseen: Unseen,
    groups: Groups,
    names: Sequence[str],
    shape: tuple[int, ...],
    *,
    pairs: bool,
    progress: bool,
) -> Sensitivity:
    """Return the indices of the first groups, which have these names."""
    runs, dimension = fit.sample.scores.shape
    check_request(dimension, int(unseen.runs.min()))
    count = len(groups)
    parts = 2 * count + 1 + pairs * count * (count - 1) // 2
    largest = max((piece.count * (len(piece.columns) + 1) for piece in fit.pieces), default=0)
    memory.require(48.0 * parts * largest, "finding the indices", "ask for a few `groups`")
    estimates, errors = np.zeros((2, len(fit.units), parts))
    unexplained = np.zeros(len(fit.units))
    with progress_bar(progress, len(fit.units), "outputs") as advance:
        for piece in fit.pieces:
            found = sobol_indices(piece, fit.sample.scores[piece.rows], groups, pairs=pairs)
            estimates[piece.columns] = found.estimates.T
            # The surrogate fills in the failed runs, where the model may be quite different.
            own = np.hypot(
                found.errors * unseen.tail_factors[piece.columns], unseen.failed[piece.columns] / 2
            )
            errors[piece.columns] = np.clip(own.T, _LEAST_ERROR, 0.5)
            unexplained[piece.columns] = found.unexplained
            advance(len(piece.columns))

    allowed = np.minimum(_MOST_UNEXPLAINED, (unseen.runs / dimension / _RUNS_AN_INPUT) ** 2)
    is_doubtful = (unexplained > allowed) | (fit.varying < LEAST_VARYING_RUNS)
    is_doubtful &= ~unseen.is_constant
    if unseen.is_constant.any():
        subject = unseen.naming(unseen.is_constant)
        warn(f"{subject} the same in every run, so all indices are set to 0")
    for doubt in unseen.tail_doubts():
        warn(doubt)
    if is_doubtful.any():
        warn(
            f"{unseen.naming(is_doubtful)} too noisy or too rough for {runs} runs to explain, so "
            "the indices and their errors are a rough guide; spend more evaluations"
        )

    shape = tuple(length for length in shape if length != 1)
    both = np.array([estimates, errors]).reshape(2, *shape, parts)
    named = len(names)
    first = both[..., :named]
    total = both[..., count : count + named]
    second = [None, None]
    if pairs:
        square = np.zeros((2, *shape, count, count))
        square[..., *np.triu_indices(count, 1)] = both[..., 2 * count + 1 :]
        second = list((square + square.swapaxes(-1, -2))[..., :named, :named])
    return Sensitivity(
        first_order=first[0],
        total_order=total[0],
        first_order_error=first[1],
        total_order_error=total[1],
        unexplained=unexplained.reshape(shape) if shape else unexplained.item(),
        names=tuple(names),
        evaluations=runs,
        second_order=second[0],
        second_order_error=second[1],
        outputs=unseen.outputs,
    )
