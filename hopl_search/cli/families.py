"""A family of `compare` as text and as JSON."""

from typing import Any

from hopl_search.basics.escapes import printable
from hopl_search.cli.printing import print_table, show_rate
from hopl_search.reports.families import Family
from hopl_search.reports.family_rows import family_notes, family_rows, full_criterion


def family_fields(family: Family) -> dict[str, Any]:
    notes = [each.yardsticks_note for each in family.evaluations if each.yardsticks_note]
    return {
        "criterion": full_criterion(family),
        "label": family.label,
        "figure": family.figure,
        "rate": family.rate,
        "degree": family.degree,
        "worst_case_rate": family.worst_case_rate,
        "rules": family_rows(family),
        "notes": family_notes(family),
        **({"yardsticks_note": notes[0]} if notes and family.figure == "B" else {}),
    }


def print_family(family: Family) -> None:
    figure, rows, criterion = family.figure, family_rows(family), full_criterion(family)
    headings = {
        "m": "m",
        "points": "N",
        "degree": "n",
        "value": figure,
        "worst_case_error": "worst_case_error",
        "average_bound": "average_bound",
        "existence_bound": "existence_bound",
        "average_bound_ratio": f"{figure}/average",
        "existence_bound_ratio": f"{figure}/existence",
        "name": "name",
        "guarantee": "proof",
        "guarantee_bound": "guarantee",
        "guarantee_lambda": "lambda",
    }
    shown = [key for key in headings if any(row[key] is not None for row in rows)]
    print(printable(criterion if criterion == family.label else f"{family.label}: {criterion}"))
    print_table([[headings[key] for key in shown], *([row[key] for key in shown] for row in rows)])
    for note in family_notes(family):
        print(note)
    print(f"fitted rate of {figure}: {show_rate(family.rate)}")
    if family.worst_case_errors:
        print(f"fitted rate of the worst-case error: {show_rate(family.worst_case_rate)}")
