"""What to say when no stored rule matches: the nearest ones, and the search that would make it."""

import itertools
import json
import os
import shlex
import warnings
from collections.abc import Mapping
from typing import Any

from hopl_search.basics.decimals import show
from hopl_search.basics.errors import HoplWarning, InputError
from hopl_search.files.documents import Record, reading
from hopl_search.searches.stored_rules import (
    Wanted,
    all_records,
    candidates,
    construction_keywords,
    ranked,
)
from hopl_search.weights.kinds import Weights
from hopl_search.weights.parsing import weights_from_json

_LISTED = 3
_LONGEST_WEIGHTS_SHOWN = 1000
# A refusal should be quick, so it judges only so many coordinates of points, but a few at least.
_MOST_COORDINATES_OF_POINTS, _FEWEST_COORDINATES = 2**29, 4


def no_match(wanted: Wanted, jobs: int) -> InputError:
    """The error for a request that the tables cannot answer."""
    from hopl_search.searches.planning import plan_search

    found = _nearest_by_figure(wanted, jobs) or _nearest_by_size(wanted)
    keywords = _search_keywords(wanted)
    try:
        # The search gives its own warnings if it is run.
        with warnings.catch_warnings(action="ignore", category=HoplWarning):
            plan_search({**keywords, "weights": wanted.bound.weights})
    except InputError as obstacle:
        return InputError(f"{found}Nor can it be searched here: {obstacle}")
    texts = _as_texts(wanted.bound.weights)
    if texts is None:
        return InputError(
            f"{found}To make it, call search() with these parameters"
        ).or_on_command_line(f"{found}To make it, give these parameters to the search command")
    options = {**keywords, **texts}
    call = ", ".join(f"{keyword}={value!r}" for keyword, value in options.items())
    command = _search_command(options)
    return InputError(
        f"{found}To make it, call hopl_search.search({call}), or run:\n  {command}"
    ).or_on_command_line(f"{found}To make it, run:\n  {command}")


def _nearest_by_figure(wanted: Wanted, jobs: int) -> str:
    """Empty if no rule has this size and construction."""
    if not (found := candidates(wanted)):
        return ""
    affordable = _MOST_COORDINATES_OF_POINTS // (len(found) * found[0].rule.size)
    dimension = min(wanted.dimension, max(affordable, _FEWEST_COORDINATES))
    name = wanted.merit.name if wanted.merit else "B"
    where = f" in {dimension} dimensions" if dimension < wanted.dimension else ""
    lines = [
        f"  {_describe(candidate.record)}: {name} = {show(figure, 3)}{where}\n"
        for figure, candidate in ranked(wanted, found, dimension, jobs)[:_LISTED]
    ]
    return (
        f"no stored rule has these parameters. By {name} for your weights, the nearest are:\n"
        f"{''.join(lines)}`nearest=True` takes the best of all {len(found)}.\n"
    )


def _nearest_by_size(wanted: Wanted) -> str:
    distances = set()
    for path, record in all_records(wanted):
        with reading(path):
            other_kind, is_short, outside = wanted.size_misses(record)
            other_weights = other_kind or not wanted.has_its_weights(record)
            other_way = not wanted.is_made_as_asked(record)
            distance = other_kind, other_way, is_short, outside, other_weights
            distances.add((distance, len(construction_keywords(record)), _describe(record)))
    lines = "".join(f"  {entry[-1]}\n" for entry in sorted(distances)[:_LISTED])
    size = f"{wanted.base}^{wanted.m + wanted.antithetic} points in {wanted.dimension} dimensions"
    return f"no stored rule of this kind has {size}. The nearest are:\n{lines}"


def _describe(record: Record) -> str:
    levels = f"{record['levels'][0]['m']}.." * (len(record["levels"]) > 1) + str(record["m"])
    return (
        f"base {record['base']}, alpha {record['alpha']}, m = {levels}, "
        + "no antithetics, " * (not record["antithetic"])
        + f"s up to {record['dimension']}, {weights_from_json(record['weights'])}"
    ) + "".join(
        f", with `{keyword}={json.dumps(value)}`"
        for keyword, value in construction_keywords(record).items()
    )


def _search_keywords(wanted: Wanted) -> dict[str, Any]:
    """Those of the search that would make the rule, but for the weights."""
    keywords: dict[str, Any] = {"dimension": wanted.dimension, "m": wanted.m}
    keywords |= {"alpha": wanted.bound.alpha, "base": wanted.base}
    if wanted.antithetic != (wanted.merit is None):
        keywords["antithetic"] = wanted.antithetic
    if wanted.min_m < wanted.m:
        keywords["min_m"] = wanted.min_m
    return {**keywords, **wanted.how}


def _as_texts(weights: Weights) -> dict[str, str] | None:
    """The keywords for these weights as short texts, or None where they need a file."""
    if isinstance(weights.spod, tuple):
        return None
    series = {
        "weights": weights.product,
        "order_weights": weights.order,
        "spod_weights": weights.spod,
    }
    texts = {
        keyword: part if isinstance(part, str) else ",".join(map(str, part))
        for keyword, part in series.items()
        if part is not None
    }
    if weights.projections is not None:
        sets = (f"{','.join(map(str, u))}: {value}" for u, value in weights.projections)
        texts["projection_weights"] = "; ".join(sets)
    return texts if sum(map(len, texts.values())) <= _LONGEST_WEIGHTS_SHOWN else None


def _search_command(options: Mapping[str, Any]) -> str:
    words = ["hopl-search", "search"]
    for keyword, value in options.items():
        name = keyword.replace("_", "-")
        if value is False:
            words.append(f"--no-{name}")
        else:
            words += [f"-{name}" if len(name) == 1 else f"--{name}", str(value)]
    # Whoever pastes the command must not lose a rule that they have.
    names = itertools.chain(["rule.json"], (f"rule-{k}.json" for k in itertools.count(2)))
    return shlex.join([*words, "-o", next(name for name in names if not os.path.lexists(name))])
