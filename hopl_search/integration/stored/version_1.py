"""Version 1 of a study's file, which holds each decision of the planning as a sentence."""

from typing import Any

from hopl_search.integration.runs.state import PILOT, Batch, Cause, Trial, WarpKind

_CAUSES = {
    "only the pilot has run, and its error may be far too small": Cause.PILOT,
    "only the pilot has run": Cause.PILOT,
    "the caller gave a rule": Cause.GIVEN_RULE,
    "the budget is too small to pay for a fit": Cause.SMALL_BUDGET,
    "the tolerance is too loose to pay for a fit": Cause.LOOSE_TOLERANCE,
    "a fit of so many inputs needs more memory than is free": Cause.NO_MEMORY,
    "the pilot showed structure to fit": Cause.STRUCTURE,
    "the pilot showed no structure to fit": Cause.NO_STRUCTURE,
}
_WARPS = {
    "unbounded inputs were widened": WarpKind.WIDENED,
    "normal inputs were turned along a linear fit, and widened": WarpKind.TURNED_BY_FIT,
    "normal inputs were turned along their slopes, and widened": WarpKind.TURNED_BY_SLOPES,
}
_ONE_WIDENING = ", more"


def batch_fields(stored: dict[str, Any]) -> dict[str, Any]:
    """Returns a batch's fields with its `reason` as a `cause` and a `trial`."""
    fields = dict(stored)
    for clause in fields.pop("reason").split("; "):
        if clause in _CAUSES:
            fields["cause"] = _CAUSES[clause]
        elif clause:
            kind = _WARPS[clause.replace(_ONE_WIDENING, "")]
            fields["trial"] = Trial(kind, clause.count(_ONE_WIDENING))
    return fields


def reason_of(batch: Batch) -> str:
    clauses = [text for text, cause in _CAUSES.items() if cause == batch.cause]
    if not batch.trial:
        return clauses[0]
    warp = next(text for text, kind in _WARPS.items() if kind == batch.trial.kind)
    warp += _ONE_WIDENING * batch.trial.widenings
    return warp if batch.role == PILOT else f"{clauses[0]}; {warp}"
