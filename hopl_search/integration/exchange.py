"""A study's side of the files: its rows go out as a batch, and their values come back."""

import contextlib
import hashlib
import os
from collections.abc import Sequence
from typing import NamedTuple

from hopl_search.basics.errors import InputError
from hopl_search.files.text import FilePath, as_path, open_bytes
from hopl_search.integration.drivers.files.columns import Results
from hopl_search.integration.drivers.files.designs import RUN_LABEL, StudyBatch
from hopl_search.integration.drivers.files.parts import Part, PartReader, told_of
from hopl_search.integration.run_table import Receipt, RunTable, ToldFile
from hopl_search.integration.study import Study, table_of_runs
from hopl_search.reading.headers import names_runs


class Delivery(NamedTuple):
    """What each file held, and what that changed."""

    results: list[Results]
    receipt: Receipt


def ask_batch(study: Study, *, run_numbers: bool = False) -> StudyBatch:
    """Returns the rows that are still out."""
    table = table_of_runs(study)
    if run_numbers and any(map(names_runs, (*study.names, *study.outputs))):
        raise InputError(
            f"an input or an output is named '{RUN_LABEL}', as the column of `run_numbers` is; "
            "leave that option out, and keep the inputs beside the values"
        )
    runs, rows = table.ask()
    table.commands.gave_run_numbers |= run_numbers
    return StudyBatch(
        dimension=study.dimension,
        study=study.identity,
        number=study.batch_number,
        table=rows,
        labels=study.names,
        run_numbers=runs + 1 if run_numbers else None,
    )


def is_kept(study: Study, path: FilePath) -> bool:
    """Whether the study holds all that this file does, so that nothing is lost with it."""
    told = table_of_runs(study).commands.files.get(_digest(path) or "")
    return bool(told and told.is_kept)


def tell_files(study: Study, paths: Sequence[FilePath]) -> Delivery:
    """Gives the study the values of all files at once. After a refusal it must not be saved."""
    table = table_of_runs(study)
    if table.commands.started_with or table.commands.files or table.handout.asked:
        # The command `ask` always saves, so rows that the file does not know of were not given.
        table.may_be_asked = False
    reader = PartReader(table, study.identity)
    files = [(path, _digest(path)) for path in paths]
    parts = [_read(reader, table, path, digest) for path, digest in files]
    batch = study.batch_number
    told = told_of(table, parts)
    try:
        receipt = table.record(told, reader.labels)
    except InputError as error:
        message = error.on_command_line or str(error)
        raise InputError(message if told.name_runs else f"{paths[0]}: {message}") from None
    for (path, digest), part in zip(files, parts, strict=True):
        if digest and (part.is_all_kept or not part.is_keyed):
            table.commands.files[digest] = ToldFile(batch, _written_ns(path), part.is_all_kept)
    return Delivery([part.results for part in parts], receipt)


def _read(reader: PartReader, table: RunTable, path: FilePath, digest: str | None) -> Part:
    """A model may well give two batches the same values, but then it writes its file again."""
    earlier = table.commands.files.get(digest or "")
    if earlier is None:
        return reader.read(path)
    with contextlib.suppress(InputError):
        return reader.read(path, needs_a_key=earlier.written_ns == _written_ns(path))
    remedy = "run `hopl-search ask` for the next rows, and the model on those"
    raise InputError(
        f"{path} holds the values of batch {earlier.batch}, which were told already; "
        + (remedy if table.history.next() else "the study is finished")
    )


def _digest(path: FilePath) -> str | None:
    """Returns None for a pipe, which can be read only once."""
    if not os.path.isfile(as_path(path)):
        return None
    with open_bytes(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:20]


def _written_ns(path: FilePath) -> int:
    return os.stat(as_path(path)).st_mtime_ns
