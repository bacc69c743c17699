"""Whether a criterion is too heavy to guide a search, and how much lighter it should be.

B and the means are sums of terms over the dual net. The *mass* is the sum over all vectors, dual or
not, Σ_u γ_u peak^|u|, and about one in N of it stays in any net's dual. Once that is no longer
small, the criterion is ruled by interactions of many coordinates. The search then gives up single
coordinates and pairs for them, which are what integrands depend on most.

A search has settled those after its first coordinates, so only their mass counts.
`scripts/measure_heavy_weights.py` holds the test against true errors.
"""

import bisect
import collections
import math
from decimal import Decimal

import numpy as np

from hopl_search.basics.decimals import log2, show
from hopl_search.basics.errors import warn
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.criteria.bound.dick import kernel_peak
from hopl_search.criteria.criterion import Criterion
from hopl_search.criteria.figures.definitions import DIGITWISE, digit_weights, proved_walsh_constant
from hopl_search.criteria.figures.merit import Merit
from hopl_search.weights.orders import graded_weights, prefix_terms

_COORDINATES = 16
# A mass is too heavy above this share of N, unless it is small by itself, and the rule just tiny.
_HEAVY_SHARE, _HEAVY_MASS = 1 / 32, 64
# The same limits for a mass that is advised, well inside those.
_LIGHT_SHARE, _LIGHT_MASS = 1 / 1024, 4
_MOST_STEPS = 2000


def lightening(criterion: Criterion, base: int, columns: int, dimension: int) -> Decimal | None:
    """For a net of base^columns points, the factor that each coordinate's weight should take.

    It is None where the criterion is light enough, or is no sum over the dual net.
    """
    if not isinstance(criterion, Bound | Merit):
        return None
    if isinstance(criterion, Merit) and not criterion.name.sums_over_dual_net:
        return None

    def exceeds(factor_log10: float, share: float, least: float) -> bool:
        log_factor, count = factor_log10 * math.log2(10), min(dimension, _COORDINATES)
        log_mass = _log_mass(criterion, base, columns, count, log_factor)
        return log_mass > max(math.log2(share) + columns * math.log2(base), math.log2(least))

    if not exceeds(0, _HEAVY_SHARE, _HEAVY_MASS):
        return None
    # In steps of about 3, so that the advice is a round number.
    steps = bisect.bisect_left(
        range(_MOST_STEPS), True, key=lambda step: not exceeds(-step / 2, _LIGHT_SHARE, _LIGHT_MASS)
    )
    return Decimal(10) ** (Decimal(-steps) / 2)


def _log_mass(
    criterion: Bound | Merit, base: int, columns: int, dimension: int, log_factor: float
) -> float:
    """log2 of the mass, with each coordinate's weight multiplied by 2^log_factor."""
    weights = criterion.weights
    if isinstance(criterion, Bound):
        peak, power = kernel_peak(criterion.alpha, base), 0.5
    elif criterion.name.measure == DIGITWISE:
        by_digit = (base - 1) * 2**log_factor * digit_weights(criterion, dimension, 0)
        return float(np.log1p(by_digit).sum() / math.log(2))
    else:
        form = criterion.form(columns)
        peak, power = form.amplitude * form.peak, 1.0
    # SPOD weights enter every criterion as they are.
    power = power if weights.spod is None else 1.0
    log_peak = math.log2(peak) + power * log_factor
    if weights.projections is not None:
        listed = weights.projection_values(dimension).items()
        logs = [power * log2(gamma) + len(u) * log_peak for u, gamma in listed]
        return float(np.logaddexp2.reduce(logs, initial=-np.inf))
    table, orders = graded_weights(weights, dimension, criterion.alpha)
    # Those hold square roots, unless the weights are SPOD.
    scale = 2 * power if weights.spod is None else 1
    prefixes = prefix_terms(scale * table.log2() + log_peak, scale * orders.log2())
    return float(np.logaddexp2.reduce(collections.deque(prefixes, maxlen=1)[0]))


def warn_if_too_heavy(criterion: Criterion, base: int, columns: int, dimension: int) -> None:
    """Name the remedy, if the criterion cannot guide the search for this net."""
    factor = lightening(criterion, base, columns, dimension)
    if factor is None or not isinstance(criterion, Bound | Merit):
        return
    name = criterion.name if isinstance(criterion, Merit) else "B"
    if isinstance(criterion, Merit) and criterion.name.measure == "DKLNS":
        constant = criterion.constant or proved_walsh_constant(criterion.interlacing, base)
        cause = f"the Walsh constant {constant:.3g} is"
        remedy = f"Give `walsh_constant={_round_number(Decimal(constant) * factor)}`"
    else:
        cause = "these weights are"
        remedy = f"Multiply each coordinate's weight by {_round_number(factor)}"
    warn(
        f"{cause} too heavy for {name} to guide a search with {base}^{columns} points: sets of "
        f"many coordinates rule it, and true errors can be far above those of Sobol' points. "
        f"{remedy}, or use more points"
    )


def _round_number(value: Decimal) -> str:
    return show(Decimal(f"{value:.0e}"), 1).split()[0]
