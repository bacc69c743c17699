"""A search that resumes must end as an unbroken one does."""

import os
import signal
from pathlib import Path

import pytest
from helpers import finish, started

import hopl_search as hs
from hopl_search.storage import checkpoints


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_single_search_resumes(cli, pause, stop):
    unbroken = hs.search(dimension=20, m=8, samples=20, seed=1, method="random-cbc")
    line = "search -s 20 -m 8 --samples 20 --seed 1 --method random-cbc --jobs 1 -o rule.json"
    with started(line, env=pause.environment) as process:
        pause.wait_for_searches(1, process)
        process.send_signal(signal.Signals[stop])
        finish(process, 130 if stop == "SIGINT" else -signal.SIGKILL)
    assert "resuming" in cli(line).err
    assert hs.load("rule.json").vector == unbroken.vector
    assert not list(Path().glob("*.checkpoint"))


@pytest.mark.parametrize(
    "options",
    [{}, {"min_m": 9}, {"moduli": 2}, {"method": "random", "samples": 3000}, {"method": "korobov"}],
)
def test_every_kind_of_search_resumes_without_redoing_work(options, monkeypatch):
    options = {"dimension": 6, "m": 11, "jobs": 1, "checkpoint": "progress", **options}
    record, steps, interrupt_at = checkpoints.Journal.record, [], None

    def counted(journal, *entry):
        record(journal, *entry)
        steps.append(entry)
        if len(steps) == interrupt_at:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Journal, "record", counted)
    whole, count = hs.search(**options), len(steps)
    interrupt_at = 2 * count - 2
    with pytest.raises(KeyboardInterrupt):
        hs.search(**options)
    with pytest.raises(hs.InputError, match="other options"):
        hs.search(**options | {"weights": 1})
    assert hs.search(**options) == whole
    assert len(steps) == 2 * count
