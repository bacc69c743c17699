"""How the degree n of the modulus follows the size m, as read from the rules themselves.

A rule records its degree, and not the formula that gave it. So a series of rules is fitted with
the *laws* n = ⌈a m⌉ + c and n = ⌊a m⌋ + c, for simple fractions a.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from hopl_search.nets.polynomials import max_degree
from hopl_search.reading.expression import Expression
from hopl_search.typesetting.formulas import tex_of
from hopl_search.typesetting.phrases import formula

_DENOMINATORS = (1, 2, 3, 4, 5, 10)
_SIZES_THAT_SHOW_A_LAW = 3
_LISTED_DEGREES = 4


class Pair(NamedTuple):
    m: int
    degree: int


class _Law(NamedTuple):
    slope: Fraction
    offset: int = 0
    rounds_up: bool = True
    limit: float = math.inf

    def degree(self, m: int) -> float:
        # Integers are far quicker than fractions, and a comparison tries many laws.
        top, bottom = self.slope.numerator * m, self.slope.denominator
        scaled = -(-top // bottom) if self.rounds_up else top // bottom
        return min(scaled + self.offset, self.limit)

    def holds(self, pair: Pair) -> bool:
        return self.degree(pair.m) == pair.degree

    def phrase(self) -> str:
        text = "m" if self.slope.numerator == 1 else f"{self.slope.numerator}*m"
        if self.slope.denominator > 1:
            text = f"{'ceil' if self.rounds_up else 'floor'}({text}/{self.slope.denominator})"
        if not self.slope:
            text = str(self.offset)
        elif self.offset:
            text += f" {'+' if self.offset > 0 else '-'} {abs(self.offset)}"
        plain = text.replace("*", "")
        tex = tex_of(Expression(text, ["m"]).tree)
        if self.limit < math.inf:
            return formula(f"n = min({plain}, {self.limit})", rf"n = \min({tex}, {self.limit})")
        return formula(f"n = {plain}", f"n = {tex}")


def _usual_laws(base: int, alpha: int) -> list[_Law]:
    """Return the defaults of the searches, and what a lattice without antithetics needs."""
    default = _Law(Fraction(alpha, 2))
    multiples = (_Law(Fraction(factor)) for factor in (1, alpha, 2))
    return [default, *multiples, default._replace(limit=max_degree(base))]


def _laws_through(pair: Pair, base: int, alpha: int) -> Iterator[_Law]:
    """Yield the laws that hold for this pair, the likeliest first."""
    yield from (law for law in _usual_laws(base, alpha) if law.holds(pair))
    yield _Law(Fraction(0), pair.degree)
    steepest = pair.degree // pair.m + 1
    laws = [
        _Law(Fraction(top, bottom), rounds_up=rounds_up)
        for bottom in _DENOMINATORS
        for top in range(bottom, steepest * bottom + 1)
        for rounds_up in (True, False)
        if math.gcd(top, bottom) == 1
    ]
    shifted = [law._replace(offset=pair.degree - int(law.degree(pair.m))) for law in laws]
    # A fine fraction with an offset would fit by chance.
    likely = (law for law in shifted if law.slope.denominator <= 2 or not law.offset)
    yield from sorted(likely, key=lambda law: (law.slope.denominator, abs(law.offset)))


def _law_of(pairs: Sequence[Pair], base: int, alpha: int) -> _Law | None:
    laws = _laws_through(pairs[0], base, alpha)
    return next((law for law in laws if all(map(law.holds, pairs))), None)


def follow_one_law(pairs: Sequence[Pair], base: int, alpha: int) -> bool:
    return _law_of(pairs, base, alpha) is not None


def degree_phrase(pairs: Sequence[Pair], base: int, alpha: int) -> str:
    """Return the law of these pairs, such as "n = 2m", or else their degrees in a list."""
    if law := _law_of(pairs, base, alpha):
        return law.phrase()
    degrees = [str(pair.degree) for pair in sorted(pairs)]
    if len(degrees) > _LISTED_DEGREES:
        degrees[_LISTED_DEGREES - 1 : -1] = ["..."]
    text = "n = " + ", ".join(degrees)
    return formula(text, text.replace("...", r"\ldots"))


def split_by_law(pairs: Sequence[Pair], base: int, alpha: int) -> list[list[int]]:
    """Return the indices of the pairs in series, each with one law and with no size twice."""
    left = dict(enumerate(pairs))
    series = []
    while left:
        # Of equal pairs the first goes first, which keeps the rules of one table together.
        first_of = {pair: index for index, pair in reversed(left.items())}
        laws = dict.fromkeys(law for pair in first_of for law in _laws_through(pair, base, alpha))
        usual = _usual_laws(base, alpha)
        law = max(laws, key=lambda law: (sum(map(law.holds, first_of)), law in usual))
        covered = sorted(filter(law.holds, first_of))
        if law not in usual and not _show_a_law(covered):
            return _split_by_continuity(pairs)
        series.append([first_of[pair] for pair in covered])
        for index in series[-1]:
            del left[index]
    return series


def _show_a_law(pairs: Sequence[Pair]) -> bool:
    """Any two sizes share some law, and so do scattered ones of a formula that is no law."""
    steps = {later.m - earlier.m for earlier, later in itertools.pairwise(pairs)}
    return len(pairs) >= _SIZES_THAT_SHOW_A_LAW and len(steps) == 1


def _split_by_continuity(pairs: Sequence[Pair]) -> list[list[int]]:
    """Return as few series as the sizes allow, in each of which n / m changes least."""

    def change(one: list[int], index: int) -> float:
        last, new = pairs[one[-1]], pairs[index]
        return abs(new.degree / new.m - last.degree / last.m)

    series: list[list[int]] = []
    for m in sorted({pair.m for pair in pairs}):
        waiting = [index for index, pair in enumerate(pairs) if pair.m == m]
        for one, index in sorted(itertools.product(series, waiting), key=lambda c: change(*c)):
            if index in waiting and pairs[one[-1]].m < m:
                one.append(index)
                waiting.remove(index)
        series += [[index] for index in waiting]
    return series
