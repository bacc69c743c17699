import itertools
from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import ENCODINGS, close

import hopl_search as hs

# Twins of other tools' files: the lattice with modulus 11 and vector 1, 3, 5, 7.
MATRICES = brute.lattice_matrices(2, 3, 11, [1, 3, 5, 7])
INTERLACING = "2 # s\n2 # Interlacing factor\n4 # components\n"
LATTICE = "3 # k\n11 # modulus\n1\n3\n5\n7"


def columns(order):
    return "\n".join(
        " ".join(str(int("".join(map(str, c[::order])), 2)) for c in zip(*matrix, strict=True))
        for matrix in MATRICES
    )


TWINS = {
    "dnet.txt": f"# dnet\n2\n4\n8\n3\n{columns(1)}\n",
    "dnet-by-columns.txt": f"# dnet\n2\n4\n3\n3\n{columns(1)}\n",
    "plattice.txt": f"# plattice\n2\n4\n{LATTICE}\n",
    "net.col": columns(-1),
    "lattice.txt": f"# Parameters for a polynomial lattice rule in base 2\n4\n{LATTICE}",
    "net.txt": f"# Parameters for a digital net in base 2\n4\n3\n3\n{columns(1)}",
}
INTERLACED_TWINS = {
    name: TWINS[name].replace("\n4\n", "\n" + INTERLACING, 1) for name in ("lattice.txt", "net.txt")
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", TWINS)
def test_each_format_is_recognised(name, encoding):
    Path(name).write_bytes(ENCODINGS[encoding](TWINS[name]))
    net = hs.load_net(name)
    assert (net.matrices.tolist(), net.antithetic) == (MATRICES, False)


@pytest.mark.parametrize("name", INTERLACED_TWINS)
def test_interlaced_components_are_merged(name):
    Path(name).write_text(INTERLACED_TWINS[name])
    rows = [list(itertools.chain(*zip(*MATRICES[j : j + 2], strict=True))) for j in (0, 2)]
    assert hs.load_net(name).matrices.tolist() == rows


@pytest.mark.parametrize("name", TWINS)
def test_commands_take_a_part_of_a_foreign_net(cli, name):
    Path(name).write_text(TWINS[name])
    points = brute.sequences(2, [[row[:2] for row in matrix] for matrix in MATRICES[:3]], True)
    line = f"{name} -s 3 -m 2 --antithetic"
    expected = brute.bound(points, 2, 2, {"weights": [1, 1 / 4, 1 / 9]})
    assert cli.json(f"evaluate {line}")["bound"] == close(expected)
    assert cli.json(f"dual {line}")["bound"] == close(expected)
    drawn = np.loadtxt(cli.ok(f"points {line}").splitlines())
    assert drawn.tolist() == [[brute.value(x, 2) for x in point] for point in points]


@pytest.mark.parametrize(
    ("name", "old", "new", "place"),
    [
        ("dnet.txt", "\n4\n", "\n5\n", "line 3 announces 5"),
        ("dnet.txt", "\n8\n", "\n16\n", "line 4 says 16"),
        ("dnet.txt", "\n3\n", "\n2\n", "line 6.*line 5"),
        ("dnet.txt", "1 2 5", "1 2", "line 7"),
        ("dnet.txt", "1 2 5", "1 2 5.5", "line 6"),
        ("plattice.txt", "11 #", "19 #", "line 4 says degree 3"),
        ("plattice.txt", "\n7", "\n8", "line 9"),
        ("lattice.txt", "\n7", "", "line 2 announces 4"),
        ("dnet.txt", "# dnet", "# lattice", "no format"),
    ],
)
def test_a_header_that_disagrees_says_where(name, old, new, place):
    Path(name).write_text(TWINS[name].replace(old, new, 1))
    with pytest.raises(hs.InputError, match=f"{name}.*{place}"):
        hs.load_net(name)


@pytest.mark.parametrize(
    ("name", "base"),
    [
        ("r.txt", 2),
        ("r.txt", 3),
        ("r.col", 2),
        ("r.npz", 2),
        ("r.npz", 5),
        ("r.csv", 2),
        ("r.csv", 3),
    ],
)
@pytest.mark.parametrize("antithetic", [True, False])
def test_exports_read_back(name, base, antithetic):
    rule = hs.search(dimension=4, m=4, alpha=3, base=base, antithetic=antithetic)
    hs.export(rule, name)
    np.testing.assert_allclose(hs.points(hs.load_net(name)), rule.points(), rtol=0, atol=1e-15)
    assert hs.evaluate(name, alpha=3).bound == close(rule.bound, 1e-9)


def test_plattice_is_written_only_where_it_is_faithful(cli, rule, rule_file):
    assert "antithetic" in cli.refusal("export rule.json --format plattice -o p.txt")
    assert "degree exceeds" in cli.refusal(
        "export rule.json --format plattice -m 5 --no-antithetic"
    )
    assert not Path("p.txt").exists()
    cli.ok("export rule.json --format plattice --no-antithetic -o p.txt")
    assert np.array_equal(hs.points(hs.load_net("p.txt")), rule.points()[::2])


def test_a_huge_net_needs_its_size_chosen(cli):
    hs.export(hs.sobol(2, 27), "sobol.txt")
    assert "-m 12" in cli.refusal("evaluate sobol.txt")
    assert cli.json("evaluate sobol.txt -m 5")["points"] == 32


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_real_file_opens(peers, encoding):
    paths = sorted(peers.glob("*/*.txt"))
    assert paths
    for path in paths:
        Path("copy.txt").write_bytes(ENCODINGS[encoding](path.read_text()))
        assert np.array_equal(hs.load_net("copy.txt").matrices, hs.load_net(path).matrices)
        points = brute.net_sequences(hs.load_net(path, dimension=2, m=3))
        expected = brute.bound(points, 2, 2, {"weights": [1, 1 / 4]})
        assert hs.evaluate("copy.txt", dimension=2, m=3).bound == close(expected)


@pytest.mark.parametrize(("kind", "digits"), [("plain", 8), ("interlaced2", 16)])
def test_latnet_builders_two_styles_agree(peers, kind, digits):
    lattice, net = (
        hs.load_net(peers / f"latnetbuilder/small_{kind}_{style}.txt")
        for style in ("lattice", "net")
    )
    assert np.array_equal(lattice.matrices, net.matrices[:, :digits])
