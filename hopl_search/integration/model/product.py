"""Interactions that are products of the inputs' own effects, as in Tukey (1949).

The kernel must learn each interaction from the rows, and many inputs have more pairs than there are
rows. But an output that is a product, or a smooth function of a sum, has interactions that follow
from its main effects a_j. So two numbers for each output give all of them at once:

    size (Π_j (1 + rate a_j) - 1 - rate Σ_j a_j) / rate².

This is the process's prior mean. Its terms are those of Sobol's decomposition, like the kernel's.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.model.kernel import Kernel

# Any small rate leaves just the pairs, but the closed forms divide by it.
_FIRST_RATE = 0.01
_LONGEST_STEP = 0.5
_MOST_STEPS = 20
# Steps end when none lowers an output's squared residuals by this share.
_LEAST_GAIN = 0.02


class Product(NamedTuple):
    """`effects` (inputs, functions, outputs) are the coefficients of the a_j."""

    effects: Floats
    rates: Floats
    sizes: Floats

    def at(self, functions: Floats) -> Floats:
        """Return the values (rows, outputs) at the rows of `Kernel.functions`."""
        return self.sizes * _shape_and_slope(self.effects, self.rates, functions)[0]

    def of(self, outputs: Ints) -> "Product":
        return Product(*(field[..., outputs] for field in self))


def zero_product(kernel: Kernel, outputs: int) -> Product:
    """Return a product that is 0, from which a fit can start."""
    effects = np.zeros((*kernel.variances.shape, outputs))
    return Product(effects, np.full(outputs, _FIRST_RATE), np.zeros(outputs))


def improved(
    product: Product, kernel: Kernel, root: Floats, functions: Floats, values: Floats
) -> Product:
    """Return a likelier product for each output, given the Cholesky factor of the kernel's matrix.

    A step takes the main effects of the process of what the product leaves, and then fits the rate
    and the size by generalised least squares.
    """

    def whitened(columns: Floats) -> Floats:
        return np.asarray(solve_triangular(root, columns, lower=True, check_finite=False))

    targets = whitened(values)
    misses = targets - whitened(product.at(functions))
    for _ in range(_MOST_STEPS):
        weights = solve_triangular(root, misses, lower=True, trans="T", check_finite=False)
        effects = kernel.own_variances[:, :, None] * (functions @ weights)
        with np.errstate(all="ignore"):  # A step that is not finite is refused like any bad one.
            shape, slope = map(whitened, _shape_and_slope(effects, product.rates, functions))
            rates = product.rates + _gauss_newton_step(shape, slope, targets)
            shape = whitened(_shape_and_slope(effects, rates, functions)[0])
            sizes = _regression(targets, shape)
            trial = targets - sizes * shape
            gains = 1 - np.square(trial).sum(axis=0) / np.square(misses).sum(axis=0)
        is_better = gains > 0
        misses = np.where(is_better, trial, misses)
        fields = zip((effects, rates, sizes), product, strict=True)
        product = Product(*(np.where(is_better, new, old) for new, old in fields))
        if not (gains > _LEAST_GAIN).any():
            break
    return product


def _shape_and_slope(effects: Floats, rates: Floats, functions: Floats) -> tuple[Floats, Floats]:
    """Return the product of size 1, and its derivative by the rate, with no cancellation."""
    total, shape, slope = np.zeros((3, functions.shape[2], len(rates)))
    for own_functions, coefficients in zip(functions, effects, strict=True):
        effect = own_functions.T @ coefficients
        slope += effect * (shape + rates * slope)
        shape += effect * (total + rates * shape)
        total += effect
    return shape, slope


def _gauss_newton_step(shape: Floats, slope: Floats, targets: Floats) -> Floats:
    """Return the change of each rate. It is 0 for two inputs, whose product has no slope."""
    of_slope = _regression(targets, slope - _regression(slope, shape) * shape)
    size = _regression(targets - of_slope * slope, shape)
    return np.nan_to_num(of_slope / size).clip(-_LONGEST_STEP, _LONGEST_STEP)


def _regression(targets: Floats, regressors: Floats) -> Floats:
    """Return the least-squares coefficient of each column on the same column of the regressors."""
    slopes: Floats = (targets * regressors).sum(axis=0) / np.square(regressors).sum(axis=0)
    return slopes
