"""`Study`: an integration whose model the caller runs, batch by batch."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, warn
from hopl_search.files.documents import Record
from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import RandomState
from hopl_search.integration.answering import Answers
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.answers.moments import Statistic
from hopl_search.integration.answers.sensitivity import Sensitivity
from hopl_search.integration.drivers import arrays
from hopl_search.integration.history import History
from hopl_search.integration.inputs.comparison import same_inputs
from hopl_search.integration.inputs.joint import InputList, Inputs
from hopl_search.integration.planning.estimator import with_estimator
from hopl_search.integration.run_table import RunTable
from hopl_search.integration.runs import settings as checks
from hopl_search.integration.runs.checks import check_room
from hopl_search.integration.runs.values import Values
from hopl_search.integration.stored import encoding, version_1
from hopl_search.integration.stored.log import Log
from hopl_search.integration.stored.study_file import StudyFile
from hopl_search.nets.digital_net import HasNet

if TYPE_CHECKING:
    from hopl_search.integration.answers.groups import GroupList
    from hopl_search.integration.surrogate import Surrogate


class Study:
    """An integration that says which rows to run, takes their values, and can be saved and grown.

    It is `integrate` for a model that runs elsewhere, and gives the same result.

    Parameters
    ----------
    rule, dimension, inputs, correlation, replications, failures, surrogate, rng : optional
        As for `integrate`.
    tolerance, relative_tolerance, evaluations : optional
        As for `integrate`. A study holds all its values, and takes at most 2^27 numbers.

    Examples
    --------
    >>> import hopl_search as hs
    >>> study = hs.Study(inputs=[(1, 3), (0, 10)], evaluations=500, rng=1)
    >>> while len(x := study.ask()):
    ...     study.tell(x[:, 0] * x[:, 1])
    >>> round(study.result().estimate, 1)
    10.0
    """

    def __init__(
        self,
        rule: HasNet | None = None,
        *,
        dimension: SupportsIndex | None = None,
        inputs: InputList | Inputs | None = None,
        correlation: ArrayLike | None = None,
        tolerance: ArrayLike | None = None,
        relative_tolerance: ArrayLike | None = None,
        evaluations: SupportsIndex | None = None,
        replications: SupportsIndex | None = None,
        failures: float = 0.0,
        surrogate: bool | None = None,
        rng: RandomState = None,
    ) -> None:
        settings, known = checks.checked_settings(
            rule,
            dimension=dimension,
            inputs=inputs,
            correlation=correlation,
            tolerance=tolerance,
            relative_tolerance=relative_tolerance,
            evaluations=evaluations,
            replications=replications,
            failures=failures,
            surrogate=surrogate,
            rng=rng,
        )
        check_room(0 if settings.has_tolerance else settings.budget, ())
        self._begin(StudyFile.new(History(with_estimator(settings), known, keeps_values=True)))

    def _begin(self, file: StudyFile) -> None:
        self._file = file
        self._answers = Answers(file.table.history, progress=True)
        if not self._history.inputs and (record := file.table.inputs_record):
            from hopl_search.integration.surrogate import LostInputs

            laws = encoding.stored_laws(record)
            self._answers.lost = LostInputs(self.names, laws, encoding.decoded(record["copula"]))

    def __setstate__(self, held: Record) -> None:
        if "_file" in held:
            vars(self).update(held)
            return
        table = version_1.unpickled_table(held)
        notes = version_1.take_over(table, held["_is_asked"], held["_notes"])
        self._begin(StudyFile(table, held["_identity"], held["_integrand"], notes, held["_seen"]))

    @property
    def _table(self) -> RunTable:
        return self._file.table

    @property
    def _history(self) -> History:
        return self._file.table.history

    def __repr__(self) -> str:
        return f"Study(dimension={self.dimension}, evaluations={self.evaluations})"

    @property
    def dimension(self) -> int:
        """The number of inputs."""
        return self._history.settings.dimension

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names, which by default are x1, x2 and so on."""
        return self._table.names

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs' names, if their values came with any."""
        return self._history.outputs

    @property
    def output_shape(self) -> tuple[int, ...] | None:
        """The shape of one row's value, or None before any was told."""
        return self._history.shape

    @property
    def evaluations(self) -> int:
        """The number of rows whose values were told."""
        return self._history.evaluations

    @property
    def rows(self) -> Floats:
        """The inputs of all runs whose values were told, in the order in which they were asked."""
        return self._table.rows_of(self._table.told_runs())

    @property
    def values(self) -> Values:
        """The values at `rows`, with NaN where an output failed."""
        values, _ = self._table.values_of(self._table.told_runs())
        return values

    @property
    def finished(self) -> bool:
        """Whether `ask` has no more rows."""
        return self._history.next() is None

    @property
    def has_result(self) -> bool:
        """Whether any batch has its values, so that `result` has an estimate."""
        return bool(self._history.rounds)

    @property
    def batch_number(self) -> int:
        """The number of the batch that `ask` gives, from 1."""
        return len(self._history.rounds) + 1

    @property
    def identity(self) -> str:
        """A short text that tells this study from others."""
        return self._file.identity

    @property
    def options(self) -> Record:
        """The keywords in force that `extend` can change, and `replications` and `surrogate`."""
        settings = self._history.settings
        keys = ("tolerance", "relative_tolerance", "failures", "replications")
        plain = {key: np.asarray(getattr(settings, key)).tolist() for key in keys}
        return {"evaluations": settings.budget, "surrogate": settings.wants_surrogate} | plain

    @property
    def notes(self) -> Record:
        """A dict of plain JSON for the caller's own use, which is saved with the study."""
        return self._file.notes

    def ask(self) -> Floats:
        """The rows to run next: those of the open batch that have no value yet.

        Returns
        -------
        ndarray of shape (n, dimension)
            In the inputs' own units. It has no rows when the study is finished.

        Examples
        --------
        >>> import hopl_search as hs
        >>> hs.Study(dimension=3, evaluations=100, rng=1).ask().shape[1]
        3
        """
        _, rows = self._table.ask()
        return rows

    def tell(self, values: ArrayLike | Any, rows: ArrayLike | None = None) -> None:
        """Take the values of some runs. A refusal leaves the study as it was.

        Parameters
        ----------
        values : array_like of shape (n,) or (n, ...)
            NaN, None or a masked value stands for a failed run, or for one failed output. A later
            value replaces it. A data frame or a dict of columns names the outputs.
        rows : array_like of shape (n, dimension), optional
            The inputs of these runs: any rows that were asked for, in any order. Without them,
            the values are for all rows that `ask` gave, in that order.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(dimension=3, evaluations=128, rng=1)
        >>> x = study.ask()
        >>> study.tell(x[28:].sum(axis=1), rows=x[28:])
        >>> len(study.ask())
        28
        """
        arrays.tell(self._table, values, rows)

    def result(self) -> Integral:
        """The estimate from the values so far.

        Returns
        -------
        Integral
            It is not `converged` until the study is finished.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(dimension=3, evaluations=100, rng=1)
        >>> study.tell(study.ask().sum(axis=1))
        >>> round(study.result().estimate, 1)
        1.5
        """
        return self._answers.mean()

    def variance(self) -> Statistic:
        """The variance of each output, from the values so far.

        Returns
        -------
        Statistic
            With `estimate` and `standard_error`.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(inputs=[(0, 6)], evaluations=256, rng=1)
        >>> while len(x := study.ask()):
        ...     study.tell(x[:, 0])
        >>> round(study.variance().estimate)
        3
        """
        return self._answers.variance()

    def quantile(self, probability: ArrayLike) -> Statistic:
        """The value below which each output stays with this probability.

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
        >>> study = hs.Study(inputs=[(0, 10)], evaluations=256, rng=1)
        >>> while len(x := study.ask()):
        ...     study.tell(x[:, 0])
        >>> round(study.quantile(0.8).estimate)
        8
        """
        return self._answers.quantile(probability)

    def probability(
        self, *, above: ArrayLike | None = None, below: ArrayLike | None = None
    ) -> Statistic:
        """The probability that each output is above a threshold, below one, or between two.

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
        >>> study = hs.Study(inputs=[(0, 10)], evaluations=100, rng=1)
        >>> study.tell(study.ask()[:, 0])
        >>> round(study.probability(above=7).estimate, 2)
        0.3
        """
        return self._answers.probability(above, below)

    def sensitivity(
        self, second_order: bool = False, groups: "GroupList | None" = None
    ) -> Sensitivity:
        """Sobol' indices of independent inputs, from the values so far and no further run.

        Parameters
        ----------
        second_order, groups : optional
            As for `Surrogate.sensitivity`.

        Returns
        -------
        Sensitivity
            With `first_order`, `total_order` and their errors.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(inputs=[(0, 1), (0, 2)], evaluations=100, rng=1)
        >>> study.tell(study.ask().sum(axis=1))
        >>> study.sensitivity().first_order.round(1)
        array([0.2, 0.8])
        """
        return self.surrogate().sensitivity(second_order, groups)

    def surrogate(self) -> "Surrogate":
        """The surrogate of all finished batches, which is fitted once and kept until more follow.

        Returns
        -------
        Surrogate
            Also where `result` gives the net's estimate.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(inputs=[(0, 4), (0, 4)], evaluations=50, rng=1)
        >>> study.tell(study.ask().prod(axis=1))
        >>> study.surrogate().predict([[2, 3]]).round(2)
        array([6.])
        """
        return self._answers.surrogate()

    def plot(self, path: FilePath) -> None:
        """Draw an overview, as `Surrogate.plot` does. Needs the extra `plot`.

        Parameters
        ----------
        path : path
            A file that ends in .png, .pdf or .svg.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(inputs=[(0, 4), (0, 4)], evaluations=256, rng=1)
        >>> study.tell(study.ask().prod(axis=1))
        >>> study.plot("overview.svg")
        """
        self.surrogate().plot(path)

    def extend(
        self,
        *,
        evaluations: SupportsIndex | None = None,
        tolerance: ArrayLike | None = None,
        relative_tolerance: ArrayLike | None = None,
        failures: float | None = None,
    ) -> None:
        """Set a new goal. No row is run twice, and a batch that was asked for stays open.

        Parameters
        ----------
        evaluations : int, optional
            The new total. A tolerance that is not yet met still holds.
        tolerance, relative_tolerance : float or array_like, optional
            These replace both earlier ones. A study that had neither also loses its budget.
        failures : float, optional
            A new share of runs that may fail.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(dimension=3, evaluations=100, rng=1)
        >>> study.extend(evaluations=400)
        """
        history = self._history
        old = new = history.settings
        if tolerance is not None or relative_tolerance is not None:
            new = checks.with_tolerances(new, tolerance, relative_tolerance)
        elif evaluations is None and failures is None:
            raise InputError("give the new total with `evaluations`, or a new `tolerance`")
        elif evaluations not in (None, old.budget) and self._has_met_tolerance():
            new = checks.with_tolerances(new, None, None)
        if evaluations is not None or new.has_tolerance > old.has_tolerance:
            new = checks.with_budget(new, evaluations)
        if failures is not None:
            new = dataclasses.replace(new, failures=checks.checked_failures(failures))
        if not new.has_goal_of(old):
            new = with_estimator(new)
        check_room(0 if new.has_tolerance else new.budget, history.shape or ())
        keeps_open_round = self._table.is_handed_out or new.has_goal_of(old)
        history.change(new, keeps_open_round=keeps_open_round)
        if tolerance is not None or relative_tolerance is not None:
            # A study that an earlier release finished may have met it with a smaller error.
            history.is_finished = False
        if not keeps_open_round:
            self._table.set_open_plan(None)
        if new.rule and not new.has_tolerance and new.budget > old.budget and self.finished:
            warn(
                "the rule has no further level that these `evaluations` pay for, so no rows follow"
            )

    def _has_met_tolerance(self) -> bool:
        state = self._history.state
        return state.settings.has_tolerance and self.has_result and estimate(state).converged

    def save(self, path: FilePath) -> None:
        """Write the study's file, which a kill leaves old or new. `load_study` opens it.

        Parameters
        ----------
        path : path
            An existing file must be a study. It is refused if it holds values that this study
            lacks, if it has another batch out, or if someone changed it since this study was
            loaded or saved there.

        Examples
        --------
        >>> import hopl_search as hs
        >>> hs.Study(dimension=3, evaluations=100, rng=1).save("model.study")
        """
        self._file.save(path)


def load_study(
    path: FilePath,
    *,
    inputs: InputList | Inputs | None = None,
) -> Study:
    """Open a saved study, or the checkpoint of `integrate`. No code in the file can run.

    Parameters
    ----------
    path : path
        The file.
    inputs : list or dict, optional
        The study's inputs again. `ask` needs them only if a name in `scipy.stats` and its
        parameters do not describe one of them, as for a histogram.

    Returns
    -------
    Study

    Examples
    --------
    >>> import hopl_search as hs
    >>> hs.Study(dimension=3, evaluations=100, rng=1).save("model.study")
    >>> hs.load_study("model.study")
    Study(dimension=3, evaluations=0)
    """
    study = Study.__new__(Study)
    study._begin(StudyFile.opened(path))
    if inputs is not None:
        table = study._table
        stored = encoding.stored_description(table.inputs_record)
        correlation = table.commands.started_with.get("correlation")
        table.history.inputs = same_inputs(path, stored, inputs, correlation)
    return study


def table_of_runs(study: Study) -> RunTable:
    """Returns the table behind a study, for the commands that exchange files with it."""
    return study._table


@contextlib.contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Keep other processes from a study's file, from before it is loaded until it is saved."""
    with Log(path).locked(reentrant=True):
        yield
