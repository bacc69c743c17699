import json
import signal
from typing import NamedTuple

import pytest
from helpers import ROOT, Pause, strict_json
from hypothesis import HealthCheck, settings

import hopl_search as hs
from hopl_search.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


class Result(NamedTuple):
    status: int
    out: str
    err: str


class Command:
    """Runs hopl-search in this process. A line is split at spaces; further words stay whole."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line, *words):
        self._capsys.readouterr()
        status = main([*line.split(), *map(str, words)])
        return Result(status, *self._capsys.readouterr())

    def ok(self, line, *words):
        result = self(line, *words)
        assert result.status == 0, result.err
        return result.out

    def json(self, line, *words):
        return strict_json(self.ok(line, *words, "--json"))

    def refusal(self, line, *words):
        result = self(line, *words)
        assert (result.status, result.out) == (2, "")
        assert result.err.startswith("hopl-search: error: ")
        return result.err


@pytest.fixture(autouse=True)
def _in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _with_ctrl_c():
    """A shell starts a background job with SIGINT ignored, which our processes would inherit."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def cli(capsys):
    return Command(capsys)


@pytest.fixture
def pause(tmp_path_factory):
    return Pause(tmp_path_factory.mktemp("pause"))


@pytest.fixture(scope="session")
def compiled_searches():
    """Fills numba's cache, or each process that a test starts would compile the same code."""
    for method in ("fast-cbc", "random-cbc"):
        hs.search(dimension=2, m=4, method=method)


@pytest.fixture(scope="session")
def rule():
    return hs.search(dimension=5, m=7, weights="j^-4")


@pytest.fixture
def rule_file(rule, tmp_path):
    rule.save("rule.json")
    return tmp_path / "rule.json"


@pytest.fixture
def rule_document(rule_file):
    return json.loads(rule_file.read_text())


@pytest.fixture
def peers():
    """Other tools' files, which are not part of the project."""
    folder = ROOT.parent / "shared" / "peers"
    if not folder.is_dir():
        pytest.skip("other tools' files are absent")
    return folder
