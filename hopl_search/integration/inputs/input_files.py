"""Reading inputs.toml, which lists a model's inputs in the order of its columns."""

import functools
import itertools
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import FilePath
from hopl_search.integration.inputs.copula import Block
from hopl_search.integration.inputs.correlations import (
    CORRELATION_KEYS,
    Correlated,
    is_multivariate_normal,
    joint_correlation,
    multivariate_normal,
    stated_correlations,
    states_a_correlation,
)
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.inputs.named_inputs import (
    DESCRIBING_KEYS,
    NamedInput,
    as_inputs,
    default_name,
    named_input,
)
from hopl_search.reading.headers import header_key
from hopl_search.reading.toml_files import read_toml

_HEADINGS = ("input", "inputs", "parameter", "parameters", "variable", "variables")
_LONGEST_NAME = 200
_EXAMPLE = "write a line such as length = [1.5, 2.5] for each input"


def load_inputs(path: FilePath, dimension: int | None = None) -> Inputs:
    """Return the file's inputs with their correlation. Any `dimension` must be their number."""
    described = _described(path, dimension)
    try:
        return as_inputs(*described)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_inputs(path: FilePath, dimension: int | None = None) -> tuple[NamedInput, ...]:
    """Return the inputs in the file's order, for a command that needs them to be independent."""
    inputs, correlation = _described(path, dimension)
    if correlation is not None:
        raise InputError(
            f"{path} has correlated inputs, and this command needs independent ones; use "
            "`hopl-search ask` or `hopl-search integrate`, which take them"
        )
    return inputs


def _described(
    path: FilePath, dimension: int | None
) -> tuple[tuple[NamedInput, ...], Block | None]:
    document = read_toml(
        path,
        max_bytes=limits.MAX_LIST_FILE_BYTES,
        remedy=f"Give each name once, write decimals with a point, and {_EXAMPLE}",
        check_order=functools.partial(_check_order, path),
    )
    inputs: list[NamedInput] = []
    blocks: list[Correlated] = []
    try:
        for name, description in _entries(document):
            if states_a_correlation(name, description):
                blocks += stated_correlations(description)
            elif is_multivariate_normal(description):
                components, block = multivariate_normal(name, description)
                inputs += components
                blocks.append(block)
            else:
                inputs.append(named_input(name, description))
        names = [each.name for each in inputs]
        _check_names(names)
        correlation = joint_correlation(blocks, names)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if dimension not in (None, len(inputs)):
        raise InputError(
            f"{path} describes {len(inputs)} inputs, and the points have {dimension} coordinates; "
            "describe one input for each, or change `dimension`"
        )
    return tuple(inputs), correlation


def _check_order(path: FilePath, keys: list[str]) -> None:
    """TOML gathers all that stands under one heading, which would move the columns."""
    others = (key for key in keys if key.lower() != "correlation")
    keys = [key for key, _ in itertools.groupby(others)]
    for place, key in enumerate(keys):
        if key.lower() in _HEADINGS and key in keys[:place]:
            raise InputError(
                f"{path}: {quoted(keys[place - 1])} stands between inputs under the heading "
                f"{quoted(key)}, so the order of the columns is unclear; write all inputs alike"
            )


def _entries(document: dict[str, Any]) -> list[tuple[str, Any]]:
    """Return each input's name and description, whether or not it stands under a heading."""
    if isinstance(document.get("distribution"), str) and is_multivariate_normal(document):
        return [("x", {key: value for key, value in document.items() if key != "title"})]
    entries: list[tuple[str, Any]] = []
    for key, content in document.items():
        if key in ("title", "description") and isinstance(content, str):
            continue
        if key.lower() not in _HEADINGS or _describes_one_input(key, content):
            entries.append(_with_own_name(key, content))
        elif isinstance(content, dict):
            entries += [_with_own_name(*entry) for entry in content.items()]
        else:
            for description in content:
                entries.append(_with_own_name(default_name(len(entries)), description))
    return entries


def _describes_one_input(heading: str, content: object) -> bool:
    """An input may itself be called `input`, and others may be called `low` or `type`."""
    if isinstance(content, list):
        return bool(content) and not any(isinstance(item, dict | list) for item in content)
    if not isinstance(content, dict):
        return True
    # Under a plural, a number is a fixed input unless all keys could describe one input.
    has_text = any(isinstance(item, str) for item in content.values())
    if heading.lower().endswith("s") and not has_text and not content.keys() <= DESCRIBING_KEYS:
        return False
    has_scalars = not all(isinstance(item, dict | list) for item in content.values())
    return (has_scalars or list(content) == ["range"]) and not DESCRIBING_KEYS.isdisjoint(content)


def _with_own_name(key: str, description: object) -> tuple[str, Any]:
    if not isinstance(description, dict) or _pairs_an_input_called_name(key, description):
        return key, description
    rest = {each: value for each, value in description.items() if each.lower() != "name"}
    name = next((value for each, value in description.items() if each not in rest), key)
    if not isinstance(name, str):
        raise InputError(f"input {quoted(key)}: the name {quoted(name)} must be text; quote it")
    return name, rest


def _pairs_an_input_called_name(key: str, table: dict[str, Any]) -> bool:
    return key.lower() in CORRELATION_KEYS and all(isinstance(own, dict) for own in table.values())


def _check_names(names: list[str]) -> None:
    if not names:
        raise InputError(f"it describes no input; {_EXAMPLE}")
    if len(names) > limits.MAX_DIMENSION:
        raise InputError(f"it has more than the limit of {limits.MAX_DIMENSION:,} inputs")
    seen: set[str] = set()
    for number, name in enumerate(names, start=1):
        key = header_key(name)
        if not (key and name.strip()) or len(name) > _LONGEST_NAME:
            raise InputError(
                f"input {number} is named {quoted(name)}; use 1 to {_LONGEST_NAME} characters"
            )
        if key in seen:
            raise InputError(f"two inputs are named {quoted(name)}; give each its own name")
        seen.add(key)
