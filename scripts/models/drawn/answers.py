"""The forms in which answers are given, each with its numerical uncertainty."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..model import Floats
from .quadrature import ROUNDING


class Known(NamedTuple):
    """The uncertainty is a standard error if the value was sampled, and else about a bound."""

    value: float
    uncertainty: float

    def mapped(self, scale: float, offset: float = 0.0) -> "Known":
        value = offset + scale * self.value
        return Known(value, abs(scale) * self.uncertainty + ROUNDING * abs(value))

    def plus(self, other: "Known") -> "Known":
        return Known(self.value + other.value, self.uncertainty + other.uncertainty)


class Indices(NamedTuple):
    """Both arrays hold one number for each input."""

    value: Floats
    uncertainty: Floats


class Distribution(Protocol):
    """This is the distribution of a model's output."""

    def quantile(self, p: float, /) -> Known:
        """Return the least value that the output stays at or below with the probability p."""

    def probability_above(self, threshold: float, /) -> Known:
        """Return the probability that the output exceeds the threshold."""


class Sampling(NamedTuple):
    """Where there is no formula, the seed draws a sample, whose size `effort` multiplies."""

    seed: int
    effort: int


DistributionMaker = Callable[[Sampling], Distribution]
