"""`Surrogate`: a model of the model, fitted once to its runs, that gives every answer."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import flag
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.files.plotting import check_plot_path, save_plot
from hopl_search.files.text import FilePath
from hopl_search.integration.answers import surrogate_moments
from hopl_search.integration.answers.coverage import coverage_doubts, unvaried_doubts
from hopl_search.integration.answers.distribution import Answer, Distribution, cheap_values
from hopl_search.integration.answers.groups import GroupList, checked_groups, partition
from hopl_search.integration.answers.moments import Statistic
from hopl_search.integration.answers.plots.overview import (
    LEVELS,
    Overview,
    outputs_figure,
    series_figure,
)
from hopl_search.integration.answers.plots.series import series_of
from hopl_search.integration.answers.sensitivity import LEAST_RUNS as LEAST_RUNS_FOR_INDICES
from hopl_search.integration.answers.sensitivity import Sensitivity, index_table
from hopl_search.integration.answers.surrogate_moments import Means
from hopl_search.integration.answers.surrogate_sensitivity import sensitivity_of
from hopl_search.integration.answers.thresholds import checked_interval, checked_probabilities
from hopl_search.integration.answers.unseen import Unseen
from hopl_search.integration.inputs.copula import Copula
from hopl_search.integration.inputs.joint import InputList, Inputs, given_inputs
from hopl_search.integration.inputs.law_records import GIVE_INPUTS_AGAIN
from hopl_search.integration.inputs.laws import Law, law_of, normal_law
from hopl_search.integration.model.basis import Basis, bases_for
from hopl_search.integration.model.costs import MOST_INPUTS
from hopl_search.integration.model.fit import Fit
from hopl_search.integration.model.sample import Sample, sample_of_runs, sample_of_study
from hopl_search.integration.model.sharing import LEAST_RUNS
from hopl_search.integration.model.turning import can_turn
from hopl_search.integration.runs.frames import check_same_index, in_columns_of
from hopl_search.integration.runs.outputs import named_values
from hopl_search.integration.runs.state import Numbers, State
from hopl_search.integration.runs.values import as_values, is_numeric, rows_where
from hopl_search.machine.blas import on_one_thread


class Surrogate:
    """A Gaussian process that stands in for a model, from `Study.surrogate` or `surrogate`.

    Each answer is corrected by what the process misses at runs that are held out, and its error
    comes from those residuals. So a poor fit gives a wide error.

    Attributes
    ----------
    names : tuple of str
        The inputs' names.
    outputs : tuple of str
        The outputs' names, if they have any.
    output_shape : tuple of int
        The shape of one run's value.

    Examples
    --------
    >>> import hopl_search as hs
    >>> x = hs.points(hs.sobol(2, 6), shift_seed=1)
    >>> model = hs.surrogate(x, x[:, 0] * x[:, 1], inputs=[(0, 1), (0, 1)])
    >>> round(model.mean().estimate, 3)
    0.25
    """

    def __init__(
        self,
        _sample: Sample,
        _bases: Sequence[Basis],
        _shape: tuple[int, ...],
        *,
        _inputs: Inputs | None,
        _names: tuple[str, ...],
        _copula: Copula | None,
        _outputs: tuple[str, ...],
        _progress: bool,
        _doubts: tuple[str, ...] = (),
    ) -> None:
        self.names = _names
        self.outputs = _outputs
        self.output_shape = _shape
        self._sample = _sample
        self._bases = _bases
        self._inputs = _inputs
        self._copula = _copula
        self._progress = _progress
        self._doubts = _doubts or unvaried_doubts(_sample.scores, _bases, _names)

    def __repr__(self) -> str:
        return f"Surrogate(dimension={len(self.names)}, evaluations={self.evaluations})"

    def __getstate__(self) -> dict[str, Any]:
        """Keep the fit, but not the cheap values, which are large and come out the same again."""
        state = vars(self) | {"_fit": self._fit}
        state.pop("_cheap", None)
        return state

    @property
    def evaluations(self) -> int:
        """The number of distinct runs that the answers rest on."""
        return len(self._sample.scores)

    @functools.cached_property
    @on_one_thread
    def _fit(self) -> Fit:
        return Fit(self._sample, self._bases, may_turn=True, progress=self._progress)

    @functools.cached_property
    @on_one_thread
    def _fit_along_axes(self) -> Fit:
        """The indices need the inputs' own terms, which a turned kernel does not have."""
        if not can_turn(self._bases):
            return self._fit
        # For a single output, a turn that was tried and refused leaves the same fit.
        fit: Fit | None = vars(self).get("_fit")
        if fit and len(fit.units) == 1 and not fit.is_turned:
            return fit
        return Fit(self._sample, self._bases, may_turn=False, progress=self._progress)

    @functools.cached_property
    @on_one_thread
    def _unseen(self) -> Unseen:
        return Unseen(self._fit, self.outputs)

    @functools.cached_property
    @on_one_thread
    def _cheap(self) -> Floats:
        return cheap_values(self._fit, progress=self._progress)

    @on_one_thread
    def predict(self, x: ArrayLike) -> Numbers:
        """Return the surrogate's values at any rows.

        Parameters
        ----------
        x : array_like of shape (n, dimension)
            In the inputs' own units, and within their ranges.

        Returns
        -------
        ndarray of shape (n,) or (n, ...)

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = 4 * hs.points(hs.sobol(2, 6), shift_seed=1)
        >>> model = hs.surrogate(x, x[:, 0] * x[:, 1], inputs=[(0, 4), (0, 4)])
        >>> model.predict([[2, 3]]).round(2)
        array([6.])
        """
        if self._inputs is None:
            raise InputError(GIVE_INPUTS_AGAIN)
        scores = self._inputs.to_scores(in_columns_of(self.names, x, "x"))
        return self._as_outputs(self._fit.predict(scores))

    def mean(self) -> Statistic:
        """Return the mean of each output.

        Returns
        -------
        Statistic
            With `estimate` and `standard_error`.

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = 6 * hs.points(hs.sobol(1, 5), shift_seed=1)
        >>> round(hs.surrogate(x, x[:, 0] ** 2, inputs=[(0, 6)]).mean().estimate, 2)
        12.0
        """
        found = means_of(self)
        for doubt in found.doubts:
            warn(doubt)
        return self._statistic(found.mean, found.error)

    @on_one_thread
    def variance(self) -> Statistic:
        """Return the variance of each output.

        Returns
        -------
        Statistic
            With `estimate` and `standard_error`.

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = 6 * hs.points(hs.sobol(1, 5), shift_seed=1)
        >>> round(hs.surrogate(x, x[:, 0], inputs=[(0, 6)]).variance().estimate, 2)
        3.0
        """
        self._warn()
        for doubt in self._unseen.tail_doubts():
            warn(doubt)
        return self._statistic(*surrogate_moments.variances(self._fit, self._unseen))

    def quantile(self, probability: ArrayLike) -> Statistic:
        """Return the value below which each output stays with this probability.

        Parameters
        ----------
        probability : float or array_like
            Between 0 and 1. The axes of an array come first in the result.

        Returns
        -------
        Statistic
            With `estimate` and `standard_error`.

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = 10 * hs.points(hs.sobol(1, 5), shift_seed=1)
        >>> round(hs.surrogate(x, x[:, 0], inputs=[(0, 10)]).quantile(0.8).estimate, 2)
        8.0
        """
        levels = checked_probabilities(probability)
        each = np.multiply.outer(levels, np.ones(self.output_shape))
        return self._answers(Distribution.quantile, each[..., None], "quantile")

    def probability(
        self, *, above: ArrayLike | None = None, below: ArrayLike | None = None
    ) -> Statistic:
        """Return the probability that each output is above a threshold, below one, or between two.

        Parameters
        ----------
        above, below : float or array_like, optional
            Give one or both. A value that equals a threshold does not count. An array broadcasts
            against the outputs, so it may have a threshold for each.

        Returns
        -------
        Statistic
            With `estimate` and `standard_error`.

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = 10 * hs.points(hs.sobol(1, 5), shift_seed=1)
        >>> round(hs.surrogate(x, x[:, 0], inputs=[(0, 10)]).probability(above=7).estimate, 2)
        0.3
        """
        bounds = checked_interval(above, below, self.output_shape)
        return self._answers(Distribution.probability, bounds, "probability")

    @on_one_thread
    def sensitivity(
        self, second_order: bool = False, groups: GroupList | None = None
    ) -> Sensitivity:
        """Return the Sobol' indices of each output.

        Parameters
        ----------
        second_order : bool, optional
            Also find the index of each pair.
        groups : dict or list, optional
            The indices are then those of these groups, which list inputs by name or by position
            from 0, and must not overlap. Inputs in no group get no index, but still vary: a group's
            total includes its interactions with them. Correlated inputs must share a group.

        Returns
        -------
        Sensitivity
            With `first_order`, `total_order` and their errors.

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = hs.points(hs.sobol(4, 6), shift_seed=1)
        >>> model = hs.surrogate(x, x.sum(axis=1), inputs=[(0, 1)] * 4)
        >>> model.sensitivity(groups={"one": [0], "rest": [1, 2, 3]}).first_order.round(2)
        array([0.25, 0.75])
        """
        pairs = flag("second_order", second_order)
        named = checked_groups(groups, self.names)
        parts = partition(named.values(), self.names, self._copula)
        self._refuse_complex("Sobol' indices")
        for doubt in self._doubts:
            warn(doubt)
        return sensitivity_of(
            self._fit_along_axes,
            Unseen(self._fit_along_axes, self.outputs),
            parts,
            list(named),
            self.output_shape,
            pairs=pairs,
            progress=self._progress,
        )

    def plot(self, path: FilePath) -> None:
        """Draw each output's distribution with its quantiles, and the held-out predictions.

        For a series of outputs, draw the mean with a band, and the indices along the series if the
        inputs are independent. Needs the extra `plot`.

        Parameters
        ----------
        path : path
            A file that ends in .png, .pdf or .svg.

        Examples
        --------
        >>> import hopl_search as hs
        >>> x = hs.points(hs.sobol(2, 8), shift_seed=1)
        >>> hs.surrogate(x, x[:, 0] * x[:, 1], inputs=[(0, 1), (0, 1)]).plot("overview.svg")
        """
        check_plot_path(path)
        self._refuse_complex("distribution to draw")
        quantiles = np.reshape(self.quantile(LEVELS).estimate, (len(LEVELS), -1))
        means = means_of(self).mean
        shown = Overview(means, quantiles, distribution_of(self), *held_out_of(self), self.outputs)
        if series := series_of(self.outputs, len(means)):
            has_indices = not self._copula and self._unseen.runs.min() >= LEAST_RUNS_FOR_INDICES
            indices = index_table(self.sensitivity()) if has_indices else None
            save_plot(series_figure(shown, series, indices), path)
        else:
            save_plot(outputs_figure(shown), path)

    @on_one_thread
    def _answers(self, answer: Callable[..., Answer], questions: Floats, what: str) -> Statistic:
        """Return an answer to each question. Their last axes are the outputs' and the arguments."""
        self._refuse_complex(what)
        self._warn()
        flat = questions.reshape(-1, len(self._fit.units), questions.shape[-1])
        found = np.full((len(flat), len(self._fit.units), 3), np.nan)
        for column, distribution in self._distributions():
            found[:, column] = [
                answer(distribution, *question) for question in flat[:, column].tolist()
            ]
        if (unresolved := (found[..., 2] == 0).any(axis=0)).any():
            warn(
                f"{self._unseen.naming(unresolved)} too seldom that far out in {self.evaluations} "
                f"runs to resolve the {what}, which may be much further off than its error says; "
                "spend more evaluations, or ask for a less extreme one"
            )
        axes = questions.shape[: -1 - len(self.output_shape)]
        return self._statistic(found[..., 0], found[..., 1], axes)

    def _distributions(self) -> Iterator[tuple[int, Distribution]]:
        for column in np.flatnonzero(self._unseen.runs).tolist():
            yield column, Distribution(self._fit, self._unseen, column, self._cheap[column])

    def _refuse_complex(self, what: str) -> None:
        if np.iscomplexobj(self._sample.table):
            raise InputError(
                f"complex values have no {what}; let the model give their real and imaginary "
                "parts, or their size, as outputs"
            )

    def _warn(self) -> None:
        for doubt in self._doubts + self._unseen.doubts():
            warn(doubt)

    def _as_outputs(self, columns: Floats) -> Numbers:
        """Return rows of the fit's columns as the model would give them."""
        values: Numbers = columns * self._fit.units
        if self._fit.is_complex:
            real, imaginary = np.hsplit(values, 2)
            values = real + 1j * imaginary
        return values.reshape(len(values), *self.output_shape)

    def _statistic(self, values: Numbers, errors: Floats, axes: tuple[int, ...] = ()) -> Statistic:
        shape = axes + self.output_shape
        if shape:
            return Statistic(
                values.reshape(shape), errors.reshape(shape), self.outputs, "surrogate"
            )
        return Statistic(values.item(), errors.item(), self.outputs, "surrogate")


@on_one_thread
def means_of(model: Surrogate) -> Means:
    """Return the flattened means, their errors and those of their combinations, with no warning."""
    return surrogate_moments.means(model._fit, model._unseen, model._doubts)


def held_out_of(model: Surrogate) -> tuple[Numbers, Numbers]:
    """Return the runs' values and their held-out predictions, each as (runs, outputs)."""
    table = model._sample.table
    return table, model._as_outputs(model._fit.held_out).reshape(table.shape)


@on_one_thread
def distribution_of(model: Surrogate, size: int = 4096) -> Floats:
    """Return (size, outputs) rising values that are spread evenly over each one's distribution."""
    model._refuse_complex("distribution")
    found = np.full((size, math.prod(model.output_shape)), np.nan)
    for column, distribution in model._distributions():
        found[:, column] = distribution.sample(size)
    return found


class LostInputs(NamedTuple):
    """What a study's file still tells of inputs whose distributions it cannot hold.

    `laws` has None for each of those.
    """

    names: tuple[str, ...]
    laws: Sequence[Law | None]
    copula: Copula | None


def surrogate_of(
    state: State,
    inputs: Inputs | None,
    shape: tuple[int, ...],
    *,
    outputs: tuple[str, ...] = (),
    progress: bool = False,
    lost: LostInputs | None = None,
) -> Surrogate:
    """Return the surrogate of a study's told batches, which is fitted at its first answer.

    No `inputs` mean the unit cube, unless they are `lost`, since the study's file could not
    restore them. That surrogate gives every answer, but cannot predict.
    """
    settings = state.settings
    _check_dimension(settings.dimension)
    if any(batch.told.folded for batch in state.batches):
        raise InputError("the values were too many to keep, so they have no surrogate; use a Study")
    unbounded = [j in settings.unbounded for j in range(settings.dimension)]
    known = inputs or lost or Inputs([(0, 1)] * settings.dimension)
    return Surrogate(
        sample_of_study(state),
        bases_for(unbounded, _as_stored(known, unbounded)),
        shape,
        _inputs=known if isinstance(known, Inputs) else None,
        _names=known.names,
        _copula=known.copula,
        _outputs=outputs,
        _progress=progress,
    )


def _as_stored(known: Inputs | LostInputs, unbounded: Sequence[bool]) -> Inputs:
    """Return the inputs with a normal or uniform law for each that a file cannot hold.

    So a study gives the same answers when it is opened without them.
    """
    stand_ins = {True: normal_law(0.0, 1.0), False: law_of("an input", (0, 1))}
    laws = [
        law if law and law.family else stand_ins[is_unbounded]
        for law, is_unbounded in zip(known.laws, unbounded, strict=True)
    ]
    return Inputs(laws).with_copula(known.copula)


def surrogate(
    x: ArrayLike,
    y: ArrayLike,
    *,
    inputs: InputList | Inputs,
    correlation: ArrayLike | None = None,
    outputs: Sequence[str] = (),
    progress: bool = False,
) -> Surrogate:
    """Fit a surrogate to runs that came from elsewhere.

    It warns if they do not cover the inputs' distribution, as a random sample, a Latin hypercube or
    a net does. It is fitted to 2,048 of them, and up to 2^16 correct it.

    Parameters
    ----------
    x : array_like of shape (n, dimension)
        At least 16 different rows, in the inputs' own units. Named columns go by their names.
    y : array_like of shape (n,) or (n, ...)
        Their values, with NaN where an output failed.
    inputs, correlation : list or dict, and array_like
        The inputs' distribution, as for `integrate`.
    outputs : list of str, optional
        A name for each output, by default that of its column in a data frame.
    progress : bool, optional
        Show a bar on a terminal during a long fit.

    Returns
    -------
    Surrogate

    Examples
    --------
    >>> import numpy as np
    >>> import hopl_search as hs
    >>> x = np.random.default_rng(1).uniform(0, 2, (50, 2))
    >>> model = hs.surrogate(x, x[:, 0] * x[:, 1], inputs={"width": (0, 2), "height": (0, 2)})
    >>> round(model.mean().estimate, 3)
    1.0
    """
    dimension, known = given_inputs(None, inputs, correlation)
    assert known is not None
    _check_dimension(dimension)
    check_same_index(y, x)
    scores = known.to_scores(in_columns_of(known.names, x, "x"))
    given, names = named_values(y)
    values = _checked_values(given, len(scores))
    table = values.reshape(len(values), -1).astype(np.result_type(values, float))
    labels = _checked_outputs(outputs, table.shape[1]) or names
    may_repeat = all(law.is_discrete for law in known.laws)
    sample = sample_of_runs(scores, table, float(np.finfo(values.dtype).eps), may_repeat=may_repeat)
    rows = sample.scores if may_repeat else _first_of_repeats(sample.scores)
    if len(rows) < LEAST_RUNS:
        raise InputError(
            f"a surrogate needs at least {LEAST_RUNS} different runs, not {len(rows)}; add runs"
        )
    model = Surrogate(
        sample,
        bases_for(known.unbounded.tolist(), known),
        values.shape[1:],
        _inputs=known,
        _names=known.names,
        _copula=known.copula,
        _outputs=labels,
        _progress=flag("progress", progress),
        _doubts=coverage_doubts(rows, known),
    )
    model._warn()
    return model


def _first_of_repeats(scores: Floats) -> Floats:
    return scores[np.sort(np.unique(scores, axis=0, return_index=True)[1])]


def _check_dimension(dimension: int) -> None:
    if dimension > MOST_INPUTS:
        raise InputError(
            f"a surrogate is offered for up to {MOST_INPUTS} inputs, not {dimension}; fix some of "
            "the inputs"
        )


def _checked_values(y: ArrayLike, rows: int) -> Numbers:
    values = as_values(y)
    if not is_numeric(values):
        raise InputError(f"`y` must be numbers, of one shape for all runs, not {quoted(y)}")
    if values.shape[:1] != (rows,) or 0 in values.shape[1:]:
        raise InputError(
            f"`x` has {rows} rows, but `y` has the shape {values.shape}; give a value for each "
            "row, along the first axis"
        )
    if (infinite := rows_where(np.isinf(values))).any():
        raise InputError(
            f"the value is infinite in row {infinite.argmax() + 1} (counted from 1); give a finite "
            "one, or NaN for a failed run"
        )
    if (count := np.count_nonzero(~rows_where(~np.isnan(values)))) and rows - count < LEAST_RUNS:
        raise InputError(
            f"a surrogate needs at least {LEAST_RUNS} runs with values, and {count} of these "
            f"{rows} failed; add runs"
        )
    if not rows:
        raise InputError(f"a surrogate needs at least {LEAST_RUNS} runs, and `x` has none")
    return values


def _checked_outputs(outputs: Sequence[str], count: int) -> tuple[str, ...]:
    is_list = np.iterable(outputs) and not isinstance(outputs, str)
    labels = tuple(outputs) if is_list else (None,)
    if len(labels) not in (0, count) or not all(isinstance(label, str) for label in labels):
        raise InputError(
            f"`outputs` must be a list with {count} names, one for each output, not "
            f"{quoted(outputs)}"
        )
    return tuple(map(str, labels))
