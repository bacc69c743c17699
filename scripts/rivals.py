"""The errors of the points that users already have, and our gains over them.

A rule's *spread* is the standard deviation of its estimate over independent randomisations. The
*gain* is the least spread of any rival divided by ours, for the same model and number of points.
With 32 randomisations on each side, one gain is uncertain by 20% or more.

The rivals' spreads are kept in the directory HOPL_RIVAL_CACHE, by default hopl_search/rivals in
the user's cache directory. Run this script to print them.
"""

import argparse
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
from measuring import print_markdown
from models import Floats, Model, held_out, tuning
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


def _cache_file(name: str, model: Model, size: int, count: int) -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    directory = Path(os.environ.get("HOPL_RIVAL_CACHE") or home / "hopl_search" / "rivals")
    # The values tell a changed model from its namesake; rounded, they ignore the order of sums.
    values = [f"{value:.9e}" for value in _probe(model)]
    key = [name, model.dimension, size, count, values, [*RIVALS], *_versions()]
    return directory / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24]}.json"


@cache
def _versions() -> tuple[str, str]:
    return version("scipy"), version("qmcpy")


def _store(path: Path, spreads: dict[str, float]) -> None:
    """Written beside the file and renamed, since other runs may be reading the cache."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        json.dump(spreads, draft)
    Path(draft.name).replace(path)


def _measure(
    models: Mapping[str, Model], dimension: int, size: int, count: int
) -> dict[str, dict[str, float]]:
    """Models of one dimension share each draw."""
    spreads: dict[str, dict[str, float]] = {name: {} for name in models}
    for rival, draws in RIVALS.items():
        estimates = np.array(
            [[m.function(x).mean() for m in models.values()] for x in draws(dimension, size, count)]
        )
        for (name, model), column in zip(models.items(), estimates.T, strict=True):
            spreads[name][rival] = spread_of(column, model)
    return spreads


def rival_spreads(
    models: Mapping[str, Model], size: int, count: int = RANDOMISATIONS
) -> dict[str, dict[str, float]]:
    """{model: {rival: spread}} at `size` points, a power of 2, over `count` randomisations."""
    files = {name: _cache_file(name, model, size, count) for name, model in models.items()}
    missing = {name: model for name, model in models.items() if not files[name].exists()}
    for dimension in {model.dimension for model in missing.values()}:
        alike = {name: model for name, model in missing.items() if model.dimension == dimension}
        for name, spreads in _measure(alike, dimension, size, count).items():
            _store(files[name], spreads)
    return {name: json.loads(path.read_text()) for name, path in files.items()}


def best_rival(name: str, model: Model, size: int, count: int = RANDOMISATIONS) -> float:
    """The least spread of any rival."""
    return min(rival_spreads({name: model}, size, count)[name].values())


class Summary(NamedTuple):
    geometric_mean: float
    median: float
    worst: float
    losses: dict[str, float]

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


def main() -> None:
    parser = argparse.ArgumentParser(description="The spread of each rival on each test model.")
    parser.add_argument("m", type=int, nargs="*", default=[10, 14], help="for 2^m points")
    sizes, models = parser.parse_args().m, tuning() | held_out()
    rows = (
        [name, models[name].dimension, f"2^{m}", *(f"{spreads[rival]:.1e}" for rival in RIVALS)]
        for m in sizes
        for name, spreads in rival_spreads(models, 2**m).items()
    )
    print_markdown(["Model", "s", "N", *RIVALS], rows)


if __name__ == "__main__":
    main()
