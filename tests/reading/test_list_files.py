import json
import math
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.integration.drivers.files.designs import Runs
from hopl_search.integration.drivers.files.values import read_values
from hopl_search.nets.polynomials import parse_vector
from hopl_search.weights import parsing as weight_input
from hopl_search.weights.parsing import parse_weights

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")

FILE = Path("list.npy")  # The content decides, whatever the name.
KINDS = {
    "weights": "product",
    "order_weights": "order",
    "spod_weights": "spod",
    "projection_weights": "projections",
}


def read(kind, text=None):
    if text is not None:
        FILE.write_text(text, encoding="utf-8")
    if kind == "vector":
        return parse_vector(f"@{FILE}", 2)
    return getattr(parse_weights({kind: f"@{FILE}"}), KINDS[kind])


def read_numbers(path, rows=3):
    net = hs.precomputed(dimension=1, m=4).net
    return read_values(path, Runs(dimension=1, net=net, indices=range(rows), shift_seeds=(1,)))


def write_as_r(values, separator, row_names=True):
    """write.csv and write.table: names are quoted, and only write.csv labels the row names."""
    table = np.reshape(values, (len(values), -1))
    names = ['"x"'] if np.ndim(values) == 1 else [f'"V{i + 1}"' for i in range(table.shape[1])]
    rows = [['""'] * (separator == "," and row_names) + names]
    for i, row in enumerate(table, 1):
        rows.append([f'"{i}"'] * row_names + [f"{value:.15g}" for value in row])
    FILE.write_text("".join(separator.join(row) + "\n" for row in rows))


def named(values):
    return pd.DataFrame(values).add_prefix("gamma")


WRITERS = {
    "pandas": lambda v: pd.DataFrame(v).to_csv(FILE),
    "pandas, tabs": lambda v: pd.DataFrame(v).to_csv(FILE, sep="\t"),
    "pandas, values alone": lambda v: pd.DataFrame(v).to_csv(FILE, index=False, header=False),
    "pandas, names": lambda v: named(v).to_csv(FILE),
    "pandas, names and no index": lambda v: named(v).to_csv(FILE, index=False),
    "pandas, named index": lambda v: (
        pd.DataFrame(v).rename_axis("j").rename(lambda j: j + 1).to_csv(FILE)
    ),
    "pandas, row names": lambda v: named(v).rename("x {}, left".format).to_csv(FILE),
    "pandas, JSON": lambda v: named(v).to_json(FILE),
    "pandas, records": lambda v: named(v).to_json(FILE, orient="records"),
    "write.csv": lambda v: write_as_r(v, ","),
    "write.csv, no row names": lambda v: write_as_r(v, ",", row_names=False),
    "write.table": lambda v: write_as_r(v, " "),
    "savetxt": lambda v: np.savetxt(FILE, v),
    "save": lambda v: np.save(FILE, v),
    "json": lambda v: FILE.write_text(json.dumps(v)),
    "json, indented": lambda v: FILE.write_text(json.dumps(v, indent=2)),
    "json, named": lambda v: FILE.write_text(json.dumps({"gamma": v}, indent=2)),
}
SAMPLES = [
    ("weights", (1.0, 0.25, 1e-05)),
    ("weights", (0.0, 1.0, 2.0)),
    ("weights", (0.5,)),
    ("order_weights", (1.0, 2.0, 3.0)),
    ("order_weights", (1, 1, 0)),
    ("vector", (1, 3, 1033, 2**40 + 1)),
    ("spod_weights", ((0.5, 0.25), (0.1, 0.01))),
    ("spod_weights", ((0.5, 0.25, 0.125),)),
]


@pytest.mark.parametrize("writer", WRITERS)
def test_what_libraries_write_reads_back(writer):
    for kind, values in SAMPLES:
        WRITERS[writer](list(values))
        assert read(kind) == values


def test_pandas_without_header_or_without_index():
    for kind, values in [("weights", (1.0, 0.25)), ("spod_weights", ((0.5, 0.25), (0.1, 0.01)))]:
        for options in ({"index": False}, {"header": False}):
            pd.DataFrame(values).to_csv(FILE, **options)
            assert read(kind) == values
    pd.Series([1, 3, 5]).to_csv(FILE, header=False)
    assert read("vector") == (1, 3, 5)
    pd.DataFrame({"j": [1, 2], "gamma": [1, 0.25]}).to_csv(FILE)
    assert read("weights") == (1, 0.25)
    for index in (True, False):
        pd.DataFrame([[1, 0.25, 0.1]]).to_csv(FILE, index=index)
        assert read("weights") == (1, 0.25, 0.1)


@given(
    st.lists(st.sampled_from([0.0, 1.0, 2.0, 3.0, 0.5, 1e-7]), min_size=2, max_size=4),
    st.booleans(),
    st.booleans(),
)
def test_a_pandas_series_is_read_right_or_refused(values, header, index):
    pd.Series(values).to_csv(FILE, header=header, index=index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.HoplWarning)
        assert read("weights") == tuple(values)


SETS = {(1,): 1.0, (1, 2): 0.5, (2,): 0.25}
SET_TABLE = pd.DataFrame({"set": list(SETS), "weight": list(SETS.values())})
# What pandas makes of SETS. Version 2.2 would cut the longer keys short.
BY_LEVELS = pd.Series(SETS.values(), pd.MultiIndex.from_arrays([[1, 1, 2], ["", 2, ""]]))
BY_NAME = {",".join(map(str, u)): value for u, value in SETS.items()}
LINES = [f"{u}: {value}" for u, value in BY_NAME.items()]


@pytest.mark.parametrize(
    "text",
    [
        BY_LEVELS.to_csv(),
        pd.Series(BY_NAME).to_csv(),
        pd.Series(BY_NAME).to_csv(header=False),
        pd.Series(BY_NAME).to_json(),
        pd.Series(LINES).to_csv(),
        pd.Series(LINES).to_csv(index=False),
        pd.Series(LINES).to_csv(header=False),
        SET_TABLE.to_csv(),
        SET_TABLE.to_csv(index=False),
        SET_TABLE.to_csv(header=False),
        SET_TABLE.to_json(),
        json.dumps(BY_NAME, indent=2),
        json.dumps(list(SETS.items())),
        json.dumps(LINES),
        '"","set","weight"\n"1","1",1\n"2","1,2",0.5\n"3","2",0.25\n',
        '"set" "weight"\n"1" "1" 1\n"2" "1,2" 0.5\n"3" "2" 0.25\n',
        '"","x"\n"1","1: 1"\n"2","1,2: 0.5"\n"3","2: 0.25"\n',
        *(
            table.to_csv(sep=separator, **options)
            for table in (SET_TABLE, pd.Series(BY_NAME), pd.Series(LINES), BY_LEVELS)
            for separator in "\t;|"
            for options in ({}, {"header": False})[: 1 + (table.index.nlevels == 1)]
        ),
        "set;weight\n1;1\n1,2;0.5\n2;0.25\n",
        "Sets for s = 2\nset: weight\n1: 1; 1,2: 0.5;\n2: 1/4\n",
    ],
)
def test_projection_files(text):
    assert read("projection_weights", text) == tuple(SETS.items())


@pytest.mark.parametrize(
    "write",
    [
        pd.DataFrame.to_csv,
        lambda table: table.to_csv(index=False),
        lambda table: table.to_csv(sep="\t"),
        pd.DataFrame.to_json,
        lambda table: table.to_json(orient="records"),
    ],
)
@pytest.mark.parametrize("label", ["weight", "Gamma_u"])
@pytest.mark.parametrize("order", [1, -1])
# Whole numbers in both columns would make sense either way round.
@pytest.mark.parametrize("sets", [{(1,): 3, (2,): 1}, SETS])
def test_the_header_says_which_column_has_the_weights(write, label, order, sets):
    columns = [("set", [",".join(map(str, u)) for u in sets]), (label, list(sets.values()))]
    text = write(pd.DataFrame(dict(columns[::order])))
    assert read("projection_weights", text) == tuple(sets.items())


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("weights", "exp(-1)\n0.1\n0.01\n", (math.exp(-1), 0.1, 0.01)),
        ("weights", "title\nsqrt(4)\n0.1\n", (2, 0.1)),
        ("weights", "0\n1\n0.5\n", (0, 1, 0.5)),
        ("weights", "My weights\n0\n1.0\n0.5\n", (1, 0.5)),
        ("order_weights", "Order weights\n1 0.5\n", (1, 0.5)),
        ("weights", "# Parameters for a lattice rule\n１\n０．５\n", (1, 0.5)),
        ("weights", "[1/2, 1/4]\n", (0.5, 0.25)),
        ("weights", ",1\n,0.25\n", (1, 0.25)),
        ("weights", "\t1\n\t0.25\n", (1, 0.25)),
        ("weights", "1\n0.5\n...\n", (1, 0.5, "...")),
        ("order_weights", "0,0.5\n1,0.25\n", (0.5, 0.25)),
        ("weights", "1 / 2\n2 * exp (0) - 1\n( 1 + 1 ) ^ -2\n", (0.5, 1, 0.25)),
        ("weights", "Weights, by hand\n,1\n,0.25\n", (1, 0.25)),
        ("weights", "My weights\n,0\n0,1\n1,0.25\n", (1, 0.25)),
        ("weights", "Weights, draft\n,0\n0,1\n1,0.25\n", (1, 0.25)),
        ("weights", ",j,gamma\n,1,1\n,2,0.25\n", (1, 0.25)),
        ("spod_weights", "exp(0) 0.5\n1 / 4 sqrt(4)\n", ((1, 0.5), (0.25, 2))),
        ("vector", "X**2 + 1\n7\n", (5, 7)),
        ("vector", "x+1\nx^2+1\n7\n", (3, 5, 7)),
        ("vector", "x + 1, x, 7\n", (3, 2, 7)),
        ("vector", "x\nx^2 + 1\n", (2, 5)),
        ("vector", '"x"\n"1" "x + 1"\n"2" "x"\n', (3, 2)),
        ("vector", '"x"\n1\n1e+05\n', (1, 100_000)),
        ("vector", "# lattice vector of run 3\n1\n3\n", (1, 3)),
        ("spod_weights", "j,1,2\n1,0.5,0.25\n2,0.1,0.01\n", ((0.5, 0.25), (0.1, 0.01))),
    ],
)
def test_first_lines_that_are_values_stay(kind, text, expected):
    assert read(kind, text) == expected


@pytest.mark.parametrize(
    "title",
    [
        *("Weights for s = 100", "Run 3", "Table 1: weights", "gamma_j", "γ_j", "alpha = 2"),
        *("Created: 2026-01-31", "Exported at 12:30", "Weights, 2026", "j^-2", "exponential decay"),
        *("Version 1.2", "log(weight)", "x-values", "information", "Weights with decay 0.5", "x1"),
    ],
)
def test_titles_pass(title):
    assert read("weights", f"{title}\n1\n0.25\n") == (1, 0.25)
    assert read("vector", f"{title}\n1\n3\n") == (1, 3)


@pytest.mark.parametrize(
    "line",
    [
        *("order 1: 1", "order 1 1", "gamma_1 = 1", "w[1]=0.5", "first: 1", "a,1.0", "gamma 0.5"),
        *("weight of order 1: 1/2", "g1: exp(-1)", "Exp(-1)", "ln(2)", "pi/4", "np.float64(1.0)"),
        *("NA", "O.5", "q1 = x+1"),
    ],
)
@pytest.mark.parametrize("kind", [*KINDS, "vector"])
def test_a_line_that_may_give_a_value_is_never_dropped(kind, line):
    with pytest.raises(hs.InputError, match="line 1"):
        read(kind, line + ("\n1,2: 0.5\n" if kind == "projection_weights" else "\n3\n5\n"))


SORTED_AS_TEXT = pd.Series({"g1": 1, "g2": 0.5, "g10": 0.1}).sort_index()


@pytest.mark.parametrize(
    ("kind", "text", "expected", "doubt"),
    [
        ("weights", "0\n0.5\n0.25\n", (0.5, 0.25), "skipped as the header"),
        ("vector", "0\n1\n3\n", (1, 3), "skipped as the header"),
        ("weights", "3\n1.0\n0.25\n", (3, 1, 0.25), "may be a header"),
        ("weights", "0,1\n1,0.5\n2,0.25\n", (1, 0.5, 0.25), "may be a header"),
        ("order_weights", "0 1\n1 0.5\n2 0.25\n", (1, 0.5, 0.25), "order 0"),
        ("order_weights", "l,Gamma\n0,1\n1,0.5\n", (1, 0.5), "order 0"),
        ("order_weights", '{"0": 1.0, "1": 0.5}', (1, 0.5), "order 0"),
        ("weights", "1.000e+00\n2.500e-01\n1.111e-01\n6.25", (1, 0.25, 0.1111, 6.25), "been cut"),
        ("projection_weights", ",1\n2,0.5\n", (((2,), 0.5),), "taken for a header"),
        ("vector", "x\n1\n3\n", (2, 1, 3), "read as a polynomial"),
        ("weights", SORTED_AS_TEXT.to_json(), (1, 0.1, 0.5), "'g2' comes after 'g10'"),
        ("weights", SORTED_AS_TEXT.to_csv(), (1, 0.1, 0.5), "'g2' comes after 'g10'"),
        ("weights", SORTED_AS_TEXT.to_frame().T.to_csv(), (1, 0.1, 0.5), "'g2' comes after"),
        ("spod_weights", "nu3,nu1\n0.25,0.5\n", ((0.25, 0.5),), "'nu1' comes after 'nu3'"),
    ],
)
def test_doubts_are_told(kind, text, expected, doubt):
    with pytest.warns(hs.HoplWarning, match=doubt):
        assert read(kind, text) == expected


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("weights", pd.Series([1, None, 0.1]).to_csv(), "line 3.*without its value"),
        ("weights", pd.Series([1, None, 0.1]).to_csv(index=False), "line 3.*missing"),
        ("weights", pd.Series([None, 1], name="w").to_csv(index=False), "line 2.*missing"),
        ("weights", pd.Series([1, 0.5], index=[0, 2]).to_csv(), "line 3.*next row number"),
        ("weights", pd.Series([np.nan] * 2).to_csv(), "line 2.*without its value"),
        ("weights", pd.Series([np.nan] * 3).to_csv(header=False), "line 1.*without its value"),
        ("spod_weights", pd.DataFrame([[0.5, None]] * 2).to_csv(), "line 2.*missing"),
        ("weights", named([[None, 1, 0.5]]).to_csv(index=False), "line 2.*missing"),
        ("weights", named([[None, 1, 0.5]]).to_csv(index=False, sep="\t"), "line 2.*missing"),
        ("spod_weights", named([[None, 1, 0.5]] * 2).to_csv(index=False), "line 2.*missing"),
        ("weights", "j\n1\n2\n3\n", "line 2.*without its value"),
        ("weights", "1 0.5\n2 0.25\noops\n", "line 3.*next row number"),
        ("weights", "[1, null]", "value 2: null"),
        ("weights", "[\n1,\n0.25", "brackets"),
        ("weights", '{"a": [1], "b": 2}', "unclear"),
        ("weights", '{"a": 1, "a": 2}', "twice"),
        ("weights", "[" * 100_000, "nests"),
        ("vector", "1\n1.23457e+08\n", "line 2.*digits"),
        ("vector", f"1\n{2**53 + 1:.18e}\n", "line 2.*digits"),
        ("vector", "1\n1.033\n", "line 2.*no whole number"),
        ("vector", "# plattice\n2\n3\n5\n37\n1\n20\n30\n", "as the source"),
        ("vector", "# lattice\n2\n8\n1\n3\n", "as the source"),
        ("vector", "# Parameters for a polynomial lattice rule\n1\n2\n7\n1\n", "as the source"),
        ("vector", "d s a m_i\n2 1 0 1\n", "as the source"),
        ("projection_weights", "set,weight\n,1\n2,0.5\n", "line 2.*missing"),
        ("projection_weights", "set, weight\n,1\n2,0.5\n", "line 2"),
        ("projection_weights", "set, weight\n,0\n2,0.5\n", "line 2"),
        ("weights", "j, gamma\n,1\n1,0.5\n2,0.25\n", "line 2"),
        ("spod_weights", "a, b, c\n,1,2\n1,2,3\n", "line 2"),
        ("spod_weights", "a;b;c\n;1;2\n1;2;3\n2;3;4\n", "line 2.*missing"),
        ("weights", "j,gamma\n,1\n1,0.5\n2,0.25\n", "line 2.*missing"),
        ("projection_weights", "1,2\n3,4\n", "line 1.*colon"),
        ("projection_weights", "1: 1\n2: 1\n1: 2\n", "line 3.*repeats"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_their_cause(kind, text, cause):
    with pytest.raises(hs.InputError, match=cause):
        read(kind, text)


@pytest.mark.parametrize("name", ["r.dnet", "r.csv", "r.npz", "r.col", "r.json"])
def test_a_rule_file_is_no_vector(name):
    rule = hs.precomputed(dimension=1, m=4)
    rule.save(name) if name == "r.json" else hs.export(rule, name)
    with pytest.raises(hs.InputError, match="as the source"):
        parse_vector("@" + name, 2)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([1, None]), "pickled"),
        (np.array([1j]), "real numbers"),
        (np.ones((1, 1, 1)), "shape"),
        (np.array([1, 2**24], np.float32), "digits"),
    ],
)
def test_unfit_arrays(array, cause):
    np.save(FILE, array)
    with pytest.raises(hs.InputError, match=cause):
        read("vector")


@pytest.mark.parametrize("given", [{"spod_weights": ["12", "34"]}, {"weights": b"12"}])
def test_characters_are_no_values(given):
    with pytest.raises(hs.InputError, match="list of numbers"):
        parse_weights(given)


@pytest.mark.parametrize("writer", ["pandas", "save", "json"])
def test_a_pipe_is_read_once(writer):
    WRITERS[writer]([1.0, 0.25])
    source, sink = os.pipe()
    with open(source), open(sink, "wb", buffering=0) as stream:
        stream.write(FILE.read_bytes())
        stream.close()
        assert parse_weights({"weights": f"@/dev/fd/{source}"}).product == (1, 0.25)


@pytest.mark.parametrize("bad", ["oops", "-1", "1/0"])
def test_a_bad_last_line_is_found_before_the_others_are_evaluated(bad, monkeypatch):
    parsed, parse = [], weight_input.Expression
    monkeypatch.setattr(weight_input, "Expression", lambda text: parsed.append(text) or parse(text))
    with pytest.raises(hs.InputError, match="line 5001"):
        read("weights", "".join(f"1/{j}\n" for j in range(1, 5001)) + bad)
    assert len(parsed) < 10


@pytest.mark.parametrize("writer", WRITERS)
def test_results_read_back(writer):
    for values in ([0.0, -1.5, 2.0], [1.5, 0.0, 1.0], [[0.0, 1.0], [-2.5, 3.0], [4.0, 5.5]]):
        WRITERS[writer](values)
        assert read_numbers(FILE, 3).values.tolist() == np.reshape(values, (3, -1)).tolist()


@given(
    st.text('01.,;x"[]{}: \t\n#e-a', max_size=24), st.sampled_from([*KINDS, "vector", "results"])
)
def test_any_file_gives_values_or_an_input_error(text, kind):
    FILE.write_text(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.HoplWarning)
        try:
            assert len(read_numbers(FILE, 2).values if kind == "results" else read(kind))
        except hs.InputError as error:
            assert FILE.name in str(error) or kind in str(error)  # noqa: PT017
