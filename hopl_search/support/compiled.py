"""The numba settings that every compiled loop shares."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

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


def _jit(function: Function, **options: object) -> Function:
    settings = {"nogil": True, "error_model": "numpy", **options}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:
        # No cache directory is writable: compile on every run.
        return cast(Function, numba.njit(**settings)(function))


def compiled(function: Function) -> Function:
    """Strict IEEE arithmetic, so the result is the same on every processor."""
    return _jit(function)


def compiled_in_any_order(function: Function) -> Function:
    """Sums may be reordered. Only for estimates whose rounding error the caller allows for."""
    return _jit(function, fastmath={"reassoc", "contract"})


def allocating(function: Function, **options: object) -> Function:
    """As `compiled`, for a function that only compiled code calls; it compiles sooner."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **wrappers, **options)(function))


def inner(function: Function) -> Function:
    """As `allocating`, but it makes no array, and so can skip the atomic reference counts."""
    return allocating(function, _nrt=False)
