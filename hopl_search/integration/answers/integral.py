"""The result of `integrate`."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from hopl_search.basics.errors import InputError
from hopl_search.criteria.profile.profile import Profile
from hopl_search.integration.answers import moments
from hopl_search.integration.answers.moments import MeansWithErrors, Statistic


class _WithSpread:
    """Holds what `derived` needs apart from the fields, which programs write out as JSON."""

    __slots__ = ("_kept_spread",)
    _kept_spread: MeansWithErrors | None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept_spread": self._kept_spread}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in ({"_kept_spread": None} | state).items():
            object.__setattr__(self, name, value)


@dataclasses.dataclass(frozen=True)
class Integral(_WithSpread):
    """What `integrate` found, and how.

    Attributes
    ----------
    estimate : float, complex or ndarray
        The mean, with the shape of one value of the integrand.
    standard_error : float or ndarray
        The uncertainty of `estimate`. Between independent shifts it is the standard deviation.
        Otherwise it is read from one net's cosets or from residuals, and errs on the safe side.
    points : int
        The number of points of one shift.
    replications : int
        The number of shifts in the estimate.
    converged : bool
        False only if a tolerance was missed, or a study is not yet finished.
    evaluations : int
        Every row that the integrand was given, those of the first rounds included. A resumed
        run also counts those that its checkpoint held.
    net : str
        Which net gave the estimate: "fitted", "general", "given" for the caller's rule, or
        "sobol" in more dimensions than the general net has.
    reason : str
        Why that net, in a sentence.
    profile : Profile or None
        What the first round showed of the integrand, if there was one.
    failed : int
        The runs that gave NaN, as `failures` allows.
    outputs : tuple of str
        The outputs' names, if the values came with any.
    method : str
        "net" for the unbiased mean over a randomly shifted net, or "surrogate" for the mean of a
        surrogate, corrected by its held-out residuals.

    Examples
    --------
    >>> import hopl_search as hs
    >>> found = hs.integrate(lambda x: x.prod(axis=1), dimension=2, evaluations=1000, rng=1)
    >>> round(found.estimate, 3), found.evaluations <= 1000
    (0.25, True)
    """

    estimate: Any
    standard_error: Any
    points: int
    replications: int
    converged: bool
    evaluations: int = 0
    net: str = "given"
    reason: str = "the caller gave a rule"
    profile: Profile | None = dataclasses.field(default=None, repr=False)
    failed: int = 0
    outputs: tuple[str, ...] = dataclasses.field(default=(), kw_only=True)
    method: str = dataclasses.field(default="net", kw_only=True)
    _spread: dataclasses.InitVar[MeansWithErrors | None] = None

    def __post_init__(self, _spread: MeansWithErrors | None) -> None:
        object.__setattr__(self, "_kept_spread", _spread)
        object.__setattr__(self, "outputs", tuple(self.outputs))
        for name in ("estimate", "standard_error"):
            if getattr(value := getattr(self, name), "ndim", None) == 0:
                object.__setattr__(self, name, value.item())

    def derived(self, function: Callable[[Any], Any]) -> Statistic:
        """A smooth function of the outputs' means, such as a ratio or a variance.

        Parameters
        ----------
        function : callable
            Maps an array of the shape of `estimate` to a number or an array.

        Returns
        -------
        Statistic
            With `estimate` and `standard_error`, which allows for the outputs' correlation.

        Examples
        --------
        >>> import hopl_search as hs
        >>> found = hs.integrate(lambda x: x ** [1, 2], dimension=1, evaluations=1000, rng=1)
        >>> round(found.derived(lambda m: m[1] - m[0] ** 2).estimate, 2)
        0.08
        """
        if self._kept_spread is None:
            raise InputError(
                "this result comes from a file of an older release, which does not say how the "
                "outputs vary together; integrate again, without that checkpoint"
            )
        found = moments.derived(self._kept_spread, np.shape(self.estimate), function)
        return dataclasses.replace(found, method=self.method)
