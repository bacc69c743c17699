"""Ranges of the number of points, as users give them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, SupportsIndex

from hopl_search.basics.checks import integer
from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.expression import whole_number

# The least and the largest N, as a pair or as text such as "2^8:2^16".
RangeLike = str | Sequence[SupportsIndex | str | None]


class SizeRange(NamedTuple):
    """Numbers of points, both ends included."""

    least: int = 1
    most: float = math.inf

    def holds(self, size: int) -> bool:
        return self.least <= size <= self.most

    def __str__(self) -> str:
        return f"N from {self.least}" + (f" to {self.most}" if self.most < math.inf else " up")


ALL_SIZES = SizeRange()


def size_range(keyword: str, given: RangeLike | None) -> SizeRange:
    """Either end may be left out, as in "2^8:"."""
    if given is None:
        return ALL_SIZES
    ends = given.split(":") if isinstance(given, str) else given
    if not isinstance(ends, Iterable) or len(ends := list(ends)) != 2:
        raise InputError(
            f'`{keyword}` takes the least and the largest N, as in `{keyword}="2^8:2^16"`, '
            f"not {quoted(given)}"
        )
    least, most = (_size(keyword, end) for end in ends)
    if least and most and least > most:
        raise InputError(f"`{keyword}` runs down from {least} to {most}; put the least N first")
    return SizeRange(least or 1, most or math.inf)


def _size(keyword: str, end: SupportsIndex | str | None) -> int | None:
    if isinstance(end, str):
        end = whole_number(f"`{keyword}`", end) if end.strip() else None
    return None if end is None else integer(keyword, end, 1)
