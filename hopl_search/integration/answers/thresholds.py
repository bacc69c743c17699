"""Checks of what a user asks of a distribution: a quantile's level, or a probability's bounds."""

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted


def checked_probabilities(p: ArrayLike) -> Floats:
    """Return the levels of quantiles as an array."""
    array = _real_array(p)
    if array is None or not ((array > 0) & (array < 1)).all():
        raise InputError(
            f"a quantile's probability must lie strictly between 0 and 1, not {quoted(p)}; "
            "for 99% give 0.99"
        )
    return array


def checked_interval(
    above: ArrayLike | None, below: ArrayLike | None, outputs: tuple[int, ...] = ()
) -> Floats:
    """Return the lower and the upper bounds on the last axis, infinite where none was given.

    The axes before it end with the shape of the `outputs`.
    """
    if above is None and below is None:
        raise InputError("a probability needs a threshold; give `above`, `below` or both")
    bounds = []
    for name, given, default in (("above", above, -np.inf), ("below", below, np.inf)):
        array = _real_array(default if given is None else given)
        if array is None:
            raise InputError(f"`{name}` must be a number or an array of them, not {quoted(given)}")
        bounds.append(array)
    try:
        low, high = np.broadcast_arrays(*bounds)
    except ValueError:
        raise InputError(
            "`above` and `below` differ in shape; give each one number, or equally many"
        ) from None
    if above is not None and below is not None and np.any(low >= high):
        raise InputError(
            f"no value is above {quoted(above)} and below {quoted(below)}; swap them for the "
            "probability of lying between them, and take that from 1 for lying outside"
        )
    shape = low.shape[: max(low.ndim - len(outputs), 0)] + outputs
    try:
        return np.stack([np.broadcast_to(low, shape), np.broadcast_to(high, shape)], axis=-1)
    except ValueError:
        raise InputError(
            f"thresholds of the shape {low.shape} do not fit outputs of the shape {outputs}; give "
            "one number, or one for each output, or a column of numbers for all outputs"
        ) from None


def _real_array(given: ArrayLike) -> Floats | None:
    try:
        array = np.asarray(given)
    except ValueError:
        return None
    is_real = array.dtype.kind in "iuf" and array.size and not np.isnan(array).any()
    return array.astype(float) if is_real else None
