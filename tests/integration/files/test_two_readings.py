"""Files of values that could be read in two ways, and their sound neighbours."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.integration.drivers.files.designs import StudyBatch
from hopl_search.integration.drivers.files.values import read_values

RNG = np.random.default_rng(5)
X = RNG.random((64, 2))
BATCH = StudyBatch(dimension=2, study="s", number=1, table=X, labels=["a", "b"])
Y, Z = RNG.normal(size=(2, 64))
N = range(64)
HOSTS = RNG.integers(1, 9, 64)
WHOLE = RNG.integers(1000, 20_000, (64, 2))


def rows(*columns, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def read(text, *known):
    Path("v").write_text(text, encoding="utf-8")
    return read_values("v", BATCH, *known)


def quietly(text, *known):
    found = read(text, *known)
    assert not found.table.doubts
    return found


LABELS = {
    "a path": [f"batch1/run_{i}.out" for i in N],
    "a word": [f"run{i}" for i in N],
    "a suffix": [f"case_{i // 2}_{'ab'[i % 2]}" for i in N],
    "two counters": [f"batch{i // 32}/run_{i % 32}" for i in N],
    "the outer counter last": [f"run_{i % 32}_of_batch{i // 32}" for i in N],
    "groups": [f"{'xa'[i // 32]}_{i % 32}" for i in N],
    "hosts": [f"node{HOSTS[i]}/run_{i}" for i in N],
    "hosts and a suffix": [f"node{HOSTS[i]}/case_{i // 4}_{'abcd'[i % 4]}" for i in N],
    "a date": [f"2026-01-31/run_{i}" for i in N],
    "a hash": [f"run_{i}_{hashlib.sha256(bytes(i)).hexdigest()[:6]}" for i in N],
    "a version": [f"v1.2/sim.{i}.h5" for i in N],
    "a job": [f"slurm-4812.{i}" for i in N],
    "steps of five": [f"s2_t{5 * i}" for i in N],
    "one odd label": ["baseline", *(f"b1_r{i}" for i in N[1:])],
}


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("header", ["", "file,y\n", ",y\n", "run,y\n"])
def test_labels_in_run_order_are_read_and_others_refused(kind, header):
    labels = np.array(LABELS[kind])
    assert quietly(header + rows(labels, Y)).values[:, 0].tolist() == Y.tolist()
    for order in (np.argsort(labels), np.argsort(Y), N[::-1]):
        with pytest.raises(hs.InputError, match=r"comes after .* Sort the rows"):
            read(header + rows(labels[order], Y[order]))


@given(st.permutations(N), st.sampled_from(["b1/r{}.o", "{}_x2", "r {} of 64", "r{:03}"]))
def test_no_other_order_of_labels_passes(order, form):
    text = "id,y\n" + rows(map(form.format, order), Y)
    if order == list(N):
        assert quietly(text).values[:, 0].tolist() == Y.tolist()
    else:
        with pytest.raises(hs.InputError, match="comes after"):
            read(text)


@pytest.mark.parametrize(
    "write",
    [
        lambda labels: json.dumps(dict(zip(labels, Y, strict=True))),
        lambda labels: rows(*zip(labels, Y, strict=True)),
        lambda labels: rows(Y, labels, mark=" "),
    ],
    ids=["keys", "above one line", "last"],
)
def test_labels_count_wherever_they_stand(write):
    assert quietly(write(LABELS["a path"])).values[:, 0].tolist() == Y.tolist()
    with pytest.raises(hs.InputError, match="comes after"):
        read(write(sorted(LABELS["a path"])))


@pytest.mark.parametrize(
    "notes",
    [
        [f"node{host}" for host in HOSTS],
        [f"node{host} gpu{i % 2}" for i, host in enumerate(HOSTS)],
        [hashlib.sha256(bytes(i)).hexdigest()[:8].join("__") for i in N],
        [f"took {abs(z):.3f}s" for z in Z],
        [f"2026-01-31 12:{host:02}:{i * 7 % 60:02}" for i, host in enumerate(HOSTS)],
        [f"steps={a} calls={b}" for a, b in WHOLE],
    ],
    ids=lambda notes: notes[0],
)
def test_notes_with_numbers_say_nothing_of_the_order(notes):
    assert quietly("y,note\n" + rows(Y, notes)).labels == ("y",)


def test_a_blank_last_line_does_not_stand_for_a_label_that_is_missing():
    labels = np.array(LABELS["a path"])
    assert np.isnan(quietly(rows(labels[:-1], Y[:-1]) + "\n").values[-1, 0])
    with pytest.raises(hs.InputError, match="line 9: by its label"):
        read(rows(np.delete(labels, 8), np.delete(Y, 8)) + "\n")


@pytest.mark.parametrize(
    "text",
    [
        "FAILED\n" + rows(Y[1:]) + "\n",
        "solver diverged\n" + rows(Y[1:]) + " \n",
        "y\ntimeout\n" + rows(Y[1:]) + "\n",
        "ERR\nERR\n" + rows(Y[2:]) + "\n\n",
        "ERR,ERR\n" + rows(Y[1:], Z[1:]) + "\n",
        "crashed\n" + rows(Y[1:], Z[1:]) + "\n",
        "FAILED\n" + rows(Y[1:9]) + "\n" + rows(Y[10:]) + "\n",
        "---\n" + rows(Y[1:]) + "\n",
    ],
    ids=lambda text: text[:9],
)
def test_a_first_word_may_be_a_failure_if_the_last_line_is_blank(text):
    with pytest.raises(hs.InputError, match=r"either line \d is a header .* or .* Write NaN"):
        read(text)


@pytest.mark.parametrize(
    ("text", "known", "failed"),
    [
        ("y\n" + rows(Y) + "\n", [], []),
        ("y\n" + rows(Y[:-1]) + '""\n', [], [63]),
        ("y,z\n" + rows(Y[:-1], Z[:-1]) + ",\n", [], [63]),
        ("y\n" + rows(Y[:-1]) + "\n", ["y"], [63]),
        (rows(Y[:-1]) + "\n", [], [63]),
        ("y\n\n" + rows(Y[1:]), [], [0]),
        ("y\n" + rows(Y[:5]) + "\n" + rows(Y[6:]) + "\n", [], [5]),
        ("y,z\n,-2.5\n" + rows(Y[1:], Z[1:]) + "\n", [], [0]),
        ("file,y\n" + rows(LABELS["a path"], ["", *Y[1:]]) + "\n", [], [0]),
    ],
    ids=range(9),
)
def test_blanks_that_have_one_reading(text, known, failed):
    expected = Y.copy()
    expected[failed] = np.nan
    np.testing.assert_array_equal(quietly(text, known).values[:, 0], expected)


def grouped(numbers, mark="."):
    return [f"{number:,}".replace(",", mark) for number in numbers]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    "write",
    [
        lambda mark: rows(grouped(WHOLE[:, 0], mark), grouped(WHOLE[:, 1], mark), mark=";"),
        lambda mark: "id;y\n" + rows(N, grouped(-WHOLE[:, 0], mark), mark=";"),
        lambda mark: "y;z\n" + rows(grouped(WHOLE[:, 0] // 9, mark), ["ok"] * 64, mark=";"),
        lambda mark: rows(N, grouped(WHOLE[:, 0] // 9, mark), mark="\t"),
        lambda mark: "y\n" + rows(f'"{text}"' for text in grouped(WHOLE[:, 0] // 9, mark)),
    ],
    ids=range(5),
)
def test_a_point_may_group_thousands_as_a_comma_may(write, mark):
    with pytest.raises(hs.InputError, match="decimal mark or group thousands"):
        read(write(mark))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rows(grouped(WHOLE[:, 0])), WHOLE[:, 0] / 1000),
        (rows(N, grouped(WHOLE[:, 0]), mark="\t"), WHOLE[:, 0] / 1000),
        (rows(grouped(WHOLE[:, 0]), grouped(WHOLE[:, 1])), WHOLE[:, 0] / 1000),
        (rows(grouped(WHOLE[:, 0]), Z, mark=";"), WHOLE[:, 0] / 1000),
        (rows(N, grouped(WHOLE[:, 0] * 100), mark=";"), WHOLE[:, 0] * 100),
        (rows(["0", *grouped(WHOLE[1:, 0])[:-1], "0"]), [0, *WHOLE[1:-1, 0] / 1000, 0]),
    ],
    ids=range(6),
)
def test_three_decimals_are_read_where_nothing_hints_at_groups(text, expected):
    assert read(text).values[:, 0].tolist() == list(expected)


@pytest.mark.parametrize("name", ["NO", "L", "k", "n", "id", "index", "order", "row", "run", "Nr."])
@pytest.mark.parametrize("first", [Y, HOSTS], ids=["real", "counts"])
def test_an_output_may_have_any_name(name, first):
    alone = f"{name},CO\n" + rows(first, Z)
    for text in (alone, f"{name},CO,a,b\n" + rows(first, Z, *X.T)):
        found = quietly(text)
        assert found.labels == (name, "CO")
        assert found.values.tolist() == np.c_[first, Z].tolist()


def test_a_failure_in_an_output_named_like_an_index_does_not_drop_it():
    with pytest.raises(hs.InputError, match="'failed' is no number"):
        read("NO,CO\n" + rows([*Y[1:], "failed"], Z))


def test_whole_numbers_that_may_be_row_numbers_need_the_names_of_the_outputs():
    text = "N,y\n" + rows(1000 * np.argsort(Y) + HOSTS, Y)
    with pytest.raises(hs.InputError, match=r"next row number.* If 'N' is an output"):
        read(text)
    assert quietly(text, ["N", "y"]).labels == ("N", "y")


@pytest.mark.parametrize(
    "units",
    [
        *("m,kg", "m,s", "[m],[s]", "(m),(-)", "[-],[1/s]", "-,kg", ",kg", "m,", "m,1", "%,°C"),
        *("m/s²,kg m^-3", "MPa,widgets", "metres,seconds", '"m","kg"', "m,kg\n-------", "-,-"),
    ],
)
@pytest.mark.parametrize("mark", ",;\t")
def test_units_under_the_header_are_no_names(units, mark):
    found = quietly(f"Beam 2\ny,z\n{units}\n".replace(",", mark) + rows(Y, Z, mark=mark))
    assert found.labels == ("y", "z")
    assert found.values.tolist() == np.c_[Y, Z].tolist()
    assert found.left_out[:2] == ["line 1 (a title)", "line 3 (under the header)"]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("y z\nm kg\n" + rows(Y, Z, mark=" "), ("y", "z")),
        ("y, z\nm, kg\n" + rows(Y, Z, mark=", "), ("y", "z")),
        ("stress\nMPa\n" + rows(Y), ("stress",)),
        ("y\n[m]\n" + rows(Y), ("y",)),
        (",y,z\n,m,kg\n" + rows(N, Y, Z), ("y", "z")),
        ("id,y\n,m\n" + rows(N, Y), ("y",)),
        ("a,b,y\nm,1,kg\n" + rows(*X.T, Y), ("y",)),
        (pd.DataFrame({("y", "m"): Y, ("z", "kg"): Z}).to_csv(), ("y", "z")),
        ("Results\nm,kg\n" + rows(Y, Z), ("m", "kg")),
        ("Results,\nL,V\n" + rows(Y, Z), ("L", "V")),
        ("Results\ny\n" + rows(Y), ("y",)),
        ("Beam 2\nL\n" + rows(Y), ("L",)),
        ("y,z\nm,\n" + rows(Y, [""] * 64), ("y", "z")),
        ("Beam results\nlift drag\n" + rows(Y, Z, mark=" "), ("lift", "drag")),
        ("Results, final\ny,z\n" + rows(Y, Z), ("y", "z")),
        ("Run,3\ny,z\n" + rows(Y, Z), ("y", "z")),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_headers_with_titles_and_units(text, labels):
    found = quietly(text)
    assert (found.labels, found.values[:, 0].tolist()) == (labels, Y.tolist())


@pytest.mark.parametrize(
    ("text", "known"),
    [
        ("y,z\nwidgets,bolts\n" + rows(Y, Z), ("y", "z")),
        ("Author,Jane\ny,z\n" + rows(Y, Z), ("y", "z")),
        ("y\nm\n" + rows(Y), ("y",)),
        ("Results\nV\n" + rows(Y), ("V",)),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_two_lines_that_may_each_be_the_header(text, known):
    assert "header under a title, or the units" in read(text).table.doubts[0]
    assert quietly(text, known).labels == known
