"""The distribution of one input: its quantiles, and a record by which a file knows it again."""

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.documents import Record

FORMS = "a range (low, high) or a frozen SciPy distribution, such as scipy.stats.norm(0, 1)"
# A shifted point comes no closer to a face of the cube, and every quantile is finite there.
LEAST_TAIL = 2.0**-53

_RANGE = "range"
_NORMAL = "norm"
_TABLE = "table"
# Where a distribution that has no name is compared with another, in each of its tails.
_PROBES = np.append(np.geomspace(1e-9, 0.01, 15), np.arange(0.0231, 0.5, 0.0291))
# Releases of SciPy agree to this part of a distribution's spread.
_PROBE_TOLERANCE = 1e-7
# A quantile that stays the same over this much probability is an atom.
_LEAST_ATOM = 1e-9
# Probabilities at which no usual atom ends.
_LEVELS = np.array([0.0731, 0.3779, 0.6863, 0.9413])


class Law(NamedTuple):
    """The values that leave a given probability below and above.

    A law with a `family` can be made again from that and its `parameters`. It has `cdf`, `sf` and
    `pmf` if the caller's object had them. Pickles hold the fields by place, so new ones come last.
    """

    below: Callable[[Floats], Any]
    above: Callable[[Floats], Any]
    family: str | None = None
    parameters: Record = {}  # noqa: RUF012
    cdf: Callable[[Floats], Any] | None = None
    # Continuous with an endless tail, so that its quantile is singular on a face of the cube.
    unbounded: bool = False
    sf: Callable[[Floats], Any] | None = None
    pmf: Callable[[Floats], Any] | None = None

    @property
    def is_normal(self) -> bool:
        return self.family == _NORMAL

    @property
    def is_range(self) -> bool:
        return self.family == _RANGE

    @property
    def is_discrete(self) -> bool:
        """Whether all of the probability lies in atoms."""
        if self.is_normal:
            return not self.parameters["scale"]
        if self.pmf or self.is_range or self.unbounded:
            return bool(self.pmf)
        return bool(np.all(self.below(_LEVELS) == self.below(_LEVELS + _LEAST_ATOM)))

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest value, which may be infinite."""
        if self.is_normal and self.is_discrete:
            return self.parameters["loc"], self.parameters["loc"]
        with np.errstate(all="ignore"):
            low = float(self.below(np.zeros(1))[0])
            high = float(self.above(np.zeros(1))[0])
        # For the probability 0, SciPy gives the whole number before the first atom.
        if self.pmf and not self.pmf(np.array(low)) > 0:
            low += 1
        return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high

    def quantiles(self, tails: Floats, upper: NDArray[np.bool_]) -> Floats:
        """Return the values that leave the probability `tails` below, or above where `upper`."""
        values = np.maximum(tails, LEAST_TAIL)
        with np.errstate(all="ignore"):
            values[upper] = self.above(values[upper])
            values[~upper] = self.below(values[~upper])
        return values

    def to_json(self) -> Record:
        if self.family:
            return {"family": self.family, "parameters": self.parameters}
        with np.errstate(all="ignore"):
            quantiles = np.append(self.below(_PROBES), self.above(_PROBES)).astype(float)
            # Quantiles alone miss a small change in the weight of an atom.
            shares = self.cdf(quantiles) if self.cdf else np.zeros(0)
        known = {"quantiles": quantiles, "shares": shares}
        return {"family": None} | {key: np.nan_to_num(row).tolist() for key, row in known.items()}


def same_law(one: Record, other: Record) -> bool:
    """Whether two results of `Law.to_json` describe one distribution."""
    if one["family"] or other["family"]:
        return one == other
    quantiles = np.array(one["quantiles"])
    distances = abs(quantiles - np.median(quantiles))
    slack = _PROBE_TOLERANCE * (distances + np.median(distances))
    return (
        bool(np.all(abs(quantiles - other["quantiles"]) <= slack))
        and len(one["shares"]) == len(other["shares"])
        and np.allclose(one["shares"], other["shares"], rtol=0, atol=_PROBE_TOLERANCE**1.5)
    )


def stored_law(record: Record) -> Law:
    """A name is only looked up among SciPy's distributions, so a file can run no code."""
    family, parameters = record["family"], record["parameters"]
    if family == _RANGE:
        return _range("an input", (parameters["low"], parameters["high"]))
    if family == _NORMAL:
        return normal_law(**parameters)
    from scipy import stats

    if family == _TABLE:
        table = parameters["values"], parameters["shares"]
        return law_of("an input", stats.rv_discrete(values=table))
    if not isinstance(known := vars(stats).get(family), stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"this release of SciPy has no distribution {quoted(family)}")
    return law_of("an input", known(**parameters))


def normal_law(loc: float, scale: float) -> Law:
    """The scale may be 0, as at the start of a Brownian path."""
    return Law(
        partial(_normal_quantile, loc, scale),
        partial(_normal_quantile, loc, -scale),
        _NORMAL,
        {"loc": float(loc), "scale": float(scale)},
        unbounded=True,
    )


def _normal_quantile(loc: float, scale: float, tail: Floats) -> Any:
    from scipy.special import ndtri

    return ndtri(tail) * scale + loc


def _uniform_quantile(end: float, width: float, tail: Floats) -> Floats:
    return end + width * tail


def law_of(label: str, entry: Any) -> Law:
    if isinstance(entry, np.ndarray):
        entry = entry.tolist()
    if isinstance(entry, tuple | list):
        return _range(label, entry)
    if hasattr(entry, "icdf") and not isinstance(entry, type):
        # SciPy's random variables, such as Normal(), which have no unfrozen form.
        return _distribution(label, entry, Law(entry.icdf, entry.iccdf))
    if hasattr(entry, "ppf") and hasattr(entry, "isf") and hasattr(entry, "support"):
        if _needs_freezing(entry):
            raise InputError(
                f"{label} is a distribution that is not frozen; call it with its parameters, "
                "as in scipy.stats.norm(0, 1)"
            )
        return _distribution(label, entry, Law(entry.ppf, entry.isf))
    if hasattr(entry, "rvs"):
        raise InputError(
            f"{label} is a multivariate distribution, or has no quantiles; give each input a "
            "distribution of its own and join them with `correlation`, or give a multivariate "
            "normal as the whole of `inputs`"
        )
    raise InputError(f"{label} must be {FORMS}, not {quoted(entry)}")


def _needs_freezing(entry: Any) -> bool:
    """A histogram or a table of values is complete as it is made."""
    from scipy import stats

    return hasattr(entry, "freeze") and not (
        isinstance(entry, stats.rv_histogram) or hasattr(entry, "xk")
    )


def _range(label: str, ends: tuple[Any, ...] | list[Any]) -> Law:
    if len(ends) != 2 or any(
        isinstance(end, bool) or not isinstance(end, numbers.Real) for end in ends
    ):
        raise InputError(f"{label} must be {FORMS}, not {quoted(ends)}")
    try:
        low, high = map(float, ends)
    except OverflowError:
        low, high = -math.inf, math.inf
    width = high - low
    if not math.isfinite(width):
        raise InputError(
            f"{label} has the range {quoted(ends)}, which is not finite; give finite ends, "
            "or a distribution"
        )
    if width <= 0:
        remedy = "put the lower end first" if width else "widen it, or fix the value in the model"
        raise InputError(
            f"{label} has the {'reversed' if width else 'empty'} range {quoted(ends)}; {remedy}"
        )
    below, above = partial(_uniform_quantile, low, width), partial(_uniform_quantile, high, -width)
    return Law(below, above, _RANGE, {"low": low, "high": high})


def _distribution(label: str, entry: Any, law: Law) -> Law:
    try:
        with np.errstate(all="ignore"):
            median = np.asarray(law.below(np.array(0.5)), dtype=float)
    except (TypeError, ValueError):
        median = np.array(math.nan)
    if median.ndim:
        raise InputError(
            f"{label} has arrays for parameters, which makes it {median.size} distributions; "
            "give each as an input of its own"
        )
    if not np.isfinite(median):
        raise InputError(
            f"{label} has parameters that its distribution does not allow; check them, "
            "and that any scale is positive"
        )
    family, parameters = _family(entry)
    if family == _NORMAL:
        return normal_law(**parameters)
    # SciPy's transformed variables have a `pmf` too, which never returns.
    has_atoms = np.any(law.below(0.5 + _LEAST_ATOM * np.array([-1, 1])) == median)
    unbounded = not has_atoms and not np.isfinite(entry.support()).all()
    return law._replace(
        family=family,
        parameters=parameters,
        cdf=getattr(entry, "cdf", None),
        unbounded=unbounded,
        sf=getattr(entry, "sf", None) or getattr(entry, "ccdf", None),
        pmf=entry.pmf if _is_scipys_discrete(entry) else None,
    )


def _is_scipys_discrete(entry: Any) -> bool:
    from scipy import stats

    return isinstance(getattr(entry, "dist", entry), stats.rv_discrete)


def _family(entry: Any) -> tuple[str | None, Record]:
    """The name and the parameters from which `stored_law` makes the same distribution."""
    from scipy import stats

    if isinstance(entry, getattr(stats, "Normal", ())):
        variable: Any = entry
        return _NORMAL, {"loc": float(variable.mu), "scale": float(variable.sigma)}
    if isinstance(entry, stats.rv_discrete) and hasattr(entry, "xk"):
        table = {"values": entry.xk, "shares": getattr(entry, "pk")}  # noqa: B009
        return _TABLE, {key: np.asarray(row).tolist() for key, row in table.items()}
    own: Any = getattr(entry, "dist", None)
    known: Any = vars(stats).get(getattr(own, "name", ""))
    if known is None or type(own) is not type(known) or (own.a, own.b) != (known.a, known.b):
        return None, {}
    place = {"loc": 0.0} | ({"scale": 1.0} if isinstance(own, stats.rv_continuous) else {})
    names = [*(own.shapes or "").replace(",", " ").split(), *place]
    given = place | dict(zip(names, entry.args, strict=False)) | entry.kwds
    return own.name, {name: np.asarray(given[name], dtype=float).tolist() for name in names}
