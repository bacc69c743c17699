import brute
import numpy as np
import pytest
from helpers import close, nets
from hypothesis import given
from hypothesis import strategies as st

from hopl_search.criteria.bound import syndrome_sums
from hopl_search.criteria.bound.weighting import bound_steps
from hopl_search.nets.spans import GrowingSpan, add_digitwise
from hopl_search.numerics.syndromes.arrays import SyndromeArrays, Term
from hopl_search.numerics.syndromes.levels import least_score, level_scores
from hopl_search.numerics.syndromes.transform import BLOCK, finish_transform, transform_block
from hopl_search.numerics.walsh import transform
from hopl_search.weights.parsing import parse_weights

SPACES = st.sampled_from([(2, 1), (2, 2), (2, 3), (2, 7), (2, 12), (3, 7), (5, 2), (521, 1)])


def moved(values, row, base, length):
    total, places = 0, np.arange(len(values))
    for _ in range(base - 1):
        places = add_digitwise(places, np.int64(row), base, length)
        total = total + values[places]
    return total


@given(SPACES, st.data())
def test_sweeps_follow_their_definition(space, data):
    (base, length), generator = space, np.random.default_rng(0)
    size, arrays = base**length, SyndromeArrays(base, length, 2)
    arrays.values[:] = plain = generator.random((2, size))
    # Some rows move entries within their chunks only.
    row = data.draw(st.integers(0, size - 1)) % data.draw(st.sampled_from([size, 243, 8]))
    terms = [Term(*pair, *generator.random(4)) for pair in [(0, 1), (1, 1)]]
    arrays.sweep(terms, row)
    for target, source, keep, own, factor, constant in terms:
        mixed = own * plain[source] + factor * moved(plain[source], row, base, length)
        plain[target] = keep * plain[target] + mixed + constant
    np.testing.assert_allclose(arrays.values, plain, rtol=1e-13)


@given(st.sampled_from([(2, 1), (2, 6), (2, 13), (2, 15), (3, 2), (3, 9), (7, 5)]), st.data())
def test_scores_over_levels_follow_their_definition(space, data):
    (base, length), generator = space, np.random.default_rng(data.draw(st.integers(0, 99)))
    entries, weights = generator.random(base**length), base ** np.arange(length + 1.0)
    weights[: data.draw(st.integers(0, length))] = 0
    sums = [entries.reshape(-1, base**q).sum(axis=0) for q in range(length + 1)]
    scores = sum(w * np.resize(own, len(entries)) for w, own in zip(weights, sums, strict=True))
    np.testing.assert_allclose(level_scores(entries, weights, base), scores, rtol=1e-12)
    assert least_score(entries, weights, base) == (scores.argmin(), close(scores.min()))
    allowed = generator.random(base ** data.draw(st.integers(0, length))) < 0.3
    allowed[-1] = True
    scores[~np.resize(allowed, len(scores))] = np.inf
    assert least_score(entries, weights, base, allowed) == (scores.argmin(), close(scores.min()))


@pytest.mark.parametrize("places", [[5], [2**19 - 1], [2**18 + 1, 2**18 - 1]])
def test_threads_find_the_first_least_score(places):
    entries, weights = np.ones(2**19), np.eye(20)[-1]
    entries[places] = 0.5
    assert least_score(entries, weights, 2, jobs=2) == (min(places), 0.5)


@pytest.mark.parametrize("bits", [0, 1, 2, 3, 5, 10, 11, 12, 13, 14])
def test_the_compiled_transform_equals_that_of_numpy(bits):
    values = np.random.default_rng(bits).random(2**bits)
    blocks = np.empty_like(values).reshape(-1, min(BLOCK, 2**bits))
    for block, source in zip(blocks, values.copy().reshape(blocks.shape), strict=True):
        transform_block(block, source)
    finish_transform(blocks, jobs=2)
    np.testing.assert_allclose(blocks.ravel(), transform(values), atol=1e-15)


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
