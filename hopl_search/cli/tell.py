"""Give a study the model's values for the rows that `ask` wrote, and print what it knows."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared

if TYPE_CHECKING:
    from hopl_search.integration.drivers.files.columns import Results
    from hopl_search.integration.study import Study


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", help="the file that `ask` keeps")
    add(
        "values",
        nargs="?",
        help="a value for each row, or the batch with added columns (default: only report)",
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


def _probabilities(text: str) -> list[float]:
    probabilities = list(map(shared.real, text.split(",")))
    if not all(0 < p < 1 for p in probabilities):
        raise argparse.ArgumentTypeError("give probabilities between 0 and 1, such as 0.05,0.95")
    return probabilities


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics.checks import refuse_unused
    from hopl_search.integration.exchange import tell_file
    from hopl_search.integration.study import load_study, locked

    if options.values is None:
        refuse_unused("without a file of values", failures=options.failures)
        study = load_study(options.study)
        if not study.has_result:
            raise InputError(f"{options.study} has no values yet; give their file after it")
        return _report(options, study, None, _indices(options, study))
    with locked(options.study):
        study = load_study(options.study)
        if options.failures is not None:
            study.extend(failures=options.failures)
        results = tell_file(study, options.values)
        # Before the study is saved, since a refusal must mean that nothing was told.
        try:
            indices = _indices(options, study)
        except InputError as error:
            raise InputError(
                f"{error}. The values were not taken; tell them again without `sensitivity`"
            ) from None
        study.save(options.study)
    return _report(options, study, results, indices)


def _indices(options: argparse.Namespace, study: "Study") -> Any:
    return study.sensitivity() if options.sensitivity else None


def _report(
    options: argparse.Namespace, study: "Study", results: "Results | None", indices: Any
) -> bool:
    from hopl_search.cli.integrals import print_integral
    from hopl_search.cli.simulators import account_of, print_account, print_command

    found, outputs = study.result(), study.outputs
    variance = _record(study.variance())
    quantiles = [{"probability": p} | _record(study.quantile(p)) for p in options.quantile]
    more: dict[str, Any] = {"finished": study.finished, "variance": variance}
    more |= {"quantiles": quantiles} if quantiles else {}
    if indices:
        from hopl_search.cli.sensitivity import sensitivity_record

        more["sensitivity"] = sensitivity_record(indices, outputs)
    more |= {"read": account_of(results)} if results else {}
    rows = _rows("variance", variance, outputs)
    for each in quantiles:
        rows += _rows(f"quantile {each['probability']}", each, outputs)
    print_integral(found, as_json=options.json, outputs=outputs, more_json=more, more_rows=rows)
    if not options.json:
        if indices:
            print("\n" + indices.table(outputs))
        if results:
            print_account(results)
        if study.finished:
            print("\nthe study is finished")
        else:
            print("\nthe study needs more runs. Write their rows with:")
            print_command("ask", options.study, "-o", "batch.csv")
    return found.converged or not study.finished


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
