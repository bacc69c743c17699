"""The figures of merit: their names and their formulas.

The *means* are P_α, R, WAFOM, IA, IB, IC and DKLNS. With d the interlacing factor, and
z_1, ..., z_d the *components* whose digits a coordinate x takes in turn, each is

    (1/N) Σ_x Σ_u γ_u Π_{j in u} amplitude Ω(x_j),        Ω(x) = Π_l (1 + factor_l ω(z_l)) - 1.

WAFOM-digitwise stands apart: its product weights multiply each digit, so each coordinate has a
kernel of its own.

A mean is thus a sum over the projections u. The other *measures* (t, gap, star, L2) judge one
projection: by default the whole net. Any measure D gives Σ_u γ_u D_u with "-sum" after its name,
and max_u γ_u D_u with "-max"; ":3" after these keeps the projections of up to 3 coordinates.

SPOD weights enter as the literature on PDEs has them, γ_u = Σ_ν Γ_|ν| Π γ_{j,ν_j}, with no square.
"""

import dataclasses
import math
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.criteria.figures.kernels import (
    DiscrepancyKernel,
    PowerKernel,
    WafomKernel,
    WalshKernel,
)
from hopl_search.weights.kinds import Weights
from hopl_search.weights.recurrence import KernelSizes, Recurrence, recurrence_of, squared

MEANS = ("P", "R", "WAFOM", "IA", "IB", "IC", "DKLNS")
INTERLACED = ("IA", "IB", "IC", "DKLNS")
EQUIDISTRIBUTION = ("t", "gap", "star")
DIGITWISE = "WAFOM-digitwise"
WORST_LISTED = 10
_MOST_DIGIT_WEIGHT = 1e100
_TAIL_BITS = 64
_MEASURES = {
    name.lower(): name for name in (*MEANS, *EQUIDISTRIBUTION, "L2", "L2-weighted", DIGITWISE)
}
_NAME = re.compile(
    r"(?P<measure>l2-weighted|wafom-digitwise|l2|[a-z]+)(?P<number>\d{1,4})?(?P<peer>-latnet)?"
    r"(-(?P<norm>sum|max)(:(?P<order>\d{1,6}))?)?",
    re.ASCII,
)
# The range of the number in a name.
_NUMBERS = {
    "P": (2, limits.MAX_ALPHA),
    "IA": (2, limits.MAX_ALPHA),
    "IC": (1, limits.MAX_ALPHA),
    "WAFOM": (1, 1000),
}
KNOWN_NAMES = (
    "P2, P4, ..., R, WAFOM, WAFOM-digitwise, IA2, IA3, ..., IB, IC2, ..., DKLNS, t, gap, star, L2 "
    "and L2-weighted; add -sum or -max for all projections, as in t-max, or t-max:3 for up to 3 "
    "coordinates"
)


class Name(NamedTuple):
    """The parts of a name such as "IA3" or "t-max:3". `latnet` follows LatNet Builder's code."""

    measure: str
    number: int | None = None
    latnet: bool = False
    norm: str | None = None
    largest_order: int | None = None

    def __str__(self) -> str:
        norm = f"-{self.norm}" if self.norm else ""
        order = f":{self.largest_order}" if self.largest_order else ""
        return f"{self.measure}{self.number or ''}{'-latnet' * self.latnet}{norm}{order}"

    @property
    def is_mean(self) -> bool:
        """Whether the figure is one mean over the points, so that fast CBC can minimise it."""
        return self.measure in MEANS and self.norm != "max" and self.largest_order is None

    @property
    def sums_over_dual_net(self) -> bool:
        """Whether the figure has a term for each dual vector, so that rows can minimise it."""
        return self.is_mean or self.measure == DIGITWISE

    @property
    def is_interlaced(self) -> bool:
        """Whether the figure looks at a coordinate's components."""
        return self.measure in INTERLACED

    @property
    def is_weighted(self) -> bool:
        return self.norm is not None or self.measure in (*MEANS, "L2-weighted", DIGITWISE)


def parse_name(text: object) -> Name:
    parts = _NAME.fullmatch(text.strip().lower()) if isinstance(text, str) else None
    if parts is None or parts["measure"] not in _MEASURES:
        raise InputError(f"unknown figure {quoted(text)}; the figures are B, {KNOWN_NAMES}")
    measure, number, order = _MEASURES[parts["measure"]], parts["number"], parts["order"]
    if measure in _NUMBERS and (number or measure != "WAFOM"):
        low, high = _NUMBERS[measure]
        if not (number and low <= int(number) <= high):
            raise InputError(
                f"the figure {quoted(text)} needs a number from {low} to {high} after {measure}, "
                f"as in {measure}{30 if measure == 'WAFOM' else 2}"
            )
    elif number:
        raise InputError(f"the figure {measure} takes no number, so {quoted(text)} is unknown")
    if parts["peer"] and measure not in ("IB", "IC"):
        raise InputError(f"only IB and IC differ in LatNet Builder; leave -latnet out of {text}")
    if parts["norm"] and measure == "L2-weighted":
        raise InputError(f"L2-weighted covers all projections already; use L2-{parts['norm']}")
    if parts["norm"] and measure == DIGITWISE:
        raise InputError(f"{DIGITWISE} covers all projections already; leave -{parts['norm']} out")
    if order and not int(order):
        raise InputError(f"{quoted(text)} leaves no projection; put 1 or more after the colon")
    return Name(
        measure=measure,
        number=int(number) if number else None,
        latnet=bool(parts["peer"]),
        norm=parts["norm"],
        largest_order=int(order) if order else None,
    )


class MeanForm(NamedTuple):
    """The parts of a mean's formula. There is a factor for each component."""

    kernel: WalshKernel
    factors: tuple[float, ...] = (1.0,)
    amplitude: float = 1.0

    @property
    def peak(self) -> float:
        """The largest |Ω|."""
        return math.expm1(sum(math.log1p(factor * self.kernel.peak) for factor in self.factors))

    def digit_terms(self) -> DigitTerms:
        """The terms of Ω's Walsh series."""
        return dataclasses.replace(self.kernel.digit_terms(), factors=self.factors)


class Value(NamedTuple):
    """A figure, its certain digits, and the projections with the largest terms, if it lists any."""

    figure: Decimal
    digits: int
    worst: tuple[tuple[tuple[int, ...], float], ...] = ()


@dataclasses.dataclass(frozen=True)
class Definition:
    """A figure of merit with all that it depends on.

    `alpha` is the number of SPOD weights that a coordinate has. `interlacing` is 1 unless the
    figure looks at components. `constant` replaces the Walsh constant of DKLNS.
    """

    name: Name
    base: int
    weights: Weights
    alpha: int = 2
    interlacing: int = 1
    constant: float | None = None

    def __str__(self) -> str:
        return " with ".join(filter(None, [str(self.name), " and ".join(self.conditions)]))

    @property
    def conditions(self) -> list[str]:
        """What the figure depends on, in words."""
        parts = [f"interlacing factor {self.interlacing}"] * self.name.is_interlaced
        parts += [f"Walsh constant {self.constant}"] * (self.constant is not None)
        return parts + [str(self.weights)] * self.name.is_weighted

    def form(self, columns: int) -> MeanForm:
        """For a mean, on a net of base^columns points. Only R depends on that size."""
        b, d, measure, alpha = self.base, self.interlacing, self.name.measure, self.name.number
        if measure == "R":
            return MeanForm(DiscrepancyKernel(b, columns))
        if measure == "WAFOM":
            return MeanForm(WafomKernel(b, self.name.number))
        if measure == "IB":
            powers = [*range(2, d + 1), 1] if self.name.latnet else [*range(1, d + 1)]
            return MeanForm(PowerKernel(b, d), tuple(b**-power for power in powers))
        if measure == "DKLNS":
            constant = self.constant or proved_walsh_constant(d, b)
            return MeanForm(PowerKernel(b, d), (b**-d,) * d, constant * b ** (d * (d - 1) / 2))
        assert alpha is not None
        if measure == "P":
            return MeanForm(PowerKernel(b, alpha))
        order = min(alpha, d)
        if measure == "IA":
            factor = b ** (-alpha / 2 - order)
            return MeanForm(PowerKernel(b, order), (factor,) * d, b ** (alpha * (d - 0.5)))
        factor = (b - 1) * b ** (-alpha - 2 * order) * (b**order + 1 if self.name.latnet else 1)
        amplitude = 4.0 ** (d - order) * b ** (alpha * (2 * d - 1.0))
        return MeanForm(PowerKernel(b, 2 * order + 1), (factor,) * d, amplitude)

    def recurrence(self, dimension: int, peak: float | None, extra_bits: int = 0) -> Recurrence:
        """That of γ_u, for a kernel of up to `peak`, amplitude included, on each coordinate.

        It leaves out orders that are below the rounding of double-double with `extra_bits` more,
        and none if `peak` is None.
        """
        power = 1 if self.weights.spod is not None else 2
        sizes = None
        if peak is not None:
            sizes = KernelSizes(math.log2(peak) / power, (math.log2(peak) - extra_bits) / power)
        recurrence = recurrence_of(self.weights, dimension, self.alpha, sizes)
        return recurrence if power == 1 else squared(recurrence, one_path_a_set=True)


def digit_weights(merit: Definition, dimension: int, digits: int) -> Floats:
    """γ_j b^-a of WAFOM-digitwise, for the digits and then for as much of the tail as counts."""
    gammas = merit.weights.coordinate_values(dimension)
    if max(gammas) > _MOST_DIGIT_WEIGHT:
        raise InputError(f"{DIGITWISE} takes weights up to {_MOST_DIGIT_WEIGHT:g}; lower them")
    bits = _TAIL_BITS + math.log2(max(float(max(gammas)), 1))
    positions = np.arange(1, digits + bits / math.log2(merit.base))
    return np.outer(np.array(gammas, dtype=np.float64), float(merit.base) ** -positions)


def proved_walsh_constant(alpha: int, base: int) -> float:
    """C_{α,b}, by which Dick, Kuo, Le Gia, Nuyens and Schwab bound a Walsh coefficient."""
    chord = 2 * math.sin(math.pi / base)
    largest = max(2 / chord**alpha, *(1 / chord**z for z in range(1, alpha)))
    growth = 1 + 1 / base + 1 / (base * (base + 1))
    return largest * growth ** (alpha - 2) * (3 + 2 / base + (2 * base + 1) / (base - 1))
