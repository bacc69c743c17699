"""Measure integration errors against N: Sobol', Sobol' with antithetics, our rule and others."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from hopl_search.basics.errors import WorkError
from hopl_search.basics.escapes import printable
from hopl_search.cli import options as shared
from hopl_search.cli import report_options
from hopl_search.cli.user_functions import add_vectorized, load_function


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("rules", nargs="*", metavar="RULE", help="further rules, tables or other tools' files")
    add(
        "--integrand",
        required=True,
        metavar="F",
        help="f1, f2, f3, or module:function that maps points (n, s) to values (n,)",
    )
    add_vectorized(parser)
    add("-s", "--dimension", type=shared.whole, metavar="S", help="default 100 for f1, f2 and f3")
    add("--theta", type=shared.real, help="of f1 (default 0.1)")
    add("--zeta", type=shared.real, help="of f1 (default 2)")
    add("--w", type=shared.real, help="of f2 and f3 (default 0.5)")
    add("--exact", type=shared.real, metavar="I", help="the integral of your function, if known")
    add("--points", metavar="N", help="the largest number of points (default 2^16)")
    add("--min-points", metavar="N", help="the smallest (default 4)")
    add(
        "--replications",
        type=shared.whole,
        metavar="R",
        help="average over R digital shifts (default: none if the integral is known, else 16)",
    )
    add(
        "--scrambled-sobol",
        action="store_true",
        help="also scrambled Sobol' points; all curves are then measured over shifts",
    )
    add("--seed", type=shared.whole, help="of the shifts (default 0)")
    shared.add_jobs(parser)
    add(
        "--bounds",
        action="store_true",
        help="also B of the searched rules, and the existence bound",
    )
    add("--own-label", metavar="TEXT", help="of the searched rules (default hopl_search)")
    add("--base", type=shared.whole, metavar="B", help="of the searched rules, a prime (default 2)")
    shared.add_alpha(parser)
    shared.add_construction(parser)
    add("--search-seed", type=shared.whole, metavar="SEED", help="of the searches (default 0)")
    report_options.add_presentation(parser, "RULE")
    weights = shared.add_weights(parser, "those that suit a built-in integrand, else j^-2")
    shared.add_beta(weights)


def _users_function(reference: str) -> Callable[[Any], Any]:
    function = load_function(reference)

    def guarded(points: Any) -> Any:
        try:
            return function(points)
        except Exception as error:
            form = "one point a row; give `vectorized=False` if it is a function of one point"
            if points.ndim == 1:
                form = "which is one point"
            raise WorkError(
                f"{reference} raised {type(error).__name__}: {error}. It is called on an array "
                f"of shape {points.shape}, {form}"
            ) from None

    return guarded


def _finite(values: list[float]) -> list[float | None]:
    """JSON has no infinity."""
    return [value if math.isfinite(value) else None for value in values]


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import refuse_unused
    from hopl_search.cli.families import family_fields, print_family
    from hopl_search.cli.printing import print_json, print_table, show_rate
    from hopl_search.reports.convergence import SEARCH_OPTIONS, convergence
    from hopl_search.reports.curves import convergence_panel, convergence_sheet, curve_notes
    from hopl_search.reports.integrands import integrand

    rules, labels = report_options.labelled_sources(options.rules, options)
    outputs = report_options.outputs_of(options, rules)
    parameters, title = shared.given(options, ("theta", "zeta", "w")), options.integrand
    if ":" in options.integrand:
        refuse_unused("on your own integrand", **parameters)
        function = _users_function(options.integrand)
    else:
        function = built_in = integrand(
            options.integrand, **parameters, **shared.given(options, ["dimension"])
        )
        title = built_in.label
    own = ("dimension", "exact", "points", "min_points", "replications", "seed", "jobs")
    more = ("search_seed", "own_label", "fit_range", "bounds", "scrambled_sobol", "vectorized")
    keywords = shared.given(options, own, more, SEARCH_OPTIONS)
    result = convergence(function, rules=rules, labels=labels, progress=True, **keywords)
    curves = [*result.curves, *result.bounds]
    panels, sheet = [convergence_panel(result, title)], convergence_sheet(result)
    if options.json:
        nested = {
            "curves": [vars(curve) for curve in result.curves],
            "bounds": [vars(curve) | {"errors": _finite(curve.errors)} for curve in result.bounds],
            "families": [family_fields(family) for family in result.families],
        }
        print_json({"integrand": title, **vars(result), **nested})
    elif options.csv or options.latex:
        report_options.print_as_asked(options, panels, sheet)
    else:
        print(f"{title}: {result.measure}; our rules are searched for {result.weights}")
        errors = [dict(zip(curve.points, curve.errors, strict=True)) for curve in curves]
        sizes = sorted(set().union(*errors))
        degrees = [curve.degree for curve in curves]
        print_table(
            [
                ("N", *(curve.label for curve in curves)),
                *((size, *(by_size.get(size) for by_size in errors)) for size in sizes),
                *([("degree", *degrees)] if any(degrees) else []),
                ("rate", *(show_rate(curve.rate) for curve in curves)),
            ]
        )
        for note in [*curve_notes(result), *result.notes]:
            print(printable(note))
        for family in result.families:
            print()
            print_family(family)
    outputs.write(panels, sheet)
    return True
