"""From the values of one input back to its normal scores, and the atoms of a discrete input."""

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.inputs.laws import LEAST_TAIL, Law

# A value counts as an atom, or as an end of a range, if it misses that by this part of its size.
_ROUNDING = 1e-13
# The score that leaves LEAST_TAIL above it, and the halvings that resolve it to the last digit.
_LARGEST_SCORE = 8.2095361516013868
_HALVINGS = 56
# Atoms are sought at a grid of quantiles, and then by a walk from each to the next above it.
_GRID = (np.arange(1024) + 0.5) / 1024
_MOST_STEPS = 128
_MOST_ATOMS = 4096
_FAR_TAIL = 1e-9
# A step of probability that is sure to leave an atom, despite the rounding of its upper end.
_STEP = 1e-12


def normal_scores(law: Law, values: Floats) -> Floats:
    """Return the scores at which the law has these finite values, and NaN where it never has.

    An atom gets the score of its middle. Only a normal law has scores beyond those of LEAST_TAIL.
    """
    from scipy.special import ndtri

    if law.is_normal and law.parameters["scale"]:
        standard: Floats = (values - law.parameters["loc"]) / law.parameters["scale"]
        return standard
    low, high = law.support()
    slack = _ROUNDING * abs(values)
    inside = (low - slack <= values) & (values <= high + slack)
    distinct, places = np.unique(np.clip(values[inside], low, high), return_inverse=True)
    with np.errstate(all="ignore"):
        below, above = _atom_tails(law, distinct) if law.is_discrete else _tails(law, distinct)
    sizes = -ndtri(np.maximum(np.minimum(below, above), LEAST_TAIL))
    scores = np.full(values.shape, np.nan)
    scores[inside] = np.where(below < above, -sizes, sizes)[places]
    return scores


def atom_boundaries(law: Law) -> Floats:
    """Return the ascending cumulative probabilities that part the atoms of a discrete law.

    Atoms in a far tail are merged with their neighbours, as are light ones among thousands.
    """
    boundaries: dict[float, float] = {}
    atoms = np.unique(law.below(np.append(_FAR_TAIL, _GRID))).astype(float)
    for _ in range(_MOST_STEPS):
        shares = _shares_up_to(law, atoms)
        boundaries.update(zip(atoms.tolist(), shares.tolist(), strict=True))
        is_near = shares < 1 - _FAR_TAIL
        atoms = np.setdiff1d(_next_atoms(law, atoms[is_near], shares[is_near]), list(boundaries))
        if not len(atoms) or len(boundaries) > _MOST_ATOMS:
            break
    found = np.unique(list(boundaries.values()))
    return found[found < 1 - _FAR_TAIL]


def _next_atoms(law: Law, atoms: Floats, shares: Floats) -> Floats:
    """Return the atom above each of these, given the probabilities up to them."""
    # SciPy's search for a quantile is slow, and fails at some atoms of a heavy tail.
    if law.pmf and law.is_in_scipy and _are_whole(atoms):
        return atoms + 1
    return np.asarray(law.below(shares + _STEP), dtype=float)


def _are_whole(values: Floats) -> bool:
    return np.array_equal(values, np.round(values))


def _shares_up_to(law: Law, atoms: Floats) -> Floats:
    """Return the probability of each atom and all below it."""
    from scipy.special import ndtr

    # SciPy's `cdf` may round a value that is not whole down to the atom before it.
    if law.cdf and _are_whole(atoms):
        return np.asarray(law.cdf(atoms), dtype=float)
    return np.asarray(ndtr(_crossing(law, atoms)))


def _tails(law: Law, values: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities below and above the values of a continuous law."""
    if law.is_range:
        low, high = law.support()
        return (values - low) / (high - low), (high - values) / (high - low)
    if law.cdf and law.sf:
        return law.cdf(values), law.sf(values)
    return _searched_tails(law, values, np.zeros_like(values))


def _atom_tails(law: Law, values: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities below and above the middle of each atom, and NaN for no atom."""
    below = np.full(values.shape, np.nan)
    above = below.copy()
    if law.cdf and law.sf and law.pmf:
        masses = law.pmf(values)
        known = masses > 0
        below[known] = law.cdf(values[known]) - masses[known] / 2
        above[known] = law.sf(values[known]) + masses[known] / 2
    if (unknown := np.isnan(below)).any():
        rest = values[unknown]
        below[unknown], above[unknown] = _searched_tails(law, rest, _ROUNDING * abs(rest))
    return below, above


def _searched_tails(law: Law, values: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """Return the tails from the quantiles alone, by the middle of the scores that give a value."""
    from scipy.special import ndtr

    first = _crossing(law, np.nextafter(values - slack, -np.inf))
    last = _crossing(law, values + slack)
    if law.is_discrete:
        first[first == last] = np.nan
    return (ndtr(first) + ndtr(last)) / 2, (ndtr(-first) + ndtr(-last)) / 2


def _crossing(law: Law, values: Floats) -> Floats:
    """Return the scores at which the law's quantile comes to exceed the values, by bisection."""
    from scipy.special import ndtr

    scores = np.zeros(values.shape)
    step = _LARGEST_SCORE
    for _ in range(_HALVINGS):
        step /= 2
        exceeds = law.quantiles(ndtr(-abs(scores)), scores > 0) > values
        scores += np.where(exceeds, -step, step)
    return scores
