"""A check of workers that are not ours to change, such as those of a Dask cluster."""

import functools
import os
import socket
import sys
import uuid
from collections.abc import Iterator
from typing import NamedTuple

from hopl_search.machine.mirror.definitions import Place
from hopl_search.machine.mirror.snapshot import own_modules


class Outline(NamedTuple):
    """The caller's folder, and the public numbers of the user's modules and classes by name."""

    token: uuid.UUID
    host: str
    folder: str
    modules: tuple[str, ...]
    numbers: frozenset[tuple[str, str]]


def outline(function: object) -> Outline:
    modules = tuple(own_modules(function))
    numbers = frozenset(_numbers(modules))
    return Outline(uuid.uuid4(), socket.gethostname(), os.getcwd(), modules, numbers)


# Only the state before a worker's first call counts, since a model may count its calls.
@functools.lru_cache(maxsize=16)
def differences_from(caller: Outline) -> tuple[str, ...]:
    """Return the names of what differs here. Another machine may have its own folders."""
    wanted = dict(caller.numbers)
    names = [name for name, text in _numbers(caller.modules) if wanted.get(name, text) != text]
    if caller.host == socket.gethostname() and caller.folder != os.getcwd():
        names.append("folder")
    return tuple(names)


def _numbers(modules: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    places = [Place.of_module(sys.modules[name]) for name in modules if name in sys.modules]
    while places:
        place = places.pop()
        for name, slot in place.slots().items():
            value = slot.get()
            if issubclass(type(value), int | float) and not name.startswith("_"):
                yield place.shown(name), repr(value)
            elif issubclass(type(value), type) and (inner := place.inside(name, value)):
                places.append(inner)
