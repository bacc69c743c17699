"""Values as fingerprints, which two processes can compare, and as pickles if they can be sent."""

import contextlib
import ctypes
import enum
import hashlib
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
from pathlib import PurePath
from types import FunctionType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from hopl_search.machine.mirror.shared import Globals

# A larger value is compared and not sent, since every worker would hold it twice.
_MOST_SENT_BYTES = 2**26
_MOST_UNHASHED_BYTES = 2**14
_PROTOCOL = 5
# These may pickle, but each process needs its own. Copies of a generator would draw alike.
_OF_ONE_PROCESS = (
    *(np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random),
    *(io.TextIOWrapper, np.memmap, mmap.mmap, tempfile.TemporaryDirectory, socket.socket),
    *(ctypes.CDLL, subprocess.Popen, threading.Thread, BaseProcess, Executor),
)
_SORTABLE = (str, bytes, int, float, tuple, enum.Enum, PurePath, type(None))


class Pickled(NamedTuple):
    """Values with one `fingerprint` are equal. `content` is None if the value cannot be sent."""

    fingerprint: bytes
    content: bytes | None


def fingerprint(value: object, known: Globals) -> bytes:
    """Return the same bytes for equal values in any process. They hold a small one's texts."""
    return _examined(value, known)[0]


def pickled(value: object, known: Globals) -> Pickled:
    summary, can_be_sent = _examined(value, known)
    output = io.BytesIO()
    if can_be_sent and _Pickler(output, known).takes(value):
        return Pickled(summary, output.getvalue())
    return Pickled(summary, None)


def _examined(value: object, known: Globals) -> tuple[bytes, bool]:
    """Return the value's fingerprint, and whether it can be sent."""
    output = _Summary()
    pickler = _CanonicalPickler(output, known)
    if not pickler.takes(value):
        return _label(value).encode(), False
    return output.result(), pickler.is_whole and output.size <= _MOST_SENT_BYTES


class _Summary:
    """A file that keeps a short content, and the hash of a long one."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._content = b""
        self.size = 0

    def write(self, data: bytes) -> None:
        view = pickle.PickleBuffer(data).raw()
        self._hash.update(view)
        self.size += len(view)
        if self.size <= _MOST_UNHASHED_BYTES:
            self._content += view

    def result(self) -> bytes:
        return self._content if self.size <= _MOST_UNHASHED_BYTES else self._hash.digest()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """This writes shared objects by their names."""

    def __init__(self, output: object, known: Globals) -> None:
        super().__init__(output, _PROTOCOL)
        self._known = known

    def takes(self, value: object) -> bool:
        """Write the value, and return whether that worked."""
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            self.dump(self._known.name_of(value) or value)
            return True
        return False

    def reducer_override(self, value: object) -> Any:
        if issubclass(type(value), type | FunctionType):
            return super().reducer_override(value)
        name = self._known.name_of(value)
        return name.__reduce__() if name else NotImplemented


class _CanonicalPickler(_Pickler):
    """This leaves out what differs between processes by chance, so its output cannot be loaded.

    It writes a label for each part that belongs to one process, and is then not whole.
    """

    is_whole = True

    def persistent_id(self, value: Any) -> object:
        kind = type(value)
        if kind is str:  # A pickle would show which equal texts are one object.
            return sys.intern(value)
        if kind in (set, frozenset) and all(isinstance(each, _SORTABLE) for each in value):
            return sorted(value, key=repr)
        return None

    def reducer_override(self, value: object) -> Any:
        reduced = super().reducer_override(value)
        kind = type(value)
        if issubclass(kind, type) and reduced is not NotImplemented:
            # A class without an importable name gets a random one among its arguments.
            return str, (repr(value),), *reduced[2:3]
        if issubclass(kind, type | FunctionType) or reduced is not NotImplemented:
            return reduced
        if not issubclass(kind, _OF_ONE_PROCESS):
            if kind in self.dispatch_table:
                return NotImplemented
            with contextlib.suppress(Exception):
                return value.__reduce_ex__(_PROTOCOL)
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
