"""Named columns in any order, and columns of notes, in every kind of table."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hopl_search as hs
from hopl_search.nets.polynomials import parse_vector
from hopl_search.weights.parsing import parse_weights

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")

FILE = Path("table.csv")
FIELDS = {
    "weights": "product",
    "order_weights": "order",
    "spod_weights": "spod",
    "projection_weights": "projections",
}
# Whole numbers, which would make sense in any column.
TABLES = {
    "weights": ({"j": [1, 2, 3], "gamma": [0, 1, 2]}, (0, 1, 2)),
    "order_weights": ({"order": [1, 2, 3], "Gamma_l": [1, 0.5, 6]}, (1, 0.5, 6)),
    "vector": ({"j": [1, 2, 3], "polynomial": ["1", "x + 1", "x"]}, (1, 3, 2)),
    "spod_weights": ({"nu1": [1, 2, 3], "nu2": [0.5, 4, 5]}, ((1, 0.5), (2, 4), (3, 5))),
    "projection_weights": (
        {"set": ["1", "1,2", "2"], "weight": [3, 2, 1]},
        (((1,), 3), ((1, 2), 2), ((2,), 1)),
    ),
}
NOTES = {
    "note": ["the main input", "", '2nd; "small", see table 3'],
    "meaning": ["wall thickness", "NA", "load"],
}
STYLES = [{}, {"index": False}, {"index": False, "sep": ";"}, {"sep": "\t"}]


def read(kind, text):
    FILE.write_text(text, encoding="utf-8")
    if kind == "lattice":
        return hs.load_net(FILE)
    if kind == "vector":
        return parse_vector(f"@{FILE}", 2)
    return getattr(parse_weights({kind: f"@{FILE}"}), FIELDS[kind])


def in_every_order(columns):
    for names, style in itertools.product(itertools.permutations(columns), STYLES):
        yield pd.DataFrame(columns)[list(names)].to_csv(**style)


@pytest.mark.parametrize("kind", TABLES)
def test_named_columns_are_read_in_any_order(kind):
    columns, expected = TABLES[kind]
    for text in in_every_order(columns):
        assert read(kind, text) == expected, text


@pytest.mark.parametrize("label", NOTES)
@pytest.mark.parametrize("kind", TABLES)
def test_notes_are_left_out_with_a_warning(kind, label):
    columns, expected = TABLES[kind]
    for text in in_every_order(columns | {label: NOTES[label]}):
        with pytest.warns(hs.HoplWarning, match=f"the column '{label}' is left out"):
            assert read(kind, "My table\n" + text) == expected, text


@pytest.mark.parametrize(
    ("kind", "text", "expected", "unread"),
    [
        ("weights", "year,weight\n1,0.5\n2,0.25\n", (0.5, 0.25), "'year'"),
        ("weights", "input,size\nthe first input,1\n,0.25\n", (1, 0.25), "'input'"),
        ("weights", "j, gamma, note\n1, 1/2, big\n2, 1/4\n", (0.5, 0.25), "'note'"),
        ("weights", "j,gamma\n1,0.5,the largest\n2,0.25\n", (0.5, 0.25), "number 3"),
        ("weights", '"note" "gamma"\n"1" "a b" 1\n"2" "c" 0.25\n', (1, 0.25), "'note'"),
        ("weights", "|note|gamma|\n|---|---|\n|a|1|\n|b|0.25|\n", (1, 0.25), "'note'"),
        ("weights", "g2,note,g1\n0.25,a row,1\n", (1, 0.25), "'note'"),
        ("spod_weights", "year,j,2,1\n2020,1,0.25,0.5\n", ((0.5, 0.25),), "'year'"),
        ("projection_weights", 'order,weight,u\n2,0.5,"1,2"\n', (((1, 2), 0.5),), "'order'"),
        ("projection_weights", "note;entry\na;1: 1\nb;2: 3\n", (((1,), 1), ((2,), 3)), "'note'"),
    ],
)
def test_other_layouts(kind, text, expected, unread):
    with pytest.warns(hs.HoplWarning, match=f"the column {unread} is left out"):
        assert read(kind, text) == expected


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("weights", "note,gamma,Gamma\na,1,2\nb,3,4\n", "line 2.*unclear.*head one alone"),
        ("weights", "a,b,note\n3,2,big\n3,4,small\n", "line 2.*unclear"),
        ("weights", "gamma,j\n0.25,2\n1,1\n", "line 2.*next row number"),
        ("weights", "note,gamma\na,1\nb,\nc,0.1\n", "line 3.*missing in the column 'gamma'"),
        ("weights", "note,gamma\nthe load,\nthe wind,1\n,0.1\n", "line 2.*missing"),
        ("lattice", "j,modulus,base,m,antithetic,polynomial\n1,2053,2,5,1,1,033\n", "more cells"),
        ("weights", "note,gamma\na,1\nb,#DIV/0!\n", "line 3.*spreadsheet error"),
        ("weights", "note,gamma\na,1\nb,0,25\n", "line 2.*missing"),
        ("weights", "gamma,note\n1,big\n0,25\n", "line 3.*decimal comma"),
        ("weights", "gamma;note\n1;big\n0,25;small\n", "line 3.*decimal comma"),
        ("weights", 'gamma,note\n0.5,"see table\n2"\n', "line 2.*quotation mark"),
        ("weights", "a,b,c\n1,oops,0.1\n", "oops"),
        ("spod_weights", "nu1,nu2,note\n1,oops,a\n2,oops,b\n", "line 2.*oops"),
        ("projection_weights", "j,set\n1,3\n2,4\n", "line 2: cannot read '3'"),
        ("projection_weights", "set,weight,gamma,note\n1,2,3,a\n", "line 2.*cannot read"),
        ("projection_weights", "set,weight,note\n1,2,0.5,a pair\n", "line 2"),
    ],
)
def test_an_unclear_table_is_refused(kind, text, cause):
    with pytest.raises(hs.InputError, match=cause), warnings.catch_warnings(action="ignore"):
        read(kind, text)


@pytest.fixture(scope="module")
def lattice():
    return hs.search(dimension=3, m=4, precision=9)


@pytest.fixture
def frame(lattice):
    hs.export(lattice, FILE)
    return pd.read_csv(FILE)


@pytest.mark.parametrize("style", STYLES)
def test_a_lattices_columns_stand_in_any_order_and_beside_notes(lattice, frame, style):
    noted = frame.assign(note=NOTES["note"])
    for turn in range(noted.shape[1]):
        turned = noted[np.roll(noted.columns, turn)[::-1]]
        net = read("lattice", turned.drop(columns="note").to_csv(**style))
        assert np.array_equal(hs.points(net), lattice.points())
        with pytest.warns(hs.HoplWarning, match="the column 'note' is left out"):
            net = read("lattice", turned.to_csv(**style))
        assert np.array_equal(hs.points(net), lattice.points())


def test_a_lattices_numbers_may_have_a_point(lattice, frame):
    net = read("lattice", frame.astype(float).to_csv())
    assert np.array_equal(hs.points(net), lattice.points())


def test_a_lattices_column_is_named_once(frame):
    with pytest.raises(hs.InputError, match="2 columns named m"):
        read("lattice", frame.assign(M=7).to_csv())


def test_a_lattice_in_any_order_is_no_vector(frame):
    with pytest.raises(hs.InputError, match="as the source"):
        read("vector", frame.iloc[:, ::-1].to_csv())
