"""Polynomial lattices as a construction."""

from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Construction, Cost
from hopl_search.searches.common.options import BOUND_KEYS, SIZE_KEYS
from hopl_search.searches.common.run import Run
from hopl_search.searches.lattice.costs import memory_remedy, search_bytes, search_seconds
from hopl_search.searches.lattice.plan import METHODS, LatticePlan
from hopl_search.searches.lattice.request import request_lattice

_LATTICE_KEYS = ("degree", "precision", "modulus", "moduli", "extend")
_STRATEGY_KEYS = ("samples", "seed", "allow_repeats", "evaluator", "max_weight")


def _cost(plan: LatticePlan) -> Cost:
    return Cost(search_seconds(plan), search_bytes(plan), memory_remedy(plan))


def _build(plan: LatticePlan, run: Run) -> Rule:
    from hopl_search.searches.lattice.execution import execute

    return execute(plan, run)


LATTICE = Construction(
    methods=METHODS,
    keywords=(*SIZE_KEYS, *BOUND_KEYS, *_LATTICE_KEYS, *_STRATEGY_KEYS),
    request=request_lattice,
    cost=_cost,
    build=_build,
)
