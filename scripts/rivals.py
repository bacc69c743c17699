"""The errors of the points that users already have, and our gains over them.

A rule's *spread* is the standard deviation of its estimate over independent randomisations. The
*gain* is the least spread of any rival divided by ours, for the same model and number of points.
With 32 randomisations on each side, one gain is uncertain by 20% or more.

The rivals' spreads are kept in the directory HOPL_RIVAL_CACHE, by default hopl_search/rivals in
the user's cache directory.
"""

import hashlib
import json
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from models import Floats, Model, Problem
from scipy.stats import qmc

import hopl_search as hs

RANDOMISATIONS = 32
ROUNDING_ULPS = 4
SOBOL = "scrambled Sobol'"


def _sobol(dimension: int, size: int, count: int) -> Iterator[Floats]:
    # The default of 30 bits has a bias near 2^-31, which a standard deviation would not show.
    for seed in range(count):
        yield np.asarray(qmc.Sobol(dimension, bits=53, rng=seed).random(size))


def _interlaced(order: int, dimension: int, size: int, count: int) -> Iterator[Floats]:
    import qmcpy  # Slow to import, and a full cache needs none of it.

    for seed in range(count):
        yield qmcpy.DigitalNetB2(dimension, alpha=order, seed=seed)(size)


def _tent_lattice(dimension: int, size: int, count: int) -> Iterator[Floats]:
    import qmcpy

    lattice = qmcpy.Lattice(dimension, randomize="FALSE")(size, warn=False)
    for shift in np.random.default_rng(0).random((count, dimension)):
        # The tent transform of a point modulo 1 is twice its distance from the nearest integer.
        shifted = lattice + shift
        yield 2 * np.abs(shifted - np.rint(shifted))


RIVALS: dict[str, Callable[[int, int, int], Iterator[Floats]]] = {
    SOBOL: _sobol,
    "net of order 2": partial(_interlaced, 2),
    "net of order 3": partial(_interlaced, 3),
    "tent lattice": _tent_lattice,
}


def _probe(model: Model) -> Floats:
    return model.function(np.random.default_rng(0).random((64, model.dimension)))


def rounding_level(model: Model) -> float:
    """A few ulps of the mean of |f|, which unlike the integral cannot vanish by cancellation."""
    return ROUNDING_ULPS * float(np.spacing(np.abs(_probe(model)).mean()))


def spread_of(estimates: Floats | list[float], model: Model) -> float:
    """No less than the rounding level, so that two exact rules have a gain of 1."""
    return max(float(np.std(estimates, ddof=1)), rounding_level(model))


def spread(source: hs.Rule | hs.DigitalNet, model: Model, shifts: int = RANDOMISATIONS) -> float:
    """The spread of a rule or net under digital shifts. Of a wider one, the first coordinates."""
    draws = (hs.points(source, shift_seed=seed, jobs=1) for seed in range(shifts))
    return spread_of([model.function(x[:, : model.dimension]).mean() for x in draws], model)


def cache_path(key: object, suffix: str = ".json") -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    directory = Path(os.environ.get("HOPL_RIVAL_CACHE") or home / "hopl_search" / "rivals")
    return directory / (hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24] + suffix)


def _cache_file(name: str, model: Model, size: int, count: int) -> Path:
    # The values tell a changed model from its namesake; rounded, they ignore the order of sums.
    values = [f"{value:.9e}" for value in _probe(model)]
    return cache_path([name, _width(model), size, count, values, [*RIVALS], *_versions()])


@cache
def _versions() -> tuple[str, str]:
    return version("scipy"), version("qmcpy")


def _store(path: Path, spreads: dict[str, float]) -> None:
    """Written beside the file and renamed, since other runs may be reading the cache."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        json.dump(spreads, draft)
    Path(draft.name).replace(path)


def _width(model: Model) -> int:
    """Models of about the same dimension share each draw, and take its first coordinates."""
    return 1 << (model.dimension - 1).bit_length()


def _measure(models: Mapping[str, Model], width: int, size: int, count: int) -> None:
    """Every rival is a sequence, so one draw serves each power of 2 up to `size`."""
    sizes = [1 << m for m in range(size.bit_length())]
    means = np.empty((len(models), len(sizes), len(RIVALS), count))
    for r, draws in enumerate(RIVALS.values()):
        for k, x in enumerate(draws(width, size, count)):
            for i, model in enumerate(models.values()):
                values = model.function(x[:, : model.dimension])
                means[i, :, r, k] = [values[:n].mean() for n in sizes]
    for (name, model), by_size in zip(models.items(), means, strict=True):
        for n, by_rival in zip(sizes, by_size, strict=True):
            spreads = [spread_of(estimates, model) for estimates in by_rival]
            _store(_cache_file(name, model, n, count), dict(zip(RIVALS, spreads, strict=True)))


def rival_spreads(
    models: Mapping[str, Model], size: int, count: int = RANDOMISATIONS
) -> dict[str, dict[str, float]]:
    """{model: {rival: spread}} at `size` points, a power of 2, over `count` randomisations."""
    files = {name: _cache_file(name, model, size, count) for name, model in models.items()}
    missing = {name: model for name, model in models.items() if not files[name].exists()}
    for width in set(map(_width, missing.values())):
        _measure({k: m for k, m in missing.items() if _width(m) == width}, width, size, count)
    return {name: json.loads(path.read_text()) for name, path in files.items()}


class RivalErrors(NamedTuple):
    best_net: float
    sobol: float


def rival_errors(problems: Mapping[str, Problem], budget: int) -> dict[str, RivalErrors]:
    """The root-mean-square errors of single nets on the largest power of 2 within the budget."""
    models = {name: problem.on_cube for name, problem in problems.items()}
    spreads = rival_spreads(models, 1 << (budget.bit_length() - 1))
    return {name: RivalErrors(min(own.values()), own[SOBOL]) for name, own in spreads.items()}


def true_error(estimates: Floats | list[float], problem: Problem) -> float:
    """The root-mean-square error, but no less than the reference or the rounding can resolve."""
    error = float(np.sqrt(np.mean((np.asarray(estimates) - problem.integral) ** 2)))
    return max(error, problem.uncertainty, rounding_level(problem.on_cube))


def two_digits(gain: float) -> str:
    """Two significant digits, with 170 written out and not as 1.7e+02."""
    return f"{float(f'{gain:.2g}'):g}"


class Summary(NamedTuple):
    geometric_mean: float
    median: float
    worst: float
    losses: dict[str, float]

    @property
    def cells(self) -> tuple[str, str, str]:
        """The mean, the median and the worst, for a table."""
        return f"{self.geometric_mean:.3g}", f"{self.median:.3g}", two_digits(self.worst)

    @property
    def median_and_worst(self) -> tuple[str, str]:
        return two_digits(self.median), two_digits(self.worst)

    def __str__(self) -> str:
        losses = ", ".join(f"{name} {gain:.2f}" for name, gain in self.losses.items())
        return (
            f"geometric mean {self.geometric_mean:.3g}, median {self.median:.3g}, "
            f"worst {self.worst:.3g}; losses: {losses or 'none'}"
        )


def summarise(gains: Mapping[str, float]) -> Summary:
    """The losses are the gains below 1, worst first."""
    values = sorted(gains.values())
    losses = {name: gains[name] for name in sorted(gains, key=gains.__getitem__) if gains[name] < 1}
    return Summary(statistics.geometric_mean(values), statistics.median(values), values[0], losses)
