"""Give a study the model's values for the rows that `ask` wrote, and print what it knows."""

import argparse
from typing import TYPE_CHECKING, Any

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared
from hopl_search.cli import questions

if TYPE_CHECKING:
    from hopl_search.integration.exchange import Delivery
    from hopl_search.integration.study import Study


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", help="the file that `ask` keeps")
    add(
        "values",
        nargs="*",
        help="files with values beside their inputs or run numbers, in any order and parts, or one "
        "with a value for each row of the batch (default: only report)",
    )
    add("--failures", type=shared.real, metavar="SHARE", help="of runs that may be blank or NaN")
    questions.add_questions(parser)
    shared.add_json(parser)
    parser.set_defaults(files_go_to="values")


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import refuse_unused
    from hopl_search.integration.exchange import tell_files
    from hopl_search.integration.study import load_study, locked

    questions.check_questions(options)
    if not options.values:
        refuse_unused("without a file of values", failures=options.failures)
        study = load_study(options.study)
        if not study.evaluations:
            raise InputError(f"{options.study} has no values yet; give their file after it")
        return _report(options, study, None, _replies(options, study))
    with locked(options.study):
        study = load_study(options.study)
        if options.failures is not None:
            study.extend(failures=options.failures)
        delivery = tell_files(study, options.values)
        # Before the study is saved, since a refusal must mean that nothing was told.
        try:
            replies = _replies(options, study) if questions.asks_more(options) else None
        except InputError as error:
            raise InputError(
                f"{error}. The values were not taken; tell them again without that question"
            ) from None
        study.save(options.study)
    return _report(options, study, delivery, replies or _replies(options, study))


def _replies(options: argparse.Namespace, study: "Study") -> questions.Replies | None:
    return questions.replies(options, study) if study.has_result else None


def _report(
    options: argparse.Namespace,
    study: "Study",
    delivery: "Delivery | None",
    replies: questions.Replies | None,
) -> bool:
    from hopl_search.cli.integrals import print_integral
    from hopl_search.cli.printing import print_json
    from hopl_search.integration.study import table_of_runs

    is_finished = study.finished
    table = table_of_runs(study)
    waiting = len(table.runs_out()) if table.is_handed_out else 0
    status = {"finished": is_finished, "waiting": waiting} | _delivery_record(delivery)
    is_sound = True
    if replies:
        found = study.result()
        is_sound = found.converged or not is_finished
        more = status | replies.record
        print_integral(found, as_json=options.json, more_json=more, more_rows=replies.rows)
    elif options.json:
        unknown = dict.fromkeys(("estimate", "standard_error"))
        print_json(unknown | {"converged": False, "evaluations": study.evaluations} | status)
    else:
        print("there is no answer until the first batch has all its values")
    if not options.json:
        if replies and replies.indices:
            print("\n" + replies.indices.table())
        if delivery:
            _print_delivery(delivery)
        _print_next_step(options.study, study, waiting)
    return is_sound


def _delivery_record(delivery: "Delivery | None") -> dict[str, Any]:
    from hopl_search.cli.simulators import account_of

    if delivery is None:
        return {}
    accounts = list(map(account_of, delivery.results))
    return {"read": accounts if len(accounts) > 1 else accounts[0]} | delivery.receipt._asdict()


def _print_delivery(delivery: "Delivery") -> None:
    from hopl_search.cli.simulators import print_account

    print_account(*delivery.results)
    if mended := delivery.receipt.mended:
        print(f"failed runs that now have values: {mended}")
    if repeated := delivery.receipt.repeated:
        print(f"rows that were known already: {repeated}")


def _print_next_step(path: str, study: "Study", waiting: int) -> None:
    from hopl_search.cli.simulators import print_command
    from hopl_search.integration.study import table_of_runs

    if study.finished:
        print("\nthe study is finished")
        return
    if waiting:
        print(f"\nruns that are still out: {waiting}. Tell them, or write their rows with:")
    else:
        print("\nthe study needs more runs. Write their rows with:")
    numbers = ["--run-numbers"] if table_of_runs(study).commands.gave_run_numbers else []
    print_command("ask", path, *numbers, "-o", "batch.csv")
