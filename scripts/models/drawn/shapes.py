"""Random functions of one standard coordinate, from which models are built."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from ..model import Function
from .draws import log_uniform, one_of, random_sign, step_probability
from .marginals import Marginal

# Panels that halve towards a face resolve a square root there.
_TOWARDS_ZERO = tuple(0.5**k for k in range(5, 42))


class Shape(NamedTuple):
    """The function is analytic between its `breaks`."""

    name: str
    function: Function
    breaks: tuple[float, ...] = ()


LINEAR = Shape("linear", lambda t: t)


def smooth_shape(rng: Generator, marginal: Marginal, name: str | None = None) -> Shape:
    """Return the named shape if it suits the input, and else a random one."""
    if marginal.support == "heavy":
        return LINEAR
    shapes = _bounded_shapes(rng) if marginal.is_bounded else _unbounded_shapes(rng)
    if marginal.support == "skewed":
        # The exponential of a lognormal input has no mean.
        del shapes["exp"]
    if name not in shapes:
        name = one_of(rng, list(shapes))
    return Shape(name, shapes[name])


def _bounded_shapes(rng: Generator) -> dict[str, Function]:
    rate = random_sign(rng) * log_uniform(rng, 0.3, 3)
    frequency = log_uniform(rng, 1, 12)
    phase = rng.uniform(0, 2 * np.pi)
    centre = rng.random()
    sharpness = log_uniform(rng, 1, 8)
    gap = log_uniform(rng, 0.1, 3)
    return {
        "linear": lambda t: t,
        "quadratic": lambda t: (t - centre) ** 2,
        "cubic": lambda t: t * (t - centre) * (t - gap),
        "exp": lambda t: np.exp(rate * t),
        "sine": lambda t: np.sin(frequency * t + phase),
        "rational": lambda t: 1 / (gap + t),
        "rational peak": lambda t: 1 / (1 + (sharpness * (t - centre)) ** 2),
        "Gaussian peak": lambda t: np.exp(-((sharpness * (t - centre)) ** 2)),
        "sqrt": lambda t: np.sqrt(gap + t),
        "log": lambda t: np.log(gap + t),
    }


def _unbounded_shapes(rng: Generator) -> dict[str, Function]:
    rate = random_sign(rng) * rng.uniform(0.1, 0.35)
    frequency = log_uniform(rng, 0.3, 2)
    phase = rng.uniform(0, 2 * np.pi)
    centre = rng.uniform(-1, 1)
    sharpness = log_uniform(rng, 0.3, 1.2)
    return {
        "linear": lambda z: z,
        "quadratic": lambda z: z + rate * z * z / 2,
        "exp": lambda z: np.exp(rate * z),
        "sine": lambda z: np.sin(frequency * z + phase),
        "rational peak": lambda z: 1 / (1 + (sharpness * (z - centre)) ** 2),
        "Gaussian peak": lambda z: np.exp(-((sharpness * (z - centre)) ** 2)),
        "logistic": lambda z: expit(frequency * (z - centre)),
    }


def kinked_shape(rng: Generator, marginal: Marginal) -> Shape:
    kink = marginal.standard_quantile(rng.uniform(0.1, 0.9))
    rate = log_uniform(rng, 0.5, 3)
    shapes = [
        Shape("absolute value", lambda t: np.abs(t - kink), (kink,)),
        Shape("call", lambda t: np.maximum(t - kink, 0), (kink,)),
        Shape("cap", lambda t: np.minimum(t, kink), (kink,)),
        Shape("kinked peak", lambda t: np.exp(-rate * np.abs(t - kink)), (kink,)),
    ]
    if marginal.is_bounded:
        shapes.append(Shape("sqrt at a face", lambda t: np.sqrt(np.abs(t)), _TOWARDS_ZERO))
    return one_of(rng, shapes)


def jumping_shape(rng: Generator, marginal: Marginal) -> Shape:
    below = step_probability(rng)
    step = marginal.standard_quantile(below)
    other = marginal.standard_quantile((below + rng.uniform(0.2, 0.8)) % 1 * 0.98 + 0.01)
    smooth = smooth_shape(rng, marginal).function
    height = random_sign(rng) * log_uniform(rng, 0.3, 3)
    level = float(smooth(np.array(step))) + height
    shapes = [
        Shape("step", lambda t: np.where(t > step, 1.0, 0.0), (step,)),
        Shape("window", lambda t: np.where((t > step) != (t > other), 1.0, 0.0), (step, other)),
        Shape("smooth with a step", lambda t: smooth(t) + height * (t > step), (step,)),
        Shape("piecewise", lambda t: np.where(t > step, level + t - step, smooth(t)), (step,)),
    ]
    return one_of(rng, shapes)
