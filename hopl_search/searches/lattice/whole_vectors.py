"""Random, Korobov and exhaustive searches, which score whole vectors."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.decimals import WIDE
from hopl_search.basics.errors import warn
from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.point_sums import sum_slabs
from hopl_search.criteria.dual_net.terms import summarise_dual
from hopl_search.criteria.figures.definitions import EQUIDISTRIBUTION
from hopl_search.machine.workers import stream
from hopl_search.nets.polynomials import digit_array, product_matrix
from hopl_search.searches.common.construction import Run
from hopl_search.searches.lattice.costs import candidate_seconds
from hopl_search.searches.lattice.objectives import RELATIVE_TIE
from hopl_search.searches.lattice.plan import FoundLattice, LatticePlan
from hopl_search.searches.lattice.sampling import draw, draw_distinct, random_stream
from hopl_search.weights.sets import log_set_weights

_SECONDS_A_TASK = 0.03
_CANDIDATES_A_NET = 2**11


def first_minimum(log_scores: Floats) -> int:
    """The earliest score that ties with the smallest."""
    return int(np.argmax(log_scores <= log_scores.min() + RELATIVE_TIE))


def warn_of_empty_cut_off(plan: LatticePlan) -> None:
    warn(
        f"the cut-off `max_weight={plan.strategy.max_weight}` holds no dual vector of some "
        "candidates, so it cannot rank them and the first was taken; raise it, or leave it and "
        "`evaluator` out to rank by B itself"
    )


class VectorScorer:
    """Maps vectors, one a row, to the logarithms of their scores, up to a common constant."""

    def __init__(self, plan: LatticePlan, modulus: int) -> None:
        self._plan, self._modulus = plan, modulus
        if plan.strategy.max_weight is not None:
            self._log_weights = log_set_weights(plan.weights, plan.dimension, plan.alpha)
        if plan.scores_whole_nets:
            return
        self._layout = Layout.of(plan.base, plan.m, plan.antithetic)
        self._steps = steps = plan.steps()
        self._slabs = self._layout.slabs(steps.rows)
        largest = max(steps.exponent[steps.gain > 0], default=0)
        self._units = steps.gain * np.exp2(np.minimum(steps.exponent - largest, 0))

    def __call__(self, vectors: Ints) -> Floats:
        plan = self._plan
        if plan.scores_whole_nets:
            return np.array([float(WIDE.ln(self._of_net(v))) for v in vectors.tolist()])
        polynomials, which = np.unique(vectors, return_inverse=True)
        columns = self._layout.pack(plan.matrices(self._modulus, polynomials, plan.m))
        totals = sum_slabs(
            columns[which.reshape(vectors.shape)],
            self._slabs,
            self._layout.grid,
            plan.kernel,
            self._steps,
            plan.component_factors,
        )
        with np.errstate(divide="ignore"):
            log_scores: Floats = np.log((np.maximum(totals[..., 0], 0) * self._units).sum(axis=1))
        return log_scores

    def of_extensions(self, vector: Sequence[int], candidates: Ints, jobs: int) -> Floats:
        """Logarithms that rank the candidates for one more component."""
        plan, merit = self._plan, self._plan.built_for
        if merit is None or merit.name.measure not in EQUIDISTRIBUTION:
            vectors = (np.array([[*vector, candidate]]) for candidate in candidates)
            return np.concatenate(list(stream(self, vectors, jobs)))
        from hopl_search.criteria.figures.values import candidate_scores

        earlier = plan.net(self._modulus, vector) if vector else None
        parts = np.split(candidates, range(_CANDIDATES_A_NET, len(candidates), _CANDIDATES_A_NET))
        nets = (plan.net(self._modulus, part.tolist()) for part in parts)
        scores = np.concatenate([candidate_scores(merit, earlier, net, jobs) for net in nets])
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(scores))

    def _of_net(self, vector: Sequence[int]) -> Decimal:
        plan = self._plan
        net, max_weight = plan.net(self._modulus, vector), plan.strategy.max_weight
        if max_weight is not None:
            return summarise_dual(net, plan.alpha, self._log_weights, max_weight).total
        return (plan.built_for or plan.bound).figure(net)


def judged(plan: LatticePlan, modulus: int, vector: Sequence[int], jobs: int) -> FoundLattice:
    """The lattice with its true figure, by which moduli are compared."""
    net = plan.net(modulus, vector)
    if plan.built_for is None:
        return FoundLattice.for_bound(modulus, vector, [plan.bound.of_prefixes(net, jobs=jobs)])
    return FoundLattice(modulus, tuple(vector), [[plan.built_for.figure(net)]])


# Maps candidate numbers to vectors, one a row.
NumberedVectors = Callable[[Ints], Ints]


def vector_search(plan: LatticePlan, modulus: int, stage: str, run: Run) -> FoundLattice:
    """Of the vectors with the fewest repeated first components, the earliest of the best."""
    family = _FAMILIES[plan.strategy.method](plan, modulus)
    scorer, count = VectorScorer(plan, modulus), plan.vector_count
    size = max(1, int(_SECONDS_A_TASK / candidate_seconds(plan)))

    def distinct(vectors: Ints) -> Ints:
        if plan.strategy.allow_repeats:
            return np.zeros(len(vectors), dtype=np.int64)
        leading = np.sort(vectors[:, :: plan.distinct_every])
        return np.asarray(np.count_nonzero(np.diff(leading), axis=1))

    def best_of(vectors: Ints) -> tuple[Ints, float]:
        variety = distinct(vectors)
        vectors = vectors[variety == variety.max()]
        scores = scorer(vectors)
        return vectors[first_minimum(scores)], scores[first_minimum(scores)]

    def best_from(first: int) -> tuple[Ints, float]:
        return best_of(family(np.arange(first, min(first + size, count))))

    done, *known = run.journal.stages.get(stage, [0])
    best = best_of(np.array([known])) if known else None
    run.advance(done)
    tasks = range(done, count, size)
    for first, found in zip(
        tasks, stream(best_from, tasks, min(run.jobs, len(tasks) or 1)), strict=True
    ):
        best = best or found
        held, offered = distinct(np.array([best[0], found[0]]))
        if offered > held or (offered == held and first_minimum(np.array([best[1], found[1]]))):
            best = found
        run.journal.record(stage, [min(first + size, count), *best[0].tolist()])
        run.advance(min(size, count - first))
    if plan.strategy.max_weight is not None and count > 1 and best and best[1] == -np.inf:
        warn_of_empty_cut_off(plan)
    return judged(plan, modulus, run.journal.stages[stage][1:], run.jobs)


def _random(plan: LatticePlan, modulus: int) -> NumberedVectors:
    def vector(number: int) -> Ints:
        generator = random_stream(plan.strategy.seed or 0, number)
        if plan.strategy.allow_repeats:
            return draw(generator, plan.components, plan.candidates)
        rounds = range(0, plan.components, plan.candidates)
        return np.concatenate(
            [draw_distinct(generator, plan.components - first, plan.candidates) for first in rounds]
        )

    return lambda numbers: np.array([vector(number) for number in numbers.tolist()])


def _korobov(plan: LatticePlan, modulus: int) -> NumberedVectors:
    """(1, a, a², ...) for n = m. For n > m it starts at a, since the component 1 is very bad."""
    base, degree = plan.base, plan.degree
    places = base ** np.arange(degree, dtype=np.int64)
    monomials = np.array([product_matrix(place, modulus, base) for place in places.tolist()])
    sample = None
    if plan.strategy.samples is not None:
        generator = random_stream(plan.strategy.seed or 0, 0)
        sample = np.sort(draw_distinct(generator, plan.strategy.samples, plan.candidates))

    def vectors(numbers: Ints) -> Ints:
        power = digit_array(numbers + 1 if sample is None else sample[numbers], base, degree)
        times_a = np.tensordot(power, monomials, 1) % base
        components = [np.ones_like(numbers)] if degree == plan.m else []
        while len(components) < plan.components:
            components.append(power @ places)
            power = (power[:, None] @ times_a)[:, 0] % base
        return np.stack(components, axis=1)

    return vectors


def _exhaustive(plan: LatticePlan, modulus: int) -> NumberedVectors:
    """In lexicographic order. For n = m the numbers stop before q_1 passes 1."""

    def vectors(numbers: Ints) -> Ints:
        components = []
        for _ in range(plan.components):
            numbers, digit = np.divmod(numbers, plan.candidates)
            components.append(digit + 1)
        return np.stack(components[::-1], axis=1)

    return vectors


_FAMILIES = {"random": _random, "korobov": _korobov, "exhaustive": _exhaustive}
