"""From the forms in which users give weights to `Weights`.

Text, lists, arrays and files are read here and nowhere else. Each public function calls
`checked_weights` once, and all code behind it takes a `Weights` on trust.
"""

import dataclasses
import decimal
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypedDict

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import integer, refuse_unused
from hopl_search.basics.decimals import to_json
from hopl_search.basics.errors import InputError, quoted
from hopl_search.reading.expression import NUMBER, Expression
from hopl_search.reading.formula_tree import RANGE
from hopl_search.weights.kinds import REPEAT, Series, Value, Weights, series_values

DEFAULT_WEIGHTS = "j^-2"
# Short enough to lie within the range of a double, so that it needs no decimal arithmetic.
_PLAIN_DOUBLE = re.compile(r"[0-9]{1,9}(\.[0-9]{0,20})?([eE][-+]?[0-9]{1,2})?")

SeriesLike = str | float | Sequence[float] | Floats
WeightsLike = SeriesLike | Weights
SpodLike = str | Sequence[Sequence[float]] | Floats
ProjectionsLike = str | Mapping[tuple[int, ...], float]


class WeightOptions(TypedDict, total=False):
    """The keywords for weights, which every function that needs weights takes."""

    weights: WeightsLike | None
    order_weights: SeriesLike | None
    spod_weights: SpodLike | None
    projection_weights: ProjectionsLike | None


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
            "beside `projection_weights`", weights=product, order_weights=order, spod_weights=spod
        )
        return Weights(projections=_projections(projections))
    orders = None if order is None else _series("`order_weights`", "l", order)
    if spod is not None:
        refuse_unused("beside `spod_weights`", weights=product)
        return Weights(spod=_spod_table(spod), order=orders or "l!")
    if product is not None:
        return Weights(product=_series("`weights`", "j", product), order=orders)
    if orders is not None:
        return Weights(product="1", order=orders)
    return fallback or Weights(product=DEFAULT_WEIGHTS)


def checked_weights(
    options: Mapping[str, Any], dimension: int, alpha: int, own: Weights | None = None
) -> Weights:
    """The weights among a call's keywords, which must cover this dimension.

    A rule's `own` weights are the default, and may reach past the dimension.
    """
    given = {key: options.get(key) for key in WEIGHT_KEYS}
    if options.get("beta") is not None:
        refuse_unused("beside `beta`", **given | {"order_weights": None})
        given["spod_weights"] = _spod_of_beta(options["beta"], dimension, alpha)
    weights = parse_weights(given, own)
    weights.values(dimension, alpha)
    beyond = [u for u, _ in weights.projections or () if u[-1] > dimension]
    if beyond and weights != own:
        raise InputError(
            f"`projection_weights` names coordinate {beyond[0][-1]}, past the dimension "
            f"{dimension}; remove that set or raise the dimension"
        )
    return weights


def _spod_of_beta(given: object, dimension: int, alpha: int) -> str | list[list[Decimal]]:
    """γ_{j,ν} = β_j^ν, and twice that for ν = α (Dick, Kuo, Le Gia, Nuyens and Schwab)."""
    series = _series("`beta`", "j", given)
    betas = series_values("`beta`", "j", series, dimension)
    if isinstance(series, str):
        return f"({series})^nu*(1+0^({alpha}-nu))"
    powers = range(1, alpha + 1)
    return [[RANGE.power(beta, nu) * (1 + (nu == alpha)) for nu in powers] for beta in betas]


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
    if isinstance(given, str) and _PLAIN_DOUBLE.fullmatch(given):
        return float(given)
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
    is_text = isinstance(given, str | bytes | bytearray)
    if is_text or not isinstance(given, Sequence | np.ndarray) or getattr(given, "ndim", 1) == 0:
        raise InputError(f"{name} takes a formula, a list of numbers or @file, not {quoted(given)}")
    return list(given)


def _is_list(text: str) -> bool:
    spaced_numbers = re.fullmatch(rf"\s*{NUMBER}(\s+{NUMBER})+\s*", text[:2000])
    return bool(text.startswith("@") or re.search(r"[,;\t\n]", text.strip()) or spaced_numbers)


def _series(name: str, variable: str, given: object) -> Series:
    if isinstance(given, numbers.Real):
        return str(_value(name, given))
    if not isinstance(given, str):
        items = _items(name, given)
        repeats = _ends_in_repeat(items)
        values = [
            _value(f"{name}, value {i}", item)
            for i, item in enumerate(items[:-1] if repeats else items, 1)
        ]
    elif _is_list(given):
        from hopl_search.reading.number_lists import read_list

        cells = read_list(name, given, "order weights" if variable == "l" else "weights")
        if repeats := _ends_in_repeat(cells.texts):
            cells = dataclasses.replace(cells, texts=cells.texts[:-1])
        values = cells.converted(_value)
    else:
        return Expression(given, [variable]).text
    if not values:
        raise InputError(f"{name} is empty; give a formula in {variable} or a list of values")
    return (*values, REPEAT) if repeats else tuple(values)


def _ends_in_repeat(items: Sequence[object]) -> bool:
    return len(items) > 1 and str(items[-1]) in (REPEAT, "…")


def _spod_table(given: object) -> str | tuple[tuple[Value, ...], ...]:
    name = "`spod_weights`"
    if not isinstance(given, str):
        rows = [_items(name, row) for row in _items(name, given)]
        return tuple(tuple(_value(name, cell) for cell in row) for row in rows)
    if not given.startswith("@"):
        return Expression(given.replace("ν", "nu"), ["j", "nu"]).text
    from hopl_search.reading.number_lists import read_table

    cells = read_table(name, given)
    return tuple(map(tuple, cells.in_rows(cells.converted(_value))))


def _projections(given: object) -> tuple[tuple[tuple[int, ...], Value], ...]:
    from hopl_search.weights.projection_parsing import projection_entries, split_projection

    name = "`projection_weights`"
    cells = None
    if isinstance(given, str):
        cells = projection_entries(name, given)
        entries = cells.converted(
            lambda where, text: _projection(where, *split_projection(where, text))
        )
    elif isinstance(given, Mapping):
        entries = [_projection(name, u, value) for u, value in given.items()]
    else:
        raise InputError(f"{name} takes text such as '1,2: 0.5; 3: 1', @file or a dict")
    table: dict[tuple[int, ...], Value] = {}
    for position, (u, value) in enumerate(entries):
        if u in table:
            where = name if cells is None else cells.where_cell(position)
            raise InputError(f"{where}: the set {quoted(list(u))} repeats; list each once")
        table[u] = value
    if not table:
        raise InputError(f"{name} lists no set; write for example '1,2: 0.5; 3: 1'")
    return tuple(sorted(table.items()))


def _projection(where: str, coordinates: Any, value: object) -> tuple[tuple[int, ...], Value]:
    if isinstance(coordinates, str):
        from hopl_search.weights.projection_parsing import split_projection

        coordinates, _ = split_projection(where, coordinates + ":0")
    is_set = isinstance(coordinates, Iterable) and not isinstance(coordinates, bytes)
    listed = coordinates if is_set else [coordinates]
    u = sorted(integer(f"{where}: a coordinate", j, 1, limits.MAX_DIMENSION) for j in listed)
    if not u or len(set(u)) < len(u):
        raise InputError(f"{where}: the set {quoted(u)} is empty or repeats; list each once")
    return tuple(u), _value(where, value)
