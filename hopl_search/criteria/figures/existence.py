"""How small a figure is known to get: for every 0 < λ ≤ 1, some digital net of N points has

    figure ≤ (S_λ / N)^(1/λ),        S_λ = Σ_u γ_u^λ (amplitude^λ Ω_λ)^|u|,

where Ω_λ is Ω(0) with each term of its Walsh series raised to the power λ. For the figure is a sum
of such terms over the dual net, (Σ a)^λ ≤ Σ a^λ, and matrices drawn at random make each vector
dual with probability 1/N. A sum of SPOD weights is raised term by term, which only adds.

A net built row by row, each row from at least half of all b^m, has

    figure ≤ (2 b^-m S_λ)^(1/λ) + the terms with a digit past the last row, dual or not,

by the proof for B in docs/mathematics.md.
"""

import collections
import functools
import math
from decimal import Decimal

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.basics.decimals import WIDE, from_log
from hopl_search.criteria.bound.yardstick_value import Yardstick
from hopl_search.criteria.figures.definitions import DIGITWISE, Definition
from hopl_search.criteria.figures.kernels import PowerKernel

# Where λ lies between its lower limit and 1. Any λ gives a valid bound.
_SHARES = np.geomspace(0.005, 1, 60)
_LEAST_WAFOM_LAMBDA = 0.02
# Enough for b^(-λ a) to fall below rounding at the least λ.
_WAFOM_POSITIONS = 3000


def _is_covered(merit: Definition) -> bool:
    """R has terms that no dual vector stands for."""
    return merit.name.sums_over_dual_net and merit.name.measure != "R"


def existence_bound(merit: Definition, dimension: int, size: int) -> Decimal | None:
    """None for a figure that the argument does not cover, or whose weights are all 0."""
    if not _is_covered(merit):
        return None
    lambdas, log_sums = _log_sums(merit, dimension)
    least = float(((log_sums - math.log(size)) / lambdas).min())
    return from_log(least) if least > -math.inf else None


def row_by_row_bound(merit: Definition, dimension: int, m: int, digits: int) -> Yardstick | None:
    """For b^m rows to choose from, and this many digits of each component.

    It is None for a figure that the argument does not cover.
    """
    if not _is_covered(merit):
        return None
    lambdas, log_sums = _log_sums(merit, dimension)
    chosen = (log_sums + math.log(2) - m * math.log(merit.base)) / lambdas
    best = int(chosen.argmin())
    total = np.logaddexp(chosen[best], _log_past_last_row(merit, dimension, digits, log_sums[-1]))
    is_estimate = merit.weights.spod is not None and bool(lambdas[best] < 1)
    return Yardstick(from_log(total), float(lambdas[best]), is_estimate)


def _log_past_last_row(merit: Definition, dimension: int, digits: int, log_sum: float) -> float:
    """A bound on the terms that end past the rows, where all terms together have `log_sum`."""
    log_base = math.log(merit.base)
    if merit.name.measure == DIGITWISE:
        # Such a term has some digit past the rows, and any others.
        log_gammas = float(WIDE.ln(sum(merit.weights.coordinate_values(dimension), Decimal(0))))
        return log_gammas - digits * log_base + float(np.logaddexp(0, log_sum))
    form = merit.form(columns=1)
    if isinstance(form.kernel, PowerKernel):
        log_past = math.log(form.kernel.peak) + (1 - form.kernel.decay) * digits * log_base
    else:
        log_past = math.log1p(form.kernel.peak) - digits * log_base
    # Of its last coordinate's terms, one component is past the rows, and the others are any.
    return log_sum + log_past + math.log(sum(form.factors) * (1 + form.peak) / form.peak)


def _log_expm1(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        logarithms: Floats = values + np.log(-np.expm1(-values))
    return logarithms


@functools.lru_cache(maxsize=8)
def _log_sums(merit: Definition, dimension: int) -> tuple[Floats, Floats]:
    """The values of λ, which rise to 1, and log S_λ for each."""
    b, lambdas = float(merit.base), _LEAST_WAFOM_LAMBDA + (1 - _LEAST_WAFOM_LAMBDA) * _SHARES
    by_digit = (b - 1) * b ** -np.outer(np.arange(1, _WAFOM_POSITIONS + 1), lambdas)
    if merit.name.measure == DIGITWISE:
        gammas = collections.Counter(map(float, merit.weights.coordinate_values(dimension)))
        logs = [n * np.log1p(gamma**lambdas * by_digit).sum(axis=0) for gamma, n in gammas.items()]
        return lambdas, _log_expm1(np.sum(logs, axis=0))
    kernel, factors, amplitude = merit.form(columns=1)
    if isinstance(kernel, PowerKernel):
        lambdas = 1 / kernel.decay + (1 - 1 / kernel.decay) * _SHARES
        peak = (b - 1) / (1 - b ** (1 - lambdas * kernel.decay))
        terms = np.array(factors)[:, None] ** lambdas * peak
    else:
        terms = by_digit[: kernel.cut]
    log_kernel = _log_expm1(np.log1p(terms).sum(axis=0)) + lambdas * math.log(amplitude)
    recurrence = merit.recurrence(dimension, peak=None)
    coefficients = recurrence.terms.log2() * math.log(2)
    rows, total = np.full((recurrence.rows + 1, len(lambdas)), -np.inf), -np.inf * lambdas
    for j in range(dimension):
        own = slice(*recurrence.starts[j : j + 2])
        rows[0] = 0.0
        added = rows[recurrence.terms.source[own]] + np.outer(coefficients[own], lambdas)
        rows[0] = -np.inf
        np.logaddexp.at(rows, recurrence.terms.target[own], added + log_kernel)
        if recurrence.counted[j]:
            total = np.logaddexp(total, rows[0])
    return lambdas, total
