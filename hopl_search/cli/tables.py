"""List, show or verify the shipped tables, or your own."""

import argparse

from hopl_search.cli import options as shared

_TABLES = "table files, batch directories or shipped tables' names (default: all shipped)"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="what the tables hold")
    listing.add_argument("tables", nargs="*", metavar="TABLE", help=_TABLES)
    listing.set_defaults(action=_list)

    showing = actions.add_parser("show", help="one rule, by its parameters or from a named table")
    showing.add_argument("table", nargs="?", help="look in this table; without -m, list its rules")
    shared.add_size(showing)
    showing.add_argument(
        "--min-m", type=shared.whole, metavar="K", help="an embedded rule, good from level K up"
    )
    showing.add_argument("--method", help="a rule that this method made, such as row-by-row")
    showing.add_argument(
        "--precision", type=shared.whole, metavar="R", help="a rule of R digits, such as 52"
    )
    showing.add_argument(
        "--nearest",
        action="store_true",
        default=None,
        help="the stored rule of this size with the least B for these weights",
    )
    showing.add_argument("--entry", metavar="NAME", help="the rule of this name in the table")
    showing.add_argument("-o", "--output", metavar="FILE", help="save it as a rule file")
    shared.add_criterion(showing)
    shared.add_antithetic(showing, "on for B, off for another criterion")
    shared.add_beta(shared.add_weights(showing))
    showing.set_defaults(action=_show)

    verifying = actions.add_parser("verify", help="recompute every bound, and check the lattices")
    verifying.add_argument("tables", nargs="*", metavar="TABLE", help=_TABLES)
    verifying.add_argument(
        "--max-m",
        type=shared.whole,
        metavar="M",
        help="recompute up to this m only; all checksums are checked",
    )
    shared.add_jobs(verifying)
    verifying.set_defaults(action=_verify)
    for action in (listing, showing, verifying):
        shared.add_json(action)


def run(options: argparse.Namespace) -> bool:
    return bool(options.action(options))


def _list(options: argparse.Namespace) -> bool:
    from hopl_search.cli.printing import print_json, print_table
    from hopl_search.storage.shipped import load_table, shipped_tables

    groups: dict[tuple[str, int, int, int, str], tuple[set[int], set[str]]] = {}
    for table in options.tables or shipped_tables():
        for rule in load_table(table):
            key = (table, rule.base, rule.alpha, rule.dimension, str(rule.weights))
            levels, methods = groups.setdefault(key, (set(), set()))
            levels.update(range(rule.min_m, rule.m + 1))
            digits = f" with precision {rule.precision}" if rule.expansion_digits else ""
            if rule.built_for is not None and rule.built_for.kind == "figure":
                digits += f" for {rule.built_for.to_json()['name']}"
            digits += f" with interlacing {rule.interlacing}" * (rule.interlacing > 1)
            methods.add(rule.method + digits + " embedded" * (len(rule.levels) > 1))
    header = ("table", "base", "alpha", "dimension", "weights", "m", "methods")
    if options.json:
        rows = (
            (*key, sorted(levels), sorted(methods)) for key, (levels, methods) in groups.items()
        )
        print_json({"tables": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        lines = (
            (*key, _span(levels), ", ".join(sorted(methods)))
            for key, (levels, methods) in groups.items()
        )
        print_table([header, *lines])
    return True


def _span(levels: set[int]) -> str:
    low, high = min(levels), max(levels)
    unbroken = 0 < high - low == len(levels) - 1
    return f"{low}..{high}" if unbroken else ",".join(map(str, sorted(levels)))


def _show(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import refuse_unused
    from hopl_search.basics.errors import InputError
    from hopl_search.cli.printing import print_json, print_table
    from hopl_search.cli.reports import Report
    from hopl_search.files.writing import check_writable
    from hopl_search.searches.common.options import FIGURE_KEYS
    from hopl_search.searches.precomputed import precomputed
    from hopl_search.storage.shipped import load_table, table_path
    from hopl_search.storage.sources import pick_rule, source_of
    from hopl_search.weights.parsing import WEIGHT_KEYS

    table = options.table
    others = ("alpha", "base", "min_m", "points", "method", "precision", "antithetic", "beta")
    criterion = shared.given(options, WEIGHT_KEYS, FIGURE_KEYS, others, ["nearest"])
    if table is None or criterion:
        refuse_unused("when the rule is chosen by its parameters", entry=options.entry)
        if options.dimension is None:
            raise InputError("give -s and -m, or only a name from `hopl-search tables list`")
        rule = precomputed(dimension=options.dimension, m=options.m, table=table, **criterion)
    elif len(rules := load_table(table)) == 1 or options.m is not None or options.entry is not None:
        rule = pick_rule(table, rules, options.m, options.entry).select(
            dimension=options.dimension, m=options.m
        )
    else:
        refuse_unused("until one rule is picked with -m or --entry", output=options.output)
        header = ("name", "m", "points", "dimension", "degree", "method", "bound", "precision")
        cut = (rule.select(dimension=options.dimension) for rule in rules)
        rows = [
            (r.name, r.m, r.size, r.dimension, r.degree, r.method, r.figure, r.precision)
            for r in cut
        ]
        if options.json:
            print_json({"rules": [dict(zip(header, row, strict=True)) for row in rows]})
        else:
            print_table([header, *rows])
        return True
    if options.output is not None:
        check_writable(options.output, table and table_path(table))
        rule.save(options.output)
    report, source = Report(), source_of(rule)
    report.add("name", rule.name, name=rule.name)
    report.add_net(source, rule.alpha, rule.weights)
    report.add_strategy(rule)
    report.add_bound_of(source, rule.alpha, rule.weights, rule.levels[-1])
    report.add_levels(rule)
    report.print(options.json)
    return True


def _verify(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import integer
    from hopl_search.basics.errors import InputError
    from hopl_search.basics.escapes import printable
    from hopl_search.cli.printing import print_json
    from hopl_search.files.text import read_text
    from hopl_search.machine.progress import progress_bar
    from hopl_search.machine.workers import worker_count
    from hopl_search.storage.shipped import shipped_tables, table_path

    max_m = None if options.max_m is None else integer("max_m", options.max_m, 1)
    jobs = worker_count(options.jobs)
    texts = {table: read_text(table_path(table)) for table in options.tables or shipped_tables()}

    from hopl_search.reports.verification import verify_table

    verdicts: list[str | None] = []
    with progress_bar(True, len(texts), "tables") as advance:
        for table, text in texts.items():
            verdicts += verify_table(table, text, max_m, jobs)
            advance(1)
    if not verdicts:
        raise InputError(
            "there is no rule to verify; name a table that holds some, or raise --max-m"
        )
    problems = [verdict for verdict in verdicts if verdict is not None]
    if options.json:
        print_json({"verified": len(verdicts) - len(problems), "problems": problems})
    else:
        for problem in problems:
            print(f"FAILED {printable(problem)}")
        print(f"{len(verdicts) - len(problems)} rules verified, {len(problems)} failed")
    return not problems
