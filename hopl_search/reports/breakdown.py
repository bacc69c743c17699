"""Why a rule's B is what it is: its parts, and the dual vectors that add the most."""

from __future__ import annotations

import dataclasses
from decimal import Decimal
from typing import NamedTuple, SupportsIndex

from hopl_search.basics import limits
from hopl_search.basics.checks import integer
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.files.text import FilePath
from hopl_search.machine.workers import worker_count
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.reports.source_defaults import criterion_for
from hopl_search.storage.sources import SourceLike, check_size_was_chosen, open_source
from hopl_search.weights.kinds import Weights
from hopl_search.weights.parsing import ProjectionsLike, SeriesLike, SpodLike, WeightsLike

DEFAULT_COUNT = 10
# One large term can make a light set the heaviest, so the sets of this many more are tried.
_TERMS_A_PROJECTION = 4


class Parts(NamedTuple):
    """The figures of a `Breakdown`, also where a double cannot hold them."""

    bound: Decimal
    without_delta: Decimal | None
    by_order: tuple[Decimal, ...]
    by_coordinate: tuple[Decimal, ...]
    projections: dict[tuple[int, ...], Decimal]
    terms: list[tuple[Decimal, tuple[int, ...]]]


@dataclasses.dataclass(frozen=True, repr=False)
class Breakdown:
    """What `breakdown` returns. B sums a term for each vector k of the δ-filtered dual net.

    Attributes
    ----------
    alpha, weights : int and Weights
        The smoothness and the weights for which B holds.
    parts : Parts
        The figures behind the properties, as Decimals.
    projections_proved, terms_proved : bool
        Whether that list is provably the largest. If not, its entries are still exact.

    Examples
    --------
    >>> import hopl_search as hs
    >>> parts = hs.breakdown(hs.precomputed(dimension=3, m=9))
    >>> round(sum(parts.by_order) / parts.bound, 9), parts.projections_proved
    (1.0, True)
    """

    alpha: int
    weights: Weights
    parts: Parts
    projections_proved: bool
    terms_proved: bool

    def __repr__(self) -> str:
        return (
            f"Breakdown(bound={self.bound:.6g}, projections_proved={self.projections_proved}, "
            f"terms_proved={self.terms_proved})"
        )

    @property
    def bound(self) -> float:
        """B itself."""
        return float(self.parts.bound)

    @property
    def bound_without_delta(self) -> float | None:
        """B over the dual net before δ filters it: that of the net without its antithetic points.

        It is None for a net that has none.
        """
        return None if self.parts.without_delta is None else float(self.parts.without_delta)

    @property
    def by_order(self) -> list[float]:
        """Entry l - 1 is B's part from the sets of l coordinates. They add up to B.

        Where there are over 64 orders, the highest are 0 if together they add under 2^-64 of B.
        """
        return list(map(float, self.parts.by_order))

    @property
    def by_coordinate(self) -> list[float]:
        """Entry j - 1 is B's part from the sets that hold j: what B would lose with j."""
        return list(map(float, self.parts.by_coordinate))

    @property
    def projections(self) -> dict[tuple[int, ...], float]:
        """The heaviest sets u, whose coordinates count from 1, with their exact parts B_u."""
        return {u: float(part) for u, part in self.parts.projections.items()}

    @property
    def terms(self) -> list[tuple[float, tuple[int, ...]]]:
        """The largest terms sqrt(γ_u) D_α^(|u|/2) b^-μ_α(k), each with its dual vector k."""
        return [(float(term), k) for term, k in self.parts.terms]

    def plot(self, path: FilePath) -> None:
        """Draw the shares of B by order, by coordinate, by projection and by term.

        Parameters
        ----------
        path : path
            A .png, .pdf or .svg file. It needs the extra `plot`.

        Examples
        --------
        >>> import hopl_search as hs
        >>> hs.breakdown(hs.precomputed(dimension=3, m=9)).plot("parts.png")
        """
        from hopl_search.reports.breakdown_plot import plot_shares

        plot_shares(
            self.parts.bound,
            by_order=self.parts.by_order,
            by_coordinate=self.parts.by_coordinate,
            projections=(self.parts.projections, self.projections_proved),
            terms=({k: term for term, k in self.parts.terms}, self.terms_proved),
            path=path,
        )


def breakdown(
    source: SourceLike,
    *,
    terms: SupportsIndex = DEFAULT_COUNT,
    projections: SupportsIndex = DEFAULT_COUNT,
    alpha: SupportsIndex | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    beta: SeriesLike | None = None,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
    jobs: SupportsIndex | None = None,
) -> Breakdown:
    """Split B by order and by coordinate, and find its heaviest projections and largest terms.

    Every figure is exact, with no cut-off in the dual net. It costs a few searches of this size.

    Parameters
    ----------
    source : Rule, DigitalNet, str or path
        A rule, a net, the name of a shipped table, or any file that `load_net` reads.
    terms, projections : int, default 10
        How many of each to list, up to 1000.
    alpha : int, optional
        The smoothness α; by default the rule's own, else 2.
    weights, order_weights, spod_weights, projection_weights, beta : optional
        As for `search`; by default the rule's own, else γ_j = j^-2.
    dimension, m, antithetic, entry : optional
        The part of the source to use, as for `load_net`.
    jobs : int, optional
        The number of threads, by default one a core.

    Returns
    -------
    Breakdown
        `by_order`, `by_coordinate`, `projections`, `terms`, and `bound_without_delta`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> parts = hs.breakdown(hs.precomputed(dimension=10, m=10, weights="j^-4"), projections=2)
    >>> [(u, round(part / parts.bound, 3)) for u, part in parts.projections.items()]
    [((1, 2, 3), 0.076), ((1, 2), 0.072)]
    >>> parts.terms[0][1]
    (8, 0, 93, 0, 0, 0, 0, 0, 0, 0)
    """
    counts = checked_counts(terms, projections)
    chosen = open_source(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    check_size_was_chosen(chosen, m)
    options = {
        "weights": weights,
        "order_weights": order_weights,
        "spod_weights": spod_weights,
        "projection_weights": projection_weights,
        "beta": beta,
    }
    criterion = Bound(*criterion_for(chosen, alpha, options))
    threads = worker_count(jobs)
    bounds = criterion.of_prefixes(chosen.net, jobs=threads)
    return breakdown_of(chosen.net, criterion, bounds, *counts, threads)


def checked_counts(
    terms: SupportsIndex = DEFAULT_COUNT, projections: SupportsIndex = DEFAULT_COUNT
) -> tuple[int, int]:
    """The lengths of the two lists."""
    return (
        integer("terms", terms, 0, limits.MAX_LISTED_PARTS),
        integer("projections", projections, 0, limits.MAX_LISTED_PARTS),
    )


def breakdown_of(
    net: DigitalNet, criterion: Bound, bounds: PrefixBounds, terms: int, projections: int, jobs: int
) -> Breakdown:
    """As `breakdown`, for checked arguments and the net's own `bounds`."""
    from hopl_search.criteria.bound.certified import net_on_points
    from hopl_search.criteria.parts.by_coordinate import parts_by_coordinate
    from hopl_search.criteria.parts.by_order import parts_by_order
    from hopl_search.criteria.parts.by_projection import LargestProjections, largest_projections
    from hopl_search.criteria.parts.largest_terms import LargestTerms, largest_terms

    alpha, weights = criterion.alpha, criterion.weights
    without_delta = None
    if net.antithetic:
        without_delta = criterion.of_prefixes(net.select(antithetic=False), jobs=jobs).values[-1]
    by_order = by_coordinate = (Decimal(0),) * net.dimension
    vectors, sets = LargestTerms([], terms), LargestProjections({}, is_proved=True)
    if bound := bounds.values[-1]:
        points = net_on_points(net, alpha)
        by_order = parts_by_order(points, weights, bound, jobs)
        by_coordinate = parts_by_coordinate(points, weights, jobs)
        if terms or projections:
            count = max(terms, _TERMS_A_PROJECTION * projections)
            vectors = largest_terms(net, alpha, weights, count, max(by_order))
        if projections:
            sets = largest_projections(
                points,
                weights,
                projections,
                by_order=by_order,
                by_coordinate=by_coordinate,
                suspects=[tuple(j for j, own in enumerate(k) if own) for _, k in vectors.terms],
                jobs=jobs,
            )
    from_one = {tuple(j + 1 for j in u): part for u, part in sets.parts.items()}
    parts = Parts(bound, without_delta, by_order, by_coordinate, from_one, vectors.terms[:terms])
    return Breakdown(alpha, weights, parts, sets.is_proved, vectors.proved >= terms)
