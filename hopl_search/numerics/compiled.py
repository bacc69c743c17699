"""The numba settings that every compiled loop shares."""

import atexit
import contextlib
import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from hopl_search.numerics.compile_cache import safe_cache, source_digest
from hopl_search.support.errors import warn
from hopl_search.support.interrupts import reliable_interrupts

Function = TypeVar("Function", bound=Callable[..., Any])
# Callers wrap constants in NumPy types, or numba compiles the callee again for each constant.
Flag = bool | np.bool_
Count = int | np.int64


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, on a terminal."""

    shown = False

    def on_start(self, started: Any) -> None:
        ours = str(started.data["dispatcher"].py_func.__module__).startswith("hopl_search.")
        if ours and not self.shown and sys.stderr is not None and sys.stderr.isatty():
            self.shown = True
            print("compiling for this processor; later runs skip this", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


@functools.cache
def provide_cache_directory() -> None:
    """With a read-only install and home, numba refuses every cached function, galois's too."""
    try:
        numba.njit(cache=True)(lambda: None)
    except RuntimeError:
        with contextlib.suppress(OSError):
            os.environ["NUMBA_CACHE_DIR"] = directory = tempfile.mkdtemp(prefix="hopl_search-")
            atexit.register(shutil.rmtree, directory, ignore_errors=True)
            numba.config.reload_config()
        warn("no cache is writable, so each run compiles; set NUMBA_CACHE_DIR to a directory")


def _dispatcher(function: Function, **options: object) -> Any:
    source_digest(function.__code__.co_filename)  # Of the file as it is at import.
    return numba.njit(error_model="numpy", **options)(function)


def _jit(function: Function, **options: object) -> Function:
    provide_cache_directory()
    dispatcher = _dispatcher(function, nogil=True, **options)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = safe_cache(function, dispatcher.targetoptions)
        dispatcher.compile = reliable_interrupts()(dispatcher.compile)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Strict IEEE arithmetic, so the result is the same on every processor."""
    return _jit(function)


def compiled_in_any_order(function: Function) -> Function:
    """Sums may be reordered. Only for estimates whose rounding error the caller allows for."""
    return _jit(function, fastmath={"reassoc", "contract"})


def allocating(function: Function, **options: object) -> Function:
    """As `compiled`, for a function that only compiled code calls; it compiles sooner."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, _dispatcher(function, **wrappers, **options))


def inner(function: Function) -> Function:
    """As `allocating`, but it makes no array, and so can skip the atomic reference counts."""
    return allocating(function, _nrt=False)
