"""The names that an import makes for its own process, such as that of a scratch folder.

Workers that took the caller's in their place would overwrite each other's files.
"""

import os
import pickle
import re
import sys
from typing import Any

# The random part of a temporary name has this length. A shorter name could occur by chance.
_LEAST_LENGTH = 8


class Scratch:
    """This notes the folders and temporary files that are made while it `is_watching`."""

    def __init__(self, caller_id: int) -> None:
        self.is_watching = False
        self._caller_id = caller_id
        self._names: set[bytes] = set()
        sys.addaudithook(self._note)

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self.is_watching and event in ("os.mkdir", "tempfile.mkstemp"):
            name = os.fsencode(os.path.basename(arguments[0]))
            if len(name) >= _LEAST_LENGTH and not os.path.exists(arguments[0]):
                self._names.add(name)

    def has_made(self, path: str) -> bool:
        return os.fsencode(os.path.basename(path)) in self._names

    def with_own_names(self, own: bytes, callers: bytes) -> bytes | None:
        """Return the caller's fingerprint with the names of this process, if `own` holds any."""
        names = [name for name in self._names if name in own]
        spellings = zip(_spellings(os.getpid()), _spellings(self._caller_id), strict=True)
        names += [mine for mine, theirs in spellings if mine in own and theirs in callers]
        if not names:
            return None
        changed = bytearray(callers)
        for found in re.finditer(b"|".join(map(re.escape, names)), own):
            changed[found.start() : found.end()] = found[0]
        return bytes(changed)


def _spellings(number: int) -> tuple[bytes, bytes]:
    """Return the bytes that stand for the number in a pickled text, and in a pickled integer."""
    return str(number).encode(), pickle.dumps(number, 2)[2:-1]
