"""Answer and predict by the surrogate of a study, or of a CSV file of runs from elsewhere."""

import argparse
from typing import TYPE_CHECKING

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared
from hopl_search.cli import questions

if TYPE_CHECKING:
    from hopl_search.integration.drivers.files.columns import Results
    from hopl_search.integration.surrogate import Surrogate


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="RUNS|STUDY", help="a CSV file with a column for each input and output")
    add("--inputs", metavar="FILE", help="TOML with each input's name, and its distribution")
    questions.add_questions(parser)
    add("--predict", metavar="ROWS", help="a CSV file of inputs at which to predict the outputs")
    add("-o", "--output", metavar="FILE", help="the CSV file for those predictions")
    shared.add_json(parser)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.printing import print_json, print_table
    from hopl_search.cli.simulators import account_of, check_csv_name, print_account
    from hopl_search.files.writing import check_writable

    questions.check_questions(options)
    if (options.predict is None) != (options.output is None):
        raise InputError("`predict` names the rows and `output` their predictions; give both")
    if options.output is not None:
        check_csv_name(options.output, "prediction")
        check_writable(options.output, options.predict)
    model, results = _surrogate(options)
    mean = model.mean()
    replies = questions.replies(options, model)
    if options.predict is not None:
        _predict(model, options.predict, options.output)
    if options.json:
        known = {"evaluations": model.evaluations, "outputs": list(model.outputs)}
        read = {"read": account_of(results)} if results else {}
        print_json({"mean": questions.figures_of(mean)} | replies.record | known | read)
        return True
    method = "method", f"surrogate of {model.evaluations} runs, corrected by its held-out residuals"
    print_table([*questions.rows_of("mean", mean), *replies.rows, method])
    if replies.indices:
        print("\n" + replies.indices.table())
    if results:
        print_account(results)
    return True


def _surrogate(options: argparse.Namespace) -> tuple["Surrogate", "Results | None"]:
    from hopl_search.files.streams import is_stream
    from hopl_search.integration.drivers.files.other_runs import read_runs
    from hopl_search.integration.inputs.input_files import load_inputs
    from hopl_search.integration.stored.log import STUDY, Log
    from hopl_search.integration.study import load_study
    from hopl_search.integration.surrogate import surrogate

    inputs = None if options.inputs is None else load_inputs(options.inputs)
    if not is_stream(options.source) and Log(options.source).holds(STUDY):
        return load_study(options.source, inputs=inputs).surrogate(), None
    if inputs is None:
        raise InputError("runs from elsewhere need their inputs' distribution; give `inputs`")
    rows, results = read_runs(options.source, inputs.names)
    values = results.values if results.values.shape[1] > 1 else results.values[:, 0]
    try:
        model = surrogate(rows, values, inputs=inputs, outputs=results.labels, progress=True)
    except InputError as error:
        raise InputError(f"{options.source}: {error}") from None
    return model, results


def _predict(model: "Surrogate", path: str, output: str) -> None:
    from hopl_search.files.writing import atomic_output
    from hopl_search.integration.drivers.files.export import prediction_lines
    from hopl_search.integration.drivers.files.other_runs import read_rows

    rows = read_rows(path, model.names)
    try:
        values = model.predict(rows)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    with atomic_output(output) as stream:
        lines = prediction_lines(model.names, rows, model.outputs, values)
        stream.writelines(line.encode() for line in lines)
