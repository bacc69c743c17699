"""The later lines of a study's file: rounds, their values, and changes of the settings."""

import math
from collections.abc import Iterator

import numpy as np

from hopl_search.basics.arrays import Ints
from hopl_search.files.documents import Record
from hopl_search.integration.history import History
from hopl_search.integration.runs.gathering import Gathering, rows_in, runs_of
from hopl_search.integration.runs.rounds import Round
from hopl_search.integration.runs.values import Values
from hopl_search.integration.stored.encoding import decoded, encoded, packed, unpacked

_NUMBERS_A_LINE = 2**20


def round_record(started: Round) -> Record:
    return {"round": encoded(started.batches)}


def values_records(rows: Ints, values: Values) -> Iterator[Record]:
    step = max(_NUMBERS_A_LINE // math.prod(values.shape[1:]), 1)
    for start in range(0, len(rows), step):
        runs = [[run.start, run.stop] for run in runs_of(rows[start : start + step])]
        yield {"rows": runs, "values": packed(values[start : start + step])}


def all_records(history: History) -> Iterator[Record]:
    for each in [*history.rounds, *filter(None, [history.open])]:
        yield round_record(each)
        for rows, values in each.pieces:
            yield from values_records(rows, values)


def stored_values(record: Record, gathering: Gathering) -> tuple[Ints, Values]:
    """Rows that have no value yet, and their values."""
    runs, values = [range(*run) for run in record["rows"]], unpacked(record["values"])
    gaps = gathering.gaps()
    if sum(map(len, runs)) != len(values) or not all(
        any(run[0] in gap and run[-1] in gap for gap in gaps) for run in runs
    ):
        raise ValueError("these rows are not open")
    return rows_in(runs), values


def replay(record: Record, history: History) -> None:
    """Do to the history what the line says."""
    if "settings" in record:
        history.settings = decoded(record["settings"])
    elif history.open is None:
        history.start(decoded(record["round"]))
    else:
        rows, values = stored_values(record, history.open.gathering)
        if history.shape not in (None, values.shape[1:]) or np.isinf(values).any():
            raise ValueError("no study takes these values")
        history.add(rows, values)
