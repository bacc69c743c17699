"""Objects that are pickled by name, so that two names for one object stay so in a worker."""

import copy
import enum
import importlib
import sys
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

_SHARED_TYPES = (dict, list, set, np.ndarray, SimpleNamespace, object)


class Global(NamedTuple):
    """A name in a module, which is unpickled as the object that has this name there."""

    module: str
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _look_up, tuple(self)


def _look_up(module: str, name: str) -> object:
    return getattr(importlib.import_module(module), name)


class Globals:
    """This knows the first name of each object that may have several."""

    def __init__(self, own_modules: frozenset[str]) -> None:
        self._own_modules = own_modules
        # Holding the object keeps its id from being used again.
        self._by_id: dict[int, tuple[Global, object]] = {}
        self._searched: set[str] = set()

    def copy(self) -> "Globals":
        other = copy.copy(self)
        other._by_id = self._by_id.copy()
        other._searched = self._searched.copy()
        return other

    def add(self, name: Global, value: object) -> None:
        kind = type(value)
        is_own = kind.__module__ in self._own_modules and not issubclass(kind, enum.Enum | type)
        if is_own or kind in _SHARED_TYPES:
            self._by_id.setdefault(id(value), (name, value))

    def name_of(self, value: object) -> Global | None:
        home = str(type(value).__module__)
        if home not in self._searched and home not in self._own_modules:
            self._searched.add(home)
            self._add_singletons(home)
        return self._by_id.get(id(value), (None,))[0]

    def _add_singletons(self, home: str) -> None:
        """A library's own instances, such as `os.environ`, exist in every process."""
        if home in ("builtins", "__main__"):
            return
        for module in (home.partition(".")[0], home):
            for name, value in list(getattr(sys.modules.get(module), "__dict__", {}).items()):
                if type(value).__module__ == home:
                    self._by_id.setdefault(id(value), (Global(module, name), value))
