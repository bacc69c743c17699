"""Spending more than one pass: a fixed list of independent trials, of which the best net is kept.

A trial is a further start, with some rows that are only second best, or it chooses the rows of
a net again, or both. An effort takes the trials in their order until its work is spent. So a larger
one has all the trials of a smaller one, and the cores change nothing.
"""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopl_search.machine import memory
from hopl_search.machine.processes import in_processes
from hopl_search.searches.common.construction import Run
from hopl_search.searches.rows.passes import Net, build_pass, is_better, judged, start_of
from hopl_search.searches.rows.plan import RowPlan, row_cost
from hopl_search.searches.rows.refining import refined

_STAGE = "effort"
# Of each 8 passes, these choose rows again, and the others are starts. Which of the two gains more
# depends on the figure (scripts/measure_effort.py).
_PERIOD, _REFINING = 8, 4
# A small net's pass is mostly Python, which threads cannot share, but processes are slow to start.
_MOST_POINTS_IN_PROCESSES, _SECONDS_WORTH_PROCESSES = 2**18, 3.0


class Trial(NamedTuple):
    """It starts afresh or from the first pass, and then spends `refining` passes."""

    number: int
    is_fresh: bool
    refining: int

    @property
    def work(self) -> int:
        return self.is_fresh + self.refining


def trials(effort: int) -> Iterator[Trial]:
    """Those that follow the first pass. The last may be cut short."""
    start, starts = (True, 0), _PERIOD - _REFINING - 1
    opening = [start, (False, _REFINING), *[start] * (starts - 1)]
    kinds = itertools.chain(opening, itertools.cycle([(True, _REFINING), *[start] * starts]))
    left = effort - 1
    for number, (is_fresh, refining) in enumerate(kinds):
        if left <= 0:
            return
        yield Trial(number, is_fresh, min(refining, left - is_fresh))
        left -= is_fresh + refining


def run_trial(plan: RowPlan, first: Net, trial: Trial, jobs: int) -> tuple[Trial, Net]:
    random = np.random.PCG64([trial.number, plan.strategy.seed or 0])
    net = build_pass(plan, jobs, chosen=start_of(plan), random=random) if trial.is_fresh else first
    return trial, refined(plan, net, trial.refining, random, jobs) if trial.refining else net


def best_of_trials(plan: RowPlan, first: Net, run: Run, seconds_a_pass: float) -> Net:
    """`run` advances by the plan's dimension for each pass."""
    best, done = first, 0
    if _STAGE in run.journal.stages:
        done, *rows = run.journal.stages[_STAGE]
        best = judged(plan, np.reshape(rows, (-1, plan.digits)).tolist(), run.jobs)
    pending = trials(plan.strategy.effort)
    spent = sum(trial.work for trial in itertools.islice(pending, done))
    run.advance(plan.dimension * spent)
    seconds = seconds_a_pass * (plan.strategy.effort - 1 - spent)
    # Trials end in any order, and count in their own.
    ended: dict[int, Net] = {}
    with _running(plan, first, pending, run.jobs, seconds) as outcomes:
        for trial, net in outcomes:
            run.advance(plan.dimension * trial.work)
            ended[trial.number] = net
            while done in ended:
                net = ended.pop(done)
                best = net if is_better(net.values, best.values) else best
                done += 1
                run.journal.record(_STAGE, [done, *itertools.chain(*best.components)])
    return best


def _running(
    plan: RowPlan, first: Net, pending: Iterator[Trial], jobs: int, seconds: float
) -> contextlib.AbstractContextManager[Iterator[tuple[Trial, Net]]]:
    is_small = plan.base**plan.columns <= _MOST_POINTS_IN_PROCESSES
    if jobs > 1 and is_small and seconds > _SECONDS_WORTH_PROCESSES:
        processes = min(jobs, int(memory.available_bytes() / row_cost(plan).bytes))
        if processes > 1:
            return in_processes(
                run_trial, ((plan, first, trial, 1) for trial in pending), processes
            )
    return contextlib.nullcontext(run_trial(plan, first, trial, jobs) for trial in pending)
