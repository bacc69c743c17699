"""Sobol' indices as bars for each output, or as curves along a series of outputs.

All panels have the inputs in one order, that of their mean total index, and share one scale.
"""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.files.plotting import literal
from hopl_search.integration.answers.plots.series import Series, series_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS, _MOST_CURVES, _LONGEST_LABEL, _TITLE_WIDTH = 30, 8, 40, 50
_ORDERS = ("first order", "total")
_SCALE = "share of the variance, ± 2 errors"


class IndexTable(NamedTuple):
    """The `indices` and their `errors` have the shape (first order and total, outputs, inputs)."""

    indices: Floats
    errors: Floats
    inputs: Sequence[str]
    outputs: Sequence[str]
    runs: int

    def leading(self, count: int) -> Ints:
        return np.argsort(-np.nan_to_num(self.indices[1]).mean(axis=0), kind="stable")[:count]

    def label(self, column: int) -> str:
        return literal(self.inputs[column][:_LONGEST_LABEL])

    def left_out(self, count: int) -> str:
        total = len(self.inputs)
        return f": the leading {count} of {total} inputs" if count < total else ""


def index_figure(table: IndexTable) -> "Figure":
    from matplotlib.figure import Figure

    if series := series_of(table.outputs, table.indices.shape[1]):
        figure = Figure(figsize=(11, 4.2), layout="constrained")
        draw_curves(figure, figure.subplots(1, 2), table, series)
        figure.suptitle(f"from {table.runs} runs", fontsize="medium")
        return figure
    count = table.indices.shape[1]
    columns = min(count, 2)
    rows = -(-count // columns)
    shown = table.leading(_MOST_BARS)
    height = 0.4 + rows * (1.1 + 0.33 * len(shown))
    figure = Figure(figsize=(6.4 * columns, height), layout="constrained")
    first = None
    for output in range(count):
        axes = figure.add_subplot(rows, columns, output + 1, sharex=first)
        first = first or axes
        _draw_bars(axes, table, output, shown)
    axes.set_xlim(left=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _draw_bars(axes: Any, table: IndexTable, output: int, shown: Ints) -> None:
    places = np.arange(len(shown))
    for order, label in enumerate(_ORDERS):
        index = table.indices[order, output, shown]
        error = table.errors[order, output, shown]
        axes.barh(places + 0.4 * order - 0.2, index, 0.4, xerr=2 * error, label=label)
    axes.set_yticks(places, list(map(table.label, shown)))
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.set_xlabel(_SCALE)
    name = f" of {table.outputs[output]}" if table.outputs and table.outputs[output] else ""
    if not name and table.indices.shape[1] > 1:
        name = f" of output {output + 1}"
    title = f"Sobol' indices{name}, from {table.runs} runs{table.left_out(len(shown))}"
    lines = textwrap.wrap(literal(title), _TITLE_WIDTH, max_lines=2)
    axes.set_title("\n".join(lines), fontsize="medium")
    axes.grid(axis="x", alpha=0.3)


def draw_curves(figure: "Figure", panels: Sequence[Any], table: IndexTable, series: Series) -> None:
    """Draws the first-order indices in one panel and the total ones in the other."""
    shown = table.leading(_MOST_CURVES)
    # An output that never varies has no shares, so it leaves a gap.
    is_constant = ~table.indices[1].any(axis=1)
    for order, axes in enumerate(panels):
        for column in shown:
            index = np.where(is_constant, np.nan, table.indices[order, :, column])
            reach = 2 * table.errors[order, :, column]
            axes.plot(series.places, index)
            axes.fill_between(series.places, index - reach, index + reach, alpha=0.2)
        title = f"Sobol' indices, {_ORDERS[order]}{table.left_out(len(shown))}"
        axes.set_title(title, fontsize="medium")
        axes.set(xlabel=literal(series.label), ylabel=_SCALE, ylim=(-0.02, 1.02))
        axes.set_xlim(series.places[0], series.places[-1])
        axes.grid(alpha=0.3)
    labels = list(map(table.label, shown))
    figure.legend(panels[0].lines, labels, loc="outside lower center", ncols=min(len(shown), 4))
