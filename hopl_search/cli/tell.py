"""Give a study the model's values for the rows that `ask` wrote, and print what it knows."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared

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
    add(
        "--quantile",
        "--quantiles",
        type=_probabilities,
        action="extend",
        default=[],
        metavar="P",
        help="also report these quantiles, such as 0.05,0.95",
    )
    add("--sensitivity", action="store_true", help="also report Sobol' indices")
    shared.add_json(parser)
    parser.set_defaults(files_go_to="values")


def _probabilities(text: str) -> list[float]:
    probabilities = list(map(shared.real, text.split(",")))
    if not all(0 < p < 1 for p in probabilities):
        raise argparse.ArgumentTypeError("give probabilities between 0 and 1, such as 0.05,0.95")
    return probabilities


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import refuse_unused
    from hopl_search.integration.exchange import tell_files
    from hopl_search.integration.study import load_study, locked

    if not options.values:
        refuse_unused("without a file of values", failures=options.failures)
        study = load_study(options.study)
        if not study.evaluations:
            raise InputError(f"{options.study} has no values yet; give their file after it")
        return _report(options, study, None, _indices(options, study))
    with locked(options.study):
        study = load_study(options.study)
        if options.failures is not None:
            study.extend(failures=options.failures)
        delivery = tell_files(study, options.values)
        # Before the study is saved, since a refusal must mean that nothing was told.
        try:
            indices = _indices(options, study)
        except InputError as error:
            raise InputError(
                f"{error}. The values were not taken; tell them again without `sensitivity`"
            ) from None
        study.save(options.study)
    return _report(options, study, delivery, indices)


def _indices(options: argparse.Namespace, study: "Study") -> Any:
    return study.sensitivity() if options.sensitivity and study.has_result else None


def _report(
    options: argparse.Namespace, study: "Study", delivery: "Delivery | None", indices: Any
) -> bool:
    from hopl_search.cli.printing import print_json
    from hopl_search.integration.study import table_of_runs

    is_finished = study.finished
    table = table_of_runs(study)
    waiting = len(table.runs_out()) if table.is_handed_out else 0
    status = {"finished": is_finished, "waiting": waiting} | _delivery_record(delivery)
    is_sound = True
    if study.has_result:
        is_sound = _print_answers(options, study, indices, status) or not is_finished
    elif options.json:
        unknown = dict.fromkeys(("estimate", "standard_error"))
        print_json(unknown | {"converged": False, "evaluations": study.evaluations} | status)
    else:
        print("there is no answer until the first batch has all its values")
    if not options.json:
        if delivery:
            _print_delivery(delivery)
        _print_next_step(options.study, is_finished, waiting)
    return is_sound


def _print_answers(
    options: argparse.Namespace, study: "Study", indices: Any, status: dict[str, Any]
) -> bool:
    """Returns whether the estimate has converged."""
    from hopl_search.cli.integrals import print_integral
    from hopl_search.cli.sensitivity import sensitivity_record

    found = study.result()
    outputs = study.outputs
    variance = _record(study.variance())
    quantiles = [{"probability": p} | _record(study.quantile(p)) for p in options.quantile]
    more = status | {"variance": variance}
    rows = _rows("variance", variance, outputs)
    for each in quantiles:
        rows += _rows(f"quantile {each['probability']}", each, outputs)
    if quantiles:
        more["quantiles"] = quantiles
    if indices:
        more["sensitivity"] = sensitivity_record(indices, outputs)
    print_integral(found, as_json=options.json, outputs=outputs, more_json=more, more_rows=rows)
    if indices and not options.json:
        print("\n" + indices.table(outputs))
    return found.converged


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


def _print_next_step(path: str, is_finished: bool, waiting: int) -> None:
    from hopl_search.cli.simulators import print_command

    if is_finished:
        print("\nthe study is finished")
        return
    if waiting:
        print(f"\nruns that are still out: {waiting}. Tell them, or write their rows with:")
    else:
        print("\nthe study needs more runs. Write their rows with:")
    print_command("ask", path, "-o", "batch.csv")


def _record(statistic: Any) -> dict[str, Any]:
    """JSON has no infinity, so a figure that no double holds is null."""
    import numpy as np

    figures = {key: getattr(statistic, key) for key in ("estimate", "standard_error")}
    return {
        key: np.where(np.isfinite(figure), np.asarray(figure, object), np.array(None)).tolist()
        for key, figure in figures.items()
    }


def _rows(name: str, record: dict[str, Any], outputs: Sequence[str]) -> list[tuple[str, str]]:
    import numpy as np

    from hopl_search.cli.integrals import to_known_digits

    values, errors = (
        np.array(record[key], float).ravel() for key in ("estimate", "standard_error")
    )
    labels = outputs or [f"output {j + 1}" for j in range(len(values))]
    return [
        (f"{name} of {label}" if len(values) > 1 else name, f"{to_known_digits(v, e)} ± {e:.2g}")
        for label, v, e in zip(labels, values.tolist(), errors.tolist(), strict=True)
    ]
