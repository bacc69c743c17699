"""Sobol' indices and their errors, from a surrogate.

Each index is ‖Q f‖² / Var f for one of the orthogonal projections Q of `model/terms.py`. With the
surrogate's mean g and the residual r = f - g,

    ‖Q f‖² = ‖Q g‖² + 2 <r, Q g> + ‖Q r‖².

The first term has a closed form. The second is a mean over the rows that g was not fitted to. The
third is a share of ‖r‖²: cross-validation measures that, and the surrogate's posterior variance
says how to share it. That is a guess, so 2 errors reach from no share to all of it.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import binom, entr, erfc

from hopl_search.basics.arrays import Floats
from hopl_search.integration.answers.jackknife import inflation
from hopl_search.integration.model import terms
from hopl_search.integration.model.fit import Piece

_ROWS_AT_ONCE = 1024


class Indices(NamedTuple):
    """The indices of the parts as (parts, columns), and each column's share of variance in r."""

    estimates: Floats
    errors: Floats
    unexplained: Floats


def sobol_indices(piece: Piece, scores: Floats, groups: terms.Groups, *, pairs: bool) -> Indices:
    """Return the indices of a piece's columns. `scores` are those of its rows."""
    process = piece.process
    count = piece.count
    whole = 2 * len(groups)
    norms = terms.norms(process, groups, pairs=pairs)
    unexplained = piece.masses @ piece.residuals**2
    noise = process.kernel.noise * process.amplitudes
    expected = norms.expected.copy()
    for k, parts in enumerate((norms.explained + norms.expected).T):
        expected[: whole + 1, k] += noise[k] * _shares_of_noise(parts[: whole + 1], count)
    shares = (expected / expected[whole]).clip(0, 1)
    parts = norms.explained + unexplained * shares

    # An index's influences are those of its part less the index times those of the whole.
    ratios = (parts / parts[whole])[:, None]
    influences = norms.slopes * piece.residuals[:count] * piece.masses[:count].sum()
    variances = np.square(influences - ratios * influences[whole]).sum(axis=1)
    of_whole = np.square(influences[whole]).sum(axis=0)
    for start in range(count, len(scores), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        influences = terms.projections(process, scores[some], groups, pairs=pairs)
        influences *= 2 * piece.masses[some, None] * piece.residuals[some]
        parts += influences.sum(axis=1)
        variances += np.square(influences - ratios * influences[whole]).sum(axis=1)
    indices = (parts / parts[whole]).clip(0, 1)

    # Where a few residuals dominate, an index may owe them little by chance. So its variance is at
    # least what equal residuals would give.
    missed = np.maximum(unexplained, expected[whole])
    if_equal = 4 * missed * indices * (1 - indices) * (piece.masses @ piece.masses)
    variances = np.maximum(variances, if_equal) * inflation(piece) ** 2
    doubted = missed * inflation(piece) ** 2
    variances += (doubted * np.maximum(shares, 1 - shares) / 2) ** 2
    variances += norms.rounding**2
    errors = np.sqrt(variances) / parts[whole]
    # A ratio is linear in its divisor only while that is nearly known.
    errors += of_whole / parts[whole] ** 2
    first, total = np.split(indices[:whole], 2)
    np.maximum(first, total, out=total)
    return Indices(indices, errors, np.minimum(unexplained / np.minimum(parts[whole], 1), 1))


def _shares_of_noise(parts: Floats, rows: int) -> Floats:
    """Return each part's share of the noise, which is mostly a kink or a jump across inputs.

    A jump along a direction with the squared components p_j has a variance that falls as d^-3/2
    with the degree d of a term, and such a term leaves out input j with the chance (1 - p_j)^d.
    The noise is the terms from about half the degree at which they outnumber the rows. Each p_j
    is the input's share of the total indices, or less if the input hardly interacts.
    """
    first, total = parts[:-1].reshape(2, -1)
    if len(first) == 1:
        return np.ones(3)
    interactions = np.maximum(total - first, np.finfo(float).tiny)
    direction = np.minimum(total / total.sum(), 2 * interactions / interactions.sum())
    inputs = np.exp(entr(direction).sum())
    degree = next(d for d in itertools.count(1) if binom(inputs + d, d) > rows) / 2
    rate = degree * direction
    shares = np.sqrt(np.pi * rate) * erfc(np.sqrt(rate)) - np.expm1(-rate)
    return np.hstack([np.zeros_like(first), shares, 1])
