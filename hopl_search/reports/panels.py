"""Values against the number of points, in the form that plots and LaTeX tables share.

Every text may be a `Phrase`, whose mathematics is then typeset.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from hopl_search.typesetting.phrases import joined, sentence


class Line(NamedTuple):
    """One kind of point set, or a bound. A value of None is missing.

    A line that belongs to another, as a guarantee or a true error does, has that one's index as
    its `owner`. `degree` says how the degree of a lattice follows its size.
    """

    label: str
    points: Sequence[int]
    values: Sequence[Decimal | float | None]
    rate: float | None = None
    is_bound: bool = False
    owner: int | None = None
    degree: str | None = None

    @property
    def unnamed_degree(self) -> str:
        """The degree, unless the label gives it."""
        return "" if self.degree is None or self.degree in self.label else self.degree


class Panel(NamedTuple):
    """Lines of one quantity. The `notes` must be shown wherever the lines are.

    A count, such as a t-value, is small and at best 0, so it has neither a log axis nor a rate.
    """

    title: str
    quantity: str
    lines: Sequence[Line]
    notes: Sequence[str] = ()
    is_count: bool = False

    @property
    def base(self) -> int | None:
        """The least number of which all sizes are powers, if there is one."""
        sizes = {size for line in self.lines for size in line.points}
        common = math.gcd(*sizes)
        divisors = (d for d in range(2, min(math.isqrt(common), 2**20) + 1) if common % d == 0)
        least = next(divisors, common)
        are_powers = least > 1 and all(least ** round(math.log(n, least)) == n for n in sizes)
        return least if are_powers else None


class Sheet(NamedTuple):
    """The rows of a CSV file."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def merged_notes(notes_by_label: Mapping[str, Sequence[str]]) -> list[str]:
    """Return each note once, after the lines that it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for label, notes in notes_by_label.items():
        for note in notes:
            about.setdefault(note, []).append(label)
    return [
        sentence(note)
        if len(labels) == len(notes_by_label)
        else joined(": ", [joined("; ", labels), note])
        for note, labels in about.items()
    ]
