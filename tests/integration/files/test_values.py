"""A simulator's values, as programs write them: read rightly, doubted aloud, or refused."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ENCODINGS, close
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.basics import limits
from hopl_search.files import text as text_files
from hopl_search.integration.drivers.files.designs import Runs
from hopl_search.integration.drivers.files.values import read_results, read_values
from hopl_search.integration.drivers.files.writing import write_design
from hopl_search.integration.inputs.named_inputs import named_input

pytestmark = pytest.mark.filterwarnings("error")

INPUTS = (named_input("a", [1, 2]), named_input("b", {"distribution": "t", "df": 5, "loc": 100}))
NET = hs.precomputed(dimension=2, m=4).net
RUNS = Runs(dimension=2, inputs=INPUTS, net=NET, indices=range(32), shift_seeds=(1, 2))
X = np.concatenate(list(RUNS.blocks()))
Y = X[:, 0] * X[:, 1]
TABLE = pd.DataFrame(X, columns=["a", "b"])
ORDER = np.argsort(Y)


@pytest.fixture(autouse=True)
def _several_blocks(monkeypatch):
    monkeypatch.setattr(text_files, "_BLOCK_CHARACTERS", 500)


def lines(form, *columns, header=""):
    rows = (
        form.format(*row) for row in zip(*(np.asarray(c).tolist() for c in columns), strict=True)
    )
    return header + "\n" * bool(header) + "".join(row + "\n" for row in rows)


def beside(form, *columns, header="a,b,y"):
    return lines("{},{}," + form, *X.T, *columns, header=header)


def read(text):
    write_design(RUNS, "runs.csv")
    Path("v").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_results("runs.csv", "v", Runs)[1]


def commas(text):
    return text.replace(".", ",")


N, WHOLE = np.arange(1, 65), np.round(Y * 100)
IDS = [f"run_{i}" for i in N]
READ = {
    "thousands in quotes": (beside('"{:,.0f}"', WHOLE), [WHOLE]),
    "thousands and decimals": (lines('"{:,.6f}"', Y * 100, header="y"), [Y * 100]),
    "spaced thousands": (commas(lines("{};{:_.6f}", N, Y * 100).replace("_", " ")), [Y * 100]),
    "points that group": (lines("{};{:_.6f}", N, Y * 9999).translate({46: 44, 95: 46}), [Y * 9999]),
    "D exponents": (lines("  {:.9E}", Y).replace("E", "D"), [Y]),
    "exponents without a letter": (lines("{:.9E}", Y * 1e-105).replace("E", ""), [Y * 1e-105]),
    "write.csv2": (commas(lines('"{}";{}', N, Y, header='"";"x"')), [Y]),
    "write.csv2 of one column": (commas(lines("{}", Y, header='"x"')), [Y]),
    "decimal commas alone": (commas(lines("{}", Y)), [Y]),
    "write.table with commas": (commas(lines('"{}" {}', N, Y, header='"x"')), [Y]),
    "truth values": (lines("{}", Y > 150), [Y > 150]),
    "truth beside": (beside("{},{}", Y, Y > 150, header="a,b,y,z"), [Y, Y > 150]),
    "truth in JSON": (json.dumps((Y > 150).tolist()), [Y > 150]),
    "per cent": (beside("{},{:.6%}", Y, Y / 300, header="a,b,y,z"), [Y, Y / 300]),
    "names of runs": (lines("{},{}", IDS, Y, header="id,y"), [Y]),
    "names of runs, no header": (lines("{} {}", IDS, Y), [Y]),
    "dates": (lines("{},2026-01-31 12:00,run #3", Y, header="y,when,note"), [Y]),
    "blank rows": (lines("{}\n", Y, header="y\n"), [Y]),
    "padded rows": (lines("{},{}\n,", Y, -Y), [Y, -Y]),
    "single precision": (lines("{:.9g},{:.9g},{}", *X.astype(np.float32).T, Y), [Y]),
    "short single precision": (TABLE.astype(np.float32).assign(y=Y).to_csv(), [Y]),
    "another SciPy": (TABLE.assign(b=X[:, 1] + 3e-8, y=Y).to_csv(), [Y]),
    "inputs with five digits": (lines("{:.5g},{:.5g},{}", *X.T, Y), [Y]),
    "inputs after the value": (lines("{} {} {}", Y, *X.T), [Y]),
    "inputs in another order": (lines("{},{},{}", X[:, 1], Y, X[:, 0]), [Y]),
    "an output that is an input": (lines("{},{}", X[:, 0], Y), [X[:, 0], Y]),
    "Dakota": (lines("{}  NO_ID {} {} {} ", N, *X.T, Y, header="%eval_id interface x1 x2 f"), [Y]),
    "later row numbers": (lines("{},{}", N + 256, Y), [Y]),
    "years for names": (lines("{},{}", Y, -Y, header="2030,2040"), [Y, -Y]),
    "pandas' header": (pd.Series(Y).to_csv(index=False), [Y]),
    "whole numbers": (lines("{:.0f},{:.0f}", WHOLE, -WHOLE, header="y,z"), [WHOLE, -WHOLE]),
    "one line": (",".join(map(str, Y)), [Y]),
    "as NumPy prints": (np.array2string(np.c_[Y, -Y], precision=9), [Y, -Y]),
    "a ruled header": (lines("{} {}", Y, -Y, header="Results\ny z\n--------"), [Y, -Y]),
    "no last line break": (lines("{:.18e}", Y).rstrip(), [Y]),
}


@pytest.mark.parametrize("case", READ)
def test_what_programs_write_is_read(case):
    text, expected = READ[case]
    assert read(text).values == close(np.column_stack(expected).astype(float), 1e-7)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_however_an_editor_saved_it(encoding):
    found = read(ENCODINGS[encoding](lines("{},{}", N, Y, header="job,µ")))
    assert (found.values[:, 0].tolist(), found.labels) == (Y.tolist(), ("µ",))


SAVED = lines("{:.18e}", Y)
REFUSED = {
    "thousands, unquoted": (beside("{:,.0f}", WHOLE), "one number or two"),
    "decimal comma, unquoted": (beside("{:.0f},{}", Y, N % 7), "one number or two"),
    "spaced thousands": (lines("{:_.2f}", Y * 100).replace("_", " "), "one number or two"),
    "thousands alone": (lines("{:,.0f}", WHOLE, header="y"), "decimal mark or group"),
    "thousands or decimals": (lines("{};{:,.0f}", N, WHOLE), "decimal mark or group"),
    "pairs under a title": (lines("{},{}", N % 5, N % 7, header="Counts"), "one number or two"),
    "pairs": (lines("{},{}", N % 5, N % 7 + 1), "one number or two"),
    "one row is longer": (lines("{}", [*Y[:5], "1,234.5", *Y[6:]]), "line 6.*more cells"),
    "a late row is longer": (beside("{}", [*Y[:60], "1,234.5", *Y[61:]]), "line 62.*more cells"),
    "sorted, five digits": (lines("{:.5g},{:.5g},{}", *X[ORDER].T, Y[ORDER]), "sorted"),
    "sorted, inputs last": (lines("{} {} {}", Y[ORDER], *X[ORDER].T), "sorted"),
    "sorted numbers": (lines("{},{}", Y[ORDER], N[ORDER] + 256), "next row number"),
    "sorted names": (lines("{},{}", sorted(IDS), Y, header="id,y"), "comes after"),
    "a gap in the index": (pd.Series(Y, index=N * 2).to_csv(), "line 3.*next row number"),
    "text": (lines("{}", [*Y[:3], "failed", *Y[4:]]), "line 4: 'failed' is no number"),
    "failed runs": (lines("{}", ["NaN", *Y[1:5], "", "NA", "#N/A", *Y[8:]]), "lines 1, 6 to 8:"),
    "failed at the end": (pd.Series([*Y[1:], None], name="y").to_csv(index=False), "65: .*blank"),
    "failed under 0": (pd.Series([None, *Y[2:], None]).to_csv(index=False), "lines 2, 65: "),
    "a short row": (lines("{}", ["1.5,2"] * 63 + ["1.5"]), "line 64.*missing"),
    "an empty column": (lines("{},", Y, header="y,z"), "lines 2 to 65.*missing"),
    "a blank numbered row": (lines("{},{}", N, Y).replace(f"\n9,{Y[8]}", "\n"), "9: .*blank"),
    "too few": (lines("{}", Y[1:]), "line 63 is the last.*63 rows.*64 are expected"),
    "too many": (lines("{}", [0, *Y], header="y"), "line 66 is one too many"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_their_cause(case):
    text, cause = REFUSED[case]
    with pytest.raises(hs.InputError, match=cause):
        read(text)


DOUBTED = {
    "dropna": (pd.Series(Y[1:]).to_csv(index=False), "may be a header"),
    "dropna, two columns": (pd.DataFrame(np.c_[Y, -Y][1:]).to_csv(index=False), "may be a header"),
    "dropna, years": (lines("{},{}", Y[1:], -Y[1:], header="2030,2040"), "may be a header"),
    "cut in the exponent": (SAVED[:-2], "line 64.*cut"),
    "cut in the digits": (SAVED[:-9], "line 64.*cut"),
    "cut in fixed digits": (lines("{},{:.6f}", N, Y)[:-3], "line 64.*cut"),
    "cut on one line": (SAVED.replace("\n", " ")[:-6], "line 1.*cut"),
    "units": (beside("{},{} kg", Y, Y, header="a,b,y,mass"), "'mass' is left out"),
    "sparse names": (lines("s{},{}", N[ORDER] ** 2, Y, header="id,y"), "comes after"),
    "sorted, renamed": (
        lines("{},{},{}", *X[ORDER].T, Y, header="p,q,y"),
        "column 1 looks like an input",
    ),
    "sorted, one input": (lines("{},{}", X[ORDER, 0], Y[ORDER]), "column 1 looks like an input"),
}


@pytest.mark.parametrize("case", DOUBTED)
def test_doubts_are_told(case):
    text, doubt = DOUBTED[case]
    with pytest.warns(hs.HoplWarning, match=doubt):
        read(text)


def test_the_account_names_what_was_taken_and_left(cli):
    found = read(lines("{},{},{},ok", Y, -Y, N, header="Beam 2\narea,flow,,state"))
    assert found.labels == ("area", "flow")
    assert cli.json("estimate runs.csv v")["read"] == {
        "rows": 64,
        "columns": [1, 2],
        "labels": ["area", "flow"],
        "left_out": ["line 1 (a title)", "column 3 (row numbers)", "'state' (text)"],
    }
    printed = cli.ok("estimate runs.csv v")
    assert "read 64 rows from v, columns 1 ('area'), 2 ('flow')" in printed
    assert "'state' (text)" in printed
    assert read(lines("{},{},{}", Y, -Y, N, header="area,flow,")).labels == ("area", "flow")


def test_a_line_without_end_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LIST_FILE_BYTES", 4000)
    with pytest.raises(hs.InputError, match="larger than the limit"):
        read("1.5," * 9000)


def test_an_array_keeps_its_precision():
    np.save("v.npy", Y.astype(np.float32))
    assert read_values("v.npy", RUNS).values.dtype == np.float32
    np.save("v.npy", np.c_[X, Y][ORDER])
    with pytest.raises(hs.InputError, match="sorted"):
        read_values("v.npy", RUNS)


@given(st.text('019.,;x"[]{}% \t\n#e-ab', max_size=30), st.integers(0, 64), st.booleans())
def test_any_damage_gives_values_or_an_input_error(noise, kept, with_inputs):
    rows = (beside("{}", Y) if with_inputs else lines("{}", Y)).splitlines(keepends=True)
    Path("v").write_text("".join(rows[:kept]) + noise + "".join(rows[kept + 1 :]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.HoplWarning)
        try:
            assert len(read_values("v", RUNS).values) == 64
        except hs.InputError as error:
            assert "v" in str(error)  # noqa: PT017
