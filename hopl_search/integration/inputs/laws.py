"""The distribution of one input: its quantiles, from whatever the caller gave for it."""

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

FORMS = "a range (low, high), a number, or a frozen distribution such as scipy.stats.norm(0, 1)"
# A shifted point comes no closer to a face of the cube, and every quantile is finite there.
LEAST_TAIL = 2.0**-53

RANGE = "range"
NORMAL = "norm"
TABLE = "table"
# A quantile that stays the same over this much probability is an atom.
_LEAST_ATOM = 1e-9
# Probabilities at which no usual atom ends.
CENTRAL_LEVELS = np.array([0.0731, 0.3779, 0.6863, 0.9413])


class Law(NamedTuple):
    """The values that leave a given probability below and above.

    A law with a `family` is stored by that and its `parameters`. It has `cdf`, `sf` and `pmf` if
    the caller's object had them. Pickles hold the fields by place, so new ones come last.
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
        return self.family == NORMAL

    @property
    def is_range(self) -> bool:
        return self.family == RANGE

    @property
    def is_fixed(self) -> bool:
        return self.family == TABLE and len(self.parameters["values"]) == 1

    @property
    def is_in_scipy(self) -> bool:
        """Whether the law's name stands for SciPy's quantiles, and not for formulas of ours."""
        return self.family not in (None, RANGE, NORMAL, TABLE)

    @property
    def is_discrete(self) -> bool:
        """Whether all of the probability lies in atoms."""
        if self.is_normal:
            return not self.parameters["scale"]
        if self.pmf or self.is_range or self.unbounded:
            return bool(self.pmf)
        return bool(np.all(self.below(CENTRAL_LEVELS) == self.below(CENTRAL_LEVELS + _LEAST_ATOM)))

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest value, which may be infinite."""
        if self.is_normal and self.is_discrete:
            return self.parameters["loc"], self.parameters["loc"]
        low = _end(self.below, -math.inf)
        high = _end(self.above, math.inf)
        # For the probability 0, SciPy gives the whole number before the first atom.
        if self.pmf and not self.pmf(np.array(low)) > 0:
            low += 1
        return low, high

    def quantiles(self, tails: Floats, upper: NDArray[np.bool_]) -> Floats:
        """Return the values that leave the probability `tails` below, or above where `upper`."""
        values = np.maximum(tails, LEAST_TAIL)
        with np.errstate(all="ignore"):
            if self.is_range:
                # Both sides together cost less than picking out either.
                return np.asarray(np.where(upper, self.above(values), self.below(values)))
            values[upper] = self.above(values[upper])
            values[~upper] = self.below(values[~upper])
        return values


def _end(quantile: Callable[[Floats], Any], endless: float) -> float:
    """Return the quantile of the probability 0, or `endless` if the function has none."""
    try:
        with np.errstate(all="ignore"):
            end = float(quantile(np.zeros(1))[0])
    except (ValueError, ArithmeticError):
        return endless
    return endless if math.isnan(end) else end


def normal_law(loc: float, scale: float) -> Law:
    """Return a normal law. Its scale may be 0, as at the start of a Brownian path."""
    return Law(
        partial(_normal_quantile, loc, scale),
        partial(_normal_quantile, loc, -scale),
        NORMAL,
        {"loc": float(loc), "scale": float(scale)},
        unbounded=True,
    )


def _normal_quantile(loc: float, scale: float, tail: Floats) -> Any:
    from scipy.special import ndtri

    return ndtri(tail) * scale + loc


def _uniform_quantile(end: float, width: float, tail: Floats) -> Floats:
    return end + width * tail


def _fixed_quantile(value: float, tail: Floats) -> Floats:
    return np.full(np.shape(tail), value)


def _flat_quantile(quantile: Callable[[Floats], Any], tail: Floats) -> Floats:
    """Call another package's quantile function as all take it: with a flat array, never empty."""
    values = quantile(np.ravel(tail)) if np.size(tail) else tail
    return np.asarray(values, dtype=float).reshape(np.shape(tail))


def _upper_quantile(below: Callable[[Floats], Any], tail: Floats) -> Any:
    return below(1 - tail)


def is_number(entry: Any) -> bool:
    """Whether the entry is one real number, which fixes an input."""
    if isinstance(entry, np.ndarray) and not entry.ndim:
        entry = entry.item()
    return isinstance(entry, numbers.Real) and not isinstance(entry, bool)


def has_quantiles(entry: Any) -> bool:
    return (hasattr(entry, "icdf") or hasattr(entry, "ppf")) and not isinstance(entry, type)


def law_of(label: str, entry: Any) -> Law:
    """Return the law of a number, a range or a distribution. An error starts with `label`."""
    if is_number(entry):
        return _fixed(label, entry)
    if isinstance(entry, np.ndarray):
        entry = entry.tolist()
    if isinstance(entry, tuple | list):
        return _range(label, entry)
    if has_quantiles(entry):
        # SciPy's random variables, such as Normal(), have the first pair of names.
        lower, upper = ("icdf", "iccdf") if hasattr(entry, "icdf") else ("ppf", "isf")
        if not (hasattr(entry, upper) and hasattr(entry, "support")):
            return _foreign(label, getattr(entry, lower), getattr(entry, upper, None))
        if _needs_freezing(entry):
            raise InputError(
                f"{label} is a distribution that is not frozen; call it with its parameters, "
                "as in scipy.stats.norm(0, 1)"
            )
        return _distribution(label, entry, Law(getattr(entry, lower), getattr(entry, upper)))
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


def check_exact(label: str, number: Any) -> None:
    """Refuse an integer, such as a long seed, that the rows would hold as another."""
    if isinstance(number, numbers.Integral) and float(number) != int(number):
        raise InputError(f"{label} has more digits than a double holds; keep it in the model")


def _fixed(label: str, number: Any) -> Law:
    """Return a table of one value, which is how every release can store it."""
    try:
        value = float(number)
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise InputError(f"{label} is {quoted(number)}, which is not finite; give a finite number")
    check_exact(label, number)
    quantile = partial(_fixed_quantile, value)
    return Law(quantile, quantile, TABLE, {"values": [value], "shares": [1]})


def _foreign(label: str, lower: Callable[[Floats], Any], upper: Any) -> Law:
    """Return the law of another package's object, of which only quantiles are asked."""
    below = partial(_flat_quantile, lower)
    above = partial(_flat_quantile, upper) if upper else partial(_upper_quantile, below)
    try:
        with np.errstate(all="ignore"):
            quantiles = below(CENTRAL_LEVELS)
    except Exception as error:
        raise InputError(
            f"{label} has a quantile function that fails with {quoted(error)}; it must map an "
            "array of probabilities to as many numbers"
        ) from error
    _check_finite(label, quantiles)
    if (np.diff(quantiles) < 0).any():
        raise InputError(
            f"{label} has quantiles that fall; they must not fall as probability rises"
        )
    law = Law(below, above)
    return law._replace(unbounded=not (law.is_discrete or np.isfinite(law.support()).all()))


def _check_finite(label: str, quantiles: Floats) -> None:
    if not np.isfinite(quantiles).all():
        raise InputError(
            f"{label} has parameters that its distribution does not allow; check them, "
            "and that any scale is positive"
        )


def _range(label: str, ends: tuple[Any, ...] | list[Any]) -> Law:
    if len(ends) != 2 or not all(map(is_number, ends)):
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
        remedy = "put the lower end first" if width else "widen it, or give one number"
        raise InputError(
            f"{label} has the {'reversed' if width else 'empty'} range {quoted(ends)}; {remedy}"
        )
    below = partial(_uniform_quantile, low, width)
    above = partial(_uniform_quantile, high, -width)
    return Law(below, above, RANGE, {"low": low, "high": high})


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
    _check_finite(label, median)
    family, parameters = _family(entry)
    if family == NORMAL:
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
    """Return the name and the parameters of the distribution, if SciPy has it by name."""
    from scipy import stats

    if isinstance(entry, getattr(stats, "Normal", ())):
        variable: Any = entry
        return NORMAL, {"loc": float(variable.mu), "scale": float(variable.sigma)}
    if isinstance(entry, stats.rv_discrete) and hasattr(entry, "xk"):
        table = {"values": entry.xk, "shares": getattr(entry, "pk")}  # noqa: B009
        return TABLE, {key: np.asarray(row).tolist() for key, row in table.items()}
    own: Any = getattr(entry, "dist", None)
    known: Any = vars(stats).get(getattr(own, "name", ""))
    if known is None or type(own) is not type(known) or (own.a, own.b) != (known.a, known.b):
        return None, {}
    place = {"loc": 0.0} | ({"scale": 1.0} if isinstance(own, stats.rv_continuous) else {})
    names = [*(own.shapes or "").replace(",", " ").split(), *place]
    given = place | dict(zip(names, entry.args, strict=False)) | entry.kwds
    return own.name, {name: np.asarray(given[name], dtype=float).tolist() for name in names}
