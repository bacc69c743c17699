"""Integrate a Python function: fit a net to it, and estimate its mean with a standard error."""

import argparse

from hopl_search.cli import options as shared
from hopl_search.cli.study_options import add_study_options, study_keywords
from hopl_search.cli.user_functions import add_vectorized, load_function, running_user_code


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "function",
        metavar="MODULE:FUNCTION",
        help="maps an array of points (n, s) to values (n,) or (n, ...)",
    )
    add_vectorized(parser)
    add_study_options(parser)
    add("--jobs", type=shared.whole, metavar="K", help="evaluate in K processes (default 1)")
    add("--chunk-size", type=shared.whole, metavar="N", help="the most points in one call")
    add(
        "--checkpoint", metavar="FILE", help="keep the values here, to resume after an interruption"
    )
    shared.add_json(parser)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.integrals import print_integral
    from hopl_search.files.writing import check_writable
    from hopl_search.integration.integrate import integrate

    own = shared.given(options, ("jobs", "chunk_size", "checkpoint", "vectorized"))
    keywords = study_keywords(options) | own
    keywords.setdefault("rng", 0)
    if options.checkpoint is not None:
        check_writable(options.checkpoint, options.inputs, options.rule)
    with running_user_code():
        found = integrate(load_function(options.function), progress=True, **keywords)
    print_integral(found, as_json=options.json)
    return found.converged
