"""Three test functions, with their integrals and the weights that suit them.

    f1(x) = exp(θ Σ_j x_j / j^ζ),    f2(x), f3(x) = Π_j (1 + w^j g(x_j)),

where g has the integral 0: a polynomial for f2, and one less a sine for f3. They are those of
Goda, arXiv 1509.08570.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import SupportsIndex

import numpy as np
from numpy.polynomial import polynomial

from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import choice, dimension_count, positive, refuse_unused
from hopl_search.basics.errors import InputError
from hopl_search.typesetting.formulas import number_tex
from hopl_search.typesetting.notation import dimension_phrase
from hopl_search.typesetting.phrases import formula, joined

NAMES = ("f1", "f2", "f3")
_SYMBOLS = {"theta": r"\theta", "zeta": r"\zeta", "w": "w"}


@dataclasses.dataclass(frozen=True)
class KnownIntegrand:
    """A test function from `integrand`. Call it on points of shape (n, dimension) for n values.

    Attributes
    ----------
    label : str
        Its name and parameters.
    dimension : int
        The number of coordinates, s.
    integral : float
        Its exact integral over the unit cube.
    weights : str
        A formula for `weights=` that follows the size of its mixed derivatives.
    function : callable
        The function itself, without the check of the points' shape.

    Examples
    --------
    >>> import hopl_search as hs
    >>> f = hs.integrand("f2", dimension=3)
    >>> rule = hs.precomputed(dimension=3, m=9)
    >>> bool(abs(f(rule.points()).mean() - f.integral) < 1e-4)
    True
    """

    label: str
    dimension: int
    integral: float
    weights: str
    function: Callable[[Floats], Floats] = dataclasses.field(repr=False)

    def __call__(self, points: Floats) -> Floats:
        if np.shape(points)[1:] != (self.dimension,):
            raise InputError(
                f"{self.label} takes points of shape (n, {self.dimension}), not {np.shape(points)}"
            )
        return self.function(points)


def _f1(rates: Floats, x: Floats) -> Floats:
    return np.exp(x @ rates)


def _product(factor: Callable[[Floats], Floats], sizes: Floats, x: Floats) -> Floats:
    return np.asarray(np.prod(1 + sizes * factor(x), axis=1))


def _f2_factor(x: Floats) -> Floats:
    return np.asarray(polynomial.polyval(x, [-10, 0, 42, 0, 0, -42, 21]) / 21)


def _f3_factor(x: Floats) -> Floats:
    powers = polynomial.polyval(x, [31 - 16 * math.cos(1), 0, -84, 8, 70, 0, -28, 8])
    return np.asarray((powers - 16 * np.sin(x)) / 8)


def integrand(
    name: str,
    *,
    dimension: SupportsIndex = 100,
    theta: float | None = None,
    zeta: float | None = None,
    w: float | None = None,
) -> KnownIntegrand:
    """A smooth test function on the unit cube, whose integral is known.

    Parameters
    ----------
    name : {"f1", "f2", "f3"}
        f1 is exp(θ Σ x_j / j^ζ). The others are products of factors 1 + w^j g(x_j).
    dimension : int, default 100
        The number of coordinates, s.
    theta, zeta : float, optional
        The size θ and the decay ζ of f1, by default 0.1 and 2.
    w : float, optional
        The decay of f2 and f3, by default 0.5.

    Returns
    -------
    KnownIntegrand
        A function of points (n, s), with its `label`, `dimension`, `integral` and `weights`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> round(hs.integrand("f1", dimension=1, theta=1).integral, 6)
    1.718282
    """
    count = dimension_count(dimension)
    j = np.arange(1.0, count + 1)
    if choice("integrand", name, NAMES) == "f1":
        refuse_unused("on f1", w=w)
        theta = 0.1 if theta is None else positive("theta", theta)
        zeta = 2.0 if zeta is None else positive("zeta", zeta)
        rates = theta * j**-zeta
        if rates.sum() > 700:
            raise InputError(f"f1 overflows a double at theta = {theta:g}; lower `theta`")
        integral = math.exp(math.fsum(map(_log_mean_exponential, rates.tolist())))
        label = _label(name, count, theta=theta, zeta=zeta)
        weights = f"({theta:.15g}/j^{zeta:.15g})^2"
        return KnownIntegrand(label, count, integral, weights, functools.partial(_f1, rates))
    refuse_unused(f"on {name}", theta=theta, zeta=zeta)
    w = 0.5 if w is None else positive("w", w)
    factor = _f2_factor if name == "f2" else _f3_factor
    if w > 1 and count**2 * math.log(w) > 1200:
        raise InputError(f"{name} overflows a double at w = {w:g}; choose `w` of at most 1")
    product = functools.partial(_product, factor, w**j)
    return KnownIntegrand(_label(name, count, w=w), count, 1.0, f"({w}^j)^2", product)


def _label(name: str, dimension: int, **parameters: float) -> str:
    settings = [
        formula(f"{key} = {value:g}", f"{_SYMBOLS[key]} = {number_tex(f'{value:g}')}")
        for key, value in parameters.items()
    ]
    return joined(
        ", ", [formula(name, f"f_{{{name[1:]}}}"), dimension_phrase(dimension), *settings]
    )


def _log_mean_exponential(c: float) -> float:
    """log((e^c - 1) / c). Near 0 the quotient would round away the digits that matter."""
    if c < 0.1:
        return c / 2 + c**2 / 24 - c**4 / 2880 + c**6 / 181440 - c**8 / 9676800
    return math.log(math.expm1(c) / c)
