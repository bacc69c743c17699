"""A rule as a SciPy engine."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from hopl_search.generator.points import PointSource
from hopl_search.generator.prefixes import Levels, check_prefix
from hopl_search.generator.shifts import RandomState, shift_seeds
from hopl_search.nets.digital_net import HasNet, net_of
from hopl_search.support.arrays import Floats, Ints
from hopl_search.support.checks import flag, integer, refuse_unused
from hopl_search.support.errors import warn


class Engine(qmc.QMCEngine):
    """The points of a rule or net under one random digital shift, as a `scipy.stats.qmc` engine.

    Parameters
    ----------
    rule : Rule or DigitalNet
        Draw all its points, or a level of an embedded rule. Any other first draw warns.
    shift : bool
        If false, the points are the rule's own, and `qmc_quad` can give no standard error.
    rng, seed : int or numpy.random.Generator, optional
        Decides the shift. `seed` is SciPy's older name for `rng`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> rule = hs.precomputed(dimension=3, m=9)
    >>> Engine(rule, rng=1).random(rule.size).shape
    (1024, 3)
    """

    def __init__(
        self,
        rule: HasNet,
        *,
        shift: bool = True,
        rng: RandomState = None,
        seed: RandomState = None,
        _replication: bool = False,
    ) -> None:
        if rng is not None:
            refuse_unused("beside `rng`", seed=seed)
        self._net, self._levels = net_of(rule), Levels.of(rule)
        state = seed if rng is None else rng
        own = np.random.default_rng(shift_seeds(state, 1))
        super().__init__(d=self._net.dimension, rng=own)
        shift_seed = shift_seeds(own, 1)[0] if flag("shift", shift) else None
        if not shift and state is not None and not _replication:
            name = "seed" if rng is None else "rng"
            warn(f"`{name}` has no effect with `shift=False`, as nothing is random; leave it out")
        self._source = PointSource(self._net, shift_seed)
        # qmc_quad builds its further replications from these, and always adds a seed.
        self._init_quad: dict[str, Any] = {"rule": rule, "shift": shift, "_replication": True}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An engine that release 1.0 pickled has its rule, but not the rule's levels.
        vars(self).update(state)
        if "_levels" not in state:
            self._levels = Levels.of(self._init_quad["rule"])

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:  # type: ignore[override]
        first, count = int(self.num_generated), integer("n", n, 0)
        points = self._source.points(first, first + count)
        if self._levels is not None:
            check_prefix(self._levels, range(first, first + count))
        elif first == 0 and count > 1 and self._net.size % count:
            warn(f"{count} points is no power of {self._net.base}, so they do not form a net")
        return points

    def integers(  # type: ignore[override]
        self,
        l_bounds: ArrayLike,
        *,
        u_bounds: ArrayLike | None = None,
        n: int = 1,
        endpoint: bool = False,
        workers: int = 1,
    ) -> Ints:
        """Draw integers as SciPy does, with a coordinate of 1 in the last cell, not past it.

        Parameters
        ----------
        l_bounds : int or array_like of int
            The lowest integers. Without `u_bounds`, the upper bounds of ranges that start at 0.
        u_bounds : int or array_like of int, optional
            One above the highest integers.
        n : int, default 1
            The number of points.
        endpoint : bool, default False
            Include the upper bounds.
        workers : int, default 1
            Part of SciPy's signature; the points do not depend on it.

        Returns
        -------
        ndarray of int, of shape (n, d)

        Examples
        --------
        >>> import hopl_search as hs
        >>> sorted(hs.Engine(hs.sobol(1, 2), rng=1).integers(4, n=4).ravel().tolist())
        [0, 1, 2, 3]
        """
        bounds: Any = {"l_bounds": l_bounds, "u_bounds": u_bounds}
        drawn = super().integers(**bounds, n=n, endpoint=endpoint, workers=workers)
        upper = np.asarray(l_bounds if u_bounds is None else u_bounds, dtype=np.int64)
        return np.asarray(np.minimum(drawn, upper if endpoint else upper - 1))

    def fast_forward(self, n: int) -> Self:  # type: ignore[override]
        """Skip points without computing them.

        Parameters
        ----------
        n : int
            The number of points to skip.

        Returns
        -------
        Engine
            The same engine.

        Examples
        --------
        >>> import hopl_search as hs
        >>> hs.Engine(hs.sobol(1, 2), shift=False).fast_forward(2).random(2).ravel().tolist()
        [0.25, 0.75]
        """
        self.num_generated += integer("n", n, 0, self._net.size - self.num_generated)
        return self
