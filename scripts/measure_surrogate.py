"""The surrogate's accuracy, the truth of its errors, and its speed, as one table.

An error is the root mean square over the seeds, and no less than the reference can resolve. The
older release's answers and the references are kept in the cache of `rivals.py`.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measuring import print_markdown
from models import Floats, Problem, held_out_problems, tuning_problems
from models.model import Function
from models.random_models import KINDS, random_model
from rivals import cache_path, rival_errors, rounding_level, true_error
from scipy import stats
from sparse_grid import sparse_grid

import hopl_search as hs

SERIES = ("waves", "a damped oscillator")
ANSWERS = ("mean", "variance", "95% quantile")
SMOOTH = ("smooth", "normal")
PROBABILITIES = (0.05, 0.5, 0.95)
BUDGETS = (50, 100, 250, 500)
# The seeds of the random models that are never tuned on begin here.
FIRST_HELD_OUT = 600_000
_REFERENCE_NETS = 8
_REFERENCE_POINTS = 2**17


def surrogate_from(function: Function, inputs: list[Any], runs: int, seed: int) -> "hs.Surrogate":
    """Return the surrogate of a study that spends its budget in full."""
    options = {"evaluations": runs, "failures": 0.5, "surrogate": True, "rng": seed}
    return finished_study(function, inputs=inputs, **options).surrogate()


def finished_study(function: Function, **options: Any) -> hs.Study:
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
        model = surrogate_from(problem.function, problem.inputs, runs, seed)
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


def coverage_rows(seeds: range) -> Iterator[list[str]]:
    """Judge each random model's mean, variance and quantiles, at each budget in turn."""
    ratios = []
    warned = []
    smooth = []
    for seed in seeds:
        known = random_model(seed)
        runs = BUDGETS[seed // len(KINDS) % len(BUDGETS)]
        model = surrogate_from(known.function, known.inputs, runs, seed)
        questions = [(model.mean, known.mean), (model.variance, known.variance)]
        questions += [(partial(model.quantile, p), known.quantile(p)) for p in PROBABILITIES]
        for question, truth in questions:
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = question()
            miss = abs(found.estimate - truth.value)
            ratios.append(miss and miss / np.hypot(found.standard_error, truth.uncertainty))
            warned.append(bool(caught))
            smooth.append(known.kind == "smooth")
            if ratios[-1] > 3 and not caught:
                print(f"{known}, {runs} runs: {ratios[-1]:.1f} errors off", file=sys.stderr)
    silent = np.where(warned, 0, ratios)
    count = len(silent)
    yield ["Within 3 errors, or with a warning", f"{np.mean(silent <= 3):.2%} of {count}", "99%"]
    yield ["Silently over 10 errors off", f"{np.sum(silent > 10)} of {count}", "none in 1,000"]
    share = np.mean(np.array(warned)[smooth])
    yield ["Answers with a warning, on smooth models", f"{share:.1%} of {sum(smooth)}", "under 2%"]
    yield ["Answers with a warning, on all models", f"{np.mean(warned):.1%}", ""]


def accuracy_rows(held_out: bool, seeds: int, checkout: str | None) -> Iterator[list[str]]:
    problems = held_out_problems() if held_out else tuning_problems()
    smooth = [name for name, problem in problems.items() if problem.kind in SMOOTH]
    ours = {
        name: errors_of(our_estimates(problem, 256, seeds), name, problem)
        for name, problem in problems.items()
    }
    rivals = rival_errors(problems, 256)
    gain = stats.gmean([rivals[name].best_net / own[0] for name, own in ours.items()])
    yield ["Mean gain over the best single net at 256 runs", f"{gain:.2f}", "2.5"]
    if checkout:
        older = older_estimates(checkout, held_out, 256, seeds)
        gains = {name: errors_of(older[name], name, problems[name]) / ours[name] for name in ours}
        for name, own in gains.items():
            print(f"{name}:", *(f"{each:.3g}" for each in own), file=sys.stderr)
        medians = np.median([gains[name] for name in smooth], axis=0)
        for answer, median, target in zip(ANSWERS, medians, ("", "8", "5"), strict=True):
            yield [f"Older error over ours on smooth models: {answer}", f"{median:.3g}", target]
        worst = min(gains, key=lambda name: gains[name].min())
        which = f"{ANSWERS[gains[worst].argmin()]} of {worst}"
        yield ["The same at worst, on any model", f"{gains[worst].min():.2f}, {which}", "0.5"]
    ratios = [grid_ratio(problems[name], seeds) for name in smooth]
    yield ["A sparse grid's error over ours at 300 runs", f"{np.median(ratios):.2f}", "0.3"]


def grid_ratio(problem: Problem, seeds: int) -> float:
    models = (surrogate_from(problem.function, problem.inputs, 300, seed) for seed in range(seeds))
    ours = true_error([model.mean().estimate for model in models], problem)
    return true_error(sparse_grid(problem, [300]), problem) / ours


def fit_seconds(series: str, outputs: int) -> float:
    """Return the CPU time from 1,024 runs of 10 inputs to their Sobol' indices."""
    rates = 1.5 / np.arange(1, 11)
    times = np.linspace(0.2, 2, outputs) if outputs > 1 else np.ones(1)

    def model(x: Floats) -> Floats:
        if series == "waves":
            return np.cos(1 + np.outer(x @ rates, times))
        decay = np.exp(-np.outer(0.1 + 0.2 * x[:, :5] @ rates[:5], times))
        return np.asarray(decay * np.cos(np.outer(4 + x[:, 5:] @ rates[5:], times)))

    study = finished_study(model, dimension=10, evaluations=1024, rng=1)
    start = time.process_time()
    study.sensitivity()
    return time.process_time() - start


def time_rows(checkout: str | None) -> Iterator[list[str]]:
    fit_seconds(SERIES[0], 1)
    for series in SERIES:
        one = fit_seconds(series, 1)
        yield [f"Seconds for the indices of one output: {series}", f"{one:.2f}", ""]
        if checkout:
            older = min(in_checkout(checkout, "fit_seconds", (series, 1), (series, 1)))
            yield ["The same over the older release's", f"{one / older:.2f}", "0.5"]
        yield ["50 outputs over one", f"{fit_seconds(series, 50) / one:.1f}", "10"]


def main() -> None:
    parts = ("coverage", "accuracy", "times")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="CHECKOUT", help="compare with this older release")
    parser.add_argument("--held-out", action="store_true", help="the problems never tuned on")
    parser.add_argument("--models", type=int, default=480, help="random ones (%(default)s)")
    parser.add_argument("--seeds", type=int, default=8, help="for each problem (%(default)s)")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    warnings.simplefilter("ignore", hs.HoplWarning)
    first = FIRST_HELD_OUT * options.held_out
    rows = {
        "coverage": coverage_rows(range(first, first + options.models)),
        "accuracy": accuracy_rows(options.held_out, options.seeds, options.against),
        "times": time_rows(options.against),
    }
    chosen = (row for part in options.only for row in rows[part])
    print_markdown(["Measure", "Value", "Target"], chosen)


if __name__ == "__main__":
    main()
