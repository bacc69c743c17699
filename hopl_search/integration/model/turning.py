"""A kernel in turned scores, for an output that varies mostly along one direction.

Independent normal scores stay so when they are mirrored, so every closed form but the inputs' own
terms holds in the turned ones. The direction is the mean gradient, E[f z] by Stein's lemma.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model import fitting
from hopl_search.integration.model.basis import Basis, standard_basis
from hopl_search.integration.model.kernel import Kernel, mirrored
from hopl_search.integration.model.likelihood import Likelihood

# Where a jump dominates, a fitted direction flatters the residuals most. So a turn must leave less
# than this share of the variance.
MOST_MISSED = 0.01


def can_turn(bases: Sequence[Basis]) -> bool:
    """Return whether several inputs are smooth in their normal scores."""
    return sum(basis.is_hermite for basis in bases) > 1


def turned(bases: Sequence[Basis], kernel: Kernel, scores: Floats, values: Floats) -> Kernel | None:
    """Return a kernel with an axis along the gradient of this one's process, if that has any."""
    is_turned = np.array([basis.is_hermite for basis in bases])
    gradient = _gradient(Likelihood(kernel, kernel.functions(scores), values)) * is_turned
    if not np.linalg.norm(gradient) > np.sqrt(MOST_MISSED):
        return None
    normal = standard_basis(bases[0].cosines, True)
    own = [normal if basis.is_hermite else basis for basis in bases]
    mirror = _mirror(gradient, int(abs(gradient).argmax()))
    start = dataclasses.replace(fitting.prior_kernel(own), mirror=mirror)
    return turned_further(fitting.fitted(start, scores, values), scores, values)


def turned_further(kernel: Kernel, scores: Floats, values: Floats) -> Kernel:
    """Return a turned kernel that is fitted again, along the gradient of its own process."""
    assert kernel.mirror is not None
    gradient = _gradient(Likelihood(kernel, kernel.functions(scores), values))
    gradient = mirrored(gradient, kernel.mirror) * (kernel.mirror != 0)
    if np.count_nonzero(gradient) > 1:
        axis = int(abs(kernel.mirror).argmax())
        kernel = dataclasses.replace(kernel, mirror=_mirror(gradient, axis))
    return fitting.refitted(kernel, scores, values)


def _gradient(likelihood: Likelihood) -> Floats:
    """Return the mean of the process times each input's first polynomial."""
    kernel = likelihood.kernel
    if not np.isfinite(likelihood.misfit):
        return np.zeros(len(kernel.bases))
    overlaps = np.array([basis.gram_root @ basis.gram_root[1] for basis in kernel.bases])
    gradient: Floats = np.vecdot(likelihood.own_coefficients(), overlaps)
    return gradient


def _mirror(direction: Floats, axis: int) -> Floats:
    """Return the unit normal of Householder's mirror between a direction and an axis."""
    normal = direction / np.linalg.norm(direction)
    normal[axis] += np.copysign(1, normal[axis])
    normal /= np.linalg.norm(normal)
    return normal
