"""How well a study spends its runs, and what each device and constant of its policy is worth.

A gain is the best single net's true error over ours, with every evaluation counted. The looseness
is the reported error over the true one. Both are geometric means over the problems.
"""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from hard_cases import HardCase, hard_cases
from measuring import print_markdown
from models import held_out_problems, tuning_problems
from models.model import Problem
from rivals import cache_path, rival_errors, true_error
from scipy.special import ndtri
from scipy.stats import gmean

import hopl_search as hs
from hopl_search.basics.arrays import Floats
from hopl_search.files.documents import digest
from hopl_search.integration.answers.estimate import estimate
from hopl_search.integration.answers.tuning import TUNED, Tuning
from hopl_search.integration.planning.steps import next_round
from hopl_search.integration.runs.rows import RowSource
from hopl_search.integration.runs.state import Batch, Settings, State, Values

Problems = Mapping[str, Problem]
BUDGETS = (256, 1500, 5000, 16384)
# A problem's tolerance is the true error of scrambled Sobol' points at each of these sizes.
TOLERANCE_SIZES = (1024, 4096)
GROWTHS = ((1500, 6000), (2500, 10000), (4096, 16384))
_MOST_RUNS = 2**20
_DECIDING = ("integration", "searches/fitted", "searches/rows")
# Run in an older checkout, which has no policy of this kind.
_OLDER_EVALUATIONS = """
import json, sys, hopl_search as hs, models
problems, seeds, cases = getattr(models, sys.argv[1])(), int(sys.argv[2]), json.load(sys.stdin)
print(json.dumps([
    hs.integrate(p.function, inputs=p.inputs, tolerance=tolerance, rng=seed).evaluations
    for name, tolerance in cases for p in [problems[name]] for seed in range(seeds)
]))
"""
# Other values of each constant, the first of which turns a device off, and what to measure: the
# problems at some budgets, the hard cases, tolerances, or growth.
VARIANTS: dict[str, tuple[tuple[Any, ...], tuple[int | str, ...]]] = {
    "least_budget_to_fit": ((512,), (256,)),
    "least_pilot": ((64,), (1024,)),
    "most_pilot": ((256,), (5000,)),
    "pilot_part": ((8,), (16384,)),
    "most_to_refit": ((0,), ("growth",)),
    "heeds_rare_events": ((False,), ("hard",)),
    "least_curve": ((0, 1e-2), (5000,)),
    "least_kink": ((0, 1e-6), (5000,)),
    "least_jump": ((0, 1e-10), (5000,)),
    "least_growth": ((0,), (5000,)),
    "least_budget_to_warp": ((2000,), (1500,)),
    "least_trial": ((64, 256), (1500,)),
    "trials_part": ((1,), ("tolerance",)),
    "turns": ((False,), (5000,)),
    "most_slopes": ((0,), (5000,)),
    "strength": ((1e-9, 0.6), (5000,)),
    "lead_of_warp": ((1, 2), (1500, 5000)),
    "judges_again": ((False,), ("tolerance",)),
    "most_widenings": ((0,), ("hard",)),
    "heavy_tail": ((0,), ("hard",)),
    "first_size": ((256,), ("tolerance", "hard")),
    "fit_gain": ((1,), ("tolerance",)),
    "rate": ((1,), ("tolerance",)),
    "leap": ((1, 5), ("tolerance",)),
    "most_syndromes": ((8, 256), (5000, "hard")),
    "most_to_rank": ((0,), (100, "tolerance")),
    "reference_weight": ((1,), (100,)),
    "blocks": ((8,), ("hard",)),
    "least_tail": ((1,), ("hard",)),
    "jump_contrast": ((1e99,), ("hard",)),
    "least_gap": ((1,), ("hard",)),
    "fills": ((False,), ("hard",)),
    "least_effective_runs": ((0,), ("hard",)),
    "patience": ((0,), ("hard",)),
    "evidence_of_constant": ((0,), ("hard",)),
}


def told(problem: Problem | HardCase, batch: Batch) -> Batch:
    points, tails, _ = RowSource(batch).rows(0, batch.size)
    tails = np.minimum(points, 1 - points) if tails is None else tails
    normal = problem.normal
    signs = np.where(points[:, normal] > 0.5, -1, 1)
    points[:, normal] = signs * ndtri(np.maximum(tails[:, normal], 2.0**-53))
    table = np.asarray(problem.function(points), float).reshape(batch.size, -1)
    return dataclasses.replace(batch, values=Values(table))


def finished(
    problem: Problem | HardCase,
    budget: int,
    seed: int,
    tuning: Tuning = TUNED,
    *,
    tolerance: float | None = None,
    earlier: tuple[Batch, ...] = (),
) -> State:
    normal = tuple(np.flatnonzero(problem.normal).tolist())
    allowed = None if tolerance is None else np.array([tolerance])
    settings = Settings(problem.dimension, seed, budget, allowed, unbounded=normal, normal=normal)
    state = State(settings, earlier)
    while batches := next_round(state, tuning):
        state = State(settings, (*state.batches, *(told(problem, batch) for batch in batches)))
    return state


class Outcome(NamedTuple):
    """Of one problem. `misses` has, for each run, the true error over the reported one."""

    true: float
    reported: float
    misses: Floats


def outcome(problem: Problem, states: list[State], tuning: Tuning) -> Outcome:
    found = [estimate(state, tuning=tuning) for state in states]
    means, errors = (np.array([getattr(f, part)[0] for f in found]) for part in ("mean", "error"))
    return judged(problem, means, errors)


def judged(problem: Problem, means: Floats, errors: Floats) -> Outcome:
    misses = abs(means - problem.integral) / np.hypot(errors, problem.uncertainty)
    return Outcome(true_error(means, problem), float(np.sqrt(np.mean(errors**2))), misses)


def reshifted(problem: Problem, state: State, count: int) -> list[State]:
    """The last net under further shifts, which measures its error at little cost."""
    whole, seed = state.leading_whole, state.settings.seed
    batches = (dataclasses.replace(whole, shift_seeds=(count * seed + k,)) for k in range(count))
    return [State(state.settings, (told(problem, batch),)) for batch in batches]


def within(misses: list[Floats]) -> str:
    ratios = np.concatenate(misses)
    return f"{np.mean(ratios <= 3):.1%} of {len(ratios)}"


def integrated(problem: Problem, budget: int, seeds: int) -> Outcome:
    with warnings.catch_warnings(action="ignore", category=hs.HoplWarning):
        results = [
            hs.integrate(problem.function, inputs=problem.inputs, evaluations=budget, rng=seed)
            for seed in range(seeds)
        ]
    return judged(problem, *np.array([(r.estimate, r.standard_error) for r in results]).T)


def outcomes(problems: Problems, budget: int, seeds: int) -> dict[str, Outcome]:
    """Of `integrate` as users call it. They are kept on disk for as long as its code stays."""
    package, found = Path(hs.__file__).parent, {}
    paths = [path for at in _DECIDING for path in sorted(package.glob(f"{at}/**/*.py"))]
    sources = [path.read_text() for path in paths]
    for name, problem in problems.items():
        path = cache_path([name, budget, seeds, digest(sources)])
        if not path.exists():
            true, reported, misses = integrated(problem, budget, seeds)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps([true, reported, misses.tolist()]))
        true, reported, misses = json.loads(path.read_text())
        found[name] = Outcome(true, reported, np.array(misses))
    return found


def budget_row(
    problems: Problems, budget: int, seeds: int, tuning: Tuning = TUNED, shifts: int = 0
) -> list[str]:
    rivals = rival_errors(problems, budget)
    if shifts:
        found = {}
        for name, problem in problems.items():
            nets = [finished(problem, budget, seed, tuning) for seed in range(seeds)]
            states = [other for state in nets for other in reshifted(problem, state, shifts)]
            found[name] = outcome(problem, states, tuning)
    else:
        found = outcomes(problems, budget, seeds)
    gains = [rivals[name].best_net / own.true for name, own in found.items()]
    worst, name = min((rivals[name].sobol / own.true, name) for name, own in found.items())
    return [
        f"{gmean(gains):.2f}",
        f"{np.median(gains):.2f}",
        f"{worst:.2f} ({name})",
        f"{gmean([own.reported / own.true for own in found.values()]):.2f}",
        within([own.misses for own in found.values()]),
    ]


class HardOutcome(NamedTuple):
    """The geometric means of the runs and the reported error, and the worst miss of each study."""

    runs: float
    reported: float
    misses: Floats


def hard_outcomes(seeds: int, tuning: Tuning = TUNED) -> dict[str, HardOutcome]:
    rows: dict[str, list[tuple[int, float, float]]] = {}
    for seed in range(seeds):
        for name, case in hard_cases(seed).items():
            state = finished(case, case.budget, seed, tuning, tolerance=case.tolerance)
            found = estimate(state, tuning=tuning)
            errors = np.maximum(found.error, np.finfo(float).eps)
            miss = max(abs(found.mean - case.integral) / errors)
            rows.setdefault(name, []).append((state.evaluations, max(errors), miss))
    columns = {name: np.array(own).T for name, own in rows.items()}
    return {
        name: HardOutcome(float(gmean(runs)), float(gmean(errors)), misses)
        for name, (runs, errors, misses) in columns.items()
    }


def tolerances(problems: Problems) -> list[tuple[str, float]]:
    rivals = [rival_errors(problems, size) for size in TOLERANCE_SIZES]
    return [(name, own[name].sobol) for own in rivals for name in problems]


def tolerance_runs(
    problems: Problems, seeds: int, tuning: Tuning = TUNED
) -> tuple[list[int], list[Floats]]:
    evaluations, misses = [], []
    for name, tolerance in tolerances(problems):
        problem = problems[name]
        states = [
            finished(problem, _MOST_RUNS, k, tuning, tolerance=tolerance) for k in range(seeds)
        ]
        evaluations += [state.evaluations for state in states]
        misses.append(outcome(problem, states, tuning).misses)
    return evaluations, misses


def older_evaluations(checkout: str, held_out: bool, problems: Problems, seeds: int) -> list[int]:
    which = "held_out_problems" if held_out else "tuning_problems"
    done = subprocess.run(
        [sys.executable, "-P", "-W", "ignore", "-c", _OLDER_EVALUATIONS, which, str(seeds)],
        input=json.dumps(tolerances(problems)),
        env=os.environ | {"PYTHONPATH": os.pathsep.join([checkout, str(Path(__file__).parent)])},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return list(json.loads(done.stdout))


def growth_loss(
    problems: Problems, first: int, total: int, seeds: int, tuning: Tuning = TUNED
) -> float:
    def error(problem: Problem, is_grown: bool) -> float:
        states = []
        for seed in range(seeds):
            earlier = finished(problem, first, seed, tuning).batches if is_grown else ()
            states += reshifted(problem, finished(problem, total, seed, tuning, earlier=earlier), 4)
        return outcome(problem, states, tuning).true

    return float(gmean([error(each, True) / error(each, False) for each in problems.values()]))


def variant_rows(problems: Problems, names: list[str], seeds: int) -> Iterator[list[str]]:
    """Each constant is judged by the measures that it bears on, beside the tuned value's."""
    known: dict[tuple[Tuning, object], str] = {}

    def measured(tuning: Tuning, measure: object) -> str:
        if isinstance(measure, int):
            gain, _, _, looseness, share = budget_row(problems, measure, seeds, tuning, shifts=4)
            return f"at {measure}: gain {gain}, looseness {looseness}, {share} within 3"
        if measure == "growth":
            return f"loss by growth: {growth_loss(problems, *GROWTHS[0], seeds, tuning):.2f}"
        if measure == "hard":
            found = hard_outcomes(5 * seeds, tuning).values()
            share, runs = within([own.misses for own in found]), gmean([own.runs for own in found])
            error = gmean([own.reported for own in found])
            return f"hard cases: {share} within 3, error {error:.2e} from {runs:.0f} runs"
        return f"runs to a tolerance: {gmean(tolerance_runs(problems, 1, tuning)[0]):.0f}"

    for name in names:
        values, measures = VARIANTS[name]
        for value in (getattr(TUNED, name), *values):
            tuning = dataclasses.replace(TUNED, **{name: value})
            for measure in measures:
                if (tuning, measure) not in known:
                    known[tuning, measure] = measured(tuning, measure)
            yield [name, str(value), "; ".join(known[tuning, measure] for measure in measures)]


def main() -> None:
    parts = ("budgets", "hard", "tolerance", "growth")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", action="store_true", help="the problems never tuned on")
    parser.add_argument("--seeds", type=int, default=8, help="default: %(default)s")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--older", metavar="CHECKOUT", help="compare tolerances with this release")
    parser.add_argument(
        "--vary", nargs="*", choices=VARIANTS, metavar="CONSTANT", help="these, or all: %(choices)s"
    )
    options = parser.parse_args()
    if options.held_out and options.vary is not None:
        parser.error("constants are never tuned on the held-out problems; leave out --held-out")
    problems = held_out_problems() if options.held_out else tuning_problems()
    seeds, fewer = options.seeds, max(options.seeds // 4, 1)
    if options.vary is not None:
        rows = variant_rows(problems, options.vary or list(VARIANTS), fewer)
        print_markdown(["Constant", "Value", "Measures"], rows)
        return
    if "budgets" in options.only:
        print_markdown(
            ["Budget", "Mean gain", "Median", "Worst over Sobol'", "Looseness", "Within 3 errors"],
            ([budget, *budget_row(problems, budget, seeds)] for budget in BUDGETS),
        )
    if "hard" in options.only:
        misses = {name: own.misses for name, own in hard_outcomes(4 * seeds).items()}
        misses["all"] = np.concatenate(list(misses.values()))
        print_markdown(
            ["Hard case", "Within 3 errors", "Worst"],
            ([name, within([own]), f"{own.max():.1f}"] for name, own in misses.items()),
        )
    if "tolerance" in options.only:
        evaluations, ratios = tolerance_runs(problems, fewer)
        print(f"To a tolerance: {gmean(evaluations):.0f} runs, {within(ratios)} within 3 errors")
        if options.older:
            older = older_evaluations(options.older, options.held_out, problems, fewer)
            print(f"Over the older release's runs: {gmean(evaluations) / gmean(older):.2f}")
    if "growth" in options.only:
        print_markdown(
            ["From", "To", "True error over that of a study with this budget at first"],
            ([*pair, f"{growth_loss(problems, *pair, fewer):.2f}"] for pair in GROWTHS),
        )


if __name__ == "__main__":
    main()
