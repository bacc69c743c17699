"""`integrate`: a study whose model is a Python function."""

from typing import SupportsIndex

from numpy.typing import ArrayLike

from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import RandomState
from hopl_search.integration.answering import Answers
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.drivers.calls import running
from hopl_search.integration.drivers.calls.attempts import Integrand
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.history import History
from hopl_search.integration.inputs.joint import InputList, Inputs
from hopl_search.integration.planning.estimator import with_estimator
from hopl_search.integration.runs.settings import checked_settings
from hopl_search.nets.digital_net import HasNet


def integrate(
    integrand: Integrand,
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
    jobs: SupportsIndex | None = 1,
    progress: bool = False,
    checkpoint: FilePath | None = None,
    chunk_size: SupportsIndex | None = None,
    vectorized: bool = True,
) -> Integral:
    """Integrate a function over the unit cube, or find its expectation for random inputs.

    A small budget is spent in full, and a surrogate of the integrand gives the estimate. A larger
    one runs a first round, fits a net to it, and averages over that net under a random shift.
    `Study` does the same for a model that runs elsewhere.

    Parameters
    ----------
    integrand : callable
        Maps points (n, s) to values (n,) or (n, ...), real or complex.
    rule : Rule or DigitalNet, optional
        All its points are used, or a level of an embedded rule, and never another prefix.
    dimension : int, optional
        The number of inputs of an integrand on the unit cube. A rule or `inputs` implies it.
    inputs : list, dict, distribution or multivariate normal distribution, optional
        For each input a range (low, high), a number that fixes it, or a distribution: a frozen one
        of SciPy's, or any object with `icdf` or `ppf`. A dict also names them. The result is then
        the expectation, so a range stands for a uniform distribution.
    correlation : array_like, optional
        Joins the inputs by a Gaussian copula: the correlation matrix of their normal scores. The
        labels of a DataFrame must be the inputs' names, if these have any.
    tolerance, relative_tolerance : float or array_like, optional
        Go on until each output's standard error is at most `tolerance`, or `relative_tolerance`
        times its estimate. An array has an entry for each output. Of a rule, an embedded one
        grows level by level, and keeps all earlier evaluations.
    evaluations : int, optional
        The most rows that the integrand may be given, in all rounds. Without a rule the
        default is 2^16, or 2^24 with a tolerance.
    replications : int, optional
        The number of independent digital shifts. By default 16 with a rule. Without one, the
        evaluations go to a single net, which is far more accurate.
    failures : float
        The share of runs that may give NaN. They are filled in from the others.
    surrogate : bool, optional
        Whether the estimate is that of a surrogate, or else the net's unbiased mean. By default
        it is for up to 2,048 `evaluations`, without a tolerance, `replications` or a rule.
    rng : int or numpy.random.Generator, optional
        Decides the shifts.
    jobs : int or None
        The processes that call the integrand; None or -1 for one a core. The result is the same
        for any number.
    progress : bool
        Show a bar on a terminal.
    checkpoint : path, optional
        A file that records each finished call. Repeating an interrupted `integrate` resumes from
        it, and evaluates no finished point again, also with a larger budget or a new tolerance.
    chunk_size : int, optional
        The most points in one call. By default, points and values take some megabytes at most.
    vectorized : bool
        If False, the integrand takes one point (s,) and returns its value, a number or an array.

    Returns
    -------
    Integral
        With `estimate`, `standard_error`, `evaluations` and `converged`. A missed tolerance also
        gives a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import hopl_search as hs
    >>> found = hs.integrate(lambda x: np.exp(x.sum(axis=1)), dimension=3, tolerance=1e-7, rng=1)
    >>> round(found.estimate, 5), found.converged, found.net
    (5.07321, True, 'fitted')

    The expected area of a rectangle with random sides:

    >>> from scipy import stats
    >>> sides = [(1, 3), stats.norm(5, 0.1)]
    >>> round(hs.integrate(lambda x: x[:, 0] * x[:, 1], inputs=sides, rng=1).estimate, 3)
    10.0

    With a rule of one's own:

    >>> rule = hs.precomputed(dimension=3, m=9)
    >>> round(hs.integrate(lambda x: (x**2).sum(axis=1), rule, rng=1).estimate, 3)
    1.0
    """
    settings, known = checked_settings(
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
    caller = Caller.checked(integrand, jobs, chunk_size, vectorized)
    # Programs that give a rule have always caught their integrand's own exceptions.
    caller.own_errors = rule is not None
    total = 0 if settings.has_tolerance else settings.budget
    with running.session(caller, checkpoint, progress, total) as log:
        if log and running.is_old(log):
            call = {"settings": settings, "rule": rule, "evaluations": evaluations}
            found: Integral = running.resume_old(log, caller, known, call, seeded=rng is not None)
            return found
        history = History(with_estimator(settings), known, keeps_values=False)
        running.run(history, caller, log, seeded=rng is not None)
    return Answers(history, progress=progress).mean()
