"""Correlated inputs in inputs.toml: a multivariate normal, and a Gaussian copula over any."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.inputs.named_inputs import (
    NamedInput,
    family_name,
    named_input,
    plain_keys,
)

# The matrix is dense.
_MOST_INPUTS = 4096
_NORMAL_KEYS = ("distribution", "mean", "cov", "names")


class Correlated(NamedTuple):
    """The correlation matrix of some inputs' normal scores. Without names, of all the inputs."""

    names: Sequence[str] | None
    matrix: Floats


def states_a_correlation(key: str, content: object) -> bool:
    """An input may itself be called `correlation`."""
    if key.lower() not in ("correlation", "correlations"):
        return False
    if isinstance(content, dict):
        plain = plain_keys(content)
        return plain.keys().isdisjoint(("range", "low", "high", "distribution"))
    return isinstance(content, list) and any(isinstance(row, list | dict) for row in content)


def stated_correlations(content: Any) -> list[Correlated]:
    """A matrix, a table with `inputs` and a `matrix`, or pairs such as a.b = 0.5."""
    if isinstance(content, list) and all(isinstance(item, dict) for item in content):
        return [block for item in content for block in stated_correlations(item)]
    table = content if isinstance(content, dict) else {"matrix": content}
    if table and all(isinstance(partners, dict) for partners in table.values()):
        return [
            Correlated((one, other), _array("a correlation", [[1, value], [value, 1]], 2))
            for one, partners in table.items()
            for other, value in partners.items()
        ]
    if "matrix" not in table or not table.keys() <= {"inputs", "matrix"}:
        raise InputError(
            '[correlation] takes lines such as load.span = 0.5, or inputs = ["load", "span"] and '
            f"a matrix, and not {quoted(list(table))}"
        )
    matrix = _array("the correlation", table["matrix"], 2)
    names = _names(table["inputs"], len(matrix)) if "inputs" in table else None
    return [Correlated(names, matrix)]


def is_multivariate_normal(description: object) -> bool:
    stated = plain_keys(description).get("distribution") if isinstance(description, dict) else None
    return bool(re.fullmatch("multivariate[ _]?normal|mvn", family_name(str(stated))))


def multivariate_normal(name: str, description: Any) -> tuple[list[NamedInput], Correlated]:
    """A normal input for each component, and their correlation."""
    table = {{"covariance": "cov"}.get(key, key): v for key, v in plain_keys(description).items()}
    try:
        if "cov" not in table or not table.keys() <= set(_NORMAL_KEYS):
            raise InputError(
                f"a multivariate normal takes cov, mean and names, and not {quoted(list(table))}"
            )
        cov = _array("cov", table["cov"], 2)
        size = len(cov)
        mean = _array("mean", table.get("mean", [0] * size), 1)
        names = _names(table.get("names", [f"{name}{j + 1}" for j in range(size)]), size)
        if len(mean) != size or (np.diag(cov) <= 0).any():
            raise InputError(f"cov needs a positive diagonal, and mean as many entries ({size})")
    except InputError as error:
        raise InputError(f"input {quoted(name)}: {error}") from None
    deviations = np.sqrt(np.diag(cov))
    inputs = [
        named_input(each, {"distribution": "norm", "loc": loc, "scale": scale})
        for each, loc, scale in zip(names, mean.tolist(), deviations.tolist(), strict=True)
    ]
    matrix = cov / deviations / deviations[:, None]
    np.fill_diagonal(matrix, 1)
    return inputs, Correlated(names, matrix)


def joint_correlation(blocks: Sequence[Correlated], names: list[str]) -> Floats | None:
    """The matrix of all inputs, in which those that no block joins are independent."""
    if not blocks:
        return None
    if len(names) > _MOST_INPUTS:
        raise InputError(f"a correlation is limited to {_MOST_INPUTS} inputs; leave some out")
    places = {name: j for j, name in enumerate(names)}
    joint, given = np.eye(len(names)), np.zeros((len(names),) * 2, np.bool_)
    for block in blocks:
        members = _names(list(names if block.names is None else block.names), len(block.matrix))
        if unknown := [name for name in members if name not in places]:
            raise InputError(f"the correlation names {quoted(unknown[0])}, which is no input")
        square = np.ix_(*[[places[name] for name in members]] * 2)
        if (given[square] & (joint[square] != block.matrix)).any():
            raise InputError(f"the correlation of {quoted(members)} is given twice; keep one")
        joint[square], given[square] = block.matrix, True
    return None if np.array_equal(joint, np.eye(len(names))) else joint


def _array(what: str, content: Any, axes: int) -> Floats:
    rows = content if axes == 2 and isinstance(content, list) else [content]
    is_sound = bool(content) and all(
        isinstance(row, list)
        and (axes == 1 or len(row) == len(rows))
        and all(type(entry) in (int, float) and abs(entry) < 1e308 for entry in row)
        for row in rows
    )
    if not is_sound:
        form = "a square matrix of numbers, such as [[1, 0.5], [0.5, 1]]"
        raise InputError(f"{what} must be {form if axes == 2 else 'a list of numbers'}")
    return np.array(content, dtype=np.float64)


def _names(content: Any, count: int) -> list[str]:
    are_names = isinstance(content, list) and all(isinstance(name, str) for name in content)
    if not are_names or not len(set(content)) == len(content) == count:
        raise InputError(
            f"a matrix with {count} rows needs as many different inputs, and not {quoted(content)}"
        )
    return list(content)
