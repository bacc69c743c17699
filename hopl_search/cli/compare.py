"""Compare rules and other tools' nets by B or another figure of merit, against their size."""

import argparse
import sys

from hopl_search.basics.escapes import printable
from hopl_search.cli import options as shared
from hopl_search.cli import report_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Our own rules show the B that they carry. With a figure, a label, alpha, weights or "
        "another tool's file, all are judged alike, by default for the first rule's weights."
    )
    parser.add_argument(
        "tables",
        nargs="*",
        metavar="SOURCE",
        help="rules, tables, batch directories, shipped tables' names, other tools' files, general "
        "or sobol (default: all shipped tables)",
    )
    parser.add_argument(
        "-s", "--dimension", type=shared.whole, metavar="S", help="compare the first S coordinates"
    )
    parser.add_argument(
        "--sizes",
        metavar="N1:N2",
        help="keep these sizes, such as 2^8:2^16; a net by itself is measured at each of them",
    )
    parser.add_argument(
        "--worst-case",
        action="store_true",
        help="also the exact worst-case error beside B, at a cost of N^2 s",
    )
    shared.add_alpha(parser, "the first rule's")
    shared.add_jobs(parser)
    report_options.add_figures(parser, "B")
    report_options.add_presentation(parser, "SOURCE")
    shared.add_beta(shared.add_weights(parser, "the first rule's"))


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.families import family_fields, print_family
    from hopl_search.cli.printing import print_json
    from hopl_search.reports.comparison import compare
    from hopl_search.reports.family_panels import comparison_panels
    from hopl_search.reports.family_rows import comparison_sheet
    from hopl_search.storage.shipped import shipped_tables
    from hopl_search.weights.parsing import WEIGHT_KEYS

    sources, labels = report_options.labelled_sources(options.tables, options)
    outputs = report_options.outputs_of(options, sources)
    own = ("dimension", "sizes", "fit_range", "alpha", "beta", "worst_case", "jobs")
    keywords = shared.given(options, own, report_options.FIGURE_KEYS, WEIGHT_KEYS)
    families = compare(*(sources or shipped_tables()), labels=labels, progress=True, **keywords)
    panels, sheet = comparison_panels(families), comparison_sheet(families)
    if options.json:
        print_json({"families": [family_fields(family) for family in families]})
    elif options.csv or options.latex:
        report_options.print_as_asked(options, panels, sheet)
    else:
        for family in families:
            print_family(family)
            print()
    outputs.write(panels, sheet)
    above = [(family, rule) for family in families for rule in family.above_existence_bound]
    for family, rule in above:
        failure = f"FAILED {family.label}, m = {rule.m}: B exceeds the existence bound"
        print(printable(failure), file=sys.stderr)
    return not above
