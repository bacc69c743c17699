"""Importing and running the function that a user names as module:function."""

import argparse
import contextlib
import importlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

from hopl_search.basics.errors import InputError, WorkError, quoted


def add_vectorized(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-vectorized",
        dest="vectorized",
        action="store_false",
        default=None,
        help="the function takes one point (s,) and returns its value",
    )


def load_function(reference: str) -> Callable[[Any], Any]:
    """The module is installed, lies in the current directory, or is a path that ends in .py."""
    place, _, name = reference.rpartition(":")
    folder, module = os.path.split(place) if place.endswith(".py") else ("", place)
    if not (re.fullmatch(r"\w[\w.-]*", module) and name.isidentifier()):
        raise InputError(f"cannot read {quoted(reference)}; write module:function")
    sys.path.insert(0, os.path.abspath(os.path.expanduser(folder)))
    try:
        function: Callable[[Any], Any] = getattr(
            importlib.import_module(module.removesuffix(".py")), name
        )
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot import {reference}: {type(error).__name__}: {error}. The module must be "
            "installed, or lie in the current directory"
        ) from None
    if not callable(function):
        raise InputError(f"{reference} is no function; name one that maps points to values")
    return function


@contextlib.contextmanager
def running_user_code() -> Iterator[None]:
    with _printing_to_standard_error(), _without_traceback():
        yield


@contextlib.contextmanager
def _printing_to_standard_error() -> Iterator[None]:
    """What the model prints must not spoil the result, even from a worker or a subprocess."""
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # The shell may have closed either stream.
            original = os.dup(1)
            undo.callback(os.close, original)
            undo.callback(os.dup2, original, 1)
            os.dup2(2, 1)
        undo.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def _without_traceback() -> Iterator[None]:
    """With a rule, `integrate` raises the model's own exception, with the point in a note."""
    try:
        yield
    except SystemExit as error:
        raise WorkError(
            f"the integrand called exit({error.code!r}); make it return values"
        ) from None
    except Exception as error:
        notes = getattr(error, "__notes__", [""])
        if not notes[-1].startswith("The integrand "):
            raise
        raise InputError(f"t{notes[-1][1:-1]}") from None
