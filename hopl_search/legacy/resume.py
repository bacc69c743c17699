"""Checks that a checkpoint of release 1.0 belongs to a call, and takes that call to its end."""

from typing import Any, SupportsIndex

import numpy as np

from hopl_search.basics.errors import warn
from hopl_search.files.documents import Record, digest
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.runs.state import Settings
from hopl_search.integration.stored.log import Log
from hopl_search.integration.stored.ownership import check_same_integrand, check_same_run
from hopl_search.legacy.budget import Survey, within_budget
from hopl_search.legacy.evaluator import Evaluator
from hopl_search.legacy.replicates import Replicates
from hopl_search.legacy.samples import Sampler
from hopl_search.legacy.sums import mean_and_error
from hopl_search.legacy.tolerance import to_tolerance
from hopl_search.nets.digital_net import HasNet, column_digits

_PROBES = np.array([0.001, 0.03, 0.2, 0.41, 0.5, 0.67, 0.9, 0.999])


def resume(
    log: Log,
    caller: Caller,
    inputs: Inputs | None,
    *,
    seeded: bool,
    settings: Settings,
    function: str = "integrate",
    rule: HasNet | None = None,
    evaluations: SupportsIndex | None = None,
) -> Any:
    """The `Integral` or the `Profile`. The call must be the one that wrote the file."""
    first, *entries = log.records()
    stored, seeds = first["run"], first["seeds"]
    run = {
        "function": function,
        "dimension": settings.dimension,
        "inputs": inputs and _fingerprint(inputs),
        "rule": rule and digest([rule.net.base, column_digits(rule.net).tolist()]),
        "tolerance": np.asarray(settings.tolerance).tolist(),
        "evaluations": None if rule and evaluations is None else settings.budget,
        "replications": settings.replications,
        "chunk_size": caller.chunk_size,
        "relative_tolerance": np.asarray(settings.relative_tolerance).tolist(),
        "failures": settings.failures or None,
    }
    differing = [key for key, value in run.items() if stored.get(key) != value]
    check_same_run(log.name, differing + ["rng"] * (seeded and seeds[0] != settings.seed))
    check_same_integrand(log.name, first["integrand"], caller.name)
    evaluator = Evaluator(caller, inputs, log, {each["key"]: each["content"] for each in entries})
    found = _replayed(evaluator, stored, rule, seeds)
    if any(key.startswith("extremes") for key in evaluator.unused):
        warn(
            f"some values in {log.name} were of no use: it does not hold their fitted net, and "
            "this machine rounds differently and built another. The result is sound"
        )
    return found


def _fingerprint(inputs: Inputs) -> str:
    quantiles = inputs.from_cube(np.repeat(_PROBES[:, None], inputs.dimension, axis=1))
    numbers = [*(quantiles - quantiles[:1]).flat, *quantiles[0]]
    return digest([f"{value:.9e}" for value in numbers])


def _replayed(evaluator: Evaluator, run: Record, rule: HasNet | None, seeds: list[int]) -> Any:
    dimension, budget = run["dimension"], run["evaluations"]
    if run["function"] == "fit":
        return Survey.run(evaluator, dimension, seeds[0], size=budget).profile(evaluator)
    if rule is not None:
        return _with_rule(evaluator, rule, seeds, budget, run["tolerance"])
    sampler = Sampler(evaluator, dimension=dimension, budget=budget, seed=seeds[0])
    if run["tolerance"] is None:
        return within_budget(sampler, run["replications"]).integral(converged=True)
    return to_tolerance(sampler, run["tolerance"], run["replications"])


def _with_rule(
    evaluator: Evaluator,
    rule: HasNet,
    seeds: list[int],
    budget: int | None,
    tolerance: float | None,
) -> Integral:
    net, sizes = rule.net, [getattr(rule, "min_size", rule.net.size)]
    while sizes[-1] < net.size and (budget is None or len(seeds) * sizes[-1] * net.base <= budget):
        sizes.append(sizes[-1] * net.base)
    replicates = Replicates(evaluator, net, seeds)
    for size in sizes if tolerance else sizes[-1:]:
        estimate, error = mean_and_error(replicates.means(size))
        if converged := tolerance is None or bool(np.all(error <= tolerance)):
            break
    else:
        warn(
            f"the rule or `evaluations` ran out with a standard error of {np.max(error):.3g}, "
            f"above the tolerance {tolerance:.3g}; start afresh with a larger one"
        )
    return Integral(estimate, error, size, len(seeds), converged, evaluator.evaluations)
