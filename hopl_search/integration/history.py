"""What `Study` and `integrate` share: the rounds so far, and the open one."""

import math

from hopl_search.basics.arrays import Ints
from hopl_search.basics.errors import InputError
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.planning.steps import next_round
from hopl_search.integration.runs.outputs import Names
from hopl_search.integration.runs.rounds import HeldRound, Round, StreamedRound
from hopl_search.integration.runs.settings import for_outputs
from hopl_search.integration.runs.state import Batch, Settings, State
from hopl_search.integration.runs.values import Values

# Runs fail by chance, so early on their number may exceed its share by this many deviations.
_DEVIATIONS_OF_FAILURES = 3


class History:
    """`rounds` have all their values, and `open` has not. `shape` is that of one value.

    Unless it `keeps_values`, it holds no more of them than the estimate needs. It `is_finished`
    once the planning has found no further round.
    """

    def __init__(self, settings: Settings, inputs: Inputs | None, *, keeps_values: bool) -> None:
        self.settings = settings
        self.inputs = inputs
        self.keeps_values = keeps_values
        self.rounds: list[Round] = []
        self.open: Round | None = None
        self.shape: tuple[int, ...] | None = None
        self.outputs: Names = ()
        self.is_finished = False
        self._batches: tuple[Batch, ...] = ()

    @property
    def state(self) -> State:
        """This is what the planning and the answers see."""
        return State(for_outputs(self.settings, self.shape), self._batches)

    @property
    def all_rounds(self) -> list[Round]:
        return [*self.rounds, self.open] if self.open else self.rounds

    @property
    def evaluations(self) -> int:
        return sum(each.told for each in self.all_rounds)

    @property
    def failed(self) -> int:
        """The number of runs with a NaN in any output."""
        return sum(each.failed for each in self.all_rounds)

    @property
    def committed(self) -> int:
        """The number of rows that are finished or asked for."""
        return sum(each.size for each in self.all_rounds)

    def next(self) -> Round | None:
        """Returns the open round, planned now if there is none, or None at the end."""
        if self.open is None and not self.is_finished:
            if batches := next_round(self.state):
                self.start(batches)
            self.is_finished = not batches
        return self.open

    def start(self, batches: tuple[Batch, ...]) -> None:
        self.open = HeldRound(batches) if self.keeps_values else StreamedRound(batches)
        self.is_finished = False

    def add(self, rows: Ints, values: Values) -> None:
        """Takes checked values for some rows of the open round."""
        if self.open is None:
            raise ValueError("no round is open")
        self.shape = values.shape[1:]
        self.open.add(rows, values)
        if self.open.told == self.open.size:
            self._batches += self.open.closed()
            self.rounds.append(self.open)
            self.open = None

    def mend(self, closed: HeldRound, rows: Ints, values: Values) -> None:
        """Takes late values for failed rows of an earlier round."""
        closed.add(rows, values)
        self._batches = tuple(batch for each in self.rounds for batch in each.closed())
        self.is_finished = False

    def change(self, settings: Settings, *, keeps_open_round: bool = True) -> None:
        """Takes another budget, other tolerances or another share of failures."""
        for_outputs(settings, self.shape)
        needed = self.committed if keeps_open_round else self.evaluations
        if settings.budget < needed:
            raise InputError(
                f"{needed} rows are already run or asked for; `evaluations` is the total, so give "
                "at least that many"
            )
        if self.failed and not settings.failures:
            raise InputError(f"{self.failed} runs have already failed; keep `failures` above 0")
        self.is_finished &= settings.has_goal_of(self.settings)
        self.settings = settings
        if not keeps_open_round:
            self.open = None

    @property
    def may_fail(self) -> int:
        """How many more runs may give NaN, up to the end of the open round."""
        share = self.settings.failures
        usual = share * self.committed
        most = min(usual + _DEVIATIONS_OF_FAILURES * math.sqrt(usual), share * self.settings.budget)
        return max(math.floor(most * (1 + 1e-12)) - self.failed, 0)

    @property
    def remedy_for_failures(self) -> str:
        if share := self.settings.failures:
            return (
                f"that is more failed runs than `failures={share:g}` allows; mend them, or raise it"
            )
        return "mend that, or let a share of the runs fail with `failures`, such as `failures=0.02`"
