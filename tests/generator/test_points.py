from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import nets
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import hopl_search as hs


@given(nets(bases=(2, 3, 4, 5, 6, 10, 97), most_rows=62))
def test_points_are_their_digit_sequences(net):
    expected = [[float(brute.value(x, net.base)) for x in p] for p in brute.net_sequences(net)]
    np.testing.assert_allclose(hs.points(net), expected, rtol=2**-51, atol=0)


@pytest.mark.parametrize(("base", "m"), [(2, 9), (3, 6)])
def test_many_blocks_of_a_lattice_are_correctly_rounded(base, m):
    rule = hs.search(dimension=150, m=m, base=base, alpha=3)
    last = brute.lattice_matrices(base, m, rule.modulus, rule.vector[-1:])
    expected = [float(brute.value(x, base)) for (x,) in brute.sequences(base, last, True)]
    assert rule.points()[:, -1].tolist() == expected


@pytest.mark.filterwarnings("ignore:the first .* no good rule")
def test_threads_and_blocks_leave_no_seam():
    rule = hs.precomputed(dimension=300, m=14)
    whole, index = rule.points(jobs=3), np.arange(0, 2**14, 37)
    bits = index[:, None] >> np.arange(14) & 1
    digits = np.einsum("jai,hi->hja", rule.net.matrices, bits) % 2
    assert np.array_equal(whole[2 * index], digits @ 0.5 ** np.arange(1, 15))
    assert np.all(whole[::2] + whole[1::2] == 1)
    assert np.array_equal(rule.points(5, 2**15 - 3, jobs=1), whole[5:-3])


def test_partners_are_neighbours_and_both_ends_are_points(rule):
    points = rule.points()
    assert (points.shape, points.dtype) == ((256, 5), np.float64)
    assert np.all(points[::2] + points[1::2] == 1)
    assert points[:2].tolist() == [[0] * 5, [1] * 5]


@given(st.sampled_from([2, 3]), st.sampled_from([None, 7]), st.data())
@pytest.mark.filterwarnings("ignore:the first .* no good rule")
def test_ranges_and_chunks_are_slices(base, seed, data):
    rule = hs.search(dimension=200, m=12 // base + 2, base=base, method="random", samples=1)
    whole = rule.points(shift_seed=seed)
    start = data.draw(st.integers(0, rule.size - 1))
    stop, size = data.draw(st.integers(start + 1, rule.size)), data.draw(st.integers(20, 300))
    chunks = list(rule.chunks(size, start=start, stop=stop, shift_seed=seed))
    assert max(map(len, chunks)) <= size
    assert np.array_equal(np.concatenate(chunks), whole[start:stop])
    assert np.array_equal(rule.points(start, stop, shift_seed=seed), whole[start:stop])


@given(nets(), st.integers(0, 2**63 - 1))
def test_a_shift_adds_one_digit_sequence_and_stays_inside(net, seed):
    shifted, base, depth = hs.points(net, shift_seed=seed), net.base, 9
    assert np.all((shifted > 0) & (shifted < 1))
    digits = (shifted[..., None] * base ** np.arange(1, depth + 1)).astype(int) % base
    own = [[(x + x[-1:] * depth)[:depth] for x in point] for point in brute.net_sequences(net)]
    assert np.array_equal((digits - digits[0]) % base, own)


def test_shifts_are_uniform(rule):
    firsts = np.array([rule.points(0, 1, shift_seed=seed) for seed in range(400)]).ravel()
    assert np.abs(np.sort(firsts) - np.linspace(0, 1, len(firsts))).max() < 0.04


def test_the_last_points_of_a_huge_net():
    net = hs.DigitalNet(2, [np.eye(50, dtype=int)], antithetic=True)
    assert hs.points(net, net.size - 2).tolist() == [[1 - 2**-50], [2**-50]]
    with pytest.raises(hs.InputError, match="in chunks"):
        hs.points(net)


def test_sobol_points_are_scipys():
    index = np.arange(256)
    ours = hs.points(hs.sobol(30, 8))[index ^ index >> 1]
    assert np.array_equal(ours, qmc.Sobol(30, scramble=False).random(256))


@pytest.mark.parametrize("indices", [(0, 257), (256, None), (-1, 4), (5, 4), (0.0, 4)])
def test_indices_outside_the_rule(rule, indices):
    with pytest.raises(hs.InputError):
        rule.points(*indices)
    with pytest.raises(hs.InputError):
        rule.chunks(start=indices[0], stop=indices[1])


@pytest.mark.filterwarnings("ignore:the first .* no good rule")
def test_files_lose_no_digit(cli, rule, rule_file):
    expected = rule.points(3, 200, shift_seed=1)
    line = "points rule.json --start 3 --stop 200 --shift-seed 1"
    for name in ("p.npy", "p.csv", "p.txt"):
        cli.ok(line, "-o", name)
    assert np.array_equal(np.load("p.npy"), expected)
    assert np.array_equal(np.loadtxt("p.csv", delimiter=","), expected)
    assert np.array_equal(np.loadtxt("p.txt"), expected)
    assert cli.ok(line) == Path("p.txt").read_text()
