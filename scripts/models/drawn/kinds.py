"""The mix of families from which each kind of model is drawn."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from . import marginals as laws
from .draws import log_uniform, one_of, random_sign, step_probability
from .marginals import Marginal, light_marginals
from .ridges import extreme, lognormal_product, normal_ridge, uniform_excess
from .separable import gated, separable
from .shapes import Shape, jumping_shape, kinked_shape, smooth_shape
from .solved import Solved, rescaled, side_by_side


def smooth(rng: Generator, dimension: int, *, discrete: bool = True) -> Solved:
    if rng.random() < 0.2:
        return normal_ridge(rng, dimension, smooth_shape)
    return separable(rng, light_marginals(rng, dimension, discrete=discrete))


def kinked(rng: Generator, dimension: int) -> Solved:
    family = one_of(rng, ("along", "along", "along", "ridge", "call", "extreme", "oblique"))
    if family == "ridge":
        return normal_ridge(rng, dimension, kinked_shape)
    if family == "call":
        return normal_ridge(rng, dimension, _call_payoff)
    if family == "along" or dimension == 1:
        return separable(rng, light_marginals(rng, dimension, discrete=True), kinked_shape)
    if family == "extreme":
        count = one_of(rng, (dimension, _few(rng, dimension)))
        return _filled(rng, extreme(rng, count), dimension)
    return _filled(rng, uniform_excess(rng, _few(rng, dimension), power=1), dimension)


def jumps(rng: Generator, dimension: int) -> Solved:
    family = one_of(rng, ("along", "along", "along", "gated", "ridge", "digital", "oblique"))
    if family == "ridge":
        return normal_ridge(rng, dimension, jumping_shape)
    if family == "digital":
        count = int(rng.integers((dimension + 1) // 2, dimension + 1))
        return _filled(rng, normal_ridge(rng, count, _digital_payoff), dimension)
    if family == "oblique" and dimension > 1:
        return _filled(rng, uniform_excess(rng, _few(rng, dimension), power=0), dimension)
    marginals = light_marginals(rng, dimension, discrete=True)
    if family == "gated":
        return gated(rng, marginals, lambda marginal: _indicator(rng, marginal))
    return separable(rng, marginals, jumping_shape)


def long_tails(rng: Generator, dimension: int) -> Solved:
    family = one_of(rng, ("lognormal", "ridge", "inputs", "inputs"))
    if family == "lognormal":
        return lognormal_product(rng, dimension)
    if family == "ridge":
        return normal_ridge(rng, dimension, _steep_exponential)
    heavy = one_of(rng, (laws.student, laws.pareto, laws.wide_lognormal))
    count = one_of(rng, (dimension, int(rng.integers(1, dimension + 1))))
    marginals = [heavy(rng) for _ in range(count)]
    marginals += light_marginals(rng, dimension - count, discrete=True)
    model = separable(rng, marginals)
    return replace(model, family=f"{model.family} of {marginals[0].law.name} inputs")


def _few(rng: Generator, dimension: int) -> int:
    return min(dimension, int(rng.integers(2, 7)))


def _filled(rng: Generator, model: Solved, dimension: int) -> Solved:
    """Add a lesser smooth model of the inputs that are left."""
    left = dimension - len(model.marginals)
    if not left:
        return model
    rest = smooth(rng, left)
    ratio = log_uniform(rng, 0.05, 1.5)
    scale = ratio * math.sqrt(model.variance.value / rest.variance.value)
    return side_by_side(model, rescaled(rest, scale, 0))


def _call_payoff(rng: Generator, marginal: Marginal) -> Shape:
    volatility = rng.uniform(0.1, 0.4)
    kink = marginal.standard_quantile(rng.uniform(0.15, 0.9))
    return Shape("call payoff", lambda z: np.maximum(np.expm1(volatility * (z - kink)), 0), (kink,))


def _digital_payoff(rng: Generator, marginal: Marginal) -> Shape:
    step = marginal.standard_quantile(step_probability(rng))
    slope = one_of(rng, (0, log_uniform(rng, 0.05, 1)))
    return Shape("digital payoff", lambda z: (z > step) + slope * z, (step,))


def _indicator(rng: Generator, marginal: Marginal) -> Shape:
    step = marginal.standard_quantile(rng.uniform(0.25, 0.75))
    side = random_sign(rng)
    return Shape("indicators", lambda t: np.where(side * (t - step) > 0, 1.0, 0.0), (step,))


def _steep_exponential(rng: Generator, marginal: Marginal) -> Shape:
    sigma = rng.uniform(0.7, 1.2)
    return Shape("steep exp", lambda z: np.exp(sigma * z))
