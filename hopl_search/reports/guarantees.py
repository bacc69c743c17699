"""Which proof covers a rule, and the B that it promised before the search began.

docs/mathematics.md has both proofs.
"""

import dataclasses
from decimal import Decimal

from hopl_search.basics.decimals import WIDE, show
from hopl_search.basics.errors import WorkError
from hopl_search.criteria.bound.yardstick_value import Yardstick
from hopl_search.criteria.prefix_bounds import FEW_DIGITS
from hopl_search.nets.alike import alike_digits
from hopl_search.rules.rule import Rule

# What ties and rounding may cost, beyond either proof.
_ROUNDING = Decimal("1.0001")


@dataclasses.dataclass(frozen=True)
class Guarantee:
    """A value that B was proved not to exceed, whatever the search would find.

    Attributes
    ----------
    proof : {"lookahead", "row-by-row"}
        The construction whose proof applies.
    bound : Yardstick
        The value, and the λ that gave it.
    """

    proof: str
    bound: Yardstick


def guarantee_for(rule: Rule) -> Guarantee | None:
    """The guarantee for the rule's own α, weights and size; None if no proof covers it.

    It raises WorkError if the rule breaks it.
    """
    proof = _proof_for(rule)
    if proof is None:
        return None
    from hopl_search.criteria.bound.yardsticks import Yardsticks

    yardsticks = Yardsticks(
        base=rule.base,
        alpha=rule.alpha,
        m=rule.m,
        degree=rule.precision,
        weights=rule.weights,
        dimension=rule.dimension,
    )
    is_lattice = proof == "lookahead"
    bound = (
        yardsticks.average() if is_lattice else yardsticks.row_by_row(antithetic=rule.antithetic)
    )
    # With few certain digits, B as stored includes its rounding error.
    if rule.levels[-1].digits >= FEW_DIGITS and rule.figure > WIDE.multiply(
        bound.figure, _ROUNDING
    ):
        raise WorkError(
            f"B = {show(rule.figure)} exceeds {show(bound.figure)}, which is proved for the "
            f"{proof} search. Either that search did not make this rule, or hopl_search has a "
            "fault; search again, and report it if this recurs"
        )
    return Guarantee(proof, bound)


def _proof_for(rule: Rule) -> str | None:
    if rule.origin is not None or rule.built_for is not None:
        return None
    if rule.strategy.lookahead:
        return "lookahead"
    for_one_size = rule.min_m == rule.m
    if rule.method == "row-by-row" and for_one_size and _half_the_rows_were_free(rule):
        return "row-by-row"
    return None


def _half_the_rows_were_free(rule: Rule) -> bool:
    """More are barred only where half the rows cannot keep this many coordinates apart."""
    rows = rule.base**rule.m
    candidates = rows if rule.antithetic else (rows - 1) // (rule.base - 1) - 2
    return bool(rule.dimension <= (max(candidates, 0) / 2) ** alike_digits(rule.base))
