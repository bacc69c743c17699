"""The hidden files in which new content grows until it is whole.

A name tells the writer's host and process, so that what a killed writer leaves can be removed.
A lock could not tell: some file systems keep each host's locks from the others.
"""

import contextlib
import os
import re
import socket
import zlib
from pathlib import Path

PARTIAL_SUFFIX = ".partial"
_WRITER = re.compile(rf"\..*\.(?P<host>\w{{8}})-(?P<process>\d{{1,9}})-\w+\{PARTIAL_SUFFIX}")


def partial_beside(target: Path) -> Path:
    """A new name for this process to write to, in the target's directory."""
    writer = f"{_host_mark()}-{os.getpid()}-{os.urandom(6).hex()}"
    return target.with_name(f".{target.name[:40]}.{writer}{PARTIAL_SUFFIX}")


def remove_abandoned(directory: Path) -> None:
    """Remove the partial files whose writers are known to have ended."""
    with contextlib.suppress(OSError):
        for name in os.listdir(directory):
            if name.endswith(PARTIAL_SUFFIX) and _writer_has_ended(name):
                with contextlib.suppress(OSError):
                    (directory / name).unlink()


def _writer_has_ended(name: str) -> bool:
    writer = _WRITER.fullmatch(name)
    if writer is None or writer["host"] != _host_mark():
        return False
    import psutil

    return not psutil.pid_exists(int(writer["process"]))


def _host_mark() -> str:
    """A mark that is shared by the processes that can see each other."""
    host = socket.gethostname()
    # A container may have its host's name, and yet number its processes on its own.
    with contextlib.suppress(OSError):
        host += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(host)):08x}"
