"""A criterion's terms for one coordinate, as steps by digit.

B and the figures that are means over points all sum, over the dual net, a product with a factor
r(k_j) for each coordinate. Read the digits of k_j from the first. The last few that are not 0 are
*counted*, and each multiplies r by the weight of its position. Earlier ones are mostly free.

| Criterion | Counted | Weight of position a                      | Earlier digits   |
| B         | α       | b^-a                                      | free             |
| P_λ       | 1       | b^(-λ (a - 1))                            | free             |
| R         | 1       | b^-a / sin²(π κ / b), for a digit κ       | free             |
| WAFOM     | 1       | b^-a                                      | weighed likewise |

IA, IB, IC and DKLNS have the terms of some P_λ for each component of a coordinate.
"""

import dataclasses


@dataclasses.dataclass(frozen=True)
class DigitTerms:
    """Position a has the weight `scale` b^(-decay a), or 0 past the `cut`.

    `at_zero` is r(0). `by_value` has a factor for each non-zero value of the counted digit, with
    the mean 1, if they differ. A coordinate has a component for each of its `factors`, and its
    term is Π_l (1 + factor_l r(k_l)) - 1.
    """

    base: int
    counted: int = 1
    decay: int = 1
    scale: float = 1.0
    cut: int | None = None
    has_free_digits: bool = True
    at_zero: float = 0.0
    by_value: tuple[float, ...] | None = None
    factors: tuple[float, ...] = (1.0,)

    def weight(self, position: int) -> float:
        """What a counted digit at this position multiplies the term by."""
        if self.cut is not None and position > self.cut:
            return 0.0
        return self.scale * float(self.base) ** (-self.decay * position)

    @property
    def arrays(self) -> int:
        """How many arrays over the syndromes its `Chains` take."""
        return 1 + self.counted + (len(self.factors) > 1)

    def order(self, columns: int) -> float:
        """Each coordinate of a net with this many columns has a term of about N^-order or more."""
        return self.counted * self.decay if self.has_free_digits else (columns + 2) / 2
