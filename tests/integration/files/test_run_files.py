"""Pilot and runs files: what they hold, and what is read or refused when they come back."""

import csv
import dataclasses
import io
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ENCODINGS, nets
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.basics.errors import HoplWarning, InputError
from hopl_search.basics.escapes import printable
from hopl_search.integration.drivers.files import designs
from hopl_search.integration.drivers.files.designs import Pilot, Runs
from hopl_search.integration.drivers.files.values import read_results
from hopl_search.integration.drivers.files.writing import write_design
from hopl_search.integration.inputs.named_inputs import named_input
from hopl_search.reading.headers import header_key

pytestmark = pytest.mark.filterwarnings("error")

INPUTS = (
    named_input("width", [1000, 1200]),
    named_input("µ", {"distribution": "norm", "scale": 1e-6}),
    named_input("load", {"distribution": "lognorm", "s": 1}),
)
VALUES = np.sin(np.arange(64.0))


@pytest.fixture(autouse=True)
def _several_blocks(monkeypatch):
    monkeypatch.setattr(designs, "_BLOCK_VALUES", 30)


def runs_of(inputs=INPUTS, seeds=(1, 2)):
    net = hs.precomputed(dimension=len(inputs), m=4).net
    return Runs(dimension=len(inputs), inputs=inputs, net=net, indices=range(32), shift_seeds=seeds)


def written(design):
    """Its comment lines, its header and its rows."""
    write_design(design, "runs.csv")
    np.savetxt("values.csv", np.resize(VALUES, design.rows))
    lines = Path("runs.csv").read_text(encoding="utf-8").splitlines()
    return lines[: -design.rows - 1], lines[-design.rows - 1], lines[-design.rows :]


def read(lines=None, values="values.csv"):
    if lines is not None:
        Path("runs.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_results("runs.csv", values, Runs)[1]


def resave(*, digits=".15g", mark=",", comma=False, quoting=csv.QUOTE_MINIMAL, results=False):
    """The text of runs.csv after a spreadsheet has had it."""
    rows = list(csv.reader(Path("runs.csv").read_text(encoding="utf-8").splitlines()))
    numbers = np.array(rows[-64:], dtype=float)
    if results:
        rows[-65].append("y")
        numbers = np.column_stack([numbers, VALUES])
    rows[-64:] = [[f"{x:{digits}}".replace(".", "," if comma else ".") for x in r] for r in numbers]
    text, width = io.StringIO(), numbers.shape[1]
    writer = csv.writer(text, delimiter=mark, quoting=quoting)
    writer.writerows(row + [""] * (width - len(row)) for row in [*rows, []])
    return text.getvalue()


@pytest.mark.parametrize("inputs", [INPUTS, INPUTS[:1]], ids=["three inputs", "one input"])
@pytest.mark.parametrize("results", [False, True])
@pytest.mark.parametrize(
    "style",
    [
        {},
        {"digits": ".11G"},
        {"quoting": csv.QUOTE_ALL},
        {"mark": "\t"},
        {"mark": ";", "comma": True},
        {"comma": True},
        {"digits": ",.17f"},
    ],
    ids=str,
)
def test_a_file_that_a_spreadsheet_saved_again(inputs, results, style):
    written(runs_of(inputs))
    text = resave(results=results, **style)
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        Path("runs.csv").write_bytes(text.encode(encoding))
        for values in ("values.csv", *[None, "runs.csv", "./runs.csv"] * results):
            np.testing.assert_allclose(read(values=values).values[:, 0], VALUES, rtol=1e-10)


@pytest.mark.parametrize("name", sorted(ENCODINGS.keys() - {"comments"}))
def test_a_file_that_an_editor_saved_again(name):
    written(runs_of())
    Path("runs.csv").write_bytes(ENCODINGS[name](Path("runs.csv").read_text(encoding="utf-8")))
    assert (read().values[:, 0] == VALUES).all()


def test_lost_digits_are_reported_and_then_refused():
    written(runs_of())
    with pytest.warns(HoplWarning, match="fewer digits: 'width' keeps about 5"):
        read([resave(digits=".6g")])
    written(runs_of())
    with pytest.raises(InputError, match=r"row 1 .*too many digits were lost"):
        read([resave(digits=".2f")])


def nudged(row):
    first, rest = row.split(",", 1)
    return f"{float(first) + 1e-6!r},{rest}"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: sorted(r), r"row 1 \(line 15\).*sorted"),
        (lambda r: [*r[:40], r[41], r[40], *r[42:]], r"row 41 \(line 55\)"),
        (lambda r: r[:20] + r[21:], "row 21 "),
        (lambda r: r[:32], "cut: row 33 is missing"),
        (lambda r: [], "cut: row 1 is missing"),
        (lambda r: [*r[:-1], r[-1][:25]], "row 64 .*'load' has no value"),
        (lambda r: [*r, r[0]], "row 65 .*one too many"),
        (lambda r: [*r[:50], nudged(r[50]), *r[51:]], "row 51 .*'width'.*edited"),
        (lambda r: [*r[:5], "#REF!,0,1", *r[6:]], "row 6 .*'width' is '#REF!'"),
        (lambda r: [*r[:5], "1100,inf,1", *r[6:]], "row 6 .*no finite number"),
        (lambda r: written(runs_of(seeds=(1, 3)))[2], "row 33 .*another run"),
    ],
)
def test_changed_rows_are_refused_by_number(change, message):
    comments, header, rows = written(runs_of())
    with pytest.raises(InputError, match=message):
        read([*comments, header, *change(rows)])


def test_changed_comments_are_refused_and_remarks_are_not():
    comments, header, rows = written(runs_of())
    text = "\n".join(comments)
    for changed, message in [
        ("", "does not start with the comment lines.*your values still hold"),
        (text.replace("replications: 2", "replications: 4"), "edited"),
        (text.replace("low=1000", "low=1001"), "edited"),
        (text.rpartition("\n")[0], "some were lost"),
        (text.replace("version 1", "version 2"), "newer, so upgrade"),
        (text.replace("search runs", "search pilot"), "is a pilot file, which `hopl-search fit`"),
    ]:
        with pytest.raises(InputError, match=message):
            read([changed, header, *rows])
    assert len(read(["My runs", text, "# note: mine", "Beam 2", header, *rows]).values) == 64


def test_columns_are_found_by_name_or_else_by_place():
    comments, _, rows = written(runs_of())
    table = pd.read_csv("runs.csv", comment="#")
    assert len(read([*comments, table.iloc[:, ::-1].assign(note="a;b").to_csv()]).values) == 64
    assert len(read([*comments, "a,b,c", *rows]).values) == len(read(comments + rows).values) == 64
    with pytest.raises(InputError, match="lost the column 'µ'"):
        read([*comments, table.drop(columns="µ").to_csv(index=False)])


@given(
    st.lists(
        st.text("=+-@#,;\"'\n\t\x1b a1é", min_size=1, max_size=5).filter(
            lambda n: header_key(n) and n.strip()
        ),
        min_size=1,
        max_size=3,
        unique_by=header_key,
    )
)
def test_any_names_stay_inert_text_and_come_back(names):
    design = runs_of(tuple(named_input(name, [0, 1]) for name in names))
    comments, header, _ = written(design)
    table = pd.read_csv("runs.csv", comment="#")
    assert table.shape == (64, len(names))
    assert [label.lstrip("'") for label in table.columns] == [
        printable(n).lstrip("'") for n in names
    ]
    assert not any(label.lstrip().startswith(tuple("=+-@")) for label in table.columns)
    assert header.isprintable()
    assert not re.search("[,;\"'\t]", "".join(comments))
    assert read_results("runs.csv", "values.csv", Runs)[0].names == names


@given(nets(), st.integers(0, 1))
def test_a_runs_file_holds_its_net(net, start):
    design = Runs(
        dimension=net.dimension, net=net, indices=range(start, net.size), shift_seeds=(5, 2**62)
    )
    rows = written(design)[2]
    expected = np.vstack([hs.points(net, start, shift_seed=seed) for seed in (5, 2**62)])
    assert [list(map(float, row.split(","))) for row in rows] == expected.tolist()
    found = read_results("runs.csv", "values.csv", Runs)[0]
    assert (hs.points(found.net) == hs.points(net)).all()


@pytest.mark.parametrize(
    "save",
    [
        lambda t: t.to_csv("v"),
        lambda t: t.to_csv("v", index=False, sep=";", decimal=","),
        lambda t: t.to_csv("v", index=False, header=False),
        lambda t: t.to_json("v", orient="records", double_precision=15),
        lambda t: t[["y", "z"]].to_csv("v", index_label="job"),
    ],
)
def test_values_beside_inputs_or_row_numbers_must_be_in_order(save):
    written(runs_of(INPUTS[::2]))
    table = pd.read_csv("runs.csv", comment="#").assign(y=VALUES, z=2 * VALUES)
    save(table)
    np.testing.assert_allclose(read(values="v").values, table[["y", "z"]], atol=1e-14)
    save(table.sort_values("y"))
    with pytest.raises(InputError, match=r"^v, (row|line) \d"):
        read(values="v")


def test_values_must_be_there_and_belong_to_this_run():
    write_design(runs_of(seeds=(3, 4)), "other.csv")
    pd.read_csv("other.csv", comment="#").assign(y=VALUES).to_csv("v")
    written(runs_of())
    with pytest.raises(InputError, match=r"v, row 1 .*another run"):
        read(values="v")
    for values in (None, "./runs.csv"):
        with pytest.raises(InputError, match="inputs and no values"):
            read(values=values)


def test_row_numbers_never_pass_for_the_values_of_a_copy():
    written(runs_of())
    pd.read_csv("runs.csv", comment="#").assign(state="done").to_csv("v")
    with pytest.raises(InputError, match="no values: 'done' is no number"):
        read(values="v")


@pytest.mark.parametrize("index", [False, True])
def test_values_may_keep_the_name_of_the_only_input(index):
    written(runs_of(INPUTS[:1]))
    squares = pd.read_csv("runs.csv", comment="#")["width"] ** 2
    squares.to_csv("v", index=index)
    assert (read(values="v").values[:, 0] == squares).all()


def test_a_pilot_file_gives_back_its_design():
    pilot = Pilot(dimension=3, inputs=INPUTS, seed=7, size=256)
    written(pilot)
    assert read_results("runs.csv", "values.csv", Pilot)[0] == pilot


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(designs, "_BLOCK_VALUES", 1000)
    net = hs.sobol(100, 5)
    few = Runs(dimension=100, net=net, indices=range(32), shift_seeds=(1, 2))
    peaks = []
    for design in (few, dataclasses.replace(few, shift_seeds=tuple(range(20)))):
        np.savetxt("values.csv", np.ones(design.rows))
        tracemalloc.start()
        write_design(design, "runs.csv")
        read()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The larger design's numbers alone would take 460 kB more.
    assert peaks[1] < peaks[0] + 200_000
