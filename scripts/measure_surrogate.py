"""The surrogate's accuracy, the truth of its errors, and its speed, as one table.

An error is the root mean square over the seeds, and no less than the reference can resolve. The
older release's answers and the references are kept in the cache of `rivals.py`.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from models import Floats, Problem, held_out_problems, tuning_problems
from rivals import cache_path, rounding_level
from scipy import stats

import hopl_search as hs

Problems = Mapping[str, Problem]
ANSWERS = ("mean", "variance", "95% quantile")
SMOOTH = ("smooth", "normal")
PROBABILITIES = (0.05, 0.5, 0.95)
BUDGETS = (50, 100, 250, 500)
# The seeds of the random models that are never tuned on begin here.
FIRST_HELD_OUT = 500_000
_REFERENCE_NETS = 8
_REFERENCE_POINTS = 2**17


def answers_of(function: Callable[[Floats], Floats], **options: Any) -> Any:
    """Return the surrogate of a study that spends its budget in full."""
    from hopl_search.integration.runs.settings import checked_settings

    settings, inputs = checked_settings(None, dimension=None, **options)
    return _surrogate(function, settings, inputs)


def _surrogate(function: Callable[[Floats], Floats], settings: Any, inputs: Any) -> Any:
    import dataclasses

    from hopl_search.integration.history import History
    from hopl_search.integration.runs.rounds import Arguments
    from hopl_search.integration.surrogate import surrogate_of

    history = History(dataclasses.replace(settings, surrogate=True), inputs, keeps_values=True)
    while current := history.next():
        rows = np.arange(current.size)
        history.add(rows, function(Arguments(current.batches, inputs)(rows)))
    return surrogate_of(history.state, inputs, history.shape or ())


def finished_study(function: Callable[[Floats], Floats], **options: Any) -> hs.Study:
    study = hs.Study(**options)
    while len(x := study.ask()):
        study.tell(function(x))
    return study


def cached(key: object, work: Callable[[], Any]) -> Any:
    path = cache_path(key)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work()))
    return json.loads(path.read_text())


def reference(name: str, problem: Problem) -> Floats:
    """Return the true answers, and below them their uncertainties."""

    def sampled() -> list[list[float]]:
        found = []
        for seed in range(_REFERENCE_NETS):
            engine = stats.qmc.Sobol(problem.dimension, bits=53, rng=seed)
            parts = (engine.random(2**13) for _ in range(_REFERENCE_POINTS >> 13))
            values = np.hstack([problem.on_cube.function(part) for part in parts])
            found.append([np.mean((values - problem.integral) ** 2), np.quantile(values, 0.95)])
        return [np.mean(found, axis=0).tolist(), np.ravel(stats.sem(found)).tolist()]

    known = cached(["moments", name, problem.integral, _REFERENCE_POINTS], sampled)
    answers = np.column_stack([[problem.integral, problem.uncertainty], known])
    answers[1] = np.maximum(answers[1], rounding_level(problem.on_cube))
    return answers


def errors_of(estimates: Floats, name: str, problem: Problem) -> Floats:
    """Return each answer's true error, from estimates of the shape (seeds, answers)."""
    truth, uncertainty = reference(name, problem)
    return np.asarray(np.maximum(np.sqrt(np.mean((estimates - truth) ** 2, axis=0)), uncertainty))


def our_estimates(problem: Problem, runs: int, seeds: int) -> Floats:
    found = []
    for seed in range(seeds):
        model = answers_of(problem.function, inputs=problem.inputs, evaluations=runs, rng=seed)
        found.append(
            [own.estimate for own in (model.mean(), model.variance(), model.quantile(0.95))]
        )
    return np.array(found)


def study_estimates(held_out: bool, name: str, runs: int, seeds: int) -> list[list[float]]:
    """Return a plain study's answers. This is what an older release is asked for."""
    problem = (held_out_problems() if held_out else tuning_problems())[name]
    found = []
    for seed in range(seeds):
        study = finished_study(problem.function, inputs=problem.inputs, evaluations=runs, rng=seed)
        found.append(
            [own.estimate for own in (study.result(), study.variance(), study.quantile(0.95))]
        )
    return found


def in_checkout(checkout: str, function: str, *arguments: object) -> Any:
    """Return what a function of this script gives with another release of the package."""
    program = (
        "import json, sys, measure_surrogate as script\n"
        "function = getattr(script, sys.argv[1])\n"
        "print(json.dumps([function(*own) for own in json.loads(sys.argv[2])]))"
    )
    output = subprocess.check_output(
        [sys.executable, "-P", "-W", "ignore", "-c", program, function, json.dumps(arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([checkout, str(Path(__file__).parent)])},
    )
    return json.loads(output)


def older_estimates(checkout: str, held_out: bool, runs: int, seeds: int) -> dict[str, Floats]:
    names = list(held_out_problems() if held_out else tuning_problems())
    cases = [(held_out, name, runs, seeds) for name in names]
    found = cached([checkout, cases], lambda: in_checkout(checkout, "study_estimates", *cases))
    return dict(zip(names, map(np.array, found), strict=True))
