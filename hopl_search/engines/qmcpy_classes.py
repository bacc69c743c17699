"""QMCPy's digital nets, with a warning on a prefix that the rule was not searched for.

The classes keep QMCPy's names, which it prints in its reports.
"""

from typing import Any

import qmcpy

from hopl_search.generator.prefixes import Levels, check_prefix


class _WatchesPrefixes:
    levels: Levels | None = None

    def _gen_samples(self, n_min: int, n_max: int, return_binary: bool, warn: bool) -> Any:
        points = super()._gen_samples(n_min, n_max, return_binary, warn)  # type: ignore[misc]
        # QMCPy passes warn=False itself, to hide remarks that have nothing to do with this one.
        check_prefix(self.levels, range(n_min, n_max))
        return points

    def _spawn(self, child_seed: Any, dimension: int) -> Any:
        child = super()._spawn(child_seed, dimension)  # type: ignore[misc]
        # QMCPy builds the child from its own class, and multilevel methods draw from children.
        child.__class__, child.levels = type(self), self.levels
        return child


class DigitalNetB2(_WatchesPrefixes, qmcpy.DigitalNetB2):  # type: ignore[misc]
    """A rule in base 2."""


class DigitalNetAnyBases(_WatchesPrefixes, qmcpy.DigitalNetAnyBases):  # type: ignore[misc]
    """A rule in any other base."""
