"""Parts of a batch, which are read without knowing how many rows to expect."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.files import text as text_files
from hopl_search.integration.drivers.files.designs import StudyBatch
from hopl_search.integration.drivers.files.sheets import read_sheet

NAN = float("nan")
X = np.random.default_rng(1).random((3, 2))
BATCH = StudyBatch(dimension=2, study="s", number=1, table=X, labels=["a", "b"])


def sheet_of(text, outputs=()):
    Path("v").write_text(text, encoding="utf-8")
    return read_sheet("v", ["a", "b"], outputs)


def keyed(text, outputs=()):
    sheet = sheet_of(text, outputs)
    return sheet.keyed(sheet.input_columns, sheet.run_column)


@given(
    st.lists(st.integers(1, 40), min_size=1, max_size=12, unique=True),
    st.permutations(["Run", "y", "z", "a", "b"]),
    st.sampled_from(",;\t "),
    st.booleans(),
    st.booleans(),
)
def test_any_part_keeps_its_keys_and_values(runs, order, mark, with_inputs, is_known):
    runs = np.array(runs)
    table = pd.DataFrame(
        {"Run": runs, "y": runs % 2, "z": -runs / 7, "a": runs / 41, "b": runs / 43}
    )
    columns = [name for name in order if with_inputs or name not in "ab"]
    sheet = sheet_of(table[columns].to_csv(index=False, sep=mark), ["z", "y"] * is_known)
    found = sheet.keyed(sheet.input_columns, sheet.run_column)
    assert sheet.run_numbers(sheet.run_column).tolist() == runs.tolist()
    assert sheet.input_columns == [columns.index(name) for name in "ab" if with_inputs]
    assert found.labels == (("z", "y") if is_known else tuple(n for n in order if n in "yz"))
    assert found.values.tolist() == table[list(found.labels)].to_numpy().tolist()
    assert not found.table.doubts


@pytest.mark.parametrize(
    ("text", "outputs", "runs", "values"),
    [
        ("run,y\n1,1\n", (), [1], [[1]]),
        ("run,y\n17,\n", (), [17], [[NAN]]),
        ("run,y\n17\n3,2.5\n", (), [17, 3], [[NAN], [2.5]]),
        ("run,y,z\n17,,2.5\n", "yz", [17], [[NAN, 2.5]]),
        ("run,y,note\n17,2.5,\n", "y", [17], [[2.5]]),
        ("y,RUN,z\n,17,-2.5\n1,3,2\n", (), [17, 3], [[NAN, -2.5], [1, 2]]),
        ("# run,y\n1.7e+01 2.5e+00\n", (), [17], [[2.5]]),
        ("# Beam\n# z y run\n1 2.5 17\n", "yz", [17], [[2.5, 1]]),
        ("run,y,state\n17,NaN,failed\n3,2.5,ok\n", (), [17, 3], [[NAN], [2.5]]),
        ("run,0\n17,2.5\n", (), [17], [[2.5]]),
        ("run;2θ\n17;2,5\n", (), [17], [[2.5]]),
        ("95%,run\n2.5,17\n", (), [17], [[2.5]]),
        (",run,y\n40,17,2.5\n3,2,1.5\n", (), [17, 2], [[2.5], [1.5]]),
        ("job,run,y\n8841,17,2.5\n", (), [17], [[2.5]]),
        ("n,run,y\n3,17,2.5\n", "ny", [17], [[3, 2.5]]),
        ("My first run\nrun,y\n17,2.5\n\n", (), [17], [[2.5]]),
        ('"run" "y"\n"1" 17 2.5\n', (), [17], [[2.5]]),
        ('{"run": 17, "y": 2.5}', (), [17], [[2.5]]),
        ('{"run": {"5": 17, "2": 3}, "y": {"5": 2.5, "2": null}}', (), [17, 3], [[2.5], [NAN]]),
    ],
)
def test_small_parts_with_run_numbers(text, outputs, runs, values):
    sheet = sheet_of(text, list(outputs))
    found = sheet.keyed([], sheet.run_column)
    assert sheet.run_numbers(sheet.run_column).tolist() == runs
    np.testing.assert_array_equal(found.values, values)
    assert not found.table.doubts


@pytest.mark.parametrize(
    ("text", "inputs", "values"),
    [
        ("0.25,0.75,1\n", [0, 1], [[1]]),
        ("0.25,0.75,\n", [0, 1], [[NAN]]),
        ("case_3 0.25 0.75 2.5\n", [1, 2], [[2.5]]),
        ("0,1,2\n0.25,0.75,2.5\n", [0, 1], [[2.5]]),
        ("Results\n0.25,0.75,0\n0.5,0.125,1\n", [0, 1], [[0], [1]]),
    ],
)
def test_small_parts_without_names(text, inputs, values):
    sheet = sheet_of(text)
    assert sheet.numbers[0, inputs].tolist() == [0.25, 0.75]
    assert sheet.cells[0, inputs].tolist() == ["0.25", "0.75"]
    np.testing.assert_array_equal(sheet.keyed(inputs, None).values, values)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("run,y,z\n17,,2.5\n", "'y' is empty, and may be an output that failed"),
        (",run,y\n0.5,17,2.5\n", "column 1 may number the rows or be an output"),
        ("run,y,z\n17,FAILED,2.5\n", "'FAILED' may be a remark or stand for a value"),
        ("n,run,y\n3,17,2.5\n", "'n' may number the rows or be an output"),
    ],
)
def test_what_only_the_names_of_the_outputs_would_settle_is_in_doubt(text, doubt):
    assert doubt in keyed(text).table.doubts[0]


@pytest.mark.parametrize(
    ("text", "outputs", "cause"),
    [
        ("run,y\n1,2.5\n", ["y", "z"], "lacks the output 'z'"),
        ("run,y,w\n1,2.5,3\n", ["y"], "unknown output 'w'"),
        ("run,y,y\n1,2.5,3\n", ["y"], "repeats the name"),
        ("run,y,z\n1,2.5,3\n", [""], "2 outputs, and the study has 1"),
        ("run,y,z\n1,FAILED,3\n", ["y", "z"], "line 2: 'FAILED' is no number"),
        ("run,y,Run\n1,2.5,1\n", [], "two columns named 'run'"),
        ("run\n1\n", [], "run numbers and no values"),
        ("a,b,y\n", [], "no numbers"),
    ],
)
def test_refusals_name_their_cause(text, outputs, cause):
    with pytest.raises(hs.InputError, match=cause):
        keyed(text, outputs)


@pytest.mark.parametrize("cell", ["1.5", "", "run_2", "inf", "1e300"])
def test_a_run_number_is_whole(cell):
    sheet = sheet_of(f"run,y\n1,2.5\n{cell},3.5\n")
    with pytest.raises(hs.InputError, match=r"line 3: .* is no run number"):
        sheet.run_numbers(sheet.run_column)


def test_an_input_or_an_output_may_be_named_run():
    assert sheet_of("rise,run\n1,2\n", ["rise", "run"]).run_column is None
    assert read_sheet("v", ["run"]).run_column is None


def test_rows_of_later_blocks_keep_their_lines_and_cells(monkeypatch):
    monkeypatch.setattr(text_files, "_BLOCK_CHARACTERS", 20)
    sheet = sheet_of("b,a,y\n" + "".join(f"{j}.50,0.25,{j / 7}\n" for j in range(30)))
    assert sheet.input_columns == [1, 0]
    assert (sheet.cells[29, 0], sheet.place(29)) == ("29.50", "v, line 31")
    assert sheet.keyed([1, 0], None).values[:, 0].tolist() == [j / 7 for j in range(30)]


@pytest.mark.parametrize(
    "text",
    ["1.5\n2.5\n3.5\n", "0\n1.5\n2.5\n3.5\n", "1.5 2.5 3.5\n", "run,y\n0,1.5\n1,2.5\n2,3.5\n"],
)
def test_a_whole_batch_by_position(text):
    sheet = sheet_of(text)
    assert sheet.numbers[-1, -1] == 3.5
    assert sheet.in_order(BATCH).values.tolist() == [[1.5], [2.5], [3.5]]


def test_outputs_by_name_in_a_whole_batch():
    found = sheet_of("z,y\n1,1.5\n2,2.5\n3,3.5\n", ["y", "z"]).in_order(BATCH)
    assert (found.values.tolist(), found.columns) == ([[1.5, 1], [2.5, 2], [3.5, 3]], [2, 1])


def test_an_array():
    np.save("v.npy", np.c_[X, [1, 0, 1]].astype(np.float32))
    sheet = read_sheet("v.npy", ["a", "b"])
    assert sheet.keyed([0, 1], None).values.tolist() == [[1], [0], [1]]
    assert sheet.in_order(BATCH).values.dtype == np.float32
