"""Whether runs from elsewhere could be a sample of the inputs.

Each test is one that independent random rows pass, and so do Latin hypercubes and nets, which are
more even. Together they raise a false alarm about once in a thousand designs.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import hadamard
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import quoted
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.model.basis import Basis

_CHANCE = 2e-4
_MOST_ROWS = 2048
_PROBES = 1024
_RIVAL_SAMPLES = 8
# A hole is this many times as wide as the widest in any of the rival samples.
_HOLE = 1.3
_FEW_INPUTS = 3
_MOST_PAIRS = 16
_CELLS = 8
# A tie of digits shows more in Walsh functions than in cosines, and a correlation shows less.
_LEAD_OF_A_TIE = 1.1
_LEAST_TIE = 0.7


def coverage_doubts(scores: Floats, inputs: Inputs) -> tuple[str, ...]:
    """Return a warning if rows with these independent scores do not cover the distribution."""
    random = np.random.Generator(np.random.PCG64(0))
    mixed = inputs.copula.mixed(scores) if inputs.copula else scores
    u = ndtr(mixed)
    for column in range(inputs.dimension):
        if (boundaries := inputs.atoms(column)) is not None:
            # A random place within its atom makes a discrete input uniform.
            ends = np.r_[0, boundaries, 1]
            atoms = np.searchsorted(boundaries, u[:, column])
            u[:, column] = random.uniform(ends[atoms], ends[atoms + 1])
    fault = _marginal_fault(u, inputs.names)
    if not fault:
        rivals = random.standard_normal((_RIVAL_SAMPLES + 1, _MOST_ROWS, inputs.dimension))
        if inputs.copula:
            rivals = np.array([inputs.copula.mixed(own) for own in rivals])
        rivals = ndtr(rivals)
        fault = _pair_fault(u, rivals, inputs) or _joint_fault(u, rivals)
    if not fault:
        return ()
    return (
        f"the runs do not cover the inputs' distribution: {fault}. So the answers rest on "
        "extrapolation, and their errors are a guess; add runs drawn from `inputs`, or correct "
        "the `inputs`",
    )


def unvaried_doubts(
    scores: Floats, bases: Sequence[Basis], names: Sequence[str]
) -> tuple[str, ...]:
    """Return a warning if a discrete input has several values, and the runs met only one."""
    for own, basis, name in zip(scores.T, bases, names, strict=True):
        if basis.boundaries is None or not len(basis.boundaries):
            continue
        if not np.ptp(np.searchsorted(basis.boundaries, ndtr(own))):
            return (
                f"input {quoted(name)} has the same value in every run, so no answer knows of "
                "its others; spend more evaluations, or study each of its values apart",
            )
    return ()


def _marginal_fault(u: Floats, names: Sequence[str]) -> str | None:
    """Test each input's widest gap, and its distance by Kolmogorov (Massart, 1990)."""
    runs, dimension = u.shape
    chance = _CHANCE / dimension
    rising = np.sort(u, axis=0)
    gaps = np.diff(rising, axis=0, prepend=0, append=1)
    # A narrower range is the usual fault, so the ends have a test of their own.
    ends = gaps[0] + gaps[-1]
    chances = np.minimum(
        (runs + 1) * (1 - gaps.max(axis=0)) ** runs,
        (1 - ends) ** (runs - 1) * (1 + (runs - 1) * ends),
    )
    if chances.min() < chance:
        j = int(chances.argmin())
        empty = max(gaps[:, j].max(), ends[j])
        return f"none lies in {100 * empty:.2g}% of the probability of input {quoted(names[j])}"
    distances = abs(rising - (np.arange(runs)[:, None] + 0.5) / runs).max(axis=0)
    if distances.max() > np.sqrt(np.log(2 / chance) / (2 * runs)):
        return f"input {quoted(names[distances.argmax()])} has another distribution in them"
    return None


def _pair_fault(u: Floats, rivals: Floats, inputs: Inputs) -> str | None:
    """Test the means of the products of two inputs' first two cosines."""
    runs, dimension = u.shape

    def moments(rows: Floats) -> Floats:
        waves = np.sqrt(2) * np.cos(np.pi * np.hstack([rows, 2 * rows]))
        means: Floats = waves.T @ waves / len(rows)
        return means

    misses = moments(u)
    variance = 1 / runs
    if inputs.copula:
        pooled = rivals.reshape(-1, dimension)
        misses -= moments(pooled)
        # The products of correlated waves vary more.
        variance = 1.5 * (variance + 1 / len(pooled))
    largest = np.triu(abs(misses).reshape(2, dimension, 2, dimension).max(axis=(0, 2)), 1)
    limit = -ndtri(_CHANCE / (4 * dimension**2)) * np.sqrt(variance)
    worst = np.argsort(-largest, axis=None)[: min(np.count_nonzero(largest > limit), _MOST_PAIRS)]
    pairs = [divmod(int(place), dimension) for place in worst]
    # A small net of many inputs cannot help tying the digits of some pairs, and is known by that.
    ties = (
        _digit_tie(u[:, [i, j]]) > max(_LEAD_OF_A_TIE * largest[i, j], _LEAST_TIE) for i, j in pairs
    )
    if not pairs or (dimension > _FEW_INPUTS and any(ties)):
        return None
    one, other = (quoted(inputs.names[j]) for j in pairs[0])
    return f"the inputs {one} and {other} vary together in another way in them"


def _digit_tie(pair: Floats) -> float:
    """Return the largest mean of a product of two inputs' Walsh functions of their first digits."""
    one, other = hadamard(_CELLS)[1:, np.minimum(pair.T * _CELLS, _CELLS - 1).astype(int)].swapaxes(
        0, 1
    )
    return float(abs(one @ other.T).max() / len(pair))


def _joint_fault(u: Floats, rivals: Floats) -> str | None:
    """Test how far from the nearest run the remotest part of the distribution lies."""
    u = u[:_MOST_ROWS]

    def remoteness(rows: Floats) -> float:
        distances = cdist(rivals[0, :_PROBES], rows).min(axis=1)
        return float(np.sort(distances)[-_PROBES // 10 :].mean())

    if u.shape[1] > 1 and remoteness(u) > _HOLE * max(
        remoteness(own[: len(u)]) for own in rivals[1:]
    ):
        return "they leave a region empty"
    return None
