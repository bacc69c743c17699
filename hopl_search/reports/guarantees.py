"""Which proof covers a rule, and the figure that it promised before the search began.

docs/mathematics.md has both proofs.
"""

import dataclasses
from collections.abc import Iterable
from decimal import Decimal

from hopl_search.basics.decimals import WIDE, show
from hopl_search.basics.errors import WorkError
from hopl_search.criteria.bound.yardstick_value import Yardstick
from hopl_search.criteria.prefix_bounds import FEW_DIGITS
from hopl_search.nets.alike import alike_digits
from hopl_search.reports.figures import BOUND, Measured
from hopl_search.rules.rule import Rule

# What ties and rounding may cost, beyond either proof.
_ROUNDING = Decimal("1.0001")


@dataclasses.dataclass(frozen=True)
class Guarantee:
    """A value that B, or the figure that was searched for, was proved not to exceed.

    Attributes
    ----------
    proof : {"lookahead", "row-by-row"}
        The construction whose proof applies.
    bound : Yardstick
        The value, and the λ that gave it.
    figure : str
        The name of what it bounds.
    """

    proof: str
    bound: Yardstick
    figure: str = BOUND


def guarantee_for(rule: Rule, measured: Iterable[Measured] = ()) -> Guarantee | None:
    """The guarantee for the rule's own criterion and size; None if no proof covers it.

    A figure other than B must be among those `measured`. A rule that breaks its guarantee raises
    WorkError.
    """
    if (proof := _proof_for(rule)) is None:
        return None
    if rule.built_for is None:
        guarantee = Guarantee(proof, _bound_on_b(rule, proof))
        return _checked(guarantee, rule.figure, rule.levels[-1].digits)
    from hopl_search.criteria.figures.existence import row_by_row_bound

    for own in (each for each in measured if each.merit == rule.built_for):
        digits = rule.precision // rule.interlacing
        if bound := row_by_row_bound(own.merit, rule.dimension, rule.m, digits):
            return _checked(Guarantee(proof, bound, own.name), own.figure, own.digits)
    return None


def _bound_on_b(rule: Rule, proof: str) -> Yardstick:
    from hopl_search.criteria.bound.yardsticks import Yardsticks

    yardsticks = Yardsticks(
        base=rule.base,
        alpha=rule.alpha,
        m=rule.m,
        degree=rule.precision,
        weights=rule.weights,
        dimension=rule.dimension,
    )
    if proof == "lookahead":
        return yardsticks.average()
    return yardsticks.row_by_row(antithetic=rule.antithetic)


def _checked(guarantee: Guarantee, value: Decimal, digits: int) -> Guarantee:
    promise = guarantee.bound.figure
    # With few certain digits, a value includes its rounding error.
    if digits >= FEW_DIGITS and value > WIDE.multiply(promise, _ROUNDING):
        raise WorkError(
            f"{guarantee.figure} = {show(value)} exceeds {show(promise)}, which is proved for the "
            f"{guarantee.proof} search. Either that search did not make this rule, or hopl_search "
            "has a fault; search again, and report it if this recurs"
        )
    return guarantee


def _proof_for(rule: Rule) -> str | None:
    if rule.origin is not None:
        return None
    if rule.strategy.lookahead:
        return "lookahead"
    for_one_size = rule.min_m == rule.m
    if rule.method == "row-by-row" and for_one_size and _half_the_rows_were_free(rule):
        return "row-by-row"
    return None


def _half_the_rows_were_free(rule: Rule) -> bool:
    """More are barred only where half the rows cannot keep this many components apart."""
    rows = rule.base**rule.m
    candidates = rows if rule.antithetic else (rows - 1) // (rule.base - 1) - 2
    components = rule.dimension * rule.interlacing
    return bool(components <= (max(candidates, 0) / 2) ** alike_digits(rule.base))
