"""The options that describe a study, for the commands that start one."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from hopl_search.cli import options as shared

if TYPE_CHECKING:
    from hopl_search.nets.digital_net import HasNet

GOAL_KEYS = ("evaluations", "tolerance", "relative_tolerance", "failures")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-s", "--dimension", type=shared.whole, metavar="S", help="the number of inputs")
    shared.add_inputs(parser)
    add(
        "--correlation",
        type=_matrix,
        metavar="ROWS",
        help="of the inputs' normal scores, such as '1,0.5; 0.5,1'",
    )
    add(
        "--tolerance",
        type=_one_or_several,
        metavar="T",
        help="stop at this standard error; a list such as 1e-3,1e-6 has one for each output",
    )
    add(
        "--relative-tolerance",
        type=_one_or_several,
        metavar="T",
        help="or at this part of the estimate",
    )
    add("--evaluations", type=shared.whole, metavar="N", help="spend at most this many, e.g. 2^16")
    add("--replications", type=shared.whole, metavar="R", help="the number of independent shifts")
    add(
        "--failures",
        type=shared.real,
        metavar="SHARE",
        help="of runs that may give NaN (default 0)",
    )
    add(
        "--surrogate",
        action=argparse.BooleanOptionalAction,
        help="answer by a surrogate, or by the net's unbiased mean (default: a surrogate for up to "
        "2048 evaluations, without a tolerance, replications or a rule)",
    )
    add("--seed", dest="rng", type=shared.whole, metavar="SEED", help="default 0")
    add("--rule", metavar="SOURCE", help="use this rule or net, and fit none")
    add("-m", type=shared.whole, help="with --rule: its first M columns, or a table's rule for M")


def study_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `Study` and `integrate` for the options that the user gave."""
    from hopl_search.basics import limits
    from hopl_search.basics.checks import integer, refuse_unused
    from hopl_search.integration.inputs.input_files import load_inputs

    fixed = ("dimension", "correlation", "replications", "surrogate")
    keywords = shared.given(options, fixed, GOAL_KEYS)
    if options.rng is not None:
        keywords["rng"] = integer("the seed", options.rng, 0, limits.MAX_SEED)
    dimension = options.dimension
    if options.inputs is not None:
        keywords["inputs"] = load_inputs(options.inputs, dimension)
        dimension = keywords["inputs"].dimension
    if options.rule is None:
        refuse_unused("without `rule`", m=options.m)
    else:
        has_goal = bool(keywords.keys() & {"evaluations", "tolerance", "relative_tolerance"})
        keywords["rule"] = _rule(options.rule, dimension, options.m, has_goal)
        keywords.pop("dimension", None)
    return keywords


def _numbers(text: str) -> list[float]:
    """A comma within brackets belongs to a formula."""
    return list(map(shared.real, re.split(r",(?![^(]*\))", text)))


def _one_or_several(text: str) -> float | list[float]:
    first, *others = _numbers(text)
    return [first, *others] if others else first


def _matrix(text: str) -> list[list[float]]:
    return list(map(_numbers, text.strip().removesuffix(";").split(";")))


def _rule(name: str, dimension: int | None, m: int | None, has_goal: bool) -> "HasNet":
    """A rule stays a rule where it can, since its levels let `tolerance` stop early."""
    from hopl_search.generator.prefixes import check_columns
    from hopl_search.storage.sources import check_size_was_chosen, open_source

    source = open_source(name, dimension=dimension, m=m)
    if not (source.is_general and has_goal):
        check_size_was_chosen(source, m)
    rule, net = source.rule, source.net
    if rule is None or net.m < rule.min_m:
        check_columns(rule, net)
        return net
    return rule.select(dimension=net.dimension, m=net.m)
