"""The error of one shifted net, read from the differences between its cosets.

The Walsh transform of a net's values has one coefficient for each *syndrome*. That of syndrome 0
is the estimate, and its random part is the error. Any other is half the difference between two
cosets of a net of half the size, and its square measures that syndrome's power without bias.

A search makes syndrome 0 the quietest, so the next quietest ones overstate the error. They are
discounted only as far as the values show the power falling towards them. Noise, or an integrand
that the net was not built for, shows no such fall.
"""

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.answers.tuning import Tuning
from hopl_search.integration.runs.state import Gauges, Numbers

_QUIET_LEVELS = 3
_ZERO_SHARE = 1e-20
# The standard deviation of the logarithm of a normal number's square.
_SPREAD_OF_A_LOG = np.pi / np.sqrt(2)
_TINY = np.finfo(float).eps ** 4


def gauges_of_model(power: Floats, tuning: Tuning) -> Gauges:
    """The syndromes with the least modelled power, and others spread evenly over the ranks."""
    order = 1 + np.argsort(power[1:], kind="stable")
    quiet = min(tuning.quiet_gauges, max(len(order) // 8, 2**_QUIET_LEVELS - 1), len(order))
    ranks = np.linspace(quiet, len(order), tuning.loud_gauges + 1)[:-1].astype(np.int64)
    syndromes = np.concatenate([order[:quiet], order[np.unique(ranks[ranks < len(order)])]])
    logs = np.log(np.maximum(power, np.finfo(float).tiny))
    return Gauges(syndromes, np.maximum(logs[syndromes] - logs[0], 0), quiet)


def gauges_of_levels(m: int, tuning: Tuning) -> Gauges:
    """For an embedded net: the syndromes that its smaller nets cannot tell from 0.

    An error that falls as 1 / N, as for a jump, doubles their power with each halving.
    """
    levels = min(m, tuning.levels)
    syndromes = np.arange(1, 2**levels) << m - levels
    halvings = m - np.log2(syndromes & -syndromes)
    order = np.argsort(halvings, kind="stable")
    quiet = 2 ** min(levels, _QUIET_LEVELS) - 1
    return Gauges(syndromes[order], np.log(2) * halvings[order], quiet)


def gauged_error(
    coefficients: Numbers, gauges: Gauges, tuning: Tuning, is_crowded: bool = False
) -> Floats:
    """From coefficients of the shape (shifts, gauges, outputs), and of a size near 1 at most.

    A net `is_crowded` if it has too few syndromes to avoid the terms of all pairs of inputs.
    """
    powers, quiet = (abs(coefficients) ** 2).mean(axis=0), gauges.quiet
    # With the variance of Student's t, since a few gauges measure their power only roughly.
    variance = powers[:quiet].sum(axis=0) / max(quiet - 2, 0.5)
    if len(powers) > quiet + 1:
        variance = _corrected(variance, powers, gauges, tuning, is_crowded)
    errors: Floats = np.sqrt(variance / len(coefficients))
    return errors


def _corrected(
    variance: Floats, powers: Floats, gauges: Gauges, tuning: Tuning, is_crowded: bool
) -> Floats:
    """The quiet gauges' variance, lowered or raised by what the louder ones show.

    The measures are of log powers. The model's *skill* is 1 where they rise as it expects, and 0
    where they do not rise at all. The *rise* from the quiet gauges to the middle ones, less its own
    noise, shows that no floor of noise covers them. The *depth* of the quiet gauges below all the
    others grows with the integrand's smoothness, and with it what the search has gained.
    """
    quiet, half = gauges.quiet, (gauges.quiet + len(powers)) // 2
    logs, loudness = np.log(powers[:half] + _TINY), gauges.loudness[:half]
    centred = loudness - loudness.mean()
    skill = np.clip(centred @ logs / (centred @ centred + 1), 0, 1)
    rise = logs[quiet:].mean(axis=0) - logs[:quiet].mean(axis=0)
    rise = np.maximum(rise - _SPREAD_OF_A_LOG / np.sqrt(quiet), 0)
    depth = np.log((powers[quiet:].mean(axis=0) + _TINY) / (variance + _TINY))
    discount = tuning.trust_in_model * skill * loudness[:quiet].mean()
    discount += tuning.trust_in_depth * np.clip(depth, 0, tuning.depth_for_a_rise * rise)
    discount = np.minimum(discount, tuning.most_discount)
    # If the quiet gauges differ more among themselves than from the others, then a crowded net has
    # not avoided the large terms. Any syndrome may hold one, and it takes all gauges to meet them.
    # Counts and steps have many coefficients of exactly 0, which say nothing of that.
    shares = powers[:quiet] / (variance + _TINY)
    scatter = -np.log(np.where(shares > _ZERO_SHARE, shares, 1)).mean(axis=0) * is_crowded
    lead = np.maximum(depth - tuning.weight_of_scatter * scatter, 0)
    guard = powers.mean(axis=0) * np.exp(-tuning.fade_of_guard * lead)
    corrected: Floats = np.maximum(variance * np.exp(-discount), guard)
    return corrected
