"""Write the rows at which to run a model next. The first call starts the study."""

import argparse
import os
from typing import TYPE_CHECKING

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared
from hopl_search.cli.study_options import GOAL_KEYS, add_study_options, study_keywords

if TYPE_CHECKING:
    from hopl_search.integration.planning.forecast import Forecast
    from hopl_search.integration.study import Study

# With the inputs, these are settled when a study starts.
_STARTING_KEYS = ("rng", "correlation", "rule", "m")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="its file. If it exists, a new goal extends the study")
    add_study_options(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a CSV file (default: standard output)"
    )
    parser.add_argument(
        "--run-numbers",
        action="store_true",
        help="add a first column 'run', by which `tell` matches values that lack their inputs",
    )
    shared.add_json(parser)
    parser.set_defaults(guards_its_output=True)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.outputs import refuse_to_lose_values
    from hopl_search.cli.printing import print_json
    from hopl_search.cli.simulators import check_csv_name, print_command
    from hopl_search.files.streams import is_stream
    from hopl_search.files.writing import check_writable, real_path
    from hopl_search.integration.drivers.files.writing import write_design
    from hopl_search.integration.exchange import ask_batch, is_kept
    from hopl_search.integration.study import locked
    from hopl_search.storage.point_files import check_room

    output = options.output
    has_a_file = output is not None and not is_stream(output)
    if options.json and not has_a_file:
        raise InputError("`json` and the rows cannot share a stream; give a file with `output`")
    if output is not None:
        if real_path(output) == real_path(options.study):
            raise InputError("`output` is the study's own file; choose another name")
        check_csv_name(output, "batch")
        check_writable(output)
    with locked(options.study):
        study = _continued(options) if os.path.exists(real_path(options.study)) else _new(options)
        if output is not None and not is_kept(study, output):
            refuse_to_lose_values(output)
        batch = ask_batch(study, run_numbers=options.run_numbers)
        if output is not None:
            check_room(output, batch.table.size, "csv", "free some, or choose another disk")
        study.save(options.study)
    write_design(batch, output)
    runs = _forecast(study)
    if options.json:
        print_json(
            {"finished": not batch.rows, "batch": batch.number, "rows": batch.rows}
            | {"expected_runs": runs.expected, "most_runs": runs.most}
        )
    elif has_a_file and batch.rows:
        key = "run number" if options.run_numbers else "inputs"
        print(f"wrote {batch.rows} rows. {_in_words(runs)}")
        print(f"Run the model on each row, save each value in order or beside its {key}, and then:")
        print_command("tell", options.study, "values.csv")
    elif has_a_file:
        print(
            f"wrote no rows: the study is finished after {study.evaluations} evaluations. To go "
            f"on, raise --evaluations to {2 * study.evaluations} or more, or lower --tolerance"
        )
    return True


def _forecast(study: "Study") -> "Forecast":
    from hopl_search.integration.planning.forecast import forecast
    from hopl_search.integration.study import table_of_runs

    history = table_of_runs(study).history
    return forecast(history.state, history.open.batches if history.open else ())


def _in_words(runs: "Forecast") -> str:
    if runs.expected is None:
        return f"Batches follow until the tolerance is met, up to {runs.most} runs in all."
    if runs.expected == runs.most:
        return f"Expect {runs.expected} runs in all."
    return f"Expect about {runs.expected} runs in all, and at most {runs.most}."


def _new(options: argparse.Namespace) -> "Study":
    from hopl_search.integration.study import Study, table_of_runs

    if options.inputs is None and options.dimension is None and options.rule is None:
        raise InputError(
            f"there is no study {options.study}; check the path, or start one with `inputs` and "
            "`evaluations`"
        )
    keywords = study_keywords(options)
    study = Study(rng=keywords.pop("rng", 0), **keywords)
    table_of_runs(study).commands.started_with = {"rng": 0} | shared.given(options, _STARTING_KEYS)
    return study


def _continued(options: argparse.Namespace) -> "Study":
    """A loop may repeat the first command, so options that the study has already are no change."""
    from hopl_search.integration.inputs.input_files import load_inputs
    from hopl_search.integration.study import load_study, table_of_runs

    inputs = None if options.inputs is None else load_inputs(options.inputs)
    study = load_study(options.study, inputs=inputs)
    started_with = table_of_runs(study).commands.started_with
    settled = {"dimension": study.dimension, **study.options, **started_with}
    fixed = ("dimension", "replications", "surrogate")
    for key, value in shared.given(options, _STARTING_KEYS, fixed).items():
        if value != settled.get(key):
            raise InputError(
                f"{options.study} did not start with this `{key}`, which cannot change; leave it "
                "out, or start a study under another name"
            )
    goals = shared.given(options, GOAL_KEYS)
    if any(value != settled[key] for key, value in goals.items()):
        study.extend(**goals)
    return study
