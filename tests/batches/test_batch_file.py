from pathlib import Path

import pytest
from helpers import ENCODINGS

import hopl_search as hs
from hopl_search.batches.batch_file import read_jobs
from hopl_search.cli.main import build_parser
from hopl_search.searches.planning import plan_search

JOBS = """[[search]]
name = "smooth"
alpha = [2, 3]
dimension = 5
m = "4..6"
weights = ["j^-2", "j^-4"]
"""
MANGLED = {
    "a title": lambda text: "My searches\n" + text,
    "curly quotes": lambda text: text.replace('"smooth"', "“smooth”"),
    "a Unicode minus": lambda text: text.replace("-", "−"),
    "semicolons": lambda text: text.replace("\n", ";\n"),
    "spreadsheet cells": lambda text: "".join(
        ('"' + line.replace('"', '""') + '"' if '"' in line else line) + "\t\t\n"
        for line in text.splitlines()
    ),
}


def jobs_of(content):
    Path("jobs.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_jobs("jobs.toml")


def test_lists_and_ranges_multiply_out():
    expected = [
        plan_search({"alpha": alpha, "dimension": 5, "m": m, "weights": weights})
        for alpha in (2, 3)
        for m in (4, 5, 6)
        for weights in ("j^-2", "j^-4")
    ]
    jobs = jobs_of(JOBS)
    assert [job.plan for job in jobs] == expected
    assert jobs[-1].name == "smooth-alpha3-m6-weights2"


@pytest.mark.parametrize("saved", [*ENCODINGS, *MANGLED])
def test_batch_files_as_people_save_them(saved):
    assert jobs_of((ENCODINGS | MANGLED)[saved](JOBS)) == jobs_of(JOBS)


def test_a_name_with_a_decomposed_accent():
    assert jobs_of(JOBS.replace("smooth", "re\u0301gulier"))[0].name.startswith("r\xe9gulier-")


def test_every_search_option_is_a_key():
    options = vars(build_parser().parse_args(["search"])).keys() - {"run", "command"}
    for key in options - {"output", "json", "checkpoint"}:
        with pytest.raises(hs.InputError, match="empty list"):
            jobs_of(f"[[search]]\n{key} = []\n")


def test_files_are_found_beside_the_batch_file(rule):
    Path("folder").mkdir()
    rule.save("folder/rule.json")
    Path("folder/w.txt").write_text("1\n0.5\n")
    Path("folder/jobs.toml").write_text(
        '[[search]]\ndimension = 2\nm = 3\nweights = "@w.txt"\n'
        "[[search]]\ndimension = 2\nm = 3\nweights = [1, 0.5]\n"
        '[[search]]\ndimension = 6\nextend = "rule.json"\n'
    )
    from_file, listed, extended = read_jobs("folder/jobs.toml")
    assert from_file.plan == listed.plan
    assert extended.plan.start == rule.vector


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("dimension", "dimenson", "did you mean 'dimension'"),
        ('"4..6"', '"1..999999999"', "limit of 10,000"),
        ('"4..6"', '"6..4"', "empty"),
        ('"4..6"', "4..6", "in quotes"),
        ('"j^-4"', '"9^9^9^9"', "exceeds"),
        ('"smooth"', '"../outside"', "not allowed"),
        ('"smooth"', '"=SUM(A1)"', "not allowed"),
        ("[2, 3]", "[2, 1]", "job smooth-alpha1.*at least 2"),
        ("[2, 3]", "[2, 2]", "two jobs are named"),
        ("= 5", "= 5.0", "must be an integer"),
        ("[[search]]", "", "outside a search"),
        ("= 5", "= " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:20],
)
def test_the_whole_file_is_checked_before_any_work(old, new, cause):
    Path("jobs.toml").write_text(JOBS.replace(old, new))
    with pytest.raises(hs.InputError, match=f"jobs.toml.*{cause}"):
        hs.batch("jobs.toml", "out")
    assert not Path("out").exists()


def test_a_dry_run_estimates_and_writes_nothing(cli):
    Path("jobs.toml").write_text("[[search]]\ndimension = 100\nm = [10, 20]\n")
    small, large = cli.json("batch jobs.toml -o out --dry-run")["jobs"]
    assert small["seconds"] < large["seconds"]
    assert small["bytes"] < large["bytes"]
    assert "MB" in cli.ok("batch jobs.toml --dry-run")
    assert not Path("out").exists()
