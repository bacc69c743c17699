"""The state of a component-by-component search at one value of m."""

import math

import numpy as np

from hopl_search.criteria.blocks import Layout
from hopl_search.criteria.dick import weight_sum
from hopl_search.criteria.kernel_tables import kernel_of
from hopl_search.criteria.point_sums import add_components
from hopl_search.criteria.steps import Steps
from hopl_search.nets.lattice import lattice_digits
from hopl_search.searches import scoring_loops
from hopl_search.searches.plan import Plan
from hopl_search.support.arrays import Floats, Ints
from hopl_search.support.workers import share

_POINTS_WORTH_A_THREAD = 2**15


class Level:
    """The rows of the weights' recurrence on every point, after the components appended so far.

    Scores are sums over the points, in the units of the next component's step.
    """

    def __init__(self, plan: Plan, modulus: int, m: int, steps: Steps, jobs: int) -> None:
        self.layout = Layout.of(plan.base, m, plan.antithetic)
        self.increments: list[float] = []
        self.response = np.empty((self.layout.blocks, self.layout.grid.width))
        self.response_norm = 0.0
        self.kernel_peak = weight_sum(plan.alpha, plan.base)
        self._plan, self._modulus, self._m, self._steps = plan, modulus, m, steps
        self._kernel = kernel_of(plan.base, plan.alpha, plan.degree)
        self._state = np.empty((self.layout.blocks, steps.rows, 2, self.layout.grid.width))
        self._state.fill(0)
        self._slabs = list(self.layout.slabs(steps.rows))
        self._jobs = jobs if self.layout.visited * (steps.rows + 1) > _POINTS_WORTH_A_THREAD else 1
        self._constant = True

    def _columns(self, polynomials: Ints) -> Ints:
        return self.layout.pack(
            lattice_digits(self._plan.base, self._modulus, polynomials, self._m)
        )

    def append(self, polynomial: int) -> None:
        columns, j = self._columns(np.array([[polynomial]])), len(self.increments)

        def advance(slab: Ints) -> Floats:
            totals, state = np.zeros((1, 1, 2)), self._state[slab[0] : slab[0] + slab[1]]
            add_components(
                totals, state, columns, j, slab[None], self.layout.grid, self._kernel, self._steps
            )
            return totals

        parts = share(advance, self._slabs, self._jobs)
        self.increments.append(math.fsum(np.ravel(parts)) / self.layout.size)

    def prepare(self) -> None:
        """Fill `response`, the array that the next component's kernel is correlated with."""
        j, steps = len(self.increments), self._steps
        if self._plan.degree == self._plan.min_m:
            # For n = m the constant adds the same to every score. Where it would outweigh the
            # rest it is left out, so that tiny weights still rank the candidates.
            terms = np.arange(steps.starts[j], steps.starts[j + 1])
            terms = terms[steps.target[terms] == 0]
            constant = steps.source[terms] == 0
            factors = steps.factor[terms]
            self._constant = bool(factors[constant].sum() < factors[~constant].sum())

        def respond(slab: Ints) -> float:
            return scoring_loops.round_response(
                self.response, self._state, slab, self.layout.grid, steps, j, self._constant
            )

        self.response_norm = math.sqrt(sum(share(respond, self._slabs, self._jobs)))

    @property
    def score_scale(self) -> float:
        """A bound on Σ |response × ω|, to which rounding errors are proportional."""
        return self.response_norm * math.sqrt(self.layout.visited) * self.kernel_peak

    def rough_scores(self, candidates: Ints) -> Floats:
        columns = self._columns(candidates)
        return scoring_loops.rough_scores(self.response, columns, self.layout.grid, self._kernel)

    def exact_scores(
        self, candidates: Ints, *, origin: bool, slabs: list[Ints] | None = None
    ) -> Floats:
        """Each row holds doubles whose exact sum is a candidate's double-double score."""
        columns, j = self._columns(candidates), len(self.increments)

        def score(slab: Ints) -> Floats:
            return scoring_loops.exact_scores(
                self._state,
                columns,
                slab,
                self.layout.grid,
                self._kernel,
                self._steps,
                j,
                self._constant,
                origin,
            )

        return np.concatenate(share(score, slabs or self._slabs, self._jobs), axis=1)

    def origin_share(self) -> float:
        """What the points with h = 0 add to every score."""
        per_copy, copies = self.layout.grid.blocks_per_copy, enumerate(self.layout.multiplicities)
        slabs = [np.array([copy * per_copy, 1, multiplicity]) for copy, multiplicity in copies]
        whole, rest = (
            self.exact_scores(np.array([1]), origin=origin, slabs=slabs)[0]
            for origin in (True, False)
        )
        return math.fsum([*whole, *-rest])
