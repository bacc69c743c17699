"""The choice between fast-cbc and random-cbc, which `auto` leaves to the machine at hand."""

import dataclasses
from collections.abc import Callable

from hopl_search.searches.lattice.costs import MAX_FFT_CANDIDATES, search_bytes, search_seconds
from hopl_search.searches.lattice.plan import Plan
from hopl_search.support.errors import warn
from hopl_search.support.figures import show_bytes, show_seconds

# Whether a search may take this many bytes.
Fits = Callable[[float], bool]

_AUTO_SECONDS = 1200
_UNSEEN_MACHINE_BYTES = 8e9


def fits_unseen_machine(needed: float) -> bool:
    """What is assumed where the machine that will run the search cannot be asked."""
    return needed <= _UNSEEN_MACHINE_BYTES


@dataclasses.dataclass(frozen=True)
class Request:
    """A checked search, before memory has a say.

    If `auto` has a choice, `plan` is the random-cbc search and `fast` the fast-cbc one.
    """

    plan: Plan
    fast: Plan | None = None
    seed_given: bool = False

    @property
    def plans(self) -> tuple[Plan, ...]:
        """Every search that answers the request, the best first."""
        return (self.plan,) if self.fast is None else (self.fast, self.plan)

    def choose(self, fits: Fits, begun: Plan | None = None) -> Plan:
        """The search to run. One that was `begun` goes on if it fits."""
        if self.fast is None:
            return self.plan
        if begun is None:
            chosen = _choose_afresh(self.fast, self.plan, fits)
        elif begun == self.plan or fits(search_bytes(begun)):
            chosen = dataclasses.replace(begun, reason="the search was begun with it")
        else:
            chosen = _choose_afresh(self.fast, self.plan, fits)
            warn(
                f"the search was begun with fast-cbc, whose {show_bytes(search_bytes(begun))} are "
                "not free, so random-cbc runs instead; to resume, stop it and free that memory"
            )
        if chosen == self.fast and self.seed_given:
            warn("`seed` has no effect, because auto chose fast-cbc, which draws nothing")
        return chosen


def _choose_afresh(fast: Plan, sampled: Plan, fits: Fits) -> Plan:
    seconds, needed = search_seconds(fast), search_bytes(fast)
    if fast.candidates > MAX_FFT_CANDIDATES or not fits(needed):
        plan, verdict = sampled, f"would need {show_bytes(needed)}"
    elif seconds > max(_AUTO_SECONDS, search_seconds(sampled)):
        plan, verdict = sampled, f"would take {show_seconds(seconds)} on one core"
    else:
        plan, verdict = fast, f"fits in {show_bytes(needed)} and is quick enough"
    work = f"the FFT over all {fast.base}^{fast.degree} - 1 candidates"
    return dataclasses.replace(plan, reason=f"{work} {verdict}")
