import doctest
import importlib
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^|bin/)(hopl-search|python) (.*)", re.MULTILINE)
SOURCES = {
    path: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("hopl_search/*/**/*.py"))
}


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_the_examples_run(cli, page, monkeypatch):
    """A block with a title is a file. Shell lines run if they call it, or hopl-search."""
    monkeypatch.syspath_prepend(Path.cwd())
    namespace, ran = {}, 0
    for language, title, code in BLOCK.findall(text_of(page)):
        if title:
            Path(title).write_text(code)
            importlib.invalidate_caches()
        elif language == "python":
            exec(code, namespace)
            ran += 1
        else:
            for program, arguments in COMMAND.findall(code):
                words = shlex.split(arguments)
                if program == "hopl-search":
                    cli.ok("", *words)
                elif Path(words[0]).exists():
                    monkeypatch.setattr(sys, "argv", words)
                    runpy.run_path(words[0], run_name="__main__")
                ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("path", [p for p in SOURCES if ">>>" in SOURCES[p]], ids=lambda p: p.name)
def test_docstring_examples(path):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)
