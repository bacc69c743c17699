"""A file of sealed JSON records, one a line. They are appended, so a kill tears only the last."""

import contextlib
import json
import os
import shutil
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError, WorkError, quoted
from hopl_search.files.documents import VERSIONS, Record, check_seal, sealed
from hopl_search.files.locks import holding
from hopl_search.files.streams import is_stream
from hopl_search.files.text import FilePath
from hopl_search.files.writing import atomic_output, check_writable, real_path, write_failure

STUDY, OLD_CHECKPOINT = "hopl-search study", "hopl-search ledger"
VERSION = 2
START_AFRESH = "choose another file name to start afresh"
_NEWEST = {STUDY: VERSION, OLD_CHECKPOINT: VERSIONS["ledger"]}
_SECONDS_BETWEEN_SYNCS = 1.0
_reentrant_holders: set[tuple[Path, int]] = set()


class Log:
    def __init__(self, name: FilePath) -> None:
        self.name, self.path = name, real_path(name)
        if is_stream(name):
            raise InputError(f"a study or checkpoint must be a regular file, and {name} is not")
        self._torn_at: int | None = None
        self._synced_at = time.monotonic()

    @contextlib.contextmanager
    def locked(self, *, reentrant: bool = False) -> Iterator[None]:
        """Keep other writers out. One `reentrant` block may stand within another."""
        holder = self.path, threading.get_ident()
        if reentrant and holder in _reentrant_holders:
            yield
            return
        check_writable(self.name)
        lock = self.path.with_name(f".{self.path.name[:80]}.lock")
        with contextlib.ExitStack() as stack:
            try:
                busy = f"another run is using {self.name}"
                stack.enter_context(holding(lock, busy, "choose another file"))
            except OSError as error:
                raise InputError(f"cannot lock {self.name}: {write_failure(error)}") from None
            if reentrant:
                _reentrant_holders.add(holder)
                stack.callback(_reentrant_holders.remove, holder)
            yield

    @property
    def is_new(self) -> bool:
        return not (self.path.exists() and self.path.stat().st_size)

    def holds(self, *formats: str) -> bool:
        """Whether the file starts as one of these does."""
        with self._to_read() as stream:
            return stream.read(40).startswith(
                tuple(b'{"format": "%s"' % f.encode() for f in formats)
            )

    def first(self) -> Record:
        with self._to_read() as stream:
            return self._first(stream)

    def records(self) -> Iterator[Record]:
        """All whole lines. The first says how many were written with it, which must be there."""
        with self._to_read() as stream:
            yield (first := self._first(stream))
            count = 1
            while (line := stream.readline(limits.MAX_FILE_BYTES)).endswith(b"\n"):
                with self.reading(count := count + 1):
                    check_seal(record := json.loads(line))
                yield record
            self._torn_at = stream.tell() - len(line) if line else None
            with self.reading(count + 1):
                if stream.read(1):
                    raise ValueError("no line is this long")
        if count < first.get("lines", 1):
            raise InputError(f"{self.name} is cut short at line {count}; restore it from a copy")

    def write(self, first: Record, others: Sequence[Record] = ()) -> None:
        """Replace the file at one stroke."""
        with atomic_output(self.name) as stream:
            stream.write(
                _line({"format": STUDY, "version": VERSION, "lines": 1 + len(others)} | first)
            )
            stream.writelines(map(_line, others))

    def upgrade(self) -> None:
        """Raises the version in the first line, so that newer records may follow the others."""
        first = self.first()
        if first["version"] < VERSION:
            del first["checksum"]
            with atomic_output(self.name) as new, self._to_read() as old:
                old.readline()
                new.write(_line(first | {"version": VERSION}))
                shutil.copyfileobj(old, new)

    def append(self, *records: Record) -> None:
        """After `records` or `write`."""
        try:
            # Opened without creating it: a file that lost its first line could not be resumed.
            with self.path.open("r+b") as stream:
                if self._torn_at is not None:
                    stream.truncate(self._torn_at)
                    self._torn_at = None
                stream.seek(0, os.SEEK_END)
                stream.writelines(map(_line, records))
                stream.flush()
                if time.monotonic() - self._synced_at > _SECONDS_BETWEEN_SYNCS:
                    os.fsync(stream.fileno())
                    self._synced_at = time.monotonic()
        except OSError as error:
            raise WorkError(f"could not write {self.name}: {write_failure(error)}") from None

    @contextlib.contextmanager
    def reading(self, line: int) -> Iterator[None]:
        """Turn whatever is wrong with a line into one error that names it."""
        try:
            yield
        except (
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ):
            remedy = "delete that line and all after it" if line > 1 else START_AFRESH
            raise InputError(
                f"{self.name}, line {line}: the file was edited or damaged; restore it from a "
                f"copy, or {remedy}"
            ) from None

    def _to_read(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}; check the name") from None

    def _first(self, stream: BinaryIO) -> Record:
        if not self.holds(*_NEWEST):
            raise InputError(
                f"{self.name} is no study, and no checkpoint of an integrand; name another file"
            )
        with self.reading(1):
            first: Record = json.loads(line := stream.readline(limits.MAX_FILE_BYTES))
            version, newest = first["version"], _NEWEST[first["format"]]
            is_newer = version > newest
        if is_newer:
            raise InputError(
                f"{self.name} has format version {quoted(version)}, and this release reads up to "
                f"version {newest}; upgrade hopl_search"
            )
        with self.reading(1):
            check_seal(first)
            if not line.endswith(b"\n"):
                raise ValueError("the line is torn")
        return first


def _line(record: Record) -> bytes:
    return (json.dumps(sealed(record)) + "\n").encode()
