"""The classes that a pickle of release 1.2 names for a study's batches and a result's errors."""

from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Flags, Floats
from hopl_search.integration.answers import estimate, readings
from hopl_search.integration.runs import state
from hopl_search.integration.stored.version_1 import Gauges

__all__ = ["Estimate", "Gauges", "Reading", "Tuning"]


def __getattr__(name: str) -> Any:
    """Returns a class of a study's state that still has its name."""
    return getattr(state, name)


class Tuning:
    """Nothing reads a result's constants."""


class Reading(NamedTuple):
    """`deviations` is (shifts, gauges, columns), or without gauges each shift's own deviation."""

    units: Floats
    mean: Floats
    deviations: Floats
    gauges: Gauges | None
    is_crowded: bool
    size: Floats
    precision: Floats
    is_constant: Flags
    jump: Floats
    unfilled: Floats
    support: Floats
    failed: int
    is_complex: bool
    failing_input: int | None = None


class Estimate:
    """Becomes today's estimate as it is read, with the errors that it was stored with."""

    def __setstate__(self, held: dict[str, Any]) -> None:
        old: Reading = held["reading"]
        kept = old.deviations[:, : old.gauges.quiet if old.gauges else 1].reshape(-1, len(old.mean))
        # The deviations give the outputs' correlations, and the stored errors their sizes.
        spread = np.linalg.norm(kept, axis=0) * old.units
        if old.is_complex:
            spread = np.hypot(*spread.reshape(2, -1))
        factors = np.divide(held["error"], spread, out=np.zeros_like(spread), where=spread > 0)
        reading = readings.Reading(
            units=old.units,
            mean=old.mean,
            deviations=kept * np.resize(factors, len(old.mean)),
            floor=held["floor"],
            rounding=old.precision * old.size,
            is_constant=old.is_constant,
            effective_runs=old.support,
            is_complex=old.is_complex,
        )
        vars(self).update(vars(estimate.Estimate(held["mean"], held["error"], reading)))
        self.__class__ = estimate.Estimate  # type: ignore[assignment]
