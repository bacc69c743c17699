"""One picture of a study: how its outputs are distributed, and how well the surrogate fits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.files.plotting import literal
from hopl_search.integration.answers.plots.indices import IndexTable, draw_curves
from hopl_search.integration.answers.plots.series import Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVELS = (0.05, 0.5, 0.95)
_BINS = 60
_MOST_DOTS = 5000
_LEAST_SHOWN_SHARE = 1e-5
_LONGEST_LABEL = 60


class Overview(NamedTuple):
    """Each array has the outputs along its last axis.

    `quantiles` are at the `LEVELS`, and `sample` is spread evenly over the distribution. The runs'
    `values` stand beside their `held_out` predictions.
    """

    mean: Floats
    quantiles: Floats
    sample: Floats
    values: Floats
    held_out: Floats
    outputs: Sequence[str]


def outputs_figure(overview: Overview) -> "Figure":
    """Returns a row of two panels for each output, which share that output's axis."""
    from matplotlib.figure import Figure

    count = len(overview.mean)
    figure = Figure(figsize=(11, 0.4 + 3.4 * count), layout="constrained")
    for output, (left, right) in enumerate(figure.subplots(count, 2, sharex="row", squeeze=False)):
        name = overview.outputs[output] if overview.outputs else ""
        name = literal(name[:_LONGEST_LABEL]) or (f"output {output + 1}" if count > 1 else "output")
        _draw_distribution(left, overview, output)
        left.set_xlabel(name)
        _draw_held_out(right, overview.values[:, [output]], overview.held_out[:, [output]])
        right.set_xlabel(f"{name}, as the model gave it")
    return figure


def series_figure(overview: Overview, series: Series, indices: IndexTable | None) -> "Figure":
    """Returns the mean with a band, the held-out predictions, and the indices if there are any."""
    from matplotlib.figure import Figure

    rows = 2 if indices else 1
    figure = Figure(figsize=(11, 0.4 + 3.6 * rows), layout="constrained")
    panels = figure.subplots(rows, 2, squeeze=False)
    band, fit = panels[0]
    low, median, high = overview.quantiles
    span = f"{LEVELS[0]:.0%} to {LEVELS[-1]:.0%} quantile"
    band.fill_between(series.places, low, high, alpha=0.25, label=span)
    band.plot(series.places, median, color="C0", linestyle=":", label="median")
    band.plot(series.places, overview.mean, color="black", label="mean")
    band.set(xlabel=literal(series.label), ylabel="value")
    band.set_xlim(series.places[0], series.places[-1])
    band.set_title("Distribution along the series", fontsize="medium")
    band.legend(fontsize="small")
    band.grid(alpha=0.3)
    fit.sharey(band)
    _draw_held_out(fit, overview.values, overview.held_out)
    fit.set_xlabel("value, as the model gave it")
    if indices:
        draw_curves(figure, panels[1], indices, series)
    return figure


def _draw_distribution(axes: Any, overview: Overview, output: int) -> None:
    sample = overview.sample[:, output]
    sample = sample[np.isfinite(sample)]
    if len(sample):
        # A long tail would squeeze the rest into a few bins.
        low, high = np.quantile(sample, [0.001, 0.999])
        has_width = high - low > _BINS * np.spacing(max(abs(low), abs(high)))
        reach = 0 if has_width else max(abs(low), 1) / 100
        axes.hist(sample, _BINS, range=(low - reach, high + reach), density=True, alpha=0.6)
    mean = overview.mean[output]
    digits = _digits(overview.quantiles[:, output])
    axes.axvline(mean, color="black", label=f"mean: {mean:.{digits}g}")
    for level, place in zip(LEVELS, overview.quantiles[:, output], strict=True):
        style = ":" if level == LEVELS[1] else "--"
        label = f"{level:.0%} quantile: {place:.{digits}g}"
        axes.axvline(place, color="C3", linestyle=style, label=label)
    axes.set_ylabel("density")
    axes.set_title("Distribution", fontsize="medium")
    axes.legend(fontsize="small")


def _digits(quantiles: Floats) -> int:
    """Returns enough digits to tell the quantiles apart, where they are far from 0."""
    with np.errstate(all="ignore"):
        shared = np.log10(abs(quantiles).max() / np.ptp(quantiles))
    return 3 + int(np.clip(np.nan_to_num(shared, posinf=0) + 1, 0, 12))


def _draw_held_out(axes: Any, values: Floats, held_out: Floats) -> None:
    is_known = np.isfinite(values) & np.isfinite(held_out)
    known = values[is_known]
    predicted = held_out[is_known]
    step = max(len(known) // _MOST_DOTS, 1)
    # A step that shares a factor with the number of outputs would show only some of them.
    while np.gcd(step, values.shape[1]) > 1:
        step += 1
    if len(known):
        axes.axline((known[0], known[0]), slope=1, color="gray", linewidth=0.8)
    axes.plot(known[::step], predicted[::step], ".", markersize=3, alpha=0.6)
    axes.set_ylabel("prediction, with that run held out")
    title = f"Held-out predictions of {len(values)} runs"
    with np.errstate(all="ignore"):
        means = np.nansum(values, axis=0) / is_known.sum(axis=0)
        spread = np.hypot.reduce((values - means)[is_known])
        missed = (np.hypot.reduce(known - predicted) / spread) ** 2
    if missed < _LEAST_SHOWN_SHARE:
        title += f"\nmiss under {_LEAST_SHOWN_SHARE:.3%} of the variance"
    elif np.isfinite(missed):
        title += f"\nmiss {100 * min(missed, 1):.3g}% of the variance"
    axes.set_title(title, fontsize="medium")
    axes.grid(alpha=0.3)
