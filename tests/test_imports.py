import ast
import graphlib

import pytest
from helpers import ROOT, run_python

import hopl_search as hs

LAYERS = [
    *("basics", "machine", "files", "reading", "numerics", "nets", "weights", "criteria"),
    *("typesetting", "generator", "rules", "storage", "searches", "engines", "integration"),
    *("legacy", "batches", "reports", "cli"),
]
HEAVY = {"galois", "numba", "scipy", "joblib", "matplotlib", "distributed", "tqdm"}
# The one way into the code for older checkpoints, taken once such a file is recognised.
WAY_BACK = ROOT / "hopl_search/integration/drivers/calls/running.py", "hopl_search.legacy.resume"


def imports(path):
    return [name for name in named_in(path) if path != WAY_BACK[0] or WAY_BACK[1] not in name]


def named_in(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_layers_import_downwards_and_galois_has_one_home():
    for path in (ROOT / "hopl_search").glob("*/**/*.py"):
        layer = path.relative_to(ROOT / "hopl_search").parts[0]
        for package, *inside in (name.split(".") for name in imports(path)):
            assert package != "galois" or path.name == "fields.py"
            if package == "hopl_search" and inside and inside != ["__version__"]:
                assert LAYERS.index(inside[0]) <= LAYERS.index(layer), path
                assert inside[0] != "legacy" or layer == "legacy", path


def test_the_parts_of_a_study_import_in_their_order():
    order = ["inputs", "runs", "model", "answers", "surrogate", "planning", "history"]
    order += ["answering", "run_table", "stored", "drivers"]
    places = {name: place for place, name in enumerate(order)}
    for path in (folder := ROOT / "hopl_search/integration").rglob("*.py"):
        own = places.get(path.relative_to(folder).parts[0].removesuffix(".py"), len(order))
        for name in imports(path):
            if name.startswith("hopl_search.integration."):
                assert places.get(name.split(".")[2], len(order)) <= own, path


def test_no_cycle_between_files_or_folders():
    paths = (ROOT / "hopl_search").glob("*/**/*.py")
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    uses = {name: modules.keys() & imports(path) for name, path in modules.items()}
    graphlib.TopologicalSorter(uses).prepare()
    # Within a layer, a subfolder counts as one piece.
    pieces = {}
    for name, used in uses.items():
        own, *others = (tuple(each.split(".")[:3]) for each in (name, *used))
        pieces.setdefault(own, set()).update(set(others) - {own})
    graphlib.TopologicalSorter(pieces).prepare()


@pytest.mark.parametrize(
    "code",
    [
        "import hopl_search as hs; hs.precomputed(dimension=30, m=9).points(shift_seed=1)",
        "main('tables list'.split())",
        "main('tables show -s 5 -m 9'.split())",
        "main('points b2-a2-j2 -m 3 -s 2'.split())",
        "main('points general -m 3 -s 2'.split())",
        "main('export b2-a2-j2 -m 3 -s 2'.split())",
        "main('search -s 3 -m 3 --base 4'.split())",
    ],
)
def test_using_a_table_costs_numpy_alone(code):
    out = run_python(
        f"from hopl_search.cli.main import main; {code}; import sys; print(*sys.modules)"
    )
    assert HEAVY.isdisjoint(out.splitlines()[-1].split())


def test_every_public_name_resolves():
    assert [getattr(hs, name).__name__ for name in hs.__all__] == hs.__all__
