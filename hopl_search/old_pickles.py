"""A pickle names each class by its module, so the modules of every release must still be found."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Where the classes that users can hold once were, and where they are now.
_MOVED = {
    "criteria.dual_terms": "criteria.dual_net.terms",
    "criteria.weights": "weights.kinds",
    "criteria.yardsticks": "criteria.bound.yardsticks",
    "generator.engine": "engines.scipy_engine",
    "generator.integrate": "integration.integrate",
    "integration.calls.gathering": "integration.runs.gathering",
    "integration.copula": "integration.inputs.copula",
    "integration.integral": "integration.answers.integral",
    "integration.laws": "integration.inputs.laws",
    "integration.policy.collecting": "integration.runs.collecting",
    "integration.policy.estimate": "integration.stored.old_results",
    "integration.policy.readings": "integration.stored.old_results",
    "integration.policy.rows": "integration.runs.rows",
    "integration.policy.state": "integration.stored.old_results",
    "integration.policy.tuning": "integration.stored.old_results",
    "integration.rounds": "integration.stored.version_1",
    "integration.statistics.moments": "integration.answers.moments",
    "integration.statistics.sensitivity": "integration.answers.sensitivity",
    "storage.foreign": "nets.lattice",
    "storage.rule": "rules.rule",
    "studies.batch": "batches.batch",
    "studies.comparison": "reports.comparison",
    "studies.convergence": "reports.convergence",
    "studies.dual_listing": "reports.dual_listing",
    "studies.evaluation": "reports.evaluation",
    "studies.existence": "reports.existence",
    "studies.integrands": "reports.integrands",
    "support.errors": "basics.errors",
}
_PACKAGE = "hopl_search."


class _MovedModules:
    """Imports an old name as the module that replaced it. Python asks it last of all."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        old = name.removeprefix(_PACKAGE)
        was_folder = any(moved.startswith(old + ".") for moved in _MOVED)
        if name.startswith(_PACKAGE) and (old in _MOVED or was_folder):
            return ModuleSpec(name, self, is_package=was_folder)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """None asks for Python's own empty module, which is all that a former folder needs."""

    def exec_module(self, module: ModuleType) -> None:
        if home := _MOVED.get(module.__name__.removeprefix(_PACKAGE)):
            sys.modules[module.__name__] = importlib.import_module(_PACKAGE + home)


def find_moved_modules() -> None:
    sys.meta_path.append(_MovedModules())
