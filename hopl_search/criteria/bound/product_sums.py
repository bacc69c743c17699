"""`DualSums` for product weights, whose coordinates may then come in any order."""

from collections.abc import Sequence

from hopl_search.basics.arrays import Floats
from hopl_search.criteria.bound.chains import RESULT, Chains
from hopl_search.criteria.bound.digit_terms import DigitTerms
from hopl_search.numerics.syndromes.arrays import SyndromeArrays, Term


class ProductSums:
    """`product` holds Π_j (1 + w_j ω_j) by syndrome, divided by its sum so that it cannot overflow.

    `arrays` is the most that the chains of any coordinate take.
    """

    def __init__(self, base: int, arrays: int, *, columns: int, jobs: int = 1) -> None:
        self._arrays, self._place = SyndromeArrays(base, columns, arrays + 1, jobs=jobs), arrays
        self.product: Floats = self._arrays.values[arrays]
        self.product[0] = 1

    def begin(self, terms: DigitTerms, tail: int) -> Chains:
        """The chains of what a coordinate of weight 1 would add to the product."""
        return Chains(self._arrays, terms, [(self._place, 1.0)], tail)

    def added_by(self, chains: Chains) -> Floats:
        """Finish the chains, and return what they would add by syndrome. The product stays."""
        chains.finish()
        entries: Floats = self._arrays.values[RESULT]
        return entries

    def absorb(
        self,
        terms: DigitTerms,
        components: Sequence[Sequence[int]],
        tail: int,
        *,
        weight: float,
        peak: float,
    ) -> None:
        """Multiply by a coordinate with these rows, whose terms add up to `peak`."""
        chains, keep = self.begin(terms, tail), 1 / (1 + weight * peak)
        chains.take_all(components)
        chains.finish([Term(self._place, RESULT, keep=keep, own=keep * weight)])
