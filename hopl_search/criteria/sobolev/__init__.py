"""The exact worst-case error in the Sobolev space. Its result type loads without numba."""

import dataclasses
from decimal import Decimal


@dataclasses.dataclass(frozen=True)
class WorstCase:
    """The error with its rounding added, so that it is never too small, and its certain digits."""

    figure: Decimal
    digits: int
