"""The numba settings that every compiled loop shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# Callers wrap constants in NumPy types, or numba compiles the callee again for each constant.
Flag = bool | np.bool_
Count = int | np.int64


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
