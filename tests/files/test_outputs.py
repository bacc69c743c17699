"""Streams are appended to, files keep their owners, and a failed save names its cause."""

import contextlib
import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import finish, started
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.basics.escapes import printable
from hopl_search.files.writing import csv_text, write_failure
from hopl_search.storage.checkpoints import Journal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and POSIX owners")
WRITER = """
import socket
from hopl_search.files.writing import atomic_output
{setup}
with atomic_output({name!r}) as stream:
    stream.write(b"whole")
    print("writing", flush=True)
    input()
"""


@pytest.mark.parametrize("mode", ["ab", "wb"])
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}"])
@pytest.mark.parametrize("command", ["export rule.json", "points rule.json --stop 256"])
def test_an_open_stream_is_appended_to(cli, rule_file, command, name, mode):
    expected = cli.ok(command).encode()
    with open("log", mode, buffering=0) as log:
        log.write(b"before\n")
        Path("link").symlink_to(name.format(log.fileno()))
        cli.ok(command, "-o", name.format(log.fileno()))
        cli.ok(command, "-o", "link")
        log.write(b"after\n")
    assert Path("log").read_bytes() == b"before\n" + 2 * expected + b"after\n"


def test_a_named_pipe_stays_a_pipe(rule, rule_file):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        rule.save("pipe")
        assert reader.read() == rule_file.read_bytes()
    assert Path("pipe").is_fifo()


def test_streams_that_cannot_serve_are_refused(cli):
    Path("input").write_text("kept")
    with open("input") as stream:
        name = f"/dev/fd/{stream.fileno()}"
        assert "not open for writing" in cli.refusal("search -s 2 -m 3 -o", name)
        assert "--checkpoint is read back" in cli.refusal("search -s 2 -m 3 --checkpoint", name)
    assert Path("input").read_text() == "kept"


def test_overwriting_keeps_owner_group_and_mode(rule, rule_file):
    if os.geteuid() == 0:
        os.chown(rule_file, 1234, 5678)
    rule_file.chmod(0o640)
    old = rule_file.stat()
    rule.save(rule_file)
    new = rule_file.stat()
    assert (new.st_uid, new.st_gid, new.st_mode) == (old.st_uid, old.st_gid, old.st_mode)


def test_a_sticky_directory_is_named_before_the_work(cli, rule_file, monkeypatch):
    rule_file.parent.chmod(0o1777)
    monkeypatch.setattr(os, "geteuid", lambda: rule_file.stat().st_uid + 1)
    assert "sticky directory" in cli.refusal("search -s 2 -m 3 -o rule.json")


@pytest.mark.parametrize(
    ("number", "cause"),
    [(errno.EDQUOT, "quota"), (errno.EFBIG, "ulimit -f"), (errno.EROFS, "read-only")],
)
def test_a_failed_save_names_its_cause(rule, monkeypatch, number, cause):
    def fail(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(hs.WorkError, match=cause):
        rule.save("new.json")
    assert os.listdir() == []


def test_a_denied_replace_says_that_the_file_may_be_in_use(rule, rule_file, monkeypatch):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    rule_file.write_text("old")
    monkeypatch.setattr(os, "replace", deny)
    with pytest.raises(hs.WorkError, match=r"open in another program.*close it"):
        rule.save(rule_file)
    assert (os.listdir(), rule_file.read_text()) == (["rule.json"], "old")


def test_a_denied_append_blames_the_file_and_a_denied_creation_the_directory(rule_file):
    assert "open in another program" in write_failure(PermissionError(errno.EACCES, "", rule_file))
    assert "choose a directory" in write_failure(PermissionError(errno.EACCES, "", "new.json"))


@contextlib.contextmanager
def writer_at_work(name, setup=""):
    """Another process, which finishes its file once it gets a line."""
    Path("writer.py").write_text(WRITER.format(name=name, setup=setup))
    with started("", module="writer", stdin=subprocess.PIPE) as process:
        assert process.stdout.readline() == "writing\n"
        yield process


@pytest.mark.parametrize("command", ["export rule.json -o net.txt", "batch jobs.toml -o ."])
def test_a_killed_writers_partial_file_goes_and_a_live_ones_stays(cli, rule_file, command):
    Path("jobs.toml").write_text("[[search]]\ndimension = 2\nm = 3\n")
    with writer_at_work("net.txt") as alive:
        own = set(Path().glob(".*.partial"))
        with writer_at_work("net.txt") as killed:
            killed.kill()
        assert len(set(Path().glob(".*.partial"))) == 2
        cli.ok(command)
        assert set(Path().glob(".*.partial")) == own
        alive.stdin.write("\n")
        finish(alive)
    assert Path("net.txt").read_text() == "whole"


def test_a_partial_file_stays_if_its_writer_cannot_be_seen(rule):
    Path(".rule.json.partial").touch()
    with writer_at_work("rule.json", "socket.gethostname = lambda: 'another'") as elsewhere:
        elsewhere.kill()
    rule.save("rule.json")
    assert len(list(Path().glob(".*.partial"))) == 2


def test_a_search_keeps_its_files_when_the_directory_changes(cli, tmp_path, monkeypatch):
    Path("other").mkdir()
    Path("other/progress").write_text("unrelated")
    record = Journal.record

    def wander(journal, *entry):
        os.chdir(tmp_path / "other")
        record(journal, *entry)
        journal.flush()

    monkeypatch.setattr(Journal, "record", wander)
    hs.search(dimension=3, m=4, checkpoint="progress")
    os.chdir(tmp_path)
    cli.ok("search -s 3 -m 4 -o rule.json")
    files = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*")}
    assert files == {"other", "other/progress", "rule.json"}
    assert (tmp_path / "other/progress").read_text() == "unrelated"


@given(st.binary(max_size=20))
def test_any_file_name_becomes_one_inert_line(name):
    shown = printable(os.fsdecode(name))
    assert min(shown.encode(), default=32) >= 32
    assert printable(shown) == shown


def test_names_are_escaped_in_csv_and_in_errors(cli):
    assert csv_text(["γ é"], [["=\x1b[2J\udce9"]]) == "γ é\n'=\\x1b[2J\\xe9\n"
    assert "a\\x1b[2J\\xe9" in cli.refusal("evaluate", "a\x1b[2J\udce9")
