"""Writing files so that a reader finds the old content or the new, never a part."""

import contextlib
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from hopl_search.support.errors import InputError, WorkError
from hopl_search.support.text import FilePath, as_path

PARTIAL_SUFFIX = ".partial"


def is_device(path: FilePath) -> bool:
    """Such as /dev/stdout or a pipe, which cannot be replaced by a new file."""
    name = as_path(path)
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


def _open_beside(path: FilePath) -> tuple[Path, Path, BinaryIO]:
    """The real target, and a new file beside it."""
    try:
        target = Path(os.path.realpath(as_path(path)))
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a directory; give a file name")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only; choose another name")
        partial = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}{PARTIAL_SUFFIX}")
        return target, partial, partial.open("xb")
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; "
            "choose a directory that exists, is writable and has room"
        ) from None


def check_writable(path: FilePath, *inputs: FilePath | None) -> None:
    """Fail now, not after the work, if `path` cannot be written or is one of the inputs."""
    for source in inputs:
        with contextlib.suppress(OSError):
            if source is not None and os.path.samefile(path, source):
                raise InputError(f"writing {path} would destroy the input; choose another name")
    if is_device(path):
        return
    _, partial, stream = _open_beside(path)
    stream.close()
    partial.unlink()


@contextlib.contextmanager
def atomic_output(path: FilePath) -> Iterator[BinaryIO]:
    if is_device(path):
        with as_path(path).open("wb") as device:
            yield device
        return
    target, partial, stream = _open_beside(path)
    try:
        with stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise WorkError(
            f"could not write {path}: {error.strerror}. Free some space and run the command again"
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with atomic_output(path) as stream:
        stream.write(text.encode())


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can start a spreadsheet formula."""
    import csv

    def inert(cell: object) -> object:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [inert(cell) for cell in row] for row in (header, *rows)
    )
    return buffer.getvalue()
