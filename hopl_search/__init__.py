"""Higher order polynomial lattice rules with b-adic antithetics: search, store and use them.

The names in `__all__` are the public interface. Each is imported on first use, so that
loading a rule and drawing its points costs NumPy alone.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "1.0.0"

if TYPE_CHECKING:
    from hopl_search.batches.batch import batch
    from hopl_search.criteria.profile.profile import Profile
    from hopl_search.engines.qmcpy_net import to_qmcpy
    from hopl_search.engines.scipy_engine import Engine
    from hopl_search.generator.points import points
    from hopl_search.integration.integrate import integrate
    from hopl_search.nets.digital_net import DigitalNet
    from hopl_search.nets.sobol import sobol
    from hopl_search.rules.rule import Rule
    from hopl_search.searches.precomputed import precomputed
    from hopl_search.searches.search import search
    from hopl_search.storage.exports import export
    from hopl_search.storage.profile_files import load_profile
    from hopl_search.storage.rule_files import load
    from hopl_search.storage.shipped import load_table
    from hopl_search.storage.sources import load_net
    from hopl_search.studies.comparison import compare
    from hopl_search.studies.convergence import convergence
    from hopl_search.studies.evaluation import dual, evaluate
    from hopl_search.studies.existence import average_bound, existence_bound
    from hopl_search.studies.integrands import integrand
    from hopl_search.support.errors import HoplWarning, InputError, WorkError

_HOMES = {
    "DigitalNet": "nets.digital_net",
    "Engine": "engines.scipy_engine",
    "HoplWarning": "support.errors",
    "InputError": "support.errors",
    "Profile": "criteria.profile.profile",
    "Rule": "rules.rule",
    "WorkError": "support.errors",
    "average_bound": "studies.existence",
    "batch": "batches.batch",
    "compare": "studies.comparison",
    "convergence": "studies.convergence",
    "dual": "studies.evaluation",
    "evaluate": "studies.evaluation",
    "existence_bound": "studies.existence",
    "export": "storage.exports",
    "integrand": "studies.integrands",
    "integrate": "integration.integrate",
    "load": "storage.rule_files",
    "load_net": "storage.sources",
    "load_profile": "storage.profile_files",
    "load_table": "storage.shipped",
    "points": "generator.points",
    "precomputed": "searches.precomputed",
    "search": "searches.search",
    "sobol": "nets.sobol",
    "to_qmcpy": "engines.qmcpy_net",
}

__all__ = [
    "DigitalNet",
    "Engine",
    "HoplWarning",
    "InputError",
    "Profile",
    "Rule",
    "WorkError",
    "average_bound",
    "batch",
    "compare",
    "convergence",
    "dual",
    "evaluate",
    "existence_bound",
    "export",
    "integrand",
    "integrate",
    "load",
    "load_net",
    "load_profile",
    "load_table",
    "points",
    "precomputed",
    "search",
    "sobol",
    "to_qmcpy",
]


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
