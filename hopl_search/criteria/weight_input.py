"""From the forms in which users give weights to `Weights`."""

import decimal
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypedDict

import numpy as np

from hopl_search.criteria.weights import REPEAT, Series, Value, Weights
from hopl_search.support import limits
from hopl_search.support.arrays import Floats
from hopl_search.support.checks import integer, refuse_unused
from hopl_search.support.errors import InputError, quoted
from hopl_search.support.expression import NUMBER, RANGE, Expression
from hopl_search.support.figures import to_json
from hopl_search.support.number_lists import content_lines, read_list, read_rows, without_index

DEFAULT_WEIGHTS = "j^-2"

SeriesLike = str | float | Sequence[float] | Floats


class WeightOptions(TypedDict, total=False):
    """The keywords for weights, which every function that needs weights takes."""

    weights: SeriesLike | Weights | None
    order_weights: SeriesLike | None
    spod_weights: str | Sequence[Sequence[float]] | Floats | None
    projection_weights: str | Mapping[tuple[int, ...], float] | None


WEIGHT_KEYS = tuple(WeightOptions.__annotations__)


def parse_weights(options: Mapping[str, Any], fallback: Weights | None = None) -> Weights:
    """The weights that these keywords describe; with none given, `fallback` or γ_j = j^-2."""
    if unknown := options.keys() - WEIGHT_KEYS:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    product, order, spod, projections = (options.get(key) for key in WEIGHT_KEYS)
    if isinstance(product, Weights):
        refuse_unused(
            "beside the weights of a rule",
            order_weights=order,
            spod_weights=spod,
            projection_weights=projections,
        )
        return product
    if projections is not None:
        refuse_unused(
            "beside --projection-weights", weights=product, order_weights=order, spod_weights=spod
        )
        return Weights(projections=_projections(projections))
    orders = None if order is None else _series("--order-weights", "l", order)
    if spod is not None:
        refuse_unused("beside --spod-weights", weights=product)
        return Weights(spod=_spod_table(spod), order=orders or "l!")
    if product is not None:
        return Weights(product=_series("--weights", "j", product), order=orders)
    if orders is not None:
        return Weights(product="1", order=orders)
    return fallback or Weights(product=DEFAULT_WEIGHTS)


def check_weights(weights: Weights, dimension: int, alpha: int, own: Weights | None = None) -> None:
    """Raise unless the weights cover this dimension. A rule's `own` weights may reach past it."""
    weights.values(dimension, alpha)
    beyond = [u for u, _ in weights.projections or () if u[-1] > dimension]
    if beyond and weights != own:
        raise InputError(
            f"--projection-weights names coordinate {beyond[0][-1]}, past the dimension "
            f"{dimension}; remove that set or raise the dimension"
        )


def weights_from_json(stored: Mapping[str, Any]) -> Weights:
    listed = stored.get("projections")
    return parse_weights(
        {
            "weights": stored.get("product"),
            "order_weights": stored.get("order"),
            "spod_weights": stored.get("spod"),
            "projection_weights": listed and {tuple(u): value for u, value in listed},
        }
    )


def _value(where: str, given: object) -> Value:
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real | Decimal):
        raise InputError(f"{where}: {quoted(given)} is not a number; give a weight of 0 or more")
    try:
        if isinstance(given, str):
            plain = re.fullmatch(NUMBER, given.strip())
            number = RANGE.create_decimal(plain[0]) if plain else Expression(given).value()
        elif isinstance(given, int | Decimal):
            number = RANGE.create_decimal(given)
        else:
            number = Decimal(repr(float(given)))
    except decimal.DecimalException:
        number = Decimal("inf")
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if not number.is_finite() or number < 0:
        raise InputError(f"{where}: the weight {quoted(given)} must be finite and 0 or more")
    return to_json(number.copy_abs())


def _items(name: str, given: Any) -> list[Any]:
    if not isinstance(given, Sequence | np.ndarray) or getattr(given, "ndim", 1) == 0:
        raise InputError(f"{name} takes a formula, a list or @file, not {quoted(given)}")
    return list(given)


def _is_list(text: str) -> bool:
    spaced_numbers = re.fullmatch(rf"\s*{NUMBER}(\s+{NUMBER})+\s*", text[:2000])
    return bool(text.startswith("@") or re.search(r"[,;\t\n]", text.strip()) or spaced_numbers)


def _series(name: str, variable: str, given: object) -> Series:
    if isinstance(given, numbers.Real):
        return str(_value(name, given))
    if not isinstance(given, str):
        cells = [(f"{name}, value {i}", cell) for i, cell in enumerate(_items(name, given), 1)]
    elif _is_list(given):
        cells = read_list(name, given, decimals=True)
    else:
        return Expression(given, [variable]).text
    if len(cells) > 1 and str(cells[-1][1]) in (REPEAT, "…"):
        return (*(_value(*cell) for cell in cells[:-1]), REPEAT)
    if not cells:
        raise InputError(f"{name} is empty; give a formula in {variable} or a list of values")
    return tuple(_value(*cell) for cell in cells)


def _spod_table(given: object) -> str | tuple[tuple[Value, ...], ...]:
    name = "--spod-weights"
    rows: Iterable[tuple[str, list[Any]]]
    if not isinstance(given, str):
        rows = [(name, _items(name, row)) for row in _items(name, given)]
    elif given.startswith("@"):
        rows = without_index(read_rows(name, given, decimals=True))
    else:
        return Expression(given.replace("ν", "nu"), ["j", "nu"]).text
    return tuple(tuple(_value(where, cell) for cell in cells) for where, cells in rows)


def _projections(given: object) -> tuple[tuple[tuple[int, ...], Value], ...]:
    name = "--projection-weights"
    entries: list[tuple[str, Any, object]]
    if isinstance(given, str):
        entries = [
            (where, *_split_projection(where, entry))
            for where, line in content_lines(name, given)
            for entry in line.replace('"', "").split(";")
            if entry.strip(" \t,")
        ]
    elif isinstance(given, Mapping):
        entries = [(name, u, value) for u, value in given.items()]
    else:
        raise InputError(f"{name} takes text such as '1,2: 0.5; 3: 1', @file or a dict")
    table: dict[tuple[int, ...], Value] = {}
    for where, coordinates, value in entries:
        if isinstance(coordinates, str):
            coordinates, _ = _split_projection(where, coordinates + ":0")
        listed = coordinates if isinstance(coordinates, Iterable) else [coordinates]
        u = sorted(integer(f"{where}: a coordinate", j, 1, limits.MAX_DIMENSION) for j in listed)
        if not u or len(set(u)) < len(u) or tuple(u) in table:
            raise InputError(f"{where}: the set {quoted(u)} is empty or repeats; list each once")
        table[tuple(u)] = _value(where, value)
    if not table:
        raise InputError(f"{name} lists no set; write for example '1,2: 0.5; 3: 1'")
    return tuple(sorted(table.items()))


def _split_projection(where: str, entry: str) -> tuple[list[int], str]:
    coordinates, colon, value = entry.partition(":")
    cells = re.findall(r"[^\s,{}()]+", coordinates)
    if not colon or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        raise InputError(
            f"{where}: cannot read {quoted(entry.strip())}; write coordinates, a colon and the "
            "weight, as in 1,2: 0.5"
        )
    value = value.strip(" \t,")
    if "," in value:
        raise InputError(f"{where}: {quoted(value)} has a decimal comma; write it with a point")
    return [int(cell) for cell in cells], value
