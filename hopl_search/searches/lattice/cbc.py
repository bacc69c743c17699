"""Component by component: each is the best given those before it."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from hopl_search.basics.decimals import WIDE
from hopl_search.criteria.bound.certified import certified_bounds
from hopl_search.criteria.figures.means import value_if_certain
from hopl_search.criteria.rounding import rounding_errors
from hopl_search.nets.alike import alike_digits
from hopl_search.nets.polynomials import degree_of, digit_array
from hopl_search.numerics.fourier.correlation import compile_on_another_core
from hopl_search.searches.common.construction import Run
from hopl_search.searches.lattice.folding import FoldingLevels, folded_steps
from hopl_search.searches.lattice.level import Level
from hopl_search.searches.lattice.objectives import (
    EvenLevels,
    SmallestFigure,
    best_candidate,
    provable_candidate,
    tied_candidates,
)
from hopl_search.searches.lattice.plan import FoundLattice, LatticePlan
from hopl_search.searches.lattice.powers import PowerLevel, PowerTable
from hopl_search.searches.lattice.sampling import UsedComponents
from hopl_search.searches.lattice.screens import DirectScreen, FftScreen, Screened, candidate_rounds
from hopl_search.searches.lattice.sharpening import SharpeningScreen
from hopl_search.searches.lattice.whole_vectors import (
    VectorScorer,
    first_minimum,
    judged,
    warn_of_empty_cut_off,
)
from hopl_search.storage.checkpoints import Journal
from hopl_search.weights.steps import Steps

_CANDIDATES_WORTH_SAVING_MEMORY = 2**19
_MOST_BARRED = 2**18
# Under a figure, the second component always ties with its inverse.
# Of the second components that tie, this many are carried through this many coordinates.
_MOST_TIES_TRIED, _COORDINATES_TRIED = 4, 3


def component_search(
    plan: LatticePlan, modulus: int, targets: Sequence[Sequence[Decimal]], stage: str, run: Run
) -> FoundLattice:
    """`targets` are the separately searched figures for the levels of an embedded rule."""
    vector = list(run.journal.stages.get(stage, plan.start))
    if plan.scores_whole_nets:
        _complete_by_nets(vector, plan, modulus, stage, run)
        return judged(plan, modulus, vector, run.jobs)
    search = _Search(plan, modulus, targets, run.jobs)
    # Lattices for B settle every tie by the smallest polynomial, so that a call keeps its vector.
    if plan.built_for is not None and plan.degree == plan.min_m and not vector:
        vector = search.opening()
        run.journal.record(stage, vector)
    steps, levels = search.complete(vector, plan.components, stage, run)
    increments, figures = [own.increments for own in levels], [own.values for own in levels]
    # What follows may need their memory.
    del search, levels
    if plan.built_for is not None:
        # Rounding must not leave a figure at 0 or below, since others are divided by it.
        errors = np.repeat(np.array(rounding_errors(steps, 0)), plan.interlacing)
        positive = [list(map(max, f, errors)) for f in figures]
        value = value_if_certain(figures[-1][-1], steps, plan.interlacing)
        return FoundLattice(modulus, tuple(vector), positive, merit_value=value)
    net = plan.net(modulus, vector)
    bounds = [
        certified_bounds(added, steps, net.select(m=m), plan.alpha, plan.weights)
        for m, added in zip(plan.levels, increments, strict=True)
    ]
    return FoundLattice.for_bound(modulus, vector, bounds)


class _Search:
    """What all vectors for one modulus share: the steps, the table and the screen."""

    def __init__(
        self, plan: LatticePlan, modulus: int, targets: Sequence[Sequence[Decimal]], jobs: int
    ) -> None:
        self._plan, self._modulus, self._targets, self._jobs = plan, modulus, targets, jobs
        self._is_small = plan.candidates < _CANDIDATES_WORTH_SAVING_MEMORY
        if plan.strategy.method == "fast-cbc" and plan.base == 2 and self._is_small and jobs > 1:
            # On a first run the levels' loops compile meanwhile, as a small screen is built last.
            compile_on_another_core()
        self._steps = plan.steps()
        self._table = PowerTable(plan, modulus, jobs) if plan.tabulates else None

    @functools.cached_property
    def _screen(self) -> SharpeningScreen | FftScreen | DirectScreen:
        """Built on first use: a finished stage that is only replayed needs none."""
        if self._table is not None:
            return SharpeningScreen(self._table, self._jobs)
        if self._plan.strategy.method == "fast-cbc":
            return FftScreen.of(self._plan, self._modulus, self._jobs)
        return DirectScreen(self._plan, self._jobs)

    def _levels(self, steps: Steps) -> list[Level]:
        table = self._table
        level_at = Level if table is None else functools.partial(PowerLevel, table=table)
        plan = self._plan
        return [level_at(plan, self._modulus, m, steps, self._jobs) for m in plan.levels]

    def _objective(self, levels: list[Level]) -> EvenLevels | SmallestFigure:
        return EvenLevels(levels, self._targets) if self._targets else SmallestFigure(levels[0])

    def complete(
        self, vector: list[int], count: int, stage: str, run: Run
    ) -> tuple[Steps, list[Level]]:
        """Add to `vector` until it has `count` components. The levels come with their steps."""
        plan = self._plan
        if len(vector) < plan.components and not self._is_small:
            # Its set-up arrays are freed before the levels take their memory.
            _ = self._screen
        folded = folded_steps(plan, self._steps)
        state = FoldingLevels(self._levels, self._steps, folded)

        def choose(j: int, barred: set[int]) -> int:
            if plan.strategy.lookahead:
                screen = functools.partial(self._screen, state.levels, j)
                return provable_candidate(plan, state.levels[0], screen, barred)
            rounds: Iterable[Screened] = self._screen(state.levels, j, barred)
            if folded is not None:
                (screened,) = rounds = list(rounds)
                near = self._objective(state.levels).near_best(screened)
                if len(near) == 1 and not state.has_faint_response:
                    return int(screened.candidates[near[0]])
                if state.unfold_for_near_tie():
                    rounds = self._screen(state.levels, j, barred)
            return best_candidate(self._objective(state.levels), rounds)

        for component in _components(vector, count, choose, plan, stage, run):
            state.append(component)
        state.finish()
        return state.steps, state.levels

    def opening(self) -> list[int]:
        """The first components for n = m, where the tie for the second is settled by trying.

        The first component only reorders the points, and after it q and 1 / q always tie. Which
        is taken can move a figure by a fifth, so each is carried on for a few coordinates.
        """
        plan = self._plan
        count = min(plan.dimension, _COORDINATES_TRIED) * plan.interlacing
        if count <= 2:
            return [1]
        unseen = Run(self._jobs, Journal({}))
        _, (level,) = self.complete([1], 1, "", unseen)
        used = UsedComponents(plan.candidates)
        if plan.distinct_every == 1 and not plan.strategy.allow_repeats:
            used.add(1, _mirror_images(plan, 1))
        rounds = self._screen([level], 1, used.excluded)
        tied = tied_candidates(SmallestFigure(level), rounds)[:_MOST_TIES_TRIED]
        del level, rounds
        vectors = [[1, second] for second in tied.tolist()]
        figures = [self.complete(vector, count, "", unseen)[1][0].value for vector in vectors]
        return vectors[
            first_minimum(np.array([float(WIDE.ln(max(f, Decimal(0)))) for f in figures]))
        ]


def _components(
    vector: list[int],
    count: int,
    choose: Callable[[int, set[int]], int],
    plan: LatticePlan,
    stage: str,
    run: Run,
) -> Iterator[int]:
    """Each component in turn. Those that `vector` lacks are chosen, added and recorded.

    Coordinates must differ in their first components, which give their leading digits. That comes
    before the plan's `distinct_every`, where the candidates are too few for both.
    """
    steps = () if plan.strategy.allow_repeats else {plan.interlacing, plan.distinct_every}
    used_by_step = {step: UsedComponents(plan.candidates) for step in sorted(steps, reverse=True)}
    for j in range(count):
        groups = [used for step, used in used_by_step.items() if j % step == 0]
        if j == len(vector):
            barred: set[int] = set()
            for used in groups:
                if len(both := barred | used.excluded) < plan.candidates:
                    barred = both
            vector.append(choose(j, barred))
            run.journal.record(stage, vector)
        alike = _mirror_images(plan, vector[j])
        if groups and j % plan.interlacing == 0:
            groups.pop(0).add(vector[j], [*alike, *_twins_at_low_levels(plan, vector[j])])
        for used in groups:
            used.add(vector[j], alike)
        yield vector[j]
        run.advance(1)


def _twins_at_low_levels(plan: LatticePlan, polynomial: int) -> range:
    """The first components that give a coordinate the same leading digits at the lowest level.

    There, k digits depend on the first min_m + k - 1 terms of q / p, and so on the highest terms
    of q alone. Lattices for B may take one, so that a call keeps its vector.
    """
    digits = math.ceil(alike_digits(plan.base) / plan.interlacing)
    free_terms = plan.degree - (plan.min_m + digits - 1)
    affordable = degree_of(max(_MOST_BARRED // plan.dimension, 1), plan.base)
    if plan.built_for is None or free_terms <= 0:
        return range(0)
    size = plan.base ** min(free_terms, affordable)
    first = polynomial - polynomial % size
    return range(max(first, 1), first + size)


def _mirror_images(plan: LatticePlan, polynomial: int) -> list[int]:
    """Without antithetics a constant multiple only relabels the digits, and scores the same.

    Lattices for B may take one, so that a call keeps its vector.
    """
    if plan.base == 2 or plan.antithetic or plan.built_for is None:
        return []
    digits = digit_array(np.array(polynomial), plan.base, plan.degree)
    multiples = np.outer(np.arange(2, plan.base), digits) % plan.base
    return list((multiples @ plan.base ** np.arange(plan.degree)).tolist())


def _complete_by_nets(
    vector: list[int], plan: LatticePlan, modulus: int, stage: str, run: Run
) -> None:
    scorer, has_warned = VectorScorer(plan, modulus), False

    def choose(j: int, barred: set[int]) -> int:
        nonlocal has_warned
        candidates = np.concatenate(list(candidate_rounds(plan, j, barred)))
        scores = scorer.of_extensions(vector, candidates, run.jobs)
        # For n = m all first components are equally good, whatever the cut-off.
        is_choice = j > 0 or plan.degree > plan.m
        is_blind = is_choice and np.count_nonzero(scores == -np.inf) > 1
        if is_blind and plan.strategy.max_weight is not None and not has_warned:
            warn_of_empty_cut_off(plan)
            has_warned = True
        return int(candidates[first_minimum(scores)])

    for _ in _components(vector, plan.components, choose, plan, stage, run):
        pass
