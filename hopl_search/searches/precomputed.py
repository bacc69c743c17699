"""Finding a stored rule by its parameters. An exact match needs NumPy alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, SupportsIndex

from hopl_search.basics.checks import flag, given_dimension, integer, prime_base, smoothness
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.figures.definitions import DIGITWISE
from hopl_search.criteria.heavy_weights import warn_if_too_heavy
from hopl_search.files.text import FilePath
from hopl_search.machine.workers import worker_count
from hopl_search.nets.alike import warn_of_alike_in
from hopl_search.nets.lattice import resolve_m
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.options import (
    figure_keywords,
    figure_to_minimise,
    with_criterion_defaults,
)
from hopl_search.searches.rows.plan import METHOD as ROW_BY_ROW
from hopl_search.searches.stored_rules import Wanted, adapted, candidates, exact_rule, ranked
from hopl_search.storage.shipped import shipped_tables, table_path
from hopl_search.weights.parsing import (
    ProjectionsLike,
    SeriesLike,
    SpodLike,
    WeightsLike,
    checked_weights,
)


def precomputed(
    *,
    dimension: SupportsIndex,
    m: SupportsIndex | None = None,
    points: SupportsIndex | str | None = None,
    alpha: SupportsIndex | None = None,
    base: SupportsIndex = 2,
    antithetic: bool | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    beta: SeriesLike | None = None,
    criterion: str | None = None,
    interlacing: SupportsIndex | None = None,
    walsh_constant: float | None = None,
    min_m: SupportsIndex | None = None,
    method: str | None = None,
    precision: SupportsIndex | None = None,
    table: FilePath | None = None,
    nearest: bool = False,
) -> Rule:
    """A stored rule for exactly these parameters, or the best for these weights, without a search.

    Give `dimension`, and `m` or `points`. A stored rule of more coordinates is cut to
    `dimension`, and carries the bound of that part.

    Parameters
    ----------
    dimension : int
        The number of coordinates, s.
    m : int, optional
        The size: b^(m+1) points with antithetics, and b^m without.
    points : int or str, optional
        The number of points in place of `m`: a power of the base, such as 1024 or "2^10".
    alpha : int, default 2, or the interlacing factor
        The smoothness α of the integrands.
    base : int, default 2
        The prime b in which coordinates are written.
    antithetic : bool, default True for B, and False for another criterion
        Whether each point is followed by its antithetic partners.
    weights, order_weights, spod_weights, projection_weights, beta : optional
        How much each set of coordinates matters, as for `search`; by default γ_j = j^-2.
    criterion, interlacing, walsh_constant : optional
        Ask for a rule that `search` made with these, in place of one that minimises B.
    min_m : int, optional
        Ask for an embedded rule, whose first points are good for each m from this one up.
    method : str, optional
        Ask for a rule that this method made. "row-by-row" gives the smallest bounds.
    precision : int, optional
        Ask for a rule with this many digits: 52 gives a lattice with more digits than its degree.
        Without `method` and `precision`, a shipped rule is one of the paper's lattices.
    table : str or path, optional
        The one table to look in, your own included, in place of all the shipped ones.
    nearest : bool, default False
        Among all stored rules of this size, whatever they were searched for, take the one with the
        least B, or the least `criterion`, for these weights and this α. It may be no lattice. It
        carries these weights and its B for them, and its `origin` says where it came from.

    Returns
    -------
    Rule

    Raises
    ------
    InputError
        If none matches. It lists the nearest rules, and the search that would make this one.

    Examples
    --------
    >>> import hopl_search as hs
    >>> hs.precomputed(dimension=30, m=9, weights="j^-4").size
    1024
    >>> hs.precomputed(dimension=30, m=9, weights="0.7^j", nearest=True).weights.product
    '0.7^j'
    """
    wanted = _checked({key: value for key, value in locals().items() if value is not None})
    jobs = worker_count(None)
    rule = _nearest_rule(wanted, jobs) if flag("nearest", nearest) else exact_rule(wanted)
    if rule is None:
        from hopl_search.searches.missing_rule import no_match

        raise no_match(wanted, jobs)
    warn_of_alike_in(rule.net)
    warn_if_too_heavy(
        wanted.merit or wanted.bound, rule.base, rule.m + rule.antithetic, rule.dimension
    )
    return rule


def _nearest_rule(wanted: Wanted, jobs: int) -> Rule | None:
    best = ranked(wanted, candidates(wanted), wanted.dimension, jobs)[:1]
    return adapted(wanted, best[0][1], jobs) if best else None


def _checked(given: Mapping[str, Any]) -> Wanted:
    options = with_criterion_defaults(given)
    base, dimension = prime_base(options.get("base", 2)), given_dimension(options)
    alpha, antithetic = smoothness(options["alpha"]), flag("antithetic", options["antithetic"])
    m = resolve_m(base, antithetic, options.get("m"), options.get("points"))
    weights, table = checked_weights(options, dimension, alpha), options.get("table")
    how: dict[str, Any] = {}
    if "precision" in options:
        how["precision"] = integer("precision", options["precision"], 1)
    if options.get("method", "auto") != "auto":
        how["method"] = options["method"]
    if merit := figure_to_minimise(options, base, alpha, weights):
        how |= figure_keywords(merit.to_json(), options["interlacing"])
        if merit.name.measure == DIGITWISE:
            how.setdefault("method", ROW_BY_ROW)
    return Wanted(
        base=base,
        antithetic=antithetic,
        dimension=dimension,
        m=m,
        min_m=integer("min_m", options.get("min_m", m), 1, m),
        bound=Bound(alpha, weights),
        merit=merit,
        how=how,
        paths=list(shipped_tables().values()) if table is None else [table_path(table)],
        has_one_table=table is not None,
    )
