import itertools
import os
from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import ENCODINGS, close

import hopl_search as hs
from hopl_search.basics import limits

# Twins of other tools' files: the lattice with modulus 11 and vector 1, 3, 5, 7.
MATRICES = brute.lattice_matrices(2, 3, 11, [1, 3, 5, 7])
SERIES = [brute.expansion(q, 11, 2, 56) for q in (1, 3, 5, 7)]
INTERLACING = "2 # s\n2 # Interlacing factor\n4 # components\n"
LATTICE = "3 # k\n11 # modulus\n1\n3\n5\n7"


def expanded(digits):
    return [[series[row : row + 3] for row in range(digits)] for series in SERIES]


def columns(order, matrices=MATRICES):
    return "\n".join(
        " ".join(str(int("".join(map(str, c[::order])), 2)) for c in zip(*matrix, strict=True))
        for matrix in matrices
    )


TWINS = {
    "dnet.txt": f"# dnet\n2\n4\n8\n3\n{columns(1)}\n",
    "dnet-by-columns.txt": f"# dnet\n2\n4\n3\n3\n{columns(1)}\n",
    "plattice.txt": f"# plattice\n2\n4\n{LATTICE}\n",
    "net.col": columns(-1),
    "lattice.txt": f"# Parameters for a polynomial lattice rule in base 2\n4\n{LATTICE}",
    "net.txt": f"# Parameters for a digital net in base 2\n4\n3\n3\n{columns(1)}",
    "ours.txt": f"# plattice\n# Written by hopl_search\n2\n4\n{LATTICE}\n",
    "scrambled.txt": "# Parameters for a digital net in base 2\n4\n3\n3\n"
    + "# Columns of original gen. matrices C_1,...,C_s\n"
    + "4 2 1\n" * 4
    + "# Columns of scrambling matrices C_1,...,C_s\n"
    + "7 3 1\n" * 4
    + f"# Columns of scrambled gen. matrices C_1,...,C_s\n{columns(1)}",
}
EXPECTED = dict.fromkeys(TWINS, MATRICES) | dict.fromkeys(
    ["plattice.txt", "lattice.txt"], expanded(53)
)
INTERLACED_TWINS = {
    name: TWINS[name].replace("\n4\n", "\n" + INTERLACING, 1)
    for name in ("lattice.txt", "net.txt", "scrambled.txt")
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", TWINS)
def test_each_format_is_recognised(name, encoding):
    Path(name).write_bytes(ENCODINGS[encoding](TWINS[name]))
    net = hs.load_net(name)
    assert (net.matrices.tolist(), net.antithetic) == (EXPECTED[name], False)


@pytest.mark.parametrize("name", INTERLACED_TWINS)
def test_interlaced_components_are_merged(name):
    Path(name).write_text(INTERLACED_TWINS[name])
    matrices = expanded(31) if name == "lattice.txt" else MATRICES
    rows = [list(itertools.chain(*zip(*matrices[j : j + 2], strict=True))) for j in (0, 2)]
    assert hs.load_net(name).matrices.tolist() == rows
    part = hs.load_net(name, dimension=1, m=2)
    assert part.matrices.tolist() == [[row[:2] for row in rows[0]]]


@pytest.mark.parametrize("name", TWINS)
def test_commands_take_a_part_of_a_foreign_net(cli, name):
    Path(name).write_text(TWINS[name])
    points = brute.sequences(
        2, [[row[:2] for row in matrix] for matrix in EXPECTED[name][:3]], True
    )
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
        ("scrambled.txt", "7 3 1\n", "", "line 2 announces 4.* 12 lines, but 11"),
        ("dnet.txt", "# dnet", "# points", "no format"),
        ("dnet.txt", "# dnet", "# lattice", r"ordinary \(integer\) lattice, and no digital net"),
        ("lattice.txt", "a polynomial lattice", "a lattice", "ordinary"),
        ("dnet.txt", "# dnet", "# lmscramble", "a scramble"),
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
@pytest.mark.filterwarnings("ignore:without antithetics")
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
    with pytest.warns(hs.HoplWarning, match="other tools go on expanding"):
        hs.export(rule, "p.txt", format="plattice", antithetic=False)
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


@pytest.mark.parametrize(("kind", "digits"), [("plain", 31), ("interlaced2", 62)])
def test_latnet_builders_two_styles_agree(peers, kind, digits):
    lattice, net = (
        hs.load_net(peers / f"latnetbuilder/small_{kind}_{style}.txt")
        for style in ("lattice", "net")
    )
    assert np.array_equal(lattice.matrices[:, :digits], net.matrices)


@pytest.mark.parametrize("factor", [1, 2])
def test_the_twins_of_latnet_builders_two_styles_agree(factor):
    twins = TWINS if factor == 1 else INTERLACED_TWINS
    Path("lattice.txt").write_text(twins["lattice.txt"])
    Path("net.txt").write_text(
        twins["net.txt"].replace(f"3\n{columns(1)}", f"31\n{columns(1, expanded(31))}")
    )
    lattice, net = hs.load_net("lattice.txt"), hs.load_net("net.txt")
    assert np.array_equal(lattice.matrices[:, : 31 * factor], net.matrices)


@pytest.mark.parametrize(("base", "modulus", "point"), [(2, 7, 3 / 7), (3, 10, 11 / 80)])
def test_a_plattice_goes_on_expanding(base, modulus, point):
    # 1 / (x^2 + x + 1) has the digits 011 011 ..., and 1 / (x^2 + 1) has 0102 0102 ...
    Path("p.txt").write_text(f"# plattice\n{base}\n1\n2\n{modulus}\n1")
    assert hs.points(hs.load_net("p.txt"))[1, 0] == close(point, 2e-15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["dnet", "plattice", "col", "npz", "csv"])
def test_an_uncut_lattice_is_exported_with_all_its_digits(suffix):
    Path("source.txt").write_text(TWINS["plattice.txt"])
    hs.export("source.txt", f"copy.{suffix}")
    assert hs.load_net(f"copy.{suffix}").matrices.tolist() == expanded(53)


@pytest.mark.filterwarnings("ignore:plattice cannot say")
@pytest.mark.parametrize("suffix", ["plattice", "csv"])
def test_a_lattice_cut_elsewhere_reads_back(suffix):
    Path("source.txt").write_text(TWINS["ours.txt"].replace("search", "search, cut at 9 digits"))
    hs.export("source.txt", f"copy.{suffix}")
    assert hs.load_net(f"copy.{suffix}").matrices.tolist() == expanded(9)


@pytest.mark.filterwarnings("error")
def test_a_plattice_whose_expansions_end_is_written_without_a_warning():
    Path("ours.txt").write_text(TWINS["ours.txt"].replace("11 #", "8 #"))
    hs.export("ours.txt", "copy.plattice")
    Path("unmarked.txt").write_text(Path("copy.plattice").read_text().replace("Written", "Made"))
    assert np.array_equal(*(hs.points(hs.load_net(name)) for name in ("ours.txt", "unmarked.txt")))


@pytest.mark.parametrize(("base", "digits"), [(2, 64), (2, 130), (3, 45)])
def test_columns_beyond_64_bits_keep_every_digit(base, digits):
    values = [base**digits - 2, 7**20]
    Path("wide.txt").write_text(f"# dnet\n{base}\n1\n2\n{digits}\n{values[0]} {values[1]}")
    expected = [brute.digits(value, base, digits)[::-1] for value in values]
    assert hs.load_net("wide.txt").matrices[0].T.tolist() == expected


@pytest.mark.parametrize("name", ["x.npy", "x.JSON", "x.xlsx", "x.txt.gz"])
def test_a_suffix_of_another_format_is_refused(rule, name):
    with pytest.raises(hs.InputError, match=r"cannot be a .* file"):
        hs.export(rule, name)
    assert not Path(name).exists()


@pytest.mark.parametrize("name", ["x.npy", "x.csv", "x.col"])
def test_a_format_that_the_suffix_belies_is_written_with_a_warning(rule, name):
    with pytest.warns(hs.HoplWarning, match="written as dnet"):
        hs.export(rule, name, format="dnet")
    assert hs.load_net(name).size == rule.size


def test_a_prefix_that_was_not_searched_for_is_handed_out_with_a_warning(rule, rule_file):
    with pytest.warns(hs.HoplWarning):
        hs.load_net(rule_file, m=2)
    with pytest.warns(hs.HoplWarning):
        hs.export(rule, "part.txt", m=2)


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="pipes have no names here")
@pytest.mark.parametrize("name", ["r.dnet", "r.csv", "r.npz", "rule.json"])
def test_a_source_may_be_a_pipe(rule, rule_file, name):
    if name != "rule.json":
        hs.export(rule, name)
    reader, writer = os.pipe()
    with open(reader, "rb"):
        with open(writer, "wb") as stream:
            stream.write(Path(name).read_bytes())
        piped = hs.load_net(f"/dev/fd/{reader}")
    assert np.array_equal(piped.matrices, hs.load_net(name).matrices)


@pytest.mark.parametrize("name", sorted(set(TWINS) - {"net.col"}))
def test_reading_stops_at_the_first_surplus_line(name):
    text = TWINS[name].rstrip()
    Path(name).write_text(text + "\n1\nnever read")
    with pytest.raises(hs.InputError, match=f"line {len(text.splitlines()) + 1} holds one more"):
        hs.load_net(name)


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [("n.col", "#", "1 2"), ("n.csv", "j,polynomial,modulus,base,m,antithetic", "1,1,7,2,2,0")],
)
def test_a_file_without_a_count_stops_at_the_limit(monkeypatch, name, header, line):
    monkeypatch.setattr(limits, "MAX_DIMENSION", 5)
    Path(name).write_text("\n".join([header, *[line] * 6, "never read"]))
    with pytest.raises(hs.InputError, match="line 7 is past the limit"):
        hs.load_net(name)


def test_a_csv_export_reads_back_with_the_index_of_a_data_frame(rule):
    hs.export(rule, "r.csv")
    header, *rows = Path("r.csv").read_text().splitlines()
    Path("r.csv").write_text("\n".join([f",{header}", *(f"{i},{r}" for i, r in enumerate(rows))]))
    assert np.array_equal(hs.load_net("r.csv").matrices, rule.net.matrices)


@pytest.mark.parametrize(
    ("name", "title"),
    [("lattice.txt", "LatNet Builder"), ("dnet.txt", "LDData"), ("net.col", "Magic Point Shop")],
)
def test_another_tools_file_is_named_where_a_rule_is_needed(cli, name, title):
    Path(name).write_text(TWINS[name])
    message = cli.refusal(f"search -s 6 --extend {name}")
    assert title in message
    assert "Only a rule saved by hopl-search" in message
    for opener in (hs.load, hs.load_table):
        with pytest.raises(hs.InputError, match=f"{title}.*load_net"):
            opener(name)


@pytest.mark.parametrize("name", ["lattice.txt", "net.txt", "net.col"])
@pytest.mark.parametrize("keyword", ["lattice", "dshift", "lmscramble"])
def test_a_keyword_that_names_no_net_decides_too(name, keyword):
    Path(name).write_text(f"# {keyword}\n{TWINS[name]}")
    with pytest.raises(hs.InputError, match=f"'# {keyword}'.* no digital net"):
        hs.load_net(name)


def test_an_archive_is_known_under_any_name(rule):
    hs.export(rule, "r.npz")
    assert hs.load_net(Path("r.npz").rename("r.col")).size == rule.size
