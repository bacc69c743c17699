"""A family of `compare` as rows of values, for CSV, JSON and the terminal."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from hopl_search.basics.decimals import ratio
from hopl_search.basics.errors import InputError
from hopl_search.nets.polynomials import degree_of
from hopl_search.reports.evaluation import Evaluation, figure_named
from hopl_search.reports.families import Family
from hopl_search.reports.figures import BOUND
from hopl_search.reports.panels import Sheet

ROW_KEYS = (
    *("m", "points", "bound", "average_bound", "existence_bound"),
    *("average_bound_ratio", "existence_bound_ratio", "name"),
)
_MORE_KEYS = (
    "label",
    "figure",
    "value",
    "guarantee",
    "guarantee_bound",
    "guarantee_lambda",
    "note",
    "degree",
    "method",
    "worst_case_error",
    "worst_case_rate",
)
_OF_NETS = "the existence bound is what some digital net with as many points is proved to reach"


def _existence(evaluation: Evaluation, figure: str) -> Decimal | None:
    if figure == BOUND:
        return evaluation.existence.figure if evaluation.existence else None
    from hopl_search.criteria.figures.existence import existence_bound

    merit = next(each.merit for each in evaluation.measured if each.name == figure)
    try:
        return existence_bound(merit, evaluation.source.net.dimension, evaluation.source.net.size)
    except InputError:
        return None  # With every order, the weights have too many terms.


def family_rows(family: Family) -> list[dict[str, Any]]:
    """A row for each size. `bound` is B, and `value` is the family's figure."""
    rows: list[dict[str, Any]] = []
    for each in family.evaluations:
        value, is_bound = figure_named(each, family.figure), family.figure == BOUND
        sticks = [
            each.average.figure if is_bound and each.average else None,
            _existence(each, family.figure),
        ]
        shares = [None if stick is None else ratio(value, stick) for stick in sticks]
        net, rule, proved = each.source.net, each.source.rule, each.guarantee
        proved = proved if proved and proved.figure == family.figure else None
        lattice = each.source.lattice
        error = each.worst_case if is_bound else None
        cells = (net.m, net.size, value if is_bound else None, *sticks, *shares, rule and rule.name)
        rows.append(
            {
                **dict(zip(ROW_KEYS, cells, strict=True)),
                "value": value,
                "guarantee": proved and proved.proof,
                "guarantee_bound": proved and proved.bound.figure,
                "guarantee_lambda": proved and proved.bound.lambda_,
                "degree": lattice and degree_of(lattice.modulus, net.base),
                "method": rule and rule.method,
                "worst_case_error": error and error.figure,
            }
        )
    return rows


def family_notes(family: Family) -> list[str]:
    """Return what a reader must know of the family, and of the bounds that stand beside it."""
    return [*filter(None, [family.change_of_method]), *notes_on_bounds(family)]


def notes_on_bounds(family: Family) -> list[str]:
    if family.figure != BOUND:
        return [] if _existence(family.evaluations[0], family.figure) is None else [_OF_NETS]
    notes = [each.yardsticks_note for each in family.evaluations if each.yardsticks_note][:1]
    if any(each.average and each.average.upper_estimate for each in family.evaluations):
        notes.append("for SPOD weights the yardsticks are upper estimates")
    return notes


def full_criterion(family: Family) -> str:
    """Rules that are judged by their own criterion have a label that adds their kind to it."""
    return family.label if family.label.startswith(family.criterion) else family.criterion


def comparison_sheet(families: Sequence[Family]) -> Sheet:
    rows = []
    for family in families:
        shared = {"criterion": full_criterion(family), "rate": family.rate, "label": family.label}
        shared |= {"figure": family.figure, "note": "; ".join(family_notes(family))}
        shared["worst_case_rate"] = family.worst_case_rate
        rows += [shared | row for row in family_rows(family)]
    header = ("criterion", *ROW_KEYS, "rate", *_MORE_KEYS)
    return Sheet(header, [[row[key] for key in header] for row in rows])
