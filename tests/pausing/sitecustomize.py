"""Makes every search in a process, and in its workers, save a checkpoint and wait for the test.

Python runs this at its start if the folder is on PYTHONPATH, as `helpers.Pause` arranges.
"""

import os
import time
from pathlib import Path

from hopl_search.storage.checkpoints import Journal

FOLDER = Path(os.environ["PAUSE_FOLDER"])
COMPONENTS = 10
record = Journal.record


def record_and_wait(journal, stage, values):
    if len(values) != COMPONENTS:
        return record(journal, stage, values)
    journal._last_save -= 1  # As if the search had run for another second.
    record(journal, stage, values)
    (FOLDER / f"{os.getpid()}.waiting").touch()
    while not (FOLDER / "go").exists():
        time.sleep(0.02)
    return None


Journal.record = record_and_wait
