"""The decorators that compile a loop with numba.

Arithmetic is strict IEEE, so that a result is the same on every processor. The first run waits
for all the code that it reaches. To keep that short, allocate in Python and use `in_place`, and
pass None for what a case does not need: numba skips the branch under `if argument is not None`.

The cache is keyed on the source files and constants that a function reaches, so an edit recompiles
what depends on it.
"""

import atexit
import collections
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from hopl_search.basics.errors import InputError, warn
from hopl_search.numerics import numba_internals

Function = TypeVar("Function", bound=Callable[..., Any])
# Interpreting this many takes about as long as loading a function from the cache.
_STEPS_WORTH_COMPILING = 5000
_steps_so_far: collections.Counter[object] = collections.Counter()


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


def safe_library_caches() -> contextlib.AbstractContextManager[None]:
    """For the import of a library that compiles with numba, and would die of a damaged cache."""
    provide_cache_directory()
    if not numba_internals.usable():
        return contextlib.nullcontext()
    from hopl_search.numerics.numba_internals.cache import safe_caches

    return safe_caches()


def compile_ahead(function: object, rehearsal: Callable[[], None]) -> None:
    """Unless `function` is cached, let another core compile it by running `rehearsal`."""
    if numba_internals.usable():
        from hopl_search.numerics.numba_internals import ahead

        ahead.compile_ahead(function, rehearsal)


@functools.cache
def _sources_stamp() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


def _interpreted(function: Function) -> Function:
    """The function as Python runs it, up to an instruction that only compiled code has."""

    @functools.wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return function(*arguments, **keywords)
        except NotImplementedError:
            raise InputError(
                "this needs compiled code, and numba's compiler is switched off; "
                "unset NUMBA_DISABLE_JIT"
            ) from None

    return cast(Function, run)


def _called_from_python(function: Function, allocates: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    provide_cache_directory()
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    if numba_internals.usable():
        from hopl_search.numerics.numba_internals.dispatchers import called_from_python

        return cast(Function, called_from_python(function, allocates, **options))
    # numba's own cache misses a change in a callee's file, but names its files after the function.
    function.__qualname__ += "_" + _sources_stamp()
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No directory is writable.
        return cast(Function, numba.njit(**options)(function))


def _called_from_compiled(function: Function, unrolled: bool = False, **options: Any) -> Function:
    options["error_model"] = "numpy"
    if numba_internals.usable():
        from hopl_search.numerics.numba_internals.dispatchers import called_from_compiled

        return cast(Function, called_from_compiled(function, unrolled, **options))
    return cast(Function, register_jitable(**options)(function))


def compiled(function: Function) -> Function:
    """A function for Python to call. It releases the GIL, and its machine code is cached."""
    return _called_from_python(function, allocates=True)


def in_place(function: Function) -> Function:
    """As `compiled`, but it neither makes nor returns an array, and compiles much sooner."""
    return _called_from_python(function, allocates=False)


def inner(function: Function) -> Function:
    """A function for compiled code to call. It makes no array, so it counts no references."""
    return _called_from_compiled(function)


def inner_unrolled(function: Function) -> Function:
    """As `inner`, for look-ups in a table: they do not vectorise, and gain a third by unrolling."""
    return _called_from_compiled(function, unrolled=True)


def inner_in_any_order(function: Function) -> Function:
    """As `inner`, but sums may be reordered: for estimates whose rounding the caller allows for."""
    return _called_from_compiled(function, fastmath={"reassoc", "contract"})


def quickest(function: Function, steps: int) -> Function:
    """A compiled function for a call of this many steps, or its source while that is quicker.

    The function must give the same result either way, so it takes its logarithms and
    exponentials from `math`: NumPy's own can differ from compiled code's in the last bit.
    """
    _steps_so_far[function] += steps
    if _steps_so_far[function] > _STEPS_WORTH_COMPILING:
        return function
    return cast(Function, np.errstate(all="ignore")(getattr(function, "py_func", function)))
