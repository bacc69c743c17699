"""A study's side of the files: its rows go out as a batch, and their values come back."""

import hashlib
import math
import os

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import FilePath, as_path, open_bytes
from hopl_search.integration.drivers.files.columns import Results
from hopl_search.integration.drivers.files.designs import StudyBatch
from hopl_search.integration.drivers.files.values import read_values
from hopl_search.integration.run_table import ToldFile
from hopl_search.integration.study import Study, table_of_runs


def ask_batch(study: Study) -> StudyBatch:
    return _open_batch(study)


def _open_batch(study: Study) -> StudyBatch:
    return StudyBatch(
        dimension=study.dimension,
        study=study.identity,
        number=study.batch_number,
        table=study.ask(),
        labels=study.names,
    )


def is_kept(study: Study, path: FilePath) -> bool:
    """Whether the study holds all that this file does, so that nothing is lost with it."""
    told = table_of_runs(study).commands.files.get(_digest(path) or "")
    return bool(told and told.is_kept)


def tell_file(study: Study, path: FilePath) -> Results:
    """Give the study the values of its open batch. After a refusal it must not be saved."""
    digest, number = _digest(path), study.batch_number
    table = table_of_runs(study)
    earlier = getattr(table.commands.files.get(digest or ""), "batch", None)
    told_already = InputError(
        f"{path} holds the values of batch {earlier}, which were told already; "
        + ("the study is finished" if study.finished else "run `hopl-search ask` for the next rows")
    )
    if study.finished or (table.commands.files and not table.handout.asked):
        raise (
            told_already
            if earlier
            else InputError(
                f"no batch is waiting for values, so those in {path} were told already or are for "
                "other rows; run `hopl-search ask` first"
            )
        )
    try:
        # A model may well give two batches the same values, such as zeros alone.
        results = _tell(study, read_values(path, _open_batch(study)))
    except InputError:
        if earlier:
            raise told_already from None
        raise
    if digest:
        is_kept = results.checked and len(results.left_out) == 1
        table.commands.files[digest] = ToldFile(number, None, is_kept)
    return results


def _tell(study: Study, results: Results) -> Results:
    if results.table.doubts:
        raise InputError(
            f"{results.table.doubts[0]}. A study keeps its values, so it takes none in doubt"
        )
    source = results.table.cells.source
    values, labels, known = results.values, list(results.labels), list(study.outputs)
    if labels and known and labels != known:
        if sorted(labels) != sorted(known) or len(set(known)) < len(known):
            raise InputError(
                f"{source} has the outputs {quoted(labels)}, and earlier batches had "
                f"{quoted(known)}; give the same outputs under the same names"
            )
        values = values[:, list(map(labels.index, known))]
    # A study that began in Python may have outputs of any shape.
    shape = study.output_shape
    if shape is None or math.prod(shape) != values.shape[1]:
        shape = values.shape[1:] if values.shape[1] > 1 else ()
    try:
        study.tell(np.reshape(values, (len(values), *shape)))
    except InputError as error:
        raise InputError(f"{source}: {error.on_command_line or error}") from None
    if labels and not known:
        table_of_runs(study).history.outputs = tuple(labels)
    return results


def _digest(path: FilePath) -> str | None:
    """None for a pipe, which can be read only once."""
    if not os.path.isfile(as_path(path)):
        return None
    with open_bytes(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:20]
