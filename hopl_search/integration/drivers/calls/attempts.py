"""One call of the user's integrand, and the point that is to blame if it fails.

This runs in the workers, so it returns a failure in place of raising it.
"""

import contextlib
import copy
import numbers
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import quoted
from hopl_search.integration.drivers.calls.pointwise import Pointwise
from hopl_search.integration.runs.outputs import Names, in_order_of, named_values
from hopl_search.integration.runs.values import Values, is_numeric, rows_where

Integrand = Callable[[Floats], ArrayLike]

_MOST_SHOWN_NUMBERS = 200
_NO_ROWS = np.zeros(0, dtype=np.int64)
_IF_OF_ONE_POINT = "give `vectorized=False` if it is a function of one point"


class Fault(NamedTuple):
    """What the integrand did wrong and where, to follow "the integrand" in a message.

    Where runs failed and nothing else is wrong, `failed` has their points.
    """

    complaint: str
    remedy: str
    error: Exception | None = None
    not_finite: bool = False
    failed: Floats | None = None


class Attempt(NamedTuple):
    """The rows that gave a value, which may be NaN, and those values. Without a fault, all did."""

    rows: Ints
    values: Values
    fault: Fault | None = None
    outputs: Names = ()


def shown_point(point: Floats) -> str:
    """With every digit, so that the caller can repeat the call."""
    return str(point.tolist())


def shown_points(points: Floats) -> str:
    first, others = f"the point {shown_point(points[0])}", points[1:]
    shown = list(map(shown_point, others[: _MOST_SHOWN_NUMBERS // points.shape[1]]))
    listed = ", ".join(shown + ["..."] * (len(shown) < len(others)))
    return f"{first} and {len(others)} more: {listed}" if listed else first


def not_square(rows: int, dimension: int) -> int:
    """Return `rows`, or half as many if they would make a square argument.

    That would hide an integrand that reduces over the wrong axis, or takes a row for an input.
    """
    return -(-rows // 2) if rows == dimension else rows


def attempt(integrand: Integrand, points: Floats) -> Attempt:
    if not len(points):  # Earlier calls gave every row.
        return Attempt(_NO_ROWS, np.zeros(0))
    if isinstance(integrand, Pointwise):
        return _point_by_point(integrand, points)
    try:
        # The integrand may overwrite its argument, and a message needs the original.
        returned = integrand(points.copy())
    except Exception as error:
        return _bisect(integrand, points, error)
    return _checked(returned, points)


def ready_to_send(outcome: Attempt) -> Attempt:
    """An exception loses its traceback between processes, and some cannot be rebuilt at all."""
    if outcome.fault is None or (error := outcome.fault.error) is None:
        return outcome
    trace = "".join(traceback.format_exception(error))
    try:
        copy.copy(error)
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return outcome._replace(fault=outcome.fault._replace(error=error))


def _point_by_point(integrand: Pointwise, points: Floats) -> Attempt:
    """Stop at the first point that raises, and keep the values before it."""
    returned: list[Any] = []
    remedy = "return a number, or an array of numbers"
    try:
        for point in points.copy():
            returned.append(integrand.at(point))
    except Exception as error:
        where = f"at the point {shown_point(points[len(returned)])}"
        if not returned:
            check = f"it takes one point, an array ({points.shape[1]},), as `vectorized=False` says"
            return Attempt(_NO_ROWS, np.zeros(0), _raised(error, where, check))
        earlier = _checked(returned, points[: len(returned)], remedy)
        return earlier._replace(fault=earlier.fault or _raised(error, where))
    return _checked(returned, points, remedy)


def _raised(error: Exception, where: str, check: str = "") -> Fault:
    cause = f"{type(error).__name__}({quoted(str(error))})"
    remedy = "make it give a value there"
    if check:
        remedy += f", and check that {check}"
    return Fault(f"raised {cause} {where}", remedy, error)


def _checked(
    returned: ArrayLike, points: Floats, remedy: str = f"reduce over axis=1, or {_IF_OF_ONE_POINT}"
) -> Attempt:
    """Read what a call returned. `remedy` is for values of the wrong form."""
    values, outputs = named_values(returned)
    if values.shape[:1] != points.shape[:1] or not is_numeric(values):
        return Attempt(_NO_ROWS, np.zeros(0), _wrong_form(values, points, remedy))
    if not values.size:
        return Attempt(
            _NO_ROWS, np.zeros(0), Fault("gave empty arrays", "return a number for each point")
        )
    if np.isfinite(values).all():
        return Attempt(np.arange(len(points)), values, outputs=outputs)
    if (infinite := rows_where(np.isinf(values))).any():
        complaint = f"gave infinity at {shown_points(points[infinite])}"
        fault = Fault(complaint, "it must be finite", not_finite=True)
        sound = ~rows_where(~np.isfinite(values))
        return Attempt(np.flatnonzero(sound), values[sound], fault, outputs)
    return Attempt(np.arange(len(points)), values, outputs=outputs)


def _wrong_form(values: Values, points: Floats, remedy: str) -> Fault:
    demand = "must return a number for each row of its argument, but gave"
    if values.dtype == object and values.shape == points.shape[:1]:
        forms = [_form(value) for value in values]
        usual = max({*forms} - {None}, key=forms.count, default=None)
        for point, value, form in zip(points, values, forms, strict=True):
            if value is not None and (form is None or form != usual):
                complaint = f"{demand} {quoted(value)} at the point {shown_point(point)}"
                return Fault(complaint, "give numbers, and one shape for all points")
    return Fault(
        f"{demand} {values.dtype} of shape {values.shape} for {points.shape}, starting at the "
        f"point {shown_point(points[0])}",
        remedy,
    )


def _form(value: object) -> tuple[int, ...] | None:
    """The shape of a number or an array of numbers, and None for anything else."""
    if isinstance(value, numbers.Complex):
        return ()
    with contextlib.suppress(ValueError):
        if (array := np.asarray(value)).dtype.kind in "biufc":
            return array.shape
    return None


def _bisect(integrand: Integrand, points: Floats, error: Exception) -> Attempt:
    """Find the first point that raises. No point that gives a value is tried again."""
    start, stop = 0, len(points)
    raised_by = range(start, stop)
    finished: list[Attempt] = []
    while start < stop and len(raised_by) > 1:
        half = max((stop - start) // 2, 1)
        part = range(start, start + not_square(half, points.shape[1]))
        try:
            returned = integrand(points[part])
        except Exception as narrower:
            error, raised_by, stop = narrower, part, part.stop
        else:
            sound = _checked(returned, points[part])
            finished.append(sound._replace(rows=sound.rows + start))
            start = part.stop
    where = f"at the point {shown_point(points[raised_by.start])}"
    if len(raised_by) > 1:
        where = f"for {len(raised_by)} points starting {where}, but not for their parts"
    finished = [part for part in finished if len(part.rows)]
    check = ""
    # A function of one point fails for all rows, or for all but a single one.
    if not finished or len(raised_by) > 1:
        check = f"it takes an array (n, {points.shape[1]}) of n points, or {_IF_OF_ONE_POINT}"
    fault = _raised(error, where, check)
    if len({(part.values.shape[1:], frozenset(part.outputs)) for part in finished}) != 1:
        return Attempt(_NO_ROWS, np.zeros(0), fault)
    rows = np.concatenate([part.rows for part in finished])
    outputs = finished[0].outputs
    values = [in_order_of(outputs, part.values, part.outputs) for part in finished]
    return Attempt(rows, np.concatenate(values), fault, outputs)
