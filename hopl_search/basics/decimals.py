"""Figures that may lie outside the range of a double, held as decimals."""

import decimal
import math
import sys
from decimal import Decimal

WIDE = decimal.Context(prec=25, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
STORED_DIGITS = 15
_STORED = decimal.Context(prec=STORED_DIGITS, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def rounded(figure: Decimal) -> Decimal:
    """To the digits that survive a round trip through a double."""
    return _STORED.normalize(figure)


def from_binary(mantissa: float, exponent: int) -> Decimal:
    return WIDE.multiply(Decimal.from_float(mantissa), WIDE.power(2, exponent))


def to_binary(figure: Decimal) -> tuple[float, int]:
    """(mantissa, exponent) with figure = mantissa * 2**exponent."""
    if fits_double(figure):
        return math.frexp(float(figure))
    shift = int(figure.adjusted() * math.log2(10))
    mantissa, exponent = math.frexp(float(WIDE.divide(figure, WIDE.power(2, shift))))
    return mantissa, exponent + shift


def from_log(logarithm: float) -> Decimal:
    return rounded(WIDE.exp(Decimal.from_float(logarithm)))


def log2(figure: Decimal) -> float:
    """The logarithm to base 2, which is -inf for 0."""
    return float(WIDE.ln(figure)) / math.log(2)


def fits_double(figure: Decimal) -> bool:
    return figure.is_zero() or sys.float_info.min <= abs(float(figure)) < math.inf


def ratio(top: Decimal, bottom: Decimal) -> Decimal | None:
    return None if bottom.is_zero() else rounded(WIDE.divide(top, bottom))


def to_json(figure: Decimal) -> float | str:
    """A number where a double can hold it, else its text."""
    return float(figure) if fits_double(figure) else f"{figure:e}"


def show(figure: Decimal | None, digits: int = 6) -> str:
    if figure is None:
        return "-"
    if fits_double(figure):
        return f"{float(figure):.{digits}g}"
    return f"{figure:.{digits - 1}e} ({'over' if figure > 1 else 'under'}flows a double)"


def show_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} EB"


def show_seconds(seconds: float) -> str:
    if seconds >= 1e18:
        return "more than 10^10 years"
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{max(seconds, 0.1):.1f} s"
