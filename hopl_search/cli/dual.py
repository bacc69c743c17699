"""Explain B by its parts and largest terms, and list the dual net in order of Dick's weight."""

import argparse
import itertools
from typing import TYPE_CHECKING

from hopl_search.cli import options as shared

if TYPE_CHECKING:
    from decimal import Decimal

    from hopl_search.cli.reports import Report
    from hopl_search.criteria.dual_net.terms import DualSummary


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_source(parser)
    shared.add_alpha(parser, "the rule's own, else 2")
    add = parser.add_argument
    add("--terms", type=shared.whole, metavar="K", help="the K largest terms (default 10)")
    add("--projections", type=shared.whole, metavar="K", help="the K heaviest sets (default 10)")
    add("--plot", metavar="FILE", help="draw B's parts (.png, .pdf or .svg)")
    shared.add_max_weight(parser, "by default for a listing of about 1000 vectors")
    add("--limit", type=shared.whole, metavar="K", help="list only the first K vectors")
    shared.add_jobs(parser)
    shared.add_json(parser)
    shared.add_beta(shared.add_weights(parser, "the rule's own, else j^-2"))


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import integer
    from hopl_search.basics.errors import InputError, warn
    from hopl_search.cli.parts import add_delta, parts_fields, print_parts, sparse
    from hopl_search.cli.reports import Report
    from hopl_search.criteria.bound.criterion import Bound
    from hopl_search.criteria.dual_net.terms import dual_vectors, summarise_dual
    from hopl_search.files.plotting import check_plot_path
    from hopl_search.machine.workers import worker_count
    from hopl_search.reports.breakdown import breakdown_of, checked_counts
    from hopl_search.reports.dual_listing import dual_cut_off
    from hopl_search.reports.source_defaults import criterion_for
    from hopl_search.storage.sources import check_size_was_chosen, open_source
    from hopl_search.weights.parsing import WEIGHT_KEYS
    from hopl_search.weights.sets import log_set_weights

    lengths = shared.given(options, ["terms", "projections"])
    counts = checked_counts(**lengths)
    if options.plot is not None:
        check_plot_path(options.plot)
    source = open_source(options.source, **shared.given(options, shared.SOURCE_KEYS))
    check_size_was_chosen(source, options.m)
    weight_options = shared.given(options, WEIGHT_KEYS, ["beta"])
    alpha, weights = criterion_for(source, options.alpha, weight_options)
    net, jobs = source.net, worker_count(options.jobs)
    cut_off = dual_cut_off(source, alpha, options.max_weight)
    limit = None if options.limit is None else integer("limit", options.limit, 0, 10**9)
    listed = summarise_dual(net, alpha, log_set_weights(weights, net.dimension, alpha), cut_off)
    criterion, found = Bound(alpha, weights), None
    bounds = criterion.of_prefixes(net, jobs=jobs, progress=True)
    try:
        found = breakdown_of(net, criterion, bounds, *counts, jobs)
    except InputError as obstacle:
        if lengths or options.plot is not None:
            raise
        warn(f"B's parts are left out: {obstacle}")

    report, listing = Report(), Report()
    report.add_net(source, alpha, weights)
    report.add_bound_of(source, alpha, weights, bounds)
    if found is not None:
        add_delta(report, found)
    _add_listing(listing, listed, cut_off, bounds.values[-1], net.antithetic)
    vectors = itertools.islice(dual_vectors(net, alpha, cut_off), limit)
    if found is not None and options.plot is not None:
        found.plot(options.plot)
    if options.json:
        report.fields |= listing.fields | parts_fields(found, net.base)
        report.fields["vectors"] = [vector._asdict() for vector in vectors]
        report.print(as_json=True)
        return True
    report.print(as_json=False)
    if found is not None:
        print_parts(found, net.base)
    print("\nThe dual net in order of Dick's weight, whatever the weights of its sets")
    listing.print(as_json=False)
    if listed.count and limit != 0:
        print("\nweight  non-zero components of k")
        for vector in vectors:
            print(f"{vector.weight:<6}  {sparse(vector.k)}")
    return True


def _add_listing(
    report: "Report", listed: "DualSummary", cut_off: int, bound: "Decimal", antithetic: bool
) -> None:
    from hopl_search.basics.decimals import ratio, show

    covered, least = ratio(listed.total, bound), listed.minimal_weight
    report.add(
        "dual vectors",
        f"{listed.count} up to weight {cut_off}",
        count=listed.count,
        max_weight=cut_off,
    )
    report.add(
        "removed by delta",
        listed.removed if antithetic else "none, without antithetics",
        removed_by_delta=listed.removed,
    )
    report.add("minimal weight", least or f"above {cut_off}", minimal_weight=least)
    report.add(
        "their terms",
        f"{show(listed.total)}, a share of {show(covered, 4)} of B",
        lower_estimate=listed.total,
        covered_share=covered,
    )
