"""The degree of a modulus as users give it: a number, or a formula in m and alpha."""

from typing import SupportsIndex

from hopl_search.basics.checks import integer
from hopl_search.basics.decimals import show
from hopl_search.basics.errors import InputError, quoted
from hopl_search.nets.polynomials import max_degree
from hopl_search.reading.expression import Expression
from hopl_search.reading.formula_tree import settled

DegreeLike = SupportsIndex | str


def is_formula(degree: str) -> bool:
    """Tell whether the text names m or alpha, so that its value must wait for them."""
    return any(name in degree for name in ("m", "alpha", "α"))


def resolve_degree(degree: DegreeLike, base: int, alpha: int, m: int) -> int:
    """Return the degree for this size. A formula must give one that a lattice can have."""
    if not isinstance(degree, str):
        return integer("degree", degree, -1, max_degree(base))
    try:
        formula = Expression(degree.replace("α", "alpha"), ["m", "alpha"])
        value = settled(formula.value(m=m, alpha=alpha))
    except InputError as error:
        raise InputError(f"`degree`: {error}") from None
    outcome = f"`degree` is {quoted(formula.text)}"
    if is_formula(degree):
        outcome += f", which gives {show(value, 6)} at m = {m} and alpha = {alpha}"
    if value != value.to_integral_value():
        raise InputError(
            f"{outcome}; a degree is a whole number, so round it with ceil or floor, as in "
            f"{quoted(f'ceil({formula.text})')}"
        )
    if value < m:
        raise InputError(f"{outcome}, below m = {m}; a lattice needs n ≥ m, so raise the degree")
    if value > max_degree(base):
        raise InputError(
            f"{outcome}; in base {base} it must be at most {max_degree(base)}, so lower it or m"
        )
    return int(value)
