"""The parts of a module, and of the classes and functions that it defines.

A pickle only names a class or a function, so these are compared and changed part by part.
"""

import functools
import inspect
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

from hopl_search.machine.mirror.libraries import is_library

MISSING = object()


class Slot(NamedTuple):
    """An attribute that holds one part."""

    owner: Any
    name: str

    def get(self) -> Any:
        if isinstance(self.owner, type | ModuleType):
            return vars(self.owner).get(self.name, MISSING)
        try:
            return getattr(self.owner, self.name, MISSING)
        except ValueError:  # A closure's cell may be empty.
            return MISSING

    def set(self, value: object) -> None:
        if value is not MISSING:
            setattr(self.owner, self.name, value)
        elif self.get() is not MISSING:
            delattr(self.owner, self.name)


class Place(NamedTuple):
    """A module, or a definition in it. `within` has the objects that lead here, and it last."""

    module: str
    qualified_name: str
    within: tuple[Any, ...]

    @classmethod
    def of_module(cls, module: ModuleType) -> "Place":
        return cls(module.__name__, "", (module,))

    @property
    def owner(self) -> Any:
        return self.within[-1]

    def slots(self) -> dict[str, Slot]:
        """Return the parts that have a value, in the order of their definition."""
        owner = self.owner
        cells = {}
        if isinstance(owner, type | ModuleType):
            names = [name for name, value in list(vars(owner).items()) if self._counts(name, value)]
        elif inner := _inner_name(owner):
            names = [inner]
        else:
            names = ["__code__", "__defaults__", "__kwdefaults__", *vars(owner)]
            cells = _cells(owner)
        slots = {name: Slot(owner, name) for name in names} | cells
        return {name: slot for name, slot in slots.items() if slot.get() is not MISSING}

    def inside(self, name: str, value: object) -> "Place | None":
        """Return the place of the part `name`, if its `value` was defined there."""
        expected = self._qualified(name)
        defined = _unwrapped(value)
        if not issubclass(type(defined), type | FunctionType):
            return None
        if (defined.__module__, defined.__qualname__) != (self.module, expected):
            return None
        if any(value is outer for outer in self.within):
            return None
        return Place(self.module, expected, (*self.within, value))

    def kind(self) -> str:
        """Return what two definitions must share if one is to take the other's parts."""
        owner = self.owner
        if isinstance(owner, FunctionType):
            return f"function of {owner.__globals__.get('__name__')} {owner.__code__.co_freevars}"
        if isinstance(owner, type):
            return f"class of {[base.__qualname__ for base in owner.__bases__]}"
        return type(owner).__qualname__

    def shown(self, name: str) -> str:
        return f"{self.module}.{self._qualified(name)}"

    def _qualified(self, name: str) -> str:
        if isinstance(self.owner, ModuleType):
            return name
        if isinstance(self.owner, type):
            return f"{self.qualified_name}.{name}"
        return self.qualified_name  # A wrapper has the name of the function in it.

    def _counts(self, name: str, value: object) -> bool:
        """Python's own entries, submodules among them, are left to the import."""
        if type(value) is ModuleType and value.__name__ == self.shown(name):
            return False
        is_special = name.startswith("__") and name.endswith("__")
        return not is_special or self.inside(name, value) is not None


def _cells(owner: FunctionType) -> dict[str, Slot]:
    cells: tuple[CellType, ...] = owner.__closure__ or ()
    named = zip(owner.__code__.co_freevars, cells, strict=True)
    return {f"<{name}>": Slot(cell, "cell_contents") for name, cell in named}


def _inner_name(value: object) -> str | None:
    """Return the attribute in which a decorator's object keeps its function.

    All else in a library's wrapper, such as its cache, is left to the library.
    """
    kind = type(value)
    if issubclass(kind, type):
        return None
    if type(value) is FunctionType and not is_library(value.__code__.co_filename):
        return None
    if issubclass(kind, property):
        return "fget"
    if issubclass(kind, functools.cached_property):
        return "func"
    # A plain getattr would wake lazy objects.
    return "__wrapped__" if inspect.getattr_static(value, "__wrapped__", None) is not None else None


def _unwrapped(value: Any) -> Any:
    while name := _inner_name(value):
        value = getattr(value, name, None)
    return value
