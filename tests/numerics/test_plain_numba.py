"""The guard before numba's private names, and the package without them."""

import ast

import pytest
from helpers import ROOT, run_python

from hopl_search.numerics import numba_internals

FOLDER = ROOT / "hopl_search/numerics/numba_internals"
# The FFT with its intrinsics, direct scoring, sums by syndrome, and galois.
PROGRAM = """
import hopl_search as hs
from hopl_search.nets.fields import primitive_count
from hopl_search.numerics import numba_internals
rules = [
    hs.search(dimension=4, m=8, method="fast-cbc", jobs=2),
    hs.search(dimension=4, m=7, alpha=3, method="row-by-row", jobs=2),
]
print([(rule.vector, rule.rows, rule.figure) for rule in rules], primitive_count(2, 61))
print(numba_internals.usable(), any("numba_internals." in name for name in sys.modules))
"""


@pytest.fixture
def guard():
    if not numba_internals.usable():
        pytest.skip("this numba is plain already")
    return numba_internals.usable.__wrapped__


def results_after(change):
    return run_python(f"import sys, numba\n{change}\n{PROGRAM}").splitlines()


@pytest.mark.usefixtures("guard")
def test_plain_njit_gives_the_same_results():
    usual, taken = results_after("")
    assert taken == "True True"
    next_version = "numba.version_info = numba.version_info._replace(short=(9, 0))"
    name_gone = "del numba.core.codegen.JITCodeLibrary"
    for change in (next_version, name_gone):
        assert results_after(change) == [usual, "False False"]


@pytest.mark.parametrize("owner", numba_internals.PRIVATE_NAMES)
def test_the_guard_misses_any_owner_and_any_name(guard, owner, monkeypatch):
    assert guard()
    with monkeypatch.context() as patch:
        patch.setitem(numba_internals.PRIVATE_NAMES, owner, "_renamed_in_the_next_numba")
        assert not guard()
    monkeypatch.setitem(numba_internals.PRIVATE_NAMES, owner + "2", "")
    assert not guard()


def test_the_guard_lists_every_private_attribute_that_the_folder_takes_from_numba():
    nodes = [node for path in FOLDER.glob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    private = {name for name in used if name.startswith("_") and not name.startswith("__")}
    listed = set(" ".join(numba_internals.PRIVATE_NAMES.values()).split())
    not_from_numba = {"_fields", "_generator", "_name_prefix", "_open", "_options"}
    assert private - listed == not_from_numba


def test_nothing_else_imports_from_inside_numba():
    public = {"numba", "numba.extending", "llvmlite"}
    for path in [*(ROOT / "hopl_search").rglob("*.py"), *(ROOT / "scripts").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module or ""] if isinstance(node, ast.ImportFrom) else names:
                if name.startswith(("numba", "llvmlite")) and path.parent != FOLDER:
                    assert name in public, path
