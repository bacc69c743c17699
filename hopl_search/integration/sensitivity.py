"""`sensitivity`: a study of a Python function, for its Sobol' indices."""

from typing import SupportsIndex

from numpy.typing import ArrayLike

from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import RandomState
from hopl_search.integration.answers.sensitivity import (
    Sensitivity,
    check_request,
    sensitivity_of,
)
from hopl_search.integration.drivers.calls import running
from hopl_search.integration.drivers.calls.attempts import Integrand
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.history import History
from hopl_search.integration.inputs.joint import InputList, Inputs
from hopl_search.integration.runs.settings import checked_settings

DEFAULT_EVALUATIONS = 1024


def sensitivity(
    integrand: Integrand,
    *,
    dimension: SupportsIndex | None = None,
    inputs: InputList | Inputs | None = None,
    correlation: ArrayLike | None = None,
    evaluations: SupportsIndex | None = None,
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
    inputs. A surrogate is fitted to them, which takes a few seconds for each output.

    Parameters
    ----------
    integrand : callable
        Maps points (n, s) to real values (n,) or (n, ...).
    dimension, inputs, failures, rng, jobs, progress, chunk_size, vectorized : optional
        As for `integrate`.
    correlation : array_like, optional
        Refused unless it is the identity: the indices are defined for independent inputs.
    evaluations : int, optional
        The most rows that the integrand may be given (default 1,024). The indices use up to 2^16.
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
    check_request(settings.dimension, settings.budget, correlated=bool(known and known.copula))
    caller = Caller.checked(integrand, jobs, chunk_size, vectorized)
    with running.session(caller, checkpoint, progress, settings.budget) as log:
        history = History(settings, known, keeps_values=True)
        running.run(history, caller, log, seeded=rng is not None)
    return sensitivity_of(history.told_state(), history.shape or (), correlated=False)
