"""`Study`: an integration whose model the caller runs, batch by batch."""

import contextlib
import dataclasses
import hashlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.files.documents import Record, digest
from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import RandomState
from hopl_search.integration.answers import moments
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.answers.moments import Statistic
from hopl_search.integration.answers.sensitivity import Sensitivity
from hopl_search.integration.history import History
from hopl_search.integration.inputs.joint import InputList, Inputs
from hopl_search.integration.runs import settings as checks
from hopl_search.integration.runs.gathering import rows_in, runs_of
from hopl_search.integration.runs.rounds import Arguments, Round
from hopl_search.integration.runs.values import Values, as_values, is_numeric, rows_where
from hopl_search.integration.stored import encoding, records
from hopl_search.integration.stored.log import STUDY, Log
from hopl_search.machine import memory
from hopl_search.nets.digital_net import HasNet

# Evaluations times outputs. A study holds each value twice, and so up to 2 GB.
MAX_VALUES = 2**27
_MOST_LISTED_RUNS = 1000
# Values with fewer different numbers than this may repeat an earlier batch's by their nature.
_LEAST_TELLING_VALUES = 16
_ROUNDED_COPY = 1e-6


class Study:
    """An integration that says which rows to run, takes their values, and can be saved and grown.

    It is `integrate` for a model that runs elsewhere, and gives the same result.

    Parameters
    ----------
    rule, dimension, inputs, correlation, replications, failures, rng : optional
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
            rng=rng,
        )
        _check_room(0 if settings.has_tolerance else settings.budget, ())
        first = {"settings": encoding.encoded(settings), "inputs": encoding.inputs_record(known)}
        self._begin(History(settings, known, keeps_values=True), first)

    def _begin(self, history: History, first: Record) -> None:
        """`first` is the first line of the study's file, or as much of it as is known."""
        self._history, self._inputs_record = history, first["inputs"]
        self._integrand = first.get("integrand")
        self._identity: str = first.get("identity") or digest(first)[:12]
        self._notes: Record = first.get("notes", {})
        self._is_asked: bool = first.get("asked", False)
        # Rows may have been taken from a copy of the file, which then does not know it.
        self._may_be_asked = history.open is not None
        self._seen: dict[Path, str | None] = {}

    def __repr__(self) -> str:
        return f"Study(dimension={self.dimension}, evaluations={self.evaluations})"

    @property
    def dimension(self) -> int:
        """The number of inputs."""
        return self._history.settings.dimension

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names, which by default are x1, x2 and so on."""
        given = self._inputs_record and self._inputs_record["names"]
        return tuple(given or (f"x{j + 1}" for j in range(self.dimension)))

    @property
    def output_shape(self) -> tuple[int, ...] | None:
        """The shape of one row's value, or None before any was told."""
        return self._history.shape

    @property
    def evaluations(self) -> int:
        """The number of rows whose values were told."""
        return self._history.evaluations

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
        return self._identity

    @property
    def options(self) -> Record:
        """The keywords in force that `extend` can change, and `replications`."""
        settings = self._history.settings
        keys = ("tolerance", "relative_tolerance", "failures", "replications")
        plain = {key: np.asarray(getattr(settings, key)).tolist() for key in keys}
        return {"evaluations": settings.budget} | plain

    @property
    def notes(self) -> Record:
        """A dict of plain JSON for the caller's own use, which is saved with the study."""
        return self._notes

    def ask(self) -> Floats:
        """The rows to run next. They stay the same until their values are told.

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
        history = self._history
        if (current := history.next()) is None:
            return np.empty((0, self.dimension))
        if self._inputs_record and not history.inputs:
            raise InputError(
                "a file cannot hold one of this study's distributions, which has no name in "
                "scipy.stats; give them all again, as in load_study(path, inputs=...)"
            )
        _check_room(history.committed, history.shape or ())
        what, remedy = f"a batch of {current.size} rows", "use integrate, which takes them in parts"
        memory.require(8.0 * current.size * (self.dimension + 3), what, remedy)
        arguments = Arguments(current.batches, history.inputs)(_open_rows(current))
        self._is_asked = True
        return arguments

    def tell(self, values: ArrayLike) -> None:
        """Take the values of all rows that `ask` gave. A refusal leaves the study as it was.

        Parameters
        ----------
        values : array_like of shape (n,) or (n, ...)
            In the order of the rows. NaN, None or a masked value stands for a failed run.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(dimension=3, evaluations=100, rng=1)
        >>> study.tell(study.ask().sum(axis=1))
        """
        history = self._history
        if history.open is None or not (self._is_asked or self._may_be_asked):
            raise InputError(
                "no batch is waiting for values, so these were told already or are for other "
                "rows; call ask() first"
            )
        rows = _open_rows(history.open)
        _check_room(1, getattr(values, "shape", ()))
        _refuse_shuffled_index(values)
        array = self._of_right_shape(as_values(values), len(rows))
        self._refuse_repeat(array)
        if (infinite := rows_where(np.isinf(array))).any():
            raise InputError(
                f"the value is infinite in {_listed(infinite)}; give a finite one, or NaN for a "
                "failed run"
            )
        if (failed := rows_where(np.isnan(array))).sum() > history.may_fail:
            raise InputError(
                f"the value is NaN or missing in {_listed(failed)}; {history.remedy_for_failures}"
                ", which extend() also takes"
            ).or_on_command_line(
                f"the value is NaN or missing in {_listed(failed)}; {history.remedy_for_failures}"
            )
        history.add(rows, array)
        self._is_asked = self._may_be_asked = False

    def _of_right_shape(self, values: Values, count: int) -> Values:
        history = self._history
        if not is_numeric(values):
            raise InputError(
                f"the values must be numbers, of one shape for all rows, not {quoted(values)}"
            )
        if values.shape[:1] != (count,) or not values.size:
            raise InputError(
                f"the batch has {count} rows, but the values have the shape {values.shape}; give "
                "one for each row that ask() gave last, along the first axis"
            )
        if {history.shape, values.shape[1:]} == {(), (1,)}:
            values = values.reshape(count, *(history.shape or ()))
        if history.shape not in (None, shape := values.shape[1:]):
            raise InputError(
                f"each earlier value had the shape {history.shape}, but these have {shape}; give "
                "the same outputs for every batch"
            )
        settings = checks.for_outputs(history.settings, shape)
        # At once, and not after most of the budget is spent.
        _check_room(history.committed if settings.has_tolerance else settings.budget, shape)
        return values

    def _refuse_repeat(self, values: Values) -> None:
        for number, earlier in enumerate(self._history.rounds, start=1):
            told = earlier.pieces
            if earlier.size != len(values) or not all(
                _are_copies(values[rows], own) for rows, own in told
            ):
                continue
            distinct = len(np.unique(values.reshape(len(values), -1), axis=0))
            if not self._is_asked or distinct >= max(_LEAST_TELLING_VALUES, len(values) // 2):
                raise InputError(
                    f"these are the values of batch {number}, which were told already; give "
                    f"those of batch {self.batch_number}, whose rows ask() gives"
                )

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
        return self._history.result()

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
        return moments.variance(self._history.told_state(), self._history.shape or ())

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
        return moments.quantile(self._history.told_state(), self._history.shape or (), probability)

    def sensitivity(self) -> Sensitivity:
        """Sobol' indices of independent inputs, from the values so far and no further run.

        Returns
        -------
        Sensitivity
            With `first_order`, `total_order` and their errors.

        Examples
        --------
        >>> import hopl_search as hs
        >>> study = hs.Study(inputs=[(0, 1), (0, 2)], evaluations=1024, rng=1)
        >>> while len(x := study.ask()):
        ...     study.tell(x.sum(axis=1))
        >>> study.sensitivity().first_order.round(1)
        array([0.2, 0.8])
        """
        from hopl_search.integration.surrogate import LostInputs, surrogate_of

        history, record = self._history, self._inputs_record
        lost = LostInputs(self.names, encoding.decoded(record["copula"])) if record else None
        model = surrogate_of(history.told_state(), history.inputs, history.shape or (), lost=lost)
        return model.sensitivity()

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
        _check_room(0 if new.has_tolerance else new.budget, history.shape or ())
        is_begun = history.evaluations > history.state.evaluations
        same_goal = evaluations is None and tolerance is None and relative_tolerance is None
        history.change(new, keeps_open_round=self._is_asked or is_begun or same_goal)
        self._may_be_asked &= history.open is not None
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
            lacks, or if someone changed it since this study was loaded or saved there.

        Examples
        --------
        >>> import hopl_search as hs
        >>> hs.Study(dimension=3, evaluations=100, rng=1).save("model.study")
        """
        log, history = Log(path), self._history
        first = {
            "function": "study",
            "identity": self._identity,
            "integrand": self._integrand,
            "asked": self._is_asked,
            "notes": _plain_json(self._notes),
            "inputs": self._inputs_record,
            "settings": encoding.encoded(history.settings),
        }
        with log.locked(reentrant=True):
            if not (log.is_new or log.holds(STUDY)):
                raise InputError(f"{path} is no study, and would be lost; choose another name")
            if log.path in self._seen and _content(log.path) not in (None, self._seen[log.path]):
                raise InputError(
                    f"{path} was changed by another process or study, whose values would be lost; "
                    "load it again, or save under another name"
                )
            if not (log.is_new or log.path in self._seen or self._continues(load_study(path))):
                raise InputError(
                    f"{path} holds values that this study lacks, and they would be lost; go on "
                    "from it with load_study, or delete it, or save under another name"
                )
            try:
                log.write(first, list(records.all_records(history)))
                # The values are safe before the fit starts. With the next batch in the file, all
                # machines that load it ask for the same rows.
                if history.open is None and (planned := history.next()):
                    log.append(records.round_record(planned))
            finally:
                self._seen[log.path] = _content(log.path)

    def _continues(self, earlier: "Study") -> bool:
        pairs = zip(earlier._history.state.batches, self._history.state.batches, strict=False)
        return earlier.evaluations <= self.evaluations and all(
            np.array_equal(old.told.table, new.told.table, equal_nan=True) for old, new in pairs
        )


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
        The study's inputs again. `ask` needs them only if one is neither a range nor a frozen
        distribution that `scipy.stats` has by name, such as a histogram.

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
    log = Log(path)
    first, content = log.first(), _content(log.path)
    if first["format"] != STUDY or first.get("function") != "study":
        raise InputError(
            f"{path} is a checkpoint that holds no study; resume it by repeating the call of "
            "integrate or fit that wrote it"
        )
    with log.reading(1):
        history = History(encoding.decoded(first["settings"]), None, keeps_values=True)
        history.inputs = encoding.stored_inputs(first["inputs"])
    if inputs is not None:
        history.inputs = _same_inputs(path, first["inputs"], inputs)
    for line, record in enumerate(log.records(), start=1):
        with log.reading(line):
            records.replay(record, history)
        _check_room(history.evaluations, history.shape or ())
    study = Study.__new__(Study)
    study._begin(history, first)
    study._seen[log.path] = content
    return study


@contextlib.contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Keep other processes from a study's file, from before it is loaded until it is saved."""
    with Log(path).locked(reentrant=True):
        yield


def _same_inputs(path: FilePath, stored: Record | None, given: InputList | Inputs) -> Inputs:
    inputs = given if isinstance(given, Inputs) else Inputs(given)
    if stored and not inputs.copula:
        inputs = encoding.with_stored_copula(inputs, stored)
    if stored is None or encoding.differing_inputs(stored, encoding.inputs_record(inputs)):
        raise InputError(f"{path} is a study of other `inputs`; give those that it began with")
    return encoding.with_stored_copula(inputs, stored)


def _are_copies(values: Values, earlier: Values) -> bool:
    """A spreadsheet may have rounded them. Other rows would differ by about the values' range."""
    if np.array_equal(values, earlier, equal_nan=True):
        return True
    with np.errstate(all="ignore"):
        ranges = np.fmax.reduce(abs(earlier - np.fmax.reduce(earlier.real)))
        is_near = np.isfinite(ranges) & (abs(values - earlier) <= _ROUNDED_COPY * ranges)
    return bool((is_near | (np.isnan(values) & np.isnan(earlier))).all())


def _refuse_shuffled_index(values: object) -> None:
    """pandas keeps each row's number when it sorts a table, or joins results as they finish."""
    index = np.asarray(getattr(values, "index", None))
    if index.ndim == 1 and index.dtype.kind in "iu":
        steps, sorted_steps = np.diff(index), np.diff(np.sort(index))
        if (sorted_steps == 1).all() and (steps != 1).any():
            raise InputError(
                "the index of these values is shuffled, so they may be out of order; call "
                "sort_index() on them, or to_numpy() if they are in the order of the rows"
            )


def _open_rows(current: Round) -> Ints:
    return rows_in(current.gathering.gaps())


def _check_room(rows: int, shape: tuple[int, ...]) -> None:
    if (count := rows * math.prod(shape)) > MAX_VALUES:
        raise InputError(
            f"a study holds at most {MAX_VALUES} values, and these come to {count}; use fewer "
            "outputs or `evaluations`, or integrate, which keeps only sums"
        )


def _listed(flags: np.typing.NDArray[np.bool_]) -> str:
    runs = runs_of(np.flatnonzero(flags) + 1)
    shown = (f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
    listed = ", ".join(list(shown)[:_MOST_LISTED_RUNS]) + ", ..." * (len(runs) > _MOST_LISTED_RUNS)
    return f"{flags.sum()} of the {len(flags)} rows (counted from 1: {listed})"


def _plain_json(notes: Record) -> Record:
    try:
        plain: Record = json.loads(json.dumps(notes))
    except (TypeError, ValueError) as error:
        raise InputError(f"the study's notes must be plain JSON: {error}") from None
    return plain


def _content(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None
