"""The one accumulator: from a batch's values to the sums that give its mean and its error."""

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.integration.runs.columns import extremes
from hopl_search.integration.runs.rows import by_shift
from hopl_search.integration.runs.state import Batch, Folded, Numbers
from hopl_search.numerics.walsh import parities, transform


def empty_sums(batch: Batch, origin: Numbers, syndromes: Ints | None) -> Folded:
    """Returns sums of no rows. With an `origin` among the values, rounding follows their spread."""
    outputs = len(origin)
    shape = len(batch.shift_seeds), 1 if syndromes is None else 1 + len(syndromes)
    unknown = np.full(outputs, np.nan)
    return Folded(
        origin=origin,
        sums=np.zeros((*shape, outputs)),
        weights=np.zeros((*shape, 1)),
        syndromes=syndromes,
        low=unknown,
        high=unknown,
        failed=np.zeros(outputs, np.int64),
    )


def with_rows(
    folded: Folded, batch: Batch, first_row: int, table: Numbers, weights: Floats | None
) -> Folded:
    """Returns the sums with these rows added. Those of `folded` may be changed in place."""
    failed = np.isnan(table)
    fail_alike = (failed == failed[:, :1]).all()
    shares = np.where(failed[:, :1] if fail_alike else failed, 0, 1 / batch.stop)
    if weights is not None:
        shares *= weights[:, None]
    terms = np.where(failed, 0, table) * shares - folded.origin * shares
    sums = folded.sums.astype(np.result_type(folded.sums, terms), copy=False)
    totals = folded.weights + np.zeros(shares.shape[1])
    done = 0
    for shift, first, last in by_shift(batch, first_row, first_row + len(table)):
        own = slice(done, done + last - first)
        sums[shift] += _signed_sums(folded.syndromes, batch.start + first, terms[own])
        totals[shift] += _signed_sums(folded.syndromes, batch.start + first, shares[own])
        done = own.stop
    low, high = extremes(np.array([folded.low, folded.high, *extremes(table)]))
    count = folded.failed + failed.sum(axis=0)
    return folded._replace(sums=sums, weights=totals, low=low, high=high, failed=count)


def _signed_sums(syndromes: Ints | None, start: int, terms: Numbers) -> Numbers:
    """Returns the sum of the terms of the points from `start` on, and that for each syndrome."""
    # NumPy sums pairwise along the last axis only.
    columns = np.ascontiguousarray(terms.T)
    plain: Numbers = columns.sum(axis=1)[None]
    if syndromes is None:
        return plain
    # Within an aligned block, the signs are those of its own transform, times one for the block.
    length = 1 << (len(terms) - 1).bit_length()
    offset = start % length
    blocks = np.pad(columns, ((0, 0), (offset, -(offset + len(terms)) % length)))
    spectra = transform(blocks.reshape(len(columns), -1, length))[..., syndromes % length]
    starts = np.arange(start - offset, start + len(terms), length)
    signs = 1 - 2 * parities(starts[:, None], syndromes)
    return np.concatenate([plain, length * (spectra * signs).sum(axis=1).T])
