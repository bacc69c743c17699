"""The shares of B as four bar charts. Needs the extra `plot`."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from hopl_search.basics.decimals import ratio, show
from hopl_search.files.plotting import check_plot_path, save_plot
from hopl_search.files.text import FilePath
from hopl_search.reports.plots import new_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Sets or vectors with their parts of B, the largest first, and whether no other is larger.
Listing = tuple[Mapping[tuple[int, ...], Decimal], bool]

_MOST_BARS = 20
_MOST_COMPONENTS = 6
_VISIBLE_PERCENT = 0.01


def plot_shares(
    bound: Decimal,
    *,
    by_order: Sequence[Decimal],
    by_coordinate: Sequence[Decimal],
    projections: Listing,
    terms: Listing,
    path: FilePath,
) -> None:
    from matplotlib.ticker import MaxNLocator

    def percent(parts: Sequence[Decimal]) -> list[float]:
        return [100 * float(ratio(part, bound) or 0) for part in parts]

    check_plot_path(path)
    figure, (orders, coordinates, sets, vectors) = new_panels(4, columns=2)
    figure.suptitle(f"Shares of $B$ = {show(bound, 4)}")
    shares = percent(by_order)
    visible = max((size for size, own in enumerate(shares, 1) if own > _VISIBLE_PERCENT), default=1)
    orders.bar(range(1, visible + 1), shares[:visible])
    orders.set(title="By order", xlabel="coordinates in a set, $|u|$")
    edges = [j + 0.5 for j in range(len(by_coordinate) + 1)]
    coordinates.stairs(percent(by_coordinate), edges, fill=True)
    coordinates.set(title="By coordinate: the sets that hold $j$", xlabel="coordinate $j$")
    for axes in (orders, coordinates):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set_ylabel("% of $B$")
    set_labels = [rf"$\{{{_shortened(list(map(str, u)))}\}}$" for u in projections[0]]
    title = _title("Heaviest projections", projections)
    _draw_listing(sets, title, set_labels, percent([*projections[0].values()]))
    components = ([f"k_{{{j}}}={own}" for j, own in enumerate(k, 1) if own] for k in terms[0])
    term_labels = [f"${_shortened(own)}$" for own in components]
    _draw_listing(
        vectors, _title("Largest terms", terms), term_labels, percent([*terms[0].values()])
    )
    save_plot(figure, path)


def _shortened(items: list[str]) -> str:
    return r",\,".join(items[:_MOST_COMPONENTS] + [r"\ldots"] * (len(items) > _MOST_COMPONENTS))


def _title(subject: str, listing: Listing) -> str:
    return subject if listing[1] else f"{subject} found; others may be larger"


def _draw_listing(axes: "Axes", title: str, labels: list[str], shares: list[float]) -> None:
    places = range(min(len(labels), _MOST_BARS))
    axes.barh(places, shares[:_MOST_BARS])
    axes.set_yticks(places, labels[:_MOST_BARS], fontsize="small")
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=5)
    axes.set(title=title, xlabel="% of $B$")
