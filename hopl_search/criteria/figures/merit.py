"""A figure of merit as a criterion, and the checks on the way to one."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, ClassVar, Self, SupportsIndex

from hopl_search.basics import limits
from hopl_search.basics.checks import integer, is_prime, positive, refuse_unused, smoothness
from hopl_search.basics.errors import InputError
from hopl_search.criteria.figures.definitions import DIGITWISE, Definition, parse_name
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.weights.kinds import Weights
from hopl_search.weights.parsing import weights_from_json

_LARGEST_LOG2 = 900


@dataclasses.dataclass(frozen=True)
class Merit(Definition):
    """A figure that a rule can be built for. Make it with `checked_merit`."""

    kind: ClassVar[str] = "figure"

    def figure(self, net: DigitalNet, jobs: int = 1) -> Decimal:
        # A stored rule names its criterion, and must not wait for numba.
        from hopl_search.criteria.figures.values import value_of

        return value_of(self, net, jobs).figure

    def first(self, dimension: int) -> Self:
        return self

    def to_json(self) -> dict[str, Any]:
        stored = vars(self) | {"name": str(self.name), "weights": self.weights.to_json()}
        return {key: value for key, value in stored.items() if value is not None}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Merit":
        return checked_merit(
            stored["name"],
            base=integer("base", stored["base"], 2, limits.MAX_BASE),
            weights=weights_from_json(stored["weights"]),
            alpha=smoothness(stored["alpha"]),
            interlacing=stored["interlacing"],
            constant=stored.get("constant"),
        )


def checked_merit(
    name: object,
    *,
    base: int,
    weights: Weights,
    alpha: int = 2,
    interlacing: SupportsIndex | None = None,
    constant: float | None = None,
) -> Merit:
    """The figure of this name, unless the base or the interlacing factor cannot serve it.

    A figure that does not look at components takes no notice of `interlacing`.
    """
    parsed = parse_name(name)
    factor = 1 if interlacing is None else integer("interlacing", interlacing, 1, limits.MAX_ALPHA)
    if not is_prime(base) and not parsed.measure.startswith("L2"):
        raise InputError(f"{parsed} needs a prime base, not {base}; B and L2 serve every base")
    if parsed.latnet and base != 2:
        raise InputError(f"LatNet Builder has base 2 alone; leave -latnet out of {parsed}")
    if parsed.is_interlaced and factor < 2 and parsed.measure != "IC":
        raise InputError(
            f"{parsed} judges the components of an interlaced net; say how many make a "
            "coordinate, 2 or more, with `interlacing`"
        )
    if parsed.measure == DIGITWISE and weights.kind != "product":
        raise InputError(
            f"in {DIGITWISE} a weight multiplies each digit of its coordinate, so it takes no "
            f"{weights.kind} weights; give `weights` alone, or take the figure WAFOM"
        )
    if parsed.measure != "DKLNS":
        refuse_unused(f"on {parsed}, only on DKLNS", walsh_constant=constant)
    elif constant is not None:
        constant = positive("walsh_constant", constant)
    merit = Merit(parsed, base, weights, alpha, factor if parsed.is_interlaced else 1, constant)
    if parsed.is_interlaced and not _fits_doubles(merit):
        raise InputError(f"the constants of {parsed} overflow in base {base}; lower `interlacing`")
    return merit


def _fits_doubles(merit: Merit) -> bool:
    try:
        form = merit.form(columns=1)
    except OverflowError:
        return False
    sizes = (form.amplitude, *form.factors)
    return all(2.0**-_LARGEST_LOG2 < size < 2.0**_LARGEST_LOG2 for size in sizes)
