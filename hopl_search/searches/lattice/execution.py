"""Running a plan: over its moduli, and after the reference searches of an embedded rule."""

from collections.abc import Sequence
from decimal import Decimal

from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.nets.fields import default_modulus, primitive_moduli
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.run import Run
from hopl_search.searches.lattice.cbc import component_search
from hopl_search.searches.lattice.plan import CBC_METHODS, FoundLattice, LatticePlan
from hopl_search.searches.lattice.whole_vectors import vector_search
from hopl_search.support.errors import warn
from hopl_search.support.figures import ratio


def execute(plan: LatticePlan, run: Run) -> Rule:
    moduli = _moduli(plan)
    references = [plan.reference(m) for m in plan.levels] if len(plan.levels) > 1 else []
    by_component = plan.strategy.method in CBC_METHODS
    total = (len(moduli) + len(references)) * (
        plan.dimension if by_component else plan.vector_count
    )
    with run.counting(total, "components" if by_component else "vectors") as run:
        targets = [
            component_search(own, _moduli(own)[0], (), f"level {own.m}", run).levels[0]
            for own in references
        ]
        results = [
            component_search(plan, modulus, targets, f"modulus {modulus}", run)
            if by_component
            else vector_search(plan, modulus, f"modulus {modulus}", run)
            for modulus in moduli
        ]
    best = min(results, key=lambda found: _merit(found, targets))
    return Rule(**plan.rule_fields(), modulus=best.modulus, vector=best.vector, levels=best.levels)


def _moduli(plan: LatticePlan) -> Sequence[int]:
    wanted = plan.strategy.moduli
    if wanted == 1:
        return [plan.modulus or default_modulus(plan.base, plan.degree)]
    moduli = primitive_moduli(plan.base, plan.degree, wanted)
    if len(moduli) < wanted:
        warn(f"degree {plan.degree} has only {len(moduli)} primitive moduli; all were tried")
    return moduli


def _merit(found: FoundLattice, targets: Sequence[PrefixBounds]) -> Decimal:
    """B, or for an embedded rule its worst ratio to a separate search."""
    if not targets:
        return found.levels[0].values[-1]
    pairs = zip(found.levels, targets, strict=True)
    return max(ratio(own.values[-1], target.values[-1]) or Decimal(0) for own, target in pairs)
