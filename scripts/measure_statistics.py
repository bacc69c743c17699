"""Sobol' indices, variances, ratios and quantiles on problems with known answers.

An error of the indices is the root mean square over both orders, all inputs and the seeds. SciPy
needs a power of 2 times (inputs + 2) runs, and gets the nearest such number to ours, which may be
larger. OpenTURNS' sparse polynomial chaos is measured too if it is installed. It is slow, so it
gets one seed, and the cache of `rivals.py` keeps its errors.
"""

import argparse
import importlib.util
import math
import statistics
import warnings
from collections import defaultdict
from typing import Any

import numpy as np
from measuring import print_markdown
from models import Floats, Problem
from models.indices import Decomposed, decomposed_problems
from rivals import cache_path
from scipy import stats

import hopl_search as hs

PROBABILITIES = [0.05, 0.5, 0.9, 0.98]
SCIPY_SEEDS = 16
# Chaos chooses among the polynomials of the highest degree that has no more terms than this.
CHAOS_TERMS = 1000


def by_scipy(problem: Problem, runs: int, seed: int) -> Floats:
    laws: list[Any] = [stats.norm() if normal else stats.uniform() for normal in problem.normal]
    n = 2 ** round(math.log2(runs / (problem.dimension + 2)))
    found = stats.sobol_indices(func=lambda x: problem.function(x.T), n=n, dists=laws, rng=seed)
    return np.array([found.first_order, found.total_order])


def by_chaos(problem: Problem, runs: int, seed: int) -> Floats:
    """Least-angle regression with the corrected leave-one-out error, on scrambled Sobol' points."""
    import openturns as ot

    inputs = range(problem.dimension)
    u = stats.qmc.Sobol(problem.dimension, rng=seed).random(runs)
    x = np.where(problem.normal, stats.norm.ppf(u), u)
    laws = [ot.Normal() if normal else ot.Uniform(0, 1) for normal in problem.normal]
    order = ot.HyperbolicAnisotropicEnumerateFunction(problem.dimension, 0.75)
    factories = [ot.HermiteFactory() if each else ot.LegendreFactory() for each in problem.normal]
    # The default, a singular value decomposition at each step, takes minutes.
    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
    terms = 1
    for degree in range(1, 21):
        if (more := order.getBasisSizeFromTotalDegree(degree)) > CHAOS_TERMS:
            break
        terms = more
    algorithm = ot.FunctionalChaosAlgorithm(
        x,
        problem.function(x)[:, None],
        ot.JointDistribution(laws),
        ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory(factories, order), terms),
        ot.LeastSquaresStrategy(
            ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        ),
    )
    algorithm.run()
    found = ot.FunctionalChaosSobolIndices(algorithm.getResult())
    return np.array(
        [[of(j) for j in inputs] for of in (found.getSobolIndex, found.getSobolTotalIndex)]
    )


def rms(misses: list[Floats]) -> float:
    return float(np.sqrt(np.mean(np.square(misses))))


def chaos_error(known: Decomposed, runs: int) -> float:
    path = cache_path(["chaos", CHAOS_TERMS, runs, abs(known.indices).round(5).tolist()])
    if not path.exists():
        if importlib.util.find_spec("openturns") is None:
            return math.nan
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(repr(rms([by_chaos(known.problem, runs, seed=1) - known.indices])))
    return float(path.read_text())


def finished_study(problem: Problem, runs: int, seed: int, *, squares: bool = False) -> hs.Study:
    study = hs.Study(inputs=problem.inputs, evaluations=runs, rng=seed)
    while len(x := study.ask()):
        values = problem.function(x)
        study.tell(np.column_stack([values, 1 + values**2]) if squares else values)
    return study


class Coverage(defaultdict[str, list[tuple[float, float]]]):
    """For each statistic, its misses and its reported errors."""

    def add(self, name: str, miss: Floats | float, error: Floats | float) -> None:
        self[name] += zip(np.ravel(np.abs(miss)), np.ravel(error), strict=True)

    def print(self) -> None:
        rows = []
        for name, pairs in self.items():
            misses, errors = np.array(pairs).T
            loose = np.median(errors[misses > 0] / misses[misses > 0])
            rows.append([name, len(pairs), f"{np.mean(misses <= 3 * errors):.1%}", f"{loose:.1f}"])
        print_markdown(["Statistic", "Cases", "Within 3 errors", "Median error / miss"], rows)


def index_errors(known: Decomposed, runs: int, seeds: range, coverage: Coverage) -> list[float]:
    """Ours, SciPy's and that of chaos."""
    problem, misses = known.problem, []
    for seed in seeds:
        found = hs.sensitivity(problem.function, inputs=problem.inputs, evaluations=runs, rng=seed)
        misses.append(np.array([found.first_order, found.total_order]) - known.indices)
        errors = np.array([found.first_order_error, found.total_order_error])
        coverage.add("Sobol' indices", misses[-1], errors)
    scipy = [by_scipy(problem, runs, seed) - known.indices for seed in range(SCIPY_SEEDS)]
    return [rms(misses), rms(scipy), chaos_error(known, runs)]


def other_statistics(known: Decomposed, budgets: list[int], seeds: range, found: Coverage) -> None:
    """The ratio is E f / E (1 + f²). The true quantiles are those of 2^20 Sobol' points."""
    problem, engine = known.problem, stats.qmc.Sobol(known.problem.dimension, rng=0)
    values = np.hstack([problem.on_cube.function(engine.random(2**16)) for _ in range(16)])
    quantiles = np.quantile(values, PROBABILITIES)
    ratio = problem.integral / (1 + known.variance + problem.integral**2)
    for budget in budgets:
        for seed in seeds:
            study = finished_study(problem, budget, seed)
            pair = finished_study(problem, budget, seed, squares=True).result()
            for name, statistic, truth in (
                ("Variances", study.variance(), known.variance),
                ("Ratios", pair.derived(lambda means: means[0] / means[1]), ratio),
                ("Quantiles", study.quantile(PROBABILITIES), quantiles),
            ):
                found.add(name, statistic.estimate - truth, statistic.standard_error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1024, help="for the indices; 0 for none")
    parser.add_argument("--budgets", type=int, nargs="*", default=[1024, 3000], help="for the rest")
    parser.add_argument("--seeds", type=int, default=3)
    options, coverage, rows = parser.parse_args(), Coverage(list), []
    seeds = range(1, options.seeds + 1)
    warnings.simplefilter("ignore", hs.HoplWarning)  # A doubtful run counts like any other.
    errors: dict[str, list[list[float]]] = defaultdict(list)
    for kind, problems in decomposed_problems().items():
        for name, known in problems.items():
            other_statistics(known, options.budgets, seeds, coverage)
            if options.runs:
                own = index_errors(known, options.runs, seeds, coverage)
                print(f"{name}:", *(f"{error:.1e}" for error in own), flush=True)
                errors[kind].append(own)
    errors["all"] = [own for group in errors.values() for own in group]
    for kind, group in errors.items() if options.runs else ():
        ours, *rivals = np.array(group).T
        gains = (f"{of(r / ours):.2g}" for r in rivals for of in (statistics.median, min))
        rows.append([kind, f"{statistics.median(ours):.1e}", *gains])
    print("\nA gain is the rival's error over ours.")
    heads = ["Median gain over SciPy", "Worst", "Median gain over chaos", "Worst"]
    print_markdown(["Models", "Our median error", *heads], rows)
    print()
    coverage.print()


if __name__ == "__main__":
    main()
