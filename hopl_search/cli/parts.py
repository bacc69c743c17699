"""A `Breakdown` as text and as JSON."""

import functools
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from hopl_search.basics.decimals import WIDE, ratio, show
from hopl_search.cli.printing import print_table
from hopl_search.cli.reports import Report
from hopl_search.criteria.bound.dick import dick_weight
from hopl_search.reports.breakdown import Breakdown

_ROWS_SHOWN = 10
_LEAST_SHARE_SHOWN = Decimal("1e-4")


def sparse(k: tuple[int, ...]) -> str:
    """The non-zero components of a vector."""
    return " ".join(f"k{j}={value}" for j, value in enumerate(k, start=1) if value)


def add_delta(report: Report, found: Breakdown) -> None:
    """Say what the condition δ(k) = 0 removes from B."""
    unfiltered, bound = found.parts.without_delta, found.parts.bound
    if unfiltered is None:
        report.fields["bound_without_delta"] = None
        return
    removed = ratio(WIDE.subtract(unfiltered, bound), unfiltered) or 0
    text = f"{show(unfiltered)}, of which the antithetic points remove {removed:.2%}"
    report.add("B without delta", text, bound_without_delta=unfiltered)


def parts_fields(found: Breakdown | None, base: int) -> dict[str, Any]:
    """Without a breakdown the lists are empty."""
    if found is None:
        return {"largest_terms": [], "largest_projections": []}
    parts = found.parts

    def summed(key: str, place: object, part: Decimal) -> dict[str, Any]:
        return {key: place, "sum": part, "share": ratio(part, parts.bound)}

    return {
        "by_order": [summed("order", *each) for each in enumerate(parts.by_order, 1)],
        "by_coordinate": [
            summed("coordinate", *each) for each in enumerate(parts.by_coordinate, 1)
        ],
        "largest_projections": [summed("coordinates", *each) for each in parts.projections.items()],
        "largest_terms": [
            {
                "k": k,
                "weight": sum(dick_weight(own, found.alpha, base) for own in k),
                "term": term,
                "share": ratio(term, parts.bound),
            }
            for term, k in parts.terms
        ],
        "projections_proved": found.projections_proved,
        "terms_proved": found.terms_proved,
    }


def print_parts(found: Breakdown, base: int) -> None:
    fields = parts_fields(found, base)
    if orders := _leading(fields["by_order"]):
        print("\nB by order, the number of coordinates in a set")
        rows = [(row["order"], row["sum"], _percent(row["share"])) for row in orders]
        rest = [row["sum"] for row in fields["by_order"] if row not in orders]
        if others := functools.reduce(WIDE.add, rest, Decimal(0)):
            rows.append(("others", others, _percent(ratio(others, found.parts.bound))))
        print_table([("order", "sum", "share of B"), *rows])
    if coordinates := _leading(fields["by_coordinate"]):
        print("\nThe coordinates with the most of B, in the sets that hold them")
        rows = [(row["coordinate"], row["sum"], _percent(row["share"])) for row in coordinates]
        print_table([("j", "sum", "share of B"), *rows])
    if sets := fields["largest_projections"]:
        print(f"\nThe heaviest projections{_reservation(found.projections_proved)}")
        rows = [
            (",".join(map(str, u["coordinates"])), u["sum"], _percent(u["share"])) for u in sets
        ]
        print_table([("coordinates", "sum", "share of B"), *rows])
    if (terms := fields["largest_terms"]) or not found.terms_proved:
        print(f"\nThe largest terms{_reservation(found.terms_proved)}")
        cells = [(t["term"], _percent(t["share"]), t["weight"], sparse(t["k"])) for t in terms]
        print_table([("term", "share of B", "weight", "k"), *cells])


def _leading(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The largest rows, in their own order."""
    visible = [row for row in rows if (row["share"] or 0) >= _LEAST_SHARE_SHOWN]
    largest = sorted(visible, key=lambda row: row["sum"], reverse=True)[:_ROWS_SHOWN]
    return [row for row in visible if row in largest]


def _percent(share: Decimal | None) -> str:
    return f"{100 * float(share or 0):.3g}%"


def _reservation(is_proved: bool) -> str:
    return "" if is_proved else " found (each is exact, but others may be larger)"
