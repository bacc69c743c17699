import brute
import numpy as np
from helpers import close, nets
from hypothesis import given
from hypothesis import strategies as st

from hopl_search.criteria.bound import syndrome_sums
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.nets.spans import GrowingSpan, add_digitwise
from hopl_search.numerics.syndromes.arrays import SyndromeArrays, Term
from hopl_search.weights.parsing import parse_weights

SPACES = st.sampled_from([(2, 1), (2, 2), (2, 3), (2, 7), (2, 12), (3, 7), (5, 2), (521, 1)])


def moved(values, row, base, length):
    total, places = 0, np.arange(len(values))
    for _ in range(base - 1):
        places = add_digitwise(places, np.int64(row), base, length)
        total = total + values[places]
    return total


@given(SPACES, st.booleans(), st.data())
def test_sweeps_and_scans_follow_their_definitions(space, first_entry_one, data):
    (base, length), generator = space, np.random.default_rng(0)
    size = base**length
    arrays = SyndromeArrays(base, length, 2, first_entry_one=first_entry_one)
    plain = generator.random((2, size))
    chunks = arrays._values.shape[1]
    arrays._values[:] = plain.reshape(2, -1, chunks).swapaxes(1, 2)
    # Some rows move entries within their chunks only.
    row = data.draw(st.integers(0, size - 1)) * data.draw(st.sampled_from([1, chunks])) % size
    terms = [Term(*pair, *generator.random(4)) for pair in [(0, 1), (1, 1)]]
    weights = generator.random(length + 1)
    scan = arrays.sweep_and_scan(terms, row, 1, weights)

    for target, source, keep, own, factor, constant in terms:
        mixed = own * plain[source] + factor * moved(plain[source], row, base, length)
        plain[target] = keep * plain[target] + mixed + constant
    stored = [[arrays.entry(array, i) for i in range(size)] for array in (0, 1)]
    np.testing.assert_allclose(stored, plain, rtol=1e-13)
    candidates = plain[1] * (np.arange(size) % base == 1 if first_entry_one else 1)
    sums = [candidates.reshape(-1, base**q).sum(axis=0) for q in range(length + 1)]
    scores = sum(w * np.resize(level, size) for w, level in zip(weights, sums, strict=True))
    scores[candidates == 0] = np.inf
    assert scan == (scores.argmin(), close(scores.min()), close(candidates.sum()))
    for q in range(length + 1):
        assert arrays.level_sum(0, q, row) == close(plain[0, row % base**q :: base**q].sum())


@given(st.sampled_from([2, 3, 5]), st.lists(st.integers(0, 124), max_size=5))
def test_a_growing_span_has_the_dimension_of_its_elements(base, vectors):
    span, elements = GrowingSpan(base, 3), np.zeros(1, dtype=np.int64)
    for vector in (np.int64(each % base**3) for each in vectors):
        assert (int(vector) in span) == (vector in elements)
        for _ in range(base):
            elements = np.union1d(elements, add_digitwise(elements, vector, base, 3))
        span.add(int(vector))
        assert base**span.dimension == len(elements)


@given(nets(bases=(2, 3, 5), most_rows=12), st.integers(2, 5), st.sampled_from(brute.KINDS))
def test_compiled_sums_equal_those_of_numpy(monkeypatch, net, alpha, kind):
    weights = parse_weights(brute.weight_kinds(net.dimension, alpha)[kind])
    steps = bound_steps(weights, net.dimension, alpha, net.base)
    monkeypatch.setattr(syndrome_sums, "_SECONDS_WITHOUT_COMPILING", 0)
    expected = syndrome_sums._increments_in_numpy(net, alpha, steps)
    assert syndrome_sums.syndrome_increments(net, alpha, steps) == close(expected, 1e-13)
