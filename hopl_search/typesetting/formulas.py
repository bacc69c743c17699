r"""A parsed formula as TeX, with the brackets that its meaning needs and no others.

>>> from hopl_search.reading.expression import Expression
>>> print(tex_of(Expression("((0.1)/j^(2*nu))^2", ["j", "nu"]).tree))
(0.1/j^{2 \nu})^{2}
"""

import re
from decimal import Decimal

from hopl_search.reading.formula_tree import Call, Chain, Negation, Node, Number, Power, Variable

_SYMBOLS = {"alpha": r"\alpha", "nu": r"\nu", "l": r"\ell"}
_AROUND_ARGUMENT = {
    "sqrt": (r"\sqrt{", "}"),
    "exp": (r"\exp(", ")"),
    "log": (r"\log(", ")"),
    "ceil": (r"\lceil ", r" \rceil"),
    "floor": (r"\lfloor ", r" \rfloor"),
}


def tex_of(node: Node) -> str:
    match node:
        case Number(text):
            return number_tex(text)
        case Variable(name):
            return _SYMBOLS.get(name, name)
        case Call("factorial", argument):
            return _operand(argument, _is_atom(argument)) + "!"
        case Call(function, argument):
            return tex_of(argument).join(_AROUND_ARGUMENT[function])
        case Negation(operand):
            return "-" + _operand(operand, not _is_signed(operand))
        case Power(Number("0"), Chain(Number() as first, (("-", Variable() as second),))):
            # This is how the weights of `beta` say that ν = α.
            return rf"\delta_{{{tex_of(second)},{tex_of(first)}}}"
        case Power(base, exponent):
            return f"{_operand(base, _is_atom(base))}^{{{tex_of(exponent)}}}"
        case Chain():
            return _sum(node) if node.is_sum else _product(node)


def number_tex(text: str) -> str:
    """Return a number such as 2.5e-3 with its power of ten written out."""
    mantissa, _, exponent = text.lower().partition("e")
    if not exponent:
        return mantissa
    power = f"10^{{{int(exponent)}}}"
    return power if mantissa == "1" else rf"{mantissa} \times {power}"


def value_tex(value: Decimal | float) -> str:
    """Return a computed value to three digits, or a small whole one in full."""
    if value == float("inf"):
        return r"\infty"
    if value < 10**6 and value == int(value):
        return str(int(value))
    return number_tex(re.sub(r"e\+0+$", "", f"{value:.2e}"))


def _operand(node: Node, stands_bare: bool) -> str:
    return tex_of(node) if stands_bare else f"({tex_of(node)})"


def _is_atom(node: Node) -> bool:
    if isinstance(node, Number):
        return "e" not in node.text.lower()
    return isinstance(node, Variable)


def _is_signed(node: Node) -> bool:
    """Tell whether a sign before the node would run into one of its own."""
    if isinstance(node, Chain):
        return node.is_sum or _is_signed(node.first)
    return isinstance(node, Negation)


def _sum(chain: Chain) -> str:
    terms = (f" {sign} {_operand(term, not _is_signed(term))}" for sign, term in chain.rest)
    return tex_of(chain.first) + "".join(terms)


def _product(chain: Chain) -> str:
    tex = _operand(chain.first, not (isinstance(chain.first, Chain) and chain.first.is_sum))
    ends_in_divisor = isinstance(chain.first, Chain) and chain.first.rest[-1][0] == "/"
    for sign, factor in chain.rest:
        is_compound = isinstance(factor, Chain | Negation)
        if sign == "/":
            is_long_number = isinstance(factor, Number) and not _is_atom(factor)
            tex += "/" + _operand(factor, not (is_compound or is_long_number))
        else:
            # Readers take a/b c for a/(b c).
            left = f"({tex})" if ends_in_divisor else tex
            right = _operand(factor, not is_compound)
            tex = left + (r" \cdot " if right[0] in "0123456789." else " ") + right
        ends_in_divisor = sign == "/"
    return tex
