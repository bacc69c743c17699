"""The general net's gains over scrambled Sobol' points and over the best rival, as Markdown.

`rivals.py` defines the gain and the rivals. The models that chose the net's design flatter it.
The confirming and held-out ones took no part in its tuning.
"""

import argparse
from collections.abc import Iterator

from general_design.choosing import choosing, confirming
from measuring import print_markdown
from models import Model, held_out, tuning
from rivals import SOBOL, rival_spreads, spread, summarise

from hopl_search.storage.general_net import general_net

Gains = dict[str, dict[str, float]]


def gains(models: dict[str, Model], m: int) -> Gains:
    """{rival: {model: gain}} at 2^m points."""
    theirs = rival_spreads(models, 2**m)
    ours = {name: spread(general_net(model.dimension, m), model) for name, model in models.items()}
    return {
        SOBOL: {name: theirs[name][SOBOL] / ours[name] for name in models},
        "best rival": {name: min(theirs[name].values()) / ours[name] for name in models},
    }


def summary_rows(by_size: dict[int, Gains]) -> Iterator[list[str]]:
    sets = {
        "choosing": choosing(),
        "confirming": confirming(),
        "both": tuning(),
        "held out": held_out(),
    }
    for m, by_rival in by_size.items():
        for rival, own in by_rival.items():
            for label, models in sets.items():
                *figures, losses = summarise({name: own[name] for name in models})
                lost = ", ".join(f"{name} {gain:.2f}" for name, gain in losses.items())
                shown = (f"{figure:.3g}" for figure in figures)
                yield [f"2^{m}", rival, f"{label} ({len(models)})", *shown, lost or "none"]


def main() -> None:
    parser = argparse.ArgumentParser(description="The gains of the general net.")
    parser.add_argument("m", type=int, nargs="*", default=[10, 14], help="for 2^m points")
    parser.add_argument("--models", action="store_true", help="also print each model's gains")
    options, models = parser.parse_args(), tuning() | held_out()
    by_size = {m: gains(models, m) for m in options.m}
    header = ["N", "Against", "Models", "Geometric mean", "Median", "Worst", "Losses"]
    print_markdown(header, summary_rows(by_size))
    if options.models:
        columns = {f"2^{m}, {r}": own for m in by_size for r, own in by_size[m].items()}
        rows = ([name, *(f"{own[name]:.3g}" for own in columns.values())] for name in models)
        print()
        print_markdown(["Model", *columns], rows)


if __name__ == "__main__":
    main()
