"""The sentence that tells a user why a study chose its net. Nothing reads it back."""

from hopl_search.integration.runs.state import PILOT, Batch, Cause, WarpKind

_CAUSES = {
    Cause.PILOT: "only the first round has run, and its error may be far too small",
    Cause.GIVEN_RULE: "the caller gave a rule",
    Cause.SMALL_BUDGET: "the budget is too small to pay for a fit",
    Cause.LOOSE_TOLERANCE: "the tolerance is too loose to pay for a fit",
    Cause.NO_MEMORY: "a fit of so many inputs needs more memory than is free",
    Cause.STRUCTURE: "the first round showed structure to fit",
    Cause.NO_STRUCTURE: "the first round showed no structure to fit",
    Cause.SURROGATE: "a surrogate can use any number of its points",
}
_WARPS = {
    WarpKind.WIDENED: "unbounded inputs were widened",
    WarpKind.TURNED_BY_FIT: "normal inputs were turned along a linear fit, and widened",
    WarpKind.TURNED_BY_SLOPES: "normal inputs were turned along their slopes, and widened",
}


def reason_for(batch: Batch) -> str:
    if batch.trial and batch.role != PILOT:
        return f"{_CAUSES[batch.cause]}; {_WARPS[batch.trial.kind]}"
    return _CAUSES[batch.cause]
