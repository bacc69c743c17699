"""Panels as plots against log N. Needs the extra `plot`."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopl_search.basics.errors import InputError
from hopl_search.files.plotting import save_plot
from hopl_search.files.text import FilePath
from hopl_search.reports.panels import Line, Panel
from hopl_search.typesetting.mathtext import plot_lines, plot_text, text_length
from hopl_search.typesetting.phrases import bracketed, formula, joined, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_MARKERS = "^osDvP*X"
_BOUND_STYLES = (":", "--", "-.", (0, (6, 2, 1, 2, 1, 2)))
_MOST_PANELS = 60
# More entries would hide the lines, so their legend goes under the axes.
_MOST_ENTRIES_INSIDE = 4
_CHARACTERS_A_LINE = 75
_SHORT_ENTRY = 32
_LONGEST_ENTRY_INSIDE = 45
_INCHES_A_LINE_OF_TEXT = 0.2


def new_panels(count: int, columns: int = 3, text_lines: int = 0) -> tuple["Figure", list["Axes"]]:
    """`text_lines` makes room under each panel."""
    from matplotlib.figure import Figure

    columns = min(count, columns)
    rows, height = math.ceil(count / columns), 4.2 + _INCHES_A_LINE_OF_TEXT * text_lines
    figure = Figure(figsize=(5.6 * columns + 0.8, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place) for place in range(1, count + 1)]


def plot_panels(panels: Sequence[Panel], path: FilePath, slopes: Sequence[float] = ()) -> None:
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"a plot holds up to {_MOST_PANELS} criteria; compare fewer tables at once"
        )
    below = (_lines_of_legend(panel) for panel in panels if _legend_is_below(panel))
    figure, places = new_panels(len(panels), text_lines=max(below, default=0))
    for axes, panel in zip(places, panels, strict=True):
        draw_panel(axes, panel, slopes)
    save_plot(figure, path)


def draw_panel(axes: "Axes", panel: Panel, slopes: Sequence[float] = ()) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set_xscale("log", base=panel.base or 10)
    if panel.is_count:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_yscale("log", nonpositive="mask")
    handles = _draw_lines(axes, panel.lines)
    for slope in () if panel.is_count else slopes:
        _draw_slope(axes, [line for line in panel.lines if not line.is_bound], slope)
    axes.grid(alpha=0.3)
    axes.set_xlabel("points $N$")
    axes.set_ylabel(plot_text(panel.quantity))
    axes.set_title(_wrapped(panel.title), fontsize="small")
    _draw_legend(axes, panel, handles)


def _draw_lines(axes: "Axes", lines: Sequence[Line]) -> list["Line2D"]:
    shared_styles = itertools.cycle(_BOUND_STYLES)
    handles = []
    for index, line in enumerate(lines):
        own = index if line.owner is None else line.owner
        style: dict[str, Any] = {"color": f"C{own}", "marker": _MARKERS[own % len(_MARKERS)]}
        if not line.is_bound:
            style["markersize"] = 4
            if line.owner is not None:
                style |= {"linestyle": ":", "markerfacecolor": "white"}
        else:
            style["marker"] = "_" if len(line.points) == 1 else ""
            if line.owner is None:
                style |= {"linestyle": next(shared_styles), "linewidth": 1.3, "color": "black"}
            else:
                style |= {"linestyle": "--", "linewidth": 0.8}
        handles += axes.plot(line.points, _doubles(line), **style)
    return handles


def _draw_legend(axes: "Axes", panel: Panel, handles: Sequence["Line2D"]) -> None:
    place: dict[str, Any] = {"loc": "best" if panel.is_count else "lower left"}
    if _legend_is_below(panel):
        place = {
            "loc": "upper left",
            "bbox_to_anchor": (0, -0.15),
            "ncols": _legend_columns(panel),
            "frameon": False,
            "title": "\n".join(_notes(panel)) or None,
            "title_fontsize": "x-small",
            "alignment": "left",
        }
    entries = [_wrapped(_entry(line)) for line in panel.lines]
    # matplotlib drops an entry that opens with an underscore, so the texts are set afterwards.
    legend = axes.legend(handles, ["entry"] * len(entries), fontsize="small", **place)
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set_text(entry)


def _draw_slope(axes: "Axes", curves: Sequence[Line], slope: float) -> None:
    """Just under the curve whose fitted rate is nearest, over its larger sizes."""
    shown = [
        (abs((line.rate or 0) - slope), pairs)
        for line in curves
        if (pairs := [(n, y) for n, y in zip(line.points, _doubles(line), strict=True) if y > 0])
    ]
    if not shown:
        return
    pairs = min(shown)[1]
    pairs = pairs[len(pairs) // 3 :]
    first, last = min(pairs[0][0], pairs[-1][0] / 8), pairs[-1][0]
    end = min(y * (last / n) ** slope for n, y in pairs) / 3
    axes.plot([first, last], [end * (first / last) ** slope, end], color="0.55", linewidth=0.9)
    axes.annotate(
        f"$N^{{{slope:g}}}$",
        (math.sqrt(first * last), end * (first / last) ** (slope / 2)),
        xytext=(-2, -2),
        textcoords="offset points",
        color="0.35",
        fontsize="small",
        ha="right",
        va="top",
    )


def _doubles(line: Line) -> list[float]:
    values = (math.nan if value is None else float(value) for value in line.values)
    return [value if math.isfinite(value) else math.nan for value in values]


def _entry(line: Line) -> str:
    """Return the label, and in brackets the rate and any degree that the label does not give."""
    rate = "" if line.rate is None else formula(f"N^{{{line.rate:.2f}}}")
    details = joined("; ", [line.unnamed_degree, rate])
    return words(line.label, details and bracketed(details))


def _wrapped(text: str) -> str:
    return "\n".join(plot_lines(text, _CHARACTERS_A_LINE))


def _notes(panel: Panel) -> list[str]:
    return [line for note in panel.notes for line in plot_lines(note, _CHARACTERS_A_LINE)]


def _longest_entry(panel: Panel) -> float:
    return max(text_length(_entry(line)) for line in panel.lines)


def _legend_is_below(panel: Panel) -> bool:
    is_large = len(panel.lines) > _MOST_ENTRIES_INSIDE
    return bool(panel.notes) or is_large or _longest_entry(panel) > _LONGEST_ENTRY_INSIDE


def _legend_columns(panel: Panel) -> int:
    return 2 if _longest_entry(panel) <= _SHORT_ENTRY else 1


def _lines_of_legend(panel: Panel) -> int:
    entries = sum(len(plot_lines(_entry(line), _CHARACTERS_A_LINE)) for line in panel.lines)
    return math.ceil(entries / _legend_columns(panel)) + len(_notes(panel))
