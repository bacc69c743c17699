"""Writing files so that a reader finds the old content or the new, never a part.

Every output goes through here. A file is replaced once its new content is whole, and keeps its mode
and, if allowed, its owners. Streams and pipes are appended to. A killed writer's `.partial` file
goes with that host's next write there.
"""

import contextlib
import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from hopl_search.basics.errors import InputError, WorkError
from hopl_search.basics.escapes import inert_cell
from hopl_search.files.partials import partial_beside, remove_abandoned
from hopl_search.files.streams import check_stream, is_stream, open_stream
from hopl_search.files.text import FilePath, as_path

# Windows denies access to a file that is open elsewhere.
_IN_USE = (
    "permission denied, so the file may be open in another program, such as a spreadsheet; "
    "close it there, check its permissions, or choose another name"
)
_CAUSES = {
    errno.ENOSPC: "No space is left on the disk; free some, or choose another disk",
    errno.EDQUOT: "your disk quota is used up; delete some of your files, or choose another disk",
    errno.EFBIG: "the file is too large for `ulimit -f` or for this file system; "
    "raise the limit, or write less",
    errno.EROFS: "the file system is read-only; choose another directory",
    errno.EACCES: "permission denied; choose a directory in which you may create files",
    errno.EPERM: "the file or its directory is protected against changes; choose another name",
    errno.ENOENT: "its directory does not exist; create it, or choose another",
    errno.ENOTDIR: "a part of its path is not a directory; check the path",
    errno.ENAMETOOLONG: "the name is too long; choose a shorter one",
    errno.ELOOP: "its symbolic links form a loop; choose another name",
    errno.EBUSY: "it is mounted or in use, so it cannot be replaced; choose another name",
    errno.EBADF: "that stream is not open for writing; open it, or give a file name",
}


def write_failure(error: OSError) -> str:
    """Why a write failed, and the remedy."""
    if error.errno == errno.EACCES and os.path.isfile(error.filename or ""):
        return _IN_USE
    return _CAUSES.get(error.errno or 0, f"{error.strerror or error}; choose another place")


@contextlib.contextmanager
def _refusing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {write_failure(error)}") from None


def real_path(path: FilePath) -> Path:
    """The file that an output names, whatever the working directory becomes."""
    with _refusing(path):
        return Path(os.path.realpath(as_path(path)))


def _obstacle(target: Path) -> str | None:
    """Why an existing file may not be replaced."""
    try:
        owner, directory = target.stat().st_uid, target.parent.stat()
    except FileNotFoundError:
        return None
    if sys.platform != "win32" and os.statvfs(target).f_flag & os.ST_RDONLY:
        return _CAUSES[errno.EROFS]
    if not os.access(target, os.W_OK):
        return "it is read-only; choose another name"
    if directory.st_mode & stat.S_ISVTX and os.geteuid() not in (0, owner, directory.st_uid):
        return (
            "it belongs to another user, and in a sticky directory only its owner may replace "
            "it; choose another name"
        )
    return None


def _target_and_partial(path: FilePath) -> tuple[Path, Path]:
    """The real target, and the name of a new file beside it."""
    target = real_path(path)
    with _refusing(path):
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a directory; give a file name")
        if obstacle := _obstacle(target):
            raise InputError(f"cannot write {path}: {obstacle}")
    return target, partial_beside(target)


@contextlib.contextmanager
def _temporary(partial: Path, path: FilePath) -> Iterator[BinaryIO]:
    try:
        with _refusing(path):
            stream = partial.open("xb")
        with stream:
            yield stream
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _copy_access(target: Path, descriptor: int) -> None:
    """Give a new file the group, attributes, mode and owner of the old, as far as allowed."""
    if sys.platform == "win32" or not target.exists():
        return
    old = target.stat()
    with contextlib.suppress(OSError):
        os.fchown(descriptor, -1, old.st_gid)
    if sys.platform == "linux":
        # Access control lists are among these.
        with contextlib.suppress(OSError):
            for name in os.listxattr(target):
                with contextlib.suppress(OSError):
                    os.setxattr(descriptor, name, os.getxattr(target, name))
    with contextlib.suppress(OSError):
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
    with contextlib.suppress(OSError):
        os.fchown(descriptor, old.st_uid, -1)


def check_writable(path: FilePath, *inputs: FilePath | None) -> None:
    """Fail now, not after the work, if `path` cannot be written or is one of the inputs."""
    name = as_path(path)
    for source in inputs:
        with contextlib.suppress(OSError):
            if source and name.is_file() and name.samefile(os.path.expanduser(source)):
                raise InputError(f"writing {path} would destroy the input; choose another name")
    if is_stream(path):
        with _refusing(path):
            check_stream(path)
    else:
        with _temporary(_target_and_partial(path)[1], path):
            pass


@contextlib.contextmanager
def atomic_output(path: FilePath) -> Iterator[BinaryIO]:
    """A file is replaced once the new content is whole; a stream is appended to."""
    try:
        if is_stream(path):
            check_writable(path)
            with open_stream(path) as stream:
                yield stream
            return
        target, partial = _target_and_partial(path)
        remove_abandoned(target.parent)
        with _temporary(partial, path) as stream:
            # Before any content, so that a private file is never readable by others.
            _copy_access(target, stream.fileno())
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            try:
                partial.replace(target)
            except PermissionError:
                # The directory has just taken a new file, so it is not to blame.
                raise WorkError(f"could not write {path}: {_IN_USE}") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise WorkError(f"could not write {path}: {write_failure(error)}") from None


def write_text(path: FilePath, text: str) -> None:
    with atomic_output(path) as stream:
        stream.write(text.encode())


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can start a spreadsheet formula or control a terminal."""
    import csv

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [inert_cell(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (header, *rows)
    )
    return buffer.getvalue()
