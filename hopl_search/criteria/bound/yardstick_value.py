"""The result of `yardsticks`, apart from it so that naming the type does not import numba."""

import dataclasses
from decimal import Decimal


@dataclasses.dataclass(frozen=True)
class Yardstick:
    """A value of B to hold a rule against, from `existence_bound` or `average_bound`.

    Attributes
    ----------
    figure : Decimal
        The value, even where a double cannot hold it.
    lambda_ : float
        The exponent λ that gives it.
    upper_estimate : bool
        True for SPOD weights with λ < 1, where the power of the sum in sqrt(γ_u) is bounded
        by the sum of the powers.

    Examples
    --------
    >>> import hopl_search as hs
    >>> mean = hs.average_bound(dimension=3, m=10, lambda_=1)
    >>> mean.lambda_, float(mean) == mean.value
    (1.0, True)
    """

    figure: Decimal
    lambda_: float
    upper_estimate: bool

    @property
    def value(self) -> float:
        """The value as a float, which is infinite where it overflows a double."""
        return float(self.figure)

    def __float__(self) -> float:
        return self.value
