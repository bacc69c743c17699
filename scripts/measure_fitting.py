"""What fitting a rule to the integrand gains, and whether the standard errors can be trusted.

Gains are over the best rival, as `rivals.py` defines them, and are summarised by geometric means.
Each section prints a line for each model to standard error, and its rows of one table at the end.
"""

import argparse
import importlib.util
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import models
import numpy as np
import rivals
from measuring import print_markdown
from models import Model, families
from scipy.stats import qmc

import hopl_search as hs
from hopl_search.integration.fitting.from_values import fit_values
from hopl_search.integration.fitting.pilot import PILOT_SIZE, pilot_points

BUDGET = 2**16
SOBOL_SHIFTS = 8
Models = Mapping[str, Model]
Rows = Iterator[tuple[str, str]]


def note(*parts: object) -> None:
    print(*parts, file=sys.stderr, flush=True)


def summary(gains: Mapping[str, float]) -> str:
    for name, gain in gains.items():
        note(f"  {name}: {gain:.3g}")
    return str(rivals.summarise(gains))


def fitted_rules(chosen: Models, options: argparse.Namespace) -> Rows:
    profiles = {name: hs.fit(m.function, m.dimension, rng=1) for name, m in chosen.items()}
    worst: dict[str, float] = {}
    for m in (14, 10):
        spreads = rivals.rival_spreads(chosen, 2**m)
        gains = {
            name: min(spreads[name].values())
            / rivals.spread(hs.search(profile=profiles[name], m=m, jobs=1), model)
            for name, model in chosen.items()
        }
        worst |= {f"{name} at 2^{m}": gain for name, gain in gains.items()}
        yield f"Gain of a fitted rule at 2^{m} points", summary(gains)
    case = min(worst, key=worst.__getitem__)
    yield "The worst single gain", f"{worst[case]:.2f} ({case})"


def _budget_gain(name: str, on_cube: Model, run: Callable[[int], hs.Integral], runs: int) -> float:
    """Each rival has as many shifts as we had, and no pilot to pay for.

    Its spread at BUDGET / replications points is interpolated between the powers of 2 around it.
    """
    gains = []
    for found in map(run, range(runs)):
        m = float(np.log2(BUDGET / found.replications))
        sizes = [int(m), int(m) + 1]
        spreads = np.log([rivals.best_rival(name, on_cube, 2**size) for size in sizes])
        ours = max(found.standard_error * found.replications**0.5, rivals.rounding_level(on_cube))
        gains.append(float(np.exp(np.interp(m, sizes, spreads))) / ours)
    return statistics.geometric_mean(gains)


def within_budget(chosen: Models, options: argparse.Namespace) -> Rows:
    def gain(name: str, model: Model) -> float:
        def run(seed: int) -> hs.Integral:
            return hs.integrate(
                model.function, dimension=model.dimension, evaluations=BUDGET, rng=seed
            )

        return _budget_gain(name, model, run, options.runs)

    for size in (2**12, 2**13):
        rivals.rival_spreads(chosen, size)  # Models of one dimension share their draws.
    gains = {name: gain(name, model) for name, model in chosen.items()}
    yield "Gain of `integrate(evaluations=2**16)`", summary(gains)


def unbounded_inputs(chosen: Models, options: argparse.Namespace) -> Rows:
    def gain(name: str, model: models.InputModel) -> float:
        def run(seed: int) -> hs.Integral:
            return hs.integrate(model.function, inputs=model.inputs, evaluations=BUDGET, rng=seed)

        return _budget_gain(name, model.on_cube, run, 2 * options.runs)

    gains = {name: gain(name, model) for name, model in models.normal_inputs().items()}
    yield "The same on four models of unbounded `inputs`", summary(gains)


def _sobol_evaluations(model: Model, tolerance: float, seed: int) -> int:
    """Scrambled sequences double until their standard error meets the tolerance."""
    seeds = np.random.default_rng(seed).spawn(SOBOL_SHIFTS)
    engines = [qmc.Sobol(model.dimension, bits=53, rng=each) for each in seeds]
    sums, size, more = np.zeros(SOBOL_SHIFTS), 0, 2**6
    while True:
        sums += [model.function(np.asarray(engine.random(more))).sum() for engine in engines]
        size = more = size + more
        if np.std(sums / size, ddof=1) / SOBOL_SHIFTS**0.5 <= tolerance:
            return size * SOBOL_SHIFTS


def to_tolerance(chosen: Models, options: argparse.Namespace) -> Rows:
    """The tolerance is what 8 scramblings of 2^14 Sobol' points reach on average."""
    spreads, ratios = rivals.rival_spreads(chosen, 2**14), {}
    for name, model in chosen.items():
        tolerance = spreads[name][rivals.SOBOL] / SOBOL_SHIFTS**0.5
        ratios[name] = statistics.geometric_mean(
            hs.integrate(
                model.function, dimension=model.dimension, tolerance=tolerance, rng=seed
            ).evaluations
            / _sobol_evaluations(model, tolerance, seed)
            for seed in range(options.runs)
        )
        note(f"  {name}: {ratios[name]:.3g}")
    values = list(ratios.values())
    yield (
        "Evaluations to reach a tolerance, over those of scrambled Sobol' points",
        f"geometric mean {statistics.geometric_mean(values):.3g}, "
        f"median {statistics.median(values):.3g}, worst {max(values):.3g}",
    )


def _rough_models() -> Models:
    rates = np.array([1.0, 0.5, 0.2])
    return {
        "step": Model(1, lambda x: np.where(x[:, 0] < 0.3, 1.0, 0.0), 0.3),
        "step on a slope": Model(2, lambda x: np.where(x[:, 0] < 0.37, x[:, 1] + 1, x[:, 1]), 0.87),
        "disc": Model(2, lambda x: np.where((x**2).sum(axis=1) < 0.6, 1.0, 0.0), 0.15 * np.pi),
        "rare corner": families.excess(rates, level=1.5, power=0),
        "hinge": families.excess(rates, level=0.8, power=1),
        "maximum": Model(4, lambda x: x.max(axis=1), 0.8),
    }


def coverage(chosen: Models, options: argparse.Namespace) -> Rows:
    """Half the runs have a budget, and half ask for the error that the budget gave."""
    exact = {n: m for n, m in chosen.items() if m.integral is not None and m.dimension <= 20}
    exact |= _rough_models()
    covered: dict[str, list[bool]] = {"a budget": [], "a tolerance": []}
    for name, model in exact.items():
        misses = 0
        for seed in range(-(-options.coverage_runs // (2 * len(exact)))):
            common: dict[str, Any] = {"dimension": model.dimension}
            budget = int(2 ** np.random.default_rng(seed).uniform(10, 14))
            first = hs.integrate(model.function, evaluations=budget, rng=2 * seed, **common)
            tolerance = first.standard_error
            second = hs.integrate(model.function, tolerance=tolerance, rng=2 * seed + 1, **common)
            for results, found in zip(covered.values(), (first, second), strict=True):
                allowed = 3 * found.standard_error + rivals.rounding_level(model)
                results.append(abs(found.estimate - model.integral) <= allowed)
                misses += not results[-1]
        note(f"  {name}: {misses} missed")
    every = [hit for results in covered.values() for hit in results]
    parts = ", ".join(f"{np.mean(results):.1%} with {kind}" for kind, results in covered.items())
    yield "Runs within 3 standard errors", f"{np.mean(every):.1%} of {len(every)}; {parts}"


def _processor_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def _load_script(path: Path) -> Any:
    sys.path.append(str(path.parent))
    spec = importlib.util.spec_from_file_location("reference_fit", path)
    if spec is None or spec.loader is None or not path.is_file():
        sys.exit(f"{path} is no Python file")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def fit_time(chosen: Models, options: argparse.Namespace) -> Rows:
    reference = options.reference and _load_script(options.reference)
    ours, theirs = [], []
    for name, (dimension, function, _) in chosen.items():
        values = function(pilot_points(dimension, 1))
        ours.append(_processor_seconds(fit_values, dimension, 1, values))
        if reference:
            x = reference.pilot(dimension, PILOT_SIZE.bit_length() - 1, 1)
            theirs.append(_processor_seconds(reference.fit, x, function(x)))
        note(f"  {name}: {ours[-1]:.2f} s", *(f"against {t:.2f} s" for t in theirs[-1:]))
    yield "Processor time of a fit", f"median {np.median(ours):.2f} s, longest {max(ours):.2f} s"
    if reference:
        ratio = statistics.geometric_mean(np.divide(ours, theirs))
        yield "The same over the reference's", f"geometric mean {ratio:.3g}"


SECTIONS = {
    "rules": fitted_rules,
    "budget": within_budget,
    "inputs": unbounded_inputs,
    "tolerance": to_tolerance,
    "coverage": coverage,
    "time": fit_time,
}
SETS = {"tuning": models.tuning, "held-out": models.held_out}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--set", choices=SETS, default="tuning", help="the models")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these models of the set")
    parser.add_argument("--runs", type=int, default=2, help="of integrate, for each model")
    parser.add_argument("--coverage-runs", type=int, default=400, help="in all, at least")
    parser.add_argument(
        "--reference",
        type=Path,
        help="a script with pilot(dimension, m, seed) and fit(points, values), to time against",
    )
    options = parser.parse_args()
    chosen = SETS[options.set]()
    if unknown := set(options.only or ()) - chosen.keys():
        parser.error(f"unknown model {min(unknown)!r}; choose from {', '.join(chosen)}")
    chosen = {name: chosen[name] for name in options.only or chosen}
    warnings.simplefilter("ignore", hs.HoplWarning)  # A doubtful run counts like any other.
    rows = []
    for section in options.sections:
        start = time.process_time()
        note(f"{section}:")
        rows += list(SECTIONS[section](chosen, options))
        note(f"  ({time.process_time() - start:.0f} s of processor time)")
    print_markdown(["Measure", f"On the {options.set} models"], rows)


if __name__ == "__main__":
    main()
