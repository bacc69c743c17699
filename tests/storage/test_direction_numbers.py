import contextlib
import itertools
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import ENCODINGS
from scipy.stats import qmc

import hopl_search as hs
from hopl_search.nets.digital_net import interlaced
from hopl_search.nets.fields import primitive_moduli
from hopl_search.nets.sobol import primitive_polynomials

DIMENSION = 60
POLYNOMIALS = list(itertools.islice(primitive_polynomials(), DIMENSION - 1))


def direction_lines(with_polynomials):
    """Joe and Kuo's numbers, taken from the first columns of SciPy's matrices."""
    matrices, lines = hs.sobol(DIMENSION, 10).matrices, []
    for d, polynomial in enumerate(POLYNOMIALS, start=2):
        s = polynomial.bit_length() - 1
        initial = [int("".join(map(str, matrices[d - 1, : k + 1, k])), 2) for k in range(s)]
        lines.append([d, s, (polynomial - 2**s) // 2] * with_polynomials + initial)
    return "\n".join(" ".join(map(str, line)) for line in lines)


JOE_KUO, BARE = direction_lines(True), direction_lines(False)
COUNTS = f"{DIMENSION} # s\n12 # k\n"
FILES = {
    "joe-kuo": f"d       s       a       m_i     \n{JOE_KUO}\n",
    "no-header": JOE_KUO,
    "soboljk": f"# soboljk\n{JOE_KUO}",
    "soboljk-with-names": f"# soboljk\nd s a m_i\n{JOE_KUO}",
    "sobol": f"# sobol\n{BARE}",
    "builder-jk": f"# Parameters for Sobol points, in JK format\n{COUNTS}# d a m\n{JOE_KUO}",
    "builder": f"# Initial direction numbers m_{{j,c}} for Sobol points\n{COUNTS}{BARE}",
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", FILES)
def test_direction_numbers_give_scipys_net(name, encoding):
    Path(name).write_bytes(ENCODINGS[encoding](FILES[name]))
    assert np.array_equal(hs.load_net(name, m=16).matrices, hs.sobol(DIMENSION, 16).matrices)


@pytest.mark.parametrize(("dimension", "m"), [(1, 1), (9, 2), (2, 40)])
def test_any_part_can_be_built(dimension, m):
    Path("jk").write_text(FILES["joe-kuo"])
    net = hs.load_net("jk", dimension=dimension, m=m)
    assert (net.dimension, net.m) == (dimension, m)
    assert np.array_equal(net.matrices[:, :32, :9], hs.sobol(dimension, min(m, 9)).matrices)


def test_the_size_is_the_files_own_or_must_be_chosen(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)
    assert hs.load_net("builder").m == 12
    assert "-m 12" in cli.refusal("evaluate joe-kuo -s 2")


@pytest.mark.parametrize("name", ["builder", "builder-jk"])
def test_interlaced_direction_numbers_are_merged(name):
    header = f"{DIMENSION // 3}\n3 # Interlacing factor\n{DIMENSION}\n12\n"
    Path(name).write_text(FILES[name].replace(COUNTS, header))
    assert np.array_equal(
        hs.load_net(name, dimension=2).matrices, interlaced(hs.sobol(6, 12), 3).matrices
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("joe-kuo", "3 2 1 1 3\n", "", "line 3 should start with d = 3"),
        ("joe-kuo", "3 2 1 1 3", "3 2 2 1 3", "line 3 needs a degree"),
        ("joe-kuo", "3 2 1 1 3", "3 2 1 1", "line 3 has 1 direction numbers"),
        ("joe-kuo", "3 2 1 1 3", "3 2 1 1 2", "line 3: m_2 is 2"),
        ("joe-kuo", "3 2 1 1 3", "3 2 1 1 5", "line 3: m_2 is 5"),
        ("joe-kuo", JOE_KUO, "", "no direction numbers"),
        ("sobol", "\n1 3\n", "\n", "line 3 has 3 direction numbers"),
        ("builder", "60 #", "61 #", "line 2 announces 61"),
        ("builder", "60 #", "59 #", "line 62 holds one more"),
    ],
    ids=range(9),
)
def test_a_bad_line_is_named(name, old, new, cause):
    Path(name).write_text(FILES[name].replace(old, new, 1))
    with pytest.raises(hs.InputError, match=cause):
        hs.load_net(name, m=4)


def test_the_polynomials_are_the_primitive_ones_in_order():
    expected = [p for degree in range(1, 9) for p in primitive_moduli(2, degree, 100)]
    assert POLYNOMIALS[: len(expected)] == expected


@pytest.mark.parametrize("size", ["-s 2^12", "-s 4096", "--size-parameter=2^12", ""])
@pytest.mark.parametrize(
    ("title", "names", "body"),
    [
        ("Parameters for Sobol points, in JK format", " d  a  m_{j,c}", JOE_KUO),
        ("Parameters m_{j,c} for Sobol points", "m_{j,c}, starting from the second", BARE),
    ],
    ids=["jk", "bare"],
)
def test_older_builders_state_the_size_in_their_command_alone(size, title, names, body):
    command = f"# Input Command Line: -t net -c sobol {size} -d {DIMENSION}"
    Path("old").write_text(f"{command}\n# {title}\n{DIMENSION}  # dimensions\n# {names}\n{body}")
    net = hs.load_net("old")
    assert net.m == (12 if size else 32)
    assert np.array_equal(net.matrices[..., :12], hs.sobol(DIMENSION, 12).matrices)


def test_the_builders_own_sobol_files_load(peers):
    folder = peers / "latnetbuilder" / "sobol"
    with_polynomials, bare = (hs.load_net(folder / f"test_sobol_{n}.txt") for n in ("jk", "sob"))
    assert (bare.dimension, bare.m) == (10, 16)
    assert np.array_equal(with_polynomials.matrices, bare.matrices)
    # Its last line has m_5 = 11.
    assert bare.matrices[9, :5, 4].tolist() == [0, 1, 0, 1, 1]


@pytest.mark.parametrize(("dimension", "m"), [(1, 3), (40, 17), (qmc.Sobol.MAXDIM, 7)])
def test_scipys_table_gives_the_net_of_its_points(dimension, m, monkeypatch):
    monkeypatch.setattr(qmc, "Sobol", None)
    from_table = hs.sobol(dimension, m)
    monkeypatch.undo()
    monkeypatch.setattr("hopl_search.nets.sobol._TABLE", "moved.npz")
    assert np.array_equal(from_table.matrices, hs.sobol(dimension, m).matrices)


def test_an_interrupt_that_scipy_swallows_still_stops_the_work(monkeypatch):
    def swallowing(*arguments, original=qmc.Sobol, **options):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return original(*arguments, **options)

    monkeypatch.setattr("hopl_search.nets.sobol._TABLE", "moved.npz")
    monkeypatch.setattr(qmc, "Sobol", swallowing)
    with pytest.raises(KeyboardInterrupt):
        hs.sobol(3, 4)


@pytest.mark.parametrize("name", ["sobol", "soboljk"])
@pytest.mark.parametrize("suffix", [".txt", ".col"])
@pytest.mark.parametrize(
    "comment",
    [
        "Parameters m_{j,c} for Sobol points",
        "Parameters for Sobol points, in JK format",
        "Parameters for a digital net in base 2",
        "Parameters for a polynomial lattice rule",
        "j, polynomial, modulus, base, m, antithetic",
        "d s a m_i",
    ],
)
def test_a_keyword_decides_before_any_comment_or_suffix(name, suffix, comment):
    Path(name + suffix).write_text(FILES[name].replace("\n", f"\n# {comment}\n", 1))
    assert np.array_equal(hs.load_net(name + suffix, m=9).matrices, hs.sobol(DIMENSION, 9).matrices)


def test_joe_and_kuos_lines_may_stand_under_the_title_sobol():
    Path("jk").write_text("# Sobol\n" + FILES["joe-kuo"])
    assert np.array_equal(hs.load_net("jk", m=9).matrices, hs.sobol(DIMENSION, 9).matrices)
