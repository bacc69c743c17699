"""What every stage of a running search shares, and what it returns."""

import dataclasses
from typing import NamedTuple

from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.storage.checkpoints import Journal
from hopl_search.support.progress import Advance


@dataclasses.dataclass(frozen=True)
class Run:
    jobs: int
    journal: Journal
    advance: Advance


class Found(NamedTuple):
    modulus: int
    vector: tuple[int, ...]
    levels: tuple[PrefixBounds, ...]
