"""Every construction, and the one that a method or a search asks for."""

from collections.abc import Mapping
from typing import Any

from hopl_search.basics.checks import choice
from hopl_search.basics.errors import InputError
from hopl_search.criteria.figures.definitions import DIGITWISE
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Construction
from hopl_search.searches.fitted.construction import FITTED
from hopl_search.searches.lattice.construction import LATTICE
from hopl_search.searches.rows.construction import ROW_BY_ROW

CONSTRUCTIONS: tuple[Construction[Any], ...] = (
    LATTICE,
    ROW_BY_ROW,
    FITTED,
)

# The keywords that decide the result of a search. `search` shows their types and defaults.
SEARCH_KEYS = ("method", *dict.fromkeys(key for each in CONSTRUCTIONS for key in each.keywords))

_BY_METHOD = {method: each for each in CONSTRUCTIONS for method in each.methods}


def construction_of(method: str) -> Construction[Any]:
    return _BY_METHOD[choice("method", method, _BY_METHOD)]


def construction_for(given: Mapping[str, Any], start: Rule | None) -> Construction[Any]:
    """The one that `method` names, else the one that a keyword or the rule to extend implies."""
    method = given.get("method", "auto")
    named = construction_of(method)
    if start is not None:
        own = construction_of(start.method)
        if method != "auto" and named is not own:
            raise InputError(
                f"the rule to extend was made by {start.method}, which {method} cannot continue; "
                "leave `method` out"
            )
        return own
    if method != "auto":
        return named
    if str(given.get("criterion")).strip().lower() == DIGITWISE.lower():
        # A lattice has no fast search for it.
        return ROW_BY_ROW
    return next((each for each in CONSTRUCTIONS if each.implied_by in given), named)
