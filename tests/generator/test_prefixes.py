"""Every route to the first points of a rule warns if they are no good rule, and only then."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import qmcpy
from helpers import ROOT

import hopl_search as hs

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")

ROUTES = {
    "method": lambda rule, n: rule.points(0, n),
    "function": lambda rule, n: hs.points(rule, stop=n, shift_seed=1),
    "chunks": lambda rule, n: np.concatenate(list(rule.chunks(7, stop=n))),
    "engine": lambda rule, n: hs.Engine(rule, rng=1).random(n),
    "integers": lambda rule, n: hs.Engine(rule, rng=1).integers(5, n=n),
    "qmcpy": lambda rule, n: hs.to_qmcpy(rule, seed=1)(n),
    "qmcpy child": lambda rule, n: hs.to_qmcpy(rule, seed=1).spawn(1)[0](n),
}


@pytest.fixture(scope="module", params=[(2, True), (3, True), (2, False)], ids=str)
def embedded(request):
    base, antithetic = request.param
    with warnings.catch_warnings(action="ignore"):
        return hs.search(dimension=2, base=base, m=5, min_m=3, antithetic=antithetic)


@pytest.mark.parametrize("draw", ROUTES.values(), ids=ROUTES)
def test_levels_are_quiet_and_shorter_prefixes_warn(embedded, draw):
    sizes = [embedded.select(m=m).size for m in (3, 4, 5)]
    assert [len(draw(embedded, size)) for size in sizes] == sizes
    with pytest.warns(hs.HoplWarning, match=f"no good rule.*Draw {sizes[0]}, .*`min_m=2`"):
        draw(embedded, sizes[0] // embedded.base)


@pytest.mark.parametrize("draw", ROUTES.values(), ids=ROUTES)
def test_a_rule_that_is_not_embedded_is_good_as_a_whole(rule, draw):
    assert len(draw(rule, 256)) == 256
    with pytest.warns(hs.HoplWarning, match="first 128 of the rule's 256 .*`m=6`") as caught:
        draw(rule, 128)
    assert len(caught) == 1


def test_the_warning_points_at_the_line_that_drew(rule):
    with pytest.warns(hs.HoplWarning) as caught:
        rule.points(0, 8)
    assert caught[0].filename == __file__


def test_between_two_levels_both_are_named(embedded):
    low = embedded.min_size
    with pytest.warns(hs.HoplWarning, match=f"Draw {low} or {low * embedded.base}"):
        embedded.points(0, low + 1)


def test_skipping_the_origin_still_leaves_a_prefix(rule):
    with pytest.warns(hs.HoplWarning, match="no good rule"):
        rule.points(1, 65)
    with pytest.warns(hs.HoplWarning, match="no good rule"):
        hs.Engine(rule).fast_forward(1).random(64)


@pytest.mark.parametrize("size", [1, 2, 50, 64, 200])
def test_all_points_in_pieces(rule, size):
    ranges = [(start, min(start + size, rule.size)) for start in range(0, rule.size, size)]
    whole = rule.points()
    assert np.array_equal(np.concatenate(list(rule.chunks(size))), whole)
    assert np.array_equal(np.concatenate([hs.points(rule.net, *r) for r in ranges]), whole)
    assert np.array_equal(np.concatenate([rule.points(*r) for r in ranges[1:]]), whole[size:])


def test_integration_keeps_to_the_levels(embedded, rule):
    for source in (embedded, rule):
        found = hs.integrate(lambda x: x[:, 0] ** 2, source, tolerance=1, chunk_size=5, rng=1)
        assert found.points == source.min_size


def test_a_stopping_criterion_of_qmcpy():
    def solve(rule):
        measure = qmcpy.Uniform(hs.to_qmcpy(rule, seed=1))
        squares = qmcpy.CustomFun(measure, lambda x: (x**2).sum(axis=-1))
        return qmcpy.CubQMCNetG(squares, abs_tol=1e-3).integrate()[0]

    assert abs(solve(hs.precomputed(dimension=3, m=15, min_m=9, weights="j^-4")) - 1) < 1e-3
    with pytest.warns(hs.HoplWarning, match="`min_m=9`"):
        solve(hs.precomputed(dimension=3, m=15))


@pytest.mark.parametrize(
    ("options", "warns"),
    [
        ("rule.json", False),
        ("rule.json --stop 256", False),
        ("rule.json --start 128", False),
        ("rule.json -s 2 -m 7", False),
        ("rule.json --stop 128", True),
        ("rule.json -m 6", True),
        ("rule.json -m 6 --stop 8", True),
        ("b2-a2-j4 -m 5 -s 2", False),
        ("b2-a2-j4-embedded -s 2 -m 8", False),
        ("b2-a2-j4-embedded -s 2 --stop 512", False),
        ("b2-a2-j4-embedded -s 2 --stop 500", True),
        ("b2-a2-j4-embedded -s 2 --stop 128", True),
    ],
)
def test_the_command(cli, rule_file, options, warns):
    result = cli("points " + options)
    assert result.status == 0
    assert result.err.count("no good rule") == len(result.err.splitlines()) == warns
    assert "`" not in result.err


def test_the_readme_draws_sound_points_from_the_rule_that_it_saves(cli):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    search = re.search(r"bin/hopl-search (search .*)", readme)[1]
    # tests/test_docs.py runs it at full size.
    assert cli(re.sub(r"--points \S+", "--points 2^12", search)).err == ""
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    assert names["rule"] == hs.load(Path(search.split()[-1]))
    assert abs(names["mean"] - (math.e - 1)) < 1e-7  # The integral of exp(x_1).
