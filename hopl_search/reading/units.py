"""Recognising a row of units, such as m,kg or [m/s],[-]."""

import re
from collections.abc import Sequence

_PREFIXED = r"[nuµμmckMG]?(?:m|g|s|N|Pa|J|Wh?|V|Ah?|Hz|L|l|mol|bar|rad|eV|Nm|Ω|Ohm)"
_PLAIN = (
    r"K|h|hr|min|sec|yr|kt|°[CF]?|º[CF]?|deg ?[CFK]?|%|‰|ppm|ppb|dB|rpm|hPa|atm|psi|ksi|in|ft"
    r"|lb[fms]?|kips?|mph|USD|EUR|GBP|CHF|[$€£]"
)
_SPELLED = (
    r"(?i:(?:kilo|milli|centi)?(?:met(?:er|re)|gram|second|newton|pascal|joule|watt|volt)s?"
    r"|kelvin|celsius|degrees?|radians|minutes|hours|days|years|tonnes|percent|unitless"
    r"|dimensionless)"
)
_FACTOR = rf"(?:{_PREFIXED}|{_PLAIN}|{_SPELLED})(?:(?:\^|\*\*)?-?[234]|(?:\^|\*\*)?-1)?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:[ */.(-]+{_FACTOR}\)?){{0,5}}")
# Brackets mark any words as a unit. Those at the ends of a line may have been taken for a list's.
_BRACKETED = re.compile(r"\[\D*|\D*\]|\(\D*\)")
_NO_UNIT = ("", "-", "--", "1")
# Outputs have such names too.
_ALSO_A_NAME = re.compile(r"[^\W\d]\d?|min|in")


def are_units(cells: Sequence[str]) -> bool:
    """Return whether each cell is a unit or says that there is none, and one is more than 1."""
    is_filled = any(cell not in ("", "1") for cell in cells)
    return is_filled and all(cell in _NO_UNIT or _is_unit(cell) for cell in cells)


def has_a_sure_unit(cells: Sequence[str]) -> bool:
    """Return whether a cell is a unit that nobody would take as the name of an output."""
    return any(_is_unit(cell) and not _ALSO_A_NAME.fullmatch(cell) for cell in cells)


def _is_unit(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell) or _UNIT.fullmatch(cell.strip("[]() ")))
