"""Our points beside the best single net, at the same number of points, on the held-out problems.

`rivals.py` defines the gain and the rivals. Above 1 is a win. A second table has the gains over
scrambled Sobol' points, and the gain over the best single net on a periodic problem.
"""

import argparse
from collections import defaultdict

import numpy as np
from measuring import print_markdown
from models import Model, held_out_problems, published
from rivals import RANDOMISATIONS, SOBOL, rival_spreads, spread, spread_of, summarise

import hopl_search as hs


def our_spreads(model: Model, size: int, profile: hs.Profile) -> dict[str, float]:
    engines = (hs.Engine(model.dimension, rng=seed) for seed in range(RANDOMISATIONS))
    means = [model.function(np.asarray(engine.random(size))).mean() for engine in engines]
    return {
        "`Engine`": spread_of(means, model),
        "The default search": spread(hs.search(dimension=model.dimension, points=size), model),
        "A fitted rule": spread(hs.search(profile=profile, points=size), model),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("m", type=int, nargs="*", default=[10, 14], help="for 2^m points")
    problems = held_out_problems()
    smooth = [name for name, problem in problems.items() if problem.kind == "smooth"]
    # The tent lattice is all but exact for this one, so that its gain would swamp a mean.
    periodic = "Ishigami"
    models = {name: each.on_cube for name, each in problems.items()}
    models[periodic] = published.ishigami()
    profiles = {name: hs.fit(m.function, m.dimension, rng=1) for name, m in models.items()}
    rows, further = [], []
    for m in parser.parse_args().m:
        over_best, over_sobol = (defaultdict[str, dict[str, float]](dict) for _ in range(2))
        for name, theirs in rival_spreads(models, 2**m).items():
            for rule, ours in our_spreads(models[name], 2**m, profiles[name]).items():
                over_best[rule][name] = min(theirs.values()) / ours
                over_sobol[rule][name] = theirs[SOBOL] / ours
        for rule, gains in over_best.items():
            apart, _ = gains.pop(periodic), over_sobol[rule].pop(periodic)
            whole, sobol = summarise(gains), summarise(over_sobol[rule])
            of_smooth = summarise({name: gains[name] for name in smooth})
            rows.append([rule, f"2^{m}", *whole.cells, len(whole.losses), *of_smooth.cells])
            further.append([rule, f"2^{m}", *sobol.cells, f"{apart:.0e}"])
    columns = ["Mean", "Median", "Worst"]
    of_smooth_columns = [f"Smooth: {column.lower()}" for column in columns]
    losses = f"Losses of {len(problems)}"
    print_markdown(["Points", "N", *columns, losses, *of_smooth_columns], rows)
    print(f"\nOver {SOBOL}, and for {periodic} over the best single net:\n")
    print_markdown(["Points", "N", *columns, periodic], further)


if __name__ == "__main__":
    main()
