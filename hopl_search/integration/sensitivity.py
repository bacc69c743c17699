"""`sensitivity`: a study of a Python function, for its Sobol' indices."""

from typing import SupportsIndex

from numpy.typing import ArrayLike

from hopl_search.basics.checks import flag
from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import RandomState
from hopl_search.integration.answering import Answers
from hopl_search.integration.answers.groups import GroupList, checked_groups, partition
from hopl_search.integration.answers.sensitivity import (
    Sensitivity,
    check_request,
)
from hopl_search.integration.drivers.calls import running
from hopl_search.integration.drivers.calls.attempts import Integrand
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.history import History
from hopl_search.integration.inputs.joint import InputList, Inputs
from hopl_search.integration.planning.estimator import with_estimator
from hopl_search.integration.runs.settings import checked_settings

DEFAULT_EVALUATIONS = 1024


def sensitivity(
    integrand: Integrand,
    *,
    dimension: SupportsIndex | None = None,
    inputs: InputList | Inputs | None = None,
    correlation: ArrayLike | None = None,
    evaluations: SupportsIndex | None = None,
    second_order: bool = False,
    groups: GroupList | None = None,
    failures: float = 0.0,
    rng: RandomState = None,
    jobs: SupportsIndex | None = 1,
    progress: bool = False,
    checkpoint: FilePath | None = None,
    chunk_size: SupportsIndex | None = None,
    vectorized: bool = True,
) -> Sensitivity:
    """Find how much of each output's variance is due to each input: its Sobol' indices.

    The runs are those that `integrate` would make, and their number does not grow with that of the
    inputs. A surrogate is fitted to them, which takes about a second for 10 inputs.

    Parameters
    ----------
    integrand : callable
        Maps points (n, s) to real values (n,) or (n, ...).
    dimension, inputs, failures, rng, jobs, progress, chunk_size, vectorized : optional
        As for `integrate`.
    correlation : array_like, optional
        The indices are defined for independent inputs, so correlated ones must share a group.
    evaluations : int, optional
        The most rows that the integrand may be given (default 1,024). The indices use up to 2^16.
    second_order, groups : optional
        As for `Surrogate.sensitivity`.
    checkpoint : path, optional
        As for `integrate`. `load_study` opens it, for the mean and the quantiles of the same runs.

    Returns
    -------
    Sensitivity
        With `first_order`, `total_order` and their errors.

    Examples
    --------
    >>> import hopl_search as hs
    >>> sides = {"width": (0, 2), "height": (0, 3)}
    >>> found = hs.sensitivity(lambda x: x[:, 0] * x[:, 1], inputs=sides, evaluations=128, rng=1)
    >>> found.first_order.round(3), found.total_order.round(3)
    (array([0.429, 0.429]), array([0.571, 0.571]))
    """
    settings, known = checked_settings(
        None,
        dimension=dimension,
        inputs=inputs,
        correlation=correlation,
        evaluations=DEFAULT_EVALUATIONS if evaluations is None else evaluations,
        failures=failures,
        rng=rng,
    )
    check_request(settings.dimension, settings.budget)
    flag("second_order", second_order)
    laws = known or Inputs([(0, 1)] * settings.dimension)
    named = checked_groups(groups, laws.names)
    partition(named.values(), laws.names, laws.copula)
    caller = Caller.checked(integrand, jobs, chunk_size, vectorized)
    with running.session(caller, checkpoint, progress, settings.budget) as log:
        history = History(with_estimator(settings), known, keeps_values=True)
        running.run(history, caller, log, seeded=rng is not None)
    return Answers(history, progress=progress).surrogate().sensitivity(second_order, named)
