"""The one-dimensional term of B, by which moduli are ranked."""

from collections.abc import Sequence

import numpy as np

from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.kernel_tables import kernel_of
from hopl_search.criteria.bound.point_sums import point_increments
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.searches.lattice.plan import LatticePlan
from hopl_search.weights.parsing import parse_weights


def single_terms(plan: LatticePlan, moduli: Sequence[int], jobs: int) -> list[float]:
    """For each modulus, B of the one-dimensional lattice 1 / p, up to a common factor."""
    layout = Layout.of(plan.base, plan.m, plan.antithetic)
    kernel = kernel_of(plan.base, plan.alpha, plan.precision)
    # With weight on single coordinates alone, one pass sums each modulus as a coordinate.
    singles = parse_weights({"order_weights": "1,0,..."})
    steps = bound_steps(singles, len(moduli), plan.alpha, plan.base, prune=False)
    matrices = np.array([plan.matrices(modulus, np.array(1), plan.m) for modulus in moduli])
    return point_increments(layout, layout.pack(matrices), kernel, steps, jobs, lambda count: None)
