"""The Sobol' indices of a study's outputs, for the user's own inputs."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError
from hopl_search.basics.escapes import printable
from hopl_search.files.plotting import check_plot_path, save_plot
from hopl_search.files.text import FilePath
from hopl_search.integration.answers.plots.indices import IndexTable, index_figure
from hopl_search.integration.model.costs import MOST_INPUTS

LEAST_RUNS = 32
_PAIRS_SHOWN = 10
_INPUTS_SHOWN = 30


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
        The inputs' names, or those of the groups, which then stand for inputs throughout.
    evaluations : int
        The number of runs that the indices rest on.
    second_order, second_order_error : ndarray or None
        If asked for, the share that each pair causes beyond its first-order shares, and its error.
        The last two axes are for the inputs. They are symmetric, with 0 on the diagonal.
    outputs : tuple of str
        The outputs' names, if they have any.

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
    second_order: Floats | None = None
    second_order_error: Floats | None = None
    outputs: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.table()

    def _by_output(self, outputs: Sequence[str]) -> list[tuple[str, list[str], Floats]]:
        """A title, the leading inputs' names, and their indices and errors as (input, order, 2)."""
        arrays = self.first_order, self.first_order_error, self.total_order, self.total_order_error
        figures = np.stack(arrays, axis=-1).reshape(-1, len(self.names), 2, 2)
        _check_labels(outputs, len(figures))
        numbered = [f"output {k + 1}" * (len(figures) > 1) for k in range(len(figures))]
        found = []
        for label, own in zip(list(outputs) or self.outputs or numbered, figures, strict=True):
            shown = np.argsort(-own[:, 1, 0], kind="stable")[:_INPUTS_SHOWN]
            title = f"Sobol' indices{f' of {label}' * bool(label)}, from {self.evaluations} runs"
            if len(shown) < len(own):
                title += f": the leading {len(shown)} of {len(own)} inputs"
            found.append((title, [self.names[j] for j in shown], own[shown]))
        return found

    def table(self, outputs: Sequence[str] = ()) -> str:
        """The 30 leading inputs of each output, in the order of their total indices.

        The 10 leading pairs follow them, if there are second-order indices.

        Parameters
        ----------
        outputs : list of str, optional
            A label for each output, by default its name.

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
        for k, (title, names, figures) in enumerate(self._by_output(outputs)):
            # Down to the first digit of the largest error.
            places = int(np.clip(-np.floor(np.log10(figures[..., 1].max() or 1)), 2, 6))
            rows = [["input", "first order", "total"]] + [
                [printable(name), *(_with_error(index, error, places) for index, error in pairs)]
                for name, pairs in zip(names, figures, strict=True)
            ]
            lines = [printable(title), *_aligned(rows), *_aligned(self._pair_rows(k, places))]
            tables.append("\n".join(lines))
        return "\n\n".join(tables)

    def _pair_rows(self, output: int, places: int) -> list[list[str]]:
        """Return a heading and the leading pairs of one output, or nothing if it has no pairs."""
        count = len(self.names)
        if self.second_order is None or self.second_order_error is None or count < 2:
            return []
        indices = self.second_order.reshape(-1, count, count)[output]
        errors = self.second_order_error.reshape(-1, count, count)[output]
        pairs = np.transpose(np.triu_indices(count, 1))
        leading = pairs[np.argsort(-indices[*pairs.T], kind="stable")[:_PAIRS_SHOWN]]
        rows = [["pair", "second order"]]
        for i, j in leading:
            label = printable(f"{self.names[i]}, {self.names[j]}")
            rows.append([label, _with_error(indices[i, j], errors[i, j], places)])
        return rows

    def plot(self, path: FilePath, outputs: Sequence[str] = ()) -> None:
        """Draw bars for each output, or curves along a series of them. Needs the extra `plot`.

        Parameters
        ----------
        path : path
            A file that ends in .png, .pdf or .svg.
        outputs : list of str, optional
            A label for each output, by default its name.

        Examples
        --------
        >>> import hopl_search as hs
        >>> found = hs.sensitivity(lambda x: x[:, 0] * x[:, 1], dimension=2, evaluations=64, rng=1)
        >>> found.plot("indices.svg")
        """
        check_plot_path(path)
        save_plot(index_figure(index_table(self, outputs)), path)


def index_table(found: Sensitivity, outputs: Sequence[str] = ()) -> IndexTable:
    """Return the indices as a plot takes them, with these labels or the outputs' own names."""
    shape = 2, -1, len(found.names)
    indices = np.reshape([found.first_order, found.total_order], shape)
    errors = np.reshape([found.first_order_error, found.total_order_error], shape)
    _check_labels(outputs, indices.shape[1])
    labels = list(outputs) or found.outputs
    return IndexTable(indices, errors, found.names, labels, found.evaluations)


def _check_labels(outputs: Sequence[str], count: int) -> None:
    if isinstance(outputs, str) or len(outputs) not in (0, count):
        raise InputError(f"`outputs` must be a list with {count} labels, one for each output")


def _with_error(index: float, error: float, places: int) -> str:
    """The error is rounded up, so that none shows as 0 unless it is."""
    return f"{index:.{places}f} ± {np.ceil(error * 10**places) / 10**places:.{places}f}"


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def check_request(dimension: int, runs: int) -> None:
    """Refuse a size for which there are no indices."""
    if dimension > MOST_INPUTS:
        raise InputError(
            f"Sobol' indices are offered for up to {MOST_INPUTS} inputs, not {dimension}; "
            "fix some of the inputs"
        )
    if runs < LEAST_RUNS:
        raise InputError(
            f"Sobol' indices need at least {LEAST_RUNS} runs, not {runs}; raise `evaluations`"
        )
