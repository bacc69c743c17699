"""What a rule can be built for."""

from decimal import Decimal
from typing import Any, Protocol, Self

from hopl_search.nets.digital_net import DigitalNet


class Criterion(Protocol):
    """Says how good a net is. The first line of its `str()` describes it."""

    @property
    def kind(self) -> str:
        """Its name in rule files, under which `criteria/registry.py` lists its reader."""

    def figure(self, net: DigitalNet) -> Decimal:
        """The figure of merit of the net; smaller is better."""

    def first(self, dimension: int) -> Self:
        """The same criterion for the first coordinates alone."""

    def to_json(self) -> dict[str, Any]:
        """All that its reader needs to make it again."""
