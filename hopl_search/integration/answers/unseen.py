"""What a surrogate's residuals cannot show: failed runs, rounding, and events that runs missed."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri, ndtr, stdtrit

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.fit import Fit
from hopl_search.integration.model.sharing import LEAST_RUNS

# The true answer nearly always lies within this many errors.
REACH = 3
_FALSE_ALARMS = 1e-4
# Fewer failed runs than this may crowd together and not show it.
_TELLING_FAILURES = 8
LEAST_VARYING_RUNS = 10
_MOST_DIGITS = 10
_TELLING_VALUES = 256
# Twice that of a normal output.
_MOST_KURTOSIS = 6


def student_factor(freedom: float) -> float:
    """Return how much an error must grow for having so few degrees of freedom."""
    return float(stdtrit(max(freedom, 1), float(ndtr(REACH))) / REACH)


class Unseen:
    """Each array has an entry for each column of a fit.

    `failed` is the mass of the failed runs that may have had extreme values. Those that fail at
    random have none, but only many runs can show that they do.

    `carriers` is the effective number of runs that carry the variance (Satterthwaite, 1946). Where
    they are few, much of it lies beyond the runs, and errors of squares grow by `tail_factors`.
    """

    def __init__(self, fit: Fit, outputs: Sequence[str] = ()) -> None:
        self.outputs = tuple(outputs)
        self._count = fit.sample.table.shape[1]
        counts = fit.failed.sum(axis=0)
        self.runs = len(fit.failed) - counts
        self.is_crowded = np.zeros(len(counts), bool)
        for column in np.flatnonzero((counts > 0) & (fit.varying > 0)).tolist():
            self.is_crowded[column] = _crowd_together(fit, column)
        untold = np.minimum(_TELLING_FAILURES / np.maximum(counts, 1), 1)
        self.failed: Floats = (fit.sample.masses @ fit.failed) * np.where(
            self.is_crowded, 1, untold
        )
        squares = np.nan_to_num(fit.sample.masses[:, None] * (fit.values - fit.centres) ** 2)
        shares = squares / np.maximum(squares.sum(axis=0), np.finfo(float).tiny)
        self.carriers: Floats = 1 / np.maximum((shares**2).sum(axis=0), 1 / len(shares))
        self.tail_factors = np.array([student_factor(max(each, 2)) for each in self.carriers])
        has_variances = all(basis.has_variance for basis in fit.bases)
        self._is_heavy = (self.carriers < self.runs / _MOST_KURTOSIS) & (not has_variances)
        self.is_constant = (fit.varying == 0) & (self.runs > 0)
        self._is_zero = self.is_constant & (fit.centres == 0)
        self._is_rare = (fit.varying > 0) & (fit.varying < LEAST_VARYING_RUNS)

    def naming(self, flags: np.typing.NDArray[np.bool_]) -> str:
        """Return the subject of a sentence on the flagged columns, such as "output 2 is"."""
        first, *others = np.unique(np.flatnonzero(flags) % self._count)
        if self._count == 1:
            return "the output is"
        name = repr(self.outputs[first]) if self.outputs else first + 1
        return f"output {name} " + (f"and {len(others)} more are" if others else "is")

    def doubts(self) -> tuple[str, ...]:
        """Return the warnings that hold for every answer."""
        is_few = self.runs < LEAST_RUNS
        is_zero = self._is_zero.reshape(-1, self._count).all(axis=0)
        reasons = {
            f"known from fewer than {LEAST_RUNS} runs, so the error is a rough guide; spend more "
            "evaluations": is_few,
            "0 in every run, as it also is when a rare event is missed; spend more evaluations, or "
            "sample more where it is not": is_zero,
            "the same in all but a few runs, so the error may be too small; spend more "
            "evaluations, or sample more where it varies": self._is_rare & ~is_few,
            "missing in runs that crowd together, so it is extrapolated there and the error is a "
            "guess; mend the model there, or give those runs a value": self.is_crowded,
        }
        return tuple(f"{self.naming(at)} {text}" for text, at in reasons.items() if at.any())

    def tail_doubts(self) -> tuple[str, ...]:
        """Return the warning that holds for moments and indices, but not for quantiles."""
        if not self._is_heavy.any():
            return ()
        return (
            f"{self.naming(self._is_heavy)} long-tailed, and an input has no finite variance, so "
            "its moments may not exist; ask for quantiles, or truncate that input",
        )


def _crowd_together(fit: Fit, column: int) -> bool:
    """Return whether the failed runs differ from all runs in the moments of their ranks.

    The ranks are those of each input and of the prediction. They are tested one by one, and the
    inputs' together, which finds a region along any direction.
    """
    failed = fit.failed[:, column]
    places = np.column_stack([fit.sample.scores, fit.held_out[:, column]])
    ranks = places.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5
    angles = np.pi * ranks / len(ranks)
    count = failed.sum()
    variance = count * (1 - failed.mean())
    # Many waves find a narrow band, and the first two an end or both.
    waves = np.sqrt(2) * np.cos(angles[failed] * np.arange(1, 9)[:, None, None])
    squares = waves.sum(axis=1) ** 2 / variance
    # Rows that tie in an input are ranked by their order, which is no place.
    squares[:, np.ptp(places, axis=0) == 0] = 0
    inputs = places.shape[1]
    chance = _FALSE_ALARMS / 3
    return bool(
        squares[0].max() > chdtri(1, chance / inputs)
        or squares.sum(axis=0).max() > chdtri(len(squares), chance / inputs)
        or squares[0, :-1].sum() > chdtri(inputs - 1, chance)
    )


def rounding_step(values: Floats, near: float) -> float:
    """Return the unit of the last digit that the values show, for a value of the size `near`.

    They may have been written with so many decimals or significant digits, or as singles.
    """
    values = np.unique(abs(values[values != 0]))
    values = values[:: 1 + len(values) // _TELLING_VALUES]
    if len(values) < 3 or not 1e-290 < values[0] < values[-1] < 1e290:
        return 0.0
    exponents = np.floor(np.log10(values))
    own = np.floor(np.log10(max(abs(near), values[0])))
    for digits in range(_MOST_DIGITS):
        for leading, at_near in ((exponents.max(), exponents.max()), (exponents, own)):
            multiples = values / 10.0 ** (leading - digits)
            if np.all(abs(multiples - np.rint(multiples)) < 1e-14 * multiples):
                return float(10.0 ** (at_near - digits))
    is_single = not np.any(np.ldexp(np.frexp(values)[0], np.finfo(np.float32).nmant + 1) % 1)
    return is_single * abs(near) * float(np.finfo(np.float32).eps)
