"""The parts of a parsed formula, and their values.

Values are decimals: (l!)² passes the largest double at l = 99, and decimal powers round
in the same way on every machine.
"""

import decimal
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import NamedTuple

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError

RANGE = decimal.Context(prec=25, Emax=10**7, Emin=-(10**7))
_ROUNDING_ERROR = Decimal("1e-22")
_FACTORIALS = {0: Decimal(1)}

Point = Mapping[str, Decimal]


def settled(value: Decimal) -> Decimal:
    """Return the nearest integer if rounding alone parts the value from it, as in 8/3*3."""
    nearest = value.to_integral_value()
    gap = RANGE.subtract(value, nearest).copy_abs()
    return nearest if gap <= RANGE.multiply(nearest.copy_abs(), _ROUNDING_ERROR) else value


def _factorial(value: Decimal) -> Decimal:
    if not 0 <= value <= limits.MAX_FACTORIAL or value != value.to_integral_value():
        raise InputError(f"a factorial needs a whole number from 0 to {limits.MAX_FACTORIAL}")
    for count in range(len(_FACTORIALS), int(value) + 1):
        _FACTORIALS[count] = RANGE.multiply(_FACTORIALS[count - 1], count)
    return _FACTORIALS[int(value)]


FUNCTIONS: dict[str, Callable[[Decimal], Decimal]] = {
    "sqrt": RANGE.sqrt,
    "exp": RANGE.exp,
    "log": RANGE.ln,
    "factorial": _factorial,
    "ceil": lambda value: settled(value).to_integral_value(decimal.ROUND_CEILING),
    "floor": lambda value: settled(value).to_integral_value(decimal.ROUND_FLOOR),
}
_OPERATORS: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "+": RANGE.add,
    "-": RANGE.subtract,
    "*": RANGE.multiply,
    "/": RANGE.divide,
}


class Number(NamedTuple):
    text: str

    def value(self, point: Point) -> Decimal:
        return RANGE.create_decimal(self.text)


class Variable(NamedTuple):
    name: str

    def value(self, point: Point) -> Decimal:
        return point[self.name]


class Call(NamedTuple):
    function: str
    argument: "Node"

    def value(self, point: Point) -> Decimal:
        return FUNCTIONS[self.function](self.argument.value(point))


class Negation(NamedTuple):
    operand: "Node"

    def value(self, point: Point) -> Decimal:
        return RANGE.minus(self.operand.value(point))


class Power(NamedTuple):
    base: "Node"
    exponent: "Node"

    def value(self, point: Point) -> Decimal:
        base = self.base.value(point)
        exponent = self.exponent.value(point)
        return RANGE.power(base, exponent) if exponent else Decimal(1)


class Chain(NamedTuple):
    """A sum or a product. It is flat, so that many terms need no deep recursion."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]

    @property
    def is_sum(self) -> bool:
        return self.rest[0][0] in "+-"

    def value(self, point: Point) -> Decimal:
        total = self.first.value(point)
        for sign, operand in self.rest:
            total = _OPERATORS[sign](total, operand.value(point))
        return total


Node = Number | Variable | Call | Negation | Power | Chain
