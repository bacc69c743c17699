"""The caller's settings, and the code and data of the user's own modules, as they are now."""

import functools
import os
import sys
import threading
from types import ModuleType
from typing import NamedTuple

from hopl_search.machine.mirror import settings
from hopl_search.machine.mirror.definitions import Place
from hopl_search.machine.mirror.libraries import is_installed, is_library
from hopl_search.machine.mirror.pickles import Pickled, pickled
from hopl_search.machine.mirror.shared import Global, Globals

# Pickling changes the filters of warnings for a while, which all threads share.
_ONE_AT_A_TIME = threading.Lock()


class Definition(NamedTuple):
    """A module, a class or a function, with its parts by name."""

    kind: str
    parts: dict[str, "Definition | Pickled"]


class Module(NamedTuple):
    file: str
    search_path: list[str] | None
    definition: Definition


class Snapshot(NamedTuple):
    """`modules` are in the order in which their imports ended."""

    process_id: int
    settings: dict[str, Pickled]
    modules: dict[str, Module]


def snapshot(function: object) -> Snapshot:
    """Record this process for the workers that will call `function`."""
    own = own_modules(function)
    known = Globals(frozenset(own))
    with _ONE_AT_A_TIME:
        recorded = _settings(known)
        modules = {name: _module(module, known) for name, module in own.items()}
    return Snapshot(os.getpid(), recorded, modules)


def own_modules(function: object) -> dict[str, ModuleType]:
    """Return the user's modules. That of `function` is one even if it is installed."""
    while isinstance(function, functools.partial):
        function = function.func
    home = getattr(function, "__module__", None)
    return {name: each for name, each in sys.modules.copy().items() if _is_own(name, each, home)}


def _settings(known: Globals) -> dict[str, Pickled]:
    values = settings.current()
    # Loky hands this on, with limits on the workers' threads that must stay.
    del values["environment"]
    # The usual state is not worth an import of SciPy in each worker.
    special = values.get("scipy.special.seterr", {})
    if all(how == "ignore" for kind, how in special.items() if kind != "memory"):
        values.pop("scipy.special.seterr", None)
    values["warning filters"] = [
        each for each in values["warning filters"] if pickled(each, known).content
    ]
    return {name: pickled(value, known) for name, value in values.items()}


def _is_own(name: str, module: object, home: object) -> bool:
    """The main script is not, since its functions are pickled with all that they use."""
    if type(module) is not ModuleType or vars(module).get("__name__") != name:
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    if name.partition(".")[0] in ("__main__", "__mp_main__", "hopl_search"):
        return False
    return not is_library(file) or (name == home and is_installed(file))


def _module(module: ModuleType, known: Globals) -> Module:
    search_path = vars(module).get("__path__")
    definition = _definition(Place.of_module(module), known)
    return Module(str(module.__file__), search_path and list(search_path), definition)


def _definition(place: Place, known: Globals) -> Definition:
    parts: dict[str, Definition | Pickled] = {}
    for name, slot in place.slots().items():
        value = slot.get()
        inner = place.inside(name, value)
        parts[name] = _definition(inner, known) if inner else pickled(value, known)
        if isinstance(place.owner, ModuleType):
            known.add(Global(place.module, name), value)
    return Definition(place.kind(), parts)
