"""Compare stored rules with the average bound and the existence bound."""

import argparse
import sys

from hopl_search.cli import options as shared

_BOUNDS = ("average_bound", "existence_bound")
_KEYS = ("m", "points", "bound", *_BOUNDS, *(f"{name}_ratio" for name in _BOUNDS), "name")
_HEADINGS = ("m", "N", "B", *_BOUNDS, "B/average", "B/existence", "name")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables",
        nargs="*",
        metavar="TABLE",
        help="tables, rules, batch directories or shipped tables' names (default: all shipped)",
    )
    parser.add_argument(
        "-s", "--dimension", type=shared.whole, metavar="S", help="compare the first S coordinates"
    )
    shared.add_table_output(parser)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.printing import print_csv, print_json, print_table, show_rate
    from hopl_search.storage.shipped import shipped_tables
    from hopl_search.studies.comparison import Family, compare
    from hopl_search.studies.plots import plot_comparison
    from hopl_search.support.figures import ratio
    from hopl_search.support.plotting import check_plot_path

    def rows_of(family: Family) -> list[tuple[object, ...]]:
        rows: list[tuple[object, ...]] = []
        for rule, evaluation in zip(family.rules, family.evaluations, strict=True):
            sticks = [
                stick.figure if stick else None
                for stick in (evaluation.average, evaluation.existence)
            ]
            shares = [None if stick is None else ratio(rule.figure, stick) for stick in sticks]
            rows.append((rule.m, rule.size, rule.figure, *sticks, *shares, rule.name))
        return rows

    if options.plot is not None:
        check_plot_path(options.plot)
    families = compare(
        *(options.tables or shipped_tables()), dimension=options.dimension, progress=True
    )
    if options.json:
        listed = []
        for family in families:
            rules = [dict(zip(_KEYS, row, strict=True)) for row in rows_of(family)]
            listed.append({"criterion": family.label, "rate": family.rate, "rules": rules})
        print_json({"families": listed})
    elif options.csv:
        rows = ((f.label, *row, f.rate) for f in families for row in rows_of(f))
        print_csv(("criterion", *_KEYS, "rate"), rows)
    else:
        for family in families:
            print(family.label)
            print_table([_HEADINGS, *rows_of(family)])
            if any(e.average and e.average.upper_estimate for e in family.evaluations):
                print("for SPOD weights the yardsticks are upper estimates")
            print(f"fitted rate of B: {show_rate(family.rate)}\n")
    if options.plot is not None:
        plot_comparison(families, options.plot)
    above = [(family, rule) for family in families for rule in family.above_existence_bound]
    for family, rule in above:
        print(
            f"FAILED {family.label}, m = {rule.m}: B exceeds the existence bound", file=sys.stderr
        )
    return not above
