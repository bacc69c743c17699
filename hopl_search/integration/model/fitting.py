"""The parameters that maximise the likelihood under a weak prior, by Newton's method."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from hopl_search.basics.arrays import Floats
from hopl_search.integration.model.basis import Basis
from hopl_search.integration.model.kernel import SIZE, Kernel, by_input
from hopl_search.integration.model.likelihood import Likelihood

# The prior's standard deviations: of a logarithm, and of an input's about the inputs' mean.
_VAGUE = 8.0
_ALIKE = np.array([6.0, 1.5, 2.0, 3.0, 3.0, 2.0, 2.0])
_MOST_STEPS = 20
_MOST_TRIALS = 4
_LONGEST_STEP = 3.0
# A gain in the logarithm of the likelihood, for each row, that is not worth another step.
_LEAST_GAIN = 0.01
# With so many rows for each input, a second start finds nothing better.
_AMPLE_ROWS = 20


def prior_kernel(bases: Sequence[Basis]) -> Kernel:
    """Return the kernel of equal inputs that are mostly smooth and interact a little."""
    of_an_input = [-np.log(len(bases)), -1.0, -1.0, -3.0, -4.0, 0.0, -1.0]
    return Kernel(bases, np.append(np.tile(of_an_input, len(bases)), [0.0, -6.0]))


def fitted(start: Kernel, scores: Floats, values: Floats) -> Kernel:
    """Return the likeliest kernel that is found from this one, and from a second start."""
    first = _improved(Likelihood(start, start.functions(scores), values))
    if len(values) >= _AMPLE_ROWS * len(start.bases):
        return first.kernel
    return min(first, _improved(_restarted(first)), key=_cost).kernel


def refitted(kernel: Kernel, scores: Floats, values: Floats, steps: int = _MOST_STEPS) -> Kernel:
    """Return the likeliest kernel near one that was fitted before, within so many steps."""
    return _improved(Likelihood(kernel, kernel.functions(scores), values), steps).kernel


def _improved(likelihood: Likelihood, steps: int = _MOST_STEPS) -> Likelihood:
    """Return the nearest maximum."""
    start = likelihood.kernel
    centre = prior_kernel(start.bases).logs
    damping = 0.3
    for _ in range(steps if np.isfinite(likelihood.misfit) else 0):
        logs = likelihood.kernel.logs
        before = _cost(likelihood)
        gradient, root = likelihood.slopes()
        gradient += _prior_precision_times(logs - centre)
        for _ in range(_MOST_TRIALS):
            step = _newton_step(gradient, root, damping)
            moved = start.with_logs(logs + step)
            with np.errstate(all="ignore"):  # A step that overflows is refused like any bad one.
                trial = Likelihood(moved, likelihood.functions, likelihood.values)
            if _cost(trial) < before:
                likelihood = trial
                damping /= 2
                break
            damping = 6 * damping + 1
        # A step that overshoots gains little, though much is left to gain.
        promised = float(-gradient @ step) / 2
        if max(before - _cost(likelihood), promised) <= _LEAST_GAIN * len(likelihood.values):
            break
    return likelihood


def _prior_precision_times(logs: Floats) -> Floats:
    own = by_input(logs)
    common = own.sum(axis=0) / len(own)
    pulled = logs / _VAGUE**2
    by_input(pulled)[:] = (own - common) / _ALIKE**2 + common / (len(own) * _VAGUE**2)
    return pulled


def _newton_step(gradient: Floats, root: Floats, damping: float) -> Floats:
    """Solve by conjugate gradients, since many inputs would make the information a large matrix."""

    def times(logs: Floats) -> Floats:
        return root.T @ (root @ logs) + _prior_precision_times(logs) + damping * logs

    operator = LinearOperator((len(gradient),) * 2, times, dtype=np.float64)
    step: Floats = cg(operator, -gradient, rtol=1e-4, maxiter=500)[0]
    return step.clip(-_LONGEST_STEP, _LONGEST_STEP)


def _cost(likelihood: Likelihood) -> float:
    away = likelihood.kernel.logs - prior_kernel(likelihood.kernel.bases).logs
    return float(likelihood.misfit + away @ _prior_precision_times(away) / 2)


def _restarted(likelihood: Likelihood) -> Likelihood:
    """Return the prior's kernel, but with each input as large as its own effect in this fit.

    Among many idle inputs, a first fit may give up on interactions before it finds those that
    matter.
    """
    if not np.isfinite(likelihood.misfit):
        return likelihood
    kernel = likelihood.kernel
    functions = likelihood.functions
    effects = np.einsum("jf,jfi->ji", likelihood.own_coefficients(), functions)
    logs = prior_kernel(kernel.bases).logs
    by_input(logs)[:, SIZE] = np.log(effects.var(axis=1) ** 2 + 1e-6)
    return Likelihood(kernel.with_logs(logs), functions, likelihood.values)
