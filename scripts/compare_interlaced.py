"""Our searches beside LatNet Builder's best rule, on the smooth held-out problems.

Both sides know β_j, the root mean square of f's slope in input j over that of f, and the inputs are
sorted by it. LatNet Builder runs its fast CBC under CU:IAd for the interlacing factors d = 2, 3 and
4, with the weights β_j and β_j², and the best of those six rules counts. Ours is one search.
A gain is their spread over ours, as `rivals.py` defines it, whose cache keeps their rules.
"""

import argparse
import itertools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from measuring import print_markdown
from models import Floats, Model, held_out_problems
from rivals import cache_path, spread, summarise

import hopl_search as hs

# LatNet Builder would take many minutes for more.
MOST_INPUTS = 64


def sorted_by_slope(model: Model) -> tuple[Model, Floats]:
    """The model with its inputs in the order of falling β, and β."""
    x, step = np.random.default_rng(0).uniform(0.001, 0.999, (256, model.dimension)), 1e-6
    values = model.function(x)
    changes = [model.function(x + step * unit) - values for unit in np.eye(model.dimension)]
    slopes = np.linalg.norm(changes, axis=1) / (step * np.linalg.norm(values))
    # Rounded, so that the cache's key is the same on any machine.
    slopes = np.array([float(f"{slope:.2g}") for slope in slopes])
    order = np.argsort(-slopes, kind="stable")
    back = np.argsort(order)
    return model._replace(function=lambda x: model.function(x[:, back])), slopes[order]


def their_net(binary: Path, m: int, interlacing: int, weights: Floats) -> hs.DigitalNet:
    """In the style `net`, whose further digits make their rules far better."""
    line = (
        f"-t lattice -c polynomial -s 2^{m} -d {len(weights)} -i {interlacing} -e fast-CBC "
        f"-f CU:IA{interlacing} -q 1 -w product:0:{','.join(f'{w:.4g}' for w in weights)} -O net"
    )
    if not (path := cache_path(line, ".txt")).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            subprocess.run([binary, *line.split(), "-o", folder], check=True, capture_output=True)
            Path(folder, "output.txt").replace(path)
    return hs.load_net(path)


def gains(binary: Path, unsorted: Model, m: int) -> dict[str, float]:
    model, slopes = sorted_by_slope(unsorted)
    choices = itertools.product((2, 3, 4), (slopes, slopes**2))
    theirs = min(spread(their_net(binary, m, *choice), model) for choice in choices)
    searches: dict[str, dict[str, Any]] = {
        "The default search": {},
        "With γ_j = β_j²": {"weights": slopes**2},
        "And row by row, α = 3": {"weights": slopes**2, "alpha": 3, "method": "row-by-row"},
    }
    return {
        label: theirs / spread(hs.search(dimension=model.dimension, points=2**m, **options), model)
        for label, options in searches.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="LatNet Builder's program")
    parser.add_argument("m", type=int, nargs="*", default=[10, 14], help="for 2^m points")
    options, rows = parser.parse_args(), []
    models = {
        name: problem.on_cube
        for name, problem in held_out_problems().items()
        if problem.kind == "smooth" and problem.dimension <= MOST_INPUTS
    }
    for m in options.m:
        found = {name: gains(options.binary, model, m) for name, model in models.items()}
        for label in next(iter(found.values())):
            summary = summarise({name: own[label] for name, own in found.items()})
            rows.append([label, f"2^{m}", *summary.cells, len(summary.losses)])
    print_markdown(["Ours", "N", "Mean", "Median", "Worst", f"Losses of {len(models)}"], rows)


if __name__ == "__main__":
    main()
