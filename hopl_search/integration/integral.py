"""The result of `integrate`."""

import dataclasses
from typing import Any

from hopl_search.criteria.profile.profile import Profile


@dataclasses.dataclass(frozen=True)
class Integral:
    """What `integrate` found, and how.

    Attributes
    ----------
    estimate : float, complex or ndarray
        The mean over the random shifts, with the shape of one value of the integrand.
    standard_error : float or ndarray
        The standard deviation of `estimate`, judged by how much the shifts disagree.
    points : int
        The number of points of one shift.
    replications : int
        The number of shifts in the estimate.
    converged : bool
        False only if a tolerance was missed.
    evaluations : int
        Every row that the integrand was given, those of pilots and trials included. A resumed
        run also counts those that its checkpoint held.
    net : str
        Which net gave the estimate: "fitted", "general", "given" for the caller's rule, or
        "sobol" in more dimensions than the general net has.
    reason : str
        Why that net, in a sentence.
    profile : Profile or None
        What the pilot showed of the integrand, if there was one.

    Examples
    --------
    >>> import hopl_search as hs
    >>> found = hs.integrate(lambda x: x.prod(axis=1), dimension=2, evaluations=1000, rng=1)
    >>> round(found.estimate, 3), found.net, found.evaluations <= 1000
    (0.25, 'general', True)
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

    def __post_init__(self) -> None:
        for name in ("estimate", "standard_error"):
            if getattr(value := getattr(self, name), "ndim", None) == 0:
                object.__setattr__(self, name, value.item())
