"""The errors and the warning that the package raises on purpose.

A message names an option by its keyword in backticks, with or without a value: `min_m`,
`method="cbc"`, `antithetic=False`. The command line prints these as its flags.
"""

import importlib
import sys
import warnings
from types import ModuleType
from typing import Self


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""

    # Replaces the message on the command line, where the remedy is a command and not a call.
    on_command_line: str | None = None

    def or_on_command_line(self, message: str) -> Self:
        self.on_command_line = message
        return self


class WorkError(RuntimeError):
    """Valid work that could not be finished."""


class HoplWarning(UserWarning):
    """A result stands, with a reservation."""


def warn(message: str) -> None:
    """Blame the caller's own line, since Python shows a warning once for each line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hopl_search."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HoplWarning, stacklevel=level)


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"a number of {value.bit_length()} bits"
    text = repr(value)
    return text if len(text) <= 80 else text[:76] + " ..."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module.partition('.')[0]}, which is not installed. "
            f'In a clone of hopl_search, run: pip install ".[{extra}]"'
        ) from None
