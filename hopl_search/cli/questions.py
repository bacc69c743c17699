"""What the commands ask of a study or a surrogate beyond its mean, and how they print it."""

import argparse
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared

if TYPE_CHECKING:
    from hopl_search.integration.answers.moments import Statistic
    from hopl_search.integration.answers.sensitivity import Sensitivity
    from hopl_search.integration.study import Study
    from hopl_search.integration.surrogate import Surrogate


class Replies(NamedTuple):
    """The same figures for JSON and as rows of a table, and any Sobol' indices."""

    record: dict[str, Any]
    rows: list[tuple[str, str]]
    indices: "Sensitivity | None"


def add_questions(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--quantile",
        "--quantiles",
        type=_probabilities,
        action="extend",
        default=[],
        metavar="P",
        help="also report these quantiles, such as 0.05,0.95",
    )
    add("--above", type=shared.real, metavar="Y", help="also report the probability of more")
    add("--below", type=shared.real, metavar="Y", help="or of less, or with --above of between")
    add("--sensitivity", action="store_true", help="also report Sobol' indices")
    add_index_options(parser)
    add("--plot", metavar="FILE", help="also draw an overview (.png, .pdf or .svg)")


def add_index_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--second-order", action="store_true", help="also report the indices of pairs")
    add(
        "--group",
        dest="groups",
        action="append",
        metavar="NAME=INPUTS",
        help="report the indices of groups, such as soil=c,phi; once for each group",
    )


def _probabilities(text: str) -> list[float]:
    probabilities = list(map(shared.real, text.split(",")))
    if not all(0 < p < 1 for p in probabilities):
        raise argparse.ArgumentTypeError("give probabilities between 0 and 1, such as 0.05,0.95")
    return probabilities


def index_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Returns `second_order` and `groups`, as `sensitivity` takes them."""
    groups: dict[str, list[str]] = {}
    for text in options.groups or ():
        name, sign, inputs = text.partition("=")
        if not sign or name.strip() in groups:
            raise InputError("give each of the `groups` its own name and its inputs, as soil=c,phi")
        groups[name.strip()] = [each.strip() for each in inputs.split(",")]
    return {"second_order": options.second_order, "groups": groups or None}


def wants_indices(options: argparse.Namespace) -> bool:
    return bool(options.sensitivity or options.second_order or options.groups)


def asks_more(options: argparse.Namespace) -> bool:
    given = shared.given(options, ("above", "below", "plot"))
    return bool(given or options.quantile or wants_indices(options))


def check_questions(options: argparse.Namespace) -> None:
    """Refuses what is wrong with the options alone, before any work."""
    from hopl_search.files.plotting import check_plot_path
    from hopl_search.integration.answers.thresholds import checked_interval

    index_keywords(options)
    if options.above is not None or options.below is not None:
        checked_interval(options.above, options.below)
    if options.plot is not None:
        check_plot_path(options.plot)


def replies(options: argparse.Namespace, source: "Study | Surrogate") -> Replies:
    """Returns the variance and all that the options ask for, and draws their plot."""
    indices = source.sensitivity(**index_keywords(options)) if wants_indices(options) else None
    variance = source.variance()
    record: dict[str, Any] = {"variance": figures_of(variance)}
    rows = rows_of("variance", variance)
    for p in options.quantile:
        quantile = source.quantile(p)
        record.setdefault("quantiles", []).append({"probability": p} | figures_of(quantile))
        rows += rows_of(f"quantile {p}", quantile)
    if bounds := shared.given(options, ("above", "below")):
        probability = source.probability(**bounds)
        record["probability"] = bounds | figures_of(probability)
        event = " and ".join(f"{side} {bound:.15g}" for side, bound in bounds.items())
        rows += rows_of(f"probability {event}", probability)
    if indices:
        record["sensitivity"] = sensitivity_record(indices)
    if options.plot is not None:
        source.plot(options.plot)
    return Replies(record, rows, indices)


def figures_of(statistic: "Statistic") -> dict[str, Any]:
    return {key: _plain(getattr(statistic, key)) for key in ("estimate", "standard_error")}


def sensitivity_record(found: "Sensitivity") -> dict[str, Any]:
    """Returns the result's fields as plain JSON, without those that it does not have."""
    return {name: _plain(value) for name, value in vars(found).items() if _is_given(value)}


def _is_given(value: Any) -> bool:
    return bool(value) if isinstance(value, tuple) else value is not None


def _plain(value: Any) -> Any:
    """JSON has no infinity, so a figure that no double holds is null."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def rows_of(name: str, statistic: "Statistic") -> list[tuple[str, str]]:
    import numpy as np

    from hopl_search.cli.integrals import to_known_digits

    values = np.ravel(statistic.estimate).tolist()
    errors = np.ravel(statistic.standard_error).tolist()
    labels: Sequence[str] = statistic.outputs or [f"output {j + 1}" for j in range(len(values))]
    return [
        (f"{name} of {label}" if len(values) > 1 else name, f"{to_known_digits(v, e)} ± {e:.2g}")
        for label, v, e in zip(labels, values, errors, strict=True)
    ]
