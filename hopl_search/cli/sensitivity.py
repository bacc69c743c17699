"""Find each input's Sobol' indices, from a study's runs or by running a Python function."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from hopl_search.cli import options as shared
from hopl_search.cli.questions import add_index_options, index_keywords, sensitivity_record
from hopl_search.cli.user_functions import add_vectorized, load_function, running_user_code

if TYPE_CHECKING:
    from hopl_search.integration.answers.sensitivity import Sensitivity

_RUNNING = (
    "dimension",
    "inputs",
    "evaluations",
    "failures",
    "rng",
    "jobs",
    "chunk_size",
    "checkpoint",
    "vectorized",
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="STUDY|MODULE:FUNCTION",
        help="the file of a study or a checkpoint, or a function from points (n, s) to values",
    )
    add("--plot", metavar="FILE", help="also draw the indices (.png, .pdf or .svg)")
    add_index_options(parser)
    shared.add_json(parser)
    add("-s", "--dimension", type=shared.whole, metavar="S", help="a function's number of inputs")
    shared.add_inputs(parser)
    add_vectorized(parser)
    add("--evaluations", type=shared.whole, metavar="N", help="of a function (default 1024)")
    add("--failures", type=shared.real, metavar="SHARE", help="of runs that may give NaN")
    add("--seed", dest="rng", type=shared.whole, metavar="SEED", help="default 0")
    add("--jobs", type=shared.whole, metavar="K", help="evaluate in K processes (default 1)")
    add("--chunk-size", type=shared.whole, metavar="N", help="the most points in one call")
    add("--checkpoint", metavar="FILE", help="keep the function's values here, as a study")


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.printing import print_json
    from hopl_search.files.plotting import check_plot_path
    from hopl_search.files.writing import check_writable

    if options.plot is not None:
        check_plot_path(options.plot)
        check_writable(options.plot, options.source, options.inputs, options.checkpoint)
    is_a_function = ":" in options.source and not os.path.exists(options.source)
    found = _of_function(options) if is_a_function else _of_study(options)
    if options.json:
        print_json(sensitivity_record(found))
    else:
        print(found.table())
    if options.plot is not None:
        found.plot(options.plot)
    return True


def _of_study(options: argparse.Namespace) -> "Sensitivity":
    from hopl_search.basics.checks import refuse_unused
    from hopl_search.integration.study import load_study

    refuse_unused("on a study, whose runs are made", **shared.given(options, _RUNNING))
    return load_study(options.source).sensitivity(**index_keywords(options))


def _of_function(options: argparse.Namespace) -> "Sensitivity":
    from hopl_search.files.writing import check_writable
    from hopl_search.integration.inputs.input_files import load_inputs
    from hopl_search.integration.sensitivity import sensitivity

    keywords: dict[str, Any] = {"rng": 0} | shared.given(options, _RUNNING)
    keywords |= index_keywords(options)
    if options.inputs is not None:
        keywords["inputs"] = load_inputs(options.inputs, options.dimension)
    if options.checkpoint is not None:
        check_writable(options.checkpoint, options.inputs)
    with running_user_code():
        return sensitivity(load_function(options.source), progress=True, **keywords)
