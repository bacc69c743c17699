"""The Sobol' indices of a study's outputs, for the user's own inputs."""

import dataclasses
import textwrap
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, warn
from hopl_search.basics.escapes import printable
from hopl_search.files.plotting import check_plot_path, literal, save_plot
from hopl_search.files.text import FilePath
from hopl_search.integration.answers.moments import Shape, real_values
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Numbers, State
from hopl_search.machine import memory

LEAST_RUNS, MOST_INPUTS = 32, 1024
_INPUTS_SHOWN, _MOST_PANELS, _LONGEST_LABEL, _TITLE_WIDTH = 30, 12, 40, 50
# With more of the variance unexplained than this, the indices rest mostly on a guess.
_MOST_UNEXPLAINED = 0.5
# With fewer runs an input, less may be unexplained: idle inputs then mimic what is rough.
_RUNS_AN_INPUT = 40
_LEAST_VARYING_RUNS = 10
# Values that differ by fewer units in the last place than this differ by rounding alone.
_ROUNDING_ULPS = 16


@dataclasses.dataclass(frozen=True, eq=False)
class Sensitivity:
    """Sobol' indices: the shares of an output's variance that are due to each input.

    The arrays have the shape (inputs,) for one output, and (outputs, inputs) for several, as those
    of `scipy.stats.sobol_indices` have. Printing gives a table.

    Attributes
    ----------
    first_order : ndarray
        The share that an input causes alone, and that fixing it would remove on average.
    total_order : ndarray
        The share that it takes part in. An input whose total index is near 0 can be fixed.
    first_order_error, total_order_error : ndarray
        Their errors. The true index nearly always lies within 3 of them.
    unexplained : float or ndarray
        For each output, the share of the variance that the surrogate failed to predict.
    names : tuple of str
        The inputs' names.
    evaluations : int
        The number of runs that the indices rest on.

    Examples
    --------
    >>> import hopl_search as hs
    >>> found = hs.sensitivity(lambda x: x[:, 0] + 2 * x[:, 1], dimension=2, evaluations=64, rng=1)
    >>> found.first_order.round(3), found.names
    (array([0.2, 0.8]), ('x1', 'x2'))
    """

    first_order: Floats
    total_order: Floats
    first_order_error: Floats
    total_order_error: Floats
    unexplained: float | Floats
    names: tuple[str, ...]
    evaluations: int

    def __str__(self) -> str:
        return self.table()

    def _by_output(self, outputs: Sequence[str]) -> list[tuple[str, list[str], Floats]]:
        """A title, the leading inputs' names, and their indices and errors as (input, order, 2)."""
        arrays = self.first_order, self.first_order_error, self.total_order, self.total_order_error
        figures = np.stack(arrays, axis=-1).reshape(-1, len(self.names), 2, 2)
        if isinstance(outputs, str) or len(outputs) not in (0, len(figures)):
            raise InputError(
                f"`outputs` must be a list with {len(figures)} labels, one for each output"
            )
        numbered = [f"output {k + 1}" * (len(figures) > 1) for k in range(len(figures))]
        found = []
        for label, own in zip(list(outputs) or numbered, figures, strict=True):
            shown = np.argsort(-own[:, 1, 0], kind="stable")[:_INPUTS_SHOWN]
            title = f"Sobol' indices{f' of {label}' * bool(label)}, from {self.evaluations} runs"
            if len(shown) < len(own):
                title += f": the leading {len(shown)} of {len(own)} inputs"
            found.append((title, [self.names[j] for j in shown], own[shown]))
        return found

    def table(self, outputs: Sequence[str] = ()) -> str:
        """The 30 leading inputs of each output, in the order of their total indices.

        Parameters
        ----------
        outputs : list of str, optional
            A label for each output.

        Returns
        -------
        str

        Examples
        --------
        >>> import hopl_search as hs
        >>> found = hs.sensitivity(lambda x: x[:, 0] * x[:, 1], dimension=2, evaluations=64, rng=1)
        >>> found.table(["area"]).splitlines()[0]
        "Sobol' indices of area, from 64 runs"
        """
        tables = []
        for title, names, figures in self._by_output(outputs):
            # Down to the first digit of the largest error.
            places = int(np.clip(-np.floor(np.log10(figures[..., 1].max() or 1)), 2, 6))
            rows = [["input", "first order", "total"]] + [
                [printable(name), *(_with_error(index, error, places) for index, error in pairs)]
                for name, pairs in zip(names, figures, strict=True)
            ]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
            tables.append("\n".join([printable(title), *lines]))
        return "\n\n".join(tables)

    def plot(self, path: FilePath, outputs: Sequence[str] = ()) -> None:
        """Draw the table as bars, in a panel for each of up to 12 outputs. Needs the extra `plot`.

        Parameters
        ----------
        path : path
            A file that ends in .png, .pdf or .svg.
        outputs : list of str, optional
            A label for each output.

        Examples
        --------
        >>> import hopl_search as hs
        >>> found = hs.sensitivity(lambda x: x[:, 0] * x[:, 1], dimension=2, evaluations=64, rng=1)
        >>> found.plot("indices.svg")
        """
        check_plot_path(path)
        from matplotlib.figure import Figure

        panels = self._by_output(outputs)
        if len(panels) > _MOST_PANELS:
            warn(f"the plot shows the first {_MOST_PANELS} of {len(panels)} outputs")
            panels = panels[:_MOST_PANELS]
        columns = 1 + (len(panels) > 1)
        rows, places = -(-len(panels) // columns), np.arange(len(panels[0][1]))
        size = 6.4 * columns, 0.4 + rows * (1.1 + 0.33 * len(places))
        figure = Figure(figsize=size, layout="constrained")
        for k, (title, names, figures) in enumerate(panels):
            axes = figure.add_subplot(rows, columns, k + 1)
            for order, label in enumerate(("first order", "total")):
                index, error = figures[:, order].T
                axes.barh(places + 0.4 * order - 0.2, index, 0.4, xerr=2 * error, label=label)
            axes.set_yticks(places, [literal(name[:_LONGEST_LABEL]) for name in names])
            axes.set_ylim(len(places) - 0.4, -0.6)
            axes.set_xlim(left=0)
            axes.set_xlabel("share of the variance, ± 2 errors")
            lines = textwrap.wrap(literal(title), _TITLE_WIDTH, max_lines=2)
            axes.set_title("\n".join(lines), fontsize="medium")
            axes.grid(axis="x", alpha=0.3)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        save_plot(figure, path)


def _with_error(index: float, error: float, places: int) -> str:
    """The error is rounded up, so that none shows as 0 unless it is."""
    return f"{index:.{places}f} ± {np.ceil(error * 10**places) / 10**places:.{places}f}"


def check_request(dimension: int, runs: int, *, correlated: bool) -> None:
    """All that can be refused before the model has run."""
    if correlated:
        raise InputError(
            "Sobol' indices are defined for independent inputs, and these are correlated; write "
            "the model as a function of independent ones, and ask for their indices"
        )
    if dimension > MOST_INPUTS:
        raise InputError(
            f"Sobol' indices are offered for up to {MOST_INPUTS} inputs, not {dimension}; "
            "fix some of the inputs"
        )
    if runs < LEAST_RUNS:
        raise InputError(
            f"Sobol' indices need at least {LEAST_RUNS} runs, not {runs}; raise `evaluations`"
        )


def sensitivity_of(state: State, shape: Shape, *, correlated: bool) -> Sensitivity:
    """From a study's told batches, whose values have this shape in each run."""
    from hopl_search.integration.answers import indices

    settings = state.settings
    check_request(settings.dimension, state.evaluations, correlated=correlated)
    needed = indices.bytes_needed(settings.dimension, state.evaluations)
    memory.require(needed, "the surrogate for Sobol' indices", "free some")
    scores, table, weights = _runs(state, indices.MOST_ROWS)
    unbounded = [j in settings.unbounded for j in range(settings.dimension)]
    rounding = _ROUNDING_ULPS * max(batch.told.precision for batch in state.batches)
    outputs = real_values(table, "Sobol' indices").T
    estimates, errors = np.zeros((2, 2, len(outputs), settings.dimension))
    unexplained, constant, doubtful = np.zeros(len(outputs)), [], []
    for k, values in enumerate(outputs):
        good = ~np.isnan(values)
        values = values[good]
        check_request(settings.dimension, len(values), correlated=False)
        varying = np.count_nonzero(abs(values - np.median(values)) > rounding * abs(values).max())
        if not varying:
            constant.append(k)
            continue
        found = indices.sobol_indices(scores[good], unbounded, values, weights[good])
        # The surrogate fills in the failed runs, where the model may be quite different.
        failed = weights[~good].sum() / weights.sum()
        estimates[:, k], errors[:, k] = found.estimates, np.hypot(found.errors, failed / 2)
        unexplained[k] = found.unexplained
        allowed = min(_MOST_UNEXPLAINED, (len(values) / settings.dimension / _RUNS_AN_INPUT) ** 2)
        if found.unexplained > allowed or varying < _LEAST_VARYING_RUNS:
            doubtful.append(k)
    if constant:
        warn(f"{_which(constant, len(outputs))} the same in every run, so all indices are set to 0")
    if doubtful:
        warn(
            f"{_which(doubtful, len(outputs))} too noisy or too rough for {len(table)} runs to "
            "explain, so the indices and their errors are a rough guide; spend more evaluations"
        )
    shape = tuple(length for length in shape if length != 1)
    first, total, first_error, total_error = (
        each.reshape(*shape, -1) for each in (*estimates, *errors)
    )
    names = settings.names or tuple(f"x{j + 1}" for j in range(settings.dimension))
    left = unexplained.reshape(shape) if shape else unexplained.item()
    return Sensitivity(first, total, first_error, total_error, left, names, len(table))


def _which(outputs: list[int], count: int) -> str:
    if count == 1:
        return "the output is"
    more = len(outputs) - 1
    return f"output {outputs[0] + 1} " + (f"and {more} more are" if more else "is")


def _runs(state: State, most: int) -> tuple[Floats, Numbers, Floats]:
    """The inputs' normal scores, the values and the weights of the first `most` distinct runs.

    The scores are those that the model was given, after any turn or widening. Runs that probe a
    slope are left out: they lie so close together that they would flatter cross-validation.
    """
    from scipy.special import ndtri

    leading = state.leading
    others = [batch for batch in state.batches if batch not in leading and not batch.step]
    scores, values, weights, left = [], [], [], most
    for batch in (*leading, *others):
        if count := min(batch.size, left):
            left -= count
            rows = RowSource(batch).rows(0, count)
            tails = np.minimum(rows.points, 1 - rows.points) if rows.tails is None else rows.tails
            scores.append(np.copysign(ndtri(np.maximum(tails, 2.0**-53)), rows.points - 0.5))
            values.append(batch.told.table[:count])
            weights.append(np.ones(count) if rows.weights is None else rows.weights)
    distinct = np.sort(np.unique(np.vstack(scores), axis=0, return_index=True)[1])
    return np.vstack(scores)[distinct], np.vstack(values)[distinct], np.hstack(weights)[distinct]
