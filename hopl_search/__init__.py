"""Higher order polynomial lattice rules with b-adic antithetics: search, store and use them.

The names in `__all__` are the public interface. Each is imported on first use, so that
loading a rule and drawing its points costs NumPy alone.
"""

import importlib

from hopl_search.old_pickles import find_moved_modules

__version__ = "1.3.0"
# Importing `typing` for this would double the time in which Ctrl-C still prints a traceback.
TYPE_CHECKING = False

if TYPE_CHECKING:
    from hopl_search.basics.errors import HoplWarning, InputError, WorkError
    from hopl_search.batches.batch import BatchResult, batch
    from hopl_search.criteria.bound.yardstick_value import Yardstick
    from hopl_search.criteria.dual_net.terms import DualVector
    from hopl_search.criteria.profile.profile import Profile
    from hopl_search.engines.qmcpy_net import to_qmcpy
    from hopl_search.engines.scipy_engine import Engine
    from hopl_search.generator.points import points
    from hopl_search.integration.answers.integral import Integral
    from hopl_search.integration.answers.moments import Statistic
    from hopl_search.integration.answers.sensitivity import Sensitivity
    from hopl_search.integration.fit import fit
    from hopl_search.integration.integrate import integrate
    from hopl_search.integration.sensitivity import sensitivity
    from hopl_search.integration.study import Study, load_study
    from hopl_search.integration.surrogate import Surrogate, surrogate
    from hopl_search.nets.digital_net import DigitalNet
    from hopl_search.nets.sobol import sobol
    from hopl_search.reports.breakdown import Breakdown, breakdown
    from hopl_search.reports.comparison import compare
    from hopl_search.reports.convergence import Convergence, Curve, convergence
    from hopl_search.reports.dual_listing import dual
    from hopl_search.reports.evaluation import Evaluation, evaluate
    from hopl_search.reports.existence import average_bound, existence_bound
    from hopl_search.reports.families import Family
    from hopl_search.reports.figures import resolution_gaps, t_values
    from hopl_search.reports.integrands import KnownIntegrand, integrand
    from hopl_search.rules.rule import Rule
    from hopl_search.searches.precomputed import precomputed
    from hopl_search.searches.search import search
    from hopl_search.storage.exports import export
    from hopl_search.storage.profile_files import load_profile
    from hopl_search.storage.rule_files import load
    from hopl_search.storage.shipped import load_table
    from hopl_search.storage.sources import load_net

_HOMES = {
    "BatchResult": "batches.batch",
    "Breakdown": "reports.breakdown",
    "Convergence": "reports.convergence",
    "Curve": "reports.convergence",
    "DigitalNet": "nets.digital_net",
    "DualVector": "criteria.dual_net.terms",
    "Engine": "engines.scipy_engine",
    "Evaluation": "reports.evaluation",
    "Family": "reports.families",
    "HoplWarning": "basics.errors",
    "InputError": "basics.errors",
    "Integral": "integration.answers.integral",
    "KnownIntegrand": "reports.integrands",
    "Profile": "criteria.profile.profile",
    "Rule": "rules.rule",
    "Sensitivity": "integration.answers.sensitivity",
    "Statistic": "integration.answers.moments",
    "Study": "integration.study",
    "Surrogate": "integration.surrogate",
    "WorkError": "basics.errors",
    "Yardstick": "criteria.bound.yardstick_value",
    "average_bound": "reports.existence",
    "batch": "batches.batch",
    "breakdown": "reports.breakdown",
    "compare": "reports.comparison",
    "convergence": "reports.convergence",
    "dual": "reports.dual_listing",
    "evaluate": "reports.evaluation",
    "existence_bound": "reports.existence",
    "export": "storage.exports",
    "fit": "integration.fit",
    "integrand": "reports.integrands",
    "integrate": "integration.integrate",
    "load": "storage.rule_files",
    "load_net": "storage.sources",
    "load_profile": "storage.profile_files",
    "load_study": "integration.study",
    "load_table": "storage.shipped",
    "points": "generator.points",
    "precomputed": "searches.precomputed",
    "resolution_gaps": "reports.figures",
    "search": "searches.search",
    "sensitivity": "integration.sensitivity",
    "sobol": "nets.sobol",
    "surrogate": "integration.surrogate",
    "t_values": "reports.figures",
    "to_qmcpy": "engines.qmcpy_net",
}

__all__ = [
    "BatchResult",
    "Breakdown",
    "Convergence",
    "Curve",
    "DigitalNet",
    "DualVector",
    "Engine",
    "Evaluation",
    "Family",
    "HoplWarning",
    "InputError",
    "Integral",
    "KnownIntegrand",
    "Profile",
    "Rule",
    "Sensitivity",
    "Statistic",
    "Study",
    "Surrogate",
    "WorkError",
    "Yardstick",
    "average_bound",
    "batch",
    "breakdown",
    "compare",
    "convergence",
    "dual",
    "evaluate",
    "existence_bound",
    "export",
    "fit",
    "integrand",
    "integrate",
    "load",
    "load_net",
    "load_profile",
    "load_study",
    "load_table",
    "points",
    "precomputed",
    "resolution_gaps",
    "search",
    "sensitivity",
    "sobol",
    "surrogate",
    "t_values",
    "to_qmcpy",
]

find_moved_modules()


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
