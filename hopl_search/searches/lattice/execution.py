"""Running a plan: over its moduli, and after the reference searches of an embedded rule."""

from collections.abc import Sequence
from decimal import Decimal

from hopl_search.basics.decimals import ratio
from hopl_search.basics.errors import warn
from hopl_search.nets.alike import warn_of_alike_in
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Run
from hopl_search.searches.lattice.cbc import component_search
from hopl_search.searches.lattice.moduli import moduli_to_search
from hopl_search.searches.lattice.plan import CBC_METHODS, FoundLattice, LatticePlan
from hopl_search.searches.lattice.whole_vectors import vector_search


def execute(plan: LatticePlan, run: Run) -> Rule:
    moduli = moduli_to_search(plan, run.jobs)
    references = [plan.reference(m) for m in plan.levels] if len(plan.levels) > 1 else []
    by_component = plan.strategy.method in CBC_METHODS
    total = (len(moduli) + len(references)) * (
        plan.components if by_component else plan.vector_count
    )
    with run.counting(total, "components" if by_component else "vectors") as run:
        targets = [_target(reference, run) for reference in references]
        results = [
            component_search(plan, modulus, targets, f"modulus {modulus}", run)
            if by_component
            else vector_search(plan, modulus, f"modulus {modulus}", run)
            for modulus in moduli
        ]
    best = min(results, key=lambda found: _standing(found, targets))
    if best.merit_value is not None:
        run.note_merit(best.merit_value)
    net = plan.net(best.modulus, best.vector)
    if not plan.strategy.allow_repeats:
        _warn_of_repeats(plan, best.vector, net)
    bounds = best.bounds or tuple(
        plan.bound.of_prefixes(net.select(m=m), jobs=run.jobs) for m in plan.levels
    )
    return Rule(
        **plan.rule_fields(),
        modulus=best.modulus,
        vector=best.vector,
        levels=bounds,
        expansion_digits=plan.precision if plan.precision > plan.degree else None,
    )


def _warn_of_repeats(plan: LatticePlan, vector: Sequence[int], net: DigitalNet) -> None:
    """Of coordinates that the size, the weights or the proof of `lookahead` made degenerate."""
    warn_of_alike_in(net)
    d = plan.interlacing
    for j in range(plan.dimension):
        if len(set(vector[d * j : d * j + d])) < d:
            warn(
                f"coordinate {j + 1} interlaces a component with itself, so its values are not "
                "evenly spread. Heavy weights make that the best for the figure; use more points, "
                "or lower the weights"
            )
            return


def _target(reference: LatticePlan, run: Run) -> Sequence[Decimal]:
    (modulus,) = moduli_to_search(reference, run.jobs)
    return component_search(reference, modulus, (), f"level {reference.m}", run).figures[0]


def _standing(found: FoundLattice, targets: Sequence[Sequence[Decimal]]) -> Decimal:
    """The figure, or for an embedded rule its worst ratio to a separate search."""
    if not targets:
        return found.figures[0][-1]
    pairs = zip(found.figures, targets, strict=True)
    return max(ratio(own[-1], target[-1]) or Decimal(0) for own, target in pairs)
