"""Correlated inputs in inputs.toml: a multivariate normal, and a Gaussian copula over any."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.inputs.copula import Block, joined_columns
from hopl_search.integration.inputs.named_inputs import (
    NamedInput,
    family_name,
    named_input,
    plain_keys,
)

CORRELATION_KEYS = ("correlation", "correlations")

# The matrix of the correlated inputs is dense.
_MOST_INPUTS = 4096
_FORMS = (
    '[correlation] takes lines such as load.span = 0.5, or inputs = ["load", "span"] and a matrix'
)
_NORMAL_KEYS = ("distribution", "mean", "cov", "names")


class Correlated(NamedTuple):
    """The correlation matrix of some inputs' normal scores. Without names, of all the inputs."""

    names: Sequence[str] | None
    matrix: Floats


def states_a_correlation(key: str, content: object) -> bool:
    """Whether an entry is a correlation, and not an input that is called `correlation`."""
    if key.lower() not in CORRELATION_KEYS:
        return False
    if isinstance(content, dict):
        # The key of a table is the name of an input in a pair, whatever else it could mean.
        plain = plain_keys({key: own for key, own in content.items() if not isinstance(own, dict)})
        return plain.keys().isdisjoint(("range", "low", "high", "distribution"))
    if isinstance(content, list):
        return any(isinstance(row, list | dict) for row in content)
    return True


def stated_correlations(content: Any) -> list[Correlated]:
    """Read a matrix, a table with `inputs` and a `matrix`, or pairs such as a.b = 0.5."""
    if isinstance(content, list) and all(isinstance(item, dict) for item in content):
        return [block for item in content for block in stated_correlations(item)]
    table = {"matrix": content} if isinstance(content, list) else content
    if not isinstance(table, dict):
        raise InputError(f"{_FORMS}, and not {quoted(content)}")
    if table and all(isinstance(partners, dict) for partners in table.values()):
        return [
            Correlated((one, other), _array("a correlation", [[1, value], [value, 1]], 2))
            for one, partners in table.items()
            for other, value in partners.items()
        ]
    if "matrix" not in table or not table.keys() <= {"inputs", "matrix"}:
        raise InputError(f"{_FORMS}, and not {quoted(list(table))}")
    matrix = _array("the correlation", table["matrix"], 2)
    names = _names(table["inputs"], len(matrix)) if "inputs" in table else None
    return [Correlated(names, matrix)]


def is_multivariate_normal(description: object) -> bool:
    stated = plain_keys(description).get("distribution") if isinstance(description, dict) else None
    return bool(re.fullmatch("multivariate[ _]?normal|mvn", family_name(str(stated))))


def multivariate_normal(name: str, description: Any) -> tuple[list[NamedInput], Correlated]:
    """Return a normal input for each component, and their correlation."""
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


def joint_correlation(stated: Sequence[Correlated], names: list[str]) -> Block | None:
    """Return one block for all inputs that are named in any, or None if they are independent."""
    places = {name: column for column, name in enumerate(names)}
    members = [_columns(each, places) for each in stated]
    columns = np.array(sorted(set().union(*members)), dtype=np.int64)
    if len(columns) > _MOST_INPUTS:
        raise InputError(f"at most {_MOST_INPUTS} inputs can be correlated; leave some out")
    joint = np.eye(len(columns))
    is_given = np.zeros(joint.shape, np.bool_)
    for own, each in zip(members, stated, strict=True):
        rows = columns.searchsorted(own)
        square = np.ix_(rows, rows)
        if (is_given[square] & (joint[square] != each.matrix)).any():
            twice = [names[column] for column in own]
            raise InputError(f"the correlation of {quoted(twice)} is given twice; keep one")
        joint[square] = each.matrix
        is_given[square] = True
    is_identity = not len(joined_columns(joint)) and (joint.diagonal() == 1).all()
    return None if is_identity else Block(columns, joint)


def _columns(stated: Correlated, places: dict[str, int]) -> list[int]:
    members = _names(list(places if stated.names is None else stated.names), len(stated.matrix))
    if unknown := [name for name in members if name not in places]:
        raise InputError(f"the correlation names {quoted(unknown[0])}, which is no input")
    return [places[name] for name in members]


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
