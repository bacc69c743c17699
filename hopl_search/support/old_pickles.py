"""A pickle names each class by its module, so the modules of release 1.0 must still be found."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Where the classes that users can hold were in release 1.0, and where they are now.
_MOVED = {
    "criteria.dual_terms": "criteria.dual_net.terms",
    "criteria.weights": "weights.kinds",
    "criteria.yardsticks": "criteria.bound.yardsticks",
    "generator.engine": "engines.scipy_engine",
    "generator.integrate": "integration.integrate",
    "storage.foreign": "nets.lattice",
    "storage.rule": "rules.rule",
    "studies.batch": "batches.batch",
}
_PACKAGE = "hopl_search."


class _MovedModules:
    """Imports an old name as the module that replaced it. Python asks it last of all."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in _MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """None asks for Python's own empty module."""

    def exec_module(self, module: ModuleType) -> None:
        home = _MOVED[module.__name__.removeprefix(_PACKAGE)]
        sys.modules[module.__name__] = importlib.import_module(_PACKAGE + home)


def find_moved_modules() -> None:
    sys.meta_path.append(_MovedModules())
