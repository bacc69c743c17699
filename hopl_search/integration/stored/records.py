"""The later lines of a study's file: rounds, their values, names of outputs, and new settings."""

import math
from collections.abc import Iterator

import numpy as np

from hopl_search.basics.arrays import Ints
from hopl_search.files.documents import Record
from hopl_search.integration.history import History
from hopl_search.integration.runs.gathering import rows_in, runs_of
from hopl_search.integration.runs.rounds import HeldRound, Round
from hopl_search.integration.runs.values import Values
from hopl_search.integration.stored.encoding import decoded, encoded, packed, unpacked

_NUMBERS_A_LINE = 2**20
# With this line a study stays finished, even where a later release would plan more.
FINISHED = {"finished": True}


def round_record(started: Round) -> Record:
    return {"round": encoded(started.batches)}


def values_records(rows: Ints, values: Values) -> Iterator[Record]:
    step = max(_NUMBERS_A_LINE // math.prod(values.shape[1:]), 1)
    for start in range(0, len(rows), step):
        runs = [[run.start, run.stop] for run in runs_of(rows[start : start + step])]
        yield {"rows": runs, "values": packed(values[start : start + step])}


def all_records(history: History) -> Iterator[Record]:
    """Yields lines that do not depend on the order or the parts in which values were told."""
    if history.outputs:
        yield {"outputs": history.outputs}
    for each in history.all_rounds:
        assert isinstance(each, HeldRound)
        yield round_record(each) | {"precision": each.precision}
        rows = np.flatnonzero(each.is_told)
        yield from values_records(rows, each.values[rows])


def stored_values(record: Record, gaps: list[range]) -> tuple[Ints, Values]:
    """Returns the rows of a line, which must ascend and lie in the gaps, and their values."""
    bounds = np.array(record["rows"], np.int64).reshape(-1, 2)
    values = unpacked(record["values"])
    own_gaps = np.searchsorted([gap.start for gap in gaps], bounds[:, 0], side="right") - 1
    stops = np.array([gap.stop for gap in gaps])[own_gaps]
    are_open = (own_gaps >= 0).all() and (bounds[:, 1] <= stops).all()
    if not are_open or (np.diff(bounds.ravel()) <= 0).any() or np.diff(bounds).sum() != len(values):
        raise ValueError("these rows are not open")
    return rows_in([range(*pair) for pair in bounds.tolist()]), values


def replay(record: Record, history: History) -> None:
    """Does to the history what the line says."""
    if "settings" in record:
        settings = decoded(record["settings"])
        history.is_finished &= settings.has_goal_of(history.settings)
        history.settings = settings
    elif "outputs" in record:
        history.outputs = tuple(map(str, record["outputs"]))
    elif history.open is None and "finished" in record:
        history.is_finished = True
    elif history.open is None:
        history.start(decoded(record["round"]))
        if isinstance(history.open, HeldRound):
            history.open.precision = float(record.get("precision", 0))
    else:
        rows, values = stored_values(record, history.open.gaps())
        if history.shape not in (None, values.shape[1:]) or np.isinf(values).any():
            raise ValueError("no study takes these values")
        history.add(rows, values)
