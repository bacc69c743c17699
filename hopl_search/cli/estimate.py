"""Estimate a model's mean, with its standard error, from its values at the rows of a runs file."""

import argparse

from hopl_search.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", help="the file that `points --replications` wrote")
    shared.add_values(parser, "the runs file")
    shared.add_json(parser)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.integrals import print_integral
    from hopl_search.cli.simulators import account_of, print_account
    from hopl_search.integration.drivers.files.designs import Runs
    from hopl_search.integration.drivers.files.estimating import estimate
    from hopl_search.integration.drivers.files.values import read_results

    runs, table = read_results(options.runs, options.values, Runs)
    found, account = estimate(runs, table.values), {"read": account_of(table)}
    print_integral(found, as_json=options.json, outputs=table.labels, more_json=account)
    if not options.json:
        print_account(table)
    return True
