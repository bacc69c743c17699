"""An estimate and its standard error, as text or as JSON with the result's own names."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hopl_search.cli.printing import print_json, print_table
from hopl_search.integration.answers.integral import Integral

_MOST_DIGITS = 16


def print_integral(
    found: Integral,
    *,
    as_json: bool,
    outputs: Sequence[str] = (),
    more_json: Mapping[str, Any] | None = None,
    more_rows: Sequence[tuple[str, str]] = (),
) -> None:
    """`outputs` are the labels of the columns of values, if they had any."""
    shape = np.shape(found.estimate)
    outputs = outputs or found.outputs
    if as_json:
        # The profile has a file format of its own.
        keys = [field.name for field in dataclasses.fields(found) if field.repr]
        named = {"outputs": list(outputs)}
        print_json(
            {key: _plain(getattr(found, key)) for key in keys} | named | dict(more_json or {})
        )
        return
    errors = np.ravel(found.standard_error).tolist()
    estimates = map(to_known_digits, np.ravel(found.estimate).tolist(), errors)
    rows = [
        (value, f"{error:#.2g}".removesuffix(".") if error else "0")
        for value, error in zip(estimates, errors, strict=True)
    ]
    if shape:
        labels = outputs or [",".join(str(i + 1) for i in index) for index in np.ndindex(shape)]
        named_rows = ((label, *row) for label, row in zip(labels, rows, strict=True))
        print_table([("output", "estimate", "standard error"), *named_rows])
        print()
    nets = f"{found.replications} shifts" if found.replications > 1 else "one net"
    spent = f"{found.evaluations}, with {nets} of {found.points} points"
    summary = [] if shape else list(zip(("estimate", "standard error"), rows[0], strict=True))
    if outputs and outputs[0] and not shape:
        summary.insert(0, ("output", outputs[0]))
    summary.append(("evaluations", spent))
    if found.failed:
        summary.append(("failed runs", str(found.failed)))
    if found.method == "surrogate":
        summary.append(("method", "surrogate, corrected by its held-out residuals"))
    elif found.net != "given":
        summary.append(("net", f"{found.net}: {found.reason}" if found.reason else found.net))
    print_table([*summary, *more_rows])


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind == "c":
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return array.tolist()


def to_known_digits(value: complex, error: float) -> str:
    """The estimate down to the second digit of its standard error."""
    if not value or not 0 < error < math.inf:
        return f"{value:.{_MOST_DIGITS}g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(max(digits, 2), _MOST_DIGITS)}g}".removesuffix(".")
