"""The settings of a process that can change what a model returns."""

import importlib
import locale
import os
import sys
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

Settings = dict[str, Any]


class _Setting(NamedTuple):
    """A setting exists once its `library` is imported. Both functions are given that module."""

    library: str
    read: Callable[[ModuleType], Any]
    write: Callable[[ModuleType, Any], object]


def _set_environment(_: ModuleType, variables: dict[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)


def _set_path(_: ModuleType, path: list[str]) -> None:
    sys.path[:] = path


def _set_filters(_: ModuleType, filters: list[Any]) -> None:
    warnings.resetwarnings()
    warnings.filters[:] = filters  # type: ignore[index]


_SETTINGS = {
    "folder": _Setting("os", lambda _: os.getcwd(), lambda _, folder: os.chdir(folder)),
    "environment": _Setting("os", lambda _: dict(os.environ), _set_environment),
    "sys.path": _Setting("sys", lambda _: list(sys.path), _set_path),
    "recursion limit": _Setting(
        "sys", lambda _: sys.getrecursionlimit(), lambda _, limit: sys.setrecursionlimit(limit)
    ),
    "locale": _Setting(
        "locale",
        lambda _: locale.setlocale(locale.LC_ALL),
        lambda _, name: locale.setlocale(locale.LC_ALL, name),
    ),
    "decimal context": _Setting(
        "decimal", lambda lib: lib.getcontext().copy(), lambda lib, value: lib.setcontext(value)
    ),
    "numpy.seterr": _Setting("numpy", lambda lib: lib.geterr(), lambda lib, how: lib.seterr(**how)),
    "numpy.seterrcall": _Setting(
        "numpy", lambda lib: lib.geterrcall(), lambda lib, call: lib.seterrcall(call)
    ),
    # A model may write its solver's input with them.
    "numpy.set_printoptions": _Setting(
        "numpy", lambda lib: lib.get_printoptions(), lambda lib, how: lib.set_printoptions(**how)
    ),
    "scipy.special.seterr": _Setting(
        "scipy.special", lambda lib: lib.geterr(), lambda lib, how: lib.seterr(**how)
    ),
    "mpmath.mp.prec": _Setting(
        "mpmath", lambda lib: lib.mp.prec, lambda lib, bits: setattr(lib.mp, "prec", bits)
    ),
    "warning filters": _Setting("warnings", lambda _: list(warnings.filters), _set_filters),
}


def current() -> Settings:
    """Return the settings of this process, by name."""
    return {
        name: setting.read(sys.modules[setting.library])
        for name, setting in _SETTINGS.items()
        if setting.library in sys.modules
    }


def apply(settings: Settings) -> None:
    for name, value in settings.items():
        setting = _SETTINGS[name]
        setting.write(importlib.import_module(setting.library), value)
