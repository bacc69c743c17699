import math
from pathlib import Path

import numpy as np
import pytest
from helpers import ENCODINGS
from scipy import stats

from hopl_search.basics.errors import InputError
from hopl_search.integration.inputs.input_files import read_inputs
from hopl_search.integration.inputs.named_inputs import as_inputs


def read(text):
    Path("inputs.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_inputs("inputs.toml")


def ranges(text):
    return [(each.name, each.law()) for each in read(text)]


@pytest.mark.parametrize(
    "text",
    [
        "w = [1, 2]\na = [-3, 0.5]",
        "title = 'A beam'\n[w]\nrange = [1, 2]\nunit = 'm'\n[a]\nlow = -3\nhigh = 0.5",
        "[inputs]\nw = [1, 2]\na = {min = -3, max = 0.5}",
        "[inputs.w]\nbounds = [1, 2]\n[inputs.a]\nLower = '-3'\nUpper = '0.5'",
        "[[input]]\nname = 'w'\nrange = [1, 2]\n[[input]]\nname = 'a'\nrange = [-3, 0.5]",
        "inputs = [{name = 'w', range = [1, 2]}, {name = 'a', low = -3, high = 0.5}]",
        "w = [1, 2]\n[a]\ndistribution = 'uniform'\nlow = -3\nhigh = 0.5",
        "“w” = [1, 2]\na = [−3, 0.5]",
    ],
)
def test_spellings_of_two_ranges_keep_their_order(text):
    assert ranges(text) == [("w", (1, 2)), ("a", (-3, 0.5))]


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_however_an_editor_saved_it(encode):
    assert ranges(encode('["µ"]\nrange = [1, 2]\n')) == [("µ", (1, 2))]


def test_inputs_without_names_and_names_that_are_keywords():
    assert ranges("inputs = [[1, 2], [3, 4]]") == [("x1", (1, 2)), ("x2", (3, 4))]
    assert ranges("input = [1, 2]\ntitle = [3, 4]") == [("input", (1, 2)), ("title", (3, 4))]
    assert ranges("[input]\nlow = 1\nhigh = 2") == [("input", (1, 2))]
    assert ranges("[input]\nrange = [1, 2]") == [("input", (1, 2))]
    assert ranges("[inputs]\nrange = [1, 2]\nmax = [3, 4]") == [("range", (1, 2)), ("max", (3, 4))]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("distribution = 'lognorm', s = 0.3, scale = 2", stats.lognorm(0.3, scale=2)),
        ("dist = 'Log-normal', mu = 1, sigma = 0.3", stats.lognorm(0.3, scale=math.e)),
        ("distribution = 'normal', mean = 1, std = 2", stats.norm(1, 2)),
        ("distribution = 'scipy.stats.norm'", stats.norm()),
        ("distribution = 'gamma', args = [2, 0], scale = 3", stats.gamma(2, 0, 3)),
        ("distribution = 'gamma', parameters = {a = 2, scale = 3}", stats.gamma(2, 0, 3)),
        ("distribution = 'uniform', loc = 1, scale = 2", stats.uniform(1, 2)),
        ("distribution = 'beta', a = 2, b = 3, range = [1, 5]", stats.beta(2, 3, 1, 4)),
        ("distribution = 'triangular', low = 1, mode = 2, high = 5", stats.triang(0.25, 1, 4)),
        ("distribution = 'loguniform', range = [1, 100]", stats.loguniform(1, 100)),
        ("distribution = 'poisson', mu = 4", stats.poisson(4)),
        ("distribution = 'hypergeom', M = 20, n = 7, N = 12", stats.hypergeom(20, 7, 12)),
    ],
)
def test_distributions_have_scipys_quantiles(table, expected):
    levels = np.array([[0.03], [0.4], [0.9]])
    found = as_inputs(read(f"k = {{{table}}}")).from_cube(levels)
    np.testing.assert_allclose(found, expected.ppf(levels), rtol=1e-12)


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        ("[2, 1]", "reversed"),
        ("{low = 2, high = 2}", "empty"),
        ("[0,5, 1,5]", "two ends"),
        ("{low = 2}", "two ends"),
        ("[0, inf]", "finite"),
        ("[0, true]", "finite"),
        ("[0, '2*3']", "finite"),
        ("[-1e308, 1e308]", "wider"),
        ("'3'", "no range"),
        ("'norm(0, 1)'", "no range"),
        ("{range = [0, 1], low = 0, high = 1}", "twice"),
        ("{range = [0, 1], hgih = 1}", "unknown key 'hgih'"),
        ("{mean = 0, std = 1}", "add distribution"),
        ("{distribution = 'lognrom'}", "did you mean 'lognorm'"),
        ("{distribution = 'describe'}", "unknown distribution"),
        ("{distribution = 'multivariate_normal'}", "takes cov"),
        ("{distribution = \"__import__('os').mkdir('ran')\"}", "unknown distribution"),
        ("{distribution = 'lognorm'}", "needs its parameter s"),
        ("{distribution = 'lognormal', mean = 1, std = 2}", "lognorm takes s, loc, scale"),
        ("{distribution = 'norm', range = [0, 1]}", "unknown key 'range'"),
        ("{distribution = 'norm', mean = 1, loc = 2}", "twice"),
        ("{distribution = 'norm', scale = -1}", "does not allow scale = -1"),
        ("{distribution = 'norm', args = [1, 2, 3]}", "are loc, scale"),
        ("{distribution = 'triang', range = [0, 1], mode = 2}", "outside"),
    ],
)
def test_a_bad_description_names_its_input(description, cause):
    with pytest.raises(InputError, match=rf"inputs\.toml: input 'depth': .*{cause}"):
        read(f"fine = [0, 1]\ndepth = {description}")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", "no input"),
        ("a = [0, 1]\na = [0, 2]\n", "not valid TOML.*line 2"),
        ("a = [0, 1]\n'a ' = [0, 2]", "two inputs are named"),
        ("'' = [0, 1]", "input 1 is named ''"),
        ("[[input]]\nname = 3\nrange = [0, 1]", "must be text"),
    ],
)
def test_bad_files(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
