"""Interlaced lattices in LatNet Builder's and LDData's styles, and LatNet Builder's for others."""

from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import ENCODINGS, close

import hopl_search as hs
from hopl_search.storage.formats import WRITERS
from hopl_search.storage.sources import open_source

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* cannot say that")


def values_in(path):
    lines = (line.partition("#")[0].split() for line in Path(path).read_text().splitlines())
    return [list(map(int, line)) for line in lines if line]


@pytest.fixture(scope="module")
def interlaced():
    return hs.search(dimension=3, m=5, criterion="IA3", interlacing=3, weights="1e-4*j^-3")


@pytest.mark.parametrize("style", ["latnet-lattice", "latnet-net", "plattice", "dnet", "npz"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_an_interlaced_rule_reads_back(interlaced, style, dimension):
    hs.export(interlaced, "copy", format=style, dimension=dimension)
    copy = open_source("copy")
    assert np.array_equal(copy.net.matrices, interlaced.net.matrices[:dimension])
    assert copy.interlacing == 3
    assert np.array_equal(
        hs.load_net("copy", dimension=1, m=2).matrices, copy.net.matrices[:1, :, :2]
    )


@pytest.mark.filterwarnings("ignore:the net has .* digits")
@pytest.mark.parametrize("style", sorted(WRITERS.keys() - {"csv", "col"}))
@pytest.mark.parametrize("factor", [2, 3])
def test_an_export_keeps_the_figures_of_the_components(style, factor):
    rule = hs.search(dimension=3, m=5, criterion="IC2", interlacing=factor, weights="1e-4*j^-3")
    hs.export(rule, "copy", format=style)
    hs.export("copy", "second", format="latnet-net")
    hs.export("copy", "third", format="npz")
    expected = hs.evaluate(rule, figures=["IC2"]).figures["IC2"]
    for name in ("copy", "second", "third"):
        found = hs.evaluate(name, figures=["IC2"], weights="1e-4*j^-3")
        assert found.figures["IC2"] == close(expected)


def test_a_dnet_with_more_digits_than_a_double_keeps_its_factor(interlaced):
    hs.export(interlaced, "copy.dnet", antithetic=True)
    hs.export("copy.dnet", "second.npz")
    assert open_source("second.npz").interlacing == 3
    hs.export("copy.dnet", "third.dnet")
    assert values_in("third.dnet") == values_in("copy.dnet")


def test_other_tools_see_a_plain_dnet(interlaced):
    hs.export(interlaced, "rule.dnet")
    hs.export(interlaced.net, "net.dnet")
    lines = Path("rule.dnet").read_text().splitlines()
    assert lines.pop(2).startswith("# Interlacing factor 3")
    assert lines == Path("net.dnet").read_text().splitlines()


def test_a_col_file_says_that_it_loses_the_factor(interlaced):
    with pytest.warns(hs.HoplWarning, match="interlaced.*`interlacing=3`"):
        hs.export(interlaced, "copy.col")


def test_the_styles_list_the_components_before_interlacing(interlaced):
    vector, modulus, digits = interlaced.vector, interlaced.modulus, interlaced.precision // 3
    with pytest.warns(hs.HoplWarning, match=f"cut at {3 * digits} digits"):
        hs.export(interlaced, "lattice.txt", format="latnet-lattice")
    assert values_in("lattice.txt") == [[value] for value in (3, 3, 9, 5, modulus, *vector)]
    hs.export(interlaced, "net.txt", format="latnet-net")
    series = ["".join(map(str, brute.expansion(q, modulus, 2, digits + 5))) for q in vector]
    columns = [[int(each[i : i + digits], 2) for i in range(5)] for each in series]
    assert values_in("net.txt") == [[3], [3], [9], [5], [digits], *columns]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_plattice_warns_that_others_must_interlace(interlaced, encoding):
    with pytest.warns(hs.HoplWarning, match="get the 9 components"):
        hs.export(interlaced, "p.txt", format="plattice")
    assert values_in("p.txt")[:2] == [[2], [9]]
    Path("p.txt").write_bytes(ENCODINGS[encoding](Path("p.txt").read_text()))
    assert np.array_equal(hs.load_net("p.txt").matrices, interlaced.net.matrices)


def test_antithetics_and_other_nets_go_into_the_net_style(interlaced):
    for source in (interlaced, hs.sobol(3, 4)):
        hs.export(source, "net.txt", format="latnet-net", antithetic=True)
        expected = hs.points(source.net.select(antithetic=True))
        np.testing.assert_allclose(hs.points(hs.load_net("net.txt")), expected, rtol=0, atol=2**-52)


def test_a_style_that_cannot_hold_the_rule_is_refused(interlaced):
    for source, style, options, cause in [
        (interlaced, "csv", {}, "interlaced"),
        (interlaced, "latnet-lattice", {"antithetic": True}, "antithetic"),
        (interlaced, "latnet-lattice", {"m": 4}, "degree exceeds"),
        (hs.sobol(2, 2), "latnet-lattice", {}, "lattices only"),
        (hs.DigitalNet(3, [[[1]]]), "latnet-net", {}, "base 2 only"),
    ]:
        with pytest.raises(hs.InputError, match=cause):
            hs.export(source, "out.txt", format=style, **options)


@pytest.mark.parametrize("style", ["lattice", "net"])
def test_the_builders_lattice_comes_out_as_it_writes_it_itself(peers, style):
    folder = peers / "latnetbuilder"
    hs.export(folder / "small_interlaced2_lattice.txt", "out.txt", format=f"latnet-{style}")
    assert values_in("out.txt") == values_in(folder / f"small_interlaced2_{style}.txt")
