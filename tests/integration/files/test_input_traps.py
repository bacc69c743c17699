"""inputs.toml: what could be misread in silence, and correlated inputs."""

from pathlib import Path

import numpy as np
import pytest
from helpers import close
from scipy import stats

import hopl_search as hs
from hopl_search.integration.inputs.input_files import load_inputs, read_inputs

pytestmark = pytest.mark.filterwarnings("error")

AB = "a = [0, 1]\nb = [0, 1]\n"


def load(text):
    Path("inputs.toml").write_text(text)
    return load_inputs("inputs.toml")


@pytest.mark.parametrize(
    "line", ["load: [1, 2]", "Load [1, 2]", "load 1 2", "Load: 1, 2", "Load (1, 2)", "load: norm"]
)
def test_a_setting_never_passes_for_a_title(line):
    with pytest.raises(hs.InputError, match=r"line 2.*has no ="):
        load(f"My beam\n{line}\nE = [3, 4]")


@pytest.mark.parametrize("title", ["Beam 2", "Saved: 2026-01-31 12:00", "Author: Kim", "; a: 1"])
def test_titles_pass(title):
    assert load(f"{title}\nE = [3, 4]").names == ("E",)


@pytest.mark.parametrize(
    "text",
    [
        "[[input]]\nrange = [0, 1]\n[b]\nrange = [0, 1]\n[[input]]\nrange = [0, 1]",
        "[inputs.a]\nrange = [0, 1]\n[b]\nrange = [0, 1]\n[inputs.c]\nrange = [0, 1]",
        "inputs.a = [0, 1]\nb = [0, 1]\ninputs.c = [0, 1]",
    ],
)
def test_inputs_never_change_places(text):
    with pytest.raises(hs.InputError, match="'b' stands between"):
        load(text)


@pytest.mark.parametrize(
    "keys", ["min = 1, max = 6", "range = [1, 6]", "lower = 1, upper = 6", "low = 1, high = 7"]
)
def test_a_die_has_six_faces(keys):
    inputs = load(f"die = {{distribution = 'randint', {keys}}}")
    assert inputs.from_cube((np.arange(6)[:, None] + 0.5) / 6).ravel().tolist() == [
        1,
        2,
        3,
        4,
        5,
        6,
    ]


@pytest.mark.parametrize("law", ["uniform", "gamma", "lognormal", "exponential"])
def test_parameters_in_a_textbooks_order_are_doubted(law):
    listed = "[2]" if law == "exponential" else "[2, 5]"
    with pytest.warns(hs.HoplWarning, match="SciPy's order.*loc = [25]"):
        load(f"k = {{distribution = '{law}', params = {listed}}}")


@pytest.mark.parametrize("text", ["pipe.length = [1, 2]", "[pipe.length]\nrange = [1, 2]"])
def test_a_name_with_a_dot_gets_advice(text):
    with pytest.raises(hs.InputError, match=r'needs quotes, as in "pipe\.length"'):
        load(text)


@pytest.mark.parametrize(
    "stated",
    [
        "correlation = [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]",
        "[correlation]\nmatrix = [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]",
        "[correlation]\ninputs = ['c', 'a']\nmatrix = [[1, 0.6], [0.6, 1]]",
        "[correlation]\nc.a = 0.6",
    ],
)
def test_a_gaussian_copula(stated):
    rows = load(f"{AB}c = [0, 1]\n{stated}").from_cube(np.random.default_rng(1).random((2**14, 3)))
    expected = [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]
    np.testing.assert_allclose(np.corrcoef(stats.norm.ppf(rows).T), expected, atol=0.03)
    with pytest.raises(hs.InputError, match="needs independent ones"):
        read_inputs("inputs.toml")


def test_a_multivariate_normal():
    law = "distribution = 'multivariate_normal'\nmean = [1, -2]\ncov = [[4, -3], [-3, 9]]"
    inputs = load(f"t = [0, 1]\n[w]\n{law}")
    assert inputs.names == ("t", "w1", "w2")
    rows = inputs.from_cube(np.random.default_rng(1).random((2**16, 3)))[:, 1:]
    assert rows.mean(axis=0) == close([1, -2], 0.03)
    assert np.cov(rows.T) == close(np.array([[4, -3], [-3, 9]]), 0.03)
    assert load(f"{law}\nnames = ['u', 'v']").names == ("u", "v")
    assert load("correlation = [0, 1]").names == ("correlation",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (AB + "correlation = [[1, 0.5], [0.4, 1]]", "symmetric"),
        (AB + "correlation = [[1, 0.5], [0.5]]", "square"),
        (AB + "correlation = [[1]]", "1 rows"),
        (AB + "[correlation]\na.b = 1.5", "correlation"),
        (AB + "[correlation]\na.z = 0.5", "'z', which is no input"),
        (AB + "[correlation]\na.a = 0.5", "different inputs"),
        (AB + "[correlation]\na.b = 0.5\nb.a = 0.4", "twice"),
        (AB + "[correlation]\nrho = 0.5", "takes lines such as"),
        ("[a]\nrange = [0, 1]\ncorrelation = [[1]]", "table of its own"),
        ("w = {distribution = 'mvn', mean = [0], cov = [[1, 0], [0, 1]]}", "as many"),
        ("w = {distribution = 'mvn', cov = [[1, 0], [0, -1]]}", "positive diagonal"),
    ],
)
def test_bad_correlations(text, cause):
    with pytest.raises(hs.InputError, match=rf"inputs\.toml: .*{cause}"):
        load(text)


@pytest.mark.parametrize(
    "name",
    [
        "range",
        "min",
        "low",
        "Tu",
        "name",
        "unit",
        "type",
        "distribution",
        "args",
        "inputs",
        "matrix",
        "input",
        "title",
    ],
)
@pytest.mark.parametrize("heading", ["[correlation]", "[[correlations]]"])
def test_any_names_may_be_correlated(name, heading):
    names = f"{name} = [0, 1]\ntu = [0, 1]\nlower = [0, 1]\n"
    inputs = load(f"{names}{heading}\n{name}.lower = 0.5\ntu.{name} = 0.2\nlower.tu = 0.1")
    assert inputs.names == (name, "tu", "lower")
    assert inputs.copula.correlation.tolist() == [[1, 0.2, 0.5], [0.2, 1, 0.1], [0.5, 0.1, 1]]


def test_a_pair_among_many_inputs_needs_no_matrix_of_them_all():
    many = "".join(f"x{j} = [0, 1]\n" for j in range(5000))
    copula = load(f"{many}[correlation]\nx4999.x3 = 0.5").copula
    assert copula.columns.tolist() == [3, 4999]
    assert copula.correlation.tolist() == [[1, 0.5], [0.5, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "a = [0, 1]\nb = 2.0",
        "a = [0, 1]\nb = 2",
        "[a]\nrange = [0, 1]\n[b]\nvalue = 2\nunit = 'm'",
        "[inputs]\nrange = [0, 1]\nb = 2",
        "[inputs]\na = [0, 1]\nmax = 2",
        "inputs = [[0, 1], 2]",
        "[[input]]\nrange = [0, 1]\n[[input]]\ntype = 'constant'\nvalue = 2",
    ],
)
def test_a_number_is_a_fixed_input(text):
    assert load(text).from_cube(np.array([[0.25, 0.1], [0.5, 0.9]])).tolist() == [
        [0.25, 2],
        [0.5, 2],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (AB + "correlation = 0.5", "takes lines such as"),
        (AB + "c = nan", "finite"),
        (AB + "c = 12345678901234567", "more digits"),
        (AB + "c = true", "no range"),
        (AB + "c = {value = 1, range = [0, 2]}", "unknown key"),
        (AB + "c = 1\n[correlation]\na.c = 0.5", "'c' is fixed"),
        ("low = 0\nhigh = 1", "no input varies"),
    ],
)
def test_what_is_no_fixed_input(text, cause):
    with pytest.raises(hs.InputError, match=rf"inputs\.toml: .*{cause}"):
        load(text)
