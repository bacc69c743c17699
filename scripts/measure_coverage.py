"""How often a study's errors cover the truth, on random models with exact answers.

Everything goes through `hs.Study`, so that another checkout can run the same cases. A *miss* is an
answer that is over 3 errors off and came with no warning. The constants of the package were chosen
on the seeds below 1,000, so judge it on others.
"""

import argparse
import ast
import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import print_markdown
from models.random_models import KINDS, RandomModel, random_model
from scipy import stats

import hopl_search as hs

BUDGETS = (50, 20_000)
PROBABILITIES = (0.05, 0.5, 0.95)
LARGE_BUDGET = 2048
# A tolerance is the error of scrambled Sobol' points of this size, over a factor in this range.
SOBOL_SIZE = 2048
TIGHTENING = (0.3, 10)
MOST_RUNS = 2**17
_SCRAMBLES = 8


class Case(NamedTuple):
    """A study of the model of `seed`. Its probability is that of exceeding `threshold`."""

    seed: int
    keywords: dict[str, Any]
    threshold: float | None = None


class Answer(NamedTuple):
    statistic: str
    estimate: float
    error: float
    warned: bool
    level: float | None = None


class Outcome(NamedTuple):
    runs: int
    seconds: float
    answers: list[Answer]


def log_uniform(rng: np.random.Generator, bounds: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))


def sobol_error(model: RandomModel) -> float:
    laws = [
        stats.uniform(law[0], law[1] - law[0]) if isinstance(law, tuple) else law
        for law in model.inputs
    ]
    engines = (stats.qmc.Sobol(model.dimension, bits=52, rng=k) for k in range(_SCRAMBLES))
    points = np.vstack([engine.random(SOBOL_SIZE) for engine in engines])
    rows = np.column_stack([law.ppf(u) for law, u in zip(laws, points.T, strict=True)])
    means = model.true_function(rows).reshape(_SCRAMBLES, -1).mean(axis=1)
    # Sobol' points are exact for some models, and no tolerance should ask for that.
    return max(float(means.std(ddof=1)), 1e-7 * model.variance.value**0.5)


def budget_cases(model: RandomModel, count: int) -> Iterator[Case]:
    threshold = model.quantile(PROBABILITIES[-1]).value
    for number in range(count):
        rng = np.random.default_rng([model.seed, number])
        keywords = {"evaluations": int(log_uniform(rng, BUDGETS)), "rng": int(rng.integers(2**31))}
        yield Case(model.seed, keywords, threshold)


def tolerance_case(model: RandomModel) -> Case:
    tolerance = sobol_error(model) / log_uniform(np.random.default_rng([model.seed]), TIGHTENING)
    return Case(model.seed, {"tolerance": tolerance, "evaluations": MOST_RUNS, "rng": model.seed})


def answer(statistic: str, ask: Callable[[], Any], level: float | None = None) -> Answer:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hs.HoplWarning)
        found = ask()
    warned = any(issubclass(each.category, hs.HoplWarning) for each in caught)
    return Answer(statistic, found.estimate, found.standard_error, warned, level)


def run(case: Case, keywords: dict[str, Any]) -> Outcome:
    """Returns the study's answers. Its time is the processor's, up to the mean."""
    model = random_model(case.seed)
    inputs = model.inputs
    start = time.process_time()
    study: Any = hs.Study(inputs=inputs, failures=model.failures, **case.keywords, **keywords)
    while len(rows := study.ask()):
        study.tell(model.function(rows))
    answers = [answer("mean", study.result)]
    seconds = time.process_time() - start
    if case.threshold is not None:
        answers.append(answer("variance", study.variance))
        answers += [answer("quantile", partial(study.quantile, p), p) for p in PROBABILITIES]
        if hasattr(study, "probability"):
            ask = partial(study.probability, above=case.threshold)
            answers.append(answer("probability", ask, case.threshold))
    return Outcome(study.evaluations, seconds, answers)


def run_all(cases: list[Case], keywords: dict[str, Any]) -> list[Outcome]:
    # The first study loads the compiled code.
    run(Case(0, {"evaluations": 300, "rng": 0}), {})
    return [run(case, keywords) for case in cases]


def run_elsewhere(checkout: str, cases: list[Case]) -> list[Outcome]:
    """Returns the outcomes of another checkout, with its default keywords."""
    done = subprocess.run(
        [sys.executable, __file__, "--serve"],
        input=json.dumps(cases),
        env=os.environ | {"PYTHONPATH": str(Path(checkout).resolve())},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return [
        Outcome(runs, seconds, [Answer(*each) for each in answers])
        for runs, seconds, answers in json.loads(done.stdout)
    ]


class Judged(NamedTuple):
    """An answer beside the truth. `off` is its true error over the reported one."""

    case: Case
    kind: str
    answer: Answer
    true_error: float
    off: float


def judged(case: Case, model: RandomModel, found: Answer) -> Judged:
    if found.level is None:
        truth = getattr(model, found.statistic)
    elif found.statistic == "quantile":
        truth = model.quantile(found.level)
    else:
        truth = model.probability_above(found.level)
    miss = abs(found.estimate - truth.value)
    uncertainty = max(truth.uncertainty, np.finfo(float).tiny)
    off = miss / np.hypot(found.error, uncertainty)
    return Judged(case, model.kind, found, float(np.hypot(miss, uncertainty)), off)


def coverage_row(name: str, answers: list[Judged]) -> list[object]:
    off = np.array([each.off for each in answers])
    warned = np.array([each.answer.warned for each in answers])
    smooth = [each.answer.warned for each in answers if each.kind == "smooth"]
    return [
        name,
        len(off),
        f"{np.mean(warned | (off <= 3)):.2%}",
        np.count_nonzero(~warned & ~(off <= 10)),
        f"{np.mean(warned):.1%}",
        f"{np.mean(smooth):.1%}" if smooth else "",
        f"{np.median([each.answer.error / each.true_error for each in answers]):.1f}",
    ]


def print_coverage(answers: list[Judged]) -> None:
    groups: dict[str, list[Judged]] = {}
    for each in answers:
        name = each.answer.statistic
        if name == "quantile":
            name += f" {each.answer.level}"
        if "tolerance" in each.case.keywords:
            name += ", to a tolerance"
        groups.setdefault(name, []).append(each)
    groups |= {kind: [each for each in answers if each.kind == kind] for kind in KINDS}
    groups["all"] = answers
    header = ["Answers", "Cases", "Within 3 errors, or warned", "Silently over 10", "Warned"]
    header += ["Warned, if smooth", "Median error / miss"]
    print_markdown(header, (coverage_row(name, own) for name, own in groups.items() if own))


def ratio_row(name: str, ratios: list[tuple[str, float]]) -> list[object]:
    every = [ratio for _, ratio in ratios]
    smooth = [ratio for kind, ratio in ratios if kind == "smooth"]
    mean = stats.gmean(every)
    error = mean * np.std(np.log(every)) / len(every) ** 0.5
    figures = mean, error, np.median(every), stats.gmean(smooth or [np.nan])
    return [name, len(every), *(f"{figure:.2f}" for figure in figures)]


def print_comparison(
    cases: list[Case], models: dict[int, RandomModel], ours: list[Outcome], theirs: list[Outcome]
) -> None:
    ratios: dict[str, list[tuple[str, float]]] = {}
    for case, own, other in zip(cases, ours, theirs, strict=True):
        model = models[case.seed]
        found = []
        if "tolerance" in case.keywords:
            found.append(("Runs to a tolerance", own.runs / other.runs))
        else:
            found.append(("Time for a budget", own.seconds / other.seconds))
            side = "above" if case.keywords["evaluations"] > LARGE_BUDGET else "up to"
            for pair in zip(own.answers, other.answers, strict=False):
                new, old = (judged(case, model, each).true_error for each in pair)
                name = f"True error of a {pair[0].statistic}, {side} {LARGE_BUDGET} runs"
                found.append((name, new / old))
        for name, ratio in found:
            ratios.setdefault(name, []).append((model.kind, ratio))
    print_markdown(
        ["Ours over theirs", "Cases", "Geometric mean", "Its error", "Median", "Mean, if smooth"],
        (ratio_row(name, ratios[name]) for name in sorted(ratios)),
    )


def keyword(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    return name, ast.literal_eval(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000, help="seed; default: %(default)s")
    parser.add_argument("--models", type=int, default=120, help="default: %(default)s")
    parser.add_argument("--budgets", type=int, default=3, help="for each model; default: 3")
    parser.add_argument("--no-tolerance", action="store_true", help="run budgets only")
    parser.add_argument(
        "--keywords", nargs="+", type=keyword, default=[], metavar="NAME=VALUE", help="of Study"
    )
    parser.add_argument("--against", metavar="CHECKOUT", help="compare with this checkout")
    parser.add_argument("--misses", action="store_true", help="list each miss")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    # Only the warnings that come with an answer count.
    warnings.simplefilter("ignore", hs.HoplWarning)
    if options.serve:
        json.dump(run_all([Case(*each) for each in json.load(sys.stdin)], {}), sys.stdout)
        return

    seeds = range(options.first, options.first + options.models)
    models = {seed: random_model(seed) for seed in seeds}
    cases: list[Case] = []
    for model in models.values():
        if options.budgets:
            cases += budget_cases(model, options.budgets)
        if not options.no_tolerance:
            cases.append(tolerance_case(model))

    def all_judged(outcomes: list[Outcome]) -> list[Judged]:
        pairs = zip(cases, outcomes, strict=True)
        return [judged(c, models[c.seed], each) for c, own in pairs for each in own.answers]

    ours = run_all(cases, dict(options.keywords))
    answers = all_judged(ours)
    print_coverage(answers)
    for each in answers if options.misses else ():
        if not (each.off <= 3 or each.answer.warned):
            print(
                f"{each.off:.3g}", each.answer.statistic, models[each.case.seed], each.case.keywords
            )
    if options.against:
        theirs = run_elsewhere(options.against, cases)
        print(f"\n{options.against}:")
        print_coverage(all_judged(theirs))
        print()
        print_comparison(cases, models, ours, theirs)


if __name__ == "__main__":
    main()
