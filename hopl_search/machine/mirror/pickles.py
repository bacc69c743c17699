"""Values as pickles, which two processes can compare even where they cannot exchange them."""

import ctypes
import enum
import hashlib
import importlib
import io
import mmap
import pickle
import random
import socket
import subprocess
import sys
import tempfile
import threading
import warnings
from concurrent.futures import Executor
from multiprocessing.process import BaseProcess
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

# A larger value is compared and not sent, since every worker would hold it twice.
_MOST_BYTES = 2**26
_PROTOCOL = 5
# These may pickle, but each process needs its own. Copies of a generator would draw alike.
_OF_ONE_PROCESS = (
    *(np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random),
    *(io.TextIOWrapper, np.memmap, mmap.mmap, tempfile.TemporaryDirectory, socket.socket),
    *(ctypes.CDLL, subprocess.Popen, threading.Thread, BaseProcess, Executor),
)
_SHARED_TYPES = (dict, list, set, np.ndarray, SimpleNamespace, object)


class Pickled(NamedTuple):
    """Values with one `digest` are equal. `content` is None if the value cannot be sent."""

    digest: bytes
    content: bytes | None


class Global(NamedTuple):
    """A name in a module, which is unpickled as the object that has this name there."""

    module: str
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _look_up, tuple(self)


def _look_up(module: str, name: str) -> object:
    return getattr(importlib.import_module(module), name)


class Globals:
    """The first name of each shared object, so that two names for one object stay so."""

    def __init__(self, own_modules: frozenset[str]) -> None:
        self._own_modules = own_modules
        # Holding the object keeps its id from being used again.
        self._by_id: dict[int, tuple[Global, object]] = {}
        self._searched: set[str] = set()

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
        for module in {home, home.partition(".")[0]} - {"builtins", "__main__"}:
            for name, value in list(getattr(sys.modules.get(module), "__dict__", {}).items()):
                if type(value).__module__ == home:
                    self._by_id.setdefault(id(value), (Global(module, name), value))


def pickled(value: object, known: Globals) -> Pickled:
    output = _Output()
    pickler = _Pickler(output, known)
    try:
        with warnings.catch_warnings(action="ignore"):
            pickler.dump(known.name_of(value) or value)
    except Exception:
        return Pickled(_label(value).encode(), None)
    can_be_sent = pickler.is_whole and output.size <= _MOST_BYTES
    return Pickled(output.hash.digest(), b"".join(output.pieces) if can_be_sent else None)


class _Output:
    """A file that hashes all that is written, and keeps no more than can be sent."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.pieces: list[bytes] = []
        self.size = 0

    def write(self, data: bytes) -> None:
        view = pickle.PickleBuffer(data).raw()
        self.hash.update(view)
        self.size += len(view)
        if self.size <= _MOST_BYTES:
            self.pieces.append(bytes(view))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """This writes a label for each part that belongs to one process, and is then not whole."""

    def __init__(self, output: _Output, known: Globals) -> None:
        super().__init__(output, _PROTOCOL)
        self._known = known
        self.is_whole = True

    def reducer_override(self, value: object) -> Any:
        kind = type(value)
        if issubclass(kind, type | FunctionType):
            return super().reducer_override(value)
        if name := self._known.name_of(value):
            return name.__reduce__()
        if not issubclass(kind, _OF_ONE_PROCESS):
            if kind in self.dispatch_table:
                return NotImplemented
            try:
                return value.__reduce_ex__(_PROTOCOL)
            except Exception:
                pass
        self.is_whole = False
        return str, (_label(value),)


def _label(value: object) -> str:
    """Return the type, and for a file that is only read its path."""
    label = type(value).__qualname__
    if isinstance(value, np.memmap) and value.mode == "r":
        return f"{label} {value.filename} {value.shape}"
    if isinstance(value, io.IOBase) and getattr(value, "mode", "") in ("r", "rb"):
        name = getattr(value, "name", None)
        # A pipe has a number for its name, which differs between processes.
        return f"{label} {name}" if isinstance(name, str) else label
    return label
