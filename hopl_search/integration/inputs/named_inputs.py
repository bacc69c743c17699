"""One input of a model as a file describes it: a name, and a range, number or distribution.

A description is data. A distribution is looked up among SciPy's, and parameters are numbers.
"""

import dataclasses
import difflib
import functools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.files.text import plain_signs
from hopl_search.integration.inputs.copula import Block
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.inputs.laws import check_exact, is_number

RANGE = "range"
FIXED = "fixed"

_SPELLINGS = {
    **dict.fromkeys(("bounds", "interval"), "range"),
    **dict.fromkeys(("min", "lower"), "low"),
    **dict.fromkeys(("max", "upper"), "high"),
    **dict.fromkeys(("dist", "type"), "distribution"),
    **dict.fromkeys(("params", "args", "kwargs"), "parameters"),
}
_KEYS_OF_ENDS = ("range", "bounds", "interval", "low", "min", "lower")
_REMARKS = ("description", "unit", "units")
DESCRIBING_KEYS = frozenset((*_SPELLINGS, *_SPELLINGS.values()))

_SCIPY_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "lognormal": "lognorm",
    "exponential": "expon",
    "triangular": "triang",
    "weibull": "weibull_min",
    "constant": FIXED,
}
_NORMAL_KEYS = {"mean": "loc", "mu": "loc", "std": "scale", "sd": "scale", "sigma": "scale"}
_TEXTBOOK_KEYS = {"norm": _NORMAL_KEYS, "truncnorm": _NORMAL_KEYS, "lognorm": {"sigma": "s"}}
# SciPy puts these on [loc, loc + scale].
_ON_A_RANGE = ("beta", "triang", "uniform")


@dataclasses.dataclass(frozen=True)
class NamedInput:
    """`distribution` is SciPy's name, RANGE with `low` and `high`, or FIXED with a `value`."""

    name: str
    distribution: str
    parameters: Mapping[str, float]

    def law(self) -> Any:
        """Return what `integrate` takes among its `inputs`: a number, pair or distribution."""
        if self.distribution == FIXED:
            return self.parameters["value"]
        if self.distribution == RANGE:
            return self.parameters["low"], self.parameters["high"]
        return _scipy_families()[self.distribution](**self.parameters)


def as_inputs(described: Iterable[NamedInput], correlation: Block | None = None) -> Inputs:
    """Equal distributions become one object, whose quantiles SciPy then gives in one call."""
    laws: dict[object, Any] = {}
    by_name = {}
    for each in described:
        key = (each.distribution, *each.parameters.items())
        if key not in laws:
            laws[key] = each.law()
        by_name[each.name] = laws[key]
    inputs = Inputs(by_name)
    return inputs if correlation is None else inputs.correlated_in(correlation)


def default_name(index: int) -> str:
    return f"x{index + 1}"


def named_input(name: str, description: object) -> NamedInput:
    """Return the input that a number, a pair [low, high] or a table describes."""
    try:
        if isinstance(description, list):
            description = {"range": description}
        if is_number(description):
            description = {"value": description}
        if not isinstance(description, dict):
            raise InputError(
                f"{quoted(description)} is no range; write [low, high], a number without quotes, "
                "or a table with a distribution"
            )
        table = plain_keys(description)
        listed = table.get("parameters")
        nested = [keys for keys in description.values() if isinstance(keys, dict)]
        written = {key.lower() for keys in (description, *nested) for key in keys}
        family, parameters = _law(table, written)
    except InputError as error:
        raise InputError(f"input {quoted(name)}: {error}{_hint(name, description)}") from None
    if isinstance(listed, list) and _may_be_textbook_order(family, len(listed), parameters):
        given = ", ".join(f"{key} = {value:g}" for key, value in parameters.items())
        warn(
            f"input {quoted(name)}: the parameters are read in SciPy's order, as {given}, where "
            "loc shifts the distribution and scale stretches it. Give each by name, or a range"
        )
    elif written.isdisjoint(_KEYS_OF_ENDS) and _may_mean_other_ends(
        family, isinstance(listed, list), parameters
    ):
        low, high = _scipy_families()[family].support(**parameters)
        warn(
            f"input {quoted(name)}: as SciPy reads these parameters, it runs from {low:g} to "
            f"{high:g}. If you meant other ends, give range = [low, high]"
        )
    return NamedInput(name, family, parameters)


def _may_mean_other_ends(family: str, is_listed: bool, parameters: Mapping[str, float]) -> bool:
    """randint never draws its second parameter, and truncnorm counts its ends in deviations."""
    if family == "truncnorm":
        low = parameters["a"]
        high = parameters["b"]
        mean = parameters.get("loc", 0)
        return low < mean < high and low * high >= 0
    return family == "randint" and is_listed


def _hint(name: str, description: object) -> str:
    """Return what TOML may have made of a line that was meant otherwise."""
    table = description if isinstance(description, dict) else {}
    if "correlation" in table:
        return ". A correlation goes in a table of its own, headed [correlation]"
    if (
        table
        and table.keys().isdisjoint(("range", "cov"))
        and all(isinstance(v, dict | list) for v in table.values())
    ):
        return f'. A name with a dot needs quotes, as in "{name[:80]}.{next(iter(table))[:80]}"'
    return ""


def _may_be_textbook_order(family: str, count: int, parameters: Mapping[str, float]) -> bool:
    """Textbooks list the ends of a range, or a scale after the shapes, where SciPy has loc."""
    has_loc = "loc" in list(parameters)[:count] and parameters["loc"] != 0
    return has_loc and family != "norm" and (family in _ON_A_RANGE or "scale" not in parameters)


def plain_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in table.items():
        # Single letters keep their case: hypergeom has both n and N.
        usual = key if len(key) == 1 else _SPELLINGS.get(key.lower(), key.lower())
        nested = usual == "parameters" and isinstance(value, dict)
        for each, content in (plain_keys(value) if nested else {usual: value}).items():
            _put(plain, each, content)
    return {key: value for key, value in plain.items() if key not in _REMARKS}


def _put(table: dict[str, Any], key: str, value: object) -> None:
    if key in table:
        raise InputError(f"{quoted(key)} is given twice, perhaps by another name; keep one")
    table[key] = value


def _law(table: dict[str, Any], written_keys: set[str]) -> tuple[str, dict[str, float]]:
    stated = table.pop("distribution", FIXED if "value" in table else RANGE)
    if not isinstance(stated, str):
        raise InputError(f'the distribution must be a name such as "norm", not {quoted(stated)}')
    family = family_name(stated)
    if family == FIXED:
        _refuse_other_keys(table, ("value",), "a fixed input")
        if not table:
            raise InputError("a fixed input needs its value; add it, as in value = 2.0")
        value = _number("the value", table["value"])
        check_exact("the value", table["value"])
        return FIXED, {"value": value}
    as_scipy_has_it = not table.keys().isdisjoint(("loc", "scale", "parameters"))
    if family == RANGE or (family == "uniform" and table and not as_scipy_has_it):
        _refuse_other_keys(table, ("range", "low", "high"), "a range")
        low, high = _take_range(table)
        return RANGE, {"low": low, "high": high}
    if family not in _scipy_families():
        close = difflib.get_close_matches(family[:80], [*_scipy_families(), *_SCIPY_NAMES], n=1)
        raise InputError(
            f"unknown distribution {quoted(stated)}"
            + (f"; did you mean {close[0]!r}? " if close else ". ")
            + 'Give a name from scipy.stats, such as "norm", and its parameters as further keys'
        )
    if family == "randint" and "parameters" not in table and "high" not in written_keys:
        # SciPy's `high` is never drawn, but a maximum is, and so is the end of a range.
        low, high = _take_range(table)
        table |= {"low": low, "high": high + 1}
    return family, _scipy_parameters(family, table)


def family_name(stated: str) -> str:
    family = stated.strip().lower().removeprefix("scipy.").removeprefix("stats.").replace("-", "")
    return _SCIPY_NAMES.get(family, family)


@functools.cache
def _scipy_families() -> dict[str, Any]:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}


def _scipy_parameters(family: str, table: dict[str, Any]) -> dict[str, float]:
    distribution = _scipy_families()[family]
    shapes = (distribution.shapes or "").replace(",", " ").split()
    names = [*shapes, "loc", *(["scale"] if hasattr(distribution, "pdf") else [])]
    listed = table.pop("parameters", [])
    if not isinstance(listed, list) or len(listed) > len(names):
        raise InputError(f"the parameters of {family} are {', '.join(names)}; give each by name")
    for key, value in [*zip(names, listed, strict=False), *_in_scipy_terms(family, table)]:
        _put(table, key, value)
    _refuse_other_keys(table, names, family)
    if missing := [name for name in shapes if name not in table]:
        raise InputError(f"scipy.stats.{family} needs its parameter {missing[0]}; add it")
    parameters = {name: _number(name, table[name]) for name in names if name in table}
    try:
        allowed = not math.isnan(distribution.support(**parameters)[0])
    except (TypeError, ValueError, IndexError, ArithmeticError):
        allowed = False
    if not allowed:
        given = ", ".join(f"{key} = {value:g}" for key, value in parameters.items())
        raise InputError(f"scipy.stats.{family} does not allow {given}; correct the parameters")
    return parameters


def _in_scipy_terms(family: str, table: dict[str, Any]) -> list[tuple[str, float]]:
    """Take the textbook's parameters out of the table, and return them as SciPy's."""
    renamed = _TEXTBOOK_KEYS.get(family, {})
    terms = [(name, table.pop(key)) for key, name in renamed.items() if key in table]
    if family == "lognorm" and "mu" in table:
        if abs(mu := _number("mu", table.pop("mu"))) > 700:
            raise InputError(f"mu is the mean of the logarithm, and exp({mu:g}) is out of range")
        terms.append(("scale", math.exp(mu)))
    if table.keys().isdisjoint(("range", "low", "high")):
        return terms
    if family == "loguniform":
        terms += zip(("a", "b"), _take_range(table), strict=True)
    elif family == "truncnorm":
        given = {"loc": 0, "scale": 1} | table | dict(terms)
        mean, deviation = (_number(key, given[key]) for key in ("loc", "scale"))
        ends = [(end - mean) / (deviation or 1) for end in _take_range(table)]
        terms += zip(("a", "b"), ends, strict=True)
    elif family in _ON_A_RANGE:
        low, high = _take_range(table)
        terms += [("loc", low), ("scale", high - low)]
        if family == "triang" and "mode" in table:
            if not low <= (mode := _number("mode", table.pop("mode"))) <= high:
                raise InputError(f"the mode {mode:g} lies outside the range; correct one of them")
            terms.append(("c", (mode - low) / (high - low)))
    return terms


def _take_range(table: dict[str, Any]) -> tuple[float, float]:
    ends = [table.pop(key) for key in ("low", "high") if key in table]
    if "range" in table and ends:
        raise InputError("the range is given twice; keep range, or low and high")
    ends = table.pop("range", ends)
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(
            f"a range has two ends, not {quoted(ends)}; write range = [low, high] with decimal "
            "points, or name a distribution"
        )
    low, high = (_number("an end of the range", end) for end in ends)
    if low == high:
        raise InputError(f"the range [{low!r}, {high!r}] is empty; widen it, or give one number")
    if low > high:
        raise InputError(f"the range [{low!r}, {high!r}] is reversed; put the lower end first")
    if math.isinf(high - low):
        raise InputError("the range is wider than a double can hold; use larger units")
    return low, high


def _number(what: str, value: object) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ValueError
        number = float(plain_signs(value) if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, such as 0.5, not {quoted(value)}")
    return number


def _refuse_other_keys(table: Mapping[str, Any], allowed: Collection[str], owner: str) -> None:
    for key in table:
        if key not in allowed:
            hint = '. For another law, add distribution = "..."' if "range" in allowed else ""
            raise InputError(f"unknown key {quoted(key)}; {owner} takes {', '.join(allowed)}{hint}")
