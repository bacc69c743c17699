"""Search a generating vector that minimises B, or another figure of merit."""

import argparse
import sys
from pathlib import Path

from hopl_search.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_size(parser)
    shared.add_construction(parser)
    add = parser.add_argument
    add("--extend", metavar="RULE", help="add dimensions to this rule, keeping its options")
    add(
        "--seed", type=shared.whole, help="of samples, further starts and random moduli (default 0)"
    )
    shared.add_jobs(parser)
    add("-o", "--output", metavar="FILE", help="save the rule; an interrupted search then resumes")
    add("--checkpoint", metavar="FILE", help="keep progress here (default: beside the output)")
    shared.add_json(parser)
    shared.add_beta(shared.add_weights(parser))


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics.errors import InputError
    from hopl_search.basics.escapes import printable
    from hopl_search.criteria.figures.definitions import Value
    from hopl_search.files.streams import is_stream
    from hopl_search.files.text import as_path
    from hopl_search.files.writing import check_writable, real_path
    from hopl_search.machine.workers import worker_count
    from hopl_search.searches.common.construction import Plan
    from hopl_search.searches.constructions import SEARCH_KEYS
    from hopl_search.searches.planning import plan_search
    from hopl_search.searches.search import run_plan
    from hopl_search.storage.checkpoints import checkpoint_file, remove_checkpoint
    from hopl_search.weights.parsing import WEIGHT_KEYS

    jobs, output = worker_count(options.jobs), options.output
    named = None if options.checkpoint is None else checkpoint_file(options.checkpoint)
    if output is not None:
        lists = [
            text[1:]
            for text in shared.given(options, WEIGHT_KEYS, ["beta"]).values()
            if text[:1] == "@"
        ]
        check_writable(output, *lists)
        if named == real_path(output):
            raise InputError("`checkpoint` and `output` are one file; give two names")
        output = as_path(output).absolute()

    def checkpoint_of(plan: Plan) -> Path | None:
        if named is not None or output is None or is_stream(output):
            return named
        return Path(output).with_name(f"{output.name[:50]}.{plan.fingerprint()[:8]}.checkpoint")

    plan = plan_search(shared.given(options, SEARCH_KEYS), checkpoint_of=checkpoint_of)
    checkpoint = checkpoint_of(plan)
    if checkpoint is not None and checkpoint.is_file():
        print(f"resuming from {printable(str(checkpoint))}", file=sys.stderr)
    merit_values: list[Value] = []
    rule = run_plan(plan, jobs, checkpoint, progress=True, note_merit=merit_values.append)

    from hopl_search.cli.reports import Report
    from hopl_search.reports.evaluation import stored_evaluation

    report = Report()
    try:
        if output is not None:
            rule.save(output)
    finally:
        # Even if the disk is full, the result is shown.
        evaluation = stored_evaluation(rule, jobs, *merit_values)
        report.add_net(evaluation.source, rule.alpha, rule.weights)
        report.add_strategy(rule, plan.reason)
        report.add_evaluation(evaluation)
        report.add_levels(rule)
        report.print(options.json)
    remove_checkpoint(checkpoint)
    return True
