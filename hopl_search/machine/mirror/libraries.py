"""Telling the files of Python and of installed packages from the user's own."""

import os

_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_INSTALLED = {"site-packages", "dist-packages"}


def is_installed(file: str) -> bool:
    return not _INSTALLED.isdisjoint(file.split(os.sep))


def is_library(file: str) -> bool:
    return is_installed(file) or file.startswith(_STANDARD_LIBRARY)
