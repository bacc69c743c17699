"""A few kernels for many outputs.

Each output is fitted to the first rows, unless some kernel leaves it much the same residuals as it
leaves an output that was fitted: the same thing then limits both. A fit becomes a kernel of its own
only if it is far likelier than those so far.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.model import fitting, terms, turning
from hopl_search.integration.model.basis import Basis, tamed
from hopl_search.integration.model.costs import FIRST_ROWS, PARAMETER_ROWS
from hopl_search.integration.model.kernel import FALL, Kernel, by_input
from hopl_search.integration.model.process import Process
from hopl_search.integration.model.product import Product, zero_product
from hopl_search.machine.progress import Advance

# Fewer runs say nothing of the parameters.
LEAST_RUNS = 16
_ALIKE_CORRELATION = 0.8
# In the log likelihood of a row, which is about the logarithm of the ratio of the errors.
_LEAST_GAIN = np.log(1.5)
# Held-out residuals do not hold out a product's effects or a turn's direction, which flatters them.
# Products that gained less gave variances up to 10 errors off.
_LEAST_FLATTERED_GAIN = np.log(3)
_MOST_FITS = 64
# A product and its kernel take steps in turn, while a round gains this much.
_LEAST_GAIN_OF_ROUND = 0.05
_MOST_ROUNDS = 10
# No turn is tried for a fit that misses less than this share of the variance.
_NOTHING_MISSED = 1e-8
# Hermite polynomials can explain outliers by a vast variance beyond the rows. That is believed,
# up to this many times the variance of the rows, only if they miss less than this share of it.
_MOST_VARIANCE = 1.5
_MOST_MISSED = 0.01
# A series whose variances fall more slowly than with these log odds is cut off too early.
_SLOWEST_FALL = 1.5


class Share(NamedTuple):
    """A kernel and its outputs, led by the one that it fits, with any products that they have."""

    kernel: Kernel
    outputs: Ints
    product: Product | None = None


def shared_kernels(
    bases: Sequence[Basis], scores: Floats, values: Floats, advance: Advance, *, may_turn: bool
) -> list[Share]:
    """Return the kernels of the first rows."""
    scores = scores[:FIRST_ROWS]
    values = values[:FIRST_ROWS]
    outputs = values.shape[1]
    if len(scores) < LEAST_RUNS:
        return [Share(fitting.prior_kernel(bases), np.arange(outputs))]
    processes: list[Process] = []
    is_fitted = np.zeros(outputs, bool)
    founders = []
    output = outputs // 2
    for _ in range(_MOST_FITS):
        plain = _fitted(bases, scores, values, output)
        own = _with_product_if_better(plain, values, output)
        if may_turn and turning.can_turn(bases):
            own = _turned_if_better(own, plain.kernel, bases, values, output)
        is_fitted[output] = True
        advance(1)
        if all(own.misfits[output] < other.misfits[output] - _LEAST_GAIN for other in processes):
            processes.append(own)
            founders.append(output)
        choices = np.argmin([process.misfits for process in processes], axis=0)
        likenesses = np.array([_likeness(process.residuals, is_fitted) for process in processes])
        likeness = np.where(is_fitted, 1, likenesses[choices, np.arange(outputs)])
        output = int(likeness.argmin())
        if likeness[output] > _ALIKE_CORRELATION:
            break
    advance(outputs - int(is_fitted.sum()))
    shares = []
    for number in np.unique(choices):
        served = np.flatnonzero(choices == number)
        served = served[np.argsort(served != founders[number], kind="stable")]
        product = processes[number].product
        shares.append(Share(processes[number].kernel, served, product and product.of(served)))
    return shares


def refined(share: Share, scores: Floats, values: Floats) -> Share:
    """Return a share of the first rows, fitted to as many as its parameters deserve.

    `values` are those of its own outputs.
    """
    if len(scores) <= FIRST_ROWS:
        return share
    scores = scores[:PARAMETER_ROWS]
    values = values[:PARAMETER_ROWS]
    kernel, outputs, product = share
    if product:
        process = Process(kernel, scores, values, np.arange(len(scores)), product)
        product = process.product
        values = process.remainders
    refit = fitting.refitted if kernel.mirror is None else turning.turned_further
    return Share(refit(kernel, scores, values[:, 0]), outputs, product)


def _fitted(bases: Sequence[Basis], scores: Floats, values: Floats, output: int) -> Process:
    """Return the process of all outputs, with the kernel of one."""
    own = values[:, output]
    kernel = fitting.fitted(fitting.prior_kernel(bases), scores, own)
    process = Process(kernel, scores, values, np.arange(len(scores)))
    is_wild = _wild_inputs(process, output)
    return _fitted(tamed(bases, is_wild), scores, values, output) if is_wild.any() else process


def _with_product_if_better(plain: Process, values: Floats, output: int) -> Process:
    scores = plain.scores
    folds = np.arange(len(scores))
    last = plain
    process = Process(
        plain.kernel, scores, values, folds, zero_product(plain.kernel, values.shape[1])
    )
    for _ in range(_MOST_ROUNDS):
        if not process.misfits[output] < last.misfits[output] - _LEAST_GAIN_OF_ROUND:
            break
        last = process
        kernel = fitting.refitted(last.kernel, scores, last.remainders[:, output], steps=1)
        process = Process(kernel, scores, values, folds, last.product)
    is_better = process.misfits[output] < plain.misfits[output] - _LEAST_FLATTERED_GAIN
    return process if is_better and not _wild_inputs(process, output).any() else plain


def _turned_if_better(
    best: Process, plain: Kernel, bases: Sequence[Basis], values: Floats, output: int
) -> Process:
    """Return a turned process if it beats the best so far. The direction is the plain kernel's."""
    if np.mean(best.residuals[:, output] ** 2) < _NOTHING_MISSED:
        return best
    scores = best.scores
    kernel = turning.turned(bases, plain, scores, values[:, output])
    if kernel is None:
        return best
    process = Process(kernel, scores, values, np.arange(len(scores)))
    if (is_wild := _wild_inputs(process, output)).any():
        kernel = dataclasses.replace(kernel, bases=tamed(kernel.bases, is_wild))
        kernel = fitting.refitted(kernel, scores, values[:, output])
        process = Process(kernel, scores, values, np.arange(len(scores)))
    gain = best.misfits[output] - process.misfits[output]
    missed = np.mean(process.residuals[:, output] ** 2)
    return process if gain > _LEAST_FLATTERED_GAIN and missed < turning.MOST_MISSED else best


def _wild_inputs(process: Process, output: int) -> NDArray[np.bool_]:
    """Return the inputs whose Hermite series fits the rows, but runs wild beyond them."""
    kernel = process.kernel
    is_hermite: NDArray[np.bool_] = np.array([basis.is_hermite for basis in kernel.bases])
    if is_hermite.any() and np.mean(process.residuals[:, output] ** 2) > _MOST_MISSED:
        found = terms.norms(process, [range(len(is_hermite))])
        if found.explained[-1, output] + found.expected[-1, output] > _MOST_VARIANCE:
            return is_hermite
    is_slow: NDArray[np.bool_] = by_input(kernel.logs)[:, FALL] > _SLOWEST_FALL
    return is_slow & is_hermite


def _likeness(residuals: Floats, is_fitted: NDArray[np.bool_]) -> Floats:
    """Return the largest correlation of each output's residuals with those of a fitted output."""
    directions = residuals / np.maximum(np.linalg.norm(residuals, axis=0), np.finfo(float).tiny)
    largest: Floats = abs(directions[:, is_fitted].T @ directions).max(axis=0)
    return largest
