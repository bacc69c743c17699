"""Arithmetic expressions such as `0.01*j^-4` or `(l!)^2`, parsed by a grammar and never by eval."""

import decimal
import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import plain_signs
from hopl_search.reading.formula_tree import (
    FUNCTIONS,
    RANGE,
    Call,
    Chain,
    Negation,
    Node,
    Number,
    Power,
    Variable,
)

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{NUMBER}|[^\W\d]+|\*\*|\S")


class Expression:
    """A parsed formula in the given variables, with its parts as `tree`.

    >>> Expression("(0.1/j^2)^2", ["j"]).value(j=2)
    Decimal('0.000625')
    """

    def __init__(self, text: str, variables: Sequence[str] = ()) -> None:
        if len(text) > limits.MAX_EXPRESSION_LENGTH:
            raise InputError(
                f"the expression has {len(text)} characters, and the limit is "
                f"{limits.MAX_EXPRESSION_LENGTH}; put the values in a file and pass @file"
            )
        self.text = " ".join(plain_signs(text).split())
        self._variables = variables
        self._tokens = _TOKEN.findall(self.text)[::-1]
        self.tree = self._sum(0)
        if self._tokens:
            raise self._error(f"an operator such as * is missing before {self._tokens[-1]!r}")

    def value(self, **point: int) -> Decimal:
        try:
            result = self.tree.value({name: Decimal(value) for name, value in point.items()})
            if result.is_finite():
                return result
            problem = "is infinite"
        except decimal.Overflow:
            problem = f"exceeds 10^{RANGE.Emax}"
        except decimal.DecimalException:
            problem = "is undefined"
        where = "".join(f" at {name} = {value}" for name, value in point.items())
        raise InputError(f"{quoted(self.text)} {problem}{where}; give a finite value")

    def _error(self, cause: str) -> InputError:
        allowed = ", ".join(["numbers", *self._variables, "+ - * / ^ !", *FUNCTIONS])
        return InputError(f"cannot read {quoted(self.text)}: {cause}. Use {allowed} and brackets")

    def _take(self, *wanted: str) -> str | None:
        return str(self._tokens.pop()) if self._tokens and self._tokens[-1] in wanted else None

    def _chain(self, signs: str, operand: Callable[[], Node]) -> Node:
        first = operand()
        rest = []
        while sign := self._take(*signs):
            rest.append((sign, operand()))
        return Chain(first, tuple(rest)) if rest else first

    def _sum(self, depth: int) -> Node:
        return self._chain("+-", lambda: self._chain("*/", lambda: self._signed(depth)))

    def _signed(self, depth: int) -> Node:
        if depth > limits.MAX_EXPRESSION_DEPTH:
            raise self._error(f"it nests deeper than the limit of {limits.MAX_EXPRESSION_DEPTH}")
        if sign := self._take("+", "-"):
            inner = self._signed(depth + 1)
            return inner if sign == "+" else Negation(inner)
        atom = self._atom(depth)
        base = Call("factorial", atom) if self._take("!") else atom
        return Power(base, self._signed(depth + 1)) if self._take("^", "**") else base

    def _atom(self, depth: int) -> Node:
        if not self._tokens:
            raise self._error("it ends where a value should follow")
        token = self._tokens.pop()
        if re.fullmatch(NUMBER, token):
            return Number(token)
        if token in self._variables:
            return Variable(token)
        if token == "(" or (token in FUNCTIONS and self._take("(")):
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("a closing bracket is missing")
            return inner if token == "(" else Call(token, inner)
        raise self._error(f"{quoted(token)} is not allowed here")


def whole_number(name: str, text: str) -> int:
    """An integer written as `8192` or `2^13`."""
    digits = plain_signs(text).strip()
    if re.fullmatch(r"[0-9]{1,40}", digits):
        return int(digits)
    value = Expression(text).value()
    if value.adjusted() >= RANGE.prec or value != value.to_integral_value():
        raise InputError(f"{name} must be a whole number below 10^25, not {quoted(text)}")
    return int(value)
