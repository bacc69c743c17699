"""Redraw the eight panels of Goda's paper with our rules added, and print the fitted rates."""

import argparse
import dataclasses
from typing import Any

from measuring import print_markdown

import hopl_search as hs
from hopl_search.files.plotting import check_plot_path, save_plot
from hopl_search.reports import plots
from hopl_search.reports.curves import convergence_panel

# The integrand, its options, and the paper's rate for Sobol' points with antithetics.
PANELS: list[tuple[str, dict[str, Any], float]] = [
    *(("f1", {"dimension": s, "zeta": zeta}, -1.35) for s in (10, 100) for zeta in (1, 2)),
    *((name, {"w": w}, rate) for name in ("f2", "f3") for w, rate in ((0.5, -1.35), (0.1, -1.6))),
]
OURS = ("Lattice, α = 2", "Row by row, α = 3")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", help="a .png, .pdf or .svg file to write")
    parser.add_argument("--points", default="2^16", help="the largest N (default 2^16)")
    options = parser.parse_args()
    check_plot_path(options.plot)
    figure, panels = plots.new_panels(len(PANELS), columns=2)
    rows = []
    for axes, (name, parameters, published) in zip(panels, PANELS, strict=True):
        integrand = hs.integrand(name, **parameters)
        result = hs.convergence(integrand, points=options.points)
        nets = hs.convergence(integrand, points=options.points, alpha=3, method="row-by-row")
        *sobol, lattices = result.curves
        named = zip((lattices, nets.curves[-1]), OURS, strict=True)
        curves = [*sobol, *(dataclasses.replace(curve, label=label) for curve, label in named)]
        result = dataclasses.replace(result, curves=curves)
        plots.draw_panel(axes, convergence_panel(result, integrand.label))
        plain, antithetic, *ours = (f"{c.rate:.2f}, {c.errors[-1]:.1e}" for c in result.curves)
        rows.append((integrand.label, plain, antithetic, f"-1, {published}", *ours))
    save_plot(figure, options.plot)
    header = ("Integrand", "Sobol'", "With antithetics", "The paper's two rates", *OURS)
    print_markdown(header, rows)


if __name__ == "__main__":
    main()
