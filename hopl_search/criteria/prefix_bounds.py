"""B for every prefix of a rule, with the digits that are certain."""

import dataclasses
from decimal import Decimal

CERTAIN_DIGITS = 10
FEW_DIGITS = 6


@dataclasses.dataclass(frozen=True)
class PrefixBounds:
    """values[j] is B in dimension j + 1.

    The first prefixes may have fewer than CERTAIN_DIGITS certain digits, as `short_digits`
    lists. Their values include the rounding error, and so are upper estimates.
    """

    values: tuple[Decimal, ...]
    short_digits: tuple[int, ...] = ()

    def digits_in(self, dimension: int) -> int:
        short = self.short_digits[dimension - 1 :]
        return short[0] if short else CERTAIN_DIGITS

    @property
    def digits(self) -> int:
        """The certain digits of the last value."""
        return self.digits_in(len(self.values))

    def first(self, dimension: int) -> "PrefixBounds":
        return PrefixBounds(self.values[:dimension], self.short_digits[:dimension])
