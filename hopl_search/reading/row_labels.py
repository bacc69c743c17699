"""Whether labels such as batch1/run_10.out show that a file's rows are out of order.

A label's numbers are its fields. A field is a counter if its values leave few gaps, as those of
runs and batches do. Those of seeds, hashes and timings leave many, and say nothing of the order.
"""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

_DIGITS = re.compile(r"\d{1,18}")
# Runs start and end in any order.
_CLOCK = re.compile(r"\d{4}[-/]\d\d[-/]\d\d|\d+[-/.]\d+[-/.]\d{4}\b|\d+:\d\d(?::\d\d)?(?:\.\d+)?")
_DECIMAL = re.compile(r"\d[.,]\d")
_LEAST_DENSITY = 0.75

Field = tuple[int, ...]


class Disorder(NamedTuple):
    """The first label out of order and the one before it. If not sure, they may be mere notes."""

    label: str
    previous: str
    is_sure: bool


def disorder_of(labels: Sequence[str]) -> Disorder | None:
    """Return the first sign that the rows with these labels are not in the order of their runs."""
    numbered = [label for label in labels if _DIGITS.search(_CLOCK.sub("", label))]
    if 2 * len(numbered) <= len(labels) or len(set(numbered)) < 2:
        return None
    texts = [_CLOCK.sub("", label) for label in numbered]
    fields = _varying_fields(texts)

    def first_descent(keys: Sequence[Any], *, is_sure: bool) -> Disorder:
        row = next(row for row in range(1, len(keys)) if keys[row] < keys[row - 1])
        return Disorder(numbered[row], numbered[row - 1], is_sure)

    for field in fields:
        if len(set(field)) == len(field) and _is_counter(field) and not _ascends(field):
            return first_descent(field, is_sure=True)
    patterns = [_DIGITS.sub("0", text) for text in texts]
    is_series = 2 * len(set(patterns)) <= len(patterns)
    if not fields or not is_series or _is_in_some_order(fields, patterns):
        return None
    keys = list(zip(*fields, strict=True))
    are_distinct = len(set(texts)) == len(texts)
    if are_distinct and (all(map(_is_counter, fields)) or _ascends(texts)):
        return first_descent(keys, is_sure=True)
    # A label that many rows share, such as a host's, names no run.
    may_name_runs = 2 * len(set(texts)) >= len(texts)
    if len(fields) == 1 and may_name_runs and not _DECIMAL.search(texts[0]):
        return first_descent(keys, is_sure=False)
    return None


def skips_a_row(labels: Sequence[str], rows: Sequence[int]) -> str | None:
    """Return the first label whose number does not step as `rows` do, if labels count the runs."""
    if not all(map(_DIGITS.search, labels)):
        return None
    for field in _varying_fields(labels):
        if len(set(field)) == len(field) and _is_counter(field):
            step = _step(field)
            for label, value, row in zip(labels, field, rows, strict=True):
                if value - field[0] != step * (row - rows[0]):
                    return label
    return None


def _varying_fields(texts: Sequence[str]) -> list[Field]:
    """Fields count from the left, and also from the right if some labels have more than others."""
    numbers = [list(map(int, _DIGITS.findall(text))) for text in texts]
    fields: list[Field] = list(zip(*numbers, strict=False))
    if any(len(each) > len(fields) for each in numbers):
        fields += zip(*(each[-len(fields) :] for each in numbers), strict=True)
    return [field for field in fields if min(field) < max(field)]


def _is_in_some_order(fields: list[Field], patterns: list[str]) -> bool:
    """One field may order the rows, or all as in nested loops, or all within each pattern."""
    if any(_ascends(field) and 2 * len(set(field)) > len(field) for field in fields):
        return True
    ranks = {pattern: rank for rank, pattern in enumerate(dict.fromkeys(patterns))}
    groups = tuple(map(ranks.__getitem__, patterns))
    orders = [fields, fields[::-1], [groups, *fields]]
    # In node7/case_3_b, the number of the node has no part in the order.
    orders += [[field, groups] for field in fields if _tells_apart(field, groups)]
    return any(_ascends(list(zip(*order, strict=True))) for order in orders)


def _tells_apart(field: Field, groups: Field) -> bool:
    return len(set(zip(field, groups, strict=True))) == len(field)


def _ascends(keys: Sequence[Any]) -> bool:
    return all(a <= b for a, b in itertools.pairwise(keys))


def _step(field: Field) -> int:
    return math.gcd(*(value - field[0] for value in field))


def _is_counter(field: Field) -> bool:
    places = (max(field) - min(field)) // _step(field) + 1
    return len(set(field)) >= _LEAST_DENSITY * places
