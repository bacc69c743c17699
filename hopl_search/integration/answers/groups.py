"""From the user's groups of inputs to groups of a surrogate's independent scores."""

import numbers
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.integration.inputs.copula import Copula

GroupList = (
    Mapping[str, Iterable[str | int] | str | int] | Iterable[Iterable[str | int] | str | int]
)
_EXAMPLE = 'such as {"soil": ["c", "phi"], "load": ["q"]}'
# A score with a smaller loading has no part in an input.
_LEAST_LOADING = 1e-7


def checked_groups(groups: GroupList | None, names: Sequence[str]) -> dict[str, list[int]]:
    """Return the positions of each group's inputs, by name. By default each input is one."""
    if groups is None:
        return {name: [j] for j, name in enumerate(names)}
    if isinstance(groups, str | bytes | set | frozenset) or not np.iterable(groups):
        raise InputError(f"`groups` must be a dict or a list, {_EXAMPLE}, not {quoted(groups)}")
    given = groups.items() if isinstance(groups, Mapping) else [(None, own) for own in groups]
    found: dict[str, list[int]] = {}
    owners: dict[int, str] = {}
    for key, members in given:
        listed = members if np.iterable(members) and not isinstance(members, str) else [members]
        positions = [_position(member, names) for member in listed]
        name = "+".join(names[j] for j in positions) if key is None else str(key)
        if not positions:
            raise InputError(f"the group {quoted(name)} names no input; fill it, or leave it out")
        for j in positions:
            if j in owners:
                raise InputError(
                    f"input {quoted(names[j])} is in the group {quoted(owners[j])} and again in "
                    f"{quoted(name)}; groups must not overlap, so ask for them in separate calls"
                )
            owners[j] = name
        found[name] = positions
    if not found:
        raise InputError(f"`groups` is empty; leave it out, or give groups {_EXAMPLE}")
    return found


def _position(member: object, names: Sequence[str]) -> int:
    if isinstance(member, str) and member in names:
        return names.index(member)
    is_whole = isinstance(member, numbers.Integral) and not isinstance(member, bool)
    if is_whole and member in range(len(names)):
        return range(len(names)).index(member)  # type: ignore[arg-type]
    raise InputError(
        f"a group has {quoted(member)}, which is no input; give a position from 0 to "
        f"{len(names) - 1}, or one of the names {quoted(list(names))}"
    )


def partition(
    groups: Iterable[list[int]], names: Sequence[str], copula: Copula | None
) -> list[list[int]]:
    """Return the scores of each group, and then those of any inputs in no group."""
    parts = list(groups)
    if rest := sorted(set(range(len(names))).difference(*parts)):
        parts.append(rest)
    if copula is None:
        return parts
    owners = np.empty(len(names), int)
    for number, part in enumerate(parts):
        owners[part] = number
    of_inputs = owners[copula.columns]
    for score, loadings in zip(copula.columns, abs(copula.factor.T), strict=True):
        owner = of_inputs[loadings.argmax()]
        if (is_apart := (loadings > _LEAST_LOADING) & (of_inputs != owner)).any():
            one, other = (names[copula.columns[j]] for j in (loadings.argmax(), is_apart.argmax()))
            raise InputError(
                f"Sobol' indices are defined for independent inputs, and {quoted(one)} and "
                f"{quoted(other)} are correlated; put them in one of the `groups`, "
                "or write the model as a function of independent inputs"
            )
        # A score that no input depends on stays where it is.
        if loadings.max() > _LEAST_LOADING:
            owners[score] = owner
    return [np.flatnonzero(owners == number).tolist() for number in range(len(parts))]
