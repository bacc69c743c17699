"""A rule as a SciPy engine."""

from typing import Any, Self

import numpy as np
from scipy.stats import qmc

from hopl_search.generator.points import PointSource
from hopl_search.generator.shifts import RandomState, shift_seeds
from hopl_search.nets.digital_net import HasNet, net_of
from hopl_search.support.arrays import Floats
from hopl_search.support.checks import flag, integer, refuse_unused
from hopl_search.support.errors import warn


class Engine(qmc.QMCEngine):
    """The points of a rule or net under one random digital shift, as a `scipy.stats.qmc` engine.

    `seed` is SciPy's older name for `rng`. With `shift=False` the points are the rule's own,
    and `qmc_quad` can give no standard error.
    """

    def __init__(
        self, rule: HasNet, *, shift: bool = True, rng: RandomState = None, seed: RandomState = None
    ) -> None:
        if rng is not None:
            refuse_unused("beside rng", seed=seed)
        self._net = net_of(rule)
        self._smallest_level: int = getattr(rule, "min_size", 0)
        own = np.random.default_rng(shift_seeds(seed if rng is None else rng, 1))
        super().__init__(d=self._net.dimension, rng=own)
        shift_seed = shift_seeds(own, 1)[0] if flag("shift", shift) else None
        self._source = PointSource(self._net, shift_seed)
        # qmc_quad builds its further replications from these.
        self._init_quad: dict[str, Any] = {"rule": rule, "shift": shift}

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:  # type: ignore[override]
        count, base = integer("n", n, 0), self._net.base
        points = self._source.points(self.num_generated, self.num_generated + count)
        if self.num_generated == 0 and count > 1:
            if self._net.size % count:
                warn(f"{count} points is no power of {base}, so they do not form a net")
            elif count < self._smallest_level:
                warn(
                    f"the rule was not searched for its first {count} points alone; draw all "
                    f"{self._net.size}, or use an embedded rule (min_m)"
                )
        return points

    def fast_forward(self, n: int) -> Self:  # type: ignore[override]
        """Skip `n` points without computing them."""
        self.num_generated += integer("n", n, 0, self._net.size - self.num_generated)
        return self
