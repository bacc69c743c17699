"""The public search, and its checkpoint file."""

import functools
from typing import SupportsIndex, Unpack

from hopl_search.rules.rule import Rule
from hopl_search.searches.common.options import SearchOptions
from hopl_search.searches.common.plan import Plan
from hopl_search.searches.common.run import Run
from hopl_search.searches.constructions import construction_of
from hopl_search.searches.planning import cost_of, plan_search
from hopl_search.storage.checkpoints import (
    Journal,
    checkpoint_file,
    load_checkpoint,
    remove_checkpoint,
    save_checkpoint,
)
from hopl_search.support.checks import flag
from hopl_search.support.interrupts import reliable_interrupts
from hopl_search.support.text import FilePath
from hopl_search.support.workers import affordable_workers, worker_count


def search(
    *,
    jobs: SupportsIndex | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
    **options: Unpack[SearchOptions],
) -> Rule:
    """Search a generating vector that minimises B. The keywords are the command's options.

    Required: `dimension`, and `m` or `points`.

    Criterion: `alpha=2`, `base=2`, `antithetic=True`, `weights="j^-2"`, `order_weights`,
    `spod_weights`, `projection_weights`.

    Lattice: `degree=ceil(alpha * m / 2)`, `modulus` or the best of `moduli`, `min_m` for an
    embedded rule, `extend` to add dimensions to a rule.

    Strategy: `method="auto"`, `samples=256` and `seed=0` for the sampled methods,
    `allow_repeats=False`, `evaluator="dual-net"` with `max_weight`.

    `jobs` threads run, by default one a core; the result does not depend on them. An
    interrupted search resumes from its `checkpoint` file, which is removed at the end.

    >>> rule = search(dimension=4, m=10, weights="j^-4")
    >>> rule.modulus, rule.size, rule.bound < 1e-4
    (1033, 2048, True)
    """
    path = None if checkpoint is None else checkpoint_file(checkpoint)
    threads, plan = worker_count(jobs), plan_search(options, checkpoint_of=lambda _: path)
    rule = run_plan(plan, threads, path, flag("progress", progress))
    remove_checkpoint(path)
    return rule


def run_plan(plan: Plan, jobs: int, checkpoint: FilePath | None, progress: bool = False) -> Rule:
    """The checkpoint stays, for the caller to remove once the rule is safe."""
    jobs, journal = affordable_workers(jobs, cost_of(plan).bytes), Journal({})
    if checkpoint is not None:
        path, fingerprint = checkpoint_file(checkpoint), plan.fingerprint()
        save = functools.partial(save_checkpoint, path, fingerprint)
        journal = Journal(load_checkpoint(path, fingerprint), save)
    try:
        with reliable_interrupts():
            return build(plan, Run(jobs, journal, progress))
    except (KeyboardInterrupt, MemoryError):
        journal.flush()
        raise


def build(plan: Plan, run: Run) -> Rule:
    return construction_of(plan.strategy.method).build(plan, run)
